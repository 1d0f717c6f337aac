"""One gas between given walls, and the steps from which its solution is made."""

from typing import NamedTuple

import numpy as np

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
from kinetic.walls.defects import Defects
from kinetic.walls.equation import Distribution, Equation
from kinetic.walls.fitting import fit_lines
from kinetic.walls.gauge import Goal, Shares
from kinetic.walls.guess import typical_surrogate
from kinetic.walls.health import Health
from kinetic.walls.iteration import Iteration
from kinetic.walls.lines import Lines
from kinetic.walls.local import LocalRelaxation, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.mesh_error import MeshError, adapted
from kinetic.walls.newton import Newton
from kinetic.walls.preconditioner import first_f
from kinetic.walls.resolution import Resolution, check_memory, method_of
from kinetic.walls.state import ReducedState
from kinetic.walls.verdict import Measured

AVAILABLE = 0.8
"""The share of a bound that the mesh and the collisions may take. The rest is the iteration's."""
LEAST_SHARE = 0.3
"""Neither of them is refined below this share."""
_MESH_SHARE, _MESH_SHARE_WITH_COLLISIONS = 0.7, 0.5
"""The share that the mesh is chosen for."""
_TOLERANCE_SHARE, _TIGHTEST_GOAL = 0.4, 0.1
"""The first run aims at this share of a tolerance, but at no less than this share of the promise."""
_NO_GRID = 8
"""A grid of so few points takes no memory to speak of."""


class Attempt(NamedTuple):
    """An iteration on one mesh. A collision integral has finer terms too, whose defects correct it."""

    iteration: Iteration
    defects: Defects | None
    resolution: Resolution


class Problem:
    """What stays the same from mesh to mesh. `iterations` counts the steps on all of them."""

    def __init__(
        self, gas: Model, flow: Channel | Bed, options: Options, first: Resolution, bar: ProgressBar
    ) -> None:
        self.gas, self.options, self.bar, self.iterations = gas, options, bar, 0
        self._attributes = describe_problem("steady", gas, flow)
        promise = promise_of(gas, walls_kind(gas.traits), options.accuracy)
        if options.tolerance:
            aim = max(_TOLERANCE_SHARE * options.tolerance, _TIGHTEST_GOAL * promise.low)
            promise = Promise(*np.minimum(promise, aim))
        self.goal = Goal(promise, flow)
        self.slab = Slab.of(flow, gas.dim, min(promise.low, options.tolerance or 1.0))
        method = method_of(first.grids, options)
        self.surrogate = typical_surrogate(gas, method, self.slab)
        relaxation = LocalRelaxation(gas, method)
        self._relaxation = relaxation if relaxation.applies else None
        self.mesh_share = _MESH_SHARE if relaxation.applies else _MESH_SHARE_WITH_COLLISIONS
        largest = first.grids.fixed.points if first.grids.fixed else first.grids.most_points
        self._points = _NO_GRID if relaxation.applies else largest
        """The points of the collision grid for which a refined mesh leaves room."""

    def started(
        self, state: ReducedState, newton: Newton, lines: Lines, resolution: Resolution
    ) -> Attempt:
        """An attempt from the surrogate's steady `state`, near which `newton` is linearised."""
        equation = self._equation(state.streaming.y, state.streaming.vy, lines)
        f = first_f(equation, self.surrogate, newton, state.reduced)
        return self._attempt(equation, equation.distribution(f), resolution, newton)

    def moved(
        self, earlier: Iteration, y: Panels, vy: Panels, lines: Lines, resolution: Resolution
    ) -> Attempt:
        """An attempt on another mesh, from the f of an earlier one."""
        equation = self._equation(y, vy, lines)
        start = equation.resampled(earlier.now, earlier.equation)
        return self._attempt(equation, start, resolution, None)

    def mesh_error(self, state: ReducedState, lines: Lines) -> MeshError:
        """The error of the mesh of this state if that is small enough, or else that of a finer mesh."""
        return self.refined(MeshError(self.surrogate, state, self.goal), self.mesh_share, lines)

    def refined(self, error: MeshError, share: float, lines: Lines) -> MeshError:
        """The error of the first finer mesh that is within this share and fits, or else of the best."""
        return adapted(error, share, lambda y, vy: self.check_memory(y, vy, lines, self._points))

    def measured(self, attempt: Attempt, expected: MeshError) -> Measured:
        """The solution on a mesh whose error is `expected`, with collisions that fit into the rest."""

        def budget(name: str) -> float:
            return max(AVAILABLE - expected.curable.get(name, LEAST_SHARE), LEAST_SHARE)

        iteration, defects, resolution = attempt
        shares: Shares = {}
        if defects and not resolution.grids.fixed:
            shares = defects.measure(iteration, budget)
            resolution = resolution.with_grids(defects.grids)
            if self.options.residual:
                defects.settle(iteration)
        else:
            _converge(attempt)
        mesh = iteration.equation.mesh
        error = MeshError(self.surrogate, iteration.state, self.goal, expected)
        health = Health(iteration, self.options.accuracy)
        return Measured(iteration, resolution.on(mesh.y, mesh.vy), error, shares, health)

    def rerun(self, resolution: Resolution, near: Run) -> Run:
        """The run at exactly this resolution, from the solution of an earlier one."""
        assert resolution.y is not None and resolution.vy is not None
        earlier: Iteration = near.solution
        lines = earlier.equation.mesh.lines
        if resolution.mesh != near.resolution.mesh:
            lines = fit_lines(self.slab, self.gas.dim, earlier.state.profiles, resolution.mesh)
        attempt = self.moved(earlier, resolution.y, resolution.vy, lines, resolution)
        _converge(attempt)
        return self.reported(attempt.iteration, resolution)

    def reported(self, iteration: Iteration, resolution: Resolution) -> Run:
        attributes = self._attributes | resolution.attributes(self.gas, self.options)
        return Run(iteration.record(), attributes, (), resolution, iteration)

    def check_memory(self, y: Panels, vy: Panels, lines: Lines, points: int = _NO_GRID) -> None:
        """Raise if this mesh would not fit beside a collision grid of so many points."""
        check_memory(Mesh(y, vy, lines, self.slab.symmetric), Grid(lines.dim, points), self.options)

    def _equation(self, y: Panels, vy: Panels, lines: Lines) -> Equation:
        self.check_memory(y, vy, lines)
        return Equation(self.slab, Mesh(y, vy, lines, self.slab.symmetric))

    def _attempt(
        self, equation: Equation, start: Distribution, resolution: Resolution, newton: Newton | None
    ) -> Attempt:
        term: LocalTerm
        if self._relaxation:
            defects, term = None, self._relaxation
        else:
            defects = Defects(self.gas, self.options, resolution, equation, start)
            term = defects.rough
        most = self.options.max_iterations
        iteration = Iteration(
            equation, self.surrogate, term, start, self.goal, self._report, most, newton
        )
        return Attempt(iteration, defects, resolution)

    def _report(self, residual: float) -> None:
        self.iterations += 1
        self.bar.update(text=f"iteration {self.iterations}, residual {residual:.1e}")


def _converge(attempt: Attempt) -> None:
    """Iterate to the solution on the grids that the attempt has by now."""
    if attempt.defects:
        attempt.defects.settle(attempt.iteration)
    else:
        attempt.iteration.converge(attempt.resolution.residual)
