"""The logarithm of a computed function whose tail drowns in ripples.

The depth y = ln(peak/value) is fitted by y^κ = c + H(V), with H homogeneous of degree 2: a Gaussian
for κ = 1, an exponential tail for κ = 2, and near a power law for large κ. The fit takes over
smoothly where the values sink into their noise, and at the edge of the box.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array

_POWERS = np.array([1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.5, 3.2, 4.5])
"""The exponents κ that are tried, each on at most `_MOST_SAMPLES` nodes."""
_LEAST_NOISE = 1e-10
"""As a share of the peak: errors that leave no negative value behind."""
_DROWNED, _CLEAR = 1.0, 30.0
"""The fit gives way to the values between these multiples of the noise."""
_EDGE_START, _EDGE_END = 0.85, 1.0
"""The values give way to the fit between these shares of the extent."""
_BAND = 0.45
"""The fit is to this outer share of the depths that stand clear."""
_MOST_SAMPLES = 1500
_HIGHEST_CLEAR = 1e-2
"""Values above this share of the peak always count as clear, or ripples might leave nothing to fit."""
_QUARTIC_SAMPLES = 60
"""With more samples than this, H is of degree 4 in the direction, and otherwise of degree 2."""
_STEEPNESS_RANGE = 10
"""A poor fit must still fall in every direction, by at least its median steepness over this."""


class Logarithm(NamedTuple):
    logarithm: Array
    noise: float
    """The size of the ripples, as a share of the peak."""


def log_with_tail(axes: Sequence[Array], values: Array, extent: float) -> Logarithm:
    """ln `values` on the product of `axes`, which may be a sector of the grid, or a radial line."""
    mesh = np.meshgrid(*axes, indexing="ij", sparse=True)
    speeds = np.sqrt(sum(v**2 for v in mesh))
    peak = float(values.max())
    noise = max(-float(values[speeds < extent].min()) / peak, _LEAST_NOISE)
    depth = -np.log(np.maximum(values / peak, 1e-300))
    clear = -math.log(min(_CLEAR * noise, _HIGHEST_CLEAR))
    usable = (depth < clear) & (speeds < _EDGE_START * extent)
    deepest = depth[usable].max()
    band = np.flatnonzero(usable & (depth >= (1 - _BAND) * deepest))
    fitted = _fit(mesh, speeds, depth, band if len(band) > 2 else np.flatnonzero(usable))

    trust = smoothstep((clear - fitted) / math.log(_CLEAR / _DROWNED) + 1)
    trust *= smoothstep((_EDGE_END - speeds / extent) / (_EDGE_END - _EDGE_START))
    # A ripple may cancel a value that is not yet deep in the noise.
    computed = np.where(depth < clear, depth, np.minimum(depth, np.maximum(fitted, clear) + 1))
    return Logarithm(math.log(peak) - fitted - trust * (computed - fitted), noise)


def _fit(mesh: Sequence[Array], speeds: Array, depth: Array, band: np.ndarray) -> Array:
    """The fitted depth at all nodes."""
    band = band[:: len(band) // _MOST_SAMPLES + 1]
    points = np.array([np.broadcast_to(v, depth.shape).ravel() for v in mesh])
    y = depth.ravel()[band]
    # H is a polynomial in the direction, in coordinates that make the band round.
    if len(mesh) > 1:
        plane = points[:2, band]
        points[:2] = np.linalg.solve(np.linalg.cholesky(plane @ plane.T / len(band)), points[:2])
        points[2:] /= np.sqrt(np.mean(points[2:, band] ** 2, axis=1, keepdims=True))
    squares = np.maximum(np.sum(points**2, axis=0), 1e-300)
    degree = 4 if len(band) > _QUARTIC_SAMPLES else 2
    powers = [[np.ones(()), v, v * v, v * v * v, (v * v) ** 2] for v in points / np.sqrt(squares)]
    every = itertools.product(range(degree + 1), repeat=len(mesh))
    kept = [one for one in every if sum(one) == degree and sum(one[2:]) % 2 == 0]
    basis = np.array([math.prod(v[k] for v, k in zip(powers, one, strict=True)) for one in kept])
    design = np.vstack([np.ones(len(band)), basis[:, band] * squares[band]]).T
    targets = y[:, None] ** _POWERS
    solutions = np.linalg.lstsq(design, targets)[0]
    misfits = np.sum((np.abs(design @ solutions) ** (1 / _POWERS) - y[:, None]) ** 2, axis=0)
    best = int(np.argmin(misfits))
    constant = solutions[0, best]
    steepness = solutions[1:, best] @ basis
    steepness = np.maximum(steepness, np.median(np.abs(steepness[band])) / _STEEPNESS_RANGE)
    fitted = np.maximum(constant + steepness * squares, 0) ** (1 / _POWERS[best])
    return fitted.reshape(speeds.shape)


def smoothstep(x: Array) -> Array:
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)
