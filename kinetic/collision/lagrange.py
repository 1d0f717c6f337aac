"""Local Lagrange interpolation, and the weights that integrate its interpolant across a kink."""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from kinetic.compiled import kernel
from kinetic.velocity.grid import Array

_RAMP_ORDER = 12


def lagrange(positions: Array, size: int) -> tuple[np.ndarray, Array]:
    """The first node and the weights of the centred `size`-point stencil of each position.

    Positions are in cells. The same weights deposit a mass at that position on the nodes and keep
    its moments up to degree size − 1.
    """
    starts = np.empty(len(positions), np.int64)
    weights = np.empty((len(positions), size))
    _stencils(np.ascontiguousarray(positions, float), np.ones(size), starts, weights)
    return starts, weights


@kernel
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


def ramp(u: Array) -> Array:
    """max(u, 0) convolved with the interpolation kernel, for u in cells.

    A plain sum of ramp(u)·g(u) over nodes is the integral of max(u, 0) times the interpolant of g:
    the kink of the hard-sphere collision rate then costs no accuracy.
    """
    result = np.empty(len(u))
    _piecewise(np.ascontiguousarray(u, float), _ramp_pieces(), result)
    return result


@kernel
def _piecewise(u: Array, pieces: Array, result: Array) -> None:
    reach = len(pieces) // 2
    for n in range(len(u)):
        value = max(u[n], 0.0)
        if abs(u[n]) < reach:
            # ramp(u) − max(u, 0) is even, and equals ramp(−|u|).
            x = reach - abs(u[n])
            piece = int(x)
            total = 0.0
            for power in range(pieces.shape[1] - 1, -1, -1):
                total = total * (x - piece) + pieces[piece, power]
            value += total
        result[n] = value


@cache
def _ramp_pieces() -> Array:
    """The kernel integrated twice, as a polynomial on each cell of its support."""
    reach = _RAMP_ORDER // 2
    pieces, value, slope = [], 0.0, 0.0
    for cell in range(-reach, reach):
        others = np.setdiff1d(np.arange(1 - reach, reach + 1), [-cell])
        basis = polynomial.polyfromroots(others) / np.prod(-cell - others)
        pieces.append(polynomial.polyint(basis, 2, k=[slope, value]))
        value, slope = pieces[-1].sum(), polynomial.polyder(pieces[-1]).sum()
    return np.array(pieces)
