"""Gains that are not Gaussian, as sums of Gaussians whose weights have either sign.

Shear, drag and noise then act on each term exactly, however far out in the tail.
"""

import math
from collections.abc import Callable

import numpy as np

from kinetic.models.term import Source
from kinetic.velocity.grid import Array

_STEP = 1e-4
"""Of the centred difference that stands for a derivative."""
_NARROWEST, _SPACING = 0.35, 0.5
"""The least variance of a fit, and a measure of the gaps: these give 1e-5 for the cooling state."""
_SAMPLES = 600


def first_order(rate: float, variance: float, covariance: Array) -> list[Source]:
    """A Maxwellian, times the quadratic polynomial that gives it this covariance.

    That is the Gaussian of this covariance, expanded to first order about the Maxwellian.
    """
    base, mean = variance * np.eye(len(covariance)), np.zeros(len(covariance))
    step = _STEP * (covariance - base)
    return [
        Source(rate, mean, base),
        Source(rate / (2 * _STEP), mean, base + step),
        Source(-rate / (2 * _STEP), mean, base - step),
    ]


def fitted(
    rate: float, log_f: Callable[[Array], Array], reach: float, dim: int
) -> tuple[list[Source], float]:
    """Maxwellians that add up to an isotropic f up to the speed `reach`, and their relative error."""
    speeds = np.sinh(np.linspace(0, math.asinh(reach), 2 * _SAMPLES))
    target = log_f(speeds)
    # A Maxwellian serves where its slope is that of ln f.
    widest = 2 * np.max(-np.diff(speeds**2)[_SAMPLES:] / np.diff(2 * target)[_SAMPLES:])
    ratio = 1 + _SPACING * math.sqrt(math.log(widest) / (target[0] - target[-1]))
    variances = np.geomspace(_NARROWEST, widest, math.ceil(math.log(widest / _NARROWEST, ratio)))
    terms = -(speeds[:, None] ** 2) / (2 * variances) - dim / 2 * np.log(2 * np.pi * variances)
    terms -= target[:, None]
    scales = terms.max(axis=0)
    design = np.exp(terms - scales)
    weights = np.linalg.lstsq(design[::2], np.ones(_SAMPLES), rcond=1e-11)[0]
    error = float(np.abs(design @ weights - 1).max())
    pairs = zip(weights * np.exp(-scales), variances, strict=True)
    return [Source(rate * w, np.zeros(dim), v * np.eye(dim)) for w, v in pairs], error
