"""The steady state of an equation on one grid, by a preconditioned and accelerated iteration.

The unknowns are each species' f, the ratios of their temperatures, and one number more: the rate of the
drive that holds T, or the T that a given drive holds.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.homogeneous.equation import Equation, Evaluation, Unknowns
from kinetic.models.forecast import gaussian_rates
from kinetic.models.states import Goal
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.velocity.moments import Moments
from kinetic.velocity.upwind import Upwind

ANDERSON_DEPTH = 20
"""How many iterates the acceleration remembers at least."""
_DEEPEST, _MOST_VALUES = 100, 6e6
"""The acceleration remembers more while they fit in 100 MB: weak damping stalls one that forgets."""
_FAR, _PATIENCE = 0.2, 20
"""Once ln T_i or the drive has moved this far, in so many iterations, the linearisation is renewed."""
_WILD, _RETREAT, _RETREATS = 1e6, 4, 12
"""A step that leads to a correction above the first is divided by the second, so many times at most."""
_BOLDEST, _RUNAWAY = 0.5, 50
"""The largest correction of ln T_i or ln(drive), and the total change at which the iteration gives up."""
_APART = 1e8
"""At this ratio of their temperatures, the species have drifted apart."""
_NET_LOSS = 0.7
"""The share of the collision frequency at which smooth modes decay, since the gain returns the rest."""
_SCALAR_WEIGHT = 0.1
"""The weight of ln T_i and ln(drive) beside the values of f, in the acceleration."""
_SMALL, _STALLED, _RECENT = 1e-3, 0.8, 4
"""Corrections below the first have stalled if they fell by less than the second in so many steps."""
_ROUNDING = 1e-14
"""A change of P_xy/nT below this is rounding."""
_CLEARANCE, _WEAK = 10, 1e-2
"""A cheap evaluation serves while the correction is this many times its error, and above this a/ν₀."""
_LAST_STEP = 2.3
"""One iteration shrinks the correction by at least this factor, as a rule."""
_SECANTS, _FIRST_STEP, _LONGEST_STEP = 20, 0.02, 0.5
"""The most steps in ln T, and their lengths."""


class Preconditioner:
    """Turns a rate of change of f into a correction that keeps its invariants.

    It is an approximate inverse of the linearised equation: (shift + collision frequency − flow)⁻¹.
    """

    def __init__(self, equation: Equation, near: Evaluation, shift: float = 0.0) -> None:
        self._equation = equation
        # The gain term returns part of what a collision removes, so smooth modes decay more slowly
        # than the loss term says. Where it is costly, also invert the flow more exactly.
        if equation.costly:
            like = equation.term.likeness(near.state)
            loss = _NET_LOSS * equation.storage.crop(like.frequency)
            parts = zip(near.motions, like.drag, like.diffusion, strict=True)
            motions = [replace(m, drag=m.drag + a, diffusion=m.diffusion + b) for m, a, b in parts]
        else:
            loss = equation.loss(near.state)
            motions = near.motions
        self._corrections = 2 if equation.costly else 0
        self._species = [
            (Upwind(equation.grid, motion, frequency), motion, frequency)
            for motion, frequency in zip(motions, loss + shift, strict=True)
        ]
        self.weights = np.sqrt(equation.storage.volumes) * equation.tail_weight
        """The weights of the stored values in a least-squares problem."""

    def __call__(self, rows: Array, conserve: bool = True) -> Array:
        equation = self._equation
        sources = equation.storage.spread(rows)
        steps = np.empty_like(sources)
        for k, (invert, motion, frequency) in enumerate(self._species):
            x, source = steps[k], sources[k]
            x[...] = invert(source)
            for _ in range(self._corrections):
                x += invert(source - frequency * x + equation.advection(x, motion))
        steps = equation.storage.gather(steps)
        if conserve:
            equation.conservation.project(steps)
        return steps


class Solution(NamedTuple):
    """A converged state on one grid."""

    equation: Equation
    now: Evaluation
    residual: float
    iterations: int


def fixed_point(
    equation: Equation,
    f: Array,
    variance: Array,
    drive: float,
    residual: float,
    limit: int,
    restoring: float | None = None,
) -> Solution:
    """Iterate from this guess until the correction is smaller than `residual`.

    T keeps the value of the guess. With `restoring`, roughly the rate at which ln T returns to its
    steady value, the drive keeps its value instead.
    """
    gas = equation.gas
    energies = gas.fractions * gas.masses
    start = variance
    temperature = float(energies @ variance)
    rows = equation.storage.pack(f)
    equation.conservation.normalise(rows)
    # The iterate holds the values of f, the change of each ln T_i, and that of ln(drive) or ln T.
    x = np.concatenate([rows.ravel(), np.zeros(len(gas) + 1)])
    at_rest = np.zeros((len(gas), gas.dim))
    # Far from the solution, a cheaper evaluation serves as well as an exact one.
    accuracy = equation.cheap_accuracy if drive > _WEAK * math.sqrt(temperature) else 0.0
    exact_below = max(_LAST_STEP * residual, _CLEARANCE * accuracy)
    linear: _Linearisation | None = None
    last = x
    retreats = 0
    for iteration in range(1, limit + 1):
        scalars = x[rows.size :]
        if restoring is None:
            warmer = 1.0
            faster = math.exp(scalars[-1])
        else:
            warmer = math.exp(scalars[-1])
            faster = 1.0
        variance = start * np.exp(scalars[:-1])
        variance *= warmer * temperature / (energies @ variance)
        unknowns = Unknowns(x[: rows.size].reshape(rows.shape), np.log(variance), at_rest)
        now = equation(unknowns, drive * faster, accuracy)
        if linear is None or (linear.left_behind(scalars) and np.isfinite(now.slope.rows).all()):
            linear = _Linearisation(equation, now, scalars, restoring)
        steps, others = linear.correction(now)
        size = float(np.max([equation.size(steps), *np.abs(others)]))
        if not size < _WILD:  # The model may not even be defined that far out.
            x = last + (x - last) / _RETREAT
            retreats += 1
            if iteration == 1 or retreats > _RETREATS:
                break
            continue
        if size < residual and not accuracy and linear.holds_stress(now, steps, residual):
            return Solution(equation, now, size, iteration)
        linear.sizes.append(size)
        if size < exact_below or iteration == limit - 1:
            accuracy = 0.0
        elif accuracy and linear.stalled():  # What the acceleration has learnt may be rounding.
            accuracy = 0.0
            linear = _Linearisation(equation, now, scalars, restoring)
        last = x
        x = linear.accelerate(x, np.append(steps, np.clip(others, -_BOLDEST, _BOLDEST)))
        if not np.abs(x[rows.size :]).max() < _RUNAWAY:
            break
    temperatures = gas.masses * variance
    if not np.ptp(np.log(temperatures)) < math.log(_APART):
        raise ConvergenceError(
            "The temperatures of the species drift apart without bound, so this mixture has no "
            "steady state in this flow: use evolve to follow them."
        )
    raise ConvergenceError(
        f"The steady state did not converge: the residual is {size:.1e} after {iteration} "
        f"iterations, and {residual:.0e} is needed. Try more points or another extent than "
        f"{equation.grid.points} and {equation.grid.extent:g}, or more max_iterations."
    )


class _Linearisation:
    """Turns rates of change near one state into corrections, and learns from those that it made."""

    def __init__(
        self, equation: Equation, near: Evaluation, scalars: Array, restoring: float | None
    ) -> None:
        gas = equation.gas
        variance = near.state.scale**2
        self._equation = equation
        self._scalars = scalars.copy()
        self._restoring = restoring
        self._precondition = Preconditioner(equation, near)
        warming = 2 * equation.friction * equation.bath_temperature / (gas.masses * variance)
        across = near.state.moments.second[:, 1, 1]
        rates = gaussian_rates(equation.model, variance)
        self._stiffness = rates.restoring(equation.friction, warming, across)
        weights = np.append(
            np.tile(self._precondition.weights, len(gas)), [_SCALAR_WEIGHT] * len(scalars)
        )
        depth = int(np.clip(_MOST_VALUES / len(weights), ANDERSON_DEPTH, _DEEPEST))
        self.accelerate = Anderson(weights, depth)
        self.sizes: list[float] = []

    def correction(self, now: Evaluation) -> tuple[Array, Array]:
        """The corrections of the stored values, and of the logarithms of each T_i and of the drive or T."""
        gas, growth = self._equation.gas, now.slope.log_variance
        heating = (gas.fractions * gas.masses * now.state.scale**2) @ growth / now.frequency**2
        shares = (growth - heating) / self._stiffness if len(gas) > 1 else np.zeros(1)
        restoring = self._restoring
        push = _push(self._equation, now, heating) if restoring is None else heating / restoring
        return self._precondition(now.slope.rows), np.append(shares, push)

    def holds_stress(self, now: Evaluation, steps: Array, residual: float) -> bool:
        """Whether P_xy is settled in the relative sense, as the viscosity at a weak shear needs."""
        if self._restoring is None or not now.state.shear_rate:
            return True
        equation = self._equation
        change = Moments.of(equation.grid, equation.storage.unpack(steps)).second[:, 0, 1]
        stress = now.state.moments.second[:, 0, 1]
        return bool(np.all(np.abs(change) < np.maximum(residual * np.abs(stress), _ROUNDING)))

    def left_behind(self, scalars: Array) -> bool:
        return len(self.sizes) > _PATIENCE and np.abs(scalars - self._scalars).max() > _FAR

    def stalled(self) -> bool:
        """Whether the corrections are small, and have stopped falling."""
        if len(self.sizes) <= _RECENT:
            return False
        earlier = min(self.sizes[:-_RECENT])
        recent = min(self.sizes[-_RECENT:])
        return _STALLED * earlier < recent < _SMALL


def _push(equation: Equation, now: Evaluation, heating: float) -> float:
    """The change of ln(drive) that stops ln T from growing at the rate `heating`."""
    if not now.drive:
        return 0.0
    return -heating / (equation.flow.power * max(equation.sinks(now), abs(heating)))


def on_branch(
    goal: Goal,
    equation: Equation,
    f: Array,
    variance: Array,
    drive: float,
    residual: float,
    limit: int,
) -> Solution:
    """`fixed_point`, for the state of this goal and no other.

    Near a fold the neighbouring state is close, and the iteration may stray. At fixed T there is one
    state only, so the way back is a secant method on the rate that holds T.
    """

    def direct(f: Array, variance: Array) -> Solution:
        found = fixed_point(equation, f, variance, drive, residual, limit, goal.restoring)
        coldest, hottest = goal.bounds
        if not coldest < found.now.frequency**2 < hottest:
            raise ConvergenceError(
                "The rate is so close to a fold of its curve against T that the state slips away: "
                "give the temperature in place of the rate."
            )
        return found

    if goal.restoring is None or not drive:
        return direct(f, variance)
    with suppress(ConvergenceError):
        return direct(f, variance)
    state = _by_secants(goal, equation, f, variance, residual, limit).state
    return direct(state.f, state.scale**2)


def _by_secants(
    goal: Goal, equation: Equation, f: Array, variance: Array, residual: float, limit: int
) -> Evaluation:
    given = drive = goal.forecast.drive
    coldest, hottest = goal.bounds
    step = before = 0.0
    for _ in range(_SECANTS):
        now = fixed_point(equation, f, variance, drive, residual / 10, limit).now
        excess = math.log(now.drive / given)
        if abs(excess) < residual / 10 or excess == before:
            break
        slope = (excess - before) / step if step else abs(excess) / _FIRST_STEP
        # On a stable branch the rate rises with T.
        step = -math.copysign(min(abs(excess / slope), _LONGEST_STEP), excess)
        if not coldest < now.frequency**2 * math.exp(step) < hottest:
            break
        f = now.state.f
        variance = now.state.scale**2 * math.exp(step)
        drive = now.drive
        before = excess
    return now
