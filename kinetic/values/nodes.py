"""Values at the nodes, whose plain sums are the moments of the grid solution.

No affordable grid integrates across the crease and the cusp exactly, so true values miss the moments
a little. The nodes around V = 0 take up missing mass, and a smooth factor near 1 does the rest.
"""

import numpy as np

from kinetic.numerics import Array
from kinetic.values.shapes import Shape, unfolded
from kinetic.velocity.grid import Grid
from kinetic.velocity.matching import DEGREE, matched, polynomials
from kinetic.velocity.moments import grid_monomials, monomials

_TRACE = 2e-4
"""A marginal takes the moments of the nodes if they differ by less, which no plot or value shows."""
_MOST_SPREAD = 3e-3
"""On a uniform grid, half of the missing mass is spread over the bulk, up to this much."""


def at_nodes(grid: Grid, shape: Shape, f: Array | None) -> Array:
    """The values of `shape`, with the moments of `f`: all up to degree 4, and ⟨V⁶⟩.

    Without `f` they get unit mass and temperature.
    """
    dim, half = grid.dim, grid.points // 2
    values = np.maximum(shape.on_sector(grid.nodes, dim), 0)
    upper = grid.weights[half:] * np.where(grid.nodes[half:] > 0, 2, 1)
    axes, weights = (
        [grid.nodes, *[grid.nodes[half:]] * (dim - 1)],
        [grid.weights, *[upper] * (dim - 1)],
    )

    missing = 1 - monomials(axes, weights, values, 0).item()
    missing -= 0 if grid.stretch else np.clip(missing / 2, -_MOST_SPREAD, _MOST_SPREAD)
    middle = slice((grid.points - 1) // 2, half + 1)
    line = values[:, 0] if dim == 2 else values[:, 0, 0]
    central = line[middle] @ grid.weights[middle] * upper[0] ** (dim - 1)
    line[middle] *= max(1 + missing / central, 0.1)

    if f is None:
        rows = polynomials(dim, 0, (2,))
        target = np.array([1.0, dim])
    else:
        rows = polynomials(dim, 4, (6,), even=True)
        target = rows @ grid_monomials(grid, f, DEGREE).ravel()
    return unfolded(matched(axes, weights, values, rows, target)[0])


def marginal_at_nodes(grid: Grid, values: Array, summed: Array) -> Array:
    """True `values` of a marginal, with the mass and second moments of the `summed` nodes of f.

    Where that would take more than a trace, they stay as they are.
    """
    axes, weights = grid.axes[: values.ndim], [grid.weights] * values.ndim
    rows = polynomials(values.ndim, 2, even=True)
    if not np.isfinite(values).all():
        return summed
    target = rows @ monomials(axes, weights, summed, DEGREE).ravel()
    if np.abs(rows @ monomials(axes, weights, values, DEGREE).ravel() - target).max() > _TRACE:
        return values
    return matched(axes, weights, values, rows, target)[0]
