"""From a goal to its converged state on one grid, and what the result then says of it."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from kinetic.control.resolution import Resolution
from kinetic.equation import Equation, Evaluation, scale_free
from kinetic.errors import ConvergenceError
from kinetic.models.base import Model
from kinetic.results.dataset import Record, grid_of
from kinetic.schemes.branches import on_branch, sensitivity
from kinetic.schemes.fixed_point import Converged
from kinetic.schemes.forecast import balance
from kinetic.schemes.states import Goal
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.interpolation import resample
from kinetic.velocity.moments import gaussian

_THINNEST = 0.2
"""The least variance of a first guess, in squared cells."""

_TOUCHY = 50.0
"""Magnified this much, the grid's error in the cooling rate passes 1e-3."""

_FAINT = 1e-9
"""Below this P_xy/nT, rounding reaches 1e-5 of it."""

Builder = Callable[[Resolution], Equation]


def settle(
    goal: Goal, build: Builder, resolution: Resolution, guess: xr.Dataset | None, limit: int
) -> tuple[Equation, Converged]:
    """Solve on one grid, from an earlier result if there is one."""
    equation, grid = build(resolution), resolution.grid
    variance, pressure, drive = goal.forecast
    if guess is None or grid.stretch:
        f = np.stack([gaussian(grid, _resolved(tensor, grid)) for tensor in pressure])
    else:
        f, variance, drive = _continued(goal, equation, guess)
    try:
        found = on_branch(goal, equation, f, variance, drive, resolution.residual, limit)
    except ConvergenceError as error:
        raise ConvergenceError(f"{error}{_needle(goal, grid) or _spike(goal)}") from None
    equation.gas.check_law(found.evaluation.state.scale**2)
    return equation, found


def _resolved(pressure: Array, grid: Grid) -> Array:
    """A covariance with no axis so thin that its Gaussian would slip between the nodes."""
    missing = max(_THINNEST * grid.spacing**2 - np.linalg.eigvalsh(pressure)[0], 0.0)
    return pressure + missing * np.eye(grid.dim)


def _continued(goal: Goal, equation: Equation, guess: xr.Dataset) -> tuple[Array, Array, float]:
    """f, T_i/m_i and the drive of an earlier result, but for those that the goal fixes."""
    gas, grid, (variance, _, drive) = equation.gas, equation.grid, goal.forecast
    f = resample(guess.f.values, grid_of(guess).axes, grid.axes).reshape(-1, *grid.shape)
    temperature = float(gas.fractions @ (gas.masses * variance))
    shares = guess["thermal_speed"].values ** 2 if len(gas) > 1 else np.ones(1)
    if goal.restoring is not None:
        if goal.bounds[0] < (earlier := float(guess["temperature"])) < goal.bounds[1]:
            temperature = earlier
    elif drive:
        drive = float(guess[goal.flow.rate_name]) * temperature**goal.flow.exponent or drive
    return f, temperature * shares, drive


def _needle(goal: Goal, grid: Grid) -> str:
    width = math.sqrt(np.linalg.eigvalsh(goal.forecast.pressure).min())
    if goal.flow.symmetry.isotropic or width > grid.spacing:
        return ""
    return (
        f" The likely cause is that shear draws f into a needle about {width:.2f} thermal speeds "
        f"wide, on a grid of spacing {grid.spacing:.2f}, as it does to a heavy tracer. evolve can "
        "still follow its temperature and pressure."
    )


def _spike(goal: Goal) -> str:
    gas, variance = goal.gas.composition, goal.forecast.variance
    friction, bath = goal.flow.solvent(len(gas))
    collisions = balance(goal.gas, variance).relaxation
    if not np.any((friction > 3 * collisions) & (bath < 0.3 * gas.masses * variance)):
        return ""
    return (
        " The likely cause is that friction all but stops the grains between collisions, which makes "
        "f a spike at V = 0 that no grid holds: lower the friction, or raise bath_temperature."
    )


def report(
    goal: Goal,
    equation: Equation,
    now: Evaluation,
    temperature: float | None,
    refined: bool = False,
) -> tuple[Record, list[str]]:
    """The scale of a state, where it has one, and warnings about it. A `refined` one has error bars."""
    record, messages = scale_of(goal, equation.model, now.frequency**2, now.drive)
    if temperature is not None:
        record = {
            "temperature": ((), temperature),
            f"required_{goal.flow.rate_name}": ((), now.drive),
        }
    if (
        equation.model.traits.hard
        and not refined
        and (factor := sensitivity(goal, equation, now)) > _TOUCHY
    ):
        unknown, cause = ("T", "the rate is close to a fold")
        if temperature is not None:
            unknown, cause = ("the rate", "T is close to its value at rest")
        messages.append(
            f"Errors are magnified {factor:.0f} times in {unknown}, because {cause}: give a "
            "tolerance to get an error bar."
        )
    if now.state.shear_rate and np.abs(now.state.moments.second[:, 0, 1]).max() < _FAINT:
        messages.append(
            "The shear stress is so small that rounding spoils the viscosity: raise the shear rate, "
            "since the viscosity has long reached its limit."
        )
    return record, messages


def scale_of(goal: Goal, gas: Model, found: float, drive: float) -> tuple[Record, list[str]]:
    """The same for a state that was `found` at this temperature, with the flow's own rate."""
    flow = goal.flow
    if scale_free(gas, flow):
        if not (rate := getattr(flow, "rate", None)):
            return {}, []
        return {"temperature": ((), (rate / drive) ** (1 / flow.exponent))}, []
    record: Record = {"temperature": ((), found), "steady_states": ((), len(goal.states) or 1)}
    if sum(stable for _, stable in goal.states) < 2:
        return record, []
    others = [state for state in goal.states if not goal.bounds[0] < state[0] < goal.bounds[1]]
    listed = ", ".join(f"{t:.3g} ({'stable' if stable else 'unstable'})" for t, stable in others)
    which = "hottest" if max(others)[0] < found else "coldest"
    cure = "Give the temperature in place of the rate" if drive else "Use evolve"
    return record, [
        f"There are several steady states, {len(goal.states)} in all. This is the {which} stable one, "
        f"at T = {found:.4g}; the others lie near T = {listed}. {cure} to reach them."
    ]
