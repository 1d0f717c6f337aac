"""Newton's step for the surrogate, which removes the slow hydrodynamic modes of a wide channel.

A change δf of the reduced f acts on itself in two ways. One is streaming, loss and drag, which a `Sweep`
inverts. The other passes through a few numbers z: the eight moments at each y, on which the gain depends,
and the two fluxes onto the walls, on which their emission depends. So the step for a residual r is

    δf = Sweep(r + B z),    z = C δf,

where B makes sources of those numbers and C measures them. Eliminating δf leaves the small dense system

    (1 − C·Sweep·B) z = C·Sweep r.

This is a synthetic acceleration, like that of Su et al., J. Comput. Phys. 407, 109245.

The equations conserve mass, so one of them is redundant. The condition on the whole mass takes its
place, with one more unknown: the strength of a source in the shape of f, which comes out as 0.

Each species has its own sweep, its own numbers z and its own condition on the mass. They are coupled
only through B, since the gain and the loss of one depend on the moments of all that it collides with.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.bulk import MOMENTS, MOMENTUM, SHEAR, moments_in, padded, power_sums
from kinetic.walls.lines import ReducedLines
from kinetic.walls.mesh import turned
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.surrogate import Colliding, Relaxing, Surrogate
from kinetic.walls.sweep import Sweep

_MOMENT_ROWS, _FLUX_ROWS, _MASS_ROW = slice(-3), slice(-3, -1), -1
"""Where the moments, the two fluxes and the whole mass stand among the numbers z."""
_NEGLIGIBLE = 1e-12
"""A combination of normalised sources whose square is below this counts as 0."""
_IMAGINARY = 1e-30
"""An imaginary step this small gives a derivative that is exact to rounding."""


class Step(NamedTuple):
    """A change of the reduced f of one species, and the changes of the terms that it causes."""

    change: Array
    gain: Array
    sinks: Array
    """The change of the loss and the drag, as far as it is due to the change of their rates."""
    fluxes: Array
    """The change of the flux of particles onto each wall."""


class _Slopes(NamedTuple):
    """The derivatives of a species' terms by the moments of one partner: [moment, y, v_y, line]."""

    gain: Array
    sinks: Array


class Newton:
    """The surrogate's equations, linearised about a state.

    `damping` holds the slow modes back, as a finite step in time would.
    """

    def __init__(self, surrogate: Surrogate, state: GasState, damping: float = 0.0) -> None:
        colliding = surrogate.colliding(state)
        relaxing = surrogate.relaxing([one.moments for one in colliding])
        self.streamings = state.streamings
        self.species = [Block(*each) for each in zip(state, colliding, relaxing, strict=True)]
        ends = np.cumsum([block.size for block in self.species])
        self._rows = [
            slice(end - one.size, end) for end, one in zip(ends, self.species, strict=True)
        ]

        self._slopes: list[dict[int, _Slopes]] = [{} for _ in self.species]
        for p, partner in enumerate(self.species):
            moments = [block.distinct_moments for block in self.species]
            moments[p] = moments[p] + 1j * _IMAGINARY * np.eye(MOMENTS)[partner.moments, None]
            for s, nudged in enumerate(surrogate.relaxing(moments)):
                if s == p or surrogate.loss[s, p]:  # Nothing feels a tracer.
                    self._slopes[s][p] = self.species[s].slopes(nudged, partner.count)

        matrix = np.zeros((ends[-1], ends[-1]))
        for block, rows, slopes in zip(self.species, self._rows, self._slopes, strict=True):
            responses = block.local_responses([one.gain + one.sinks for one in slopes.values()])
            for p, response in zip(slopes, responses, strict=True):
                columns = padded(response, self.species[p].count, 0.0, axis=2)
                matrix[rows, self._rows[p]][:, _MOMENT_ROWS] = -columns.reshape(block.size, -1)
            own = matrix[rows, rows]
            own[:, _FLUX_ROWS] = -block.emission_response()
            own[:, [_MASS_ROW]] = -block.mass_response()
            own += np.diag(np.append(np.full(block.size - 1, 1 + damping), 0.0))
        self._inverse = np.linalg.inv(matrix)

    def __call__(self, residuals: Sequence[Array], missing: Sequence[float] = ()) -> list[Step]:
        """The steps that cancel reduced residuals, and add the `missing` share of each species' mass.

        Several residuals of a species may stand side by side along the lines, and then their steps do.
        """
        pairs = zip(self.species, residuals, strict=True)
        measured = np.vstack([block.response(residual.copy()) for block, residual in pairs])
        for rows, share in zip(self._rows, missing, strict=False):
            measured[rows][_MASS_ROW] -= share
        unknowns = self._inverse @ measured  # [number, f]
        moments = [
            unknowns[rows][_MOMENT_ROWS].reshape(len(block.moments), block.count, -1)
            for block, rows in zip(self.species, self._rows, strict=True)
        ]
        steps = []
        for s, block in enumerate(self.species):
            gain, sinks = np.zeros((2, *residuals[s].shape))
            for p, slopes in self._slopes[s].items():
                gain += block.sources(moments[p], slopes.gain)
                sinks += block.sources(moments[p], slopes.sinks)
            steps.append(block.step(residuals[s], gain, sinks, unknowns[self._rows[s]]))
        return steps

    def change(self, residuals: Sequence[Array], missing: Sequence[float] = ()) -> list[Array]:
        """The change of each species' reduced f in those steps."""
        return [step.change for step in self(residuals, missing)]

    def changes(self, several: Sequence[Sequence[Array]]) -> list[Sequence[Array]]:
        """The `change` for each of several sets of residuals."""
        side_by_side = [np.concatenate(own, axis=-1) for own in zip(*several, strict=True)]
        apart = [np.split(one, len(several), axis=-1) for one in self.change(side_by_side)]
        return list(zip(*apart, strict=True))


class Block:
    """What belongs to one species in Newton's step: its sweep, and its parts of B and C."""

    def __init__(self, state: ReducedState, colliding: Colliding, relaxing: Relaxing) -> None:
        self.streaming = streaming = state.streaming
        self._reduced, self._colliding = state.reduced, colliding
        self._lines = ReducedLines(state.dim)
        self.profiles = relaxing.profiles
        """The profiles of the particles that collide."""
        self.relaxing = relaxing
        self.loss = relaxing.loss[:, None] * colliding.frequency_ratio
        self.drag = relaxing.drag
        self.sweep = Sweep(streaming, self.loss, self.drag)
        self._lateral: list[Sweep] = []
        if self.drag.any():  # It shrinks v_x at its rate γ, and v_⊥² at 2γ.
            losses = [self.loss + k * self.drag[:, None] for k in (1, 2)]
            self._lateral = [Sweep(streaming, loss, self.drag) for loss in losses]
        elif streaming.slab.force:
            self._lateral = [self.sweep, self.sweep]
        self.moments = list(range(MOMENTS))
        """The moments that may change. In a gas at rest, nothing would fix its momentum and shear
        stress."""
        if streaming.slab.at_rest:
            self.moments = [k for k in self.moments if k not in (MOMENTUM, SHEAR)]
        self.count = len(streaming.y) // 2 if streaming.slab.symmetric else len(streaming.y)
        """The nodes in y that are not the image of another."""
        self.distinct_moments = colliding.moments[: self.count]
        self.size = len(self.moments) * self.count + 3
        """How many numbers z it has."""
        self._floor_response = (
            None if self.sweep.floor_response is None else self._sums(self.sweep.floor_response)
        )

    def slopes(self, nudged: Relaxing, count: int) -> _Slopes:
        """The derivatives in collisions that have an imaginary nudge, at no more than `count` nodes."""
        vy = self.streaming.vy
        own = slice(self.count)
        gain = nudged.gain(vy)
        sinks = nudged.sinks(vy, self._reduced[own], self._colliding.reduced[own])
        return _Slopes(gain[:, :count].imag / _IMAGINARY, sinks[:, :count].imag / _IMAGINARY)

    def sources(self, moments: Array, slopes: Array) -> Array:
        """The sources of the changes moments[moment, y, f], side by side."""
        number, count, speeds, _ = slopes.shape
        changes = moments[:, :count].transpose(1, 2, 0)  # [y, f, moment]
        found = changes @ slopes.swapaxes(0, 1).reshape(count, number, -1)
        found = found.reshape(count, -1, speeds, 3).swapaxes(1, 2)  # [y, v_y, f, line]
        return self._with_image(padded(found.reshape(count, speeds, -1), self.count, 0.0))

    def step(self, residual: Array, gain: Array, sinks: Array, unknowns: Array) -> Step:
        """The step for a residual, with the sources and the numbers z that it causes."""
        fluxes, strength = unknowns[_FLUX_ROWS], unknowns[_MASS_ROW]
        sinks += (strength[:, None] * self._reduced[:, :, None]).reshape(sinks.shape)
        emitted = [self.streaming.emitted(one, self._lines) for one in fluxes.T]
        change = self._solve(residual + gain + sinks, np.concatenate(emitted, axis=-1))
        return Step(change, gain, sinks, fluxes[:, 0])

    def response(self, sources: Array) -> Array:
        """C·Sweep of sources that stand side by side along the lines. They are overwritten."""
        if self._lateral or self._floor_response is None:
            return self._measure(self._solve(sources))
        # It is cheaper to add the floor's response to the sums than to f.
        arriving = self.sweep.round_trip(sources)
        return self._numbers(self._sums(sources) + self._floor_response @ arriving)

    def local_responses(self, slopes: Sequence[Array]) -> list[Array]:
        """The columns of C·Sweep·B for the `slopes` of each partner, indexed [number, moment, y].

        At one y, the sources of all partners lie in a space of few dimensions. Only a basis is swept.
        """
        if len(slopes) == 1:
            return [np.stack([self._local_response(one) for one in slopes[0]], axis=1)]
        sources = np.concatenate([padded(one, self.count, 0.0, axis=1) for one in slopes])
        basis, amounts = self._basis(sources)
        responses = np.stack([self._local_response(one) for one in basis], axis=-1)
        found = (responses.swapaxes(0, 1) @ amounts).transpose(1, 2, 0)  # [number, source, y]
        parts = np.split(found, len(slopes), axis=1)
        return [part[..., : own.shape[1]] for part, own in zip(parts, slopes, strict=True)]

    def _basis(self, sources: Array) -> tuple[Array, Array]:
        """Sources [k, y, v_y, line], and the amounts [y, k, source] of them that make up the given ones."""
        vy = self.streaming.vy
        speed = np.sqrt(self.profiles.temperature[: self.count, None, None])
        units = np.hypot(speed, self.profiles.velocity[: self.count, None, None]) ** np.arange(3)
        weights = np.sqrt(vy.weights)[:, None] / units
        rows = (sources * weights).reshape(len(sources), self.count, -1).swapaxes(0, 1)
        norms = np.linalg.norm(rows, axis=2, keepdims=True) + np.finfo(float).tiny
        rows /= norms
        squares, vectors = np.linalg.eigh(np.nan_to_num(rows @ rows.swapaxes(1, 2)))
        vectors = vectors[..., squares.max(axis=0) > _NEGLIGIBLE].swapaxes(1, 2)  # [y, k, source]
        basis = (vectors @ rows).swapaxes(0, 1).reshape(-1, *sources.shape[1:]) / weights
        return basis, vectors * norms.swapaxes(1, 2)

    def _local_response(self, slope: Array) -> Array:
        """The columns of C·Sweep·B for the source `slope`, at one y at a time."""
        nodes = np.arange(len(slope))
        speeds = slope.shape[1]
        sources = np.zeros((self.count, speeds, len(nodes), 3))  # [y, v_y, y of the source, line]
        sources[nodes, :, nodes] = slope
        return self.response(self._with_image(sources.reshape(self.count, speeds, -1)))

    def emission_response(self) -> Array:
        """The columns of C·Sweep·B for a unit flux onto each wall."""
        emitted = [self.streaming.emitted(unit, self._lines) for unit in np.eye(2)]
        nothing = np.zeros((*self._reduced.shape[:2], 6))
        return self._measure(self._solve(nothing, np.concatenate(emitted, axis=-1)))

    def mass_response(self) -> Array:
        """The column for a source in the shape of f."""
        return self.response(self._reduced.copy())

    def _with_image(self, sources: Array) -> Array:
        """Between like walls, a source in the lower half acts together with its image."""
        if self.streaming.slab.symmetric:
            return np.concatenate([sources, turned(sources)])
        return sources

    def _solve(self, sources: Array, emitted: Array | None = None) -> Array:
        """Sweep reduced sources that stand side by side along the lines. They are overwritten."""
        if not self._lateral:
            return self.sweep(sources, emitted)
        # The drag pulls v_x towards u and the force pushes it, so each line feeds the next.
        pull = (self.drag * self.profiles.velocity + self.streaming.slab.force)[:, None, None]
        line: Array | float = 0.0
        for k, sweep in enumerate([self.sweep, *self._lateral]):
            entering = None if emitted is None else emitted[..., k::3]
            line = sweep(sources[..., k::3] + k * pull * line, entering)
            sources[..., k::3] = line
        return sources

    def _measure(self, columns: Array) -> Array:
        """C, and below it the share of the mass, of reduced f's that stand side by side: [number, f]."""
        return self._numbers(self._sums(columns))

    def _sums(self, columns: Array) -> Array:
        """For each line, its sums over v_y at each y, its fluxes onto the walls and its content."""
        own = slice(self.count)
        table = power_sums(
            self.streaming.vy, columns[own], self._colliding.frequency_ratio[own, None]
        )
        table = table.reshape(-1, columns.shape[2])
        return np.vstack([table, self.streaming.arrivals(columns), self.streaming.content(columns)])

    def _numbers(self, sums: Array) -> Array:
        """The numbers z, which are picked out of the `_sums`."""
        table = sums[_MOMENT_ROWS].reshape(self.count, -1, sums.shape[1])
        moments = moments_in(table).transpose(2, 0, 1)[self.moments]  # [moment, y, f]
        return np.vstack([moments.reshape(-1, moments.shape[2]), sums[_MOMENT_ROWS.stop :, ::3]])
