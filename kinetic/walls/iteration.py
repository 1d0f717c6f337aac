"""The steady state on one mesh, by the surrogate's steps with Anderson acceleration."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinetic.schemes.anderson import Anderson
from kinetic.velocity.grid import Array
from kinetic.walls.bulk import Profiles
from kinetic.walls.equation import Equation, Evaluation
from kinetic.walls.linearised import Linearised
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.preconditioner import Preconditioner
from kinetic.walls.resolution import DEPTH
from kinetic.walls.surrogate import Surrogate

_STALE = 0.15
"""The `distance` over which a preconditioner stays good."""
_STRIDE = 0.5
"""The largest `distance` of one step that is trusted."""
_LINEAR = 0.5
"""The size of a step below which the problem is nearly linear."""
_HALVINGS = 10
_EQUILIBRIUM = 1e-5
"""A smaller departure from equilibrium counts as this one, for rounding would swamp it."""


class Solution(NamedTuple):
    equation: Equation
    terms: Sequence[LocalTerm]
    f: Array
    """At the distinct y."""
    last: Evaluation
    """That of the step before."""
    residual: float
    """The size of that step, relative to the departure from equilibrium if this is small."""


def iterates(
    equation: Equation,
    surrogate: Surrogate,
    terms: Sequence[LocalTerm],
    f: Array,
    linear: Linearised | None,
) -> Iterator[Solution]:
    """Ever better solutions. They end only if no step can be trusted. `linear` serves while it is near."""
    mesh, profiles = equation.mesh, equation.profiles(f)
    precondition = None
    while profiles.physical:
        now = equation(terms, f, profiles)
        if precondition is None or precondition.profiles.distance(profiles) > _STALE:
            if linear is None or profiles.distance(linear.profiles.first(len(f))) > _STALE / 3:
                linear = Linearised(
                    surrogate, equation.streaming, mesh.unfold_reduced(mesh.reduced(f))
                )
            precondition, linear = Preconditioner(equation, linear, now), None
            measure = _measure(mesh, f, profiles)
            cells = mesh.volumes / profiles.temperature[:, None, None] ** (mesh.dim / 2)
            accelerate = Anderson((measure / np.sqrt(cells)).ravel(), DEPTH)
            departure = _size(measure, now.collided.change / now.collided.loss)
            amplitude = min(max(10 * departure, _EQUILIBRIUM), 1.0)
        step = precondition(now)
        size = _size(measure, step)
        yield Solution(equation, terms, f + step, now, size / amplitude)
        if size < _LINEAR:
            step = accelerate(f.ravel(), step.ravel()).reshape(f.shape) - f
        else:  # A tail that must shrink manyfold would overshoot, and turn negative.
            step = np.maximum(step, np.minimum(-0.7 * f, -f / 2))
        for _ in range(_HALVINGS):
            after = equation.profiles(moved := f + step)
            if profiles.distance(after) < _STRIDE:
                break
            step /= 2
        else:
            return
        f, profiles = moved, after


def _measure(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """The weights of an L¹ norm at each y in which V⁴ counts as 1 does, and f has size 1."""
    squares = mesh.speed_squared(profiles.velocity) / profiles.temperature[:, None, None]
    weights = mesh.volumes * (1 + squares**2 / (mesh.dim * (mesh.dim + 2)))
    return weights / np.sum(weights * np.abs(f), axis=(1, 2), keepdims=True)


def _size(measure: Array, f: Array) -> float:
    return float(np.einsum("yvl,yvl->y", measure, np.abs(f)).max())
