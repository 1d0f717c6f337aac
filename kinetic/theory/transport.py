"""The Navier–Stokes coefficients of the seven models.

All have the form of Eqs. (3.3)–(3.5) and (3.25). A model enters through its cooling rate ζ*, its
kurtosis a₂ and three collision frequencies ν*. The results are first Sonine approximations for
IHS and EHS. They are exact for BGK, ES, IMM and EMM, and for BDS given its a₂ and ζ*.

`beta` and `prandtl` default to the model's own; a model that has no such parameter refuses one.

With a `packing_fraction`, IHS has the first Sonine formulas of Garzó and Dufty, Phys. Rev. E 59, 5895
(1999), and EHS those of elastic spheres with β and the drag. They include the collisional transfer.
`chi` is a name that `contact_factor` knows, or your own contact factor, as a number or a function of φ.
"""

from typing import NamedTuple

import numpy as np

from kinetic.errors import InputError, warn
from kinetic.theory import _checks as check
from kinetic.theory import homogeneous, tracer
from kinetic.theory._labels import Values, labelled
from kinetic.theory.dense import contact


class _Gas(NamedTuple):
    model: str
    alpha: np.ndarray
    zeta: np.ndarray
    a2: np.ndarray
    nu_eta: np.ndarray
    nu_lambda: np.ndarray
    #: The decay rate of the tagged current. The drag of Eq. (3.27) does not add to it.
    nu_current: np.ndarray
    chi: np.ndarray
    slope: np.ndarray  # φχ′/χ.
    crowding: np.ndarray  # The collisional pressure over nT.
    rebound: np.ndarray  # The restitution of the collisions themselves.
    bulk: np.ndarray  # The bulk viscosity of a Maxwellian.

    @property
    def bulk_viscosity(self) -> np.ndarray:
        return self.bulk * (1 - self.a2 / 16)


@labelled()
def viscosity(
    model: str,
    alpha: Values,
    *,
    dim: int = 3,
    beta: Values = None,
    prandtl: Values = None,
    packing_fraction: Values = 0.0,
    chi: Values = None,
) -> Values:
    """The shear viscosity η/(nT/ν₀), Eqs. (3.3) and (3.17). It has no pole."""
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    source = 1 + gas.crowding * (3 * gas.rebound - 1) / (dim + 2)
    kinetic = source / (gas.chi * (gas.nu_eta - gas.zeta / 2))
    return kinetic * (1 + 2 * gas.crowding / (dim + 2)) + dim / (dim + 2) * gas.bulk_viscosity


@labelled()
def bulk_viscosity(
    model: str,
    alpha: Values,
    packing_fraction: Values,
    *,
    dim: int = 3,
    beta: Values = None,
    chi: Values = None,
) -> Values:
    """The bulk viscosity η_b/(nT/ν₀) of a dense gas."""
    return _gas(model, alpha, dim, beta, None, packing_fraction, chi).bulk_viscosity


@labelled()
def hydrostatic_pressure(
    model: str,
    alpha: Values,
    packing_fraction: Values,
    *,
    dim: int = 3,
    beta: Values = None,
    chi: Values = None,
) -> Values:
    """p/nT of a dense gas, which is exact by Eq. (B4)."""
    return 1 + _gas(model, alpha, dim, beta, None, packing_fraction, chi).crowding


@labelled()
def expansion_cooling(
    alpha: Values, packing_fraction: Values, *, dim: int = 3, chi: Values = None
) -> Values:
    """ζ_U in ζ = ζ⁰ + ζ_U ∇·u for IHS, without the response of the kurtosis, which is a few per cent."""
    gas = _gas("ihs", alpha, dim, None, None, packing_fraction, chi)
    return 3 / dim * gas.crowding * (gas.alpha - 1)


@labelled()
def conductivity(
    model: str,
    alpha: Values,
    *,
    dim: int = 3,
    beta: Values = None,
    prandtl: Values = None,
    packing_fraction: Values = 0.0,
    chi: Values = None,
) -> Values:
    """The thermal conductivity λ/(nT/mν₀), Eqs. (3.4), (3.18), (4.5) and (4.16).

    At or past the pole ν_λ* = 2ζ* it is NaN, with an `AccuracyWarning`.
    """
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    gap = _gap(gas, "conductivity", "ν_λ* = 2ζ*", gas.nu_lambda, 2 * gas.zeta)
    bulk = gas.bulk * (1 + 7 / 16 * gas.a2)
    return _heat(gas, dim) / gap * (1 + 3 * gas.crowding / (dim + 2)) + dim / 2 * bulk


@labelled()
def mu(
    model: str,
    alpha: Values,
    *,
    dim: int = 3,
    beta: Values = None,
    prandtl: Values = None,
    packing_fraction: Values = 0.0,
    chi: Values = None,
) -> Values:
    """The coefficient μ/(T²/mν₀) of ∇n in the heat flux, Eqs. (3.5), (3.19), (4.6) and (4.17).

    At or past the pole ν_λ* = 2ζ* it is NaN, with an `AccuracyWarning`.
    """
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    gap = _gap(gas, "coefficient mu", "ν_λ* = 2ζ*", gas.nu_lambda, 2 * gas.zeta)
    if np.isnan(gas.slope).any():
        warn(
            "mu needs the slope of chi, so it is NaN: give chi as a function of the packing fraction."
        )
    e, a2 = gas.rebound, gas.a2
    transfer = e * (e - 1) + a2 / 6 * (10 + 2 * dim - 3 * e + 3 * e * e)
    source = ((dim + 2) * a2 + 3 * gas.crowding * (1 + gas.slope / 2) * transfer) / (2 * gas.chi)
    source += gas.zeta * (1 + gas.slope) * _heat(gas, dim) / gap
    return source / (gap + gas.zeta / 2) * (1 + 3 * gas.crowding / (dim + 2))


def _heat(gas: _Gas, dim: int) -> np.ndarray:
    """The source of the kinetic heat flux in a gradient of T, over χ."""
    e, a2 = gas.rebound, gas.a2
    transfer = 3 / 2 * gas.crowding * (1 + e) * (2 * e - 1 + a2 * (1 + e))
    return ((dim + 2) * (1 + 2 * a2) + transfer) / (2 * gas.chi)


@labelled()
def diffusion(
    model: str,
    alpha: Values,
    *,
    dim: int = 3,
    beta: Values = None,
    prandtl: Values = None,
    flow: str = "cooling",
    friction: Values = None,
    bath_temperature: Values = None,
    packing_fraction: Values = 0.0,
    chi: Values = None,
) -> Values:
    """The self-diffusion coefficient D/(T/mν₀), Eqs. (3.25), (3.30), (4.9) and (4.19).

    Its pole lies where the tagged current decays at the rate ζ/2. At or past it the result is
    NaN, with an `AccuracyWarning`.

    Under white "noise" the term ζ/2 is absent, and with it the pole. In a "suspension" at rest the
    `friction` adds to the decay, and the gas is taken to be Gaussian.
    """
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    flow = check.one_of("flow", flow, ("cooling", "noise", "suspension"))
    friction, bath = tracer.solvent(flow, friction, bath_temperature)
    if flow == "cooling":
        pole = "where the tagged current decays at the rate ζ/2"
        return 1 / gas.chi / _gap(gas, "diffusion coefficient", pole, gas.nu_current, gas.zeta / 2)
    decay, zeta = gas.nu_current, gas.zeta
    if gas.model == "ihs":  # The cooling state's a₂ gives way to this flow's.
        a2 = homogeneous.a2(gas.alpha, dim=dim, flow="noise") * (flow == "noise")
        decay = decay * (1 - a2 / 32) / (1 - gas.a2 / 32)
        zeta = homogeneous.cooling_rate(gas.alpha, dim=dim)
    if flow == "noise":
        return 1 / (gas.chi * decay)
    zeta, decay = gas.chi * zeta, gas.chi * decay
    zeta, friction, bath = check.together(alpha=zeta, friction=friction, bath_temperature=bath)
    return 1 / (decay + friction / np.sqrt(tracer.resting_temperature(zeta, friction, bath)))


def _gas(
    model: str, alpha: Values, dim: int, beta: Values, prandtl: Values, packing: Values, chi: Values
) -> _Gas:
    model, d = check.one_of("model", model, check.MODELS), check.dimension(dim)
    if prandtl is None:
        prandtl = (d - 1) / d if model == "es" else 1.0
    elif model != "es" and not (model == "bgk" and np.all(check.finite("prandtl", prandtl) == 1)):
        raise InputError(f"{model.upper()} has no free prandtl; leave it out, or choose ES.")
    if beta is None and model in ("ihs", "imm"):
        beta = 1.0
    else:
        default = "viscosity" if model == "bds" else "diffusion"
        beta = homogeneous.beta(default if beta is None else beta, alpha, dim=d, model=model)
    phi, chi, slope = contact(packing, chi, d)
    if phi.any() and model not in ("ihs", "ehs"):
        raise InputError(f"A dense gas of {model.upper()} has no formula; choose IHS or EHS.")
    given = {"alpha": check.restitution(alpha), "beta": np.asarray(beta)}
    given |= {"prandtl": check.prandtl_number(prandtl, d), "packing_fraction": phi, "chi": chi}
    alpha, beta, prandtl, phi, chi = check.together(**given)
    zeta = homogeneous.cooling_rate(alpha, dim=d, model=model)
    a2 = homogeneous.a2(alpha, dim=d, model=model)

    if model == "ihs":  # Eqs. (3.8), (3.10), (3.26)
        nu_eta = 3 / (4 * d) * (1 - alpha + 2 * d / 3) * (1 + alpha) * (1 - a2 / 32)
        kurtosis = (4 + 5 * d - 3 * (4 - d) * alpha) / 512 * a2
        nu_lambda = (1 + alpha) / d * ((d - 1) / 2 + 3 / 16 * (d + 8) * (1 - alpha) + kurtosis)
        nu_current = (d + 2) / (4 * d) * (1 + alpha) * (1 - a2 / 32)
    elif model == "imm":  # Eqs. (C2), (C3), (C6)
        nu_eta = (1 + alpha) * (d + 1 - alpha) / (2 * d)
        nu_lambda = (1 + alpha) / d * ((d - 1) / 2 + (d + 8) * (1 - alpha) / 8)
        nu_current = (d + 2) / (4 * d) * (1 + alpha)
    else:  # β times the elastic rate; the drag adds kζ/2 to a moment of degree k.
        binary = model in ("ehs", "emm")
        nu_eta = beta + zeta
        nu_lambda = beta * ((d - 1) / d if binary else prandtl) + 3 / 2 * zeta
        nu_current = beta * ((d + 2) / (2 * d) if binary else prandtl)
    rebound = alpha if model == "ihs" else np.ones_like(alpha)
    crowding = 2 ** (d - 2) * beta * (1 + rebound) * phi * chi
    bulk = 2 ** (d + 3) / ((d + 2) * np.pi) * crowding * phi
    return _Gas(
        model, alpha, zeta, a2, nu_eta, nu_lambda, nu_current, chi, slope, crowding, rebound, bulk
    )


def _gap(gas: _Gas, name: str, pole: str, damping: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """`damping - growth`, which a coefficient divides by; NaN unless it is positive."""
    gap = damping - growth
    past = gap <= check.ROUNDING * damping
    if past.any():
        low, high = gas.alpha[past].min(), gas.alpha[past].max()
        where = f"= {low:g}" if low == high else f"from {low:g} to {high:g}"
        cure = "alpha" if gas.model == "imm" else "alpha or beta"
        warn(
            f"The {name} of {gas.model.upper()} is at or past its pole ({pole}) for alpha "
            f"{where}, so it is NaN there; raise {cure}.",
        )
    return np.where(past, np.nan, gap)
