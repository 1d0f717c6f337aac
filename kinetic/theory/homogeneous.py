"""The collision frequency, cooling rate and kurtosis of homogeneous states, and the rate factor β."""

import math

import numpy as np

from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.theory import _checks as check
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES


@documented(PASSAGES)
@labelled()
def collision_frequency(
    *,
    density: Values = 1.0,
    diameter: Values = 1.0,
    temperature: Values = 1.0,
    mass: Values = 1.0,
    dim: int = 3,
) -> Values:
    """The collision frequency ν₀ of Eq. (2.14), which is the unit of all rates.

    Parameters
    ----------
    density : float or array_like, default 1
        The number density n, above 0.
    diameter : float or array_like, default 1
        The diameter σ of a particle, above 0.
    temperature : float or array_like, default 1
        The temperature T as an energy, above 0.
    mass : float or array_like, default 1
        The mass m of a particle, above 0.
    {dim}

    Returns
    -------
    float or ndarray or DataArray
        ν₀, in the units of the arguments. These are plain numbers in any consistent system.

    {raises}

    Notes
    -----
    With the total solid angle Ω_d, which is 4π for spheres and 2π for disks::

        ν₀ = 4Ω_d/[√π (d + 2)] n σ^(d−1) √(T/m).

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.collision_frequency(density=0.1):.4f}")
    0.5672
    """
    d = check.dimension(dim)
    n, sigma, temperature, mass = check.together(
        density=check.positive("density", density),
        diameter=check.positive("diameter", diameter),
        temperature=check.positive("temperature", temperature),
        mass=check.positive("mass", mass),
    )
    solid_angle = 2 * math.pi ** (d / 2) / math.gamma(d / 2)
    factor = 4 * solid_angle / (math.sqrt(math.pi) * (d + 2))
    return factor * n * sigma ** (d - 1) * np.sqrt(temperature / mass)


@documented(PASSAGES)
@labelled()
def cooling_rate(alpha: Values, *, dim: int = 3, model: str = "ehs") -> Values:
    """The cooling rate ζ = −d(ln T)/dt of the homogeneous cooling state.

    Parameters
    ----------
    {alpha}
    {dim}
    model : {"ihs", "ehs", "bgk", "es", "bds", "imm", "emm"}, default "ehs"
        The name of the model, in upper or lower case.

    Returns
    -------
    float or ndarray or DataArray
        The reduced cooling rate ζ* = ζ/ν₀.

    {raises}

    See Also
    --------
    haff_law : The temperature in time.

    Notes
    -----
    IHS and BDS have the estimate (3.7), with the kurtosis of `a2`. All other models have exactly
    the ζ₀* of Eq. (2.13)::

        ζ₀* = (d + 2)(1 − α²)/4d,        ζ* = ζ₀* (1 + 3a₂/16).

    Examples
    --------
    >>> import kinetic as kn
    >>> kn.theory.cooling_rate([0.5, 0.9]).round(4).tolist()
    [0.3125, 0.0792]
    """
    alpha = check.restitution(alpha)
    d = check.dimension(dim)
    zeta = (d + 2) / (4 * d) * (1 - alpha) * (1 + alpha)
    if check.one_of("model", model, check.MODELS) in ("ihs", "bds"):
        return zeta * (1 + 3 / 16 * a2(alpha, dim=d))
    return zeta


@documented(PASSAGES)
@labelled()
def haff_law(times: Values, alpha: Values, *, dim: int = 3, model: str = "ehs") -> Values:
    """The temperature of the homogeneous cooling state in time, which is Haff's law.

    Parameters
    ----------
    times : float or array_like
        The times t, 0 or greater, in units of 1/ν₀ at t = 0.
    {alpha}
    {dim}
    model : {"ihs", "ehs", "bgk", "es", "bds", "imm", "emm"}, default "ehs"
        The name of the model, in upper or lower case.

    Returns
    -------
    float or ndarray or DataArray
        T(t)/T(0).

    {raises}

    Notes
    -----
    This is Eq. (1.10), with the ζ* of `cooling_rate`::

        T(t)/T(0) = 1/(1 + ζ* t/2)².

    Examples
    --------
    >>> import kinetic as kn
    >>> kn.theory.haff_law([0, 10], 0.8).round(3).tolist()
    [1.0, 0.327]
    """
    times, alpha = check.together(
        times=check.non_negative("times", times), alpha=check.restitution(alpha)
    )
    return (1 + cooling_rate(alpha, dim=dim, model=model) * times / 2) ** -2


@documented(PASSAGES)
@labelled()
def a2(alpha: Values, *, dim: int = 3, model: str = "ihs", flow: str = "cooling") -> Values:
    """The kurtosis a₂ of the homogeneous cooling state, or of the steady state under white noise.

    Parameters
    ----------
    {alpha}
    {dim}
    model : {"ihs", "ehs", "bgk", "es", "bds", "imm", "emm"}, default "ihs"
        The name of the model, in upper or lower case.
    flow : {"cooling", "noise"}, default "cooling"
        The state: free cooling, or heating by white noise.

    Returns
    -------
    float or ndarray or DataArray
        a₂ = ⟨V⁴⟩/[d(d + 2)(T/m)²] − 1, Eq. (1.12).

    Raises
    ------
    InputError
        If an argument is out of range, or for BDS under white noise, which has no formula here.

    Notes
    -----
    In the cooling state IHS and BDS have the estimate (3.6), and IMM has the exact Eq. (C4)::

        a₂ = 16(1 − α)(1 − 2α²)/[9 + 24d − α(41 − 8d) + 30α²(1 − α)],
        a₂ = 6(1 − α)²/[4d − 7 + 3α(2 − α)].

    EHS, BGK, ES and EMM are Maxwellian in both states, so their a₂ is 0.

    The values under white noise are not in the paper. The noise feeds ⟨V⁴⟩ in proportion to T²,
    where the rescaling of the cooling state feeds it in proportion to (1 + a₂)T². So one term that
    is linear in a₂ leaves the balance of the fourth moment. That adds 32(d + 2)(1 − α) to the
    denominator of Eq. (3.6), and 8(d + 2)(1 − α)/(1 + α) to that of Eq. (C4).

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.a2(0.5):.4f} {kn.theory.a2(0.5, flow='noise'):.4f}")
    0.0525 0.0256
    """
    alpha = check.restitution(alpha)
    d = check.dimension(dim)
    model = check.one_of("model", model, check.MODELS)
    heated = check.one_of("flow", flow, ("cooling", "noise")) == "noise"
    if model == "bds" and heated:
        raise InputError("a2 has no white-noise formula for BDS; solve for it with kinetic.steady.")
    noise = (d + 2) * (1 - alpha) if heated else 0.0
    if model in ("ihs", "bds"):
        cooling = 9 + 24 * d - alpha * (41 - 8 * d) + 30 * alpha**2 * (1 - alpha)
        return 16 * (1 - alpha) * (1 - 2 * alpha**2) / (cooling + 32 * noise)
    if model == "imm":
        cooling = 4 * d - 7 + 3 * alpha * (2 - alpha)
        return 6 * (1 - alpha) ** 2 / (cooling + 8 * noise / (1 + alpha))
    return np.zeros_like(alpha)


@documented(PASSAGES)
@labelled()
def beta(choice: Values, alpha: Values, *, dim: int = 3, model: str = "ehs") -> Values:
    """The factor β of the collision rate with which a model with drag mimics the inelastic gas.

    Parameters
    ----------
    choice : {"diffusion", "viscosity", "conductivity"} or float or array_like
        The transport coefficient that β is to match. A positive number in place of a name is
        returned, broadcast against `alpha`.
    {alpha}
    {dim}
    model : {"ehs", "bgk", "es", "bds", "emm"}, default "ehs"
        The name of the model, in upper or lower case. EMM matches inelastic Maxwell particles, and
        the others match inelastic hard spheres.

    Returns
    -------
    float or ndarray or DataArray
        β.

    Raises
    ------
    InputError
        If an argument is out of range, or if the model is IHS or IMM, which have no β.

    Notes
    -----
    For hard spheres the three choices are Eqs. (3.31), (3.20) and (3.21)::

        diffusion       β = (1 + α)/2,
        viscosity       β = (1 + α)/2 · [1 − (d − 1)(1 − α)/2d],
        conductivity    β = (1 + α)/2 · [1 + 3(4 − d)(1 − α)/(8(d − 1))].

    For EMM, "diffusion" is (1 + α)/2 too, Eq. (C9), and the other two are (1 + α)²/4, Eqs. (C7) and
    (C8).

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.beta('viscosity', 0.5):.3f}")
    0.625
    """
    alpha = check.restitution(alpha)
    d = check.dimension(dim)
    model = check.one_of("model", model, check.MODELS)
    if model in ("ihs", "imm"):
        raise InputError(f"{model.upper()} has no beta; leave it out, or choose another model.")
    if not isinstance(choice, str):
        given, _ = check.together(beta=check.positive("beta", choice), alpha=alpha)
        return given.copy()

    choice = check.one_of("beta", choice, ("diffusion", "viscosity", "conductivity"))
    diffusion = (1 + alpha) / 2
    if choice == "diffusion":
        return diffusion
    if model == "emm":
        return diffusion**2
    if choice == "viscosity":
        return diffusion * (1 - (d - 1) / (2 * d) * (1 - alpha))
    return diffusion * (1 + 3 / 8 * (4 - d) / (d - 1) * (1 - alpha))
