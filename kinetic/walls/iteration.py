"""The steady state on one mesh, by the surrogate's steps with Anderson acceleration."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.walls.bulk import NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.equation import Equation, Evaluation, LateralStep
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.resolution import ANDERSON_DEPTH
from kinetic.walls.surrogate import Surrogate, SurrogateNewton

_STALE = 0.15
"""The `distance` over which a preconditioner stays good."""
_STRIDE = 0.5
"""The largest `distance` of one step that is trusted."""
_LINEAR = 0.5
"""The size of a step below which the problem is nearly linear."""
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


def iterates(
    equation: Equation,
    surrogate: Surrogate,
    terms: Sequence[LocalTerm],
    f: Array,
    linear: SurrogateNewton | None,
) -> Iterator[Solution]:
    """Ever better solutions. They end only if no step can be trusted. `linear` serves while it is near."""
    mesh, profiles = equation.mesh, equation.profiles(f)
    precondition = None
    while profiles.physical:
        now = equation(terms, f, profiles)
        if precondition is None or precondition.profiles.distance(profiles) > _STALE:
            if linear is None or profiles.distance(linear.profiles.first(len(f))) > _STALE / 3:
                linear = SurrogateNewton(
                    surrogate, equation.streaming, mesh.unfold_reduced(mesh.reduced(f))
                )
            precondition, linear = Preconditioner(equation, linear, now), None
            measure = _measure(mesh, f, profiles)
            cells = mesh.volumes / profiles.temperature[:, None, None] ** (mesh.dim / 2)
            accelerate = Anderson((measure / np.sqrt(cells)).ravel(), ANDERSON_DEPTH)
            departure = _size(measure, now.collided.change / now.collided.loss)
            amplitude = min(max(10 * departure, _EQUILIBRIUM), 1.0)
        step = precondition(now)
        size = _size(measure, step)
        yield Solution(equation, terms, f + step, now, size / amplitude, precondition)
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


class Preconditioner:
    """The step that nearly cancels a residual: the surrogate's, carried from the reduced f to the whole."""

    def __init__(self, equation: Equation, linear: SurrogateNewton, now: Evaluation) -> None:
        mesh, profiles, count = equation.mesh, now.profiles, len(now.f)
        self._equation, self._linear, self.profiles = equation, linear, profiles
        self._bulk = NearEquilibrium(mesh.vy, mesh.dim, *profiles[1:])
        self._lifts, self._like_f = mesh.lifts(*profiles[1:]), _Lift(mesh, now.f, profiles)
        escape = _escape(mesh)[:, None]
        self._scale = (escape + linear.loss[:count, :, None]) / (escape + now.collided.loss)
        self._drag = _lateral_step(mesh, linear)

    def __call__(self, now: Evaluation) -> Array:
        equation, mesh, count = self._equation, self._equation.mesh, len(now.f)
        # Fast particles collide sooner than the surrogate's, and hand what they carry to the bulk.
        source = now.residual * self._scale
        reduced = mesh.reduced(source)
        lost = low_moments(mesh.vy, mesh.reduced(now.residual) - reduced)
        restored = self._bulk.maxwellian(about(self.profiles.velocity, lost))
        missing = 1 - mesh.y.mean(mesh.unfold_even(now.profiles.density))
        step = self._linear(mesh.unfold_reduced(reduced + restored), float(missing))
        source += (restored + step.gain[:count]) @ self._lifts + self._like_f(step.rest[:count])
        source = equation.streaming.emit(
            mesh.unfold(self._drag(source)), step.fluxes, equation.spreads
        )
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
        self._inverse = np.linalg.inv(
            (self._shape @ products.swapaxes(1, 2)).reshape(*f.shape[:2], 3, 3)
        )

    def __call__(self, reduced: Array) -> Array:
        return self._shape * (np.einsum("yvi,yvij->yvj", reduced, self._inverse) @ self._modes)


def _escape(mesh: Mesh) -> Array:
    return _FLIGHTS * np.abs(mesh.vy.nodes) / np.ptp(mesh.y.edges)


def _lateral_step(mesh: Mesh, linear: SurrogateNewton) -> LateralStep:
    """Over the time until a collision or the escape."""
    own = slice(mesh.distinct)
    rates = (linear.loss[own] + _escape(mesh)).reshape(mesh.distinct, -1, mesh.vy.order).min(axis=2)
    return LateralStep(mesh, linear.profiles.first(mesh.distinct), linear.drag[own, None] / rates)
