"""Steady states between walls: from a forecast to a converged f whose errors have been measured.

A solve has these stages, which the page "Between walls" of the methods derives.

1. The `surrogate`, a relaxation model with the rates of the gas, is solved on a coarse mesh (`forecast`).
2. A mesh is fitted to its profiles (`fitting`), and refined where its error is too large (`mesh_error`).
3. The true equation is iterated on that mesh (`iteration`). In a bed the top of the mesh moves (`column`).
4. The collision grid is refined by defect correction (`defects`), and the mesh again if need be.
5. The quantities, the distribution and the diagnostics are recorded (`observe`, `output`, `health`).
"""

from dataclasses import replace

import numpy as np

from kinetic.errors import ConvergenceError, TooLargeError
from kinetic.flows import Bed, Channel
from kinetic.models.base import Model
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.results.scheme import Scheme
from kinetic.walls.column import adjust_top, whole_column
from kinetic.walls.fitting import refitted
from kinetic.walls.forecast import forecast, solved
from kinetic.walls.health import Health
from kinetic.walls.iteration import Iteration
from kinetic.walls.observe import cusp_record
from kinetic.walls.output import distribution_record
from kinetic.walls.problem import ERROR_BUDGET, LEAST_SHARE, Attempt, Problem, WallsRun
from kinetic.walls.refinement import MeshRefinement
from kinetic.walls.request import check_request
from kinetic.walls.resolution import Resolution, Widths, choose_resolution
from kinetic.walls.verdict import Measured

_REFITS = 2
"""How often the gas is solved again, on a mesh that is fitted to its solution."""


class WallsScheme(Scheme[Resolution, Iteration]):
    """The steady state of a gas between walls or on a floor."""

    def __init__(self, gas: Model, flow: Channel | Bed, options: Options, bar: ProgressBar) -> None:
        check_request(gas, flow, options)
        options = _without_defaults(gas, flow, options)
        self._flow = flow
        self._first = choose_resolution(gas, flow, options)
        self._problem = Problem(gas, flow, options, self._first, bar)

    def run(self) -> WallsRun:
        problem, options = self._problem, self._problem.options
        found = _first_solution(problem, self._first)
        for _ in range(_REFITS):
            better = _improved(problem, found)
            if better is None:
                break
            found = better

        run = problem.reported(found.iteration, found.resolution)
        if not options.tolerance:
            return _finished(problem, run.updated(findings=found.findings()), found.health)
        # Error bars take the place of the measured shares.
        run = self.solve(found.resolution, run)
        refinement = MeshRefinement(self, problem.gas, self._flow, run, options.tolerance)
        run = refinement(run)
        if found.mesh_error.incurable:  # No finer run shows all of that error.
            run = run.updated(findings=found.findings())
        return _finished(problem, run, Health(run.solution, options.accuracy))

    def solve(self, resolution: Resolution, near: WallsRun) -> WallsRun:
        assert resolution.y is not None
        problem, earlier = self._problem, near.solution
        lines = earlier.system.lines
        if resolution.mesh != near.resolution.mesh:
            lines = problem.lines_for(earlier.state, resolution.mesh)
        pairs = zip(earlier.system.streamings, resolution.vy, strict=True)
        streamings = [streaming.on(resolution.y, vy) for streaming, vy in pairs]
        attempt = problem.moved(earlier, streamings, lines, resolution)
        attempt.converge()
        return problem.reported(attempt.iteration, resolution)


def _without_defaults(gas: Model, flow: Channel | Bed, options: Options) -> Options:
    """The options without `directions` and `residual`, if both are the defaults of this accuracy.

    A run reports those two. Passing them back then gives the same run as omitting them.
    """
    plain = replace(options, directions=None, residual=None)
    same = choose_resolution(gas, flow, options) == choose_resolution(gas, flow, plain)
    return plain if same else options


def _first_solution(problem: Problem, resolution: Resolution) -> Measured:
    """The solution on the first mesh that its measured error allows."""
    container, surrogate, options = problem.container, problem.surrogate, problem.options
    dim = problem.gas.dim
    coarse = forecast(surrogate, container, problem.bar)
    resolution = resolution.resolving(Widths.of(coarse, surrogate.sluggish), dim, options)
    lines = problem.lines_for(coarse, resolution.mesh)
    streamings = refitted(container, coarse, resolution.mesh)
    problem.check_memory(streamings, lines)
    state, newton = solved(surrogate, coarse.resampled(streamings), problem.bar)
    open_above = any(one.slab.open_above for one in streamings)
    if open_above:
        # The surrogate misjudges the top of a bed, so the true gas tries this mesh first.
        try:
            return _bed(problem, problem.started(state, newton, lines, resolution), refit=True)
        except ConvergenceError:
            # Oscillations may have swamped the far tail: those of the panels, or of a wall's beam on
            # the collision grid. So the mesh is refined first, and the grids by two levels.
            resolution = resolution.sharper(dim, options).sharper(dim, options)

    error = problem.adapt_mesh(state, lines)
    mesh_was_refined = error.state is not state
    if mesh_was_refined:
        state, newton = solved(surrogate, coarse.resampled(error.state.streamings), problem.bar)
    attempt = problem.started(state, newton, lines, resolution)
    if open_above:
        return _bed(problem, attempt, refit=False)
    return problem.converge_and_measure(attempt, error)


def _bed(problem: Problem, attempt: Attempt, refit: bool) -> Measured:
    """Solve a gas whose mesh has no lid: place the top of the mesh, refine the mesh, and converge."""
    attempt = adjust_top(problem, attempt, refit)
    state, lines = attempt.iteration.state, attempt.iteration.system.lines
    error = problem.adapt_mesh(state, lines)
    mesh_was_refined = error.state is not state
    if mesh_was_refined:
        finer = error.state.streamings
        attempt = problem.moved(attempt.iteration, finer, lines, attempt.resolution)
    return problem.converge_and_measure(attempt, error)


def _improved(problem: Problem, found: Measured) -> Measured | None:
    """The solution on a better mesh, if this one shows that it needs one and it can be had.

    Only the true solution shows how cold the gas is, and how far its tails reach.
    """
    error, resolution = found.mesh_error, found.resolution
    lines = found.iteration.system.lines
    new_fineness = None if resolution.grids.fixed else found.health.mended(resolution.mesh)
    if new_fineness:
        resolution = replace(resolution, mesh=new_fineness)
        lines = problem.lines_for(error.state, new_fineness)
    missed = [name for name, share in found.curable.items() if share > 1]
    if any(error.curable.get(name, 0.0) > LEAST_SHARE for name in missed):
        unspent = ERROR_BUDGET - max(found.collision_shares.values(), default=0.0)
        target = min(max(unspent, LEAST_SHARE), problem.mesh_share)
        error = problem.refined(error, target, lines)
    if error is found.mesh_error and not new_fineness:
        return None
    finer = error.state.streamings
    try:
        attempt = problem.moved(found.iteration, finer, lines, resolution.restarted())
        return problem.converge_and_measure(attempt, error)
    except (TooLargeError, ConvergenceError):
        return None


def _finished(problem: Problem, run: WallsRun, health: Health) -> WallsRun:
    """The run with its distribution, its diagnostics and their findings."""
    gas = problem.gas
    final = run.solution
    variances = [np.sort(one.profiles.temperature)[[0, -1]] for one in final.distributions]
    for extremes in np.transpose(variances):
        gas.composition.check_law(extremes)
    if final.system.open_above:
        record = whole_column(final.system, final.distributions, run.record)
    else:
        record = distribution_record(final.system, final.distributions, run.record) | run.record
    record |= health.record | cusp_record(final.term, final.last)
    run = replace(run, record=record, findings=(*health.findings(gas), *run.findings))
    return run.updated(iterations=problem.iterations)
