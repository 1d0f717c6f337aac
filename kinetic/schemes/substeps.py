"""The stiff but cheap linear part of the equation, which a time step follows in short substeps."""

import numpy as np

from kinetic.equation import Equation, Evaluation
from kinetic.schemes.multirate import ORDER, REAL_STABILITY
from kinetic.velocity.advection import Motion
from kinetic.velocity.frozen_flow import FrozenFlow
from kinetic.velocity.grid import Array

# Each fitted number, what it protects, and in brackets the validation group that would notice.
_STABILITY = 2.8
"""A substep times a bound on the flow's rates: from about 3 the substeps blow up [transients]."""
_ACCURACY = 12
"""Substeps have no error estimate, so (substep·rate)⁴ stays below so many tolerances [orders]."""
_MOMENT_RATE = 2
"""That rate, over the sum of shear, drag and diffusion: high moments change faster [error_bars]."""
_BULK_LOSS = 1.7
"""Loss up to this multiple of the slowest counts as the bulk's [monte_carlo]."""
_SHARE = 0.8
"""Of the loss, the share that the gain does not cancel and that substeps may take [elastic]."""
_USUAL = 1.5
"""In collision times. It tells when an implicit step is worth its cost [random_study]."""
_MOST = 40
"""Substeps to a step. Beyond, an implicit step is cheaper, as under strong friction [transients]."""
_EMPTY, _NEVER_EMPTY = 30, 1e-3
"""A plane of V_y may lag if its share of ⟨V⁶⟩ is below so many tolerances, and this [orders]."""
_FAST_SHEAR = 5
"""Unless shear crosses this many cells in a collision time, lagging spares nothing [error_bars]."""


class LinearPart:
    """The motion in velocity space and most of the loss term, with the coefficients of one state.

    Shear is fastest at large |V_y|, where a wide box holds next to nothing. So the inner stages of a
    step, which need not be exact, slow time down there and take longer substeps.
    """

    def __init__(self, equation: Equation, now: Evaluation, rows: Array, tolerance: float) -> None:
        self._equation, self._shape = equation, rows.shape
        grid, loss = equation.grid, equation.loss(now.state)
        speeds = np.abs(grid.nodes[: equation.storage.shape[1]])
        fast = now.state.shear_rate * speeds[0] / grid.spacing > _FAST_SHEAR * loss.min()
        height = self._occupied(rows, speeds, tolerance) if fast else speeds[0]
        self._paces = np.ones_like(speeds), height / np.maximum(speeds, height)

        bulk = np.minimum(loss, _BULK_LOSS * loss.min(tuple(range(1, loss.ndim)), keepdims=True))
        taken = _SHARE * (loss - bulk)
        radii = [
            max(equation.advection.spectral_radius(motion, top) for motion in now.motions)
            for top in (speeds[0], height)
        ]
        longest = _STABILITY / np.maximum(radii + taken.max(), 1e-300)
        accurate = (_ACCURACY * tolerance) ** (1 / ORDER)
        rate = max(abs(m.shear) + abs(m.drag) + abs(m.diffusion) for m in now.motions)
        self.substeps = np.minimum(longest, accurate / max(_MOMENT_RATE * rate, 1e-300))
        """The longest for the result, and for the inner stages."""
        # A single gas only: the gain of a heavy species returns nearly all that it loses.
        if len(rows) == 1:
            affordable = accurate / self.substeps[0]
            taken += bulk * min(_SHARE, affordable / max(bulk.max(), 1e-300))
        # What is left of the loss is harmless, as far as the substeps damp it three times as fast.
        left = np.maximum(loss - taken - taken / 3, bulk / 3)
        self.stable = min(REAL_STABILITY / max(left.max(), 1e-300), _MOST * longest[0])
        """The longest step."""
        self.usual = min(self.stable, _USUAL / max(bulk.max(), 1e-300))
        """The step that accuracy allows in a state that drifts slowly."""
        still = max(
            equation.advection.spectral_radius(Motion(diffusion=m.diffusion)) for m in now.motions
        )
        self.diffusive = self.stable == _MOST * longest[0] and still > radii[0] / 2
        """Whether it is diffusion that limits the step."""
        self._flows = [
            FrozenFlow(equation.advection, *part) for part in zip(now.motions, taken, strict=True)
        ]

    def __call__(self, y: Array, out: Array, inner: bool = False) -> None:
        """Write the rate of change of the stored values, with which `y` and `out` begin."""
        storage, size = self._equation.storage, self._shape[1]
        if self._equation.symmetry.isotropic:
            values = storage.spread(self._rows(y))
            change = np.empty_like(values)
            for flow, f, rate in zip(self._flows, values, change, strict=True):
                flow(f.ravel(), rate.ravel(), self._paces[0])
            self._rows(out)[:] = storage.gather(change)
            return
        for k, flow in enumerate(self._flows):
            flow(y[k * size : (k + 1) * size], out[k * size : (k + 1) * size], self._paces[inner])

    def slow_down(self, rate: Array) -> None:
        """Give a flat rate of change the pace of the inner stages, in place."""
        if (pace := self._paces[1]).min() < 1:
            planes = self._rows(rate).reshape(-1, *self._equation.storage.shape[1:])
            planes *= pace.reshape(-1, *[1] * (planes.ndim - 2))

    def conserve(self, change: Array) -> None:
        """Take the mass, momentum and energy out of a flat change, in place."""
        self._equation.conservation.project(self._rows(change))

    def _rows(self, y: Array) -> Array:
        return y[: self._shape[0] * self._shape[1]].reshape(self._shape)

    def _occupied(self, rows: Array, speeds: Array, tolerance: float) -> float:
        """The |V_y| of the first plane from which on f is negligible."""
        storage = self._equation.storage
        weights = storage.spread(np.abs(rows) * storage.volumes * self._equation.tail_weight)
        planes = weights.sum(axis=(0, 1)).reshape(len(speeds), -1).sum(axis=1)
        full = speeds[planes > min(_EMPTY * tolerance, _NEVER_EMPTY)].max(initial=0.0)
        return float(speeds[speeds > full].min(initial=speeds[0]))
