"""The components of a variable: their names, and which of their values cannot be trusted.

The command's table, CSV files, `compare` and the figures all ask here, so that they agree.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from kinetic.analysis.points import COMPONENTS
from kinetic.analysis.reading import require_variables
from kinetic.results.provenance import restored
from kinetic.results.variables import PHYSICAL, SUFFIXES

_DEGREES = {"heat_flux": 4, "a2": 4, "a3": 6}
"""The highest moment in a quantity. All others rest on the second, through T."""


def all_components(array: xr.DataArray) -> Iterator[dict[str, Any]]:
    """The labels of each component. A scalar has one component, without labels."""
    dims = [dim for dim in COMPONENTS if dim in array.dims]
    for labels in itertools.product(*(array[dim].values.tolist() for dim in dims)):
        yield dict(zip(dims, labels, strict=True))


def component_name(variable: str, at: Mapping[str, Any]) -> str:
    """Such as pressure_xy, moment_ratio_4, or a2_1_error for species 1."""
    suffix = next((suffix for suffix in SUFFIXES if variable.endswith(suffix)), "")
    species, degree, i, j, wall = (str(at.get(dim, "")) for dim in COMPONENTS)
    parts = (variable.removesuffix(suffix), species, degree, i + j, wall)
    return "_".join(filter(None, parts)) + suffix


def unconverged(result: xr.Dataset, name: str) -> xr.DataArray:
    """Where the variable `name` has a value, but the box does not hold its moment or flux.

    A moment that is lost takes all higher ones with it, so ask before selecting a degree.
    """
    values, result = result[name], restored(result)
    if name not in PHYSICAL:
        return xr.zeros_like(values, dtype=bool)
    listed = result.get("unconverged", xr.DataArray(result.attrs.get("unconverged", "")))
    doubtful = listed.str.contains(rf"\b{name}\b")
    if "moment_converged" in result:
        require_variables(result, "degree")
        lost = result.moment_converged == 0
        lost = (lost if "degree" in lost.dims else lost.expand_dims("degree")).rename(degree="lost")
        degree = values.degree if name == "moment_ratio" else _DEGREES.get(name, 2)
        doubtful = doubtful | (lost & (lost.lost <= degree)).any("lost")
    return values.notnull() & doubtful


def converged(result: xr.Dataset, name: str) -> xr.DataArray:
    """Where the variable `name` has a value that can be trusted."""
    return result[name].notnull() & ~unconverged(result, name)
