"""What a dataset holds: its points and components, and which of its values cannot be trusted.

Each public function that reads a result passes it through `checked` once. All other functions, here and
in the modules that use these, take a dataset that has been checked.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.results.provenance import require_shared, restored
from kinetic.results.species import trusted_heights
from kinetic.results.variables import AXES, QUANTITIES, SUFFIXES

COMPONENTS = ("species", "partner", "degree", "i", "j", "wall")
_DEGREES = {"heat_flux": 4, "a2": 4, "a3": 6}
"""The highest moment in a quantity. All others rest on the second, through T."""


def checked(result: object) -> xr.Dataset:
    """The result with its true attributes, if it is one of our datasets and is in reduced units."""
    if isinstance(result, xr.Dataset):
        if empty := [dim for dim, size in result.sizes.items() if not size]:
            raise InputError(f"This selection is empty along {empty[0]}: select a value.")
        result = restored(result)
        require_shared(result, "solver", "swept_solver", "dim", "unit_system")
    if not isinstance(result, xr.Dataset) or not {"solver", "dim"} <= result.attrs.keys():
        raise InputError(
            f"This {type(result).__name__} is not a whole result: pass the dataset that a solver or "
            "kinetic.load returned, with its attributes."
        )
    if "unit_system" in result.attrs:
        raise InputError(
            "This result is in SI units, and reduced ones are needed here: pass the result as it "
            "was before to_si."
        )
    require_variables(result, *(dim for dim in ("time", *COMPONENTS) if dim in result.dims))
    unlabelled = [dim for dim in swept(result) if dim not in result.coords]
    return result.assign_coords({dim: np.arange(result.sizes[dim]) for dim in unlabelled})


def require_variables(result: xr.Dataset, *names: str) -> None:
    for name in names:
        if name not in result.variables:
            raise InputError(f"This dataset has lost its {name}: select without dropping that.")


def swept(result: xr.Dataset) -> list[str]:
    """The dimensions along which the problem or its numerical settings vary."""
    computed = {*QUANTITIES, "status", "f"} & {*result.variables}
    used = {dim for name in computed for dim in result[name].dims}
    of_one_run = (*COMPONENTS, *AXES, "time", "y")
    return [str(dim) for dim in result.dims if dim in used and dim not in of_one_run]


def has_profiles(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether the data run across a channel or up a bed. A sweep and a single position do not."""
    return "y" in data.dims


def points(result: xr.Dataset) -> Iterator[tuple[dict[str, int], xr.Dataset]]:
    """Each position along the swept dimensions, and the dataset there."""
    dims = swept(result)
    for index in np.ndindex(*(result.sizes[dim] for dim in dims)):
        position = dict(zip(dims, index, strict=True))
        yield position, restored(result.isel(position)) if dims else result


def parameter_of(result: xr.Dataset, name: str, default: float) -> xr.DataArray:
    """A number that may be an attribute, a coordinate or a variable."""
    if name in result.variables:
        return result[name].fillna(default)
    return xr.DataArray(result.attrs.get(name, default))


def components(array: xr.DataArray) -> Iterator[dict[str, Any]]:
    """The labels of the components that carry information: xx, yy, zz and xy of a tensor."""
    for at in all_components(array):
        repeats = {"i", "j"} <= at.keys() and at["i"] != at["j"] and at["i"] + at["j"] != "xy"
        if not repeats and at.get("degree") != 2:
            yield at


def all_components(array: xr.DataArray) -> Iterator[dict[str, Any]]:
    """The labels of each component. A scalar has one component, without labels."""
    dims = [dim for dim in COMPONENTS if dim in array.dims]
    for labels in itertools.product(*(array[dim].values.tolist() for dim in dims)):
        yield dict(zip(dims, labels, strict=True))


def component_name(variable: str, at: Mapping[str, Any]) -> str:
    """The name of one component: pressure_xy, moment_ratio_4, or a2_1_error for species 1."""
    suffix = next((suffix for suffix in SUFFIXES if variable.endswith(suffix)), "")
    species, partner, degree, i, j, wall = (str(at.get(dim, "")) for dim in COMPONENTS)
    parts = (variable.removesuffix(suffix), species, partner, degree, i + j, wall)
    return "_".join(filter(None, parts)) + suffix


def unconverged(result: xr.Dataset, name: str) -> xr.DataArray:
    """Where the variable `name` has a value, but the box does not hold its moment or flux.

    That includes the top of a bed, above its `trusted_height`, or above a species' own.

    A moment that is lost takes all higher ones with it, so ask before selecting a degree.
    """
    values = result[name]
    if name not in QUANTITIES:
        return xr.zeros_like(values, dtype=bool)
    listed = result.get("unconverged", xr.DataArray(result.attrs.get("unconverged", "")))
    doubtful = listed.str.contains(rf"\b{name}\b")
    if "moment_converged" in result:
        require_variables(result, "degree")
        lost = result.moment_converged == 0
        if "degree" not in lost.dims:
            lost = lost.expand_dims("degree")
        lost = lost.rename(degree="lost")
        degree = values.degree if name == "moment_ratio" else _DEGREES.get(name, 2)
        doubtful = doubtful | (lost & (lost.lost <= degree)).any("lost")
    if "y" in values.coords:
        doubtful = doubtful | (values["y"] > trusted_heights(result, name))
    return values.notnull() & doubtful


def converged(result: xr.Dataset, name: str) -> xr.DataArray:
    """Where the variable `name` has a value that can be trusted."""
    return result[name].notnull() & ~unconverged(result, name)
