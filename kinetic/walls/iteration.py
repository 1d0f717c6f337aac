"""The steady state on one mesh, by preconditioned steps with Anderson acceleration."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.walls.equation import Defect, Equation, Evaluation, collide
from kinetic.walls.local import LocalTerm
from kinetic.walls.newton import Newton
from kinetic.walls.preconditioner import Preconditioner
from kinetic.walls.resolution import ANDERSON_DEPTH
from kinetic.walls.surrogate import Surrogate

_STALE = 0.25
"""The `distance` over which a preconditioner stays good."""
_STRIDE = 0.5
"""The largest `distance` of one step that is trusted."""
_LINEAR = 0.5
"""The size of a step below which the problem is nearly linear."""
_WILD, _DAMPING, _CALM = 2.0, 0.2, 0.02
"""Steps that grow beyond the first show a fold of the surrogate. They are damped until they are calm."""
_HALVINGS = 10
"""A step that is still too long after so many halvings ends the iteration."""
_EQUILIBRIUM = 1e-5
"""A smaller departure from equilibrium counts as this one, for rounding would swamp it."""


class Linearisation:
    """What the iteration keeps while the state stays near the evaluation `now`."""

    def __init__(self, equation: Equation, newton: Newton, now: Evaluation) -> None:
        mesh, (_, velocity, temperature) = equation.mesh, now.profiles
        self.precondition = Preconditioner(equation, newton, now)
        self.profiles = newton.profiles
        squares = mesh.speed_squared(velocity) / temperature[:, None, None]
        weights = mesh.volumes * (1 + squares**2 / (mesh.dim * (mesh.dim + 2)))
        self._measure = weights / np.sum(weights * np.abs(now.f), axis=(1, 2), keepdims=True)
        cells = mesh.volumes / temperature[:, None, None] ** (mesh.dim / 2)
        self.accelerate = Anderson((self._measure / np.sqrt(cells)).ravel(), ANDERSON_DEPTH)
        departure = self.size(now.collided.change / now.collided.loss)
        self.amplitude = min(max(10 * departure, _EQUILIBRIUM), 1.0)

    def size(self, f: Array) -> float:
        """The largest L¹ norm at any y, in which V⁴ counts as 1 does, and the distribution has size 1."""
        return float(np.einsum("yvl,yvl->y", self._measure, np.abs(f)).max())


@dataclass(frozen=True, eq=False)
class Solution:
    """An iterate on one mesh."""

    equation: Equation
    terms: Sequence[LocalTerm]
    f: Array
    """The distribution at the distinct nodes in y."""
    last: Evaluation
    """The evaluation from which the last step was taken."""
    residual: float
    """The size of that step, relative to the departure from equilibrium if this is small."""
    linearisation: Linearisation
    defect: Defect | None


def iterates(
    equation: Equation,
    surrogate: Surrogate,
    terms: Sequence[LocalTerm],
    f: Array,
    near: Newton | Linearisation | None,
    defect: Defect | None,
) -> Iterator[Solution]:
    """Ever better solutions. They end only if no step can be trusted. `near` serves while it is so."""
    mesh, profiles = equation.mesh, equation.profiles(f)
    damping, before = 0.0, np.inf
    if isinstance(near, Linearisation):
        near.accelerate.change_target()
    while profiles.physical:
        now = equation(terms, f, profiles, defect)
        if near is None or profiles.distance(near.profiles.at(slice(len(f)))) > _STALE:
            reduced = mesh.unfold_reduced(mesh.lines.reduced(f))
            near = Newton(surrogate, equation.streaming, reduced, damping)
        if isinstance(near, Newton):
            near = Linearisation(equation, near, now)
        step = near.precondition(now.residual, profiles.density)
        size = near.size(step)
        if size > max(_WILD, before) and not damping:
            damping, near = _DAMPING, None
            continue
        residual = size / near.amplitude + damping
        yield Solution(equation, terms, f + step, now, residual, near, defect)
        if size < _LINEAR:
            step = near.accelerate(f.ravel(), step.ravel()).reshape(f.shape) - f
        else:  # A tail that must shrink manyfold would overshoot, and turn negative.
            step = np.maximum(step, np.minimum(-0.7 * f, -f / 2))
        for _ in range(_HALVINGS):
            moved = f + step
            after = equation.profiles(moved)
            if profiles.distance(after) < _STRIDE:
                break
            step /= 2
        else:
            return
        f, profiles, before = moved, after, size
        if damping and size < _CALM:
            damping, near = 0.0, None


def corrected(solution: Solution, terms: Sequence[LocalTerm]) -> Solution:
    """The iterate after one step with the defect of finer `terms`, which it keeps from then on.

    If these are fewer than the nodes in y, each is applied in the middle of a group, and serves all of it.
    """
    equation, f, last, earlier = solution.equation, solution.f, solution.last, solution.defect
    span, known = len(f) // len(terms), last.collided
    few, each = slice(span // 2, None, span), np.arange(len(f)) // span
    profiles = last.profiles.at(few)
    fine = collide(equation.mesh, terms, last.f[few], profiles)
    denser = last.profiles.density / profiles.density[each]
    warmer = last.profiles.temperature / profiles.temperature[each]
    change = denser[:, None, None] ** 2 * (fine.change - known.change[few])[each]
    cooling = denser / warmer * (fine.cooling - known.cooling[few])[each]
    step = solution.linearisation.precondition(change, last.profiles.density)
    if last.profiles.distance(equation.profiles(f + step)) > _STRIDE:
        raise ConvergenceError("The rough collision grids are too far off to be corrected.")
    last = replace(last, collided=replace(known, cooling=known.cooling + cooling))
    if earlier:
        change, cooling = change + earlier.change, cooling + earlier.cooling
    defect = Defect([terms[k] for k in each.tolist()], change, cooling, fine.leak[each])
    return replace(solution, f=f + step, last=last, defect=defect)
