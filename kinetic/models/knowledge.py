"""What is known about a model in closed form. `compare` and the figures ask nothing else."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.composition import Composition
from kinetic.numerics import Array


class Prediction(NamedTuple):
    """The theory for one variable: its `values`, whether they are `exact`, and their `source`."""

    values: Any
    """A number, or a `DataArray` with the dimensions of the variable."""
    exact: bool
    source: str


Predictions = dict[str, Prediction]
"""By the name of the variable."""


class Stresses(NamedTuple):
    """Says that the pressure tensor obeys Eq. (4.22) with this β, once ν₀ is multiplied by `pace`.

    It does so `exact`ly or approximately, and `remark` is added to the source that `compare` cites.
    """

    beta: float
    exact: bool = True
    pace: float = 1.0
    remark: str = ""
    prandtl: float | None = None
    """Given if the higher moments under steady shear are those of Appendix D."""


class Knowledge(NamedTuple):
    """What is known about a model in closed form, for `compare` and the figures. All parts are optional."""

    cooling: Callable[[Flow], Prediction] | None = None
    """ζ* of a single gas in a flow, at any time."""
    state: Callable[[Flow], Predictions] | None = None
    """The steady state under `Cooling`, `WhiteNoise` or `Bath`."""
    stresses: Stresses | None = None
    """The closed equation that the pressure tensor obeys."""
    transport: Callable[[Flow], Predictions] | None = None
    """The first Sonine values, about the steady state in an isotropic flow."""
    mixture_cooling: bool | None = None
    """Whether Eq. (A22) is exact for a mixture, or only approximate."""


MAXWELLIAN = dict.fromkeys(("a2", "a3"), Prediction(0.0, True, "Maxwellian"))


def gaussian_cooling(
    gas: Composition, exact: bool = True, excess: float = 1.0, source: str = "(2.13)"
) -> Prediction:
    """χζ₀, times `excess`."""
    zeta = gas.chi * excess * theory.cooling_rate(gas.alpha.item(), dim=gas.dim)
    return Prediction(zeta, exact, source + " times chi" * bool(gas.packing_fraction))


def kurtosis(gas: Composition, family: str, flow: Flow, exact: bool, source: str) -> Predictions:
    """a₂ of the `family` of `theory`."""
    if gas.elastic:
        return MAXWELLIAN
    a2 = theory.a2(gas.alpha.item(), dim=gas.dim, model=family, flow=flow.name)
    return {"a2": Prediction(a2, exact, source + ", heated" * flow.shakes)}


def first_sonine(
    gas: Composition, family: str, sources: str, exact: tuple[bool, ...], **arguments: Any
) -> Callable[[Flow], Predictions]:
    """η, λ, μ and D of the `family` of `theory`, with the four equations named in `sources`."""
    formulas = theory.viscosity, theory.conductivity, theory.mu, theory.diffusion
    alpha, arguments = gas.alpha.item(), {"dim": gas.dim, **arguments}
    if dense := bool(gas.packing_fraction):
        arguments |= {"packing_fraction": gas.packing_fraction, "chi": gas.own_chi}
        sources = "Garzó–Dufty " * 4 if family == "ihs" else "(B11) " * 4

    def predict(flow: Flow) -> Predictions:
        if flow.cools:
            found = {
                formula.__name__: Prediction(formula(family, alpha, **arguments), sure, source)
                for formula, sure, source in zip(formulas, exact, sources.split(), strict=True)
            }
            source = found["mu"].source
            return found | _compression(gas, family, arguments, source) if dense else found
        value = theory.diffusion(family, alpha, **_fluid(flow, 1), **arguments)
        return {"diffusion": Prediction(value, exact[-1], f"{sources.split()[-1]}, {flow.name}")}

    return predict


def _compression(
    gas: Composition, family: str, arguments: dict[str, Any], source: str
) -> Predictions:
    """What only a dense gas has. The Maxwellian of EHS stays one as it expands, so its values are exact."""
    alpha = gas.alpha.item()
    own = {n: one for n, one in arguments.items() if n not in ("beta", "prandtl")}
    arguments = {n: one for n, one in arguments.items() if n != "prandtl"}
    cooling = theory.expansion_cooling(alpha, **own) * (family == "ihs" or gas.nonlocal_drag)
    pressure = theory.hydrostatic_pressure(family, alpha, **arguments)
    bulk = theory.bulk_viscosity(family, alpha, **arguments)
    return {
        "hydrostatic_pressure": Prediction(pressure, True, "(B4)"),
        "bulk_viscosity": Prediction(bulk, family == "ehs", source),
        "expansion_cooling": Prediction(cooling, family == "ehs", source),
    }


def tracer_sonine(gas: Composition, beta: Array, exact: bool, flow: Flow) -> Predictions:
    """D of a tracer in a single gas."""
    if len(gas) != 2 or gas.fractions[0]:
        return {}
    # In a dense gas, χ quickens the gas's clock, and changes the cross-section of the tracer.
    given, (_, mixed, _, pace) = _fluid(flow, 2), np.ravel(gas.chi * np.ones((2, 2)))
    size = 2 * gas.sizes[0, 1] * (mixed / pace) ** (1 / (gas.dim - 1)) - 1
    if size <= 0:
        return {}
    if "friction" in given:
        given["friction"], given["gas_friction"] = flow.solvent(2)[0] / pace
    given |= {"mass_ratio": gas.masses[0], "size_ratio": size, "gas_alpha": gas.alpha[1, 1]}
    value = theory.tracer_diffusion(gas.alpha[0, 1], dim=gas.dim, beta=beta[0, 1], **given) / pace
    return {"diffusion": Prediction(value, exact, "first Sonine, with (A20)")}


def _fluid(flow: Flow, species: int) -> dict[str, Any]:
    """The flow as arguments of `theory`, with the first species' friction."""
    friction, bath = flow.solvent(species)
    fluid = {"friction": friction[0], "bath_temperature": bath} if friction.any() else {}
    return {"flow": flow.name, **fluid}


def gaussian_mixture(gas: Composition, impulses: Array, flow: Flow, exact: bool) -> Predictions:
    """The steady temperatures, cooling rate and pressure of Gaussian species, with β as in `virial`."""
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
    return {name: getattr(gas, name) for name in ("masses", "diameters", "fractions", "chi")}


def tensor(matrix: np.ndarray) -> xr.DataArray:
    components = list("xyz"[: len(matrix)])
    return xr.DataArray(matrix, {"i": components, "j": components})


def by_species(values: Any) -> xr.DataArray:
    return xr.DataArray(np.array(values, float), {"species": np.arange(1, len(values) + 1)})
