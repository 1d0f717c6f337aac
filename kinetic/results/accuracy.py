"""What each level of accuracy promises, how a run is held to that, and how many digits hold."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kinetic.errors import TOO_COARSE, Code, ConvergenceError, Finding, TooLargeError
from kinetic.flows import WALLS, Flow
from kinetic.models.base import Model, Traits
from kinetic.results.coefficients import magnitude
from kinetic.results.problem import problem_of, solver_of
from kinetic.results.refinement import COOLING_ROUNDING, changes
from kinetic.results.run import ReportT, codes_of, setting_of
from kinetic.results.species import trusted_heights
from kinetic.results.variables import AT_WALLS, DEGREES, TRANSPORT, Variables
from kinetic.velocity.resolution import LEVELS


class Promise(NamedTuple):
    """Bounds on the errors at standard accuracy. The page "Accuracy" says what they are relative to."""

    low: float
    """The bound for temperatures, velocities, pressures, rates and the viscosity."""
    fourth: float
    sixth: float


STEADY = {
    "relaxation": Promise(1e-5, 1e-4, 1e-3),
    "isotropic": Promise(1e-5, 1e-5, 1e-4),
    "sheared": Promise(1e-4, 5e-4, 5e-3),
    "algebraic": Promise(1e-3, 1e-3, 5e-3),
    "walls, relaxation": Promise(3e-4, 1e-3, 1e-2),
    "walls": Promise(1e-3, 3e-3, 1e-2),
    "transport": Promise(1e-4, 1e-4, 1e-3),
    "transport, on a grid": Promise(2e-3, 1e-3, 5e-3),
}
"""The promises for each kind of run. The validation groups `random_study` and `error_bars` test them."""
IN_TIME = Promise(1e-4, 1e-4, 1e-3)
"""What time steps add."""
_INELASTIC, _COMPOUND = 3.0, 3.0
"""Factors for α below 0.5, and for mixtures and dense gases."""
_WARNED = 30.0
"""The factor for a run that found its grid too coarse."""

_HOPELESS = 4.0
"""A round gains a factor of 3 at best, so no effort goes to an error that would end this far too large."""
_CURE = "raise the accuracy and memory_limit, or give a tolerance"

_RELATIVE = ("temperature", "viscosity", "_rate")
_POWERS = ("wall_energy_flux", "wall_power", "dissipation")
_THIN_AT_THE_LID = 1e-2
"""Below this density at the lid, a species whose mesh ends lower may matter there."""
_FLUX_FLOOR = 1e-3
"""A flux at the walls below this share of the pressure p, or of p√T, has the bound of one this large."""


def promise_of(gas: Model, kind: str, accuracy: str, in_time: bool = False) -> Promise:
    """The bounds for this gas, in a run of a `kind` that `STEADY` lists."""
    bounds = np.maximum(STEADY[kind], IN_TIME if in_time else 0.0)
    bounds *= LEVELS[accuracy].promise
    bounds *= _INELASTIC if gas.composition.alpha.min() < 0.5 else 1
    return Promise(*bounds * compound_factor(gas))


def homogeneous_kind(traits: Traits, isotropic: bool) -> str:
    """The row of `STEADY` for a homogeneous state."""
    if traits.algebraic:
        return "algebraic"
    if not traits.collides:
        return "relaxation"
    return "isotropic" if isotropic else "sheared"


def walls_kind(traits: Traits) -> str:
    """The row of `STEADY` for a state between walls."""
    return "walls" if traits.collides else "walls, relaxation"


def promised(
    result: xr.Dataset, name: str, problem: tuple[Model, Flow] | None = None
) -> xr.DataArray:
    """The bound on the absolute error of a quantity, if the run chose its settings and did not warn."""
    gas, flow = problem or problem_of(result)
    value = abs(result[name])
    in_time = solver_of(result) == "evolve"
    kind = _kind(result, gas.traits, flow)
    promise = promise_of(gas, kind, setting_of(result, "accuracy", "standard"), in_time)
    if name == "viscosity" and in_time:  # It starts at 0, and may change its sign.
        return promise.low * value.clip(1)
    if name == "viscosity" and kind == "sheared":  # The errors of P_xy and of a add up.
        return 2 * promise.low * value
    if name in TRANSPORT and solver_of(result) == "transport":
        sizes = magnitude(result.variables, name).transpose(*value.dims)
        return promise.low * value.copy(data=sizes.values)
    bound = error_bound(result.variables, name, promise, flow)
    found = value.copy(data=bound.transpose(*value.dims).values)
    if "y" in value.coords:
        return found.where(~(value["y"] > trusted_heights(result, name)), np.inf)
    if name in AT_WALLS and "species_trusted_height" in result and not flow.open_above:
        # The little of a heavy species that reaches the lid is not counted there.
        thin = (result["wall"] == "upper") & (result["wall_density"] < _THIN_AT_THE_LID)
        return found.where(~thin, np.inf)
    return found


def error_bound(variables: Variables, name: str, promise: Promise, flow: Flow) -> xr.Variable:
    """The bound on a quantity of a state."""
    value = abs(variables[name].to_base_variable())
    speed = flow.least_speed
    if name == "moment_ratio":
        degrees = variables.get("degree", xr.Variable("degree", np.array(DEGREES)))
        return value * xr.Variable(degrees.dims, np.array(promise)[degrees.values // 2 - 1])
    if name in ("a2", "a3"):  # M₄ = 1 + a₂ and M₆ = 1 + 3a₂ − a₃.
        fourth = 1 + variables.get("a2", 0 * value)
        sixth = abs(3 * fourth - 2 - variables.get("a3", 0.0))
        return promise.fourth * abs(fourth) if name == "a2" else promise.sixth * _at_least(sixth, 1)
    if name == "heat_flux":
        return promise.fourth * _at_least(value, 1)
    if name in ("wall_stress", "wall_pressure", *_POWERS):
        return promise.low * _flux_scale(variables, name)
    if name.endswith("centre_of_mass"):
        return promise.low * value
    if flow.open_above and name == "wall_gas_temperature":  # The top is no wall.
        return promise.low * value.copy(data=np.where(_is_upper(variables, value), np.inf, value))
    if speed is not None and name in ("density", "wall_density", "species_density"):
        # An error of 1/T grows with the height, so a thin gas has a bound on ln n.
        usual: xr.Variable | float = 1.0
        if name == "species_density":
            usual = value.max("y") if "y" in value.dims else value
        elif flow.open_above:  # That is the density of an isothermal bed at its floor.
            usual = _larger(variables["wall_pressure"]) / variables["mean_temperature"]
        share = _at_least(value / usual, 1e-300)
        thinness = share.copy(data=-np.log(share.values))
        return promise.low * (value + 1e-300) * _at_least(thinness, 1)
    if speed is not None and name in ("velocity", "wall_gas_velocity"):
        return promise.low * _at_least(value, speed)
    relative = name.endswith(_RELATIVE) and (speed is None or name != "shear_rate")
    rounding = COOLING_ROUNDING if name == "cooling_rate" else 0.0
    return promise.low * (value if relative else _at_least(value, 1)) + rounding


def _flux_scale(variables: Variables, name: str) -> xr.Variable:
    """The larger of a flux's values at the two walls, or the floor for one that vanishes."""
    value = variables[name]
    floor = _FLUX_FLOOR * _larger(variables.get("wall_pressure", 0 * value))
    if name in _POWERS:
        floor = floor * variables.get("mean_temperature", 1.0) ** 0.5
    return 0 * value + _at_least(_larger(value), floor.values)


def _larger(values: xr.Variable) -> xr.Variable:
    """The larger size of the values at the two walls."""
    return abs(values).max("wall", skipna=False) if "wall" in values.dims else abs(values)


def _is_upper(variables: Variables, like: xr.Variable) -> np.ndarray:
    walls = variables.get("wall", xr.Variable("wall", np.array(WALLS)))
    return np.asarray(xr.Variable(walls.dims, walls.values == "upper").set_dims(like.sizes))


def _at_least(values: xr.Variable, least: ArrayLike) -> xr.Variable:
    return xr.Variable(values.dims, np.maximum(values.values, least))


def compound_factor(gas: Model) -> float:
    """The factor on the errors that are promised, for a mixture or a dense gas."""
    return _COMPOUND if len(gas.composition) > 1 or gas.composition.packing_fraction else 1.0


def measured(
    run: ReportT,
    problem: tuple[Model, Flow],
    refine: Callable[[ReportT], ReportT],
    rounds: int,
    safety: float,
) -> ReportT:
    """The first run on finer collision grids whose change is within its promise.

    `refine` takes a run to one with about half its error. The change, times the `safety` factor,
    estimates that error. If so many `rounds` do not suffice, the last run has a finding.
    """
    cause = "could not be checked on a finer grid"
    with suppress(ConvergenceError, TooLargeError):
        for remaining in reversed(range(rounds)):
            coarse = run
            run = refine(coarse)
            errors = changes(run, coarse, safety)
            result = xr.Dataset({n: run.record[n] for n in errors}, attrs=run.attributes)
            bounds = {name: promised(result, name, problem).variable for name in errors}
            shares = {name: float((errors[name] / bounds[name]).fillna(0).max()) for name in errors}
            excess = max(shares.values())
            if excess <= 1:
                return run
            worst = max(shares, key=lambda name: shares[name])
            cause = f"may miss the promised accuracy by a factor of {excess:.2g}, in {worst}"
            if excess > _HOPELESS * 3**remaining:
                break
    text = f"The collisions may be too coarse for this result, which {cause}: {_CURE}."
    return run.updated(findings=[Finding(Code.UNRESOLVED, text)])


def uncertainty(result: xr.Dataset, name: str) -> xr.DataArray:
    """The absolute error to reckon with: the error bar if there is one, or else the promise.

    A run that warned of its grid gets a wider one, and a moment that the box lost has no digit.
    """
    if f"{name}_error" in result:
        return result[f"{name}_error"]
    bound = promised(result, name)
    if codes_of(result) & TOO_COARSE:
        bound = bound * _WARNED
    if "moment_converged" in result and name in ("moment_ratio", "a2", "a3"):
        held = result["moment_converged"] > 0
        if name != "moment_ratio":
            held = held.sel(degree=4 if name == "a2" else 6, drop=True)
        bound = bound.where(held, np.maximum(bound, abs(result[name])))
    return bound


def digits(value: float, error: float, most: int = 12) -> int:
    """How many significant digits hold to about one unit of the last. With 0, not even the first."""
    if not (value and math.isfinite(value) and math.isfinite(error)):
        return 0
    if error <= 0:
        return most
    # An error of up to two units of the last digit counts, since bounds are seldom attained.
    last = math.ceil(math.log10(error / 2) - 1e-9)
    return min(max(math.floor(math.log10(abs(value))) + 1 - last, 0), most)


def _kind(result: xr.Dataset, traits: Traits, flow: Flow) -> str:
    """The row of `STEADY` that a result belongs to."""
    if not flow.homogeneous:
        return walls_kind(traits)
    if solver_of(result) == "transport":
        rough = traits.collides and result.attrs.get("method") != "radial"
        return "transport, on a grid" if rough else "transport"
    return homogeneous_kind(traits, flow.symmetry.isotropic and result.attrs.get("isotropic", 1))
