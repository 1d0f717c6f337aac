"""The Navier–Stokes coefficients of the seven models.

All have the form of Eqs. (3.3)–(3.5) and (3.25). A model enters through its cooling rate ζ*, its
kurtosis a₂ and three collision frequencies ν*, and a dense gas through its collisional transfer too.
"""

from typing import NamedTuple

import numpy as np

from kinetic.docstrings import documented
from kinetic.errors import InputError, warn
from kinetic.theory import _checks as check
from kinetic.theory import homogeneous, tracer
from kinetic.theory._labels import Values, labelled
from kinetic.theory._passages import PASSAGES
from kinetic.theory.dense import contact


class _Gas(NamedTuple):
    """All that the coefficients need to know of a model, with rates in units of χν₀."""

    model: str
    alpha: np.ndarray
    zeta: np.ndarray
    a2: np.ndarray
    nu_eta: np.ndarray
    nu_lambda: np.ndarray
    nu_current: np.ndarray
    """The decay rate of the tagged current. The drag of Eq. (3.27) does not add to it."""
    chi: np.ndarray
    slope: np.ndarray
    """φχ′/χ."""
    collisional_pressure: np.ndarray
    """The collisional pressure, in units of nT."""
    collision_alpha: np.ndarray
    """The restitution of the collisions themselves, which is 1 in a model with drag."""
    maxwellian_bulk_viscosity: np.ndarray

    @property
    def bulk_viscosity(self) -> np.ndarray:
        return self.maxwellian_bulk_viscosity * (1 - self.a2 / 16)


@documented(PASSAGES)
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
    """The Navier–Stokes shear viscosity η of a freely cooling gas.

    Parameters
    ----------
    {model}
    {alpha}
    {dim}
    {model_beta}
    {model_prandtl}
    {optional_packing}
    {chi}

    Returns
    -------
    float or ndarray or DataArray
        η in units of nT/ν₀. It has no pole.

    {transport_raises}

    See Also
    --------
    kinetic.transport : The coefficients without the Sonine approximation.
    steady_shear_viscosity : The non-Newtonian viscosity of steady shear flow.

    Notes
    -----
    A dilute gas has Eq. (3.3)::

        η = (nT/ν₀)/(ν_η* − ζ*/2).

    The frequency ν_η* is Eq. (3.8) for IHS and Eq. (C2) for IMM. The models with drag have
    ν_η* = β + ζ*, which gives Eq. (3.17).

    {sonine}

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.viscosity('ihs', 0.5):.3f} {kn.theory.viscosity('ehs', 0.5):.3f}")
    1.285 1.103
    """
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    source = 1 + gas.collisional_pressure * (3 * gas.collision_alpha - 1) / (dim + 2)
    kinetic = source / (gas.chi * (gas.nu_eta - gas.zeta / 2))
    enhancement = 1 + 2 * gas.collisional_pressure / (dim + 2)
    return kinetic * enhancement + dim / (dim + 2) * gas.bulk_viscosity


@documented(PASSAGES)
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
    """The bulk viscosity η_b of a dense gas that cools freely.

    Parameters
    ----------
    {dense_model}
    {alpha}
    {packing}
    {dim}
    {dense_beta}
    {chi}

    Returns
    -------
    float or ndarray or DataArray
        η_b in units of nT/ν₀, with the ν₀ of Eq. (2.14). It vanishes in a dilute gas.

    {transport_raises}

    Notes
    -----
    With the pressure p of `hydrostatic_pressure` and the kurtosis of `a2`::

        η_b = (nT/ν₀) · 2^(d+3)/[π(d + 2)] · φ (p/nT − 1)(1 − a₂/16).

    For IHS this is the first Sonine formula of Garzó and Dufty, Phys. Rev. E 59, 5895 (1999). For
    EHS, whose a₂ is 0, it is exact.
    """
    return _gas(model, alpha, dim, beta, None, packing_fraction, chi).bulk_viscosity


@documented(PASSAGES)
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
    """The pressure of a dense gas in an isotropic state, with its collisional part.

    Parameters
    ----------
    {dense_model}
    {alpha}
    {packing}
    {dim}
    {dense_beta}
    {chi}

    Returns
    -------
    float or ndarray or DataArray
        p/(nT).

    {transport_raises}

    Notes
    -----
    The result follows from Eq. (B4), and is exact for any isotropic distribution::

        p/(nT) = 1 + 2^(d−2) (1 + α) φχ    for IHS,
        p/(nT) = 1 + 2^(d−1) β φχ          for EHS.
    """
    return 1 + _gas(model, alpha, dim, beta, None, packing_fraction, chi).collisional_pressure


@documented(PASSAGES)
@labelled()
def expansion_cooling(
    alpha: Values, packing_fraction: Values, *, dim: int = 3, chi: Values = None
) -> Values:
    """The response of the cooling rate of dense inelastic hard spheres to expansion.

    Parameters
    ----------
    {alpha}
    {packing}
    {dim}
    {chi}

    Returns
    -------
    float or ndarray or DataArray
        The pure number ζ_U in ζ = ζ⁰ + ζ_U ∇·u, where ζ⁰ is the cooling rate at rest.

    {raises}

    Notes
    -----
    The formula leaves out the response of the kurtosis, which is a few per cent of it::

        ζ_U = −3 · 2^(d−2) (1 − α²) φχ/d.
    """
    gas = _gas("ihs", alpha, dim, None, None, packing_fraction, chi)
    return 3 / dim * gas.collisional_pressure * (gas.alpha - 1)


@documented(PASSAGES)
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
    """The Navier–Stokes thermal conductivity λ of a freely cooling gas, in q = −λ∇T − μ∇n.

    Parameters
    ----------
    {model}
    {alpha}
    {dim}
    {model_beta}
    {model_prandtl}
    {optional_packing}
    {chi}

    Returns
    -------
    float or ndarray or DataArray
        λ in units of nT/(mν₀).

    {transport_raises}

    Warns
    -----
    AccuracyWarning
        At or past the pole ν_λ* = 2ζ*. The result is NaN there.

    See Also
    --------
    mu : The other coefficient of the heat flux.
    kinetic.transport : The coefficients without the Sonine approximation.

    Notes
    -----
    A dilute gas has Eq. (3.4)::

        λ = nT/(mν₀) · (d + 2)/2 · (1 + 2a₂)/(ν_λ* − 2ζ*).

    The frequency ν_λ* is Eq. (3.10) for IHS and Eq. (C3) for IMM. The models with drag have
    ν_λ* = β Pr + 3ζ*/2, with Pr = (d − 1)/d for EHS and EMM and Pr = 1 for BGK and BDS. That gives
    Eqs. (3.18), (4.5) and (4.16).

    {sonine}

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.conductivity('ihs', 0.5):.3f}")
    7.168
    """
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    gap = _gap(gas, "conductivity", "ν_λ* = 2ζ*", gas.nu_lambda, 2 * gas.zeta)
    kinetic = _heat_source(gas, dim) / gap
    enhancement = 1 + 3 * gas.collisional_pressure / (dim + 2)
    transfer = gas.maxwellian_bulk_viscosity * (1 + 7 / 16 * gas.a2)
    return kinetic * enhancement + dim / 2 * transfer


@documented(PASSAGES)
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
    """The Navier–Stokes coefficient μ of a freely cooling gas, in the heat flux q = −λ∇T − μ∇n.

    Parameters
    ----------
    {model}
    {alpha}
    {dim}
    {model_beta}
    {model_prandtl}
    {optional_packing}
    {chi}

    Returns
    -------
    float or ndarray or DataArray
        μ in units of T²/(mν₀). It vanishes in an elastic gas.

    {transport_raises}

    Warns
    -----
    AccuracyWarning
        At or past the pole ν_λ* = 2ζ*, or if the `chi` of a dense gas is a number, because μ needs
        the slope φχ′/χ. The result is NaN there.

    See Also
    --------
    conductivity : The other coefficient of the heat flux.
    kinetic.transport : The coefficients without the Sonine approximation.

    Notes
    -----
    A dilute gas has Eq. (3.5), with the ν_λ* of `conductivity`::

        μ = T²/(mν₀) · (d + 2)/2 · (ζ* + a₂ν_λ*)/[(ν_λ* − 3ζ*/2)(ν_λ* − 2ζ*)].

    For the models with drag that gives Eqs. (3.19), (4.6) and (4.17).

    {sonine}

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.mu('ihs', 0.5):.3f}")
    4.406
    """
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    gap = _gap(gas, "coefficient mu", "ν_λ* = 2ζ*", gas.nu_lambda, 2 * gas.zeta)
    if np.isnan(gas.slope).any():
        warn(
            "mu needs the slope of chi, so it is NaN: give chi as a function of the packing fraction."
        )
    e, a2, p_c = gas.collision_alpha, gas.a2, gas.collisional_pressure
    transfer = e * (e - 1) + a2 / 6 * (10 + 2 * dim - 3 * e + 3 * e * e)
    source = ((dim + 2) * a2 + 3 * p_c * (1 + gas.slope / 2) * transfer) / (2 * gas.chi)
    source += gas.zeta * (1 + gas.slope) * _heat_source(gas, dim) / gap
    kinetic = source / (gap + gas.zeta / 2)
    return kinetic * (1 + 3 * p_c / (dim + 2))


def _heat_source(gas: _Gas, dim: int) -> np.ndarray:
    """The source of the kinetic heat flux in a gradient of T, over χ."""
    e, a2 = gas.collision_alpha, gas.a2
    transfer = 3 / 2 * gas.collisional_pressure * (1 + e) * (2 * e - 1 + a2 * (1 + e))
    return ((dim + 2) * (1 + 2 * a2) + transfer) / (2 * gas.chi)


@documented(PASSAGES)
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
    """The coefficient of self-diffusion D.

    Parameters
    ----------
    {model}
    {alpha}
    {dim}
    {model_beta}
    {model_prandtl}
    flow : {"cooling", "noise", "suspension"}, default "cooling"
        The state of the gas: it cools freely, is heated by white noise, or is suspended in a fluid
        at rest.
    friction : float or array_like, optional
        The friction γ of a suspension's fluid, above 0, in units of ν₀ at T = 1. A suspension needs
        it, and the other flows refuse it.
    {resting_bath}
    {optional_packing}
    {chi}

    Returns
    -------
    float or ndarray or DataArray
        D in units of T/(mν₀), with T and ν₀ those of the gas in this state.

    Raises
    ------
    InputError
        If an argument is out of range or does not apply to the model or the flow, or if the
        arguments do not broadcast against each other.

    Warns
    -----
    AccuracyWarning
        In free cooling, at or past the pole ν_D* = ζ*/2. The result is NaN there.

    See Also
    --------
    tracer_diffusion : The coefficient of a tracer that differs from the gas.
    kinetic.transport : The coefficients without the Sonine approximation.

    Notes
    -----
    In free cooling D is Eq. (3.25), divided in a dense gas by the contact factor::

        D = T/(mν₀)/[χ (ν_D* − ζ*/2)].

    A star marks a rate in units of ν₀, and ζ* is that of `cooling_rate`. Here ν_D* is the rate at
    which collisions damp the current of tagged particles; the drag does not add to it. It is
    Eq. (3.26) for IHS, Eq. (C6) for IMM, β(d + 2)/2d for EHS and EMM, β for BGK and BDS, and β Pr
    for ES. That gives Eqs. (3.30), (4.9) and (4.19).

    Under white noise the term ζ*/2 is absent, and with it the pole. In a suspension it is absent
    too, the friction γ/ν₀(T) adds to χν_D*, and the gas is taken to be Maxwellian.

    For IHS and EHS the result is the first Sonine approximation. In free cooling it is exact for
    BGK, ES, IMM and EMM, and for BDS it is exact but for its ζ*.

    Examples
    --------
    >>> import kinetic as kn
    >>> print(f"{kn.theory.diffusion('ihs', 0.5):.3f}")
    2.145
    """
    gas = _gas(model, alpha, dim, beta, prandtl, packing_fraction, chi)
    flow = check.one_of("flow", flow, ("cooling", "noise", "suspension"))
    friction, bath = tracer.solvent(flow, friction, bath_temperature)
    if flow == "cooling":
        pole = "where the tagged current decays at the rate ζ/2"
        return 1 / gas.chi / _gap(gas, "diffusion coefficient", pole, gas.nu_current, gas.zeta / 2)
    if flow == "noise":
        a2 = homogeneous.a2(gas.alpha, dim=dim, flow="noise")
        return 1 / (gas.chi * _current_decay(gas, a2))

    decay = gas.chi * _current_decay(gas, a2=0.0)
    zeta = homogeneous.cooling_rate(gas.alpha, dim=dim) if gas.model == "ihs" else gas.zeta
    zeta, friction, bath = check.together(
        alpha=gas.chi * zeta, friction=friction, bath_temperature=bath
    )
    temperature = tracer.resting_temperature(zeta, friction, bath)
    return 1 / (decay + friction / np.sqrt(temperature))


def _current_decay(gas: _Gas, a2: Values) -> np.ndarray:
    """The decay rate of the tagged current, if IHS has this kurtosis and not the cooling state's."""
    if gas.model != "ihs":
        return gas.nu_current
    return gas.nu_current * (1 - a2 / 32) / (1 - gas.a2 / 32)


def _prandtl_of(model: str, prandtl: Values, dim: int) -> Values:
    """The Prandtl number that was given, if the model takes it, or else the model's default."""
    if prandtl is None:
        return (dim - 1) / dim if model == "es" else 1.0
    if model == "es":
        return prandtl
    if model == "bgk" and np.all(check.finite("prandtl", prandtl) == 1):
        return prandtl
    raise InputError(f"{model.upper()} has no free prandtl; leave it out, or choose ES.")


def _beta_of(model: str, beta: Values, alpha: Values, dim: int) -> Values:
    """The value of β, which is 1 for a model whose collisions are inelastic."""
    if beta is None:
        if model in ("ihs", "imm"):
            return 1.0
        beta = "viscosity" if model == "bds" else "diffusion"
    return homogeneous.beta(beta, alpha, dim=dim, model=model)


def _gas(
    model: str, alpha: Values, dim: int, beta: Values, prandtl: Values, packing: Values, chi: Values
) -> _Gas:
    model = check.one_of("model", model, check.MODELS)
    d = check.dimension(dim)
    prandtl = _prandtl_of(model, prandtl, d)
    beta = _beta_of(model, beta, alpha, d)
    phi, chi, slope = contact(packing, chi, d)
    if phi.any() and model not in ("ihs", "ehs"):
        raise InputError(f"A dense gas of {model.upper()} has no formula; choose IHS or EHS.")
    alpha, beta, prandtl, phi, chi = check.together(
        alpha=check.restitution(alpha),
        beta=np.asarray(beta),
        prandtl=check.prandtl_number(prandtl, d),
        packing_fraction=phi,
        chi=chi,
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
    elif model in ("ehs", "emm"):
        # β times the elastic rate; the drag adds kζ/2 to a moment of degree k.
        nu_eta = beta + zeta
        nu_lambda = beta * ((d - 1) / d) + 3 / 2 * zeta
        nu_current = beta * ((d + 2) / (2 * d))
    else:  # BGK, ES and BDS, whose elastic term damps every vector at the rate Pr.
        nu_eta = beta + zeta
        nu_lambda = beta * prandtl + 3 / 2 * zeta
        nu_current = beta * prandtl

    collision_alpha = alpha if model == "ihs" else np.ones_like(alpha)
    collisional_pressure = 2 ** (d - 2) * beta * (1 + collision_alpha) * phi * chi
    return _Gas(
        model=model,
        alpha=alpha,
        zeta=zeta,
        a2=a2,
        nu_eta=nu_eta,
        nu_lambda=nu_lambda,
        nu_current=nu_current,
        chi=chi,
        slope=slope,
        collisional_pressure=collisional_pressure,
        collision_alpha=collision_alpha,
        maxwellian_bulk_viscosity=2 ** (d + 3) / ((d + 2) * np.pi) * collisional_pressure * phi,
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
