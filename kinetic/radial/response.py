"""Transport coefficients from equations in the speed alone, each of which is one small dense system.

Each unknown is f(V) g(V) times V_x or V_x V_y, and the operators take that form into itself.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import Code
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.radial.collisions import Counts
from kinetic.radial.equation import RadialEquation
from kinetic.radial.observe import observe, reduced_profiles, stored_shapes
from kinetic.radial.solve import Resolution, converge, is_finest, radial_problem, rough_state
from kinetic.results.coefficients import Coefficient, Response, Transport, distrust
from kinetic.results.observables import state_scale
from kinetic.results.problem import describe_problem
from kinetic.results.refinement import SAFETY, Changes, Refinement, changes, estimate
from kinetic.results.run import Run, grid_record
from kinetic.results.variables import DEGREES, Record
from kinetic.values.storage import record_values
from kinetic.velocity.grid import Grid

# The validation groups `transport` and `tracers` would notice a change in any of these.
_FIRST = Resolution(0.125, Counts(12, 22), depth=36.0)
"""The coarsest mesh whose change to the next shows its error. It holds the sixth moment to 1e-10."""
_VALUES_DEPTH = 27.0
"""Single values of f hold until ln f has fallen this far."""
_CHANGES = {"quick": 1.25e-3, "standard": 2.5e-5, "fine": 1.25e-6}
"""The estimated relative error of the coefficients at which refinement ends, without a tolerance."""
_TRUSTED = 1.25e-3
"""A coefficient with a larger one is flagged."""
_FLOOR = 1e-10
"""Rounding and the cut of the integrals leave this error."""
_AT_POLE = 1e-10
"""A mode that decays at this share of a typical mode's rate is taken not to decay."""
_SHARP, _MODES = 4.0, 7
"""With a cusp exponent below the first, the spectrum is that on so many polynomials."""


def radial_transport(transport: Transport, options: Options, grid: Grid) -> Run:
    """The run with all coefficients. The `grid` only gives the nodes at which it holds f."""
    goal, refinement = transport.goal, _Levels(transport, options)
    limit = options.max_iterations or _FIRST.iterations
    first = _FIRST._replace(residual=options.residual or _FIRST.residual, iterations=limit)
    rough = rough_state(
        radial_problem(goal.gas, goal.flow), goal.forecast.variance, goal.forecast.drive, first
    )
    run = refinement.solve(first.finer(), refinement.from_state(first, rough))
    run = refinement(run) if options.tolerance else refinement.search(run)[0]
    errors = estimate(run, [refinement.part("level", run)])
    shares = {
        n: np.nan_to_num(errors[n] / _magnitude(run, n)).item() for n in transport.coefficients
    }
    reason = (
        f"It changed by {max(shares.values()):.0e} of itself in the last refinement: move away from the "
        "pole, or take less extreme masses."
    )
    run = distrust(
        run, [name for name in shares if shares[name] > _TRUSTED], Code.SENSITIVE, reason
    )

    equation = run.solution.equation
    goal.gas.composition.check_law(equation.variance)
    floors = [math.exp(one.values.max() - _VALUES_DEPTH) for one in reduced_profiles(equation)]
    values = record_values(grid, stored_shapes(equation, first.depth), None, floors)
    settings = {name: getattr(grid, name) for name in ("points", "extent", "stretch")}
    run = run.updated(values | grid_record(grid), accuracy=options.accuracy, **settings)
    return run.updated(method="radial", residual=first.residual)


class _Levels(Refinement):
    """Refines the mesh and the rules together. The error of a level is its change from the one before."""

    def __init__(self, transport: Transport, options: Options) -> None:
        self._transport, self._absolute = transport, bool(options.tolerance)
        self._before: dict[Resolution, Record] = {}
        super().__init__(
            transport.goal.gas, ["level"], options.tolerance or _CHANGES[options.accuracy]
        )

    def from_state(self, resolution: Resolution, near: RadialEquation) -> Run:
        goal, found = self._transport.goal, converge(near, resolution)
        record = observe(found.equation)
        temperature = record.pop("temperature")[1]
        scale, findings = state_scale(goal, temperature, found.equation.estimate.drive)
        # There is no edge, and there are no ripples and no momentum to lose.
        zeros = "momentum_defect", "energy_defect", "negativity", "unresolved", "edge_weight"
        health = {"residual": found.residual, "mass_defect": found.mass_defect} | dict.fromkeys(
            zeros, 0.0
        )
        record |= scale | {name: ((), value) for name, value in health.items()}
        record["moment_converged"] = (("degree",), np.ones(len(DEGREES), np.int8))
        attributes = describe_problem("transport", goal.gas, goal.flow)
        response = RadialResponse(found.equation, self._transport.species, temperature)
        return self._transport.solve(
            response, Run(record, attributes, tuple(findings), resolution, found)
        )[0]

    def solve(self, resolution: Resolution, near: Run) -> Run:
        self._before[resolution] = near.record
        return self.from_state(resolution, near.solution.equation)

    def finer(self, setting: str, resolution: Resolution, run: Run) -> Resolution:
        return resolution.finer()

    def obstacle(self, resolution: Resolution, run: Run) -> str:
        finest = is_finest(run.solution, run.resolution)
        return "it is absolute, and refinement ends here: loosen it" * finest

    def part(self, setting: str, run: Run) -> Changes:
        # A coefficient that only the finer level finds before its pole is all error.
        before = {
            n: (dims, np.nan_to_num(x)) for n, (dims, x) in self._before[run.resolution].items()
        }
        return {
            name: change + _FLOOR * (abs(run[name]) + (name not in ("temperature", "diffusion")))
            for name, change in changes(run, Run(before, {}), SAFETY).items()
        }

    def scale(self, run: Run, name: str) -> Any:
        if self._absolute:
            return run[name] if name == "temperature" else 1.0
        return _magnitude(run, name) if name in self._transport.coefficients else np.inf


def _magnitude(run: Run, name: str) -> xr.Variable:
    """The size of a coefficient. μ vanishes in an elastic gas, and is measured against λ."""
    return abs(run["conductivity" if name == "mu" else name])


class RadialResponse(Response):
    """The linearised equation of one species, as matrices that act on g at the nodes."""

    def __init__(self, equation: RadialEquation, species: int, temperature: float) -> None:
        self._equation, self._species, self._frequency = equation, species, math.sqrt(temperature)
        self._f = f = equation.estimate.profiles[species]
        v, dim = f.mesh.speeds, equation.dim
        self.cooling_rate, self.current = equation.estimate.drive, np.ones(len(v))
        self.slope = self.strain = f.mesh.first @ f.values / v
        self.expansion = (dim + v * v * self.slope) / 2
        self._momentum = f.means(dim, 2) / dim
        self._operators: dict[tuple[int, bool], tuple[Array, Array, Array]] = {}

    def decays(self, coefficient: Coefficient) -> bool:
        equation, i, decay = self._equation, self._species, self._system(coefficient)[1]
        if coefficient.tagged and not equation.problem.term.drag:
            return True  # Tagged particles then make a Markov process, all of whose modes decay.
        cusped = coefficient.tagged and equation.cusp(i)[0] < _SHARP
        return not _past_pole(_on_polynomials(equation, i, decay) if cusped else decay)

    def solve(self, coefficient: Coefficient, source: Array) -> Array:
        project, decay, basis = self._system(coefficient)
        return basis @ np.linalg.solve(decay, project @ source)

    def flux(self, coefficient: Coefficient, x: Array) -> float:
        dim, degree = self._equation.dim, coefficient.harmonic + coefficient.carries_energy
        # The mean over directions of V_x²/V², or of V_x² V_y²/V⁴.
        share = 1 / (dim * (dim + 2) if coefficient.harmonic == 2 else dim)
        share /= (1 + coefficient.carries_energy) * self._frequency
        return float(share * self._f.means(dim, 2 * degree) @ x)

    def _system(self, coefficient: Coefficient) -> tuple[Array, Array, Array]:
        """The projection onto the unknowns, M + shift·ζ on them, and the basis that spans them."""
        if (key := (coefficient.harmonic, coefficient.tagged)) not in self._operators:
            self._operators[key] = self._operator(*key)
        project, decay, basis = self._operators[key]
        return project, decay + coefficient.shift * self.cooling_rate * np.eye(len(decay)), basis

    def _operator(self, degree: int, tagged: bool) -> tuple[Array, Array, Array]:
        equation, i, momentum = self._equation, self._species, self._momentum
        own, unit = equation.tagged(i, degree), np.eye(len(momentum))
        if (
            tagged
        ):  # The drag of a model acts about the tagged particles' own mean velocity, Eq. (3.27).
            others = -equation.problem.term.drags(equation.variance)[i] * np.outer(
                self.slope, momentum
            )
        else:
            others = equation.field(i, i, degree)
        decay = -(own + self._f.mesh.upwinding(own) + others)
        if tagged or degree == 2:
            return unit, decay, unit
        # The unknowns carry no momentum, and the sources lose theirs as a shift of f, which is `slope`.
        basis = np.linalg.svd(momentum[None])[2][1:].T
        project = basis.T @ (unit - np.outer(self.slope, momentum) / (momentum @ self.slope))
        return project, project @ decay @ basis, basis


def _past_pole(decay: Array) -> bool:
    """Whether a mode fails to decay, so that the integral over time of the response diverges."""
    rates = np.linalg.eigvals(decay).real
    return bool(rates.min() <= _AT_POLE * np.median(np.abs(rates)))


def _on_polynomials(equation: RadialEquation, species: int, decay: Array) -> Array:
    """The operator on smooth modes. At a cusp single values may grow, though no mass does."""
    f, variance = equation.estimate.profiles[species], equation.variance[species]
    v = f.mesh.speeds
    root = np.sqrt(np.exp(f.values) * v ** (equation.dim + 1) * np.hypot(f.mesh.core, v))[:, None]
    x = np.sqrt(1 + v**2 / variance)
    powers = np.vander(x - np.average(x, weights=root[:, 0] ** 2), _MODES, increasing=True)
    orthogonal, triangle = np.linalg.qr(root * powers)
    return orthogonal.T @ (root * (decay @ powers)) @ np.linalg.inv(triangle)
