"""The step that nearly cancels a residual of the true equation: the surrogate's, spread over all lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.bulk import NearEquilibrium, about, low_moments
from kinetic.walls.drag import LateralStep
from kinetic.walls.equation import Equation, Evaluation, System
from kinetic.walls.mesh import Mesh
from kinetic.walls.newton import Block, Newton, Step
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.surrogate import Colliding, Relaxing, Surrogate

_FLIGHTS = 6.0
"""A typical error in f varies over the width divided by this, and flies apart as fast."""
_MAXWELLIAN_SHARE = 1e-3
"""So much of a Maxwellian joins the shape of f, so that even an empty v_y has one."""


class Preconditioner:
    """Newton's step of the surrogate for the reduced residual, with the sweep that it implies on each line.

    That step says how the gain and the walls' emission will change. With them as sources, one sweep
    gives the change of f on every line.
    """

    def __init__(self, system: System, newton: Newton, now: Sequence[Evaluation]) -> None:
        self._newton = newton
        self._species = [
            _SpeciesTransfer(*each) for each in zip(system, newton.species, now, strict=True)
        ]

    def __call__(self, residuals: Sequence[Array], missing: Sequence[float] = ()) -> list[Array]:
        """The steps that cancel residuals, and add the `missing` share of each species' mass."""
        sources = [one.restricted(own) for one, own in zip(self._species, residuals, strict=True)]
        steps = self._newton([source.reduced for source in sources], missing)
        return [one.prolonged(sources[s], steps[s]) for s, one in enumerate(self._species)]


class _Source(NamedTuple):
    """A residual as the surrogate takes it."""

    on_lines: Array
    handed: Array
    """The reduced part that fast particles hand to the bulk."""
    reduced: Array
    """The reduced form of both, at all y."""


class _SpeciesTransfer:
    """The restriction of one species from its lines to the reduced form, and the prolongation back."""

    def __init__(self, equation: Equation, block: Block, now: Evaluation) -> None:
        mesh = equation.mesh
        _, velocity, temperature = now.at.profiles
        self._equation, self._sweep, self._velocity = equation, block.sweep, velocity
        elongation = block.relaxing.elongation[: mesh.distinct]
        self._near_equilibrium = NearEquilibrium(
            mesh.vy, mesh.dim, velocity, temperature, elongation * temperature
        )
        lateral = temperature * (1 - elongation / (mesh.dim - 1))
        self._like_maxwellian = mesh.lines.expansions(velocity, lateral)
        self._like_f = _ProlongationInShapeOfF(mesh, now.at.f, velocity, lateral)
        escape = _escape(mesh)[:, None]
        self._scale = (escape + block.loss[: mesh.distinct, :, None]) / (escape + now.loss)
        """The lifetime of a particle in the gas, over that in the surrogate."""
        self._drag = _lateral_step(mesh, block)

    def restricted(self, residual: Array) -> _Source:
        """Fast particles collide sooner than the surrogate's, and hand what they carry to the bulk."""
        mesh = self._equation.mesh
        on_lines = residual * self._scale
        reduced = mesh.lines.reduced(on_lines)
        moments = low_moments(mesh.vy, mesh.lines.reduced(residual) - reduced)
        handed = self._near_equilibrium.maxwellian_change(about(self._velocity, moments))
        return _Source(on_lines, handed, mesh.unfold_reduced(reduced + handed))

    def prolonged(self, source: _Source, step: Step) -> Array:
        """The change of f on all lines. This overwrites the source."""
        mesh, total = self._equation.mesh, source.on_lines
        count = len(source.on_lines)
        total += (source.handed + step.gain[:count]) @ self._like_maxwellian
        total += self._like_f(step.sinks[:count])
        emitted = self._equation.streaming.emitted(step.fluxes, mesh.lines)
        change = self._sweep(mesh.unfold(self._drag(total)), emitted)[:count]
        if self._drag:  # The motions along the axes were solved in turn, which is not exact.
            change += self._like_f(step.change[:count] - mesh.lines.reduced(change))
        return change


def first_f(system: System, surrogate: Surrogate, newton: Newton, state: GasState) -> list[Array]:
    """The f on all lines whose reduced form is this state, by a sweep of the surrogate's gain."""
    colliding = surrogate.colliding(state)
    relaxing = surrogate.relaxing([one.moments for one in colliding])
    species = zip(system, newton.species, state, colliding, relaxing, strict=True)
    return [_first_f(*each) for each in species]


def _first_f(
    equation: Equation, block: Block, state: ReducedState, colliding: Colliding, relaxing: Relaxing
) -> Array:
    mesh, streaming = equation.mesh, equation.streaming
    own = slice(equation.mesh.distinct)
    lines = mesh.lines
    profiles = relaxing.profiles.at(own)
    frequency_ratio = colliding.frequency_ratio[..., None]
    # The sweep loses all of f at the raised rate, so the source gives back what is too much.
    target = relaxing.gain(mesh.vy) / relaxing.loss[:, None, None]
    target += frequency_ratio * state.reduced - colliding.reduced
    gain = block.loss[..., None] / frequency_ratio * target
    source = gain[own] @ lines.expansions(profiles.velocity, relaxing.lateral[own])
    emitted = streaming.emitted(streaming.arrivals(state.reduced)[:, 0], lines)
    f = block.sweep(mesh.unfold(_lateral_step(mesh, block)(source)), emitted)[own]
    return f + _ProlongationInShapeOfF(mesh, f, profiles.velocity, relaxing.lateral[own])(
        state.reduced[own] - lines.reduced(f)
    )


class _ProlongationInShapeOfF:
    """Spreads reduced values over the lines in the shape that f has at each y and v_y.

    The hot beam of a wall, spread as the Maxwellian of a cold gas, would need huge terms that cancel.
    """

    def __init__(self, mesh: Mesh, f: Array, velocity: Array, variance: Array) -> None:
        lines = mesh.lines
        self._modes = modes = lines.modes(velocity, variance)
        maxwellian = np.exp(-modes[:, 2:] / 2)
        size = np.abs(f) + 1e-200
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


def _lateral_step(mesh: Mesh, block: Block) -> LateralStep:
    """The drag and the force along v_x and v_z, over the time until a collision or the escape."""
    own = slice(mesh.distinct)
    rates = (block.loss[own] + _escape(mesh)).reshape(mesh.distinct, -1, mesh.vy.order)
    force = block.streaming.slab.force
    return LateralStep(mesh, block.profiles.at(own), block.drag[own], force, 1 / rates.min(axis=2))
