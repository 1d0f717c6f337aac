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
"""

from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.bulk import MOMENTS, MOMENTUM, SHEAR, Profiles, low_moments, stacked_moments
from kinetic.walls.mesh import turned
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Surrogate
from kinetic.walls.sweep import Sweep

_MOMENT_ROWS, _FLUX_ROWS, _MASS_ROW = slice(-3), slice(-3, -1), -1
"""Where the moments, the two fluxes and the whole mass stand among the numbers z."""
_IMAGINARY = 1e-30
"""An imaginary step this small gives a derivative that is exact to rounding."""


class Step(NamedTuple):
    """A change of the reduced f, and the changes of the terms that it causes."""

    change: Array
    gain: Array
    sinks: Array
    """That of the loss and the drag, as far as it is due to the change of their rates."""
    fluxes: Array
    """That of the flux of particles onto each wall."""


class Newton:
    """The surrogate's equation, linearised about a reduced f.

    `damping` holds the slow modes back, as a finite step in time would.
    """

    def __init__(
        self, surrogate: Surrogate, streaming: Streaming, reduced: Array, damping: float = 0.0
    ) -> None:
        self.streaming, self.reduced, self._lines = streaming, reduced, surrogate.lines
        vy, dim = streaming.vy, surrogate.dim
        self._haste = surrogate.haste(vy, reduced)
        colliding = surrogate.colliding(vy, reduced, self._haste)
        moments = low_moments(vy, colliding)
        self.profiles = Profiles.of(moments, dim)
        """Those of the particles that collide."""
        self.loss = surrogate.loss * self.profiles.frequency[:, None] * self._haste
        self.drag = surrogate.drag * self.profiles.frequency
        self.sweep = Sweep(streaming, self.loss, self.drag)
        # A drag shrinks v_x at its rate γ, and v_⊥² at 2γ.
        extra_losses = [k * self.drag[:, None] for k in (1, 2) if surrogate.drag]
        self._lateral = [Sweep(streaming, self.loss + one, self.drag) for one in extra_losses]
        if streaming.slab.force and not surrogate.drag:
            self._lateral = [self.sweep, self.sweep]
        self._moments = list(range(MOMENTS))
        """Those that may change. In a gas at rest nothing might fix the other two."""
        if streaming.slab.at_rest:
            self._moments = [k for k in self._moments if k not in (MOMENTUM, SHEAR)]

        self._count = count = len(reduced) // 2 if streaming.slab.symmetric else len(reduced)
        nudged = moments[:count] + 1j * _IMAGINARY * np.eye(MOMENTS)[self._moments, None]
        sinks = surrogate.sinks(vy, Profiles.of(nudged, dim), reduced[:count], colliding[:count])
        self._gain_slopes = surrogate.gain(vy, nudged).imag / _IMAGINARY  # [moment, y, v_y, line]
        self._sink_slopes = sinks.imag / _IMAGINARY

        columns = [self._local_response(one) for one in self._gain_slopes + self._sink_slopes]
        columns += [self._emission_response(), self._measure(self._solve(reduced.copy()))]
        diagonal = np.append(np.full(len(self._moments) * count + 2, 1 + damping), 0.0)
        self._inverse = np.linalg.inv(np.diag(diagonal) - np.hstack(columns))

    def __call__(self, residual: Array, missing: float) -> Step:
        """The step that cancels a reduced residual, and adds the `missing` share of the mass.

        Several residuals may stand side by side along the lines, and then their steps do.
        """
        measured = self._measure(self._solve(residual.copy()))
        measured[_MASS_ROW] -= missing
        unknowns = self._inverse @ measured  # [number, f]
        moments = unknowns[_MOMENT_ROWS].reshape(len(self._moments), self._count, -1)
        fluxes, strength = unknowns[_FLUX_ROWS], unknowns[_MASS_ROW]
        gain, sinks = (
            self._sources(moments, one) for one in (self._gain_slopes, self._sink_slopes)
        )
        sinks += (strength[:, None] * self.reduced[:, :, None]).reshape(sinks.shape)
        emitted = [self.streaming.emitted(one, self._lines) for one in fluxes.T]
        change = self._solve(residual + gain + sinks, np.concatenate(emitted, axis=-1))
        return Step(change, gain, sinks, fluxes[:, 0])

    def changes(self, residuals: list[Array]) -> list[Array]:
        """The change that cancels each of several residuals."""
        return np.split(
            self(np.concatenate(residuals, axis=-1), 0.0).change, len(residuals), axis=-1
        )

    def _sources(self, moments: Array, slopes: Array) -> Array:
        """The sources of the changes moments[moment, y, f], side by side."""
        number, count, speeds, _ = slopes.shape
        found = moments.transpose(1, 2, 0) @ slopes.swapaxes(0, 1).reshape(count, number, -1)
        found = found.reshape(count, -1, speeds, 3).swapaxes(1, 2)  # [y, v_y, f, line]
        return self._with_image(found.reshape(count, speeds, -1))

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

    def _local_response(self, slope: Array) -> Array:
        """The columns of C·Sweep·B for one moment: its source `slope`, at one y at a time."""
        nodes = np.arange(len(slope))
        sources = np.zeros((*slope.shape[:2], len(nodes), 3))  # [y, v_y, y of the source, line]
        sources[nodes, :, nodes] = slope
        return self._measure(self._solve(self._with_image(sources.reshape(*slope.shape[:2], -1))))

    def _emission_response(self) -> Array:
        """The columns of C·Sweep·B for a unit flux onto each wall."""
        emitted = [self.streaming.emitted(unit, self._lines) for unit in np.eye(2)]
        nothing = np.zeros((*self.reduced.shape[:2], 6))
        return self._measure(self._solve(nothing, np.concatenate(emitted, axis=-1)))

    def _measure(self, columns: Array) -> Array:
        """C, and below it the share of the mass, of reduced f's that stand side by side: [number, f]."""
        vy, own = self.streaming.vy, slice(self._count)
        moments = stacked_moments(vy, columns[own], self._haste[own, None])  # [y, f, moment]
        moments = moments.transpose(2, 0, 1)[self._moments].reshape(-1, moments.shape[1])
        arrivals = self.streaming.arrivals(columns)[:, ::3]
        return np.vstack([moments, arrivals, self.streaming.content(columns)[::3]])
