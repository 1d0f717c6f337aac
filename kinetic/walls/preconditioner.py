"""The step that nearly cancels a residual of the true equation: the surrogate's, spread over all lines."""

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.bulk import NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.drag import LateralStep
from kinetic.walls.equation import Equation, Evaluation
from kinetic.walls.mesh import Mesh
from kinetic.walls.newton import Newton
from kinetic.walls.surrogate import Surrogate

_FLIGHTS = 6.0
"""A typical error in f varies over the width divided by this, and flies apart as fast."""
_MAXWELLIAN_SHARE = 1e-3
"""So much of a Maxwellian joins the shape of f, so that even an empty v_y has one."""


class Preconditioner:
    """Newton's step of the surrogate for the reduced residual, with the sweep that it implies on each line.

    That step says how the gain and the walls' emission will change. With them as sources, one sweep
    gives the change of f on every line.
    """

    def __init__(self, equation: Equation, newton: Newton, now: Evaluation) -> None:
        mesh, (_, velocity, temperature) = equation.mesh, now.at.profiles
        self._equation, self.newton, self._velocity = equation, newton, velocity
        self._near_equilibrium = NearEquilibrium(mesh.vy, mesh.dim, velocity, temperature)
        self._like_maxwellian = mesh.lines.expansions(velocity, temperature)
        self._like_f = _LikeF(mesh, now.at.f, now.at.profiles)
        escape = _escape(mesh)[:, None]
        self._scale = (escape + newton.loss[: mesh.distinct, :, None]) / (escape + now.loss)
        """The lifetime of a particle in the gas, over that in the surrogate."""
        self._drag = _lateral_step(mesh, newton)

    def __call__(self, residual: Array, missing: float) -> Array:
        """The step that cancels a residual, and adds the `missing` share of the mass."""
        equation, mesh, count = self._equation, self._equation.mesh, len(residual)
        lines = mesh.lines
        # Fast particles collide sooner than the surrogate's, and hand what they carry to the bulk.
        source = residual * self._scale
        reduced = lines.reduced(source)
        handed = low_moments(mesh.vy, lines.reduced(residual) - reduced)
        restored = self._near_equilibrium.maxwellian_change(about(self._velocity, handed))

        step = self.newton(mesh.unfold_reduced(reduced + restored), missing)
        source += (restored + step.gain[:count]) @ self._like_maxwellian
        source += self._like_f(step.sinks[:count])
        emitted = equation.streaming.emitted(step.fluxes, lines)
        change = self.newton.sweep(mesh.unfold(self._drag(source)), emitted)[:count]
        if self._drag:  # The motions along the axes were solved in turn, which is not exact.
            change += self._like_f(step.change[:count] - lines.reduced(change))
        return change


def first_f(equation: Equation, surrogate: Surrogate, newton: Newton, whole: Array) -> Array:
    """The f on all lines whose reduced form is `whole`, by a sweep of the surrogate's gain."""
    mesh, streaming, count = equation.mesh, equation.streaming, equation.mesh.distinct
    vy, lines, reduced = mesh.vy, mesh.lines, whole[:count]

    haste = surrogate.haste(vy, reduced)
    colliding = surrogate.colliding(vy, reduced, haste)
    moments = low_moments(vy, colliding)
    profiles = Profiles.of(moments, mesh.dim)
    # The sweep loses all of f at the hastened rate, so the source gives back what is too much.
    target = surrogate.gain(vy, moments) / (surrogate.loss * profiles.frequency)[:, None, None]
    target += haste[..., None] * reduced - colliding
    gain = (newton.loss[:count] / haste)[..., None] * target
    source = gain @ lines.expansions(profiles.velocity, profiles.temperature)
    emitted = streaming.emitted(streaming.arrivals(whole)[:, 0], lines)
    f = newton.sweep(mesh.unfold(_lateral_step(mesh, newton)(source)), emitted)[:count]
    return f + _LikeF(mesh, f, profiles)(reduced - lines.reduced(f))


class _LikeF:
    """Spreads reduced values over the lines in the shape that f has at each y and v_y.

    The hot beam of a wall, spread as the Maxwellian of a cold gas, would need huge terms that cancel.
    """

    def __init__(self, mesh: Mesh, f: Array, profiles: Profiles) -> None:
        lines = mesh.lines
        self._modes = modes = lines.modes(profiles.velocity, profiles.temperature)
        maxwellian, size = np.exp(-modes[:, 2:] / 2), np.abs(f) + 1e-200
        self._shape = size / size.max(axis=2, keepdims=True) + _MAXWELLIAN_SHARE * maxwellian
        products = modes[:, :, None] * lines.powers * lines.areas  # [y, mode, reduced line, line]
        gram = self._shape @ products.reshape(len(f), 9, -1).swapaxes(1, 2)
        self._inverse = np.linalg.inv(gram.reshape(*f.shape[:2], 3, 3) + lines.idle)

    def __call__(self, reduced: Array) -> Array:
        amounts = np.einsum("yvr,yvrm->yvm", reduced, self._inverse)
        return self._shape * (amounts @ self._modes)


def _escape(mesh: Mesh) -> Array:
    """The rate at which flight disperses an error in f, at each v_y."""
    return _FLIGHTS * np.abs(mesh.vy.nodes) / np.ptp(mesh.y.edges)


def _lateral_step(mesh: Mesh, newton: Newton) -> LateralStep:
    """The drag and the force along v_x and v_z, over the time until a collision or the escape."""
    own = slice(mesh.distinct)
    rates = (newton.loss[own] + _escape(mesh)).reshape(mesh.distinct, -1, mesh.vy.order)
    force = newton.streaming.slab.force
    return LateralStep(
        mesh, newton.profiles.at(own), newton.drag[own], force, 1 / rates.min(axis=2)
    )
