"""The pressure tensor in uniform shear flow, u = a y x̂, from Eq. (4.22):

    ∂ₜP_ij + a(δ_ix P_yj + δ_jx P_iy) + ζ₀P_ij = −βν₀(P_ij − p δ_ij).

It is exact for BGK, ES and EMM, and for IMM with β = (1+α)²/4. The names of β mean Eqs. (3.31),
(3.20) and (3.21) here, so a Maxwell model needs the number from `beta(..., model="emm")`.
At α = 1 the steady functions give their limits as α → 1.
"""

from typing import NamedTuple

import numpy as np

from kinetic.errors import warn
from kinetic.theory import _checks as check
from kinetic.theory import homogeneous
from kinetic.theory._labels import Values, labelled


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
        d, zeta, beta, _ = self
        pressure = np.multiply.outer(beta / (beta + zeta), np.eye(d))
        pressure[..., 0, 0] += d * zeta / (beta + zeta)
        pressure[..., 0, 1] = pressure[..., 1, 0] = -np.sqrt(d * beta * zeta / 2) / (beta + zeta)
        return pressure

    @property
    def reference(self) -> np.ndarray:
        """The covariance R_ij/(nT) of f_R, Eq. (4.12)."""
        prandtl = self.prandtl[..., None, None]
        return (np.eye(self.dim) - (1 - prandtl) * self.pressure) / prandtl


@labelled()
def steady_shear_rate(alpha: Values, *, dim: int = 3, beta: Values = "diffusion") -> Values:
    """a/ν₀(T) in the steady state, Eq. (4.29)."""
    return SteadyShear.of(alpha, dim, beta).rate


@labelled(output=("i", "j"))
def steady_shear_pressure(alpha: Values, *, dim: int = 3, beta: Values = "diffusion") -> Values:
    """P_ij/(nT) in the steady state, Eqs. (4.27) and (4.28), with the trailing axes i and j."""
    return SteadyShear.of(alpha, dim, beta).pressure


@labelled()
def steady_shear_viscosity(alpha: Values, *, dim: int = 3, beta: Values = "diffusion") -> Values:
    """The non-Newtonian viscosity η* = β/(β + ζ₀*)² of Eq. (4.30), which misprints ζ₀* as ζ₀."""
    state = SteadyShear.of(alpha, dim, beta)
    return state.beta / (state.beta + state.zeta) ** 2


@labelled()
def steady_shear_temperature(
    alpha: Values, *, rate: Values, dim: int = 3, beta: Values = "diffusion"
) -> Values:
    """The steady T/T(0) at the shear rate a/ν₀(0) = `rate`, Eq. (4.26).

    At the pole α = 1 it is NaN, with an `AccuracyWarning`.
    """
    rate, steady = check.positive("rate", rate), SteadyShear.of(alpha, dim, beta).rate
    rate, steady = check.together(rate=rate, alpha=steady)
    if (steady == 0).any():
        warn(
            "The steady temperature has a pole at alpha = 1, where the gas heats without bound, "
            "so it is NaN there; lower alpha, or use transient_shear."
        )
    return (rate / np.where(steady == 0, np.nan, steady)) ** 2
