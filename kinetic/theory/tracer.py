"""A tracer (species 1) in a gas (species 2), which is held at equilibrium unless a flow is named.

Ratios are tracer over gas, and rates are in units of the gas's ν₀.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinetic.docstrings import documented
from kinetic.errors import InputError, warn
from kinetic.theory import _checks as check
from kinetic.theory import homogeneous
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES

_BISECTION_STEPS = 64 / 2.0 ** np.arange(62)
"""The steps in the logarithm of a root. They reach from e⁻¹²⁸ to e¹²⁸, and end below the rounding
error."""


@documented(PASSAGES)
@labelled()
def tracer_temperature(alpha: Values, *, mass_ratio: Values) -> Values:
    """The steady temperature of a tracer in a gas that is held at equilibrium.

    Parameters
    ----------
    {tracer_alpha}
    {mass_ratio}

    Returns
    -------
    float or ndarray or DataArray
        The temperature of the tracer over that of the gas, T₁/T₂.

    {raises}

    Notes
    -----
    The tracer is Maxwellian, so its temperature is the one at which Eq. (A20) vanishes. The result
    is exact for any size and dimension::

        T₁/T₂ = (1 + α)/[2 + (1 − α) m₂/m₁].

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.tracer_temperature(0.8, mass_ratio=10):.4f}")
    0.8911
    """
    alpha, mass_ratio = check.together(
        alpha=check.restitution(alpha), mass_ratio=check.positive("mass_ratio", mass_ratio)
    )
    return (1 + alpha) / (2 + (1 - alpha) / mass_ratio)


@documented(PASSAGES)
@labelled()
def brownian_friction(mass_ratio: Values, *, size_ratio: Values = 1.0, dim: int = 3) -> Values:
    """The friction that elastic collisions with a gas exert on a heavy tracer.

    Parameters
    ----------
    {mass_ratio}
    {size_ratio}
    {dim}

    Returns
    -------
    float or ndarray or DataArray
        γ₁₂, in units of the ν₀ of the gas.

    {raises}

    Notes
    -----
    This is Eq. (A30), in which σ₁₂ = (σ₁ + σ₂)/2 has the power d − 1::

        γ₁₂/ν₀ = (d + 2)/(√2 d) · (σ₁₂/σ₂)^(d−1) m₂/m₁.
    """
    d = check.dimension(dim)
    mass_ratio, size_ratio = check.together(
        mass_ratio=check.positive("mass_ratio", mass_ratio),
        size_ratio=check.positive("size_ratio", size_ratio),
    )
    return (d + 2) / (math.sqrt(2) * d) * ((1 + size_ratio) / 2) ** (d - 1) / mass_ratio


@documented(PASSAGES)
@labelled()
def brownian_cooling_rate(
    alpha: Values,
    *,
    mass_ratio: Values,
    temperature_ratio: Values,
    size_ratio: Values = 1.0,
    dim: int = 3,
) -> Values:
    """The rate at which the inelasticity of its collisions with a gas cools a heavy tracer.

    Parameters
    ----------
    {tracer_alpha}
    {mass_ratio}
    temperature_ratio : float or array_like
        The temperature of the tracer over that of the gas, T₁/T₂, above 0.
    {size_ratio}
    {dim}

    Returns
    -------
    float or ndarray or DataArray
        ζ₁₂, in units of the ν₀ of the gas.

    {raises}

    Notes
    -----
    This is Eq. (A31), with the γ₁₂ of `brownian_friction`::

        ζ₁₂ = γ₁₂ (1 − α²) T₂/(2T₁).
    """
    alpha, friction, temperature_ratio = check.together(
        alpha=check.restitution(alpha),
        mass_ratio=brownian_friction(mass_ratio, size_ratio=size_ratio, dim=dim),
        temperature_ratio=check.positive("temperature_ratio", temperature_ratio),
    )
    return friction / 2 * (1 - alpha) * (1 + alpha) / temperature_ratio


@documented(PASSAGES)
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
    """The diffusion coefficient of a tracer in a dilute gas, in the first Sonine approximation.

    Parameters
    ----------
    {tracer_alpha}
    {mass_ratio}
    {size_ratio}
    gas_alpha : float or array_like, optional
        The coefficient of restitution within the gas, from 0 to 1. The default is `alpha`.
    {dim}
    flow : {"cooling", "noise", "bath", "suspension"}, default "cooling"
        The state of the gas: it cools freely, is heated by white noise, is held at equilibrium, or
        is suspended in a fluid at rest.
    friction : float or array_like, optional
        The friction γ of a suspension's fluid on the tracer, 0 or greater, in units of ν₀ at T = 1.
        A suspension needs it, and the other flows refuse it.
    gas_friction : float or array_like, optional
        The friction of that fluid on the gas, above 0. The default is `friction`.
    {resting_bath}
    beta : float or array_like, optional
        The factor β of the rate of collisions between tracer and gas, above 0, for a model with
        drag. The default, (1 + α)/2, gives inelastic hard spheres.

    Returns
    -------
    float or ndarray or DataArray
        D in units of T/(mν₀), with the temperature, the mass and the ν₀ of the gas.

    Raises
    ------
    InputError
        If an argument is out of range or does not apply to the flow, or if the arguments do not
        broadcast against each other.

    Warns
    -----
    AccuracyWarning
        At or past the pole that a small `beta` brings. The result is NaN there.

    See Also
    --------
    diffusion : The coefficient of self-diffusion.

    Notes
    -----
    Both species are taken to be Maxwellian, and the tracer's temperature T₁ follows from Eq. (A20).
    Then::

        D = (T₁/m₁)/(βλ₁₂ + γ − ζ/2).

    Here λ₁₂ is the friction of elastic collisions with the gas. The cooling rate ζ of the gas
    counts only in free cooling.

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.tracer_diffusion(0.8, mass_ratio=2):.3f}")
    1.539
    """
    d = check.dimension(dim)
    flow = check.one_of("flow", flow, ("cooling", "noise", "bath", "suspension"))
    alpha = check.restitution(alpha)
    friction, bath = solvent(flow, friction, bath_temperature)
    alpha, gas_alpha, m, size, friction, gas_friction, bath, beta = check.together(
        alpha=alpha,
        gas_alpha=alpha if gas_alpha is None else check.restitution(gas_alpha),
        mass_ratio=check.positive("mass_ratio", mass_ratio),
        size_ratio=check.positive("size_ratio", size_ratio),
        friction=friction,
        gas_friction=friction if gas_friction is None else solvent(flow, gas_friction).friction,
        bath_temperature=bath,
        beta=(1 + alpha) / 2 if beta is None else check.positive("beta", beta),
    )
    zeta = homogeneous.cooling_rate(gas_alpha, dim=d)
    if flow == "suspension":  # From here on, the units are those at the temperature of the gas.
        temperature = resting_temperature(zeta, gas_friction, bath)
        friction = friction / np.sqrt(temperature)
        bath = bath / temperature

    def elastic_friction(ratio: np.ndarray) -> np.ndarray:
        """λ₁₂ at T₁/T = ratio."""
        return brownian_friction(1 + m, size_ratio=size, dim=d) * np.sqrt(1 + ratio / m)

    def heating(ratio: np.ndarray) -> np.ndarray:
        """dT₁/dt at T₁/T = ratio: Eqs. (A25) and (A27), and the flow."""
        exchange = 2 * beta * m * (1 - ratio) - (1 - alpha**2) * (m + ratio) / 2
        if flow == "cooling":
            forcing = zeta * ratio
        elif flow == "noise":
            forcing = zeta * m
        else:
            forcing = 2 * friction * (bath - ratio)
        return elastic_friction(ratio) * exchange / (1 + m) + forcing

    ratio = _root(heating, m.shape)
    gap = beta * elastic_friction(ratio) + friction
    if flow == "cooling":
        gap = gap - zeta / 2
    if (gap <= 0).any():
        warn("The tracer's diffusion coefficient is at or past its pole, so it is NaN; raise beta.")
    return ratio / m / np.where(gap > 0, gap, np.nan)


class Solvent(NamedTuple):
    """The fluid of a suspension."""

    friction: np.ndarray
    temperature: np.ndarray


def solvent(flow: str, friction: Values, bath_temperature: Values = None) -> Solvent:
    """The checked friction and temperature of a suspension's fluid. Other flows refuse them."""
    if flow != "suspension":
        if friction is not None or bath_temperature is not None:
            raise InputError('A friction or bath_temperature needs flow="suspension"; add that.')
        return Solvent(friction=np.zeros(()), temperature=np.ones(()))
    if friction is None:
        raise InputError("A suspension needs its friction; give one.")
    bath = 1.0 if bath_temperature is None else bath_temperature
    return Solvent(
        check.non_negative("friction", friction), check.positive("bath_temperature", bath)
    )


def resting_temperature(zeta: np.ndarray, friction: np.ndarray, bath: np.ndarray) -> np.ndarray:
    """T of a suspension without shear, from 2γ(T_b − T) = ζ* T^(3/2)."""
    check.require("The gas's friction", friction, friction > 0, "a positive number")
    return _root(lambda t: 2 * friction * (bath - t) - zeta * t**1.5, zeta.shape)


def _root(function: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The positive number at which a function turns from positive to negative, by bisection."""
    logarithm = np.zeros(shape)
    for step in _BISECTION_STEPS:
        logarithm = logarithm + step * np.sign(function(np.exp(logarithm)))
    return np.exp(logarithm)
