"""Velocity moments of the BGK and ES models in steady shear flow, Appendix D.

By Eq. (D2), a moment of degree n is that of f_R sheared for a time s, averaged with the weight
β Pr exp[−(β Pr + nζ₀/2) s]. The sheared moment is a polynomial in s, so a Gauss–Laguerre rule
averages it exactly. Velocities are in units of √(T/m).
"""

import math
from collections.abc import Sequence

import numpy as np

from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES
from kinetic.theory.shear import SteadyShear

# Beyond these degrees the terms leave the range of double precision.
_MAX_ISOTROPIC_DEGREE = 400
_MAX_DEGREE = 100


@documented(PASSAGES)
@labelled()
def shear_moment_ratio(
    degree: Values,
    alpha: Values,
    *,
    dim: int = 3,
    beta: Values = "diffusion",
    prandtl: Values = 1.0,
) -> Values:
    """A moment of the speed in steady uniform shear flow of BGK or ES, over its Maxwellian value.

    Parameters
    ----------
    degree : int or array_like
        The power n of the speed V: an even number from 0 to 400.
    {alpha}
    {dim}
    {shear_beta}
    {shear_prandtl}

    Returns
    -------
    float or ndarray or DataArray
        ⟨Vⁿ⟩ over that of the Maxwellian at the same temperature.

    {raises}

    See Also
    --------
    shear_moment : The moments of the components.

    Notes
    -----
    This is Eq. (D13). It is computed from Eq. (D2), by a quadrature that is exact.

    Examples
    --------
    >>> import kinetic as kn
    >>> kn.theory.shear_moment_ratio([2, 4, 6], 0.7).round(3).tolist()
    [1.0, 1.208, 1.85]
    """
    degree = check.non_negative("degree", degree)
    valid = (degree % 2 == 0) & (degree <= _MAX_ISOTROPIC_DEGREE)
    check.require("degree", degree, valid, f"an even integer up to {_MAX_ISOTROPIC_DEGREE}")
    state = SteadyShear.of(alpha, dim, beta, prandtl)
    degree, zeta, beta, prandtl = check.together(
        degree=degree, alpha=state.zeta, beta=state.beta, prandtl=state.prandtl
    )
    ratio = np.empty(degree.shape)
    for n in np.unique(degree):
        chosen = degree == n
        part = SteadyShear(state.dim, zeta[chosen], beta[chosen], prandtl[chosen])
        ratio[chosen] = _isotropic_ratio(int(n) // 2, part)
    return ratio


@documented(PASSAGES)
@labelled()
def shear_moment(
    powers: Sequence[int],
    alpha: Values,
    *,
    dim: int = 3,
    beta: Values = "diffusion",
    prandtl: Values = 1.0,
) -> Values:
    """A velocity moment in steady uniform shear flow of BGK or ES.

    Parameters
    ----------
    {powers}
    {alpha}
    {dim}
    {shear_beta}
    {shear_prandtl}

    Returns
    -------
    float or ndarray or DataArray
        ⟨V_x^i V_y^j V_z^k⟩ for the powers (i, j, k), with velocities in units of √(T/m).

    {raises}

    See Also
    --------
    shear_moment_ratio : The moments of the speed.
    kinetic.moment : The moments of a computed distribution.

    Notes
    -----
    This is Eq. (D15), extended to any Pr. It is computed from Eq. (D2), by a quadrature that is
    exact.

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.shear_moment((3, 1), 0.7, dim=2):.3f}")
    -1.826
    """
    state = SteadyShear.of(alpha, dim, beta, prandtl)
    i, j, k = _powers(powers, state.dim)
    strain, weight = _strains(i + j + k, state)

    # Under f_R, V_x is a multiple of V_y plus an independent Gaussian; shear changes the multiple.
    reference = state.reference
    slope = reference[..., 0, 1] / reference[..., 1, 1]
    variance = reference[..., 0, 0] - slope * reference[..., 0, 1]
    in_plane = sum(
        math.comb(i, q)
        * (weight * (slope[..., None] - strain) ** q).sum(axis=-1)
        * _gaussian_moment(i - q, variance)
        * _gaussian_moment(j + q, reference[..., 1, 1])
        for q in range(i + 1)
    )
    return in_plane * _gaussian_moment(k, reference[..., -1, -1])


@documented(PASSAGES)
@labelled()
def bgk_shear_moment(
    powers: Sequence[int], alpha: Values, *, dim: int = 3, beta: Values = "diffusion"
) -> Values:
    """A velocity moment in steady uniform shear flow of BGK, from the paper's explicit sum.

    Parameters
    ----------
    {powers}
    {alpha}
    {dim}
    {shear_beta}

    Returns
    -------
    float or ndarray or DataArray
        The mean of that product of powers, with velocities in units of √(T/m).

    {raises}

    See Also
    --------
    shear_moment : The same moments for any Prandtl number.

    Notes
    -----
    This is Eq. (D16), in whose symbols the `powers` are (ℓ, 2k − ℓ, 2k′). Other moments vanish. For
    disks k′ = 0, and the indeterminate Ω_{d−2} Γ(d/2 + k′ − 1)/(2π^(d/2)) has its limit 1/π.
    """
    state = SteadyShear.of(alpha, dim, beta)
    ell, j, perpendicular = _powers(powers, state.dim)
    if (ell + j) % 2 or perpendicular % 2:
        return np.zeros(state.zeta.shape)
    k = (ell + j) // 2
    k_prime = perpendicular // 2
    damping = state.beta + (k + k_prime) * state.zeta
    series = sum(
        math.perm(ell, ell - 2 * q)
        * math.gamma(q + 1 / 2)
        * math.gamma(k - q + 1 / 2)
        * (state.rate / damping) ** (ell - 2 * q)
        for q in range(ell // 2 + 1)
    )
    # Ω_{d−2} Γ(d/2 + k′ − 1)/(2π^{d/2}) for d = 3. At k′ = 0 it is 1/π, the limit for d = 2.
    transverse = math.gamma(k_prime + 1 / 2) / math.pi**1.5
    return (-1) ** ell * 2.0 ** (k + k_prime) * transverse * state.beta / damping * series


@documented(PASSAGES)
@labelled()
def shear_fourth_moment(
    alpha: Values, *, dim: int = 3, beta: Values = "diffusion", prandtl: Values = 1.0
) -> Values:
    """The fourth moment of the speed in steady uniform shear flow of BGK or ES.

    Parameters
    ----------
    {alpha}
    {dim}
    {shear_beta}
    {shear_prandtl}

    Returns
    -------
    float or ndarray or DataArray
        ⟨V⁴⟩/(T/m)². Its Maxwellian value is d(d + 2).

    {raises}

    See Also
    --------
    shear_moment_ratio : The moments of the speed of any even degree.

    Notes
    -----
    This is the explicit Eq. (D14), a rational function of ζ₀*/β and Pr.
    """
    state = SteadyShear.of(alpha, dim, beta, prandtl)
    d, pr = state.dim, state.prandtl
    coefficients = (  # of β^(8−n) ζ₀*^n
        (2 + d) * pr**6,
        2 * pr**4 * (1 + 5 * (2 + d) * pr + (3 + d) * pr**2),
        pr**2 * _polynomial(pr, 6 * d, 4 * (2 + d), 6 * (13 + 7 * d), 20 * (3 + d), 3 * d),
        2 * pr * _polynomial(pr, 3 * d, 4 * (1 + 4 * d), 2 * (34 + 25 * d), 40 * (3 + d), 15 * d),
        2 * _polynomial(pr, 3 * d, 13 * d, 5 * (8 + 15 * d), 80 * (3 + d), 60 * d),
        2 * _polynomial(pr, 14 * d, -(16 - 41 * d), 2 * (122 + 39 * d), 120 * d),
        2 * _polynomial(pr, -16 + 28 * d, 112 + 15 * d, 120 * d),
        4 * (8 + d * (5 + 24 * pr)),
        18 * d,
    )
    ratio = state.zeta / state.beta
    return d * _polynomial(ratio, *coefficients) / (pr * (1 + ratio) ** 2 * (pr + 2 * ratio) ** 5)


def _polynomial(x: np.ndarray, *coefficients: Values) -> Values:
    return sum(c * x**n for n, c in enumerate(coefficients))


def _powers(powers: Sequence[int], d: int) -> tuple[int, int, int]:
    """The checked powers of V_x, V_y and V_z. For disks the last is 0."""
    given = list(powers) if np.iterable(powers) else []
    if len(given) != d or not all(check.is_integer(p) and p >= 0 for p in given):
        raise InputError(f"powers is {powers!r}; give {d} non-negative integers for dim = {d}.")
    if sum(given) > _MAX_DEGREE:
        raise InputError(f"powers add up to {sum(given)}; give a degree up to {_MAX_DEGREE}.")
    if d == 2:
        given.append(0)
    i, j, k = map(int, given)
    return i, j, k


def _gaussian_moment(power: int, variance: np.ndarray) -> np.ndarray:
    pairings = 0 if power % 2 else math.prod(range(power - 1, 0, -2))
    return float(pairings) * variance ** (power // 2)


def _strains(degree: int, state: SteadyShear) -> tuple[np.ndarray, np.ndarray]:
    """The strains a s and their weights, along a new last axis, that make Eq. (D2) exact."""
    from scipy.special import roots_laguerre

    nodes, weights = roots_laguerre(degree // 2 + 1)
    damping = state.relaxation + degree * state.zeta / 2
    strains = np.multiply.outer(state.rate / damping, nodes)
    return strains, np.multiply.outer(state.relaxation / damping, weights)


def _isotropic_ratio(order: int, state: SteadyShear) -> np.ndarray:
    """⟨V^2N⟩/⟨V^2N⟩₀ for N = `order`, as a sum of positive terms.

    For a Gaussian with principal variances c, ⟨V^2N⟩/(2^N N!) is the coefficient of t^N in
    Π(1 − c t)^(−1/2). Newton's identities give it from the power sums of c.
    """
    strain, weight = _strains(2 * order, state)
    axes = np.eye(state.dim)
    deformation = axes - np.multiply.outer(strain, np.outer(axes[0], axes[1]))
    variances = np.linalg.eigvalsh(deformation @ state.reference[:, None] @ deformation.mT)
    largest = variances[..., -1]

    relative = variances / largest[..., None]
    sums = (relative[..., None] ** np.arange(order, 0, -1)).sum(axis=-2)
    series = np.ones((*largest.shape, order + 1))
    for n in range(1, order + 1):
        series[..., n] = (series[..., :n] * sums[..., -n:]).sum(axis=-1) / (2 * n)
    maxwellian = math.prod(1 + (state.dim / 2 - 1) / n for n in range(1, order + 1))
    with np.errstate(divide="ignore"):  # the last weights may underflow to zero
        scale = np.exp(np.log(weight) + order * np.log(largest))
    return (scale * series[..., order]).sum(axis=-1) / maxwellian
