"""Values at the nodes, whose plain sums are the moments of the grid solution.

No affordable grid integrates across the crease and the cusp exactly, so true values miss the moments
a little. The nodes around V = 0 take up missing mass, and a smooth factor near 1 does the rest.
"""

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.rules import composite_gauss, solid_angle, widening_panels
from kinetic.values.shapes import Shape, unfolded
from kinetic.velocity.grid import Grid
from kinetic.velocity.matching import DEGREE, matched, polynomials
from kinetic.velocity.moments import grid_monomials, monomials

_TRACE = 2e-4
"""A marginal takes the moments of the nodes if they differ by less, which no plot or value shows."""
_MOST_SPREAD = 3e-3
"""On a uniform grid, half of the missing mass is spread over the bulk, up to this much."""
_LEAST_KEPT = 0.1
"""The nodes around V = 0 keep at least this share of their values."""
_INNERMOST, _OUTERMOST = 1e-8, 1e5
"""An isotropic shape is integrated on panels between these speeds, which hold a cusp and a power law."""


def at_nodes(grid: Grid, shape: Shape, f: Array | None) -> tuple[Array, float]:
    """The values of `shape`, with the moments of `f`: all up to degree 4, and ⟨V⁶⟩.

    Without `f` they get unit mass and temperature. The number is the share of either that the shape
    itself misses.
    """
    dim = grid.dim
    half = grid.points // 2
    values = np.maximum(shape.on_sector(grid.nodes, dim), 0)
    upper = grid.weights[half:] * np.where(grid.nodes[half:] > 0, 2, 1)
    axes = [grid.nodes, *[grid.nodes[half:]] * (dim - 1)]
    weights = [grid.weights, *[upper] * (dim - 1)]

    defect = _defect(grid, shape, f, unfolded(values))
    missing = 1 - monomials(axes, weights, values, 0).item()
    if not grid.stretch:
        missing -= np.clip(missing / 2, -_MOST_SPREAD, _MOST_SPREAD)
    middle = slice((grid.points - 1) // 2, half + 1)
    line = values[:, 0] if dim == 2 else values[:, 0, 0]
    central = line[middle] @ grid.weights[middle] * upper[0] ** (dim - 1)
    line[middle] *= max(1 + missing / central, _LEAST_KEPT)

    if f is None:
        rows = polynomials(dim, 0, (2,))
        target = np.array([1.0, dim])
    else:
        rows = polynomials(dim, 4, (6,), even=True)
        target = rows @ grid_monomials(grid, f, DEGREE).ravel()
    values, _ = matched(axes, weights, values, rows, target)
    return unfolded(values), defect


def _defect(grid: Grid, shape: Shape, f: Array | None, values: Array) -> float:
    if shape.isotropic:
        v, dv = composite_gauss(*widening_panels(_INNERMOST, 2.0, np.inf, _OUTERMOST), 8)
        shells = solid_angle(grid.dim) * v ** (grid.dim - 1) * dv
        masses = shells * shape.mean_over_directions(v, grid.dim)
        return max(abs(masses.sum() - 1), abs(masses @ v**2 / grid.dim - 1))
    # No sum over nodes gives the mass in a cusp, so that around it is compared.
    tests = 1 - np.exp(-grid.speed_squared), grid.speed_squared
    return max(abs(float(grid.integrate(w * values) / grid.integrate(w * f)) - 1) for w in tests)


def marginal_at_nodes(grid: Grid, values: Array, summed: Array) -> Array:
    """True `values` of a marginal, with the mass and second moments of the `summed` nodes of f.

    Where that would take more than a trace, they stay as they are.
    """
    axes = grid.axes[: values.ndim]
    weights = [grid.weights] * values.ndim
    rows = polynomials(values.ndim, 2, even=True)
    if not np.isfinite(values).all():
        return summed
    target = rows @ monomials(axes, weights, summed, DEGREE).ravel()
    if np.abs(rows @ monomials(axes, weights, values, DEGREE).ravel() - target).max() > _TRACE:
        return values
    values, _ = matched(axes, weights, values, rows, target)
    return values
