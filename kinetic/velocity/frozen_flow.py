"""The motion in velocity space with fixed coefficients, compiled for the many substeps of a time step.

It is the operator of `Advection`, but sums over the bands of its matrices alone.
"""

import math

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.velocity.advection import Advection, Motion


class FrozenFlow:
    """motion(f) − loss·f for one distribution, on the grid or on the `Sector` that `loss` spans."""

    def __init__(
        self, advection: Advection, motion: Motion, loss: Array, along_x: bool = False
    ) -> None:
        """`along_x` leaves out the motion along V_y and V_z."""
        grid, reach = advection.grid, advection.reach
        points = grid.points
        height = loss.shape[1]
        depth = math.prod(loss.shape[2:])
        matrices = [advection.matrix(motion, axis) for axis in range(grid.dim)]
        shears = [advection.uniform(rate) for rate in (motion.shear, -motion.shear)]
        # The coefficients along y and z are laid out like a plane of constant V_x.
        across = np.repeat(bands(matrices[1], reach)[:height].T, depth, axis=1)
        upright = np.zeros((0, 0))
        if along_x:
            across[:] = 0
        elif grid.dim == 3:
            folded = matrices[2][:depth, :depth].copy()
            if depth < points:
                folded += matrices[2][:depth, : depth - 1 : -1]
            upright = np.tile(bands(folded, reach).T, height)
        self._arguments = (
            (0,) * (2 * reach + 1),
            np.stack([bands(matrix, reach) for matrix in (matrices[0], *shears)]),
            np.repeat(np.abs(grid.nodes[:height]), depth),
            np.ascontiguousarray(across),
            np.ascontiguousarray(upright),
            np.array(loss, dtype=float, order="C").reshape(points, -1),
            depth,
            np.zeros((points + 2 * reach, (height + 2 * reach) * depth)),
        )

    def __call__(self, f: Array, out: Array) -> None:
        """Write the rate of change of `f` to `out`. Both arrays are flat and contiguous."""
        _apply(f, out, *self._arguments)


def bands(matrix: Array, reach: int) -> Array:
    """[i, k] is matrix[i, i + k − reach], or zero beyond the edge."""
    padded = np.zeros((len(matrix), len(matrix) + 2 * reach))
    padded[:, reach:-reach] = matrix
    rows = np.arange(len(matrix))[:, None]
    return padded[rows, rows + np.arange(2 * reach + 1)]


@compiled
def _apply(
    f: Array,
    out: Array,
    taps: tuple[int, ...],
    along: Array,
    speeds: Array,
    across: Array,
    upright: Array,
    loss: Array,
    depth: int,
    padded: Array,
) -> None:
    """The length of `taps` is part of its type, and indices are unsigned: so the loops vectorise."""
    u = np.uint64
    points, plane = loss.shape
    reach, height = len(taps) // 2, plane // depth
    margin = reach * depth
    for i in range(points):
        for m in range(plane):
            padded[u(i + reach), u(margin + m)] = f[u(i * plane + m)]
        # The stencils reach across V_y = 0, into the inverted image of the sector.
        for j in range(min(reach, points - height)):
            source = (points - 1 - i) * plane + (height - 1 - j) * depth
            for k in range(depth):
                image = depth - 1 - k if depth == points else k
                padded[u(i + reach), u(margin + plane + j * depth + k)] = f[u(source + image)]
    split = points // 2 * depth
    for i in range(points):
        own, row = padded[i + reach], out[i * plane : (i + 1) * plane]
        for side in range(2):
            first, count = side * split, plane - split if side else split
            for m in range(count):
                at, still, sheared = u(first) + u(m), 0.0, 0.0
                for k in range(len(taps)):
                    value = padded[u(i + k), u(margin) + at]
                    still += along[0, u(i), k] * value
                    sheared += along[u(1 + side), u(i), k] * value
                row[at] = still + speeds[at] * sheared
        for m in range(plane):
            total = row[m] - loss[u(i), m] * own[u(margin) + u(m)]
            for k in range(len(taps)):
                total += across[k, m] * own[u(k * depth) + u(m)]
            row[m] = total
        for m in range(upright.shape[1]):
            total = row[m]
            for k in range(len(taps)):
                total += upright[k, m] * own[u(margin - reach + k) + u(m)]
            row[m] = total


class LineFlow:
    """The part of a `Motion` that acts along V_x, with a loss: each line then evolves by itself.

    Shear is stiff only in the planes of large |V_y|, so each plane takes as few substeps as it can.
    """

    def __init__(self, advection: Advection, motion: Motion, loss: Array) -> None:
        reach = advection.reach
        points, height = loss.shape[:2]
        self._shape = (points, height, math.prod(loss.shape[2:]))
        self._taps = (0,) * (2 * reach + 1)
        speeds = advection.grid.nodes[:height, None, None]
        below, above = (bands(advection.uniform(a), reach).T for a in (motion.shear, -motion.shear))
        self._bands = np.ascontiguousarray(
            np.abs(speeds) * np.where(speeds < 0, below, above)
            + bands(advection.matrix(motion, 0), reach).T
        )
        # From [x, y, z] to [y, z, x], where the lines along x are contiguous.
        self._loss = np.ascontiguousarray(loss.reshape(self._shape).transpose(1, 2, 0))
        self._work = np.zeros((6, self._shape[2], points + 2 * reach))

    def __call__(self, powers: Array, span: float, counts: Array, out: Array) -> None:
        """Write v(span) for v' = L v + Σ_k powers[k] (t/span)^k, with k ≤ 2 and v(0) = 0.

        Each plane of V_y takes its own count of substeps.
        """
        _follow(powers, span, counts, self._taps, self._bands, self._loss, self._work, out)


@compiled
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
