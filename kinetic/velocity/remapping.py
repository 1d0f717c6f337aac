"""Moves a distribution to another grid, and keeps its moments."""

import numpy as np

from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.interpolation import interpolation_matrix

DEGREE = 6


def remap(f: Array, old: Grid, new: Grid) -> Array:
    """A stack of distributions on the grid `new`, with every exponent up to 6 of its moments kept.

    Interpolation alone would lose those that ripples carry. A Gaussian times a polynomial along
    each axis puts them back.
    """
    if old == new:
        return f.copy()
    matrix = interpolation_matrix(old.nodes, new.nodes)
    matrix += _duals(new) @ (_powers(old) - _powers(new) @ matrix)
    for axis in range(old.dim):
        f = along(matrix, f, axis + 1)
    return f


def carrying(grid: Grid, table: Array) -> Array:
    """A Gaussian times a polynomial, whose moments are this table of monomials."""
    for axis in range(grid.dim):
        table = along(_duals(grid), table, axis)
    return table


def _powers(grid: Grid) -> Array:
    return grid.nodes ** np.arange(DEGREE + 1)[:, None] * grid.weights


def _duals(grid: Grid) -> Array:
    """[node, n]: along one axis, the shape whose only moment up to `DEGREE` is the nth."""
    shapes = _powers(grid).T * (np.exp(-(grid.nodes**2) / 2) / grid.weights)[:, None]
    return shapes @ np.linalg.inv(_powers(grid) @ shapes)
