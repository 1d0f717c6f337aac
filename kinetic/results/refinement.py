"""Error bars for any discretisation: refine each numerical setting alone, and go on with the worst.

The change that a finer run makes to a quantity estimates the error that one setting causes, and these
parts add up to its error bar. The validation group `error_bars` tests all the numbers below.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import Code, ConvergenceError, Finding, TooLargeError
from kinetic.models.base import Model
from kinetic.results.run import Run
from kinetic.results.variables import QUANTITIES, Record

Changes = dict[str, xr.Variable]
"""The size of a change, or of an error, in each quantity."""
Parts = dict[str, Changes]
"""The errors that each numerical setting causes."""

SAFETY = 1.5
"""A finer run has an error of its own, so its change understates the error of the coarser run."""
ROUNDING, COOLING_ROUNDING, _STRESS_ROUNDING = 1e-13, 1e-14, 1e-15
"""The rounding errors of any quantity, of ζ/ν₀, and of P_xy/nT."""
_ROUNDS = 8
_NOISE = 10
"""Errors within this multiple of the rounding errors are not worth a finer run."""
_LEAST_COOLING = 1e-4
"""A smaller cooling rate counts as this one, since it is a difference of terms of order one."""
_KINDRED = 0, 1 / 100, 1 / 4
"""The least errors of ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩, as shares of the largest that the sixth moment shows."""
_LONG_TAIL = 10
"""A moment that the box does not hold gains little from each widening, and has far more to come."""
_MOMENTS: dict[str, Any] = {"moment_ratio": slice(None), "a2": 1, "a3": 2}
"""The quantities that rest on higher moments, with their places along the dimension `degree`."""
_AT_ROUNDING = "rounding errors forbid less: loosen it"


class Refinement(ABC):
    """The search for a run whose errors are within a tolerance. A discretisation supplies the runs."""

    def __init__(self, gas: Model, settings: Sequence[str], tolerance: float) -> None:
        self.gas, self.settings, self.tolerance = gas, settings, tolerance

    @abstractmethod
    def solve(self, resolution: Any, near: Run) -> Run:
        """The run at this resolution, which may start from one that is `near`."""

    @abstractmethod
    def finer(self, setting: str, resolution: Any, run: Run) -> Any:
        """The `resolution` with one setting a step finer than it was in `run`."""

    def obstacle(self, resolution: Any, run: Run) -> str:
        """Why the resolution that follows `run` cannot be afforded, if that is known in advance."""
        return ""

    def scale(self, run: Run, name: str) -> Any:
        """What the tolerance of a quantity is a share of. A length, which may be √0, has none."""
        return np.inf if name.endswith("_length") else usual_scale(run, name)

    def part(self, setting: str, run: Run) -> Changes:
        """The errors that one setting causes."""
        return changes(run, self.solve(self.finer(setting, run.resolution, run), run), SAFETY)

    def parts(self, run: Run) -> Parts:
        """The errors that the settings cause. One whose turn has not come may be left out."""
        return {setting: self.part(setting, run) for setting in self.settings}

    def advance(self, run: Run, parts: Parts, finer: Any) -> tuple[Run, Parts] | None:
        """The run at the `finer` resolution with its errors, or None if it is no better."""
        better = self.solve(finer, run)
        return better, self.parts(better)

    def size(self, run: Run, *parts: Changes) -> float:
        """The largest error that these parts add up to, in the measure of the tolerance."""
        return self.largest(run, estimate(run, parts))

    def largest(self, run: Run, errors: Changes) -> float:
        return max(float(np.nan_to_num(errors[n] / self.scale(run, n)).max()) for n in errors)

    def worst(self, run: Run, parts: Parts) -> list[str]:
        """The settings whose errors matter, with the largest first."""
        shares = {setting: self.size(run, part) for setting, part in parts.items()}
        least = max(self.tolerance / len(shares), max(shares.values()) / 10)
        return sorted((name for name in shares if shares[name] >= least), key=lambda n: -shares[n])

    def search(self, run: Run) -> tuple[Run, Changes, str]:
        """The best run, its errors, and what stopped the search if the tolerance is not met."""
        try:
            parts = self.parts(run)
        except (TooLargeError, ConvergenceError) as error:
            raise type(error)(f"The error bars need a finer run than the result. {error}") from None
        for remaining in reversed(range(_ROUNDS)):
            finer, reason = self._next(run, parts)
            if finer == run.resolution:
                break
            if not remaining:
                reason = f"it was not met in {_ROUNDS} rounds: loosen it"
                break
            try:
                found, reason = self.advance(run, parts, finer), "it has stopped falling: loosen it"
            except TooLargeError:
                found, reason = None, "a finer mesh does not fit: raise memory_limit"
            except ConvergenceError:
                found, reason = None, "a finer run did not converge: loosen it"
            if found is None:
                break
            run, parts = found
        missing = [self.part(setting, run) for setting in self.settings if setting not in parts]
        return run, estimate(run, [*parts.values(), *missing]), reason

    def __call__(self, run: Run) -> Run:
        """The best run, with a variable `<name>_error` for each of its quantities."""
        run, errors, reason = self.search(run)
        reached = self.largest(run, errors)
        if self.gas.traits.algebraic:  # Of a power law, any amount may lie outside the box.
            errors = {
                name: one.where(_held(run, name), np.inf) if name in _MOMENTS else one
                for name, one in errors.items()
            }
        text = f"The estimated error reached {reached:.1e}, not the tolerance {self.tolerance:g}; {reason}."
        findings = [Finding(Code.UNFINISHED, text)] * (reached > self.tolerance)
        attributes = {"tolerance": self.tolerance, "tolerance_reached": reached}
        return run.updated(error_bars(errors), findings, **attributes)

    def _next(self, run: Run, parts: Parts) -> tuple[Any, str]:
        """The resolution with all settings refined that matter, or else the run's own, and why."""
        finer, error = run.resolution, self.size(run, *parts.values())
        if error <= self.tolerance or error < _NOISE * self.size(run):
            return finer, _AT_ROUNDING
        for setting in self.worst(run, parts):
            if reason := self.obstacle(turned := self.finer(setting, finer, run), run):
                return finer, reason
            finer = turned
        return finer, _AT_ROUNDING


def changes(run: Run, other: Run, factor: float = 1.0) -> Changes:
    """The absolute differences between the quantities of two runs, times a factor."""
    return {n: factor * abs(run[n] - other[n]) for n in QUANTITIES if n in run and n in other}


def estimate(run: Run, parts: Sequence[Changes]) -> Changes:
    """The errors of a run, from those that each setting causes and those of rounding."""
    errors = {}
    for name in [name for name in QUANTITIES if name in run]:
        total = sum((part[name] for part in parts), 0 * run[name])
        # One element may stand still by chance, while its neighbours show the error.
        neighbours = total.max([dim for dim in total.dims if dim in ("i", "j", "y", "wall")])
        if "time" in total.dims:  # An error that changes its sign passes through zero.
            scale = usual_scale(run, name)
            before = (neighbours / scale).shift(time=1, fill_value=0) * scale
            neighbours = _larger(neighbours, before)
        doubt = _LONG_TAIL + (1 - _LONG_TAIL) * _held(run, name)
        errors[name] = (total + neighbours / 4) * doubt + _rounding(run, name)
    if _MOMENTS.keys() <= errors.keys():  # So may one moment of the speed.
        ratios = errors["moment_ratio"]
        sixth = _larger(ratios.isel(degree=2), errors["a3"])
        errors["a2"] = _larger(errors["a2"], sixth * _KINDRED[1])
        errors["a3"] = _larger(errors["a3"], sixth * _KINDRED[2])
        errors["moment_ratio"] = _larger(ratios, sixth * xr.Variable("degree", np.array(_KINDRED)))
    return errors


def error_bars(errors: Changes) -> Record:
    return {f"{n}_error": (tuple(map(str, one.dims)), one.values) for n, one in errors.items()}


def usual_scale(run: Run | Mapping[Any, xr.Variable], name: str) -> Any:
    """A tolerance is absolute, but relative for a temperature and for a rate below 1."""
    if name in ("shear_rate", "cooling_rate", "heating_rate"):
        return abs(run[name]).clip(_LEAST_COOLING if name == "cooling_rate" else 1e-300, 1)
    relative = name == "temperature" or name.startswith("required_")
    return abs(run[name]).clip(1e-300) if relative else 1.0


def _held(run: Run, name: str) -> xr.Variable:
    """Whether the box holds the highest moment in a quantity. All rest on the second, through T."""
    held = xr.Variable(*run.record.get("moment_converged", ("degree", [1, 1, 1])))
    return (held > 0).isel(degree=_MOMENTS.get(name, 0))


def _rounding(run: Run, name: str) -> xr.Variable:
    rounding = ROUNDING * (abs(run[name]) + usual_scale(run, name))
    if name == "viscosity" and "shear_rate" in run:
        return rounding + _STRESS_ROUNDING / run["shear_rate"].clip(1e-300)
    return rounding + COOLING_ROUNDING * (name == "cooling_rate")


def _larger(first: xr.Variable, second: xr.Variable) -> xr.Variable:
    return first.where(~(second > first), second)
