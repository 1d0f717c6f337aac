"""Steady homogeneous states: from a goal to a run on one grid, and on to the grid that it needs."""

import math
from contextlib import suppress
from functools import lru_cache

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.flows import Flow
from kinetic.homogeneous.equation import Equation
from kinetic.homogeneous.iteration import Solution, on_branch
from kinetic.homogeneous.mesh import Resolution, steady_resolution, wider_resolution
from kinetic.homogeneous.observe import Examiner, observe, sensitivities
from kinetic.homogeneous.refinement import GridRefinement, GridScheme, checked_against_law
from kinetic.models.base import Model
from kinetic.models.forecast import gaussian_rates
from kinetic.models.states import Goal, aim
from kinetic.models.term import Discretisation, State
from kinetic.numerics.interpolation import resample
from kinetic.parameters import Options
from kinetic.results.observables import state_scale
from kinetic.results.problem import describe_problem
from kinetic.results.run import Run, grid_record
from kinetic.velocity.conservation import Conservation
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.resolution import even
from kinetic.velocity.symmetry import NONE, Symmetry

MAX_ITERATIONS = 400
_THINNEST = 0.2
"""The least variance of a first guess, in squared cells. A thinner one would slip between the nodes."""
_PREREQUISITE_FINER, _PREREQUISITE_LEAST = 1.25, 48
"""The state that a model rests on has this multiple of the grid's points, so that refinement sees its
error too, and at least so many."""
_VISCOUS, _COLD = 3, 0.3
"""f is a spike in a fluid whose friction over the collision rate is above the first, and whose
temperature over that of the grains is below the second."""


SteadyRun = Run[Resolution, Solution]


class SteadyScheme(GridScheme[Solution]):
    """The steady state of a `goal`, on the velocity grid."""

    def __init__(self, goal: Goal, options: Options) -> None:
        self.goal = goal
        self.gas = goal.gas
        self.options = options

    def run(self) -> SteadyRun:
        """The state in the first box that holds its moments, or else refined to the tolerance."""
        goal, gas, options = self.goal, self.gas, self.options
        resolution = steady_resolution(goal, options)
        if options.tolerance:
            return GridRefinement(self, goal.symmetry).from_resolution(resolution)
        run = self.solve(resolution, None)
        # Only the solution shows how far a tail reaches. If a wider box fails, the last run stands.
        with suppress(ConvergenceError):
            while not run["moment_converged"].values.all():
                examine = Examiner(run.resolution.grid, gas.traits)
                health = examine(run.solution.now, residual=0.0)
                wider = wider_resolution(gas, goal.flow, options, run.resolution, health)
                if not wider:
                    break
                run = self.solve(wider, run)
        return checked_against_law(run, self, goal.flow)

    def solve(self, resolution: Resolution, near: SteadyRun | None) -> SteadyRun:
        found = converge(self.goal, self.options, resolution, near)
        run = steady_record(self.goal, self.options, resolution, found)
        return run.updated(iterations=found.iterations)


def probe_state(goal: Goal) -> tuple[float, float]:
    """T and the drive of a state that decides which one to solve for. They are NaN if it fails."""
    options = Options("fine" if goal.flow.symmetry.isotropic else "quick", memory_limit=math.inf)
    try:
        now = converge(goal, options, steady_resolution(goal, options), None).now
    except ConvergenceError:
        return math.nan, math.nan
    return now.frequency**2, now.drive


def converge(
    goal: Goal, options: Options, resolution: Resolution, near: SteadyRun | None
) -> Solution:
    """Solve on one grid, starting from an earlier run if there is one."""
    grid = resolution.grid
    discretisation = discretise(goal.gas, resolution, options, goal.symmetry)
    equation = Equation(goal.gas, goal.flow, discretisation, resolution.reach)
    variance, drive = goal.forecast.variance, goal.forecast.drive
    if near is None or grid.stretch:
        pressure = goal.forecast.pressure
        thinnest = np.linalg.eigvalsh(pressure)[:, 0, None, None]
        lacking = np.maximum(_THINNEST * grid.spacing**2 - thinnest, 0)
        pressure = pressure + lacking * np.eye(grid.dim)
        f = np.stack([gaussian(grid, tensor) for tensor in pressure])
    else:
        before = near.solution.now
        f = resample(before.state.f, before.state.grid.axes, grid.axes)
        variance = before.state.scale**2
        drive = before.drive
    limit = options.max_iterations or MAX_ITERATIONS
    try:
        found = on_branch(goal, equation, f, variance, drive, resolution.residual, limit)
    except ConvergenceError as error:
        raise ConvergenceError(f"{error}{_needle(goal, grid) or _spike(goal)}") from None
    equation.gas.check_law(found.now.state.scale**2)
    return found


def discretise(
    gas: Model, resolution: Resolution, options: Options, symmetry: Symmetry
) -> Discretisation:
    """All that a model needs to build its term."""
    grid, reference = resolution.grid, None
    if gas.prerequisite is not None:
        points = even(max(_PREREQUISITE_FINER * grid.points, _PREREQUISITE_LEAST))
        source = _prerequisite(*gas.prerequisite, points)
        reference = resample(source.f, source.grid.axes, grid.axes).reshape(1, -1)
        Conservation(grid, NONE.storage(grid)).normalise(reference)
        reference = reference.reshape(grid.shape)
    return Discretisation(grid, resolution.method(options), symmetry.on(grid), reference)


def steady_record(
    goal: Goal, options: Options, resolution: Resolution, found: Solution
) -> SteadyRun:
    """The run that reports a converged state."""
    gas, grid = goal.gas, resolution.grid
    equation, now = found.equation, found.now
    record = observe(equation, now)
    del record["temperature"]
    scale, findings = state_scale(goal, now.frequency**2, now.drive)
    findings += sensitivities(goal, equation, now, bool(options.tolerance))
    examiner = Examiner(grid, gas.traits, options.accuracy)
    health = examiner(now, found.residual)
    if not (gas.traits.collides or gas.traits.signed) and equation.term.sources(now.state):
        # Gaussians give all the values of f, so the grid need not resolve them.
        health = health._replace(negativity=0.0, unresolved=0.0)
    record |= scale | examiner.record(health, now.state.f) | grid_record(grid)
    flow = goal.flow.with_rate(now.drive) if goal.temperature else goal.flow
    attributes = describe_problem("steady", gas, flow) | resolution.attributes(gas, options)
    findings += examiner.findings(health)
    return Run(record, attributes, tuple(findings), resolution, found)


@lru_cache(maxsize=2)
def _prerequisite(gas: Model, flow: Flow, points: int) -> State:
    goal = aim(gas, flow)
    options = Options("fine", points=points, residual=1e-9, memory_limit=math.inf)
    return converge(goal, options, steady_resolution(goal, options), None).now.state


def _needle(goal: Goal, grid: Grid) -> str:
    """The likely cause of a failure under shear, if the forecast is thinner than a cell."""
    width = math.sqrt(np.linalg.eigvalsh(goal.forecast.pressure).min())
    if goal.flow.symmetry.isotropic or width > grid.spacing:
        return ""
    return (
        f" The likely cause is that shear draws f into a needle about {width:.2f} thermal speeds "
        f"wide, on a grid of spacing {grid.spacing:.2f}, as it does to a heavy tracer. evolve can "
        "still follow its temperature and pressure."
    )


def _spike(goal: Goal) -> str:
    """The likely cause of a failure in a cold and viscous fluid."""
    gas, variance = goal.gas.composition, goal.forecast.variance
    friction, bath = goal.flow.solvent(len(gas))
    collisions = gaussian_rates(goal.gas, variance).relaxation
    if not np.any((friction > _VISCOUS * collisions) & (bath < _COLD * gas.masses * variance)):
        return ""
    return (
        " The likely cause is that friction all but stops the grains between collisions, which makes "
        "f a spike at V = 0 that no grid holds: lower the friction, or raise bath_temperature."
    )
