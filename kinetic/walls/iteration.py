"""The steady state on one mesh, by the surrogate's steps with Anderson acceleration."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.schemes.anderson import Anderson
from kinetic.velocity.grid import Array
from kinetic.walls.bulk import Profiles
from kinetic.walls.equation import Equation, Evaluation, Preconditioner
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.resolution import DEPTH
from kinetic.walls.surrogate import Surrogate

_STALE = 0.15
"""The `distance` over which a preconditioner stays good."""
_STRIDE = 0.5
"""The largest `distance` of one step that is trusted."""


class Converged(NamedTuple):
    f: Array
    last: Evaluation
    """That of the step before."""
    residual: float
    iterations: int


def iterate(
    equation: Equation,
    surrogate: Surrogate,
    terms: Sequence[LocalTerm],
    f: Array,
    residual: float,
    limit: int,
    tell: Callable[[float], None],
) -> Converged:
    """Iterate until the correction is below `residual`, relative to the departure from equilibrium."""
    mesh, profiles = equation.mesh, equation.profiles(f)
    precondition, size = None, math.inf
    for iteration in range(1, limit + 1):
        now = equation(terms, f, profiles)
        if precondition is None or precondition.profiles.distance(profiles) > _STALE:
            precondition = Preconditioner(equation, surrogate, now)
            measure = _measure(mesh, profiles)
            cells = mesh.volumes / profiles.temperature[:, None, None] ** (mesh.dim / 2)
            accelerate = Anderson((measure / np.sqrt(cells)).ravel(), DEPTH)
            departure = _size(measure, now.collided.change / now.collided.loss)
            amplitude = min(max(10 * departure, 1e-5), 1.0)
        step = precondition(now)
        size = _size(measure, step) / amplitude
        tell(size)
        if size < residual:
            return Converged(f + step, now, size, iteration)
        step = accelerate(f.ravel(), step.ravel()).reshape(f.shape) - f
        for _ in range(12):
            after = equation.profiles(moved := f + step)
            if profiles.distance(after) < _STRIDE:
                break
            step /= 2
        else:
            break
        f, profiles = moved, after
    raise ConvergenceError(
        f"The flow between the walls did not converge: the residual is {size:.1e} after {iteration} "
        f"iterations, and {residual:.0e} is needed. Try more max_iterations, another accuracy, a "
        "narrower channel or a larger alpha."
    )


def _measure(mesh: Mesh, profiles: Profiles) -> Array:
    """The weights of an L¹ norm at each y, relative to its density, in which V⁴ counts as 1 does."""
    squares = mesh.speed_squared(profiles.velocity) / profiles.temperature[:, None, None]
    volumes = mesh.volumes / profiles.density[:, None, None]
    return volumes * (1 + squares**2 / (mesh.dim * (mesh.dim + 2))) / 2


def _size(measure: Array, f: Array) -> float:
    return float(np.einsum("yvl,yvl->y", measure, np.abs(f)).max())
