"""An approximate inverse of (frequency − flow), from first-order upwind differences.

Without diffusion, one pass in the direction of the flow solves that system exactly.
"""

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Grid


class Upwind:
    """Gives roughly the x with frequency·x − motion(x) = source, on the grid or a `Sector`."""

    def __init__(self, grid: Grid, motion: Motion, frequency: Array) -> None:
        nodes, edge, shape = grid.nodes, grid.extent, frequency.shape
        faces = np.concatenate([[-edge], (nodes[1:] + nodes[:-1]) / 2, [edge]])
        spread = max(motion.diffusion, 0.0) / np.diff(nodes, prepend=-edge, append=edge)
        rightward = np.maximum(-motion.drag * faces, 0) + spread
        leftward = np.maximum(motion.drag * faces, 0) + spread
        self._lower = rightward[:-1] / grid.weights
        self._upper = leftward[1:] / grid.weights
        outflow = (rightward[1:] + leftward[:-1]) / grid.weights

        # Arrays are held as [y, z, x], where the lines along x are contiguous.
        diagonal = np.moveaxis(frequency, 0, -1).reshape(shape[1], -1, shape[0]) + outflow
        self._orders = []
        for axis, size in enumerate(diagonal.shape[:2]):
            across = outflow[:size].copy() if size > 1 else np.zeros(1)  # A plane has no V_z.
            if 1 < size < grid.points:  # Nothing crosses the sector's plane of symmetry.
                across[-1] -= self._upper[size - 1]
            diagonal += across.reshape(-1, *[1] * (2 - axis))
            self._orders.append(np.argsort(-np.sign(motion.drag) * abs(nodes[:size]), stable=True))
        drift = (-motion.shear * nodes[: shape[1], None] / grid.weights)[:, None]
        below = self._lower + np.maximum(drift, 0)
        above = self._upper + np.maximum(-drift, 0)
        diagonal += np.abs(drift)
        # The LU factors of every line's tridiagonal matrix.
        for i in range(1, shape[0]):
            diagonal[..., i] -= below[..., i] * above[..., i - 1] / diagonal[..., i - 1]
        self._factors = tuple(np.divide(x, diagonal, order="C") for x in (1, below, above))
        self._passes = 4 if motion.diffusion > 0 else 1

    def __call__(self, source: Array) -> Array:
        inverse, below, above = self._factors
        lines = np.ascontiguousarray(np.moveaxis(source, 0, -1)).reshape(inverse.shape)
        x = np.zeros_like(lines)
        for count in range(self._passes):
            rows, columns = (order[::-1].copy() if count % 2 else order for order in self._orders)
            _gauss_seidel(x, lines, inverse, below, above, self._lower, self._upper, rows, columns)
        return np.ascontiguousarray(np.moveaxis(x, -1, 0)).reshape(source.shape)


@compiled
def _gauss_seidel(
    x: Array,
    source: Array,
    inverse: Array,
    below: Array,
    above: Array,
    lower: Array,
    upper: Array,
    rows: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Gauss–Seidel over y and z in the given orders, with a tridiagonal solve along x."""
    height, depth, points = x.shape
    for j in rows:
        south, north = max(j - 1, 0), min(j + 1, height - 1)
        from_south, from_north = lower[j] * (j > 0), upper[j] * (north > j)
        for k in columns:
            back, front = max(k - 1, 0), min(k + 1, depth - 1)
            from_back, from_front = lower[k] * (k > 0), upper[k] * (front > k)
            value = 0.0
            for i in range(points):
                known = source[j, k, i] + from_south * x[south, k, i] + from_north * x[north, k, i]
                known += from_back * x[j, back, i] + from_front * x[j, front, i]
                x[j, k, i] = value = known * inverse[j, k, i] + below[j, k, i] * value
            for i in range(points - 2, -1, -1):
                x[j, k, i] = value = x[j, k, i] + above[j, k, i] * value
