"""The collision frequency, cooling rate and kurtosis of homogeneous states, and the rate factor β."""

import math

import numpy as np

from kinetic.errors import InputError
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled


@labelled()
def collision_frequency(
    *,
    density: Values = 1.0,
    diameter: Values = 1.0,
    temperature: Values = 1.0,
    mass: Values = 1.0,
    dim: int = 3,
) -> Values:
    """ν₀ of Eq. (2.14), in the units of the arguments.

    `density` is the number density, and `temperature` is an energy.
    """
    d = check.dimension(dim)
    given = {"density": density, "diameter": diameter, "temperature": temperature, "mass": mass}
    n, sigma, temperature, mass = check.together(**{k: check.positive(k, given[k]) for k in given})
    solid_angle = 2 * math.pi ** (d / 2) / math.gamma(d / 2)
    factor = 4 * solid_angle / (math.sqrt(math.pi) * (d + 2))
    return factor * n * sigma ** (d - 1) * np.sqrt(temperature / mass)


@labelled()
def cooling_rate(alpha: Values, *, dim: int = 3, model: str = "ehs") -> Values:
    """ζ/ν₀ in the cooling state: ζ₀* of Eq. (2.13), or the estimate (3.7) for IHS and BDS."""
    alpha, d = check.restitution(alpha), check.dimension(dim)
    zeta = (d + 2) / (4 * d) * (1 - alpha) * (1 + alpha)
    if check.one_of("model", model, check.MODELS) in ("ihs", "bds"):
        return zeta * (1 + 3 / 16 * a2(alpha, dim=d))
    return zeta


@labelled()
def haff_law(times: Values, alpha: Values, *, dim: int = 3, model: str = "ehs") -> Values:
    """T(t)/T(0) in the cooling state, Eq. (1.10), with ζ from `cooling_rate`."""
    times, alpha = check.non_negative("times", times), check.restitution(alpha)
    times, alpha = check.together(times=times, alpha=alpha)
    return (1 + cooling_rate(alpha, dim=dim, model=model) * times / 2) ** -2


@labelled()
def a2(alpha: Values, *, dim: int = 3, model: str = "ihs", flow: str = "cooling") -> Values:
    """The kurtosis (1.12) of the "cooling" state, or of the steady state under white "noise".

    Cooling IHS and BDS take the estimate (3.6), and IMM the exact Eq. (C4). The models built on
    elastic collisions are Maxwellian in both states.

    White noise feeds ⟨V⁴⟩ in proportion to T², where the rescaling of the cooling state feeds it
    in proportion to (1 + a₂)T². So one term linear in a₂ leaves the balance of the fourth moment,
    and only the denominator changes.
    """
    alpha, d = check.restitution(alpha), check.dimension(dim)
    model = check.one_of("model", model, check.MODELS)
    heated = check.one_of("flow", flow, ("cooling", "noise")) == "noise"
    if model == "bds" and heated:
        raise InputError("a2 has no white-noise formula for BDS; solve for it with kinetic.steady.")
    noise = (d + 2) * (1 - alpha) * heated
    if model in ("ihs", "bds"):
        cooling = 9 + 24 * d - alpha * (41 - 8 * d) + 30 * alpha**2 * (1 - alpha)
        return 16 * (1 - alpha) * (1 - 2 * alpha**2) / (cooling + 32 * noise)
    if model == "imm":
        cooling = 4 * d - 7 + 3 * alpha * (2 - alpha)
        return 6 * (1 - alpha) ** 2 / (cooling + 8 * noise / (1 + alpha))
    return np.zeros_like(alpha)


@labelled()
def beta(choice: Values, alpha: Values, *, dim: int = 3, model: str = "ehs") -> Values:
    """The β that matches the "diffusion", "viscosity" or "conductivity" of the inelastic gas.

    These are Eqs. (3.31), (3.20) and (3.21), or Eqs. (C9), (C7) and (C8) for EMM. A positive
    number in place of a name is returned, broadcast against `alpha`.
    """
    alpha, d = check.restitution(alpha), check.dimension(dim)
    model = check.one_of("model", model, check.MODELS)
    if model in ("ihs", "imm"):
        raise InputError(f"{model.upper()} has no beta; leave it out, or choose another model.")
    if not isinstance(choice, str):
        return check.together(beta=check.positive("beta", choice), alpha=alpha)[0].copy()

    choice = check.one_of("beta", choice, ("diffusion", "viscosity", "conductivity"))
    diffusion = (1 + alpha) / 2
    if choice == "diffusion":
        return diffusion
    if model == "emm":
        return diffusion**2
    if choice == "viscosity":
        return diffusion * (1 - (d - 1) / (2 * d) * (1 - alpha))
    return diffusion * (1 + 3 / 8 * (4 - d) / (d - 1) * (1 - alpha))
