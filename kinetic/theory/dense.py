"""Dense gases: the pair correlation at contact, χ of Eq. (B3), and the cooling rate (B10) under shear."""

import math
from functools import cache

import numpy as np

from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled

# Disks and spheres freeze near these packing fractions, and the formulas describe the fluid.
_FLUID_LIMIT = {2: 0.7, 3: 0.5}
_AZIMUTHS, _ELEVATIONS = 32, 16
"""On an eighth of the circle and half the polar range: enough for 1e-7 at any shear rate."""


@labelled()
def contact_factor(packing_fraction: Values, *, dim: int = 3) -> Values:
    """χ of Carnahan and Starling for spheres (φ ≤ 0.5), or of Henderson for disks (φ ≤ 0.7)."""
    d, phi = check.dimension(dim), check.finite("packing_fraction", packing_fraction)
    cure = f"a value from 0 to {_FLUID_LIMIT[d]}, the fluid range that χ describes in {d}D"
    check.require("packing_fraction", phi, (phi >= 0) & (phi <= _FLUID_LIMIT[d]), cure)
    return (1 - phi / 2) / (1 - phi) ** 3 if d == 3 else (1 - 7 * phi / 16) / (1 - phi) ** 2


def contact(
    packing_fraction: Values, chi: Values, dim: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """φ, χ and φχ′/χ. `chi` is a function of φ, or None for `contact_factor`; a number has no slope."""
    phi = check.non_negative("packing_fraction", packing_fraction)
    if chi is None:
        slope = 3 / (1 - phi) - 1 / (2 - phi) if dim == 3 else 2 / (1 - phi) - 7 / (16 - 7 * phi)
        return phi, np.asarray(contact_factor(phi, dim=dim)), phi * slope
    if not callable(chi):
        return phi, check.positive("chi", chi), np.where(phi > 0, np.nan, 0.0)
    around = (np.vectorize(chi)(phi * k) for k in (1 - 1e-6, 1, 1 + 1e-6))
    below, here, above = (check.positive("chi", one) for one in around)
    return phi, here, (above - below) / (2e-6 * here)


@labelled()
def nonlocal_cooling_factor(
    shear_rate: Values, packing_fraction: Values, *, dim: int = 3
) -> Values:
    """ζ₀ of Eq. (B10) in uniform shear, over its local form χζ₀. `shear_rate` is a/ν₀(T).

    It is the mean of |u|³ over its value at rest, for a Gaussian normal velocity u of variance 2T/m
    and mean aσn_xn_y.
    """
    from scipy.special import erf

    d = check.dimension(dim)
    rate, packing = check.together(
        shear_rate=check.non_negative("shear_rate", shear_rate),
        packing_fraction=check.non_negative("packing_fraction", packing_fraction),
    )
    diameter = 2 ** (d + 2) * d * packing / (math.sqrt(math.pi) * (d + 2))  # In √(T/m)/ν₀.
    products, weights = _directions(d)
    x = np.multiply.outer(rate * diameter / 2, products)
    cubes = math.sqrt(math.pi) * x * (x**2 + 1.5) * erf(x) + (x**2 + 1) * np.exp(-(x**2))
    return np.asarray(cubes @ weights)


@cache
def _directions(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The values of |n_x n_y|, and their shares of the sphere."""
    planar = np.sin(math.pi / 2 * (np.arange(_AZIMUTHS) + 0.5) / _AZIMUTHS) / 2
    heights, weights = np.polynomial.legendre.leggauss(2 * _ELEVATIONS)
    radii = 1 - heights[_ELEVATIONS:] ** 2 if dim == 3 else np.ones(1)
    shares = weights[_ELEVATIONS:] if dim == 3 else np.ones(1)
    return np.outer(radii, planar).ravel(), np.repeat(shares / _AZIMUTHS, _AZIMUTHS)
