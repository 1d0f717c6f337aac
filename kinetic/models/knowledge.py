"""What is known about a model in closed form. `compare` and the figures ask nothing else."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.composition import Composition
from kinetic.numerics import Array


class Prediction(NamedTuple):
    """The value that a closed form gives to one variable of a result.

    Parameters
    ----------
    values : float or DataArray
        The value, with the dimensions and the units of that variable.
    exact : bool
        Whether it is exact for the model, and not an approximation.
    source : str
        What `kinetic.compare` cites for it, such as the number of an equation.
    """

    values: Any
    exact: bool
    source: str


Predictions = dict[str, Prediction]
"""By the name of the variable."""


class Stresses(NamedTuple):
    """The statement that the pressure tensor of a model obeys the closed equation (4.22).

    For a dilute gas, `kinetic.compare` then knows the pressure tensor and the temperature under
    shear, in the steady state and in time.

    Parameters
    ----------
    beta : float
        The β of that equation.
    exact : bool, default True
        Whether the equation is exact for the model, and not an approximation.
    pace : float, default 1
        A factor of ν₀ in that equation, which multiplies both βν₀ and ζ₀. In a dense gas it is χ.
    remark : str, default ""
        Text that is added to the source that `kinetic.compare` cites.
    prandtl : float, optional
        The Prandtl number, if the higher moments under steady shear are those of BGK or ES in
        Appendix D. By default nothing is known of them.

    See Also
    --------
    kinetic.theory.transient_shear : The equation, and its solution.
    """

    beta: float
    exact: bool = True
    pace: float = 1.0
    remark: str = ""
    prandtl: float | None = None


class Knowledge(NamedTuple):
    """What is known of a model in closed form, for `kinetic.compare` and the figures.

    Every part is optional, and by default nothing is known. Each function takes the flow.

    Parameters
    ----------
    cooling : callable, optional
        Gives the `Prediction` of the reduced cooling rate ζ/ν₀ of a single gas, which holds at any
        time.
    state : callable, optional
        Gives the steady state under `kinetic.Cooling`, `kinetic.WhiteNoise` or `kinetic.Bath`, as a
        dict of a `Prediction` for each variable that is known, such as "a2".
    stresses : Stresses, optional
        The closed equation that the pressure tensor obeys.
    transport : callable, optional
        Gives the first Sonine values of the transport coefficients in an isotropic flow, as a dict
        of a `Prediction` for each that is known, such as "viscosity".
    mixture_cooling : bool, optional
        True if the cooling rate of a mixture is exactly Eq. (A22), and False if it is so
        approximately.
    """

    cooling: Callable[[Flow], Prediction] | None = None
    state: Callable[[Flow], Predictions] | None = None
    stresses: Stresses | None = None
    transport: Callable[[Flow], Predictions] | None = None
    mixture_cooling: bool | None = None


_Fact = TypeVar("_Fact")


class Coefficients(NamedTuple, Generic[_Fact]):
    """One fact about each Navier–Stokes coefficient, such as the number of its equation."""

    viscosity: _Fact
    conductivity: _Fact
    mu: _Fact
    diffusion: _Fact

    @classmethod
    def alike(cls, fact: _Fact) -> "Coefficients[_Fact]":
        return cls(fact, fact, fact, fact)


INELASTIC_EQUATIONS = Coefficients("(3.3)", "(3.4)", "(3.5)", "(3.25)")
"""The coefficients in terms of a cooling rate, a kurtosis and collision frequencies."""
ELASTIC_EQUATIONS = Coefficients("(3.17)", "(3.18)", "(3.19)", "(3.30)")
"""The coefficients of elastic binary collisions with drag."""

MAXWELLIAN = dict.fromkeys(("a2", "a3"), Prediction(0.0, True, "Maxwellian"))


def gaussian_cooling(
    gas: Composition, exact: bool = True, excess: float = 1.0, source: str = "(2.13)"
) -> Prediction:
    """χζ₀, times `excess`."""
    zeta = gas.chi * excess * theory.cooling_rate(gas.alpha.item(), dim=gas.dim)
    if gas.packing_fraction:
        source += " times chi"
    return Prediction(zeta, exact, source)


def kurtosis(gas: Composition, family: str, flow: Flow, exact: bool, source: str) -> Predictions:
    """a₂ of the `family` of `theory`."""
    if gas.elastic:
        return MAXWELLIAN
    a2 = theory.a2(gas.alpha.item(), dim=gas.dim, model=family, flow=flow.name)
    if flow.shakes:
        source += ", heated"
    return {"a2": Prediction(a2, exact, source)}


def first_sonine(
    gas: Composition,
    family: str,
    sources: Coefficients[str],
    exact: Coefficients[bool],
    beta: float | None = None,
    prandtl: float | None = None,
) -> Callable[[Flow], Predictions]:
    """η, λ, μ and D of the `family` of `theory`. The `sources` are their equations in a dilute gas."""
    formulas = Coefficients(theory.viscosity, theory.conductivity, theory.mu, theory.diffusion)
    alpha = gas.alpha.item()
    arguments: dict[str, Any] = {"dim": gas.dim, "beta": beta, "prandtl": prandtl}
    if gas.packing_fraction:
        arguments |= {"packing_fraction": gas.packing_fraction, "chi": gas.own_chi}
        sources = Coefficients.alike("Garzó–Dufty" if family == "ihs" else "(B11)")

    def predict(flow: Flow) -> Predictions:
        if not flow.cools:
            value = theory.diffusion(family, alpha, **_flow_arguments(flow, 1), **arguments)
            source = f"{sources.diffusion}, {flow.name}"
            return {"diffusion": Prediction(value, exact.diffusion, source)}
        found = {
            formula.__name__: Prediction(formula(family, alpha, **arguments), is_exact, source)
            for formula, is_exact, source in zip(formulas, exact, sources, strict=True)
        }
        if gas.packing_fraction:
            found |= _compression(gas, family, beta, sources.mu)
        return found

    return predict


def _compression(gas: Composition, family: str, beta: float | None, source: str) -> Predictions:
    """What only a dense gas has. The Maxwellian of EHS stays one as it expands, so its values are exact."""
    alpha = gas.alpha.item()
    packing = gas.packing_fraction
    cooling = theory.expansion_cooling(alpha, packing, dim=gas.dim, chi=gas.own_chi)
    if family != "ihs" and not gas.nonlocal_drag:  # The local drag does not feel the expansion.
        cooling = 0 * abs(cooling)
    arguments: dict[str, Any] = {"dim": gas.dim, "beta": beta, "chi": gas.own_chi}
    pressure = theory.hydrostatic_pressure(family, alpha, packing, **arguments)
    bulk = theory.bulk_viscosity(family, alpha, packing, **arguments)
    return {
        "hydrostatic_pressure": Prediction(pressure, True, "(B4)"),
        "bulk_viscosity": Prediction(bulk, family == "ehs", source),
        "expansion_cooling": Prediction(cooling, family == "ehs", source),
    }


def tracer_sonine(gas: Composition, beta: Array, exact: bool, flow: Flow) -> Predictions:
    """D of a tracer in a single gas."""
    if len(gas) != 2 or gas.fractions[0]:
        return {}
    given = _flow_arguments(flow, 2)
    # In a dense gas, χ quickens the gas's clock, and changes the cross-section of the tracer.
    chi = gas.chi * np.ones((2, 2))
    tracer_chi, gas_chi = chi[0, 1], chi[1, 1]
    size = 2 * gas.sizes[0, 1] * (tracer_chi / gas_chi) ** (1 / (gas.dim - 1)) - 1
    if size <= 0:
        return {}
    if "friction" in given:
        frictions, _ = flow.solvent(2)
        given["friction"], given["gas_friction"] = frictions / gas_chi
    given |= {"mass_ratio": gas.masses[0], "size_ratio": size, "gas_alpha": gas.alpha[1, 1]}
    dilute = theory.tracer_diffusion(gas.alpha[0, 1], dim=gas.dim, beta=beta[0, 1], **given)
    return {"diffusion": Prediction(dilute / gas_chi, exact, "first Sonine, with (A20)")}


def _flow_arguments(flow: Flow, species: int) -> dict[str, Any]:
    """The flow as arguments of `theory`, with the first species' friction."""
    friction, bath = flow.solvent(species)
    fluid = {"friction": friction[0], "bath_temperature": bath} if friction.any() else {}
    return {"flow": flow.name, **fluid}


def gaussian_mixture(gas: Composition, impulses: Array, flow: Flow, exact: bool) -> Predictions:
    """The steady temperatures, cooling rate and pressure of Gaussian species.

    `impulses` is the matrix (1 + α_ij)/2, or β_ij for a model with drag.
    """
    exact = bool(exact or np.all(gas.alpha == 1))
    if flow.holds_bath:
        tracers = theory.tracer_temperature(gas.alpha[:-1, -1], mass_ratio=gas.masses[:-1])
        return {"species_temperature": Prediction(by_species([*tracers, 1]), exact, "(A20)")}
    given: dict[str, Any] = {"dim": gas.dim, **species_of(gas)}
    shares = theory.mixture_temperatures(gas.alpha, flow=flow.name, **given)
    zeta = theory.mixture_cooling_rate(gas.alpha, temperatures=shares, **given)
    shared = np.sum(gas.crowding * impulses * gas.mass_share.T, axis=1)
    pressure = 1 + (gas.fractions * shares) @ shared
    return {
        "hydrostatic_pressure": Prediction(
            pressure, exact or not gas.packing_fraction, "(B4) with (A20)"
        ),
        "species_temperature": Prediction(by_species(shares), exact, "(A20)"),
        "cooling_rate": Prediction(zeta, exact, "(A22)"),
    }


def virial(gas: Composition, impulse: float) -> Predictions:
    """Eq. (B4) for any isotropic f. `impulse` is (1 + α)/2, or β."""
    if not gas.packing_fraction:
        return {}
    pressure = 2 ** (gas.dim - 1) * impulse * gas.packing_fraction * gas.chi
    return {"collisional_pressure": Prediction(tensor(pressure * np.eye(gas.dim)), True, "(B4)")}


def species_of(gas: Composition) -> dict[str, Any]:
    """The species as arguments of the functions of `theory` for mixtures."""
    return {name: getattr(gas, name) for name in ("masses", "diameters", "fractions", "chi")}


def tensor(matrix: np.ndarray) -> xr.DataArray:
    components = list("xyz"[: len(matrix)])
    return xr.DataArray(matrix, {"i": components, "j": components})


def by_species(values: ArrayLike) -> xr.DataArray:
    array = np.array(values, float)
    return xr.DataArray(array, {"species": np.arange(1, len(array) + 1)})
