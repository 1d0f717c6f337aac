"""Rules that integrate over the age of a particle, and across the crease and cusp of f."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from kinetic.velocity.grid import Array

_FASTEST = 12.0
"""Hardly any particle is born faster than this, so a characteristic may end there."""
_CROWDING = 0.75
_MOST_CELLS = 100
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
        slowest = min(max(slowest, _SLOWEST), 1.0)
        oldest = min(oldest, math.log(_FASTEST / slowest) / drag + depth / loss)
    return min(oldest, _MOST_CONTRACTION / abs(drag)) if drag else oldest


def settled_age(drag: float, diffusion: float, depth: float) -> float:
    """The age at which drag and diffusion have erased all but e^−depth of a particle's origin."""
    if not (drag > 0 and diffusion > 0):
        return math.inf
    core = math.sqrt(diffusion / drag)
    return (math.log(_FASTEST / min(max(core, _SLOWEST), 1.0)) + depth) / drag


def panels(
    first: float, growth: float, widest: float, oldest: float
) -> Iterator[tuple[float, float]]:
    """The start and width of intervals that widen by `growth` times their start."""
    start = 0.0
    while start < oldest:
        width = min(first + growth * start, widest)
        yield start, width
        start += width


@dataclass(frozen=True)
class Grading:
    """A smooth coordinate k, in which a unit is `finest` wide at V = 0 and `coarsest` far out.

    In between, each unit is wider than the last by the factor e^growth.
    """

    finest: float
    coarsest: float
    growth: float = 0.4

    def velocity(self, k: Array) -> Array:
        inner = self.finest / self.coarsest * np.sinh(self.growth * k)
        return self.coarsest / self.growth * np.arcsinh(inner)

    def coordinate(self, v: Array) -> Array:
        inner = np.sinh(self.growth / self.coarsest * v)
        return np.arcsinh(self.coarsest / self.finest * inner) / self.growth

    def width(self, k: Array) -> Array:
        inner = self.finest / self.coarsest * np.sinh(self.growth * k)
        return self.finest * np.cosh(self.growth * k) / np.hypot(1, inner)

    def midpoints(self, reach: float) -> Array:
        """The coordinates of the cells that cover (0, reach]."""
        return np.arange(math.ceil(self.coordinate(np.array(reach)))) + 0.5


def graded(reach: float, finest: float, coarsest: float) -> tuple[Array, Array]:
    """Nodes in (0, reach] and weights, for an even function that is rough at 0."""
    grading = Grading(finest, max(coarsest, reach / _MOST_CELLS))
    cells = grading.midpoints(reach)
    return grading.velocity(cells), grading.width(cells)


def sphere(dim: int, heights: int, azimuths: int) -> tuple[Array, Array]:
    """Unit vectors and weights for a mean over directions, of an f with the symmetry of shear.

    They have V_y > 0 and V_z > 0, and crowd at V_y = 0 and V_z = 0, where f has its crease and ridge.
    """
    nodes, weights, _ = gauss(heights)
    angle = np.pi / 2 * nodes
    if dim == 2:
        turns, weights = np.array([0, np.pi]), np.outer(weights, [0.5, 0.5])
    else:
        even = np.pi * (np.arange(azimuths) + 0.5) / azimuths
        turns = even - _CROWDING / 2 * np.sin(2 * even)
        weights = np.outer(
            np.pi / 2 * weights * np.cos(angle), (1 - _CROWDING * np.cos(2 * even)) / azimuths
        )
    ring = np.cos(angle)[:, None]
    vectors = np.broadcast_arrays(
        ring * np.cos(turns), np.sin(angle)[:, None], ring * np.sin(turns)
    )
    return np.stack(vectors[:dim], axis=-1).reshape(-1, dim), weights.ravel()
