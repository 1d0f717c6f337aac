"""Results against resolution."""

import math
from typing import Any

import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.parameters import ACCURACIES
from kinetic.results.variables import PHYSICAL, label
from kinetic.studies.coordinates import DIMENSIONS, axis, varies
from kinetic.studies.sweep import Solver, sweep

_LIMITS = ("step_tolerance", "residual")
"""The smaller these are, the finer the run. For the other settings it is the reverse."""
_SETTINGS = ("points", "extent", "directions", "stencil", "accuracy", *_LIMITS)


def convergence(
    gas: Model, flow: Flow | str | None = None, *, solver: Solver | None = None, **options: Any
) -> xr.Dataset:
    """Solve one problem at each of the listed resolutions.

        convergence(IHS(alpha=0.7), Shear(), points=[24, 32, 40])

    Lists of `points`, `extent`, `directions`, `stencil`, `accuracy`, `step_tolerance` or `residual`
    become dimensions, ordered from coarse to fine. `<name>_change` is the absolute difference from
    the finest run, and NaN at that run itself, whose error the study does not know.

    The `solver` is `evolve` if there are `times`, `transport` if there is no flow, and otherwise
    `steady`. The other options are those of the solver and of `sweep`.
    """
    if not isinstance(gas, Model):
        raise InputError(f"The gas must be a model, such as kinetic.IHS(alpha=0.7), not {gas!r}.")
    if options.get("tolerance") is not None:
        raise InputError("tolerance would change the resolutions that you list: omit it.")
    varied = [name for name in options if name in _SETTINGS and varies(name, options[name])]
    if not varied:
        raise InputError(
            f"Give a list of values for one of {', '.join(_SETTINGS)}, as in points=[24, 32, 40]."
        )
    for name in varied:
        options[name] = sorted(axis(name, options[name]), key=lambda v: _fineness(name, v))
    if solver is None:
        solver = "evolve" if "times" in options else "transport" if flow is None else "steady"

    table = sweep(solver, gas, flow, **options)
    table = table.squeeze([dim for dim in ("model", "alpha") if table.sizes[dim] == 1])
    finest = {DIMENSIONS.get(name, name): -1 for name in varied}
    itself = table["point_id"] == table["point_id"].isel(finest, drop=True)
    for name in [name for name in PHYSICAL if name in table]:
        change = abs(table[name] - table[name].isel(finest, drop=True)).where(~itself)
        table[f"{name}_change"] = change
    return label(table)


def _fineness(name: str, value: Any) -> float:
    if name == "accuracy":
        return ACCURACIES.index(checks.choice(name, value, ACCURACIES))
    return math.prod(map(float, str(value).split("x"))) * (-1 if name in _LIMITS else 1)
