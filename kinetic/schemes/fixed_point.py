"""The steady state of an equation, by a preconditioned and accelerated iteration.

The unknowns are each species' f, the ratios of their temperatures, and one number more: the rate of
the drive that holds T, or the T that a given drive holds.
"""

import math
from typing import NamedTuple

import numpy as np

from kinetic.equation import Equation, Evaluation, Unknowns
from kinetic.errors import ConvergenceError
from kinetic.schemes.anderson import Anderson
from kinetic.schemes.forecast import balance
from kinetic.schemes.preconditioner import Preconditioner
from kinetic.velocity.grid import Array

DEPTH = 20
"""How many iterates the acceleration remembers at least."""
_DEEPEST, _MOST_VALUES = 100, 6e6
"""It remembers more while they fit in 100 MB: weakly damped waves stall one that forgets."""
_FAR, _PATIENCE = 0.2, 20
"""Once ln T_i or the drive has moved this far, in so many iterations, the linearisation is renewed."""
_DRAFTED = 4e-6
"""Down to this correction, ten times its rounding, single precision serves as well as double."""
_LAST_STEP = 2.3
"""One iteration shrinks the correction by at least this factor, as a rule."""


class Converged(NamedTuple):
    evaluation: Evaluation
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
) -> Converged:
    """Iterate from this guess until the correction is smaller than `residual`.

    T keeps the value of the guess. With `restoring`, roughly the rate at which ln T returns to its
    steady value, the drive keeps its value instead.
    """
    gas = equation.gas
    energies = gas.fractions * gas.masses
    start, temperature = variance, float(energies @ variance)
    rows = equation.storage.pack(f)
    equation.conservation.normalise(rows)
    x = np.concatenate([rows.ravel(), np.zeros(len(gas) + 1)])
    at_rest = np.zeros((len(gas), gas.dim))
    sizes: list[float] = []
    draft, anchor = equation.draft(), x[rows.size :]
    for iteration in range(1, limit + 1):
        warmer, faster = (1.0, math.exp(x[-1])) if restoring is None else (math.exp(x[-1]), 1.0)
        variance = start * np.exp(x[rows.size : -1])
        variance *= warmer * temperature / (energies @ variance)
        unknowns = Unknowns(x[: rows.size].reshape(rows.shape), np.log(variance), at_rest)
        now = (draft or equation)(unknowns, drive * faster)
        if not sizes or (len(sizes) > _PATIENCE and np.abs(x[rows.size :] - anchor).max() > _FAR):
            sizes, anchor = [], x[rows.size :].copy()
            precondition = Preconditioner(equation, now)
            warming = 2 * equation.friction * equation.bath_temperature / (gas.masses * variance)
            across = now.state.moments.second[:, 1, 1]
            stiffness = balance(equation.model, variance).restoring(
                equation.friction, warming, across
            )
            weights = np.append(np.tile(precondition.weights, len(gas)), [0.1] * (len(gas) + 1))
            depth = int(np.clip(_MOST_VALUES / len(x), DEPTH, _DEEPEST))
            accelerate = Anderson(weights, depth)

        growth = now.slope.log_variance
        heating = energies @ (variance * growth) / now.frequency**2
        shares = (growth - heating) / stiffness if len(gas) > 1 else np.zeros(1)
        push = _push(equation, now, heating) if restoring is None else heating / restoring
        steps, others = precondition(now.slope.rows), np.append(shares, push)
        size = max(equation.size(steps), np.abs(others).max())
        sizes.append(size)
        if size < residual and not draft:
            return Converged(now, size, iteration)
        if draft and (size < max(_LAST_STEP * residual, _DRAFTED) or iteration == limit - 1):
            draft = None
        elif draft and _stalled(sizes):  # What the acceleration has learnt may be rounding.
            draft, accelerate = None, Anderson(weights, depth)
        x = accelerate(x, np.append(steps, np.clip(others, -0.5, 0.5)))
        if not size < 1e6 or not np.abs(x[rows.size :]).max() < 50:
            break
    temperatures = gas.masses * variance
    if not np.ptp(np.log(temperatures)) < math.log(1e8):
        raise ConvergenceError(
            "The temperatures of the species drift apart without bound, so this mixture has no "
            "steady state in this flow: use evolve to follow them."
        )
    raise ConvergenceError(
        f"The steady state did not converge: the residual is {size:.1e} after {iteration} "
        f"iterations, and {residual:.0e} is needed. Try more points or another extent than "
        f"{equation.grid.points} and {equation.grid.extent:g}, or more max_iterations."
    )


def _stalled(sizes: list[float]) -> bool:
    """Whether the corrections are small, and have stopped falling."""
    return len(sizes) > 4 and 1e-3 > min(sizes[-4:]) > 0.8 * min(sizes[:-4])


def _push(equation: Equation, now: Evaluation, heating: float) -> float:
    """The change of ln(drive) that stops ln T from growing at the rate `heating`."""
    if not now.drive:
        return 0.0
    gas = equation.gas
    excess = gas.masses * now.state.scale**2 - equation.bath_temperature
    sinks = (
        now.rates.dissipation + 2 * (gas.fractions * equation.friction) @ excess
    ) / now.frequency**2
    return -heating / (equation.flow.power * max(sinks, abs(heating)))
