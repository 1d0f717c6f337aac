"""Newton's step for the surrogate.

Its term depends on eight moments at each y, and the walls' emission on two fluxes. One sweep for
each of these leaves a small dense system. Solving that removes the slow hydrodynamic modes of a wide
channel: a synthetic acceleration (Su et al., J. Comput. Phys. 407, 109245) on the kinetic mesh itself.
"""

from typing import NamedTuple

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.walls.bulk import MOMENTS, Profiles, low_moments, stacked_moments
from kinetic.walls.mesh import turned
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Surrogate
from kinetic.walls.sweep import Sweep

_IMAGINARY = 1e-30


class Step(NamedTuple):
    """The change of the reduced f, and what it does to the gain, the other terms and the arrivals."""

    change: Array
    gain: Array
    rest: Array
    fluxes: Array


class Linearised:
    def __init__(self, surrogate: Surrogate, streaming: Streaming, reduced: Array) -> None:
        self._streaming, self.reduced, vy = streaming, reduced, streaming.vy
        self._weights, colliding = surrogate.colliding(vy, reduced)
        moments = low_moments(vy, colliding)
        self.profiles = Profiles.of(moments, surrogate.dim)
        self.loss = surrogate.loss * self.profiles.frequency[:, None] * self._weights
        self.drag = surrogate.drag * self.profiles.frequency
        self.sweep = Sweep(streaming, self.loss, self.drag)
        losses = [self.loss + k * self.drag[:, None] for k in (1, 2) if surrogate.drag]
        self._lateral = [Sweep(streaming, loss, self.drag) for loss in losses]
        self._spreads = surrogate.spreads(streaming)

        self._count = count = len(reduced) // 2 if streaming.flow.symmetric else len(reduced)
        nudged = moments[:count] + 1j * _IMAGINARY * np.eye(MOMENTS)[:, None]
        rest = surrogate.rest(
            vy, Profiles.of(nudged, surrogate.dim), reduced[:count], colliding[:count]
        )
        self._slopes = np.array([surrogate.gain(vy, nudged).imag, rest.imag]) / _IMAGINARY
        columns = [self._local_response(slope) for slope in self._slopes.sum(axis=0)]
        # The equations conserve mass, so one is redundant. A source in the shape of f, whose
        # strength comes out as 0, makes room for the condition on the mean density.
        emissions = [
            streaming.emit(np.zeros_like(reduced), unit, self._spreads) for unit in np.eye(2)
        ]
        columns.append(self._observe(self._solve(np.concatenate([*emissions, reduced], axis=-1))))
        unknown = np.append(np.ones(MOMENTS * count + 2), 0.0)
        self._inverse = np.linalg.inv(np.diag(unknown) - np.hstack(columns))

    def __call__(self, residual: Array, missing: float) -> Step:
        """The step that cancels a reduced residual, and adds the `missing` mean density."""
        seen = self._observe(self._solve(residual.copy()))[:, 0]
        seen[-1] -= missing
        amounts = self._inverse @ seen
        moments, fluxes = amounts[:-3].reshape(MOMENTS, -1), amounts[-3:-1]
        gain, rest = map(self._whole, np.einsum("ky,skyvl->syvl", moments, self._slopes))
        rest += amounts[-1] * self.reduced
        source = self._streaming.emit(residual + gain + rest, fluxes, self._spreads)
        return Step(self._solve(source), gain, rest, fluxes)

    def _whole(self, sources: Array) -> Array:
        """Between like walls, a source in the lower half acts together with its image."""
        like = self._streaming.flow.symmetric
        return np.concatenate([sources, turned(sources)]) if like else sources

    def _solve(self, sources: Array) -> Array:
        """Sweep reduced sources that stand side by side. Drag leads each line into the next."""
        if not self._lateral:
            return self.sweep(sources)
        pull = (self.drag * self.profiles.velocity)[:, None, None]
        sources[..., ::3] = line = self.sweep(sources[..., ::3].copy())
        for k, sweep in enumerate(self._lateral, 1):
            sources[..., k::3] = line = sweep(sources[..., k::3] + k * pull * line)
        return sources

    def _local_response(self, slope: Array) -> Array:
        """What is observed of this source, when it acts at one y at a time."""
        nodes = np.arange(len(slope))
        sources = np.zeros((*slope.shape[:2], len(nodes), 3))
        sources[nodes, :, nodes] = slope
        return self._observe(self._solve(self._whole(sources).reshape(*self.reduced.shape[:2], -1)))

    def _observe(self, columns: Array) -> Array:
        """The moments, the fluxes onto the walls and the mean density of reduced f's side by side."""
        y, vy = self._streaming.y, self._streaming.vy
        moments = stacked_moments(vy, columns[: self._count], self._weights[: self._count, None])
        mean = y.mean((vy.weights @ columns)[:, ::3])
        arrivals = self._streaming.arrivals(columns)[:, ::3]
        return np.vstack([moments.transpose(2, 0, 1).reshape(-1, len(mean)), arrivals, mean])
