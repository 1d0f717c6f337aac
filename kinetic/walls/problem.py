"""One gas in one channel: from its forecast to a converged f, on meshes that fit the solution."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.control.options import Options
from kinetic.control.resolution import LEVELS
from kinetic.errors import InputError
from kinetic.flows.channel import Channel
from kinetic.models.base import Model
from kinetic.progress import ProgressBar
from kinetic.velocity.grid import Array, Grid
from kinetic.walls.bulk import Profiles, low_moments
from kinetic.walls.equation import Equation
from kinetic.walls.forecast import forecast
from kinetic.walls.iteration import Converged, iterate
from kinetic.walls.local import LocalRelaxation, LocalTerm
from kinetic.walls.mesh import Mesh, transformed
from kinetic.walls.meshing import fit_mesh
from kinetic.walls.panels import Panels
from kinetic.walls.probe import probe
from kinetic.walls.resolution import Resolution, local_grids, memory
from kinetic.walls.surrogate import Linearised

MAX_ITERATIONS = 150


class Solution(NamedTuple):
    equation: Equation
    converged: Converged
    grids: list[Grid]
    """The local grid of each distinct y, if the model needs them."""


class TooLarge(InputError):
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

    def solve(self, resolution: Resolution, earlier: Solution | None = None) -> Solution:
        equation, f = self._resumed(resolution, earlier) if earlier else self._started(resolution)
        grids, method = self._grids(equation, f, resolution), resolution.method(self.options)
        self._check_memory(equation.mesh, grids)
        built = {grid: LocalTerm(self.gas, grid, method) for grid in set(grids)}
        terms = [built[grid] for grid in grids] or [LocalRelaxation(self.gas, method)] * len(f)
        limit = self.options.max_iterations or MAX_ITERATIONS
        found = iterate(equation, self._surrogate, terms, f, resolution.residual, limit, self._tell)
        return Solution(equation, found, grids)

    def _started(self, resolution: Resolution) -> tuple[Equation, Array]:
        """The surrogate's f on the true mesh: the sweep of its gain, after one more Newton step."""
        surrogate, coarse = self._surrogate, forecast(self._surrogate, self.flow)
        equation = self._equation(coarse.y, coarse.profiles, resolution)
        mesh, streaming = equation.mesh, equation.streaming
        pairs = (coarse.y, mesh.y), (coarse.vy, mesh.vy)
        matrices = [old.interpolation(new.nodes) for old, new in pairs]
        reduced = transformed(coarse.reduced, [*matrices, np.eye(3)])
        linear = Linearised(surrogate, streaming, reduced)
        missing = 1 - mesh.y.mean(reduced[..., 0] @ mesh.vy.weights)
        reduced += linear.reduced_step(surrogate(streaming, reduced), missing)
        moments = low_moments(mesh.vy, reduced)
        _, velocity, temperature = Profiles.of(moments, mesh.dim)
        lifts = mesh.lifts(velocity, temperature)
        rate, gain = surrogate.gain(mesh.vy, moments)
        source = (
            rate[:, None, None] * gain + (linear.rate - rate)[:, None, None] * reduced
        ) @ lifts
        f = linear.step(source, streaming.arrivals(reduced)[:, 0], equation.spreads)
        return equation, f[: mesh.distinct]

    def _resumed(self, resolution: Resolution, earlier: Solution) -> tuple[Equation, Array]:
        old = earlier.equation.mesh
        whole = old.unfold(earlier.converged.f)
        equation = self._equation(old.y, earlier.equation.profiles(whole), resolution)
        return equation, equation.mesh.resampled(whole, old)[: equation.mesh.distinct]

    def _equation(self, y: Panels, profiles: Profiles, resolution: Resolution) -> Equation:
        mesh = fit_mesh(self.flow, self.gas.dim, y, profiles, resolution.mesh)
        self._check_memory(mesh, [resolution.grid] if resolution.grid else [])
        return Equation(self.flow, mesh)

    def _grids(self, equation: Equation, f: Array, resolution: Resolution) -> list[Grid]:
        if self._relaxes:
            return []
        most = LEVELS[self.options.accuracy].most_points[self.gas.dim]
        return local_grids(self.flow, equation.mesh, f, equation.profiles(f), resolution, most)

    def _check_memory(self, mesh: Mesh, grids: list[Grid]) -> None:
        needed, limit = memory(mesh, grids, self.options), self.options.memory_limit
        if needed > limit:
            nodes, *velocities = len(mesh.y), *map(len, mesh.axes)
            raise TooLarge(
                f"A mesh of {nodes} nodes in y and {math.prod(velocities):,} velocities needs an "
                f"estimated {needed:,.2f} GB of memory, over the limit of {limit:g} GB: lower the "
                "accuracy, or raise memory_limit (--memory-limit)."
            )

    def _tell(self, residual: float) -> None:
        self.iterations += 1
        self._bar.update(text=f"iteration {self.iterations}, residual {residual:.1e}")
