"""Steady states between walls: from a forecast to a converged f, on a mesh that fits the solution."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from kinetic.errors import TOO_COARSE, ConvergenceError, InputError, TooLargeError
from kinetic.flows import Channel
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.results.accuracy import measured
from kinetic.results.problem import describe_problem
from kinetic.results.run import Run
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import LEVELS
from kinetic.walls.bulk import Profiles
from kinetic.walls.equation import Equation, collide
from kinetic.walls.forecast import forecast
from kinetic.walls.iteration import Solution, first_f, iterates
from kinetic.walls.local import LocalRelaxation, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.observe import Health, mesh_record, observe
from kinetic.walls.refinement import MeshRefinement
from kinetic.walls.resolution import Resolution, choose_resolution, fit_mesh, local_grids, memory
from kinetic.walls.surrogate import SurrogateNewton, probe

MAX_ITERATIONS = 300
_REFITS = 2
"""How often a mesh is fitted to the solution on the one before."""
_ROUGH_STEPS = 15
"""The most iterations with few directions, which bring the profiles close at half the cost."""
_LARGEST = 1.1
"""Collision grids beyond this multiple of the usual limit would take minutes to refine."""
_PATIENCE = 15
"""Iterations without a smaller residual, after which a run is given up."""


def channel_run(gas: Model, flow: Channel, options: Options, bar: ProgressBar) -> Run:
    """The state on a mesh that holds it, refined to the tolerance if there is one."""
    _check(gas, flow, options)
    resolution = choose_resolution(gas, flow, options)
    problem = _Problem(gas, flow, options, resolution, bar)
    run = problem.run(resolution, None)
    judged, health = run.solution, Health(run.solution, options.accuracy)
    # Only the solution shows how cold the gas is, and how far its tails reach.
    for _ in range(0 if resolution.grid else _REFITS):
        if not (better := health.mended(run.resolution)):
            break
        problem.fit(run.solution)
        try:
            run = problem.run(better, run)
        except TooLargeError:
            break
        judged, health = run.solution, Health(run.solution, options.accuracy)
    doubtful = TOO_COARSE & dict(health.findings(gas)).keys()
    if run.solution.terms[0].carries_f and not (doubtful or resolution.grid or options.directions):
        checked = measured(run, (gas, flow), problem.probe, problem.refined)
        run = replace(checked, findings=()) if options.tolerance else checked
    if options.tolerance:
        run = MeshRefinement(problem.run, gas, flow, run, options.tolerance)(run)
    if run.solution is not judged:
        health = Health(run.solution, options.accuracy)
    for temperature in np.sort(run["temperature"].values)[[0, -1]]:
        gas.composition.check_law(np.array([temperature]))
    record = mesh_record(run.solution, problem.drift) | run.record | health.record
    run = replace(run, record=record, findings=(*health.findings(gas), *run.findings))
    return run.updated(iterations=problem.iterations)


class _Problem:
    """One gas in one channel, in the frame midway between the walls, which moves at `drift`."""

    def __init__(
        self, gas: Model, flow: Channel, options: Options, resolution: Resolution, bar: ProgressBar
    ) -> None:
        self.gas, self.options, self._bar, self.iterations = gas, options, bar, 0
        self._attributes = describe_problem("steady", gas, flow)
        lower, upper = flow.wall_velocities
        self.drift, speed = (lower + upper) / 2, (upper - lower) / 2
        self.flow = replace(flow, wall_velocities=(-speed, speed))
        temperature = np.average(flow.wall_temperatures, weights=flow.accommodation)
        self._surrogate, self._relaxes = probe(gas, resolution.method(options), temperature)
        self._forecast = forecast(self._surrogate, self.flow, bar)
        self._outline = self._forecast.y, self._forecast.profiles

    def fit(self, solution: Solution) -> None:
        """Let the next meshes fit this solution, and no longer the forecast."""
        mesh = solution.equation.mesh
        self._outline = mesh.y, solution.equation.profiles(mesh.unfold(solution.f))

    def run(self, resolution: Resolution, near: Run | None) -> Run:
        """The physical quantities at this resolution, starting from an earlier run if there is one."""
        solution = self._converge(resolution, near.solution if near else None)
        attributes = self._attributes | resolution.attributes(self.gas, self.options)
        return Run(observe(solution, self.drift), attributes, (), resolution, solution)

    def refined(self, run: Run, probed: Run) -> Run:
        """The run on the grids of its probe, unless its own are as large as its accuracy affords."""
        most = _LARGEST * LEVELS[self.options.accuracy].most_points[self.gas.dim]
        if max(term.grid.points for term in run.solution.terms) > most:
            raise TooLargeError
        return self.run(probed.resolution, run)

    def probe(self, run: Run) -> Run:
        """The step that finer collision grids and more directions would add to a converged run.

        In 3D, what they change is measured in the middle of each element in y, and holds for all of it.
        """
        equation, _, f, last, _, precondition = run.solution
        finer = run.resolution.sharper(self.gas.dim)
        order = equation.mesh.y.order if self.gas.dim == 3 else 1
        few, element = slice(order // 2, None, order), np.arange(len(f)) // order
        profiles = Profiles(*(values[few] for values in last.profiles))
        terms = self._terms(equation, last.f[few], finer)
        sharp, known = collide(equation.mesh, terms, last.f[few], profiles), last.collided
        weights = (last.profiles.density / profiles.density[element])[:, None, None] ** 2
        defect = weights * (sharp.change - known.change[few])[element]
        cooling = known.cooling + (sharp.cooling - known.cooling[few])[element]
        last = last._replace(residual=defect, collided=known._replace(cooling=cooling))
        moved = run.solution._replace(f=f + precondition(last), last=last)
        return replace(run, record=observe(moved, self.drift), resolution=finer)

    def _converge(self, resolution: Resolution, earlier: Solution | None) -> Solution:
        mesh = fit_mesh(self.flow, self.gas.dim, *self._outline, resolution.mesh)
        self._check_memory(mesh, [resolution.grid] if resolution.grid and not self._relaxes else [])
        equation = Equation(self.flow, mesh)
        linear = None
        if earlier is None:
            guess = self._forecast.resampled(equation.streaming)
            linear = SurrogateNewton(self._surrogate, equation.streaming, guess)
            f = first_f(equation, self._surrogate, linear)
        else:
            old = earlier.equation.mesh
            f = mesh.resampled(old.unfold(earlier.f), old)[: mesh.distinct]
        limit = self.options.max_iterations or MAX_ITERATIONS
        start = self.iterations
        if earlier is None and not self._relaxes:
            rough = self._iterate(
                equation, f, linear, resolution.rough(), min(limit // 2, _ROUGH_STEPS)
            )
            f = rough.f if rough and rough.residual < 1 else f
        found = self._iterate(equation, f, linear, resolution, start + limit - self.iterations)
        if found is None or not found.residual < resolution.residual:
            raise ConvergenceError(
                "The flow between the walls did not converge: the residual is "
                f"{found.residual if found else math.inf:.1e} after {self.iterations - start} "
                f"iterations, and {resolution.residual:.0e} is needed. Try more max_iterations or a "
                "higher accuracy. A gas that is far colder than a wall is the hardest case: a "
                "narrower channel or a larger alpha warms it."
            )
        return found

    def _iterate(
        self,
        equation: Equation,
        f: Array,
        linear: SurrogateNewton | None,
        resolution: Resolution,
        limit: int,
    ) -> Solution | None:
        found, terms, history = None, self._terms(equation, f, resolution), []
        for found in islice(iterates(equation, self._surrogate, terms, f, linear), limit):
            self.iterations += 1
            self._bar.update(text=f"iteration {self.iterations}, residual {found.residual:.1e}")
            history.append(found.residual)
            stalled = len(history) - np.argmin(history) > _PATIENCE
            if found.residual < resolution.residual or stalled:
                break
        return found

    def _terms(self, equation: Equation, f: Array, resolution: Resolution) -> list[LocalTerm]:
        method = resolution.method(self.options)
        if self._relaxes:
            return [LocalRelaxation(self.gas, method)] * len(f)
        grids = local_grids(equation.mesh, f, equation.profiles(f), resolution)
        self._check_memory(equation.mesh, grids)
        built = {
            grid: LocalTerm(self.gas, grid, method, resolution.residual / 10) for grid in set(grids)
        }
        return [built[grid] for grid in grids]

    def _check_memory(self, mesh: Mesh, grids: list[Grid]) -> None:
        needed, limit = memory(mesh, grids, self.options), self.options.memory_limit
        if needed > limit:
            raise TooLargeError(
                f"A mesh of {len(mesh.y)} nodes in y and {math.prod(mesh.shape[1:]):,} velocities "
                f"needs an estimated {needed:,.2f} GB of memory, over the limit of {limit:g} GB: "
                "ask for fewer points or a lower accuracy, or raise memory_limit (--memory-limit)."
            )


def _check(gas: Model, flow: Channel, options: Options) -> None:
    composition = gas.composition
    if len(composition) > 1:
        raise InputError(
            "Mixtures and tracers are not solved between walls: give a single species."
        )
    if composition.packing_fraction:
        raise InputError(
            "A dense gas is not solved between walls, where its collisions are not local: omit "
            "packing_fraction."
        )
    if gas.prerequisite is not None:
        raise InputError(
            f"The model {gas.name} rests on a homogeneous state, and is not solved between walls: "
            "choose another, such as bgk or es."
        )
    if not any(flow.accommodation):
        fate = (
            "an elastic gas keeps any temperature and velocity, so none is its steady state"
            if composition.elastic
            else "nothing heats an inelastic gas, so it has no steady state"
        )
        raise InputError(f"Between two mirrors {fate}: raise the accommodation of a wall above 0.")
    for name in ("stretch", "tails", "temperature"):
        if getattr(options, name):
            raise InputError(f"{name} does not apply between walls: omit it.")
