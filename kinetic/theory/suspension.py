"""The steady states of a sheared suspension, from Eq. (4.22) with the fluid's drag and noise:

    ∂ₜP_ij + a(δ_ix P_yj + δ_jx P_iy) + ζ₀P_ij = −βν₀(P_ij − p δ_ij) − 2γ(P_ij − nT_b δ_ij).

It is exact where Eq. (4.22) is. The shear rate a, the friction γ and T_b are in the units at T = 1,
so that ν₀ = √T.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from kinetic.docstrings import documented
from kinetic.errors import warn
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES
from kinetic.theory.shear import SteadyShear

_MOST_STATES = 3
"""By Descartes' rule of signs, for the polynomial in √T."""
_COLDEST, _HOTTEST = 1e-40, 1e40
"""The range of √T in which states are sought."""


class _Fluid(NamedTuple):
    """ζ₀/ν₀, β, γ and T_b. The methods take √T as an array or as a polynomial."""

    zeta: Values
    beta: Values
    friction: Values
    bath: Values

    def decay(self, root: Values) -> Values:
        """The rate at which every P_ij decays."""
        return (self.beta + self.zeta) * root + 2 * self.friction

    def supply(self, root: Values) -> Values:
        """The rate at which each diagonal P_ii/n is fed."""
        return self.beta * root**3 + 2 * self.friction * self.bath

    def loss(self, root: Values) -> Values:
        """The −dT/dt that shear has to make up."""
        return self.zeta * root**3 + 2 * self.friction * (root**2 - self.bath)


def _fluid(
    alpha: Values, friction: Values, bath: Values, dim: int, beta: Values, **given: np.ndarray
) -> tuple[_Fluid, np.ndarray]:
    """The checked parameters, and the one further array that is `given`, all of one shape."""
    state = SteadyShear.of(alpha, dim, beta)
    *parameters, value = check.together(
        alpha=state.zeta,
        beta=state.beta,
        friction=check.non_negative("friction", friction),
        bath_temperature=check.non_negative("bath_temperature", bath),
        **given,
    )
    return _Fluid(*parameters), value


def _strain(fluid: _Fluid, temperature: np.ndarray, dim: int) -> np.ndarray:
    """The shear rate over the rate of decay."""
    root = np.sqrt(temperature)
    square = dim / 2 * fluid.loss(root) / fluid.supply(root)
    colder = square < -check.ROUNDING
    if colder.any():
        warn(
            f"Shear only heats, and the temperature {temperature[colder].flat[0]:g} is below that of "
            "the suspension at rest, so the result is NaN there; give a higher temperature."
        )
    return np.where(colder, np.nan, np.sqrt(np.maximum(square, 0)))


@documented(PASSAGES)
@labelled()
def suspension_shear_rate(
    temperature: Values,
    alpha: Values,
    *,
    friction: Values,
    bath_temperature: Values = 1.0,
    dim: int = 3,
    beta: Values = "diffusion",
) -> Values:
    """The shear rate that holds a suspension at a given temperature.

    Parameters
    ----------
    {steady_temperature}
    {alpha}
    {fluid}
    {dim}
    {shear_beta}

    Returns
    -------
    float or ndarray or DataArray
        The shear rate a, in units of ν₀ at T = 1. The curve includes the unstable states.

    {raises}

    {below_rest}

    See Also
    --------
    suspension_temperatures : The temperatures at a given shear rate.

    Notes
    -----
    The shear rate is given by::

        a² = (d/2) (βν₀ + ζ₀ + 2γ)² [ζ₀T + 2γ(T − T_b)]/(βν₀T + 2γT_b).

    {suspension}

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.suspension_shear_rate(2, 0.9, friction=0.3):.3f}")
    1.260
    """
    given = check.positive("temperature", temperature)
    fluid, given = _fluid(alpha, friction, bath_temperature, dim, beta, temperature=given)
    return _strain(fluid, given, dim) * fluid.decay(np.sqrt(given))


@documented(PASSAGES)
@labelled(output=("i", "j"))
def suspension_pressure(
    temperature: Values,
    alpha: Values,
    *,
    friction: Values,
    bath_temperature: Values = 1.0,
    dim: int = 3,
    beta: Values = "diffusion",
) -> Values:
    """The pressure tensor of a sheared suspension in the steady state of a given temperature.

    Parameters
    ----------
    {steady_temperature}
    {alpha}
    {fluid}
    {dim}
    {shear_beta}

    Returns
    -------
    ndarray or DataArray
        P_ij/(nT), along two last axes that in xarray are named ``i`` and ``j``.

    {raises}

    {below_rest}

    Notes
    -----
    With the a of `suspension_shear_rate` and s = a/(βν₀ + ζ₀ + 2γ)::

        P_yy = P_zz = nT/(1 + 2s²/d),        P_xy = −s P_yy,        P_xx = (1 + 2s²) P_yy.

    {suspension}
    """
    given = check.positive("temperature", temperature)
    fluid, given = _fluid(alpha, friction, bath_temperature, dim, beta, temperature=given)
    strain = _strain(fluid, given, dim)
    across = 1 / (1 + 2 * strain**2 / dim)
    pressure = np.multiply.outer(across, np.eye(dim))
    pressure[..., 0, 0] += 2 * strain**2 * across
    pressure[..., 0, 1] = pressure[..., 1, 0] = -strain * across
    return pressure


@documented(PASSAGES)
@labelled(output=("state",))
def suspension_temperatures(
    alpha: Values,
    *,
    rate: Values,
    friction: Values,
    bath_temperature: Values = 1.0,
    dim: int = 3,
    beta: Values = "diffusion",
) -> Values:
    """All steady temperatures of a suspension at a given shear rate.

    Parameters
    ----------
    {alpha}
    rate : float or array_like
        The shear rate a, 0 or greater, in units of ν₀ at T = 1.
    {fluid}
    {dim}
    {shear_beta}

    Returns
    -------
    ndarray or DataArray
        The steady T > 0, along a last axis that in xarray is named ``state``. It has three places,
        from cold to hot, and NaN in those that are left over. The hottest state is stable, and so
        is the coldest of three.

    {raises}

    Notes
    -----
    The temperatures are those at which `suspension_shear_rate` equals `rate`, which are the roots
    of a polynomial in √T.

    {suspension}
    """
    rate = check.non_negative("rate", rate)
    fluid, rate = _fluid(alpha, friction, bath_temperature, dim, beta, rate=rate)
    found = np.full((*rate.shape, _MOST_STATES), np.nan)
    for index in np.ndindex(rate.shape):
        one = _Fluid(*(parameter[index] for parameter in fluid))
        roots = _roots(one, heating=2 / dim * rate[index] ** 2)
        found[index][: len(roots)] = roots**2
    return found


def _roots(fluid: _Fluid, heating: float) -> np.ndarray:
    """Each √T > 0 at which loss·decay² = heating·supply.

    They may lie decades apart, so each is bracketed between the turning points of that polynomial.
    """
    from scipy.optimize import brentq

    def excess(root: Values) -> Values:
        return fluid.loss(root) * fluid.decay(root) ** 2 - heating * fluid.supply(root)

    turns = excess(Polynomial([0, 1])).trim().deriv().roots().real
    ends = np.log(np.sort([_COLDEST, *turns[turns > _COLDEST], _HOTTEST]))
    signs = np.sign(excess(np.exp(ends)))
    brackets = [ends[k : k + 2] for k in np.flatnonzero(signs[1:] * signs[:-1] < 0)]
    roots = [brentq(lambda x: excess(np.exp(x)), *b, xtol=1e-15, maxiter=500) for b in brackets]
    return np.exp(roots)
