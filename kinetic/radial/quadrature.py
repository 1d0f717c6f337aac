"""Rules whose relative error does not grow in the tail, because they follow their integrand."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from kinetic.radial.mesh import gauss
from kinetic.velocity.grid import Array

_GOLDEN = (math.sqrt(5) - 1) / 2
# By how much the logarithm of an integrand has fallen where its peak ends, and where it is cut off.
_SHOULDER, _NEGLIGIBLE = 3.0, 27.0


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
    start, end = np.maximum(peak - before, 0), peak + after
    if spike is not None:
        finer = (spike[0] > 0) & (spike[1] < width) & (logarithm(spike[0]) > levels[0] - _SHOULDER)
        peak, width = np.where(finer, spike, (peak, width))
    first, last = np.arcsinh((start - peak) / width), np.arcsinh((end - peak) / width)
    nodes, weights = gauss(count)
    length, width = (last - first)[..., None], width[..., None]
    y = first[..., None] + length * nodes
    return peak[..., None] + width * np.sinh(y), width * length * weights * np.cosh(y)


def latitudes(equator: Array, pole: Array, count: int) -> tuple[Array, Array]:
    """A rule on [0, π/2] that resolves features of these widths at its two ends."""
    a, b = np.minimum(equator, 3.0)[:, None], np.minimum(pole, 3.0)[:, None]
    total = math.pi / 2 + a + b
    first, last = np.log(a / (total - a)), np.log((total - b) / b)
    nodes, weights = gauss(count)
    share = 1 / (1 + np.exp(-first - (last - first) * nodes))
    return total * share - a, total * share * (1 - share) * (last - first) * weights


def _maximum(function: Callable[[Array], Array], furthest: Array, precision: float) -> Array:
    """By golden sections of [0, furthest]."""
    kept, other = np.zeros_like(furthest), furthest
    best = _GOLDEN * furthest
    value = function(best)
    for _ in range(math.ceil(math.log(precision / furthest.max(), _GOLDEN))):
        trial = kept + _GOLDEN * (best - kept)
        found = function(trial)
        better = found > value
        kept, other = np.where(better, kept, other), np.where(better, best, trial)
        best, value = np.where(better, trial, best), np.maximum(found, value)
    return best
