"""Transport coefficients on the velocity grid, which needs nothing of a model but its term."""

import math
from dataclasses import replace

import numpy as np

from kinetic.errors import Code, ConvergenceError
from kinetic.homogeneous.equation import Equation, Evaluation, Unknowns
from kinetic.homogeneous.iteration import ANDERSON_DEPTH, Preconditioner, Solution
from kinetic.homogeneous.mesh import Resolution, steady_resolution
from kinetic.homogeneous.refinement import GridRefinement, GridScheme
from kinetic.homogeneous.solve import MAX_ITERATIONS, SteadyRun, converge, discretise, steady_record
from kinetic.homogeneous.values import with_values
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.parameters import Options
from kinetic.results.coefficients import Coefficient, Response, Transport, distrust
from kinetic.velocity.advection import Motion
from kinetic.velocity.moments import gaussian
from kinetic.velocity.resolution import edge_window
from kinetic.velocity.symmetry import Symmetry

_SYMMETRY = Symmetry(mirror=True)
# The validation group `transport` would notice a change in any of these.
_TIGHTER, _TIGHTEST = 10, 1e-13
"""The state is solved to a residual this many times below that of the responses, but not below this."""
_AMPLITUDE = 1e-4
"""A perturbation of this share of the peak is linear to 1e-8, and stands well clear of rounding."""
_MODES = 4
"""Where the collision rate depends on the speed, so many Sonine polynomials give the slowest mode."""
_AT_POLE = 1e-6
"""The grid cannot tell a mode that decays at less than this rate, in ν₀, from one that does not."""
_NEAR_POLE = 150.0
"""Beyond this value, λ and μ of hard spheres may miss 1e-3 on the grid."""
_EDGE_LIMIT = 3e-3
"""The share of a flux that may lie near the edge of the box."""


class GridTransport(GridScheme[Solution]):
    """The transport coefficients, with the state about which they are taken, on the velocity grid."""

    def __init__(self, transport: Transport, options: Options) -> None:
        self.transport = transport
        self.gas = transport.goal.gas
        self.options = options

    def run(self) -> SteadyRun:
        resolution = steady_resolution(self.transport.goal, self.options)
        if self.options.tolerance:
            return with_values(GridRefinement(self, _SYMMETRY).from_resolution(resolution))
        return with_values(self.solve(resolution, None))

    def solve(self, resolution: Resolution, near: SteadyRun | None) -> SteadyRun:
        transport, gas, options = self.transport, self.gas, self.options
        goal = transport.goal
        residual = max(resolution.residual / _TIGHTER, _TIGHTEST)
        found = converge(goal, options, replace(resolution, residual=residual), near)
        discretisation = discretise(gas, resolution, options, _SYMMETRY)
        equation = Equation(gas, goal.flow, discretisation, resolution.reach)
        limit = options.max_iterations or MAX_ITERATIONS
        response = GridResponse(equation, found.now, transport.species, resolution.residual, limit)
        run, solutions = transport.solve(response, steady_record(goal, options, resolution, found))
        run = run.updated({"residual": ((), max(found.residual, response.residual))}, method="grid")
        return self._judged(run, response, solutions)

    def _judged(
        self, run: SteadyRun, response: "GridResponse", solutions: dict[str, Array]
    ) -> SteadyRun:
        """The run with findings for coefficients that are near a pole, or whose flux the box cuts."""
        coefficients = self.transport.coefficients.values()
        solved = [one for one in coefficients if one.gradient in solutions]
        if self.gas.traits.hard and not self.options.tolerance:
            of_heat = [one.name for one in solved if one.carries == "energy"]
            near_pole = [name for name in of_heat if run[name] > _NEAR_POLE]
            reason = "A pole is so near that it magnifies the grid's error: give a tolerance."
            run = distrust(run, near_pole, Code.SENSITIVE, reason)
        grid = run.resolution.grid
        window = edge_window(grid)
        cut = []
        for one in solved:
            at_edge = response.flux(one, window * solutions[one.gradient])
            if abs(at_edge) > _EDGE_LIMIT * max(abs(run[one.name].values.item()), 1):
                cut.append(one.name)
        cure = f"raise extent above {grid.extent:g}, and points with it"
        return distrust(run, cut, Code.EDGE, f"The box does not hold the tail of the flux: {cure}.")


class GridResponse(Response):
    """The equation linearised about the state `base`, for functions of one species that are odd in V_x."""

    def __init__(
        self, equation: Equation, base: Evaluation, species: int, tolerance: float, limit: int
    ) -> None:
        self._equation, self._base, self._species = equation, base, species
        self._tolerance, self._limit = tolerance, limit
        self._precondition = Preconditioner(equation, base)
        self.residual = 0.0
        f = base.state.f[species]
        mesh, gradient = equation.grid.mesh, equation.advection.gradient
        self.cooling_rate = base.rates.dissipation
        self.current = mesh[0] * f
        self.slope = gradient(f, 0)
        self.cooling_slopes = np.array([self.cooling_rate])
        expansion = mesh[0] / 2 * sum(gradient(v * f, axis) for axis, v in enumerate(mesh))
        self._sources = {"shear": mesh[1] * self.slope, "temperature": expansion - self.slope}

    def source(self, gradient: str) -> Array:
        return self._sources.get(gradient, -self.current - self.slope)

    def flux(self, coefficient: Coefficient, x: Array) -> float:
        grid, base = self._equation.grid, self._base
        carried = math.prod(grid.mesh[: coefficient.harmonic])
        if coefficient.carries == "energy":
            carried = carried * grid.speed_squared / 2
        variance = base.state.scale[self._species] ** 2
        return float(grid.integrate(carried * x) * variance / base.frequency)

    def _apply(self, coefficient: Coefficient, x: Array) -> Array:
        operator = self._tagged if coefficient.tagged else self._whole
        return operator(x) + coefficient.shift * self.cooling_rate * x

    def _whole(self, x: Array) -> Array:
        """M x for a single gas. The mirror image of f + x is f − x: odd parts are centred differences."""
        equation, f = self._equation, self._base.state.f
        amplitude = self._amplitude(x)
        rows = equation.storage.pack(f + amplitude * x)
        slope = equation(Unknowns(rows, np.zeros(1), np.zeros((1, equation.grid.dim))), 0.0).slope
        return -equation.storage.unpack(slope.rows)[0] / amplitude

    def _tagged(self, g: Array) -> Array:
        """M_tagged g: Eqs. (3.22), (3.27), (4.7) and (4.18). Drag acts about the tagged mean."""
        equation, base, i = self._equation, self._base, self._species
        grid, state = equation.grid, base.state
        motion = base.motions[i]
        push = base.rates.drag[i] * grid.integrate(grid.mesh[0] * g)
        if len(state.f) == 1:
            change = equation.term.tagged(state, g)
        else:  # A tracer leaves the gas as it is.
            amplitude = self._amplitude(g)
            rates = equation.term(replace(state, f=state.f + amplitude * self._stack(g)))
            change = rates.change[i] / amplitude
            push += rates.acceleration[i, 0] / (amplitude * state.scale[i])
        flow = equation.advection(g, Motion(drag=motion.drag, diffusion=motion.diffusion))
        return push * self.slope - change - flow

    def decays(self, coefficient: Coefficient) -> bool:
        """Whether all modes that carry the flux decay; unless tagged, those without momentum.

        If the collision rate does not depend on the speed, the flux has an equation of its own.
        """
        grid, conserve = self._equation.grid, not coefficient.tagged
        vx = grid.mesh[0]
        weight = gaussian(grid, 1.0)
        first = 1 if conserve else 0  # The mode 0 is the momentum.
        count = first + (_MODES if self._equation.model.traits.hard else 1)
        powers = np.stack([vx * grid.speed_squared**k for k in range(count)])
        gram = grid.integrate(weight * powers[:, None] * powers)
        modes = np.tensordot(np.linalg.inv(np.linalg.cholesky(gram)), powers, 1)[first:]
        matrix = [grid.integrate(modes * self._apply(coefficient, weight * mode)) for mode in modes]
        return bool(np.linalg.eigvals(matrix).real.min() > _AT_POLE * self._base.frequency)

    def solve(self, coefficient: Coefficient, source: Array) -> Array:
        source = source.reshape(self.slope.shape)
        conserve = not coefficient.tagged  # Only tagged particles can carry momentum.
        equation, storage = self._equation, self._equation.storage
        accelerate = Anderson(self._precondition.weights, 2 * ANDERSON_DEPTH)
        x = np.zeros(len(storage.volumes))
        for _ in range(self._limit):
            image = self._apply(coefficient, storage.unpack(x[None])[0]) if x.any() else 0
            defect = source - image
            rows = storage.pack(self._stack((defect - defect[::-1]) / 2))
            if conserve:
                equation.conservation.project(rows)
            step = self._precondition(rows, conserve)[self._species]
            size = equation.size(step) / max(equation.size(x), 1 / self._base.frequency)
            if size < self._tolerance:
                self.residual = max(self.residual, size)
                return storage.unpack((x + step)[None])[0]
            x = accelerate(x, step)
        raise ConvergenceError(
            f"A Chapman–Enskog equation did not converge: the residual is {size:.1e} after "
            f"{self._limit} iterations. If alpha is close to a pole, move away from it; otherwise "
            "try more max_iterations or points."
        )

    def _amplitude(self, x: Array) -> float:
        return _AMPLITUDE / max(np.abs(x).max() / self._base.state.f[self._species].max(), 1e-300)

    def _stack(self, values: Array) -> Array:
        """These values for the species, and zeros for the others."""
        stack = np.zeros_like(self._base.state.f)
        stack[self._species] = values
        return stack
