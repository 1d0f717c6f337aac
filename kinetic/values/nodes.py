"""Values at the nodes, whose plain sums are the moments of the grid solution.

No affordable grid integrates across the crease and the cusp exactly, so true values miss the moments
a little. The nodes around V = 0 take up missing mass, and a smooth factor near 1 does the rest.
"""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from kinetic.values.shapes import Shape, unfolded
from kinetic.values.table import speeds_on
from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import grid_monomials, monomials, speed_moment

_DEGREE = 6
_STEPS = 30
_ROUNDING = 1e-13
_TRACE = 2e-4
_MOST_SPREAD = 3e-3
"""On a uniform grid, half of the missing mass is spread over the bulk, up to this much."""


def at_nodes(grid: Grid, shape: Shape, f: Array | None, signed: bool = False) -> Array:
    """The values of `shape`, with the moments of `f`: all up to degree 4, and ⟨V⁶⟩.

    Without `f` they get unit mass and temperature. They are not negative unless `signed`.
    """
    dim, half = grid.dim, grid.points // 2
    values = shape.on_sector(grid.nodes, dim)
    values = values if signed else np.maximum(values, 0)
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
        tests = _speeds(dim, (0, 2))
        target = np.array([1.0, dim])
    else:
        tests = np.concatenate([_monomials(dim, 4), _speeds(dim, (6,))])
        target = tests @ grid_monomials(grid, f, _DEGREE).ravel()
    return unfolded(_matched(axes, weights, values, tests, target))


def marginal_at_nodes(grid: Grid, values: Array, summed: Array) -> Array:
    """True `values` of a marginal, with the mass and second moments of the `summed` nodes of f.

    Where that would take more than a trace, they stay as they are.
    """
    axes, weights = grid.axes[: values.ndim], [grid.weights] * values.ndim
    tests = _monomials(values.ndim, 2)
    if not np.isfinite(values).all():
        return summed
    target = tests @ monomials(axes, weights, summed, _DEGREE).ravel()
    if np.abs(tests @ monomials(axes, weights, values, _DEGREE).ravel() - target).max() > _TRACE:
        return values
    return _matched(axes, weights, values, tests, target)


@cache
def _monomials(dim: int, degree: int) -> Array:
    """Those that the symmetry allows, as rows of coefficients in a table of monomials."""
    powers = np.array(list(itertools.product(range(_DEGREE + 1), repeat=dim)))
    total, out_of_plane = powers.sum(axis=1), powers[:, 2:].sum(axis=1)
    return np.eye(len(powers))[(total <= degree) & (total % 2 == 0) & (out_of_plane % 2 == 0)]


@cache
def _speeds(dim: int, degrees: tuple[int, ...]) -> Array:
    """The same for powers of the speed."""
    units = np.eye((_DEGREE + 1) ** dim)
    tables = units.reshape(-1, *[_DEGREE + 1] * dim)
    return np.array([speed_moment(tables, dim, k) if k else units[0] for k in degrees])


def _matched(
    axes: Sequence[Array], weights: Sequence[Array], f: Array, tests: Array, target: Array
) -> Array:
    """`f` times 1 + window·polynomial: the least change that gives the `tests` their `target`."""
    dim, used = len(axes), np.flatnonzero(tests.any(axis=0))
    index = np.unravel_index(used, (_DEGREE + 1,) * dim)
    pairs, tests = tuple(k[:, None] + k for k in index), tests[:, used]
    window = (1 + speeds_on(axes) ** 2 / 16) ** -3
    for _ in range(_STEPS):
        missing = target - tests @ monomials(axes, weights, f, _DEGREE)[index]
        if np.max(np.abs(missing) / (1 + np.abs(target))) < _ROUNDING:
            break
        gram = tests @ monomials(axes, weights, np.abs(f) * window, 2 * _DEGREE)[pairs] @ tests.T
        scales = np.sqrt(np.diag(gram))
        amounts = np.linalg.lstsq(gram / np.outer(scales, scales), missing / scales)[0] / scales
        change = np.zeros((_DEGREE + 1,) * dim)
        change[index] = amounts @ tests
        for k, v in enumerate(axes):
            change = along(v[:, None] ** np.arange(_DEGREE + 1), change, k)
        # One step is exact, unless it has to be shortened to keep the sign of f.
        f = f + np.abs(f) * np.maximum(window * change, -0.9)
    return f
