"""The theory for the variables of one result, from what its model knows of itself in closed form."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from kinetic import theory
from kinetic.analysis.readers import OnGrid
from kinetic.analysis.selection import require_variables
from kinetic.flows import WALLS, Bed, Flow
from kinetic.models import MODELS
from kinetic.models.base import Model
from kinetic.models.composition import Composition
from kinetic.models.knowledge import Prediction, Predictions, Stresses, species_of, tensor
from kinetic.numerics.steppers import integrated
from kinetic.results.problem import problem_of, solver_of
from kinetic.results.variables import DEGREES
from kinetic.velocity.moments import Moments

_WITH_FLUID = "(4.22) with the fluid"


def predict(point: xr.Dataset) -> Predictions:
    """The theory for the variables of one run, or of one point of a sweep."""
    gas, flow = problem_of(point)
    solver = solver_of(point)
    known = gas.knowledge
    found = {"cooling_rate": known.cooling(flow)} if known.cooling else {}
    if found and _is_nonlocal(gas, flow):
        found = _nonlocal(gas, point, found["cooling_rate"])
    if isinstance(flow, Bed):
        return found | _bed(gas, flow)
    if not flow.homogeneous:
        return found
    if solver != "evolve" and flow.symmetry.isotropic and not flow.has_fluid:
        found |= _state(gas, flow)
        found |= _heated(flow, found.get("cooling_rate"))
        if solver != "transport":
            return found
    if solver == "transport":
        return found | (known.transport(flow) if known.transport else {})
    if len(gas.composition) > 1:
        return {} if flow.holds_bath else _mixture_cooling(gas, flow, point)
    if solver == "evolve":  # The histories all start at t = 0 and T = 1.
        return found if "continued_at" in point.attrs else found | _history(gas, flow, point)
    if flow.has_fluid:
        return found | _steady_suspension(gas, flow, point)
    if flow.shears and known.stresses and not gas.composition.packing_fraction:
        return found | _steady_shear(_StressEquation(gas, known.stresses), flow)
    return found


@lru_cache(maxsize=1024)  # Each panel of a sweep's figure asks again.
def _state(gas: Model, flow: Flow) -> Predictions:
    return gas.knowledge.state(flow) if gas.knowledge.state else {}


def _bed(gas: Model, bed: Bed) -> Predictions:
    """The balances that every bed obeys, and the limit of weak inelasticity on an elastic floor."""
    grains = gas.composition
    weight = bed.column(gas.dim) * float(grains.fractions @ grains.masses)
    found = {"wall_pressure": Prediction(_on_the_floor(weight), True, "weight of the bed")}
    if bed.wall_restitution < 1:
        return found
    if bed.floor == "sawtooth":
        found["wall_power"] = Prediction(_on_the_floor(weight), True, "U times the weight")
        found["dissipation"] = Prediction(weight, True, "U times the weight")
    if type(gas) not in MODELS.values() or grains.law:
        return found
    if len(grains) > 1:
        in_equilibrium = bed.floor == "thermal" and np.all(grains.alpha == 1)
        return found | (_barometric(grains) if in_equilibrium else {})
    if grains.elastic and bed.floor != "thermal":
        return found
    limit = theory.bed_temperature(grains.alpha.item(), bed.layers, dim=gas.dim, floor=bed.floor)
    prediction = Prediction(limit, grains.elastic, "limit of weak inelasticity")
    return found | {"mean_temperature": prediction, "centre_of_mass": prediction}


def _barometric(grains: Composition) -> Predictions:
    """Each elastic species has the floor's temperature, and the mean height T/m_i g."""
    heights = xr.DataArray(1 / grains.masses, {"species": np.arange(1, len(grains) + 1)})
    values = {
        "mean_temperature": 1.0,
        "centre_of_mass": 1 / float(grains.fractions @ grains.masses),
        "species_mean_temperature": xr.ones_like(heights),
        "species_centre_of_mass": heights,
    }
    return {name: Prediction(one, True, "barometric law") for name, one in values.items()}


def _on_the_floor(flux: float) -> xr.DataArray:
    return xr.DataArray([flux, 0.0], {"wall": list(WALLS)})


def _is_nonlocal(gas: Model, flow: Flow) -> bool:
    """Whether the drag is that of Eq. (B10), and differs from its local form."""
    return bool(gas.composition.nonlocal_drag and gas.composition.packing_fraction and flow.shears)


def _lacks_rate(point: xr.Dataset) -> bool:
    return "shear_rate" not in point or bool(point.shear_rate.isnull().any())


def _nonlocal(gas: Model, point: xr.Dataset, local: Prediction) -> Predictions:
    if _lacks_rate(point):
        return {}
    packing = gas.composition.packing_fraction
    factor = theory.nonlocal_cooling_factor(point.shear_rate, packing, dim=gas.dim)
    return {"cooling_rate": Prediction(local.values * factor, True, "(B10) at the computed rate")}


def _heated(flow: Flow, cooling: Prediction | None) -> Predictions:
    """The heating rate and the temperature at which a noise makes up for the cooling."""
    if not flow.shakes or cooling is None:
        return {}
    found = {"heating_rate": cooling}
    if flow.drive and cooling.values > 0:
        found["temperature"] = cooling._replace(values=(flow.drive / cooling.values) ** (2 / 3))
    return found


class _StressEquation:
    """Eq. (4.22) for a model."""

    def __init__(self, gas: Model, known: Stresses) -> None:
        self.known = known
        self.pace = known.pace
        self.arguments: dict[str, Any] = {"alpha": gas.alpha, "dim": gas.dim, "beta": known.beta}

    def gives(self, values: float | np.ndarray | xr.DataArray, source: str) -> Prediction:
        return Prediction(values, self.known.exact, source + self.known.remark)


def _steady_shear(equation: _StressEquation, flow: Flow) -> Predictions:
    given = equation.arguments
    pace = equation.pace
    rate = pace * theory.steady_shear_rate(**given)
    found = {
        "pressure": equation.gives(tensor(theory.steady_shear_pressure(**given)), "(4.27), (4.28)"),
        "shear_rate": equation.gives(rate, "(4.29)"),
        "viscosity": equation.gives(theory.steady_shear_viscosity(**given) / pace, "(4.30)"),
    }
    if flow.drive and rate > 0:
        found["temperature"] = equation.gives((flow.drive / rate) ** 2, "(4.26)")
    if prandtl := equation.known.prandtl:
        degrees = xr.DataArray(list(DEGREES), {"degree": list(DEGREES)})
        ratios = theory.shear_moment_ratio(degrees, prandtl=prandtl, **given)
        _, fourth, sixth = ratios.values
        found["moment_ratio"] = Prediction(ratios, True, "(D13)")
        found["a2"] = Prediction(fourth - 1, True, "(D14)")
        found["a3"] = Prediction(3 * fourth - sixth - 2, True, "(D13)")
    return found


def _history(gas: Model, flow: Flow, point: xr.Dataset) -> Predictions:
    require_variables(point, "time")
    times = point.time
    known = gas.knowledge
    found: Predictions = {}
    if not known.cooling or flow.holds_bath:
        return found
    cooling = known.cooling(flow)
    if flow.cools:
        haff = (1 + cooling.values * times / 2) ** -2
        found["temperature"] = Prediction(haff, cooling.exact, "(1.10)")
    if flow.shakes:
        heated = times.copy(data=_heating_history(times.values, flow.drive, cooling.values))
        return {"temperature": Prediction(heated, cooling.exact, f"(1.5) with {cooling.source}")}

    initial = None
    rate = flow.drive
    if "initial_f" in point:
        start = OnGrid(point.assign(f=point.initial_f))
        first = start.f.isel(time=0, missing_dims="ignore")  # Concatenation may have repeated it.
        initial = Moments.of(start.grid, first.values).covariance
        initial *= gas.dim / np.trace(initial)
    elif point.attrs.get("initial", "maxwellian") != "maxwellian":
        return found
    if not known.stresses or (rate and gas.composition.packing_fraction):
        return found
    equation = _StressEquation(gas, known.stresses)
    (friction,), bath = flow.solvent(1)
    source = _WITH_FLUID if friction else "(4.22)"
    pace = equation.pace
    given = equation.arguments.copy()
    given.update(initial=initial, bath_temperature=bath)
    temperature, pressure = theory.transient_shear(
        times * pace, rate=rate / pace, friction=friction / pace, **given
    )
    found["pressure"] = equation.gives(pressure, source)
    if not flow.cools:
        found["temperature"] = equation.gives(temperature, source)
    if rate:
        reduced = rate / np.sqrt(temperature)
        found["shear_rate"] = equation.gives(reduced, source)
        stress = pressure.sel(i="x", j="y", drop=True)
        found["viscosity"] = equation.gives(-stress / reduced, source)
    return found


def _heating_history(times: np.ndarray, heating: float, zeta: float) -> np.ndarray:
    """T from dT/dt = heating − ζ T^(3/2)."""

    def slope(_: float, logarithm: np.ndarray) -> np.ndarray:
        return heating * np.exp(-logarithm) - zeta * np.exp(logarithm / 2)

    span = (0, max(times.max(), 1.0))
    path = integrated(slope, span, [0.0], "Radau", dense_output=True, rtol=1e-10, atol=1e-12)
    return np.exp(path.sol(times)[0])


def _mixture_cooling(gas: Model, flow: Flow, point: xr.Dataset) -> Predictions:
    mix = gas.composition
    exact = gas.knowledge.mixture_cooling
    if exact is None:
        return {}
    speeds = point.get("thermal_speed")
    if speeds is None or speeds.sizes.get("species") != len(mix) or speeds.isnull().any():
        return {}
    require_variables(point, "species")
    temperatures = mix.masses * speeds.sortby("species").transpose(..., "species").values ** 2
    species = species_of(mix)
    source = "(A22) at the computed T_i"
    if _is_nonlocal(gas, flow):
        if _lacks_rate(point):
            return {}
        # Each pair's cooling is in proportion to its χ, which so can carry the factor.
        factors = mix.nonlocal_factors(temperatures / mix.masses, point.shear_rate.values)
        species["chi"] = species["chi"] * factors
        source = "(A22) with (B10) at the computed T_i and rate"
    # Energy in the species' relative motion does not count towards the Gaussians' temperatures.
    zeta = theory.mixture_cooling_rate(mix.alpha, dim=gas.dim, temperatures=temperatures, **species)
    rates = speeds.isel(species=0, drop=True).copy(
        data=zeta * (temperatures @ mix.fractions) ** 1.5
    )
    return {"cooling_rate": Prediction(rates, exact, source)}


def _steady_suspension(gas: Model, flow: Flow, point: xr.Dataset) -> Predictions:
    """The state at the given temperature, or of those at the given rate the one that is nearest."""
    known = gas.knowledge.stresses
    if known is None or "temperature" not in point or np.isnan(point["temperature"]):
        return {}
    if gas.composition.packing_fraction and (flow.drive or "required_shear_rate" in point):
        return {}
    given: dict[str, Any] = {"alpha": gas.alpha, "dim": gas.dim, "beta": known.beta}
    frictions, bath = flow.solvent(1)
    given |= {"friction": frictions.item() / known.pace, "bath_temperature": bath}
    temperature = float(point["temperature"])
    if "required_shear_rate" in point:
        rate = known.pace * theory.suspension_shear_rate(temperature, **given)
        found = {"required_shear_rate": rate}
    else:
        states = theory.suspension_temperatures(rate=flow.drive / known.pace, **given)
        if np.isnan(states).all():
            return {}
        rate = flow.drive
        temperature = states[np.nanargmin(np.abs(np.log(states / temperature)))]
        found = {"temperature": temperature}
    pressure = theory.suspension_pressure(temperature, **given) if rate else np.eye(gas.dim)
    found["pressure"] = tensor(pressure)
    if rate:
        found["shear_rate"] = rate / np.sqrt(temperature)
        found["viscosity"] = -pressure[0, 1] / found["shear_rate"]
    source = _WITH_FLUID + known.remark
    return {name: Prediction(values, known.exact, source) for name, values in found.items()}
