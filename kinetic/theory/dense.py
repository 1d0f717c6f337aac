"""Dense gases: the pair correlation at contact, χ of Eq. (B3), and the cooling rate (B10) under shear."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from kinetic.docstrings import documented
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES
from kinetic.theory.contact import (
    FLUID,
    FREEZING,
    ContactFactor,
    check_limit_applies,
    is_name,
    named_factor,
)
from kinetic.theory.own_contact import OwnFactor

_AZIMUTHS, _ELEVATIONS = 32, 16
"""On an eighth of the circle and half the polar range: enough for 1e-7 at any shear rate."""


@documented(PASSAGES)
@labelled()
def contact_factor(
    packing_fraction: Values,
    *,
    dim: int = 3,
    chi: str | None = None,
    packing_limit: float | None = None,
) -> Values:
    """The contact factor χ of Eq. (B3), which is the pair correlation of two particles that touch.

    Parameters
    ----------
    packing_fraction : float or array_like
        The packing fraction φ, from 0 to below the pole of the formula.
    {dim}
    chi : str, optional
        One of the names in the Notes. The default is the formula of Carnahan and Starling up to
        φ = 0.5, or for disks that of Henderson up to φ = 0.7, where the fluid freezes.
    packing_limit : float, optional
        The pole φₘ of "torquato", "lun-savage" or "sinclair-jackson". It is below 1, and for
        "torquato" above 0.49, or 0.69 for disks. The default is 0.64, or 0.82 for disks.

    Returns
    -------
    float or ndarray or DataArray
        χ at each packing fraction.

    Raises
    ------
    InputError
        If a packing fraction is out of range, if the formula is not for this dimension, or if it
        takes no `packing_limit` and is given one.

    Notes
    -----
    - "carnahan-starling", for spheres, is (1 − φ/2)/(1 − φ)³: J. Chem. Phys. 51, 635 (1969).
    - "henderson", for disks, is (1 − 7φ/16)/(1 − φ)²: Mol. Phys. 30, 971 (1975).
    - "torquato" is the formula of Carnahan and Starling up to φ = 0.49, or for disks
      (1 − 0.436φ)/(1 − φ)² up to 0.69, and goes on in proportion to 1/(φₘ − φ): Phys. Rev. E 51,
      3170 (1995).
    - "lun-savage", for spheres, is (1 − φ/φₘ)^(−2.5φₘ): Acta Mech. 63, 15 (1986).
    - "sinclair-jackson", for spheres, is 1/[1 − (φ/φₘ)^(1/3)]: AIChE J. 35, 1473 (1989).

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.contact_factor(0.5, chi='lun-savage', packing_limit=0.6):.3f}")
    14.697
    """
    d = check.dimension(dim)
    check_limit_applies(chi, packing_limit)
    factor = named_factor(chi, d, packing_limit) if is_name(chi) else chi  # type: ignore[arg-type]
    return contact(packing_fraction, factor, d).chi


class Contact(NamedTuple):
    """The packing fraction φ, the contact factor χ there, and its slope φχ′/χ."""

    packing_fraction: np.ndarray
    chi: np.ndarray
    slope: np.ndarray


def contact(packing_fraction: Values, chi: Values, dim: int) -> Contact:
    """`chi` is a name, a function of φ, None for the default, or a number, whose slope is NaN."""
    phi = check.finite("packing_fraction", packing_fraction)
    if chi is None:
        cure = f"a value from 0 to {FREEZING[dim]}, the fluid range that χ describes in {dim}D"
        check.require("packing_fraction", phi, (phi >= 0) & (phi <= FREEZING[dim]), cure)
        chi = FLUID[dim]
    check.require("packing_fraction", phi, (phi >= 0) & (phi < 1), "a value from 0 to below 1")
    if not (is_name(chi) or callable(chi)):
        return Contact(phi, check.positive("chi", chi), np.where(phi > 0, np.nan, 0.0))
    factor = factor_of(chi, dim)
    values, slopes = np.ones(phi.shape), np.zeros(phi.shape)
    for index in map(tuple, np.argwhere(phi > 0)):
        packing = float(phi[index])
        factor.check(packing)
        values[index] = factor(packing)
        slopes[index] = factor.slope(packing).value
    return Contact(phi, values, slopes)


def factor_of(chi: Values, dim: int, packing_limit: float | None = None) -> ContactFactor:
    """The contact factor that a name or a function stands for."""
    if is_name(chi):
        return named_factor(chi, dim, packing_limit)
    return chi if isinstance(chi, ContactFactor) else OwnFactor(chi)


@documented(PASSAGES)
@labelled()
def nonlocal_cooling_factor(
    shear_rate: Values, packing_fraction: Values, *, dim: int = 3
) -> Values:
    """The factor by which uniform shear raises the cooling rate of a dense Maxwellian gas.

    Parameters
    ----------
    shear_rate : float or array_like
        The shear rate a/ν₀(T), 0 or greater.
    packing_fraction : float or array_like
        The packing fraction φ, 0 or greater.
    {dim}

    Returns
    -------
    float or ndarray or DataArray
        ζ₀ of Eq. (B10) over its local form, which is χ times Eq. (2.13). It is 1 without shear.

    {raises}

    Notes
    -----
    The factor is the mean of ``|u|³`` over its value at rest. The normal relative velocity u of two
    particles that touch in the direction n is Gaussian, with the variance 2T/m and the mean
    aσ n_x n_y. The mean over directions is taken by quadrature, to 1e-7.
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
    if dim == 3:
        heights, weights = np.polynomial.legendre.leggauss(2 * _ELEVATIONS)
        radii = 1 - heights[_ELEVATIONS:] ** 2
        shares = weights[_ELEVATIONS:]
    else:
        radii = shares = np.ones(1)
    return np.outer(radii, planar).ravel(), np.repeat(shares / _AZIMUTHS, _AZIMUTHS)
