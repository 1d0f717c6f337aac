"""Error bars for any discretisation: refine each numerical setting alone, and go on with the worst.

The change that a finer run makes to a quantity estimates the error that one setting causes, and these
parts add up to its error bar. The validation group `error_bars` tests all the numbers below.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic

import numpy as np
import xarray as xr

from kinetic.errors import Code, ConvergenceError, Finding, TooLargeError
from kinetic.models.base import Model
from kinetic.results.run import Report, ResolutionT, Run, SolutionT
from kinetic.results.scheme import Scheme
from kinetic.results.variables import QUANTITIES, Record, Variables

Changes = dict[str, xr.Variable]
"""The size of a change, or of an error, in each quantity."""
Parts = dict[str, Changes]
"""The errors that each numerical setting causes."""
Scale = xr.Variable | float
"""What an error is a share of."""

SAFETY = 1.5
"""A finer run has an error of its own, so its change understates the error of the coarser run."""
ROUNDING, COOLING_ROUNDING, _STRESS_ROUNDING = 1e-13, 1e-14, 1e-15
"""The rounding errors of any quantity, of ζ/ν₀, and of P_xy/nT."""
_ROUNDS = 8
_NOISE = 10
"""Errors within this multiple of the rounding errors are not worth a finer run."""
_LEAST_COOLING = 1e-4
"""A smaller cooling rate counts as this one, since it is a difference of terms of order one."""
_LEAST_OF_FOURTH, _LEAST_OF_SIXTH = 1 / 100, 1 / 4
"""The least errors of ⟨V⁴⟩ and ⟨V⁶⟩, as shares of the largest that the sixth moment shows."""
_LONG_TAIL = 10
"""A moment that the box does not hold gains little from each widening, and has far more to come."""
_MOMENTS: dict[str, int | slice] = {"moment_ratio": slice(None), "a2": 1, "a3": 2}
"""The quantities that rest on higher moments, with their places along the dimension `degree`."""
_AT_ROUNDING = "rounding errors forbid less: loosen it"
_MINOR = 10
"""A setting whose error is this many times below the largest is not refined."""


class Refinement(ABC, Generic[ResolutionT, SolutionT]):
    """The search among the runs of a scheme for one whose errors are within a tolerance.

    Each discretisation names its numerical `settings`, and says how to make each of them `finer`.
    """

    def __init__(
        self,
        scheme: Scheme[ResolutionT, SolutionT],
        gas: Model,
        settings: Sequence[str],
        tolerance: float,
    ) -> None:
        self.scheme = scheme
        self.gas = gas
        self.settings = settings
        self.tolerance = tolerance

    def solve(
        self, resolution: ResolutionT, near: Run[ResolutionT, SolutionT]
    ) -> Run[ResolutionT, SolutionT]:
        """The scheme's run at this resolution. A refinement may keep runs, to spare a second solve."""
        return self.scheme.solve(resolution, near)

    @abstractmethod
    def finer(
        self, setting: str, resolution: ResolutionT, run: Run[ResolutionT, SolutionT]
    ) -> ResolutionT:
        """The `resolution` with one setting a step finer than it was in `run`."""

    def obstacle(self, resolution: ResolutionT, run: Run[ResolutionT, SolutionT]) -> str:
        """Why the resolution that follows `run` cannot be afforded, if that is known in advance."""
        return ""

    def scale(self, run: Run[ResolutionT, SolutionT], name: str) -> Scale:
        """What the tolerance of a quantity is a share of. A length, which may be √0, has none."""
        return np.inf if name.endswith("_length") else usual_scale(run, name)

    def part(self, setting: str, run: Run[ResolutionT, SolutionT]) -> Changes:
        """The errors that one setting causes."""
        finer = self.finer(setting, run.resolution, run)
        return changes(run, self.solve(finer, run), SAFETY)

    def parts(self, run: Run[ResolutionT, SolutionT]) -> Parts:
        """The errors that the settings cause. One whose turn has not come may be left out."""
        return {setting: self.part(setting, run) for setting in self.settings}

    def advance(
        self, run: Run[ResolutionT, SolutionT], parts: Parts, finer: ResolutionT
    ) -> tuple[Run[ResolutionT, SolutionT], Parts] | None:
        """The run at the `finer` resolution with its errors, or None if it is no better."""
        better = self.solve(finer, run)
        return better, self.parts(better)

    def size(self, run: Run[ResolutionT, SolutionT], *parts: Changes) -> float:
        """The largest error that these parts add up to, in the measure of the tolerance."""
        return self.largest(run, estimate(run, parts))

    def largest(self, run: Run[ResolutionT, SolutionT], errors: Changes) -> float:
        """The largest of these errors, each over the `scale` of its quantity."""
        return max(float(np.nan_to_num(errors[n] / self.scale(run, n)).max()) for n in errors)

    def worst(self, run: Run[ResolutionT, SolutionT], parts: Parts) -> list[str]:
        """The settings whose errors matter, with the largest first."""
        shares = {setting: self.size(run, part) for setting, part in parts.items()}
        least = max(self.tolerance / len(shares), max(shares.values()) / _MINOR)
        return sorted((name for name in shares if shares[name] >= least), key=lambda n: -shares[n])

    def search(
        self, run: Run[ResolutionT, SolutionT]
    ) -> tuple[Run[ResolutionT, SolutionT], Changes, str]:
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
                found = self.advance(run, parts, finer)
            except TooLargeError:
                reason = "a finer mesh does not fit: raise memory_limit"
                break
            except ConvergenceError:
                reason = "a finer run did not converge: loosen it"
                break
            if found is None:
                reason = "it has stopped falling: loosen it"
                break
            run, parts = found
        missing = [self.part(setting, run) for setting in self.settings if setting not in parts]
        return run, estimate(run, [*parts.values(), *missing]), reason

    def __call__(self, run: Run[ResolutionT, SolutionT]) -> Run[ResolutionT, SolutionT]:
        """The best run, with a variable `<name>_error` for each of its quantities."""
        run, errors, reason = self.search(run)
        reached = self.largest(run, errors)
        if self.gas.traits.algebraic:  # Of a power law, any amount may lie outside the box.
            errors = {
                name: one.where(_held(run, name), np.inf) if name in _MOMENTS else one
                for name, one in errors.items()
            }
        run = run.updated(error_bars(errors), tolerance=self.tolerance, tolerance_reached=reached)
        if reached > self.tolerance:
            text = (
                f"The estimated error reached {reached:.1e}, not the tolerance "
                f"{self.tolerance:g}; {reason}."
            )
            return run.updated(findings=[Finding(Code.UNFINISHED, text)])
        return run

    def _next(self, run: Run[ResolutionT, SolutionT], parts: Parts) -> tuple[ResolutionT, str]:
        """The resolution with all settings refined that matter, or else the run's own, and why."""
        finer = run.resolution
        error = self.size(run, *parts.values())
        if error <= self.tolerance or error < _NOISE * self.size(run):
            return finer, _AT_ROUNDING
        for setting in self.worst(run, parts):
            still_finer = self.finer(setting, finer, run)
            if reason := self.obstacle(still_finer, run):
                return finer, reason
            finer = still_finer
        return finer, _AT_ROUNDING


def changes(run: Report, other: Report, factor: float = 1.0) -> Changes:
    """The absolute differences between the quantities of two runs, times a factor."""
    return {n: factor * abs(run[n] - other[n]) for n in QUANTITIES if n in run and n in other}


def estimate(run: Report, parts: Sequence[Changes]) -> Changes:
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
    if _MOMENTS.keys() <= errors.keys():  # One moment of the speed may stand still by chance too.
        ratios = errors["moment_ratio"]
        sixth = _larger(ratios.isel(degree=2), errors["a3"])
        errors["a2"] = _larger(errors["a2"], sixth * _LEAST_OF_FOURTH)
        errors["a3"] = _larger(errors["a3"], sixth * _LEAST_OF_SIXTH)
        least = xr.Variable("degree", np.array([0, _LEAST_OF_FOURTH, _LEAST_OF_SIXTH]))
        errors["moment_ratio"] = _larger(ratios, sixth * least)
    return errors


def error_bars(errors: Changes) -> Record:
    return {f"{n}_error": (tuple(map(str, one.dims)), one.values) for n, one in errors.items()}


def usual_scale(run: Report | Variables, name: str) -> Scale:
    """A tolerance is absolute, but relative for a temperature and for a rate below 1."""
    if name in ("shear_rate", "cooling_rate", "heating_rate"):
        return abs(run[name]).clip(_LEAST_COOLING if name == "cooling_rate" else 1e-300, 1)
    relative = name == "temperature" or name.startswith("required_")
    return abs(run[name]).clip(1e-300) if relative else 1.0


def _held(run: Report, name: str) -> xr.Variable:
    """Whether the box holds the highest moment in a quantity. All rest on the second, through T."""
    held = xr.Variable(*run.record.get("moment_converged", ("degree", [1, 1, 1])))
    return (held > 0).isel(degree=_MOMENTS.get(name, 0))


def _rounding(run: Report, name: str) -> xr.Variable:
    rounding = ROUNDING * (abs(run[name]) + usual_scale(run, name))
    if name == "viscosity" and "shear_rate" in run:
        return rounding + _STRESS_ROUNDING / run["shear_rate"].clip(1e-300)
    return rounding + COOLING_ROUNDING if name == "cooling_rate" else rounding


def _larger(first: xr.Variable, second: xr.Variable) -> xr.Variable:
    return first.where(~(second > first), second)
