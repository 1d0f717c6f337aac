"""Steady and scaling states, by a direct solve."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Unpack

import xarray as xr

from kinetic.control.memory import check_memory
from kinetic.control.options import Keywords, Options, checked_options
from kinetic.control.refinement import refine
from kinetic.control.resolution import Outlook, Resolution, choose_resolution, even
from kinetic.control.run import describe_run, numerics
from kinetic.control.settling import report, settle
from kinetic.control.widening import widened
from kinetic.equation import Equation, check_problem
from kinetic.errors import ConvergenceError
from kinetic.flows import Channel, Flow
from kinetic.models.base import Model
from kinetic.models.term import Discretisation
from kinetic.results.dataset import build_dataset, grid_of, observe
from kinetic.results.diagnostics import Limits, announce, complaints, diagnose, note
from kinetic.schemes.fixed_point import Converged
from kinetic.schemes.states import Goal, aim, check_steady, with_rate
from kinetic.values.steady import examined, with_values
from kinetic.velocity.conservation import Conservation
from kinetic.velocity.interpolation import resample
from kinetic.velocity.symmetry import NONE, Symmetry

MAX_ITERATIONS = 400


def steady(
    gas: Model, flow: Flow, *, progress: bool | None = None, **options: Unpack[Keywords]
) -> xr.Dataset:
    """The steady state of a driven gas, or the scaling state of a cooling one.

    In reduced units that state does not depend on the flow's `rate`. If you give one, the result
    also has the `temperature` at which the gas settles.

    A `Suspension`, or an `alpha` that depends on the impact speed, has a scale of its own, so the result
    always has the `temperature`. Of several states it is the coldest stable one, with a warning. Give
    the `temperature` in place of the rate, and the result has the `required_shear_rate`, stable or not.

    `accuracy` ("quick", "standard" or "fine") chooses all numerical settings, and `tolerance`
    refines them until the estimated errors are that small. `tails`, such as 1e-12, makes f right in
    the relative sense down to that share of its peak. `progress` shows a bar on standard error, by
    default once a solve has taken two seconds. docs/interface.md lists the options.
    """
    check_problem(gas, flow)
    settings = checked_options("steady", gas, options)
    if isinstance(flow, Channel):
        from kinetic.solvers.channel import channel

        return channel(gas, flow, settings, progress)
    check_steady(gas, flow, settings.temperature)
    if settings.tails:
        from kinetic.solvers import tails

        tails.check_tails(gas, flow, settings)
    with numerics():
        goal = aim(gas, flow, settings.temperature, partial(_probe, gas))
        resolution = steady_resolution(gas, goal.flow, settings, goal)
        solve = partial(_solve, gas, flow, settings, goal=goal)
        if settings.tolerance:
            result = refine(solve, resolution, gas, goal.symmetry, settings, "residual")
        else:
            result = widened(solve, resolution, gas, goal.flow, settings)
        equation, now = result.encoding.pop("state")
        result = with_values(result, equation, now)
        if settings.tails:
            result = tails.with_tails(result, equation, now, settings, progress)
        return announce(result)


def steady_resolution(
    gas: Model, flow: Flow, options: Options, goal: Goal | None = None
) -> Resolution:
    forecast = (goal or aim(gas, flow)).forecast
    outlook = Outlook.of(gas, flow, forecast.variance, forecast.pressure, transient=False)
    resolution = choose_resolution(gas, options, outlook)
    check_memory(resolution.grid, len(gas.composition), options)
    return resolution


def discretise(
    gas: Model, resolution: Resolution, options: Options, symmetry: Symmetry
) -> Discretisation:
    """All that a model needs to build its term."""
    grid, reference = resolution.grid, None
    if gas.prerequisite is not None:
        # At least as fine as the grid that it is for, so that refinement sees its error too.
        points = even(max(1.25 * grid.points, 48))
        inner = Options("fine", points=points, memory_limit=math.inf)
        source = _prerequisite(*gas.prerequisite, inner)
        reference = resample(source.f.values, grid_of(source).axes, grid.axes).reshape(1, -1)
        Conservation(grid, NONE.storage(grid)).normalise(reference)
        reference = reference.reshape(grid.shape)
    return Discretisation(grid, resolution.method(options), symmetry.on(grid), reference)


def converge(
    gas: Model,
    flow: Flow,
    options: Options,
    resolution: Resolution,
    guess: xr.Dataset | None,
    goal: Goal | None = None,
) -> tuple[Equation, Converged]:
    """Solve on one grid, from an earlier result if there is one."""
    goal = goal or aim(gas, flow)

    def build(level: Resolution) -> Equation:
        discretisation = discretise(gas, level, options, goal.symmetry)
        return Equation(gas, goal.flow, discretisation, level.reach)

    return settle(goal, build, resolution, guess, options.max_iterations or MAX_ITERATIONS)


def _probe(gas: Model, goal: Goal) -> tuple[float, float]:
    """T and the drive of a state that decides which one to solve for."""
    options = Options("fine" if goal.flow.symmetry.isotropic else "quick", memory_limit=math.inf)
    resolution = steady_resolution(gas, goal.flow, options, goal)
    try:
        now = converge(gas, goal.flow, options, resolution, None, goal)[1].evaluation
    except ConvergenceError:
        return math.nan, math.nan
    return now.frequency**2, now.drive


def _solve(
    gas: Model,
    flow: Flow,
    options: Options,
    resolution: Resolution,
    guess: xr.Dataset | None,
    goal: Goal | None = None,
) -> xr.Dataset:
    goal = goal or aim(gas, flow)
    equation, (now, residual, iterations) = converge(gas, flow, options, resolution, guess, goal)
    grid, record = resolution.grid, observe(equation, now)
    del record["temperature"]
    scales, messages = report(goal, equation, now, options.temperature, bool(options.tolerance))
    record |= scales
    health, limits = examined(equation, now, residual), Limits.of(gas.traits, options.accuracy)
    record |= diagnose(grid, record["f"][1], health, limits)
    messages += complaints(grid, health, limits, gas.traits)
    flow = with_rate(flow, now.drive) if options.temperature else flow
    attributes = describe_run("steady", gas, flow, options, resolution) | {"iterations": iterations}
    result = note(build_dataset(grid, record, attributes), *messages)
    # Only the solve that is returned pays for its values.
    result.encoding["state"] = equation, now
    return result


@lru_cache(maxsize=2)
def _prerequisite(gas: Model, flow: Flow, options: Options) -> xr.Dataset:
    resolution = replace(steady_resolution(gas, flow, options), residual=1e-9)
    return _solve(gas, flow, options, resolution, None).drop_encoding()
