"""The part of a `Motion` that acts along V_x, with a loss: each line then evolves by itself.

Shear is stiff only in the planes of large |V_y|, so each plane takes as few substeps as it can.
"""

import math

import numpy as np

from kinetic.compiled import kernel
from kinetic.velocity.advection import Advection, Motion
from kinetic.velocity.frozen_flow import bands
from kinetic.velocity.grid import Array


class LineFlow:
    """For one distribution, on the grid or on the `Sector` that `loss` spans."""

    def __init__(self, advection: Advection, motion: Motion, loss: Array) -> None:
        reach, (points, height) = advection.reach, loss.shape[:2]
        self._shape, self._taps = (
            (points, height, math.prod(loss.shape[2:])),
            (0,) * (2 * reach + 1),
        )
        speeds = advection.grid.nodes[:height, None, None]
        below, above = (bands(advection.uniform(a), reach).T for a in (motion.shear, -motion.shear))
        self._bands = np.ascontiguousarray(
            np.abs(speeds) * np.where(speeds < 0, below, above)
            + bands(advection.matrix(motion, 0), reach).T
        )
        self._loss = np.ascontiguousarray(loss.reshape(self._shape).transpose(1, 2, 0))
        self._work = np.zeros((6, self._shape[2], points + 2 * reach))

    def __call__(self, powers: Array, span: float, counts: Array, out: Array) -> None:
        """Write v(span) for v' = L v + Σ_k powers[k] (t/span)^k, with k ≤ 2 and v(0) = 0.

        Each plane of V_y takes its own count of substeps.
        """
        _follow(powers, span, counts, self._taps, self._bands, self._loss, self._work, out)


@kernel
def _follow(
    powers: Array,
    span: float,
    counts: Array,
    taps: tuple[int, ...],
    weights: Array,
    loss: Array,
    work: Array,
    out: Array,
) -> None:
    """The Taylor series of `multirate.forced`. `work` holds three powers, v, and two of its levels."""
    u = np.uint64
    height, depth, points = loss.shape
    reach = len(taps) // 2
    for j in range(height):
        for i in range(points):
            for k in range(depth):
                at = u((i * height + j) * depth + k)
                for n in range(3):
                    work[n, u(k), u(reach + i)] = powers[n, at]
                work[3, u(k), u(reach + i)] = 0.0
        count = counts[j]
        for substep in range(count):
            start = substep / count
            linear, square = start, start * start
            for level in range(4):
                share = 1 / (count * (4 - level))
                length = share * span
                source = work[3 if level == 0 else 4 + (level + 1) % 2]
                target = work[4 + level % 2]
                for k in range(depth):
                    line, result, decay = source[k], target[k], loss[j, k]
                    for i in range(points):
                        at = u(reach) + u(i)
                        total = work[0, k, at] + linear * work[1, k, at] + square * work[2, k, at]
                        total -= decay[i] * line[at]
                        for n in range(len(taps)):
                            total += weights[j, n, i] * line[u(n) + u(i)]
                        result[at] = work[3, k, at] + length * total
                linear, square = start + share, start * start + 2 * share * linear
            for k in range(depth):
                for i in range(points + 2 * reach):
                    work[3, k, i] = work[5, k, i]
        for i in range(points):
            for k in range(depth):
                out[u((i * height + j) * depth + k)] = work[3, u(k), u(reach + i)]
