"""Local Lagrange interpolation and differentiation, and their application along the axes of an array."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled

_SIZE = 12
"""The nodes in a stencil, as in the rotations of the collision operator."""


class Lagrange:
    """Interpolation between increasing `nodes` of any spacing, by a polynomial through `size` of them.

    Near an end the stencil keeps its size and turns one-sided, and a target beyond an end stands for
    that end. A `centred` stencil shrinks instead, which amplifies no noise, and extrapolates linearly.
    """

    def __init__(self, nodes: Array, size: int = 6, centred: bool = False) -> None:
        self.nodes, self._centred = nodes, centred
        self.size = min(size, len(nodes) - centred * (len(nodes) % 2))
        self._windows = np.ascontiguousarray(sliding_window_view(nodes, self.size).T)
        gaps = self._windows[:, None] - self._windows + np.eye(self.size)[..., None]
        self._scales = 1 / gaps.prod(axis=1)

    def stencils(self, targets: Array) -> tuple[np.ndarray, Array]:
        """The first node of each target's stencil, and the weights, indexed [node, target]."""
        nodes, size = self.nodes, self.size
        targets = targets if self._centred else np.clip(targets, nodes[0], nodes[-1])
        first = np.clip(np.searchsorted(nodes, targets) - size // 2, 0, len(nodes) - size)
        offsets = targets - self._windows.take(first, axis=1)
        weights = self._scales.take(first, axis=1)
        for order in (range(size), range(size - 1, -1, -1)):
            product = offsets[order[0]].copy()
            for k in order[1:]:
                weights[k] *= product
                product *= offsets[k]
        if self._centred and size > 2:
            outer = np.flatnonzero((targets < nodes[size // 2 - 1]) | (targets > nodes[-size // 2]))
            if len(outer):
                start, shorter = self._shorter.stencils(targets[outer])
                weights[:, outer] = 0
                weights[start - first[outer] + np.arange(size - 2)[:, None], outer] = shorter
        return first, weights

    @cached_property
    def _shorter(self) -> "Lagrange":
        return Lagrange(self.nodes, self.size - 2, centred=True)

    def matrix(self, targets: Array) -> Array:
        """The weights of all nodes, indexed [*targets.shape, node]."""
        first, weights = self.stencils(targets.ravel())
        matrix = np.zeros(targets.size * len(self.nodes))
        first += len(self.nodes) * np.arange(targets.size)
        for k, row in enumerate(weights):
            matrix[k:][first] = row
        return matrix.reshape(*targets.shape, len(self.nodes))

    def interpolate(self, lines: Array, targets: Array) -> Array:
        """The values of lines[..., row, node] at targets[row, target]."""
        first, weights = self.stencils(targets.ravel())
        first += np.repeat(len(self.nodes) * np.arange(len(targets)), targets.shape[1])
        values = lines.reshape(*lines.shape[:-2], -1)
        found = sum(row * values.take(first + k, axis=-1) for k, row in enumerate(weights))
        return np.reshape(found, (*lines.shape[:-2], *targets.shape))

    def excess(self, targets: Array) -> Array:
        """How far each target lies beyond the ends."""
        return np.maximum(np.maximum(targets - self.nodes[-1], self.nodes[0] - targets), 0)


def interpolation_matrix(nodes: Array, targets: Array, size: int = _SIZE) -> Array:
    """The matrix [target, node] of centred interpolation, which is zero beyond the outermost cells."""
    low, high = 1.5 * nodes[[0, -1]] - 0.5 * nodes[[1, -2]]
    inside = (targets >= low) & (targets <= high)
    matrix = np.zeros((len(targets), len(nodes)))
    matrix[inside] = Lagrange(nodes, size, centred=True).matrix(targets[inside])
    return matrix


def resample(f: Array, axes: Sequence[Array], targets: Sequence[Array], size: int = _SIZE) -> Array:
    """`f`, whose last axes have the nodes `axes`, on the product of the nodes `targets`."""
    first = f.ndim - len(axes)
    for axis, (nodes, points) in enumerate(zip(axes, targets, strict=True)):
        f = along(interpolation_matrix(nodes, points, size), f, first + axis)
    return f


def along(matrix: Array, f: Array, axis: int) -> Array:
    """Apply `matrix` to every line of `f` along `axis`."""
    f = np.ascontiguousarray(f)  # The bits of a product depend on the layout.
    shape = (*f.shape[:axis], len(matrix), *f.shape[axis + 1 :])
    if axis == f.ndim - 1:
        return (f.reshape(-1, f.shape[-1]) @ matrix.T).reshape(shape)
    return (matrix @ f.reshape(math.prod(f.shape[:axis]), f.shape[axis], -1)).reshape(shape)


def transformed(f: Array, matrices: Sequence[Array]) -> Array:
    """Apply one matrix along each axis, those that shrink it first."""
    for axis in sorted(range(f.ndim), key=lambda k: len(matrices[k]) / f.shape[k]):
        f = along(matrices[axis], f, axis)
    return f


def uniform_stencils(positions: Array, size: int) -> tuple[np.ndarray, Array]:
    """The first node and the weights of the centred `size`-point stencil of each position.

    Positions are in cells. The same weights deposit a mass at that position on the nodes and keep
    its moments up to degree size − 1.
    """
    starts = np.empty(len(positions), np.int64)
    weights = np.empty((len(positions), size))
    _stencils(np.ascontiguousarray(positions, float), np.ones(size), starts, weights)
    return starts, weights


@compiled
def _stencils(positions: Array, scales: Array, starts: np.ndarray, weights: Array) -> None:
    size = len(scales)
    for k in range(size):
        for other in range(size):
            if other != k:
                scales[k] /= k - other
    for row in range(len(positions)):
        starts[row] = int(np.floor(positions[row])) + 1 - size // 2
        x = positions[row] - starts[row]
        product = 1.0
        for k in range(size):
            weights[row, k] = product * scales[k]
            product *= x - k
        product = 1.0
        for k in range(size - 1, -1, -1):
            weights[row, k] *= product
            product *= x - k


def decaying_interpolation(nodes: Array, targets: Array) -> Array:
    """The matrix [target, node] that interpolates a function which is 0 beyond its nodes."""
    steps = np.arange(1.0, _SIZE + 1)
    before = nodes[0] - nodes[1]
    after = nodes[-1] - nodes[-2]
    padded = np.r_[nodes[0] + before * steps[::-1], nodes, nodes[-1] + after * steps]
    return Lagrange(padded, _SIZE).matrix(targets)[:, _SIZE:-_SIZE]


def adjoint_derivative(padded: Array, weights: Array, first: int, last: int, order: int) -> Array:
    """The adjoint of the derivative of this `order` on the nodes i + first … i + last.

    The nodes have these quadrature `weights`, and are `padded` alike at both ends. The stencils are
    exact on polynomials, so the adjoint changes the moments exactly as the true derivative does.
    """
    padding = (len(padded) - len(weights)) // 2
    rows = np.arange(len(weights))[:, None]
    columns = rows + padding + np.arange(first, last + 1)
    offsets = (padded[columns] - padded[rows + padding]) / weights[:, None]
    powers = np.arange(last - first + 1)
    exact = np.where(powers == order, math.factorial(order), 0.0)
    stencils = np.linalg.solve(offsets[:, None, :] ** powers[:, None], exact)
    matrix = np.zeros((len(weights), len(padded)))
    matrix[rows, columns] = stencils / weights[:, None] ** order
    return matrix[:, padding:-padding].T * weights / weights[:, None]
