"""Moves a distribution to another grid, and keeps its moments."""

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.interpolation import interpolation_matrix

_DEGREE = 6


def remap(f: Array, old: Grid, new: Grid) -> Array:
    """A stack of distributions on the grid `new`, with every exponent up to 6 of its moments kept.

    Interpolation alone would lose those that ripples carry. A Gaussian times a polynomial along
    each axis puts them back.
    """
    if old == new:
        return f.copy()
    matrix = interpolation_matrix(old.nodes, new.nodes)
    before, after = (hermevander(grid.nodes, _DEGREE).T * grid.weights for grid in (old, new))
    shapes = hermevander(new.nodes, _DEGREE) * np.exp(-(new.nodes**2) / 2)[:, None]
    matrix += shapes @ np.linalg.solve(after @ shapes, before - after @ matrix)
    for axis in range(old.dim):
        f = along(matrix, f, axis + 1)
    return f
