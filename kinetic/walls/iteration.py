"""The steady state on one mesh, by the surrogate's steps with Anderson acceleration."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.walls.bulk import NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.equation import Defect, Equation, Evaluation, LateralStep, collide
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.resolution import ANDERSON_DEPTH
from kinetic.walls.surrogate import Surrogate, SurrogateNewton

_STALE = 0.25
"""The `distance` over which a preconditioner stays good."""
_STRIDE = 0.5
"""The largest `distance` of one step that is trusted."""
_LINEAR = 0.5
"""The size of a step below which the problem is nearly linear."""
_WILD, _CAUTION, _CALM = 2.0, 0.2, 0.02
"""Steps that grow beyond the first show a fold of the surrogate. They are damped until they are calm."""
_HALVINGS = 10
"""A step that is still too long after so many halvings ends the iteration."""
_EQUILIBRIUM = 1e-5
"""A smaller departure from equilibrium counts as this one, for rounding would swamp it."""
_FLIGHTS = 6.0
"""A typical error in f varies over the width divided by this, and flies apart as fast."""


class Solution(NamedTuple):
    """An iterate on one mesh."""

    equation: Equation
    terms: Sequence[LocalTerm]
    f: Array
    """The distribution at the distinct nodes in y."""
    last: Evaluation
    """The evaluation from which the last step was taken."""
    residual: float
    """The size of that step, relative to the departure from equilibrium if this is small."""
    precondition: "Preconditioner"
    defect: Defect | None


def iterates(
    equation: Equation,
    surrogate: Surrogate,
    terms: Sequence[LocalTerm],
    f: Array,
    near: "SurrogateNewton | Preconditioner | None",
    defect: Defect | None,
) -> Iterator[Solution]:
    """Ever better solutions. They end only if no step can be trusted. `near` serves while it is so."""
    mesh, profiles = equation.mesh, equation.profiles(f)
    caution, before = 0.0, np.inf
    if isinstance(near, Preconditioner):
        near.accelerate.change_target()
    while profiles.physical:
        now = equation(terms, f, profiles, defect)
        if near is None or profiles.distance(near.profiles.first(len(f))) > _STALE:
            reduced = mesh.unfold_reduced(mesh.reduced(f))
            near = SurrogateNewton(surrogate, equation.streaming, reduced, caution)
        if isinstance(near, SurrogateNewton):
            near = Preconditioner(equation, near, now)
        step = near(now)
        size = near.size(step)
        if size > max(_WILD, before) and not caution:
            caution, near = _CAUTION, None
            continue
        residual = size / near.amplitude + caution
        yield Solution(equation, terms, f + step, now, residual, near, defect)
        if size < _LINEAR:
            step = near.accelerate(f.ravel(), step.ravel()).reshape(f.shape) - f
        else:  # A tail that must shrink manyfold would overshoot, and turn negative.
            step = np.maximum(step, np.minimum(-0.7 * f, -f / 2))
        for _ in range(_HALVINGS):
            after = equation.profiles(moved := f + step)
            if profiles.distance(after) < _STRIDE:
                break
            step /= 2
        else:
            return
        f, profiles, before = moved, after, size
        if caution and size < _CALM:
            caution, near = 0.0, None


def corrected(solution: Solution, terms: Sequence[LocalTerm]) -> Solution:
    """The iterate after one step with the defect of finer `terms`, which it keeps from then on.

    If these are fewer than the nodes in y, each is applied in the middle of a group, and serves all of it.
    """
    equation, _, f, last, _, precondition, earlier = solution
    span, known = len(f) // len(terms), last.collided
    few, each = slice(span // 2, None, span), np.arange(len(f)) // span
    profiles = Profiles(*(values[few] for values in last.profiles))
    fine = collide(equation.mesh, terms, last.f[few], profiles)
    denser, _, warmer = (x / at[each] for x, at in zip(last.profiles, profiles, strict=True))
    change = denser[:, None, None] ** 2 * (fine.change - known.change[few])[each]
    cooling = denser / warmer * (fine.cooling - known.cooling[few])[each]
    step = precondition(last._replace(residual=change))
    if last.profiles.distance(equation.profiles(f + step)) > _STRIDE:
        raise ConvergenceError("The rough collision grids are too far off to be corrected.")
    last = last._replace(collided=known._replace(cooling=known.cooling + cooling))
    if earlier:
        change, cooling = change + earlier.change, cooling + earlier.cooling
    defect = Defect([terms[k] for k in each.tolist()], change, cooling, fine.defect[each])
    return solution._replace(f=f + step, last=last, defect=defect)


class Preconditioner:
    """The step that nearly cancels a residual: the surrogate's, carried from the reduced f to the whole."""

    def __init__(self, equation: Equation, linear: SurrogateNewton, now: Evaluation) -> None:
        mesh, profiles, count = equation.mesh, now.profiles, len(now.f)
        self._equation, self._linear, self._velocity = equation, linear, profiles.velocity
        self.profiles = linear.profiles
        self._bulk = NearEquilibrium(mesh.vy, mesh.dim, *profiles[1:])
        self._lifts, self._like_f = mesh.lifts(*profiles[1:]), _Lift(mesh, now.f, profiles)
        escape = _escape(mesh)[:, None]
        self._scale = (escape + linear.loss[:count, :, None]) / (escape + now.collided.loss)
        self._drag = _lateral_step(mesh, linear)
        squares = mesh.speed_squared(profiles.velocity) / profiles.temperature[:, None, None]
        weights = mesh.volumes * (1 + squares**2 / (mesh.dim * (mesh.dim + 2)))
        self._measure = weights / np.sum(weights * np.abs(now.f), axis=(1, 2), keepdims=True)
        cells = mesh.volumes / profiles.temperature[:, None, None] ** (mesh.dim / 2)
        self.accelerate = Anderson((self._measure / np.sqrt(cells)).ravel(), ANDERSON_DEPTH)
        departure = self.size(now.collided.change / now.collided.loss)
        self.amplitude = min(max(10 * departure, _EQUILIBRIUM), 1.0)

    def size(self, f: Array) -> float:
        """The largest L¹ norm at any y, in which V⁴ counts as 1 does, and the distribution has size 1."""
        return float(np.einsum("yvl,yvl->y", self._measure, np.abs(f)).max())

    def __call__(self, now: Evaluation) -> Array:
        equation, mesh, count = self._equation, self._equation.mesh, len(now.f)
        # Fast particles collide sooner than the surrogate's, and hand what they carry to the bulk.
        source = now.residual * self._scale
        reduced = mesh.reduced(source)
        lost = low_moments(mesh.vy, mesh.reduced(now.residual) - reduced)
        restored = self._bulk.maxwellian(about(self._velocity, lost))
        missing = 1 - mesh.y.mean(mesh.unfold_even(now.profiles.density))
        step = self._linear(mesh.unfold_reduced(reduced + restored), float(missing))
        source += (restored + step.gain[:count]) @ self._lifts + self._like_f(step.rest[:count])
        source = mesh.unfold(self._drag(source))
        equation.streaming.emit(source, step.fluxes, equation.spreads)
        change = self._linear.invert(source)[:count]
        if self._linear.drag.any():  # Its two parts were solved in turn, which is not exact.
            change += self._like_f(step.change[:count] - mesh.reduced(change))
        return change


def first_f(equation: Equation, surrogate: Surrogate, linear: SurrogateNewton) -> Array:
    """From the guess that `linear` was made at: one Newton step, and the streaming of its gain."""
    mesh, streaming, count = equation.mesh, equation.streaming, equation.mesh.distinct
    reduced = linear.reduced
    missing = float(1 - mesh.y.mean(reduced[..., 0] @ mesh.vy.weights))
    reduced = reduced + linear(surrogate(streaming, reduced), missing).change
    weights, colliding = surrogate.colliding(mesh.vy, reduced[:count])
    moments = low_moments(mesh.vy, colliding)
    profiles = Profiles.of(moments, mesh.dim)
    gain = surrogate.gain(mesh.vy, moments) / (surrogate.loss * profiles.frequency)[:, None, None]
    gain = (linear.loss[:count] / weights)[..., None] * (
        gain + weights[..., None] * reduced[:count] - colliding
    )
    source = mesh.unfold(_lateral_step(mesh, linear)(gain @ mesh.lifts(*profiles[1:])))
    streaming.emit(source, streaming.arrivals(reduced)[:, 0], equation.spreads)
    f = linear.invert(source)[:count]
    return f + _Lift(mesh, f, profiles)(reduced[:count] - mesh.reduced(f))


class _Lift:
    """Spreads reduced values over the lines in the shape that f has at each y and v_y.

    The hot beam of a wall, spread as the Maxwellian of a cold gas, would need huge terms that cancel.
    """

    def __init__(self, mesh: Mesh, f: Array, profiles: Profiles) -> None:
        self._modes = modes = mesh.lateral_modes(*profiles[1:])
        bell, size = np.exp(-modes[:, 2:] / 2), np.abs(f) + 1e-200
        self._shape = size / size.max(axis=2, keepdims=True) + 1e-3 * bell
        products = (modes[:, :, None] * mesh.powers * mesh.areas).reshape(len(f), 9, -1)
        gram = (self._shape @ products.swapaxes(1, 2)).reshape(*f.shape[:2], 3, 3)
        self._inverse = np.linalg.inv(gram)

    def __call__(self, reduced: Array) -> Array:
        return self._shape * (np.einsum("yvi,yvij->yvj", reduced, self._inverse) @ self._modes)


def _escape(mesh: Mesh) -> Array:
    return _FLIGHTS * np.abs(mesh.vy.nodes) / np.ptp(mesh.y.edges)


def _lateral_step(mesh: Mesh, linear: SurrogateNewton) -> LateralStep:
    """Over the time until a collision or the escape."""
    own = slice(mesh.distinct)
    rates = (linear.loss[own] + _escape(mesh)).reshape(mesh.distinct, -1, mesh.vy.order).min(axis=2)
    return LateralStep(mesh, linear.profiles.first(mesh.distinct), linear.drag[own, None] / rates)
