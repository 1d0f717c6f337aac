"""Steady and scaling states, by a direct solve."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Unpack

import numpy as np
import xarray as xr

from kinetic.control.memory import check_memory, estimate_memory
from kinetic.control.options import Keywords, Options, checked_options
from kinetic.control.refinement import refine
from kinetic.control.resolution import LEVELS, Outlook, Resolution, choose_resolution, even
from kinetic.control.run import describe_run, numerics
from kinetic.equation import Equation, check_problem
from kinetic.errors import ConvergenceError, InputError
from kinetic.flows import Driven, Flow
from kinetic.models.base import Model
from kinetic.models.term import Discretisation
from kinetic.results.dataset import build_dataset, grid_of, observe
from kinetic.results.diagnostics import Examiner, Limits, announce, complaints, diagnose, note
from kinetic.schemes.characteristics import cusp_exponent, sweep_characteristics
from kinetic.schemes.fixed_point import Converged, fixed_point
from kinetic.schemes.forecast import steady_forecast
from kinetic.velocity.conservation import Conservation
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.interpolation import resample
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import NONE, Symmetry

MAX_ITERATIONS = 400


def steady(
    gas: Model, flow: Flow, *, progress: bool | None = None, **options: Unpack[Keywords]
) -> xr.Dataset:
    """The steady state of a driven gas, or the scaling state of a cooling one.

    In reduced units that state does not depend on the flow's `rate`. If you give one, the result
    also has the `temperature` at which the gas settles.

    `accuracy` ("quick", "standard" or "fine") chooses all numerical settings, and `tolerance`
    refines them until the estimated errors are that small. `progress` shows a bar on standard
    error, by default once a solve has taken two seconds. docs/interface.md lists the options.
    """
    check_problem(gas, flow)
    settings = checked_options("steady", gas, options)
    if isinstance(flow, Driven) and gas.composition.elastic:
        raise InputError(
            f"An elastic gas (alpha = 1) has no steady state under {flow.name}, because it heats up "
            "for ever: take alpha below 1, or use evolve."
        )
    with numerics():
        resolution = steady_resolution(gas, flow, settings)
        solve = partial(_solve, gas, flow, settings)
        if settings.tolerance:
            return announce(refine(solve, resolution, gas, flow.symmetry, settings, "residual"))
        result = solve(resolution, None)
        # Only the solution shows how far a tail reaches.
        while _may_widen(result, gas, settings, wider := resolution.wider(1.25)):
            resolution, result = wider, solve(wider, result)
        return announce(result)


def steady_resolution(gas: Model, flow: Flow, options: Options) -> Resolution:
    forecast = steady_forecast(gas, flow)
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
    gas: Model, flow: Flow, options: Options, resolution: Resolution, guess: xr.Dataset | None
) -> tuple[Equation, Converged]:
    """Solve on one grid, from an earlier result if there is one."""
    grid = resolution.grid
    equation = Equation(
        gas, flow, discretise(gas, resolution, options, flow.symmetry), resolution.reach
    )
    variance, pressure, drive = steady_forecast(gas, flow)
    f = np.stack([gaussian(grid, tensor) for tensor in pressure])
    if guess is not None and not grid.stretch:
        f = _regrid(guess, grid)
        variance = guess["thermal_speed"].values ** 2 if "thermal_speed" in guess else variance
        drive = float(guess[flow.rate_name]) if isinstance(flow, Driven) else drive
    limit = options.max_iterations or MAX_ITERATIONS
    try:
        return equation, fixed_point(equation, f, variance, drive, resolution.residual, limit)
    except ConvergenceError as error:
        width = math.sqrt(np.linalg.eigvalsh(pressure).min())
        if flow.symmetry.isotropic or width > grid.spacing:
            raise
        raise ConvergenceError(
            f"{error} The likely cause is that shear draws f into a needle about {width:.2f} thermal "
            f"speeds wide, on a grid of spacing {grid.spacing:.2f}, as it does to a heavy tracer. "
            "evolve can still follow its temperature and pressure."
        ) from None


def _solve(
    gas: Model, flow: Flow, options: Options, resolution: Resolution, guess: xr.Dataset | None
) -> xr.Dataset:
    equation, (now, residual, iterations) = converge(gas, flow, options, resolution, guess)
    grid, values, exponents = resolution.grid, None, None
    if (sources := equation.term.sources(now.state)) is not None:
        parts = list(zip(now.motions, sources, now.state.f, strict=True))
        values = np.stack([sweep_characteristics(grid, *part) for part in parts])
        exponents = np.array([cusp_exponent(grid.dim, *part[:2]) for part in parts])

    record = observe(equation, now, values)
    del record["temperature"]
    if isinstance(flow, Driven) and flow.rate is not None:
        record["temperature"] = ((), (flow.rate / now.drive) ** (1 / flow.exponent))
    health, limits = Examiner(grid)(now, residual, values), Limits.of(gas.traits, options.accuracy)
    record |= diagnose(grid, record["f"][1], health, limits, exact=values is not None)
    messages = complaints(grid, health, limits, gas.traits)
    if exponents is not None and np.isfinite(exponents).all():
        record["cusp_exponent"] = (("species",), exponents)
    if exponents is not None and exponents.min() <= 1e-6:
        messages.append(
            f"f is infinite at V = 0 (it goes as |V|^{exponents.min():.2f}), so the nodes next to the "
            "origin hold the mass around it, and marginals are rough there. The moments are finite "
            "and unaffected."
        )
    attributes = describe_run("steady", gas, flow, options, resolution) | {"iterations": iterations}
    return note(build_dataset(grid, record, attributes), *messages)


def _may_widen(result: xr.Dataset, gas: Model, options: Options, wider: Resolution) -> bool:
    return (
        not result.moment_converged.values.all()
        and not (options.points or options.extent)
        and wider.grid.points <= LEVELS[options.accuracy].most_points[gas.dim]
        and estimate_memory(wider.grid, len(gas.composition), options) <= options.memory_limit
    )


def _regrid(result: xr.Dataset, grid: Grid) -> Array:
    f = resample(result.f.values, grid_of(result).axes, grid.axes)
    return f.reshape(-1, *grid.shape)


@lru_cache(maxsize=2)
def _prerequisite(gas: Model, flow: Flow, options: Options) -> xr.Dataset:
    resolution = replace(steady_resolution(gas, flow, options), residual=1e-9)
    return _solve(gas, flow, options, resolution, None)
