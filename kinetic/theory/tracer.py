"""A tracer (species 1) in a gas (species 2), which is held at equilibrium unless a flow is named.

Ratios are tracer over gas, and rates are in units of the gas's ν₀.
"""

import math
from collections.abc import Callable

import numpy as np

from kinetic.errors import InputError, warn
from kinetic.theory import _checks as check
from kinetic.theory import homogeneous
from kinetic.theory._labels import Values, labelled


@labelled()
def tracer_temperature(alpha: Values, *, mass_ratio: Values) -> Values:
    """The exact steady T₁/T₂ = (1 + α)/[2 + (1 − α) m₂/m₁], for any size and dimension.

    The tracer is Maxwellian, so this is the temperature at which Eq. (A20) vanishes.
    """
    alpha, mass_ratio = check.together(
        alpha=check.restitution(alpha), mass_ratio=check.positive("mass_ratio", mass_ratio)
    )
    return (1 + alpha) / (2 + (1 - alpha) / mass_ratio)


@labelled()
def brownian_friction(mass_ratio: Values, *, size_ratio: Values = 1.0, dim: int = 3) -> Values:
    """The elastic friction γ₁₂/ν₀ on a heavy tracer, Eq. (A30), with σ₁₂ to the power d − 1."""
    d = check.dimension(dim)
    mass_ratio, size_ratio = check.together(
        mass_ratio=check.positive("mass_ratio", mass_ratio),
        size_ratio=check.positive("size_ratio", size_ratio),
    )
    return (d + 2) / (math.sqrt(2) * d) * ((1 + size_ratio) / 2) ** (d - 1) / mass_ratio


@labelled()
def brownian_cooling_rate(
    alpha: Values,
    *,
    mass_ratio: Values,
    temperature_ratio: Values,
    size_ratio: Values = 1.0,
    dim: int = 3,
) -> Values:
    """The cooling rate ζ₁₂/ν₀ of a heavy tracer at T₁/T₂ = `temperature_ratio`, Eq. (A31)."""
    alpha, friction, temperature_ratio = check.together(
        alpha=check.restitution(alpha),
        mass_ratio=brownian_friction(mass_ratio, size_ratio=size_ratio, dim=dim),
        temperature_ratio=check.positive("temperature_ratio", temperature_ratio),
    )
    return friction / 2 * (1 - alpha) * (1 + alpha) / temperature_ratio


@labelled()
def tracer_diffusion(
    alpha: Values,
    *,
    mass_ratio: Values,
    size_ratio: Values = 1.0,
    gas_alpha: Values = None,
    dim: int = 3,
    flow: str = "cooling",
    friction: Values = None,
    gas_friction: Values = None,
    bath_temperature: Values = None,
    beta: Values = None,
) -> Values:
    """The first Sonine value of a tracer's D, in T/(mν₀) of the gas, with both species Gaussian.

    D = (T₁/m₁)/(βλ₁₂ + γ − ζ/2). Here λ₁₂ is the friction of elastic collisions, γ that of a
    suspension, and ζ counts only while the gas cools. T₁ follows from Eq. (A20).

    `flow` is "cooling", "noise", "bath" or "suspension". `alpha` is that of tracer and gas, and
    `friction` the tracer's; by default the gas has the same. `beta` is for the models with drag, and
    is (1 + α)/2 otherwise. Past the pole that a small `beta` brings, D is NaN, with a warning.
    """
    d = check.dimension(dim)
    flow = check.one_of("flow", flow, ("cooling", "noise", "bath", "suspension"))
    alpha = check.restitution(alpha)
    own, bath = solvent(flow, friction, bath_temperature)
    alpha, host, m, size, own, other, bath, beta = check.together(
        alpha=alpha,
        gas_alpha=alpha if gas_alpha is None else check.restitution(gas_alpha),
        mass_ratio=check.positive("mass_ratio", mass_ratio),
        size_ratio=check.positive("size_ratio", size_ratio),
        friction=own,
        gas_friction=own if gas_friction is None else solvent(flow, gas_friction, None)[0],
        bath_temperature=bath,
        beta=(1 + alpha) / 2 if beta is None else check.positive("beta", beta),
    )
    zeta = homogeneous.cooling_rate(host, dim=d)
    if flow == "suspension":
        temperature = resting_temperature(zeta, other, bath)
        own, bath = own / np.sqrt(temperature), bath / temperature

    def elastic(ratio: np.ndarray) -> np.ndarray:
        return brownian_friction(1 + m, size_ratio=size, dim=d) * np.sqrt(1 + ratio / m)

    def heating(ratio: np.ndarray) -> np.ndarray:
        """dT₁/dt at T₁/T = ratio: Eqs. (A25) and (A27), and the flow."""
        exchange = 2 * beta * m * (1 - ratio) - (1 - alpha**2) * (m + ratio) / 2
        forcing = {"cooling": zeta * ratio, "noise": zeta * m}.get(flow, 2 * own * (bath - ratio))
        return elastic(ratio) * exchange / (1 + m) + forcing

    ratio = _root(heating, m.shape)
    gap = beta * elastic(ratio) + own - zeta / 2 * (flow == "cooling")
    if (gap <= 0).any():
        warn("The tracer's diffusion coefficient is at or past its pole, so it is NaN; raise beta.")
    return ratio / m / np.where(gap > 0, gap, np.nan)


def solvent(flow: str, friction: Values, bath_temperature: Values) -> tuple[np.ndarray, np.ndarray]:
    """The checked friction and temperature of a suspension's fluid. Other flows refuse them."""
    if flow != "suspension":
        if friction is not None or bath_temperature is not None:
            raise InputError('A friction or bath_temperature needs flow="suspension"; add that.')
        return np.zeros(()), np.ones(())
    if friction is None:
        raise InputError("A suspension needs its friction; give one.")
    bath = 1.0 if bath_temperature is None else bath_temperature
    return check.non_negative("friction", friction), check.positive("bath_temperature", bath)


def resting_temperature(zeta: np.ndarray, friction: np.ndarray, bath: np.ndarray) -> np.ndarray:
    """T of a suspension without shear, from 2γ(T_b − T) = ζ* T^(3/2)."""
    check.require("The gas's friction", friction, friction > 0, "a positive number")
    return _root(lambda t: 2 * friction * (bath - t) - zeta * t**1.5, zeta.shape)


def _root(function: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The positive number at which a function turns from positive to negative, by bisection."""
    logarithm = np.zeros(shape)
    for step in 64 / 2.0 ** np.arange(62):
        logarithm = logarithm + step * np.sign(function(np.exp(logarithm)))
    return np.exp(logarithm)
