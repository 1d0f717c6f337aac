"""Which steady states a problem has, and which of them a solve aims at.

Each temperature is held by one rate of the drive, so the curve of that rate against T holds all
states. The Gaussian closure draws it. Where the given rate passes close to a fold, solves at fixed
temperature correct the curve, so that the states are counted as the full equation has them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinetic.errors import InputError
from kinetic.flows import Flow
from kinetic.models.base import Model, scale_free
from kinetic.models.forecast import Forecast, closure, steady_forecast, usable_symmetry
from kinetic.numerics import Array
from kinetic.velocity.symmetry import Symmetry

_LOG_TEMPERATURES = np.arange(-60, 60.1, 0.25)
"""The values of ln T at which states are sought. Intervals near one are cut into `_SUBDIVISIONS`."""
_SUBDIVISIONS = 12
_DOUBT = 0.8
"""How far the closure's ln(strength) may lie above the true one, or twice how far below."""
_CLOSE = 0.08
"""How far it may lie after one solve nearby has corrected it."""
_FLAT = 0.04
"""With a smaller slope of ln(strength) against ln T, the true curve may fold."""
_LEAST_LOSS = 1e-12
"""A smaller 1 − α² is little more than the rounding error of a law."""
_NEAR_REST = 1.05
"""Within this factor of the temperature at rest, the closure cannot tell whether T lies above it."""
_AT_REST = 1e-7
"""A temperature within this share of that at rest is taken for it."""
_WEAK_DRIVE = 1e-3
"""The first guess of the drive over √T, where the closure sees no need for one."""
_BESIDE = 0.4
"""A place that is still in doubt after one solve gets two more, this far in ln T to each side."""
_APART = 0.15
"""The least distance in ln T between two solves that correct the curve."""


class Goal(NamedTuple):
    """One steady state: a forecast of it, and which of T and the drive is to be found."""

    gas: Model
    flow: Flow
    forecast: Forecast
    restoring: float | None = None
    """The rate at which ln T returns to the state, if T is to be found."""
    bounds: tuple[float, float] = (0.0, math.inf)
    """The temperatures between which this state is the only one."""
    states: tuple[tuple[float, bool], ...] = ()
    """Roughly the temperature of each state at the given rate, and whether it is stable."""
    temperature: float | None = None
    """The temperature, if the user gave that in place of the rate."""

    @property
    def symmetry(self) -> Symmetry:
        return usable_symmetry(self.gas, self.flow, self.forecast)


Probe = Callable[[Goal], tuple[float, float]]
"""Solves for a goal, and gives T and the drive: NaN if it fails."""


def check_steady(gas: Model, flow: Flow, temperature: float | None = None) -> None:
    """Raise if the problem has no steady state, or if too little or too much of it is given."""
    mix = gas.composition
    rate = flow.drive
    friction, bath = flow.solvent(len(mix))
    friction = friction[mix.fractions > 0]
    if not flow.rate_name:
        if temperature is not None:
            raise InputError(
                f"temperature does not apply to the flow {flow.name}, which has no rate to find: "
                "omit it."
            )
        if mix.law is not None and not flow.holds_bath:
            raise InputError(
                "A gas whose alpha depends on the impact speed has no scaling state, because its "
                "restitution changes as it cools: use evolve, or a flow that heats it."
            )
        return
    words = flow.rate_name.replace("_", " ")
    if rate and temperature is not None:
        raise InputError(f"Give the {words} or the temperature, not both: steady finds the other.")
    if mix.elastic and not friction.any():
        raise InputError(
            f"An elastic gas (alpha = 1) has no steady state under {flow.name}, because nothing "
            "takes its energy: take alpha below 1, a Suspension with friction, or use evolve."
        )
    if rate or temperature is not None or scale_free(gas, flow):
        return
    if flow.driven:
        raise InputError(
            f"Where alpha depends on the impact speed, the steady state depends on the {words}: "
            f"give {type(flow).__name__}(rate=0.5), or the temperature."
        )
    if not (bath and friction.any()):
        raise InputError(
            "Nothing heats this suspension, so it comes to rest and has no steady state: give a "
            "shear_rate, or a friction and a bath_temperature above 0, or use evolve."
        )


def aim(
    gas: Model, flow: Flow, temperature: float | None = None, probe: Probe | None = None
) -> Goal:
    """The state at this temperature, or else the coldest stable one at the flow's rate.

    In a bath at T = 0 it is the hottest one.
    """
    if temperature is not None:
        return _at_temperature(gas, flow, temperature, probe)._replace(temperature=temperature)
    if scale_free(gas, flow) or flow.holds_bath:
        return Goal(gas, flow, steady_forecast(gas, flow))
    curve = _Curve(gas, flow, flow.drive)
    if probe is not None and flow.drive:

        def true_strength(log_temperature: float) -> float:
            _, drive = probe(_held(gas, flow, math.exp(log_temperature)))
            return drive**flow.power

        curve.correct(true_strength)
    return curve.goal()


def _held(gas: Model, flow: Flow, temperature: float) -> Goal:
    """The state at this temperature, whose drive is to be found."""
    forecast = steady_forecast(gas, flow.with_rate(1.0), temperature)
    # Close to rest the closure may see no need for a drive, where the full equation does.
    drive = forecast.drive or _WEAK_DRIVE * math.sqrt(temperature)
    return Goal(gas, flow.with_rate(drive), forecast._replace(drive=drive))


def _at_temperature(gas: Model, flow: Flow, temperature: float, probe: Probe | None) -> Goal:
    friction, bath = flow.solvent(len(gas.composition))
    if not bath or not (friction @ gas.composition.fractions):
        goal = _held(gas, flow, temperature)
        if gas.composition.at(goal.forecast.variance).elastic and not friction.any():
            raise InputError(
                f"At the temperature {temperature:g} this gas is elastic, so no rate holds it "
                "there: give another temperature."
            )
        return goal
    near = temperature * np.array([1 / _NEAR_REST])
    if closure(gas, flow, near, driven=False).strength[0] > 0:
        return _held(gas, flow, temperature)
    rest = aim(gas, flow)
    least = float(rest.forecast.variance @ (gas.composition.fractions * gas.composition.masses))
    if probe is not None:
        least, _ = probe(rest)
    if math.isclose(temperature, least, rel_tol=_AT_REST):
        return rest
    if temperature < least:
        raise InputError(
            f"Shear only heats, and at rest this suspension has the temperature {least:.7g}: give a "
            f"temperature above that, not {temperature:.7g}."
        )
    return _held(gas, flow, temperature)


class _Curve:
    """The strength of the drive that holds each temperature, beside the given one."""

    def __init__(self, gas: Model, flow: Flow, rate: float) -> None:
        self._gas = gas
        self._flow = flow
        self._rate = rate
        self._given = rate**flow.power
        x = _LOG_TEMPERATURES
        excess = closure(gas, flow, np.exp(x), bool(rate)).strength - self._given
        # Look closely wherever the curve crosses the given strength, or comes near it.
        near = np.abs(excess) < 2 * _DOUBT * self._given
        crosses = (excess[1:] > 0) != (excess[:-1] > 0)
        wanted = np.flatnonzero(near[1:] | near[:-1] | crosses)
        fine = x[wanted, None] + np.diff(x)[0] * np.linspace(0, 1, _SUBDIVISIONS + 1)
        self._x = np.unique(np.concatenate([x[[0, -1]], fine.ravel()]).round(9))
        self._closure = closure(gas, flow, np.exp(self._x), bool(rate))
        self._strength = self._closure.strength

    def correct(self, solve: Callable[[float], float]) -> None:
        """Scale the curve to pass through the true strengths at the places that decide the count."""
        x = self._x
        rough = self._closure.strength
        errors: dict[float, float] = {}  # The closure's error in ln(strength), by ln T.
        for doubt, offsets in ((_DOUBT, [0.0]), (_CLOSE, [-_BESIDE, 0.0, _BESIDE])):
            for place in np.add.outer(self._doubtful(doubt), offsets).ravel():
                index = np.abs(x - place).argmin()
                if all(abs(x[index] - solved) > _APART for solved in errors) and rough[index] > 0:
                    errors[x[index]] = math.log(solve(x[index]) / rough[index])
            known = sorted((node, error) for node, error in errors.items() if math.isfinite(error))
            if known:
                nodes, values = np.transpose(known)
                self._strength = rough * np.exp(_through(nodes, values, x))

    def _doubtful(self, doubt: float) -> list[float]:
        """The folds, or else the flattest point, of each flat stretch near the given strength."""
        mismatch = np.log(np.maximum(self._strength / self._given, 1e-300))
        slope = np.gradient(mismatch, self._x)
        flat = np.flatnonzero((-doubt / 2 < mismatch) & (mismatch < doubt) & (abs(slope) < _FLAT))
        if not len(flat):
            return []
        places: list[float] = []
        for stretch in np.split(flat, np.flatnonzero(np.diff(flat) > 1) + 1):
            folds = stretch[1:][np.diff(slope[stretch] > 0)]
            if len(folds):
                places.extend(self._x[folds])
            else:
                flattest = stretch[np.abs(slope[stretch]).argmin()]
                places.append(self._x[flattest])
        return places

    def goal(self) -> Goal:
        x = self._x
        excess = self._strength - self._given
        crossings = np.flatnonzero(np.diff(excess > 0))
        slopes = np.diff(excess)[crossings] / np.diff(x)[crossings]
        roots = x[crossings] - excess[crossings] / slopes
        law = self._gas.composition.law
        if law and not self._flow.has_fluid:
            # Where 1 − α² drowns in rounding, the gas only seems to stop losing energy.
            drowned = (slopes < 0) & (1 - law.effective(np.exp(roots / 2)) ** 2 < _LEAST_LOSS)
            real = ~np.logical_or.accumulate(drowned & (roots > 0))
            crossings, slopes, roots = crossings[real], slopes[real], roots[real]
        if not (slopes > 0).any():
            raise InputError(self._without_state(bool(excess[-1] > 0)))
        # In a bath at T = 0, a cold state is one of grains that stand still between collisions.
        _, bath = self._flow.solvent(len(self._gas.composition))
        stable = np.flatnonzero(slopes > 0)
        k = stable[-1] if self._flow.has_fluid and not bath else stable[0]
        limits = np.concatenate([[-np.inf], (roots[1:] + roots[:-1]) / 2, [np.inf]])
        forecast = steady_forecast(self._gas, self._flow, math.exp(roots[k]))
        return Goal(
            self._gas,
            self._flow,
            forecast._replace(drive=self._rate),
            restoring=float(slopes[k] * self._closure.gain[crossings[k]]),
            bounds=(math.exp(limits[k]), math.exp(limits[k + 1])),
            states=tuple(zip(np.exp(roots).tolist(), (slopes > 0).tolist(), strict=True)),
        )

    def _without_state(self, cools: bool) -> str:
        words = self._flow.rate_name.replace("_", " ")
        if not cools:
            return (
                f"At the {words} {self._rate:g} this gas heats up for ever, so it has no steady "
                "state: lower the rate, or use evolve."
            )
        least = max(float(self._lowest()), 0.0) ** (1 / self._flow.power)
        return (
            f"At the {words} {self._rate:g} this gas comes to rest, so it has no steady state: raise "
            f"the rate above about {least:.3g}, give the temperature instead, or use evolve."
        )

    def _lowest(self) -> float:
        if len(self._x) > 2:
            return self._strength.min()
        return closure(self._gas, self._flow, np.exp(_LOG_TEMPERATURES)).strength.min()


def _through(nodes: Array, values: Array, x: Array) -> Array:
    """A smooth curve through these points, which is constant beyond them."""
    if len(nodes) == 1:
        return np.full_like(x, values[0])
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(nodes, values)(np.clip(x, nodes[0], nodes[-1]))
