"""Interpolation along one axis, with stencils that keep their size up to its ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinetic.velocity.grid import Array


class Axis:
    """Local Lagrange interpolation between increasing nodes of any spacing."""

    def __init__(self, nodes: Array, size: int = 6) -> None:
        self.nodes, self.size = nodes, min(size, len(nodes))
        self._windows = np.ascontiguousarray(sliding_window_view(nodes, self.size).T)
        gaps = self._windows[:, None] - self._windows + np.eye(self.size)[..., None]
        self._scales = 1 / gaps.prod(axis=1)

    def stencils(self, targets: Array) -> tuple[np.ndarray, Array]:
        """The first node of each target's stencil, and weights[node, target].

        A target beyond an end stands for that end.
        """
        nodes, size = self.nodes, self.size
        targets = np.clip(targets, nodes[0], nodes[-1])
        first = np.clip(np.searchsorted(nodes, targets) - size // 2, 0, len(nodes) - size)
        offsets = targets - self._windows.take(first, axis=1)
        weights = self._scales.take(first, axis=1)
        for order in (range(size), range(size - 1, -1, -1)):
            product = offsets[order[0]].copy()
            for k in order[1:]:
                weights[k] *= product
                product *= offsets[k]
        return first, weights

    def matrix(self, targets: Array) -> Array:
        """The weights of all nodes, indexed [*targets.shape, node]."""
        first, weights = self.stencils(targets.ravel())
        matrix = np.zeros(targets.size * len(self.nodes))
        first += len(self.nodes) * np.arange(targets.size)
        for k, row in enumerate(weights):
            matrix[k:][first] = row
        return matrix.reshape(*targets.shape, len(self.nodes))

    def interpolate(self, lines: Array, targets: Array) -> Array:
        """lines[..., row, node] at targets[row, target]."""
        first, weights = self.stencils(targets.ravel())
        first += np.repeat(len(self.nodes) * np.arange(len(targets)), targets.shape[1])
        values = lines.reshape(*lines.shape[:-2], -1)
        found = sum(row * values.take(first + k, axis=-1) for k, row in enumerate(weights))
        return np.reshape(found, (*lines.shape[:-2], *targets.shape))

    def excess(self, targets: Array) -> Array:
        """How far each target lies beyond the ends."""
        return np.maximum(np.maximum(targets - self.nodes[-1], self.nodes[0] - targets), 0)
