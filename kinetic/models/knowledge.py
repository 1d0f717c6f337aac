"""What is known about a model in closed form. `compare` and the figures ask nothing else."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic import theory
from kinetic.flows import Bath, Flow
from kinetic.models.composition import Composition


class Prediction(NamedTuple):
    values: Any
    """A number, or a `DataArray` with the dimensions of the variable."""
    exact: bool
    source: str


Predictions = dict[str, Prediction]
"""By the name of the variable."""


class Stresses(NamedTuple):
    """The stresses obey Eq. (4.22) with this β, once ν₀ is multiplied by `pace`."""

    beta: float
    exact: bool = True
    pace: float = 1.0
    remark: str = ""
    prandtl: float | None = None
    """Given if the higher moments under steady shear are those of Appendix D."""


class Knowledge(NamedTuple):
    """By default nothing is known."""

    cooling: Callable[[Flow], Prediction] | None = None
    """ζ* of a single gas in a flow, at any time."""
    state: Callable[[Flow], Predictions] | None = None
    """The steady state under `Cooling`, `WhiteNoise` or `Bath`."""
    stresses: Stresses | None = None
    transport: Callable[[], Predictions] | None = None
    """The first Sonine values."""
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
    return {"a2": Prediction(a2, exact, source + ", heated" * (flow.name == "noise"))}


def first_sonine(
    gas: Composition, family: str, sources: str, exact: tuple[bool, ...], **arguments: Any
) -> Callable[[], Predictions]:
    """η, λ, μ and D of the `family` of `theory`, with the four equations named in `sources`."""
    formulas = theory.viscosity, theory.conductivity, theory.mu, theory.diffusion
    return lambda: {
        formula.__name__: Prediction(
            formula(family, gas.alpha.item(), dim=gas.dim, **arguments), sure, source
        )
        for formula, sure, source in zip(formulas, exact, sources.split(), strict=True)
    }


def gaussian_mixture(gas: Composition, flow: Flow, exact: bool) -> Predictions:
    """The steady temperatures and cooling rate of Gaussian species."""
    exact = bool(exact or np.all(gas.alpha == 1))
    if isinstance(flow, Bath):
        tracers = theory.tracer_temperature(gas.alpha[:-1, -1], mass_ratio=gas.masses[:-1])
        return {"species_temperature": Prediction(by_species([*tracers, 1]), exact, "(A20)")}
    given: dict[str, Any] = {"dim": gas.dim, **species_of(gas)}
    shares = theory.mixture_temperatures(gas.alpha, flow=flow.name, **given)
    zeta = theory.mixture_cooling_rate(gas.alpha, temperatures=shares, **given)
    return {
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
    return {"masses": gas.masses, "diameters": gas.diameters, "fractions": gas.fractions}


def tensor(matrix: np.ndarray) -> xr.DataArray:
    components = list("xyz"[: len(matrix)])
    return xr.DataArray(matrix, {"i": components, "j": components})


def by_species(values: Any) -> xr.DataArray:
    return xr.DataArray(np.array(values, float), {"species": np.arange(1, len(values) + 1)})
