"""One gas in one channel: from its forecast to a converged f, on a mesh that fits the solution."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from kinetic.control.options import Options
from kinetic.errors import ConvergenceError, InputError
from kinetic.flows.channel import Channel
from kinetic.models.base import Model
from kinetic.progress import ProgressBar
from kinetic.velocity.grid import Array, Grid
from kinetic.walls.equation import Equation
from kinetic.walls.forecast import forecast
from kinetic.walls.iteration import Solution, iterates
from kinetic.walls.linearised import Linearised
from kinetic.walls.local import LocalRelaxation, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.meshing import fit_mesh
from kinetic.walls.preconditioner import first_f
from kinetic.walls.probe import probe
from kinetic.walls.resolution import Resolution, local_grids, memory

MAX_ITERATIONS = 300
_ROUGH_STEPS = 15
_PATIENCE = 15
"""Iterations without a smaller residual, after which a run is given up."""


class TooLargeError(InputError):
    """A mesh does not fit in the memory limit."""


class Problem:
    """It is solved in the frame between those of the walls, which moves at `drift`."""

    def __init__(
        self, gas: Model, flow: Channel, options: Options, resolution: Resolution, bar: ProgressBar
    ) -> None:
        self.gas, self.options, self._bar, self.iterations = gas, options, bar, 0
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

    def solve(self, resolution: Resolution, earlier: Solution | None = None) -> Solution:
        mesh = fit_mesh(self.flow, self.gas.dim, *self._outline, resolution.mesh)
        self._check_memory(mesh, [resolution.grid] if resolution.grid and not self._relaxes else [])
        equation = Equation(self.flow, mesh)
        linear = None
        if earlier is None:
            guess = self._forecast.resampled(equation.streaming)
            linear = Linearised(self._surrogate, equation.streaming, guess)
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
        linear: Linearised | None,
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
        built = {grid: LocalTerm(self.gas, grid, method) for grid in set(grids)}
        return [built[grid] for grid in grids]

    def _check_memory(self, mesh: Mesh, grids: list[Grid]) -> None:
        needed, limit = memory(mesh, grids, self.options), self.options.memory_limit
        if needed > limit:
            raise TooLargeError(
                f"A mesh of {len(mesh.y)} nodes in y and {math.prod(mesh.shape[1:]):,} velocities "
                f"needs an estimated {needed:,.2f} GB of memory, over the limit of {limit:g} GB: "
                "ask for fewer points or a lower accuracy, or raise memory_limit (--memory-limit)."
            )
