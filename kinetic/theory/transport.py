"""The Navier–Stokes coefficients of the seven models.

All have the form of Eqs. (3.3)–(3.5) and (3.25). A model enters through its cooling rate ζ*, its
kurtosis a₂ and three collision frequencies ν*. The results are first Sonine approximations for
IHS and EHS. They are exact for BGK, ES, IMM and EMM, and for BDS given its a₂ and ζ*.

`beta` and `prandtl` default to the model's own; a model that has no such parameter refuses one.
"""

from typing import NamedTuple

import numpy as np

from kinetic.errors import InputError, warn
from kinetic.theory import _checks as check
from kinetic.theory import homogeneous, tracer
from kinetic.theory._labels import Values, labelled


class _Gas(NamedTuple):
    model: str
    alpha: np.ndarray
    zeta: np.ndarray
    a2: np.ndarray
    nu_eta: np.ndarray
    nu_lambda: np.ndarray
    #: The decay rate of the tagged current. The drag of Eq. (3.27) does not add to it.
    nu_current: np.ndarray


@labelled()
def viscosity(
    model: str, alpha: Values, *, dim: int = 3, beta: Values = None, prandtl: Values = None
) -> Values:
    """The shear viscosity η/(nT/ν₀), Eqs. (3.3) and (3.17). It has no pole."""
    gas = _gas(model, alpha, dim, beta, prandtl)
    return 1 / (gas.nu_eta - gas.zeta / 2)


@labelled()
def conductivity(
    model: str, alpha: Values, *, dim: int = 3, beta: Values = None, prandtl: Values = None
) -> Values:
    """The thermal conductivity λ/(nT/mν₀), Eqs. (3.4), (3.18), (4.5) and (4.16).

    At or past the pole ν_λ* = 2ζ* it is NaN, with an `AccuracyWarning`.
    """
    gas = _gas(model, alpha, dim, beta, prandtl)
    gap = _gap(gas, "conductivity", "ν_λ* = 2ζ*", gas.nu_lambda, 2 * gas.zeta)
    return (dim + 2) / 2 * (1 + 2 * gas.a2) / gap


@labelled()
def mu(
    model: str, alpha: Values, *, dim: int = 3, beta: Values = None, prandtl: Values = None
) -> Values:
    """The coefficient μ/(T²/mν₀) of ∇n in the heat flux, Eqs. (3.5), (3.19), (4.6) and (4.17).

    At or past the pole ν_λ* = 2ζ* it is NaN, with an `AccuracyWarning`.
    """
    gas = _gas(model, alpha, dim, beta, prandtl)
    gap = _gap(gas, "coefficient mu", "ν_λ* = 2ζ*", gas.nu_lambda, 2 * gas.zeta)
    return (dim + 2) / 2 * (gas.zeta + gas.a2 * gas.nu_lambda) / ((gap + gas.zeta / 2) * gap)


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
) -> Values:
    """The self-diffusion coefficient D/(T/mν₀), Eqs. (3.25), (3.30), (4.9) and (4.19).

    Its pole lies where the tagged current decays at the rate ζ/2. At or past it the result is
    NaN, with an `AccuracyWarning`.

    Under white "noise" the term ζ/2 is absent, and with it the pole. In a "suspension" at rest the
    `friction` adds to the decay, and the gas is taken to be Gaussian.
    """
    gas = _gas(model, alpha, dim, beta, prandtl)
    flow = check.one_of("flow", flow, ("cooling", "noise", "suspension"))
    friction, bath = tracer.solvent(flow, friction, bath_temperature)
    if flow == "cooling":
        pole = "where the tagged current decays at the rate ζ/2"
        return 1 / _gap(gas, "diffusion coefficient", pole, gas.nu_current, gas.zeta / 2)
    decay, zeta = gas.nu_current, gas.zeta
    if gas.model == "ihs":  # The cooling state's a₂ gives way to this flow's.
        a2 = homogeneous.a2(gas.alpha, dim=dim, flow="noise") * (flow == "noise")
        decay = decay * (1 - a2 / 32) / (1 - gas.a2 / 32)
        zeta = homogeneous.cooling_rate(gas.alpha, dim=dim)
    if flow == "noise":
        return 1 / decay
    zeta, friction, bath = check.together(alpha=zeta, friction=friction, bath_temperature=bath)
    return 1 / (decay + friction / np.sqrt(tracer.resting_temperature(zeta, friction, bath)))


def _gas(model: str, alpha: Values, dim: int, beta: Values, prandtl: Values) -> _Gas:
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
    alpha, beta, prandtl = check.together(
        alpha=check.restitution(alpha),
        beta=np.asarray(beta),
        prandtl=check.prandtl_number(prandtl, d),
    )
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
    return _Gas(model, alpha, zeta, a2, nu_eta, nu_lambda, nu_current)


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
