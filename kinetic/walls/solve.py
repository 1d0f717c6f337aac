"""Steady states between walls: from a forecast to a converged f, on a mesh that fits the solution."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from kinetic.errors import ConvergenceError, InputError, TooLargeError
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
from kinetic.walls.boundary import Slab
from kinetic.walls.equation import Equation
from kinetic.walls.forecast import forecast
from kinetic.walls.iteration import Solution, corrected, iterates
from kinetic.walls.local import LocalRelaxation, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.newton import Newton
from kinetic.walls.observe import Health, mesh_record, observe
from kinetic.walls.preconditioner import first_f
from kinetic.walls.refinement import MeshRefinement
from kinetic.walls.resolution import Resolution, choose_resolution, fit_mesh, local_grids, memory
from kinetic.walls.surrogate import fit_surrogate

MAX_ITERATIONS = 300
_REFITS = 2
"""How often a mesh is fitted to the solution on the one before."""
_ROUNDS = {2: 5, 3: 3}
"""The most levels of collision grids above the rough one. The `invariance_study` tests them."""
_LARGEST = {2: 4.0, 3: 1.5}
"""Collision grids beyond this multiple of the usual limit would take minutes."""
_COSTLY = 0.85
"""Beyond this multiple, a higher level in 3D samples each element in y once."""
_SAFETY = 1.5
"""A gas that needs a higher level has a beam or a cusp, whose error falls slowly."""
_PATIENCE = 15
"""Iterations without a smaller residual, after which a run is given up."""


def channel_run(gas: Model, flow: Channel, options: Options, bar: ProgressBar) -> Run:
    """The state on a mesh that holds it, refined to the tolerance if there is one."""
    _check(gas, flow, options)
    slab, plain = Slab.of(flow, gas.dim), replace(options, directions=None, residual=None)
    resolution = choose_resolution(gas, slab, options)
    if resolution == choose_resolution(gas, slab, plain):
        options = plain  # The settings that a run reports then repeat it.
    problem = _Problem(gas, flow, options, resolution, bar)
    run = problem.checked(resolution, None)
    health = Health(run.solution, options.accuracy)
    # Only the solution shows how cold the gas is, and how far its tails reach.
    for _ in range(0 if resolution.grid else _REFITS):
        if not (better := health.mended(resolution)):
            break
        problem.fit(run.solution)
        try:
            run, resolution = problem.checked(better, run), better
        except TooLargeError:
            break
        health = Health(run.solution, options.accuracy)
    if options.tolerance:
        run = MeshRefinement(problem.run, gas, flow, run, options.tolerance)(run)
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
        self.slab = Slab.of(flow, gas.dim)
        self.drift, method = self.slab.drift, resolution.method(options)
        temperature = np.average(flow.wall_temperatures, weights=flow.accommodation)
        self._surrogate = fit_surrogate(gas, method, temperature)
        self._relaxes = LocalRelaxation.applies(gas, method)
        self.flow = flow
        self._forecast = forecast(self._surrogate, self.slab, bar)
        self._outline = self._forecast.y, self._forecast.profiles

    def fit(self, solution: Solution) -> None:
        """Let the next meshes fit this solution, and no longer the forecast."""
        mesh = solution.equation.mesh
        self._outline = mesh.y, solution.equation.profiles(mesh.unfold(solution.f))

    def checked(self, resolution: Resolution, near: Run | None) -> Run:
        """The run on the mesh of this resolution, with collision grids that keep the promise.

        It iterates on rough grids. Finer ones only correct their defect, until that changes little.
        """
        if self._relaxes:
            return self.run(resolution, near)
        run = replace(self.run(resolution.rough(), near), resolution=resolution)
        options = self.options
        if not (resolution.grid or options.directions):
            run = measured(run, (self.gas, self.flow), self._corrected, _ROUNDS[self.gas.dim])
        if run.solution.defect and not (options.residual or options.tolerance):
            with suppress(ConvergenceError):
                return self._resumed(run, resolution.residual).updated(findings=run.findings)
        # Otherwise every iteration uses the fine grids. Error bars take the place of the findings.
        findings = () if options.tolerance else run.findings
        return self.run(run.resolution, run).updated(findings=findings)

    def run(self, resolution: Resolution, near: Run | None) -> Run:
        """The physical quantities at this resolution, starting from an earlier run if there is one."""
        mesh = fit_mesh(self.slab, self.gas.dim, *self._outline, resolution.mesh)
        self._check_memory(mesh, [resolution.grid] if resolution.grid and not self._relaxes else [])
        equation, linear = Equation(self.slab, mesh), None
        if near is None:
            guess = self._forecast.resampled(equation.streaming)
            linear = Newton(self._surrogate, equation.streaming, guess)
            f = first_f(equation, self._surrogate, linear)
        else:
            f = mesh.resampled(near.solution.f, near.solution.equation.mesh)
        terms = self._terms(equation, f, resolution)
        solutions = iterates(equation, self._surrogate, terms, f, linear, None)
        return self._reported(self._converged(solutions, resolution.residual), resolution)

    def _corrected(self, run: Run) -> tuple[Run, Run, float]:
        """The run before and after the next level of grids, and the safety factor on their difference."""
        dim, resolution = self.gas.dim, run.resolution
        if again := run.solution.defect:
            run = self._resumed(run, resolution.loose)
            resolution = resolution.sharper(dim)
        terms = self._terms(run.solution.equation, run.solution.f, resolution)
        usual = LEVELS[self.options.accuracy].most_points[dim]
        most = max(term.grid.points for term in terms) / usual
        if most > _LARGEST[dim]:
            raise TooLargeError
        span = run.solution.equation.mesh.y.order if again and dim == 3 and most > _COSTLY else 1
        finer = corrected(run.solution, terms[span // 2 :: span])
        return run, self._reported(finer, resolution), _SAFETY if again else 1.0

    def _resumed(self, run: Run, residual: float) -> Run:
        last = run.solution
        solutions = iterates(
            last.equation, self._surrogate, last.terms, last.f, last.linearisation, last.defect
        )
        return self._reported(self._converged(solutions, residual), run.resolution)

    def _reported(self, solution: Solution, resolution: Resolution) -> Run:
        attributes = self._attributes | resolution.attributes(self.gas, self.options)
        return Run(observe(solution, self.drift), attributes, (), resolution, solution)

    def _converged(self, solutions: Iterator[Solution], residual: float) -> Solution:
        history: list[float] = []
        for found in islice(solutions, self.options.max_iterations or MAX_ITERATIONS):
            self.iterations += 1
            self._bar.update(text=f"iteration {self.iterations}, residual {found.residual:.1e}")
            history.append(found.residual)
            if found.residual < residual:
                return found
            if len(history) - np.argmin(history) > _PATIENCE:
                break
        raise ConvergenceError(
            "The flow between the walls did not converge: the residual is "
            f"{history[-1] if history else math.inf:.1e} after {len(history)} "
            f"iterations, and {residual:.0e} is needed. Try more max_iterations or a "
            "higher accuracy. A gas that is far colder than a wall is the hardest case: a "
            "narrower channel or a larger alpha warms it."
        )

    def _terms(self, equation: Equation, f: Array, resolution: Resolution) -> list[LocalTerm]:
        method = resolution.method(self.options)
        if self._relaxes:
            return [LocalRelaxation(self.gas, method)] * len(f)
        grids = local_grids(equation.mesh, f, equation.profiles(f), resolution)
        self._check_memory(equation.mesh, grids)
        accuracy = resolution.residual / 10
        built = {grid: LocalTerm(self.gas, grid, method, accuracy) for grid in set(grids)}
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
