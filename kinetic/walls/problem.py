"""One gas between given walls, and the steps from which its solution is made."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kinetic.errors import TooLargeError
from kinetic.flows import Bed, Channel
from kinetic.models.base import Model
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.results.accuracy import Promise, compound_factor, promise_of, walls_kind
from kinetic.results.problem import describe_problem
from kinetic.results.run import Run
from kinetic.velocity.grid import Grid
from kinetic.walls.boundary import Container
from kinetic.walls.defects import DefectCorrection, TooRoughError
from kinetic.walls.equation import System
from kinetic.walls.fineness import Fineness
from kinetic.walls.fitting import fit_lines
from kinetic.walls.guess import typical_surrogate
from kinetic.walls.health import Health
from kinetic.walls.iteration import Iteration
from kinetic.walls.lines import Lines
from kinetic.walls.local import LocalRelaxation, LocalTerm
from kinetic.walls.mesh import Distribution
from kinetic.walls.mesh_error import MeshError, adapted
from kinetic.walls.newton import Newton
from kinetic.walls.norm import Goal, Shares
from kinetic.walls.observe import reported
from kinetic.walls.preconditioner import first_f
from kinetic.walls.resolution import Resolution, check_memory, method_of
from kinetic.walls.state import GasState
from kinetic.walls.streaming import Streaming
from kinetic.walls.verdict import Measured

ERROR_BUDGET = 0.8
"""The share of a bound that the mesh and the collisions may take. The rest is the iteration's."""
LEAST_SHARE = 0.3
"""Neither of them is refined below this share."""
_MESH_SHARE, _MESH_SHARE_WITH_COLLISIONS = 0.7, 0.5
"""The share that the mesh is chosen for."""
_TOLERANCE_SHARE, _TIGHTEST_GOAL = 0.4, 0.1
"""The first run aims at this share of a tolerance, but at no less than this share of the promise."""
_ACROSS_IF_SLUGGISH = 0.9
"""A sluggish species keeps the ripples that each way to the grid and back leaves on wider cells."""
_RESTARTS = 2
"""So often the grid of an iteration may turn out too rough, and be replaced."""
_NO_GRID = 8
"""A grid of so few points takes no memory to speak of."""

WallsRun = Run[Resolution, Iteration]


class Attempt(NamedTuple):
    """An iteration on one mesh.

    It evaluates a collision integral on a coarse grid, and `defects` adds J_fine − J_coarse as a fixed
    source. A relaxation model needs no such correction.
    """

    iteration: Iteration
    defects: DefectCorrection | None
    resolution: Resolution

    def converge(self) -> None:
        """Iterate to the solution on the grids that the attempt has by now."""
        if self.defects:
            self.defects.settle(self.iteration)
        else:
            self.iteration.converge(self.resolution.residual)


class Problem:
    """What stays the same from mesh to mesh. `iterations` counts the steps on all of them."""

    def __init__(
        self, gas: Model, flow: Channel | Bed, options: Options, first: Resolution, bar: ProgressBar
    ) -> None:
        self.gas, self.options, self.bar, self.iterations = gas, options, bar, 0
        self._attributes = describe_problem("steady", gas, flow)
        promised = np.array(promise_of(gas, walls_kind(gas.traits), options.accuracy))
        promise = Promise(*promised / compound_factor(gas))
        if options.tolerance:
            aim = max(_TOLERANCE_SHARE * options.tolerance, _TIGHTEST_GOAL * promise.low)
            promise = Promise(*np.minimum(promise, aim))
        self.goal = Goal(promise, gas.composition, flow)
        error = min(promise.low, options.tolerance or 1.0)
        container = Container.of(gas.composition, flow, error)
        method = method_of(first.grids, options)
        self.surrogate = typical_surrogate(gas, method, container)
        self.container = container._replace(lowered=self.surrogate.sluggish)
        relaxation = LocalRelaxation(gas, method)
        self._relaxation = relaxation if relaxation.applies else None
        self.mesh_share = _MESH_SHARE if relaxation.applies else _MESH_SHARE_WITH_COLLISIONS
        largest = first.grids.fixed.points if first.grids.fixed else first.grids.most_points
        self._points = _NO_GRID if relaxation.applies else largest
        """The points of the collision grid for which a refined mesh leaves room."""

    def lines_for(self, state: GasState, fineness: Fineness) -> list[Lines]:
        """The axes along the walls that fit each species."""
        closer = replace(fineness, across=_ACROSS_IF_SLUGGISH)
        species = zip(state, self.surrogate.sluggish, strict=True)
        return [fit_lines(one, closer if sluggish else fineness) for one, sluggish in species]

    def started(
        self, state: GasState, newton: Newton, lines: Sequence[Lines], resolution: Resolution
    ) -> Attempt:
        """An attempt from the surrogate's steady `state`, near which `newton` is linearised."""
        system = self._system(state.streamings, lines)
        values = first_f(system, self.surrogate, newton, state)
        return self._attempt(system, system.distributions(values), resolution, newton)

    def moved(
        self,
        earlier: Iteration,
        streamings: Sequence[Streaming],
        lines: Sequence[Lines],
        resolution: Resolution,
    ) -> Attempt:
        """An attempt on other meshes, from the f of an earlier one."""
        system = self._system(streamings, lines)
        start = system.resampled(earlier.distributions, earlier.system)
        return self._attempt(system, start, resolution, newton=None)

    def adapt_mesh(self, state: GasState, lines: Sequence[Lines]) -> MeshError:
        """Refine the mesh of this state if its error is too large. The result holds the mesh to take."""
        return self.refined(MeshError(self.surrogate, state, self.goal), self.mesh_share, lines)

    def refined(self, error: MeshError, share: float, lines: Sequence[Lines]) -> MeshError:
        """The error of the first finer mesh that is within this share and fits, or else of the best."""
        return adapted(error, share, partial(self.check_memory, lines=lines, points=self._points))

    def converge_and_measure(
        self, attempt: Attempt, expected: MeshError, restarts: int = _RESTARTS
    ) -> Measured:
        """Iterate to convergence, and measure all errors of the solution.

        The collision grid is refined until its error fits into the budget that the `expected` error
        of the mesh leaves.
        """

        def budget(name: str) -> float:
            return max(ERROR_BUDGET - expected.curable.get(name, LEAST_SHARE), LEAST_SHARE)

        iteration, defects, resolution = attempt.iteration, attempt.defects, attempt.resolution
        shares: Shares = {}
        if defects and not resolution.grids.fixed:
            try:
                shares = defects.converge_and_measure(iteration, budget, may_restart=restarts > 0)
            except TooRoughError:
                return self.converge_and_measure(self._sharpened(attempt), expected, restarts - 1)
            resolution = resolution.with_grids(defects.grids)
            if self.options.residual:
                defects.settle(iteration)
        else:
            attempt.converge()
        state = iteration.state
        error = MeshError(self.surrogate, state, self.goal, expected)
        health = Health(iteration, self.options.accuracy)
        return Measured(iteration, resolution.on(state), error, shares, health)

    def reported(self, iteration: Iteration, resolution: Resolution) -> WallsRun:
        """The run with the profiles and the values at the walls, but not yet with f."""
        attributes = self._attributes | resolution.attributes(self.gas, self.options)
        record = reported(iteration.system, iteration.state, iteration.records())
        return Run(record, attributes, (), resolution, iteration)

    def check_memory(
        self, streamings: Sequence[Streaming], lines: Sequence[Lines], points: int = _NO_GRID
    ) -> None:
        """Raise if these meshes would not fit beside a collision grid of so many points."""
        meshes = System(self.gas.composition, streamings, lines).meshes
        check_memory(meshes, Grid(self.gas.dim, points), self.options)

    def _sharpened(self, attempt: Attempt) -> Attempt:
        """The attempt begun again on finer grids, or on its own if those do not fit."""
        iteration, system = attempt.iteration, attempt.iteration.system
        sharper = attempt.resolution.sharper(self.gas.dim, self.options)
        try:
            return self.moved(iteration, system.streamings, system.lines, sharper)
        except TooLargeError:
            return self.moved(iteration, system.streamings, system.lines, attempt.resolution)

    def _system(self, streamings: Sequence[Streaming], lines: Sequence[Lines]) -> System:
        self.check_memory(streamings, lines)
        return System(self.gas.composition, streamings, lines)

    def _attempt(
        self,
        system: System,
        start: list[Distribution],
        resolution: Resolution,
        newton: Newton | None,
    ) -> Attempt:
        term: LocalTerm
        if self._relaxation:
            defects, term = None, self._relaxation
        else:
            defects = DefectCorrection(self.gas, self.options, resolution, system, start)
            term = defects.rough
        most = self.options.max_iterations
        iteration = Iteration(
            system, self.surrogate, term, start, self.goal, self._report, most, newton
        )
        return Attempt(iteration, defects, resolution)

    def _report(self, residual: float) -> None:
        self.iterations += 1
        self.bar.update(text=f"iteration {self.iterations}, residual {residual:.1e}")
