"""Values of a tabulated distribution between its nodes."""

from collections.abc import Sequence

import numpy as np

from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array


def interpolation_matrix(nodes: Array, targets: Array, size: int = 12) -> Array:
    """Local Lagrange interpolation from increasing `nodes`, with zero beyond the outermost cells.

    The stencil stays centred and shrinks near the ends, where a one-sided one would amplify noise.
    """
    count = len(nodes)
    right = np.clip(np.searchsorted(nodes, targets), 1, count - 1)
    reach = np.minimum(size // 2, np.minimum(right, count - right))
    inside = (targets >= 1.5 * nodes[0] - 0.5 * nodes[1]) & (
        targets <= 1.5 * nodes[-1] - 0.5 * nodes[-2]
    )
    matrix = np.zeros((len(targets), count))
    for half in np.unique(reach):
        rows = np.flatnonzero((reach == half) & inside)
        columns = right[rows, None] + np.arange(-half, half)
        x, same = nodes[columns], np.eye(2 * half, dtype=bool)
        gaps = np.where(same, 1.0, x[:, :, None] - x[:, None, :])
        factors = np.where(same, 1.0, (targets[rows, None] - x)[:, None, :] / gaps)
        matrix[rows[:, None], columns] = factors.prod(axis=-1)
    return matrix


def resample(f: Array, axes: Sequence[Array], targets: Sequence[Array], size: int = 12) -> Array:
    """`f`, whose last axes have the nodes `axes`, on the product of the nodes `targets`."""
    first = f.ndim - len(axes)
    for axis, (nodes, points) in enumerate(zip(axes, targets, strict=True)):
        f = along(interpolation_matrix(nodes, points, size), f, first + axis)
    return f
