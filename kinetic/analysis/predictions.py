"""Which of the paper's closed forms belong to a problem, and whether they are exact for it."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic import theory
from kinetic.analysis.points import problem_of, solver_of
from kinetic.flows import Bath, Cooling, Flow, Shear, WhiteNoise
from kinetic.models.base import Model
from kinetic.results.dataset import DEGREES, grid_of
from kinetic.velocity.moments import Moments


class Prediction(NamedTuple):
    values: Any
    """A number, or a `DataArray` with the dimensions of the variable."""
    exact: bool
    source: str


Predictions = dict[str, Prediction]

_RELAXING = ("bgk", "es")
_TRANSPORT = {
    "ihs": ("(3.3)", "(3.4)", "(3.5)", "(3.25)"),
    "ehs": ("(3.17)", "(3.18)", "(3.19)", "(3.30)"),
    "bgk": ("(3.17)", "(4.5)", "(4.6)", "(4.9)"),
    "es": ("(3.17)", "(4.16)", "(4.17)", "(4.19)"),
}
_SAME_FORM = {"bds": "ihs", "imm": "ihs", "emm": "ehs"}


def predict(point: xr.Dataset) -> Predictions:
    """The theory for the variables of one run, or of one point of a sweep."""
    gas, flow = problem_of(point)
    solver = solver_of(point)
    if len(gas.composition) > 1:
        return _mixture(gas, flow, point)
    found = _collisions(gas, flow, steady=solver != "evolve")
    if solver == "transport":
        return found | _transport(gas)
    if solver == "evolve":
        return found | _history(gas, flow, point)
    if isinstance(flow, Shear) and not gas.composition.packing_fraction:
        return found | _steady_shear(gas, flow)
    return found | _heated(flow, found["cooling_rate"])


def _collisions(gas: Model, flow: Flow, steady: bool) -> Predictions:
    """The cooling rate, and the shape and collisional pressure of the isotropic steady states."""
    d, alpha, name, dense = gas.dim, gas.composition.alpha.item(), gas.name, gas.composition
    isotropic = steady and not isinstance(flow, Shear)
    found: Predictions = {}
    a2 = 0.0
    if isotropic and (name not in ("ihs", "bds", "imm") or alpha == 1):
        found = dict.fromkeys(("a2", "a3"), Prediction(0.0, True, "Maxwellian"))
    elif isotropic and (name != "bds" or isinstance(flow, Cooling)):
        a2 = theory.a2(alpha, dim=d, model=name, flow=flow.name)
        source = "(C4)" if name == "imm" else "(3.6)"
        found["a2"] = Prediction(a2, name == "imm", source + ", heated" * (flow.name == "noise"))
    if name == "bds" or (name == "ihs" and isinstance(flow, Cooling)):
        zeta, source = theory.cooling_rate(alpha, dim=d, model=name), "(3.7)"
    elif name == "ihs" and isotropic:
        zeta, source = theory.cooling_rate(alpha, dim=d) * (1 + 3 / 16 * a2), "(3.7), heated"
    else:
        zeta, source = theory.cooling_rate(alpha, dim=d), "(2.13)"
    if dense.packing_fraction:
        source += " times chi"
    found["cooling_rate"] = Prediction(dense.chi * zeta, name != "ihs" or alpha == 1, source)
    if dense.packing_fraction and isotropic:
        virial = 2 ** (d - 1) * gas.rate_factors.item() * dense.packing_fraction * dense.chi
        found["collisional_pressure"] = Prediction(_tensor(virial * np.eye(d)), True, "(B4)")
    return found


def _heated(flow: Flow, cooling: Prediction) -> Predictions:
    """The noise makes up for the cooling."""
    if not isinstance(flow, WhiteNoise):
        return {}
    found = {"heating_rate": cooling}
    if flow.rate is not None and cooling.values > 0:
        found["temperature"] = cooling._replace(values=(flow.rate / cooling.values) ** (2 / 3))
    return found


def _transport(gas: Model) -> Predictions:
    alpha = gas.composition.alpha.item()
    given = {name: value for name, value in gas.parameters.items() if name in ("beta", "prandtl")}
    sources = _TRANSPORT[_SAME_FORM.get(gas.name, gas.name)]
    found = {}
    for name, source in zip(("viscosity", "conductivity", "mu", "diffusion"), sources, strict=True):
        needs_a2 = gas.name == "bds" and name in ("conductivity", "mu") and alpha < 1
        value = getattr(theory, name)(gas.name, alpha, dim=gas.dim, **given)
        found[name] = Prediction(value, not (gas.traits.hard or needs_a2), source)
    return found


class _StressEquation(NamedTuple):
    """Eq. (4.22) for a model: its arguments, once ν₀ is multiplied by `pace`."""

    arguments: dict[str, Any]
    pace: float
    exact: bool
    remark: str

    @classmethod
    def of(cls, gas: Model) -> "_StressEquation":
        d, alpha = gas.dim, gas.composition.alpha.item()
        beta, remark = gas.rate_factors.item(), ""
        if gas.name == "ihs":
            beta, remark = theory.beta("viscosity", alpha, dim=d), " with (3.20)"
        # BDS cools faster than ζ₀ by this factor, Eq. (3.7), and relaxes no faster.
        excess = 1 + 3 / 16 * theory.a2(alpha, dim=d) if gas.name == "bds" else 1.0
        arguments = {"alpha": alpha, "dim": d, "beta": beta / excess}
        return cls(arguments, excess * gas.composition.chi, not gas.traits.hard, remark)

    def gives(self, values: Any, source: str) -> Prediction:
        return Prediction(values, self.exact, source + self.remark)


def _steady_shear(gas: Model, flow: Shear) -> Predictions:
    equation = _StressEquation.of(gas)
    given, pace = equation.arguments, equation.pace
    rate = pace * theory.steady_shear_rate(**given)
    found = {
        "pressure": equation.gives(
            _tensor(theory.steady_shear_pressure(**given)), "(4.27), (4.28)"
        ),
        "shear_rate": equation.gives(rate, "(4.29)"),
        "viscosity": equation.gives(theory.steady_shear_viscosity(**given) / pace, "(4.30)"),
    }
    if flow.rate is not None and rate > 0:
        found["temperature"] = equation.gives((flow.rate / rate) ** 2, "(4.26)")
    if gas.name in _RELAXING:
        degrees = xr.DataArray(list(DEGREES), {"degree": list(DEGREES)})
        ratios = theory.shear_moment_ratio(degrees, prandtl=getattr(gas, "prandtl", 1.0), **given)
        _, fourth, sixth = ratios.values
        found["moment_ratio"] = Prediction(ratios, True, "(D13)")
        found["a2"] = Prediction(fourth - 1, True, "(D14)")
        found["a3"] = Prediction(3 * fourth - sixth - 2, True, "(D13)")
    return found


def _history(gas: Model, flow: Flow, point: xr.Dataset) -> Predictions:
    times, cooling = point.time, _collisions(gas, flow, steady=False)["cooling_rate"]
    found: Predictions = {}
    if isinstance(flow, Cooling):
        haff = (1 + cooling.values * times / 2) ** -2
        found["temperature"] = Prediction(haff, cooling.exact, "(1.10)")
    if isinstance(flow, WhiteNoise):
        heated = times.copy(data=_heating_history(times.values, flow.rate or 0.0, cooling.values))
        return {"temperature": Prediction(heated, cooling.exact, f"(1.5) with {cooling.source}")}

    initial, rate = None, getattr(flow, "rate", 0.0)
    if "initial_f" in point:
        initial = Moments.of(grid_of(point), point.initial_f.values).covariance
        initial *= gas.dim / np.trace(initial)
    elif point.attrs.get("initial", "maxwellian") != "maxwellian":
        return found
    if rate and gas.composition.packing_fraction:
        return found
    equation = _StressEquation.of(gas)
    temperature, pressure = theory.transient_shear(
        times * equation.pace, rate=rate / equation.pace, initial=initial, **equation.arguments
    )
    found["pressure"] = equation.gives(pressure, "(4.22)")
    if rate:
        reduced = rate / np.sqrt(temperature)
        found["temperature"] = equation.gives(temperature, "(4.22)")
        found["shear_rate"] = equation.gives(reduced, "(4.22)")
        stress = pressure.sel(i="x", j="y", drop=True)
        found["viscosity"] = equation.gives(-stress / reduced, "(4.22)")
    return found


def _heating_history(times: np.ndarray, heating: float, zeta: float) -> np.ndarray:
    """T from dT/dt = heating − ζ T^(3/2)."""
    from scipy.integrate import solve_ivp

    def slope(_: float, logarithm: np.ndarray) -> np.ndarray:
        return heating * np.exp(-logarithm) - zeta * np.exp(logarithm / 2)

    span = (0, max(times.max(), 1.0))
    path = solve_ivp(slope, span, [0.0], "Radau", dense_output=True, rtol=1e-10, atol=1e-12)
    return np.exp(path.sol(times)[0])


def _mixture(gas: Model, flow: Flow, point: xr.Dataset) -> Predictions:
    mix, d = gas.composition, gas.dim
    species = _species(gas)
    settled = solver_of(point) == "steady" and not isinstance(flow, Shear)
    if gas.name == "brownian":
        return _brownian(gas, flow) if settled else {}
    # BGK exchanges energy as Gaussians do, at the rate of inelastic spheres if β is Eq. (A26).
    gaussian = gas.name == "bgk" and np.allclose(gas.rate_factors, (1 + mix.alpha) / 2, rtol=1e-12)
    exact = bool(gaussian or np.all(mix.alpha == 1))
    if isinstance(flow, Bath):
        if not settled:
            return {}
        tracers = theory.tracer_temperature(mix.alpha[:-1, -1], mass_ratio=mix.masses[:-1])
        held = Prediction(_by_species([*tracers, 1]), exact or gas.name == "ihs", "(A20)")
        maxwellian = dict.fromkeys(("a2", "a3"), Prediction(0.0, True, "Maxwellian"))
        return {"species_temperature": held} | (maxwellian if gas.name == "ihs" else {})
    if settled:
        shares = _settled_temperatures(gas, flow.name)
        zeta = theory.mixture_cooling_rate(mix.alpha, dim=d, temperatures=shares, **species)
        cooling = Prediction(zeta, exact, "(A22)")
        temperatures = Prediction(_by_species(shares), exact, "(A20)")
        return {"species_temperature": temperatures, "cooling_rate": cooling} | _heated(
            flow, cooling
        )

    speeds = point.get("thermal_speed")
    if speeds is None or speeds.sizes.get("species") != len(mix) or speeds.isnull().any():
        return {}
    own = mix.masses * speeds.transpose(..., "species").values ** 2
    # Energy in the species' relative motion does not count towards the Gaussians' temperatures.
    zeta = theory.mixture_cooling_rate(mix.alpha, dim=d, temperatures=own, **species)
    rates = speeds.isel(species=0, drop=True).copy(data=zeta * (own @ mix.fractions) ** 1.5)
    return {"cooling_rate": Prediction(rates, gas.name != "ihs", "(A22) at the computed T_i")}


def _species(gas: Model) -> dict[str, Any]:
    return {name: getattr(gas.composition, name) for name in ("masses", "diameters", "fractions")}


@lru_cache(maxsize=1024)  # Each panel of a sweep's figure asks again.
def _settled_temperatures(gas: Model, flow: str) -> np.ndarray:
    alpha = gas.composition.alpha
    return theory.mixture_temperatures(alpha, dim=gas.dim, flow=flow, **_species(gas))


def _brownian(gas: Model, flow: Flow) -> Predictions:
    """The energy moment of Eq. (A28): dT₁/dt = 2βγ(βT₂ − T₁), with β = (1 + α)/2."""
    mix = gas.composition
    beta, mass = (1 + mix.alpha[0, 1]) / 2, mix.masses[0]
    damping = 2 * beta * theory.brownian_friction(mass, size_ratio=mix.diameters[0], dim=gas.dim)
    zeta = 0.0 if isinstance(flow, Bath) else theory.cooling_rate(mix.alpha[1, 1], dim=gas.dim)
    if isinstance(flow, WhiteNoise):
        ratio = beta + mass * zeta / damping
    else:
        ratio = beta / (1 - zeta / damping) if zeta < damping else np.nan
    return {
        "species_temperature": Prediction(_by_species([ratio, 1]), True, "(A28)"),
        **dict.fromkeys(("a2", "a3"), Prediction(0.0, True, "Maxwellian")),
    }


def _tensor(matrix: np.ndarray) -> xr.DataArray:
    components = list("xyz"[: len(matrix)])
    return xr.DataArray(matrix, {"i": components, "j": components})


def _by_species(values: Any) -> xr.DataArray:
    return xr.DataArray(np.array(values, float), {"species": np.arange(1, len(values) + 1)})
