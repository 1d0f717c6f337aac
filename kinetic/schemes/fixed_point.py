"""The steady state of an equation, by a preconditioned and accelerated iteration.

T is held at 1. The unknowns are each species' f, the ratios of their temperatures, and the rate of
the drive that keeps T constant.
"""

import math
from typing import NamedTuple

import numpy as np

from kinetic.equation import Equation, Evaluation, Unknowns
from kinetic.errors import ConvergenceError
from kinetic.flows import Driven
from kinetic.schemes.anderson import Anderson
from kinetic.schemes.forecast import balance
from kinetic.schemes.preconditioner import Preconditioner
from kinetic.velocity.grid import Array

DEPTH = 20
"""How many iterates the acceleration remembers."""


class Converged(NamedTuple):
    evaluation: Evaluation
    residual: float
    iterations: int


def fixed_point(
    equation: Equation, f: Array, variance: Array, drive: float, residual: float, limit: int
) -> Converged:
    """Iterate from this guess until the correction is smaller than `residual`."""
    gas, flow = equation.gas, equation.flow
    rows = equation.storage.pack(f)
    equation.conservation.normalise(rows)
    x = np.concatenate([rows.ravel(), np.log(variance), [0.0]])
    at_rest = np.zeros((len(gas), gas.dim))
    size = math.inf
    for iteration in range(1, limit + 1):
        variance = np.exp(x[rows.size : -1])
        variance /= gas.fractions @ (gas.masses * variance)
        unknowns = Unknowns(x[: rows.size].reshape(rows.shape), np.log(variance), at_rest)
        now = equation(unknowns, drive * math.exp(x[-1]))
        if iteration == 1:
            precondition = Preconditioner(equation, now)
            stiffness = balance(equation.model, variance).stiffness + 1e-300
            scalars = np.full(len(gas) + 1, 0.1)
            accelerate = Anderson(
                np.append(np.tile(precondition.weights, len(gas)), scalars), DEPTH
            )

        growth = now.slope.log_variance
        heating = gas.fractions @ (gas.masses * variance * growth)
        shares = (growth - heating) / stiffness if len(gas) > 1 else np.zeros(1)
        push = -heating / (flow.power * now.rates.dissipation) if isinstance(flow, Driven) else 0.0
        steps, others = precondition(now.slope.rows), np.append(shares, push)
        size = max(equation.size(steps), np.abs(others).max())
        if size < residual:
            return Converged(now, size, iteration)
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
