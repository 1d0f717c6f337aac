"""From the changes that finer runs make to the estimated error of each quantity."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from kinetic.results.diagnostics import note
from kinetic.results.variables import PHYSICAL

Changes = dict[str, xr.Variable]
"""The size of a change, or of an error, in each quantity."""

_RATES = ("shear_rate", "cooling_rate", "heating_rate")
_SCALES = ("temperature", "required_shear_rate", "required_heating_rate")
_LEAST_COOLING = 1e-4
"""A smaller cooling rate counts as this, since it is a difference of terms of order one."""
_KINDRED = 0, 1 / 100, 1 / 4
"""The least error of each moment, as a share of that of the sixth."""
_LONG_TAIL = 10
"""A moment that the box does not hold gains little from each widening, and has far more to come."""
_ROUNDING, _STRESS_ROUNDING, COOLING_ROUNDING = 1e-13, 1e-15, 1e-14


def changes(result: xr.Dataset, other: xr.Dataset, factor: float = 1.0) -> Changes:
    names = [name for name in PHYSICAL if name in result and name in other]
    return {n: factor * abs(result.variables[n] - other.variables[n]) for n in names}


def estimate(result: xr.Dataset, parts: Iterable[Changes]) -> Changes:
    """The errors of a result, from what each setting contributes."""
    first, *others = parts
    errors = {}
    for name in first:
        total = sum((part[name] for part in others), first[name])
        # One element may stand still by chance, while its neighbours show the error.
        neighbours = total.max([dim for dim in total.dims if dim in ("i", "j")])
        if "time" in total.dims:
            before = _beside(neighbours / unit(result, name)) * unit(result, name)
            neighbours = _larger(neighbours, before)
        errors[name] = (total + neighbours / 4) * _doubt(result, name) + _rounding(result, name)
    if {"moment_ratio", "a2", "a3"} <= errors.keys():
        # So may one moment of the speed. They come in the order of their degrees: 2, 4 and 6.
        ratios = errors["moment_ratio"]
        sixth = _larger(ratios.isel(degree=2), errors["a3"])
        errors["a2"] = _larger(errors["a2"], sixth * _KINDRED[1])
        errors["a3"] = _larger(errors["a3"], sixth * _KINDRED[2])
        errors["moment_ratio"] = _larger(ratios, sixth * xr.Variable("degree", np.array(_KINDRED)))
    return errors


def unbounded(result: xr.Dataset, errors: Changes) -> Changes:
    """Of a power-law tail, any amount may lie outside a box that does not hold it."""
    if "moment_converged" not in result:
        return errors
    held = result.variables["moment_converged"] > 0
    flags = {"moment_ratio": held, "a2": held.isel(degree=1), "a3": held.isel(degree=2)}
    return errors | {n: errors[n].where(flag, np.inf) for n, flag in flags.items() if n in errors}


def largest(result: xr.Dataset, errors: Changes) -> float:
    """The largest error: absolute, but relative for a temperature and for a rate below 1."""
    return max(float(np.nan_to_num(errors[name] / unit(result, name)).max()) for name in errors)


def inherit_errors(result: xr.Dataset, earlier: xr.Dataset) -> xr.Dataset:
    """Add the error bars of the state that a run continues, as if they never decayed."""
    if "temperature_error" not in earlier:
        return note(
            result,
            "The error bars leave out the error of the run that this continues: give that one a "
            "tolerance too.",
        )
    warmth = float(earlier["temperature_error"] / earlier["temperature"])
    errors = {n: result.variables[f"{n}_error"] for n in PHYSICAL if f"{n}_error" in result}
    for name, error in errors.items():
        if name in ("shear_rate", "heating_rate"):  # They go as a power of T.
            errors[name] = error + 1.5 * warmth * abs(result.variables[name])
        elif f"{name}_error" in earlier:
            share = earlier.variables[f"{name}_error"] / unit(earlier, name)
            errors[name] = error + share * unit(result, name)
        result[f"{name}_error"].values = errors[name].values
    result.attrs["tolerance_reached"] = reached = largest(result, errors)
    if earlier.attrs.get("tolerance", np.inf) > result.attrs["tolerance"] < reached:
        note(
            result,
            f"The estimated error is {reached:.1e} with that of the run that this continues: give "
            "that one a tolerance as tight.",
        )
    return result


def unit(result: xr.Dataset, name: str) -> xr.Variable | float:
    """What a tolerance is a share of."""
    if name in _RATES:
        return abs(result.variables[name]).clip(
            _LEAST_COOLING if name == "cooling_rate" else 1e-300, 1
        )
    return abs(result.variables[name]).clip(1e-300) if name in _SCALES else 1.0


def _doubt(result: xr.Dataset, name: str) -> xr.Variable | float:
    if "moment_converged" not in result:
        return 1.0
    doubt = _LONG_TAIL + (1 - _LONG_TAIL) * result.variables["moment_converged"]
    return doubt if name == "moment_ratio" else doubt.isel(degree={"a2": 1, "a3": 2}.get(name, 0))


def _rounding(result: xr.Dataset, name: str) -> xr.Variable:
    rounding = _ROUNDING * (abs(result.variables[name]) + unit(result, name))
    if name == "cooling_rate":
        return rounding + COOLING_ROUNDING
    if name == "viscosity" and "shear_rate" in result:
        return rounding + _STRESS_ROUNDING / result.variables["shear_rate"].clip(1e-300)
    return rounding


def _larger(first: xr.Variable, second: xr.Variable) -> xr.Variable:
    return first.where(~(second > first), second)


def _beside(values: xr.Variable) -> xr.Variable:
    """The value at the time before: an error that changes its sign passes through zero."""
    return values.shift(time=1, fill_value=0)
