"""Keeps a solve at a given rate on the branch of states that it aims at.

Near a fold the neighbouring state is close, and the iteration may stray. At fixed T there is one state
only, so the way back is a secant method on the rate that holds T.
"""

import math
from contextlib import suppress

from kinetic.equation import Equation, Evaluation
from kinetic.errors import ConvergenceError
from kinetic.schemes.fixed_point import Converged, fixed_point
from kinetic.schemes.states import Goal
from kinetic.velocity.grid import Array

_SECANTS, _FIRST_STEP, _LONGEST_STEP = 20, 0.02, 0.5
"""The most steps in ln T, and their lengths."""


def on_branch(
    goal: Goal,
    equation: Equation,
    f: Array,
    variance: Array,
    drive: float,
    residual: float,
    limit: int,
) -> Converged:
    """`fixed_point`, for the state of this goal and no other."""

    def direct(f: Array, variance: Array) -> Converged:
        found = fixed_point(equation, f, variance, drive, residual, limit, goal.restoring)
        if not goal.bounds[0] < found.evaluation.frequency**2 < goal.bounds[1]:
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
    step = before = 0.0
    for _ in range(_SECANTS):
        now = fixed_point(equation, f, variance, drive, residual / 10, limit).evaluation
        excess = math.log(now.drive / given)
        if abs(excess) < residual / 10 or excess == before:
            break
        slope = (excess - before) / step if step else abs(excess) / _FIRST_STEP
        # On a stable branch the rate rises with T.
        step = -math.copysign(min(abs(excess / slope), _LONGEST_STEP), excess)
        if not goal.bounds[0] < now.frequency**2 * math.exp(step) < goal.bounds[1]:
            break
        f, variance, drive, before = (
            now.state.f,
            now.state.scale**2 * math.exp(step),
            now.drive,
            excess,
        )
    return now


def sensitivity(goal: Goal, equation: Equation, now: Evaluation) -> float:
    """How many times larger the relative error of the unknown, T or the drive, is than that of ζ."""
    if not now.drive:
        return 1.0
    work = max(abs(equation.sinks(now)), 1e-300)
    if goal.restoring is not None:
        return work / goal.restoring
    return float(now.rates.dissipation) / now.frequency**2 / (goal.flow.power * work)
