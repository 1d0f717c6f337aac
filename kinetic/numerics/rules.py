"""Quadrature rules: that of Gauss, and graded ones that follow a cusp, a peak or a long decay."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from kinetic.numerics import Array

_MOST_CELLS = 100
"""A graded rule has about so many cells at most, however far it reaches."""
_GOLDEN = (math.sqrt(5) - 1) / 2
# By how much the logarithm of an integrand has fallen where its peak ends, and where it is cut off.
_SHOULDER, _NEGLIGIBLE = 3.0, 27.0


@cache
def gauss(count: int) -> tuple[Array, Array, Array]:
    """Gauss nodes and weights on [0, 1], and the matrix that integrates from 0 to each node."""
    nodes, weights = legendre.leggauss(count)
    primitives = legendre.legval(nodes, legendre.legint(np.eye(count), lbnd=-1)).T
    partial = primitives @ np.linalg.inv(legendre.legvander(nodes, count - 1))
    return (nodes + 1) / 2, weights / 2, partial / 2


def widening_panels(first: float, growth: float, widest: float, end: float) -> tuple[Array, Array]:
    """The starts and widths of intervals that cover [0, end], and widen by `growth` times their start."""
    starts = [0.0]
    widths = []
    while starts[-1] < end:
        widths.append(min(first + growth * starts[-1], widest))
        starts.append(starts[-1] + widths[-1])
    return np.array(starts[:-1]), np.array(widths)


def composite_gauss(starts: Array, widths: Array, count: int) -> tuple[Array, Array]:
    """The nodes and weights of a Gauss rule with `count` nodes on each of these intervals."""
    nodes, weights, _ = gauss(count)
    return (starts[:, None] + widths[:, None] * nodes).ravel(), np.outer(widths, weights).ravel()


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


def around_peak(
    logarithm: Callable[[Array], Array],
    furthest: Array,
    narrowest: float,
    count: int,
    ridges: Sequence[Array] = (),
    spike: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """Nodes and weights along a new last axis, for ∫₀^∞ of many functions that have one peak each.

    The peaks lie before `furthest`, and are no narrower than about `narrowest`. Power laws may
    have a lesser peak as well, which could hide the one on any of these `ridges`. A `spike` is the
    place and width of a finer feature, around which the nodes then gather.
    """
    peak = _maximum(logarithm, furthest, narrowest / 4)
    for ridge in ridges:
        peak = np.where(logarithm(ridge) > logarithm(peak), ridge, peak)
    sides = np.reshape([1, 1, -1], (3, *[1] * peak.ndim))
    levels = logarithm(peak) - np.reshape([_SHOULDER, _NEGLIGIBLE, _NEGLIGIBLE], sides.shape)
    near = np.full(levels.shape, math.log(narrowest / 1e3))
    span = np.log(1e7 * furthest) - near
    for _ in range(10):
        span = span / 2
        u = peak + sides * np.exp(near + span)
        near += span * ((u > 0) & (logarithm(u) > levels))
    width, after, before = np.exp(near + span)
    start = np.maximum(peak - before, 0)
    end = peak + after
    if spike is not None:
        finer = (spike[0] > 0) & (spike[1] < width) & (logarithm(spike[0]) > levels[0] - _SHOULDER)
        peak, width = np.where(finer, spike, (peak, width))
    first = np.arcsinh((start - peak) / width)
    last = np.arcsinh((end - peak) / width)
    nodes, weights, _ = gauss(count)
    length = (last - first)[..., None]
    width = width[..., None]
    y = first[..., None] + length * nodes
    return peak[..., None] + width * np.sinh(y), width * length * weights * np.cosh(y)


def latitudes(equator: Array, pole: Array, count: int) -> tuple[Array, Array]:
    """A rule on [0, π/2] that resolves features of these widths at its two ends."""
    a = np.minimum(equator, 3.0)[:, None]
    b = np.minimum(pole, 3.0)[:, None]
    total = math.pi / 2 + a + b
    first = np.log(a / (total - a))
    last = np.log((total - b) / b)
    nodes, weights, _ = gauss(count)
    share = 1 / (1 + np.exp(-first - (last - first) * nodes))
    return total * share - a, total * share * (1 - share) * (last - first) * weights


def _maximum(function: Callable[[Array], Array], furthest: Array, precision: float) -> Array:
    """By golden sections of [0, furthest]."""
    kept = np.zeros_like(furthest)
    other = furthest
    best = _GOLDEN * furthest
    value = function(best)
    for _ in range(math.ceil(math.log(precision / furthest.max(), _GOLDEN))):
        trial = kept + _GOLDEN * (best - kept)
        found = function(trial)
        better = found > value
        kept = np.where(better, kept, other)
        other = np.where(better, best, trial)
        best = np.where(better, trial, best)
        value = np.maximum(found, value)
    return best


def solid_angle(dim: int) -> float:
    """Ω_d, the area of the unit sphere."""
    return 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
