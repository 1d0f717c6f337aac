"""Error bars: refine each numerical setting alone, and go on with those that matter."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from kinetic.control.memory import estimate_memory
from kinetic.control.options import Options
from kinetic.control.resolution import Resolution
from kinetic.errors import ConvergenceError
from kinetic.models.base import Model
from kinetic.results.diagnostics import note
from kinetic.results.variables import PHYSICAL, label
from kinetic.velocity.symmetry import Symmetry

Solve = Callable[[Resolution, xr.Dataset | None], xr.Dataset]
"""Solves at a resolution, perhaps starting from an earlier result."""

Knob = Callable[[Resolution], Resolution]

_RELATIVE = ("temperature", "shear_rate", "cooling_rate", "heating_rate")
_ROUNDS = 8
_MOST_POINTS = {2: 512, 3: 128}
_ROUNDING = 1e-13
_TIGHTEST = 1e-12
# A finer run has an error of its own, so the change understates the coarser run's error.
_SAFETY = 1.5


def refine(
    solve: Solve,
    resolution: Resolution,
    gas: Model,
    symmetry: Symmetry,
    options: Options,
    inner: str,
    snapshots: int = 1,
) -> xr.Dataset:
    """A result with `<name>_error` for each quantity. `inner` names the solver's own tolerance."""
    tolerance = options.tolerance or math.inf
    start = min(getattr(resolution, inner), max(tolerance / 30, _TIGHTEST))
    resolution = _with(resolution, inner, start)
    knobs = _knobs(inner, directions=gas.traits.collides and not symmetry.isotropic)

    def obstacle(candidate: Resolution) -> str | None:
        grid = candidate.grid
        needed = estimate_memory(grid, len(gas.composition), options, 3 * snapshots)
        if needed > options.memory_limit:
            return f"a finer grid needs {needed:.2f} GB: raise memory_limit above {options.memory_limit:g}"
        if grid.points > max(_MOST_POINTS[grid.dim], 1.6 * (options.points or 0)):
            return f"refinement stops at {_MOST_POINTS[grid.dim]} points: start it from more points"
        return None

    result, reason = solve(resolution, None), f"it was not met in {_ROUNDS} rounds: loosen it"
    for remaining in range(_ROUNDS - 1, -1, -1):
        # Where a finer run does not fit, a coarser one gives a pessimistic estimate.
        probes = {
            name: _coarser(name, resolution) if obstacle(knob(resolution)) else knob(resolution)
            for name, knob in knobs.items()
        }
        changes = {name: _changes(result, solve(probe, result)) for name, probe in probes.items()}
        errors = _errors(result, list(changes.values()))
        reached = _largest(result, errors)
        if reached <= tolerance or not remaining:
            break
        shares = {name: _largest(result, _errors(result, [changes[name]])) for name in knobs}
        finer = resolution
        for name in sorted(knobs, key=lambda name: -shares[name]):
            if shares[name] < max(tolerance / len(knobs), max(shares.values()) / 10):
                break
            if blocked := obstacle(knobs[name](finer)):
                reason = blocked
                break
            finer = knobs[name](finer)
        if finer == resolution:
            break
        try:
            resolution, result = finer, solve(finer, result)
        except ConvergenceError:
            reason = "a finer run did not converge: loosen it"
            break
    result = label(result.assign({f"{name}_error": error for name, error in errors.items()}))
    result.attrs |= {"tolerance": tolerance, "tolerance_reached": reached}
    if reached > tolerance:
        note(
            result,
            f"The estimated error reached {reached:.1e}, not the tolerance {tolerance:g}; {reason}.",
        )
    return result


def inherit_errors(result: xr.Dataset, earlier: xr.Dataset) -> xr.Dataset:
    """Add the error bars of the state that a run continues, as if they never decayed."""
    if "temperature_error" not in earlier:
        return note(
            result,
            "The error bars leave out the error of the run that this continues: give that one a "
            "tolerance too.",
        )
    for name in PHYSICAL:
        if (bar := f"{name}_error") in result and bar in earlier:
            inherited = earlier[bar].reindex_like(result[bar], fill_value=0).variable
            if name in _RELATIVE:
                inherited = (inherited / abs(earlier[name].variable)).fillna(0)
                inherited = inherited.where(inherited < np.inf, 0) * abs(result[name].variable)
            result[bar].values = (result[bar].variable + inherited).values
    return result


def _with(resolution: Resolution, name: str, value: Any) -> Resolution:
    return replace(resolution, **{name: value})


def _knobs(inner: str, directions: bool) -> dict[str, Knob]:
    def tighter(resolution: Resolution) -> Resolution:
        value = max(getattr(resolution, inner) / 30, _TIGHTEST / 10)
        return _with(resolution, inner, value)

    def more_directions(resolution: Resolution) -> Resolution:
        azimuths, elevations = resolution.directions
        counts = (azimuths + 8, 1) if resolution.grid.dim == 2 else (azimuths + 4, elevations + 2)
        return replace(resolution, directions=counts)

    knobs: dict[str, Knob] = {
        "spacing": lambda resolution: resolution.finer(1.25),
        "extent": lambda resolution: resolution.wider(1.2),
        inner: tighter,
    }
    return knobs | ({"directions": more_directions} if directions else {})


def _coarser(name: str, resolution: Resolution) -> Resolution:
    return resolution.finer(0.85) if name == "spacing" else resolution.wider(0.85)


def _changes(result: xr.Dataset, other: xr.Dataset) -> dict[str, xr.Variable]:
    return {n: abs(result[n].variable - other[n].variable) for n in PHYSICAL if n in result}


def _errors(result: xr.Dataset, changes: list[dict[str, xr.Variable]]) -> dict[str, xr.Variable]:
    errors = {}
    for name in changes[0]:
        total = sum((change[name] for change in changes[1:]), changes[0][name])
        # One element of a tensor may stand still by chance, while its neighbours show the error.
        neighbours = total.max([dim for dim in total.dims if dim in ("i", "j")])
        rounding = _ROUNDING * (abs(result[name].variable) + (name != "temperature"))
        errors[name] = _SAFETY * total + neighbours / 4 + rounding
    return errors


def _largest(result: xr.Dataset, errors: dict[str, xr.Variable]) -> float:
    """The largest absolute error. That of the temperature, which spans decades, counts relatively."""
    scales = {name: result[name].values if name == "temperature" else 1.0 for name in errors}
    return max(float(np.nan_to_num(errors[name].values / scales[name]).max()) for name in errors)
