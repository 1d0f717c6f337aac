"""The pressure tensor in uniform shear flow, u = a y x̂, from Eq. (4.22):

    ∂ₜP_ij + a(δ_ix P_yj + δ_jx P_iy) + ζ₀P_ij = −βν₀(P_ij − p δ_ij).

At α = 1 the steady functions give their limits as α → 1.
"""

from typing import NamedTuple

import numpy as np

from kinetic.docstrings import documented
from kinetic.errors import warn
from kinetic.theory import _checks as check
from kinetic.theory import homogeneous
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES


class SteadyShear(NamedTuple):
    """The parameters of the steady state, as arrays of one shape, with rates over ν₀."""

    dim: int
    zeta: np.ndarray
    beta: np.ndarray
    prandtl: np.ndarray

    @classmethod
    def of(cls, alpha: Values, dim: int, beta: Values, prandtl: Values = 1.0) -> "SteadyShear":
        d = check.dimension(dim)
        zeta, beta, prandtl = check.together(
            alpha=homogeneous.cooling_rate(alpha, dim=d),
            beta=homogeneous.beta(beta, alpha, dim=d),
            prandtl=check.prandtl_number(prandtl, d),
        )
        return cls(d, zeta, beta, prandtl)

    @property
    def rate(self) -> np.ndarray:
        """The shear rate a, Eq. (4.29)."""
        return np.sqrt(self.dim * self.zeta / (2 * self.beta)) * (self.beta + self.zeta)

    @property
    def relaxation(self) -> np.ndarray:
        """The rate β Pr at which f relaxes to f_R, Eq. (4.21)."""
        return self.beta * self.prandtl

    @property
    def pressure(self) -> np.ndarray:
        """P_ij/(nT), Eqs. (4.27) and (4.28)."""
        d, zeta, beta = self.dim, self.zeta, self.beta
        pressure = np.multiply.outer(beta / (beta + zeta), np.eye(d))
        pressure[..., 0, 0] += d * zeta / (beta + zeta)
        pressure[..., 0, 1] = pressure[..., 1, 0] = -np.sqrt(d * beta * zeta / 2) / (beta + zeta)
        return pressure

    @property
    def reference(self) -> np.ndarray:
        """The covariance R_ij/(nT) of f_R, Eq. (4.12)."""
        prandtl = self.prandtl[..., None, None]
        return (np.eye(self.dim) - (1 - prandtl) * self.pressure) / prandtl


@documented(PASSAGES)
@labelled()
def steady_shear_rate(alpha: Values, *, dim: int = 3, beta: Values = "diffusion") -> Values:
    """The reduced shear rate of steady uniform shear flow, at which heating balances cooling.

    Parameters
    ----------
    {alpha}
    {dim}
    {shear_beta}

    Returns
    -------
    float or ndarray or DataArray
        a/ν₀(T), with ν₀ at the steady temperature. It is 0 at α = 1.

    {raises}

    Notes
    -----
    This is Eq. (4.29)::

        a/ν₀(T) = √(dζ₀*/2β) (β + ζ₀*).

    {shear_exact}

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.steady_shear_rate(0.7):.4f}")
    0.6506
    """
    return SteadyShear.of(alpha, dim, beta).rate


@documented(PASSAGES)
@labelled(output=("i", "j"))
def steady_shear_pressure(alpha: Values, *, dim: int = 3, beta: Values = "diffusion") -> Values:
    """The pressure tensor of steady uniform shear flow.

    Parameters
    ----------
    {alpha}
    {dim}
    {shear_beta}

    Returns
    -------
    ndarray or DataArray
        P_ij/(nT), along two last axes. In xarray they are named ``i`` and ``j``, and have the
        labels "x", "y" and "z". At α = 1 the tensor is the identity.

    {raises}

    Notes
    -----
    These are Eqs. (4.27) and (4.28), and the trace is d::

        P_yy = P_zz = nT β/(β + ζ₀*),        P_xy = −nT √(dβζ₀*/2)/(β + ζ₀*).

    {shear_exact}

    Examples
    --------
    >>> import kinetic as kn
    >>> kn.theory.steady_shear_pressure(0.7, dim=2).round(3).tolist()
    [[1.231, -0.421], [-0.421, 0.769]]
    """
    return SteadyShear.of(alpha, dim, beta).pressure


@documented(PASSAGES)
@labelled()
def steady_shear_viscosity(alpha: Values, *, dim: int = 3, beta: Values = "diffusion") -> Values:
    """The non-Newtonian shear viscosity η = −P_xy/a of steady uniform shear flow.

    Parameters
    ----------
    {alpha}
    {dim}
    {shear_beta}

    Returns
    -------
    float or ndarray or DataArray
        η* = η/(nT/ν₀). At α = 1 it is its limit 1/β.

    {raises}

    See Also
    --------
    viscosity : The Navier–Stokes viscosity.

    Notes
    -----
    This is Eq. (4.30), which misprints ζ₀* as ζ₀::

        η* = β/(β + ζ₀*)².

    {shear_exact}
    """
    state = SteadyShear.of(alpha, dim, beta)
    return state.beta / (state.beta + state.zeta) ** 2


@documented(PASSAGES)
@labelled()
def steady_shear_temperature(
    alpha: Values, *, rate: Values, dim: int = 3, beta: Values = "diffusion"
) -> Values:
    """The temperature at which uniform shear flow of a given rate settles.

    Parameters
    ----------
    {alpha}
    rate : float or array_like
        The shear rate a, above 0, in units of ν₀ at the initial temperature T(0).
    {dim}
    {shear_beta}

    Returns
    -------
    float or ndarray or DataArray
        The steady T/T(0).

    {raises}

    Warns
    -----
    AccuracyWarning
        At α = 1, where the gas heats without bound. The result is NaN there.

    See Also
    --------
    transient_shear : The approach to this temperature.

    Notes
    -----
    This is Eq. (4.26)::

        T/T(0) = 2βa²/[dζ₀* (β + ζ₀*)²].

    {shear_exact}
    """
    rate = check.positive("rate", rate)
    steady = SteadyShear.of(alpha, dim, beta).rate
    rate, steady = check.together(rate=rate, alpha=steady)
    if (steady == 0).any():
        warn(
            "The steady temperature has a pole at alpha = 1, where the gas heats without bound, "
            "so it is NaN there; lower alpha, or use transient_shear."
        )
    return (rate / np.where(steady == 0, np.nan, steady)) ** 2
