"""Steady states between walls: from a forecast to a converged f whose errors have been measured."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError, TooLargeError
from kinetic.flows import Bed, Channel
from kinetic.models.base import Model
from kinetic.numerics.panels import Panels
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.results.accuracy import Promise, promise_of, walls_kind
from kinetic.results.problem import describe_problem
from kinetic.results.run import Run
from kinetic.velocity.grid import Grid
from kinetic.walls.boundary import Slab
from kinetic.walls.column import whole_column
from kinetic.walls.defects import Defects
from kinetic.walls.equation import Distribution, Equation
from kinetic.walls.fitting import fit_lines, fit_streaming
from kinetic.walls.forecast import forecast, settled
from kinetic.walls.gauge import Goal, Shares
from kinetic.walls.guess import typical_surrogate
from kinetic.walls.health import Health
from kinetic.walls.iteration import Iteration
from kinetic.walls.lines import Lines
from kinetic.walls.local import LocalRelaxation
from kinetic.walls.mesh import Mesh
from kinetic.walls.mesh_error import MeshError, ReducedState, adapted
from kinetic.walls.newton import Newton
from kinetic.walls.observe import cusp_record, mesh_record
from kinetic.walls.preconditioner import first_f
from kinetic.walls.refinement import MeshRefinement
from kinetic.walls.request import check_request
from kinetic.walls.resolution import Resolution, check_memory, choose_resolution, method_of
from kinetic.walls.verdict import Measured

_REFITS = 2
"""How often the gas is solved again, on a mesh that is fitted to its solution."""
_CUTS, _LEAST_ALOFT, _MOST_ALOFT = 12, 0.12, 1.2
"""The top of an open bed's mesh moves so often at most, until the weight above it lies between these
shares of what is allowed."""
_ONE_STEP = 0.3
"""The `distance` over which one step of Newton's method serves."""
_AVAILABLE = 0.8
"""The share of a bound that the mesh and the collisions may take. The rest is the iteration's."""
_LEAST_SHARE = 0.3
"""Neither of them is refined below this share."""
_MESH_SHARE = {"relaxation": 0.7, "collisions": 0.5}
"""The share that the mesh is chosen for."""
_TOLERANCE_SHARE, _TIGHTEST_GOAL = 0.4, 0.1
"""The first run aims at this share of a tolerance, but at no less than this share of the promise."""


def walls_run(gas: Model, flow: Channel | Bed, options: Options, bar: ProgressBar) -> Run:
    """The state on a mesh that holds it, refined to the tolerance if there is one."""
    check_request(gas, Slab.of(flow, gas.dim), options)
    plain = replace(options, directions=None, residual=None)
    if choose_resolution(gas, options) == choose_resolution(gas, plain):
        options = plain  # The settings that a run reports then repeat it.
    solver = _Solver(gas, flow, options, bar)
    found = solver.first()
    for _ in range(_REFITS):
        if not (better := solver.improved(found)):
            break
        found = better

    run, health, findings = (
        solver.reported(found.iteration, found.resolution),
        found.health,
        found.findings(),
    )
    if options.tolerance:  # Error bars take the place of the measured shares.
        run = solver.rerun(run.resolution, run)
        run = MeshRefinement(solver.rerun, gas, flow, run, options.tolerance)(run)
        health, findings = Health(run.solution, options.accuracy), []
    for temperature in np.sort(run["temperature"].values)[[0, -1]]:
        gas.composition.check_law(np.array([temperature]))
    final: Iteration = run.solution
    if flow.open_above:
        record = whole_column(final.equation, final.now, final.last, run.record)
    else:
        record = mesh_record(final.equation, final.now) | run.record
    record |= health.record | cusp_record(final.term, final.last)
    run = replace(run, record=record, findings=(*health.findings(gas), *findings, *run.findings))
    return run.updated(iterations=solver.iterations)


class _Attempt(NamedTuple):
    """An iteration on one mesh, with the finer terms of a collision integral."""

    iteration: Iteration
    defects: Defects | None
    resolution: Resolution


class _Solver:
    """One gas in one channel or bed."""

    def __init__(self, gas: Model, flow: Channel | Bed, options: Options, bar: ProgressBar) -> None:
        self._gas, self._options, self._bar, self.iterations = gas, options, bar, 0
        self._attributes = describe_problem("steady", gas, flow)
        self._resolution = choose_resolution(gas, options)
        if flow.open_above:
            self._resolution = self._resolution.for_bed()
        method = method_of(self._resolution.grids, options)
        relaxation = LocalRelaxation(gas, method)
        self._relaxation = relaxation if relaxation.applies else None
        self._mesh_share = _MESH_SHARE["relaxation" if self._relaxation else "collisions"]
        promise = promise_of(gas, walls_kind(gas.traits), options.accuracy)
        if options.tolerance:
            aim = max(_TOLERANCE_SHARE * options.tolerance, _TIGHTEST_GOAL * promise.low)
            promise = Promise(*np.minimum(promise, aim))
        self._goal = Goal(promise, flow)
        self._slab = Slab.of(flow, gas.dim, promise.low)
        self._surrogate = typical_surrogate(gas, method, self._slab)

    def first(self) -> Measured:
        """The solution on the first mesh that its measured error allows."""
        surrogate, fineness = self._surrogate, self._resolution.mesh
        rough = forecast(surrogate, self._slab, self._bar)
        beam = self._slab.narrowest_beam(rough.profiles.temperature)
        self._resolution = self._resolution.for_beam(beam, self._gas.dim, self._options)
        lines = fit_lines(self._slab, self._gas.dim, rough.profiles, fineness)
        streaming = fit_streaming(self._slab, rough.streaming.y, rough.profiles, fineness)
        self._check_memory(streaming.y, streaming.vy, lines)
        state, newton = self._solved(rough.resampled(streaming))
        if self._slab.open_above:
            # The surrogate misjudges the top of a bed, so it measures the mesh only if the gas cannot.
            with suppress(ConvergenceError):
                return self._bed(self._started(state, newton, lines))
            # Or the ripples of a beam on the collision grid have swamped the far tail.
            for _ in range(2):
                self._resolution = self._resolution.sharper(self._gas.dim, self._options)

        error = self._adapted(MeshError(surrogate, state, self._goal), self._mesh_share, lines)
        if error.state is not state:
            state, newton = self._solved(rough.resampled(error.state.streaming))
        attempt = self._started(state, newton, lines)
        return (
            self._bed(attempt, keep_panels=True)
            if self._slab.open_above
            else self._measured(attempt, error)
        )

    def _solved(self, guess: ReducedState) -> tuple[ReducedState, Newton]:
        """The surrogate's steady state on the mesh of a guess, and a linearisation near it."""
        surrogate, streaming = self._surrogate, guess.streaming
        newton = Newton(surrogate, streaming, guess.reduced)
        state = guess.plus(newton(surrogate(streaming, guess.reduced), guess.missing).change)
        if guess.profiles.distance(state.profiles) < _ONE_STEP:
            return state, newton
        state = settled(surrogate, guess, self._bar)
        return state, Newton(surrogate, streaming, state.reduced)

    def _started(self, state: ReducedState, newton: Newton, lines: Lines) -> _Attempt:
        equation = self._equation(state.streaming.y, state.streaming.vy, lines)
        start = equation.distribution(first_f(equation, self._surrogate, newton, state.reduced))
        return self._attempt(equation, start, self._resolution, newton)

    def _bed(self, attempt: _Attempt, keep_panels: bool = False) -> Measured:
        """The solution for an open bed. Its top is made of the far tail, which the surrogate misjudges.

        So the mesh ends where the true gas does, and is measured only then.
        """
        for _ in range(_CUTS):
            iteration = attempt.iteration
            iteration.approach(partial(_ill_cut, iteration))
            state, lines = _reduced_state(iteration), iteration.equation.mesh.lines
            if not _ill_cut(iteration):
                break
            fitted = fit_streaming(
                self._slab, state.streaming.y, state.profiles, self._resolution.mesh
            )
            vy = state.streaming.vy if keep_panels else fitted.vy
            attempt = self._moved(iteration, fitted.y, vy, lines, self._resolution)
        else:
            raise ConvergenceError(
                "The top of the bed did not settle at any height: try fewer layers or a larger alpha."
            )
        error = self._adapted(
            MeshError(self._surrogate, state, self._goal), self._mesh_share, lines
        )
        if error.state is state:
            return self._measured(attempt, error, near=True)
        finer = error.state.streaming
        return self._measured(
            self._moved(iteration, finer.y, finer.vy, lines, self._resolution), error
        )

    def improved(self, found: Measured) -> Measured | None:
        """The solution on a better mesh, if this one shows that it needs one and it can be had.

        Only the true solution shows how cold the gas is, and how far its tails reach.
        """
        error, mesh, resolution = found.mesh_error, found.iteration.equation.mesh, found.resolution
        lines = mesh.lines
        if not resolution.grids.fixed and (fineness := found.health.mended(resolution.mesh)):
            resolution = replace(resolution, mesh=fineness)
            lines = fit_lines(self._slab, mesh.dim, error.state.profiles, fineness)
        shares = found.curable
        if any(shares[name] > 1 and share > _LEAST_SHARE for name, share in error.curable.items()):
            left = _AVAILABLE - max(found.collision_shares.values(), default=0.0)
            error = self._adapted(
                error, float(np.clip(left, _LEAST_SHARE, self._mesh_share)), lines
            )
        if error is found.mesh_error and lines is mesh.lines:
            return None
        try:
            finer, resolution = (
                error.state.streaming,
                replace(resolution, grids=self._resolution.grids),
            )
            attempt = self._moved(found.iteration, finer.y, finer.vy, lines, resolution)
            return self._measured(attempt, error)
        except (TooLargeError, ConvergenceError):
            return None

    def rerun(self, resolution: Resolution, near: Run) -> Run:
        """The run at exactly this resolution, from the solution of an earlier one."""
        assert resolution.y is not None and resolution.vy is not None
        earlier: Iteration = near.solution
        mesh = earlier.equation.mesh
        lines = mesh.lines
        if resolution.mesh != near.resolution.mesh:
            profiles = _reduced_state(earlier).profiles
            lines = fit_lines(self._slab, mesh.dim, profiles, resolution.mesh)
        iteration, defects, _ = self._moved(earlier, resolution.y, resolution.vy, lines, resolution)
        if defects:
            defects.settle(iteration)
        else:
            iteration.converge(resolution.residual)
        return self.reported(iteration, resolution)

    def reported(self, iteration: Iteration, resolution: Resolution) -> Run:
        attributes = self._attributes | resolution.attributes(self._gas, self._options)
        return Run(iteration.record(), attributes, (), resolution, iteration)

    def _measured(self, attempt: _Attempt, expected: MeshError, near: bool = False) -> Measured:
        """The solution on a mesh whose error is `expected`, with collisions that fit into the rest.

        The attempt may be `near` its solution already.
        """
        iteration, defects, resolution = attempt
        equation = iteration.equation
        shares: Shares = {}
        if defects and resolution.grids.fixed:
            defects.settle(iteration)
        elif defects:
            if not near:
                iteration.approach()
            shares = defects.measure(iteration, lambda name: _budget(expected.curable, name))
            resolution = replace(resolution, grids=defects.grids)
            if self._options.residual:
                defects.settle(iteration)
        else:
            iteration.converge(resolution.residual)
        error = MeshError(self._surrogate, _reduced_state(iteration), self._goal, expected)
        resolution = replace(resolution, y=equation.mesh.y, vy=equation.mesh.vy)
        return Measured(
            iteration, resolution, error, shares, Health(iteration, self._options.accuracy)
        )

    def _moved(
        self, earlier: Iteration, y: Panels, vy: Panels, lines: Lines, resolution: Resolution
    ) -> _Attempt:
        """An attempt on another mesh, from the f of an earlier one."""
        equation = self._equation(y, vy, lines)
        return self._attempt(
            equation, equation.resampled(earlier.now, earlier.equation), resolution
        )

    def _attempt(
        self,
        equation: Equation,
        start: Distribution,
        resolution: Resolution,
        newton: Newton | None = None,
    ) -> _Attempt:
        options, defects = self._options, None
        if not self._relaxation:
            defects = Defects(self._gas, options, resolution, equation, start)
        term = defects.rough if defects else self._relaxation
        assert term is not None
        arguments = equation, self._surrogate, term, start, self._goal
        iteration = Iteration(*arguments, self._report, options.max_iterations, newton)
        return _Attempt(iteration, defects, resolution)

    def _report(self, residual: float) -> None:
        self.iterations += 1
        self._bar.update(text=f"iteration {self.iterations}, residual {residual:.1e}")

    def _adapted(self, error: MeshError, share: float, lines: Lines) -> MeshError:
        return adapted(error, share, lambda y, vy: self._check_memory(y, vy, lines))

    def _equation(self, y: Panels, vy: Panels, lines: Lines) -> Equation:
        self._check_memory(y, vy, lines)
        return Equation(self._slab, Mesh(y, vy, lines, self._slab.symmetric))

    def _check_memory(self, y: Panels, vy: Panels, lines: Lines) -> None:
        check_memory(y, vy, len(lines), Grid(lines.dim, 8), self._options)


def _budget(mesh_shares: Shares, name: str) -> float:
    """The share of a quantity's bound that the mesh leaves to the collisions."""
    return max(_AVAILABLE - mesh_shares.get(name, _LEAST_SHARE), _LEAST_SHARE)


def _ill_cut(iteration: Iteration) -> bool:
    """Whether the mesh of an open bed ends too low, or so high that its top is noise."""
    slab, (density, _, temperature) = iteration.equation.slab, iteration.now.profiles
    above = density[-1] * temperature[-1] / (slab.gravity * slab.mass)
    return not _LEAST_ALOFT < above / slab.aloft < _MOST_ALOFT


def _reduced_state(iteration: Iteration) -> ReducedState:
    equation = iteration.equation
    reduced = equation.mesh.unfold_reduced(iteration.now.reduced)
    return ReducedState(equation.streaming, reduced, equation.mesh.dim)
