"""The problems in a dataset. A single result has one, and a sweep one for each of its points."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.parameters import FLOW
from kinetic.results.attributes import flow_of, model_class, model_of
from kinetic.results.provenance import require_shared, restored
from kinetic.results.variables import AXES, QUANTITIES

COMPONENTS = ("species", "degree", "i", "j", "wall")
_SPECIES = {"masses", "diameters", "fractions"}


def solver_of(result: xr.Dataset) -> str:
    """The solver that made a result, or the points of a sweep."""
    return str(result.attrs.get("swept_solver", result.attrs["solver"]))


def swept(result: xr.Dataset) -> list[str]:
    """The dimensions along which the problem or its numerical settings vary."""
    used = {
        d for n in (*QUANTITIES, "status", "f") if n in result.variables for d in result[n].dims
    }
    own = (*COMPONENTS, *AXES, "time", "y")
    return [str(dim) for dim in result.dims if dim in used and dim not in own]


def points(result: xr.Dataset) -> Iterator[tuple[dict[str, int], xr.Dataset]]:
    """Each position along the swept dimensions, and the dataset there."""
    dims = swept(result)
    for index in np.ndindex(*(result.sizes[dim] for dim in dims)):
        position = dict(zip(dims, index, strict=True))
        yield position, restored(result.isel(position))


def parameter(result: xr.Dataset, name: str, default: float) -> xr.DataArray:
    """A number that may be an attribute, a coordinate or a variable."""
    if name in result.variables:
        return result[name].fillna(default)
    return xr.DataArray(result.attrs.get(name, default))


def problem_of(point: xr.Dataset) -> tuple[Model, Flow]:
    """The gas and the flow at one point. No parameter is guessed."""
    point = restored(point)
    known: dict[Any, Any] = dict(point.attrs)
    # A single run has its parameters as attributes, whatever labels the user gave it.
    for name, variable in point.variables.items() if known.get("solver") == "sweep" else ():
        if not variable.ndim and not variable.isnull():
            known[name] = np.asarray(variable.values).item()
    for name in known.keys() & FLOW.keys():  # A sweep labels a pair by a text, such as "-1 1".
        if isinstance(known[name], str) and " " in known[name]:
            known[name] = tuple(map(float, known[name].split()))
    if isinstance(known.get("alpha"), str):  # And a law, where need be, as "viscoelastic 0.9".
        known["alpha"] = next(word for word in known["alpha"].split() if not word.isalpha())
        known["alpha"] = checks.number("alpha", known["alpha"])
    require_shared(point, "model", "alpha")
    if "mass_ratio" in known:
        known["masses"] = (known["mass_ratio"], 1.0)
    if not known.get("packing_fraction"):
        known.pop("chi", None)
    names = {f.name for f in fields(model_class(known))} if "model" in known else {"model"}
    if "model" in known and not model_class(known).takes_laws:
        known.pop("restitution", None)
    if "beta" not in names:
        known.pop("beta_choice", None)
    needed = names & {"model", "alpha", "dim", "beta", "prandtl", "packing_fraction"}
    if "species_temperature" in point and point.species_temperature.notnull().any():
        needed |= names & _SPECIES
    if missing := sorted(needed - {str(name).removesuffix("_choice") for name in known}):
        raise InputError(
            f"This dataset does not record {missing[0]} at each point: select without drop=True, or "
            "pass the result of a single run."
        )
    described = xr.Dataset(attrs=known)
    return model_of(described), flow_of(described)


def components(array: xr.DataArray) -> Iterator[dict[str, Any]]:
    """The labels of the components that carry information: xx, yy, zz and xy of a tensor."""
    dims = [dim for dim in COMPONENTS if dim in array.dims]
    for index in np.ndindex(*(array.sizes[dim] for dim in dims)):
        at = {dim: array[dim].values.tolist()[k] for dim, k in zip(dims, index, strict=True)}
        repeats = {"i", "j"} <= at.keys() and at["i"] != at["j"] and at["i"] + at["j"] != "xy"
        if not repeats and at.get("degree") != 2:
            yield at
