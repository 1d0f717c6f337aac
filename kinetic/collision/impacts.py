"""A restitution that depends on the impact speed, as the nodes of a line see it.

Sampling α(u) at the nodes would miss where between them it bends or jumps. So the share
e = (1 + α)/2 of the elastic kick, and its square, are convolved with the interpolation kernel. A
plain sum over nodes then integrates any law against the interpolant of the rest.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import uniform_stencils
from kinetic.numerics.rules import composite_gauss

_ORDER = 12
_FINEST = 1e-3
"""In cells: slower impacts are too rare for the law's details to matter."""


class SpeedLaw(Protocol):
    """α at any impact speeds. It is hashable, and smooth between its `edges`."""

    @property
    def edges(self) -> Array: ...

    def __call__(self, speed: Any) -> Array: ...

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class Impacts:
    """A `law`, for a grid whose unit of velocity is the impact speed `unit`."""

    law: SpeedLaw
    unit: float

    def __call__(self, u: Any) -> Array:
        """α at the speeds of approach u, in the grid's unit."""
        return self.law(self.unit * np.abs(u))

    def shares(self, u: Array, width: float) -> tuple[Array, Array]:
        """The means of e and of e(1 − e) about each u, over cells of this width."""
        cells = np.abs(u) / width
        count = 32 * int(cells.max() / 32 + 1) + _ORDER
        starts, weights = uniform_stencils(cells, _ORDER)
        nodes = np.abs(starts[:, None] + np.arange(_ORDER))
        slack, loss = _convolved(self.law, self.unit * width, count)
        return 1 - np.sum(slack[nodes] * weights, 1), np.sum(loss[nodes] * weights, 1)


@lru_cache(maxsize=32)
def _convolved(law: SpeedLaw, cell: float, count: int) -> Array:
    """1 − e and e(1 − e), convolved, at the speeds 0, cell, … of `count` nodes."""
    end = count + _ORDER // 2
    edges = law.edges / cell
    edges = np.union1d(np.arange(end + 1), edges[(edges > _FINEST) & (edges < end)])
    x, masses = composite_gauss(edges[:-1], np.diff(edges), _ORDER // 2 + 1)
    slack = (1 - law(cell * x)) / 2
    starts, weights = uniform_stencils(x, _ORDER)
    # The law is even in u, so what falls on a negative node belongs to its mirror image.
    nodes = np.abs(starts[:, None] + np.arange(_ORDER)).ravel()
    parts = (masses * slack, masses * slack * (1 - slack))
    sums = np.array([np.bincount(nodes, (part[:, None] * weights).ravel()) for part in parts])
    sums[:, 0] *= 2
    return sums[:, :count]
