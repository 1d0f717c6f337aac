"""Rules that integrate over the age of a particle, and across the crease and cusp of f."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from kinetic.velocity.grid import Array

_FASTEST = 12.0
"""Hardly any particle is born faster than this, so a characteristic may end there."""
_SLOWEST = 1e-100
_MOST_CONTRACTION = 300.0
"""The largest |γ|·s whose exponential, squared, is still a number."""


@cache
def gauss(count: int) -> tuple[Array, Array, Array]:
    """Gauss nodes and weights on [0, 1], and the matrix that integrates from 0 to each node."""
    nodes, weights = legendre.leggauss(count)
    primitives = legendre.legval(nodes, legendre.legint(np.eye(count), lbnd=-1)).T
    partial = primitives @ np.linalg.inv(legendre.legvander(nodes, count - 1))
    return (nodes + 1) / 2, weights / 2, partial / 2


def oldest_age(loss: float, drag: float, dim: int, slowest: float, depth: float) -> float:
    """The age beyond which particles add under e^−depth to f at speeds above `slowest`.

    They are lost at a rate of at least `loss`, while `drag` packs the survivors closer.
    """
    decay = loss - dim * max(drag, 0.0)
    oldest = depth / decay if decay > 0 else math.inf
    if drag > 0:
        oldest = min(oldest, math.log(_FASTEST / max(slowest, _SLOWEST)) / drag + depth / loss)
    return min(oldest, _MOST_CONTRACTION / abs(drag)) if drag else oldest


def panels(
    first: float, growth: float, widest: float, oldest: float
) -> Iterator[tuple[float, float]]:
    """The start and width of intervals that widen by `growth` times their start."""
    start = 0.0
    while start < oldest:
        width = min(first + growth * start, widest)
        yield start, width
        start += width


def graded(reach: float, finest: float, coarsest: float) -> tuple[Array, Array]:
    """Nodes in (0, reach] and weights, for an even function that is rough at 0.

    This is the midpoint rule in a smooth coordinate, whose spacing goes from `finest` to `coarsest`.
    """
    step, ratio = 0.4, finest / coarsest
    scale = coarsest / step
    t = step * (np.arange(math.ceil((reach / scale - math.log(ratio)) / step)) + 0.5)
    inner = ratio * np.sinh(np.minimum(t, 300))
    nodes = scale * (np.arcsinh(inner) + np.maximum(t - 300, 0))
    return nodes, coarsest * np.hypot(ratio, inner) / np.hypot(1, inner)


def sphere(dim: int, heights: int, azimuths: int) -> tuple[Array, Array]:
    """Unit vectors and weights for a mean over directions, of an f with the symmetry of shear.

    They have V_y > 0 and V_z > 0, and crowd at V_y = 0, where f has its crease and its ridge.
    """
    nodes, weights, _ = gauss(heights)
    angle = np.pi / 2 * nodes
    if dim == 2:
        turns, weights = np.array([0, np.pi]), np.outer(weights, [0.5, 0.5])
    else:
        turns = np.pi * (np.arange(azimuths) + 0.5) / azimuths
        weights = np.outer(np.pi / 2 * weights * np.cos(angle), np.full(azimuths, 1 / azimuths))
    ring = np.cos(angle)[:, None]
    vectors = np.broadcast_arrays(
        ring * np.cos(turns), np.sin(angle)[:, None], ring * np.sin(turns)
    )
    return np.stack(vectors[:dim], axis=-1).reshape(-1, dim), weights.ravel()
