"""Transport coefficients from the radial solver, on ever finer meshes until they settle."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from kinetic.errors import Code
from kinetic.models.base import Model
from kinetic.models.states import Goal
from kinetic.parameters import Options
from kinetic.radial.collisions import Counts
from kinetic.radial.equation import RadialEquation
from kinetic.radial.iteration import Solution
from kinetic.radial.observe import observe, reduced_profiles, stored_shapes
from kinetic.radial.response import RadialResponse
from kinetic.radial.solve import Resolution, converge, is_finest, radial_problem, rough_state
from kinetic.results.accuracy import promised
from kinetic.results.coefficients import SLOPED, Transport, distrust, magnitude
from kinetic.results.observables import state_scale
from kinetic.results.problem import describe_problem
from kinetic.results.refinement import SAFETY, Changes, Refinement, Scale, changes, estimate
from kinetic.results.run import Report, Run, grid_record
from kinetic.results.scheme import Scheme
from kinetic.results.variables import DEGREES, TRANSPORT, Record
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
"""A tolerance replaces the promise of a level. A coefficient is then flagged above this error."""
_FLOOR = 1e-10
"""Rounding and the cut of the integrals leave this error."""
_RELATIVE = ("temperature", "diffusion", "bulk_viscosity")
_CURRENTS = ("diffusion_matrix", "thermal_diffusion")
"""`_FLOOR` is a share of these quantities, however small a rare species or a large χ makes them."""


RadialRun = Run[Resolution, Solution]


class RadialTransport(Scheme[Resolution, Solution]):
    """The transport coefficients on the radial mesh. The `grid` only gives the nodes at which f is held."""

    def __init__(self, transport: Transport, options: Options, grid: Grid) -> None:
        self.transport = transport
        self.options = options
        self.grid = grid

    def run(self) -> RadialRun:
        goal, options, grid = self.transport.goal, self.options, self.grid
        limit = options.max_iterations or _FIRST.iterations
        first = _FIRST._replace(residual=options.residual or _FIRST.residual, iterations=limit)
        problem = radial_problem(goal.gas, goal.flow)
        rough = rough_state(problem, goal.forecast.variance, goal.forecast.drive, first)
        refinement = _Levels(self, goal.gas, options)
        run = refinement.solve(first.finer(), self._from_state(first, rough))
        if options.tolerance:
            run = refinement(run)
        else:
            run, _, _ = refinement.search(run)
        run = run.updated(accuracy=options.accuracy, method="radial")
        errors = _beyond_rounding(run, [refinement.part("level", run)])
        run = _judged(run, goal, options, errors)

        equation = run.solution.equation
        goal.gas.composition.check_law(equation.variance)
        floors = [math.exp(one.values.max() - _VALUES_DEPTH) for one in reduced_profiles(equation)]
        values = record_values(grid, stored_shapes(equation, first.depth), None, floors)
        return run.updated(
            values | grid_record(grid),
            points=grid.points,
            extent=grid.extent,
            stretch=grid.stretch,
            residual=first.residual,
        )

    def solve(self, resolution: Resolution, near: RadialRun) -> RadialRun:
        return self._from_state(resolution, near.solution.equation)

    def _from_state(self, resolution: Resolution, near: RadialEquation) -> RadialRun:
        goal = self.transport.goal
        found = converge(near, resolution)
        record = observe(found.equation)
        _, temperature = record.pop("temperature")
        scale, findings = state_scale(goal, temperature, found.equation.estimate.drive)
        # There is no edge, and there are no ripples and no momentum to lose.
        zeros = "momentum_defect", "energy_defect", "negativity", "unresolved", "edge_weight"
        health = {"residual": found.residual, "mass_defect": found.mass_defect}
        health |= dict.fromkeys(zeros, 0.0)
        record |= scale | {name: ((), value) for name, value in health.items()}
        record["moment_converged"] = (("degree",), np.ones(len(DEGREES), np.int8))
        attributes = describe_problem("transport", goal.gas, goal.flow)
        response = RadialResponse(found.equation, self.transport.species, temperature)
        state = Run(record, attributes, tuple(findings), resolution, found)
        run, _ = self.transport.solve(response, state)
        return run


def _beyond_rounding(run: RadialRun, parts: Sequence[Changes]) -> Changes:
    """The errors of the coefficients, less the allowance for rounding, which swamps small ones."""
    coefficients = Report({name: run.record[name] for name in TRANSPORT if name in run}, {}, ())
    errors = estimate(coefficients, parts)
    rounding = estimate(coefficients, [])
    return {name: errors[name] - rounding[name] for name in errors}


def _judged(run: RadialRun, goal: Goal, options: Options, errors: Changes) -> RadialRun:
    """The run with a finding for the coefficients that may miss the bound of its level."""
    names = [name for name in TRANSPORT if name in run]
    bound = _TRUSTED if options.tolerance else _promised_share(run, goal)
    shares = {n: np.nan_to_num(errors[n] / magnitude(run, n)).max() for n in names}
    reason = (
        f"It changed by {max(shares.values()):.0e} of itself in the last refinement, and the bound is "
        f"{bound:.0e}: move away from the pole, take less extreme masses, or ask for less accuracy."
    )
    run = distrust(run, [name for name in names if shares[name] > bound], Code.SENSITIVE, reason)
    sloped = [name for name in SLOPED if name in run]
    doubt = goal.gas.composition.own_slope.error if sloped else 0.0
    if doubt <= min(bound, options.tolerance or bound):
        return run
    reason = (
        f"The slope of your chi is known only to {doubt:.0e} here: let it return all the digits of a "
        "float64, or interpolate its values."
    )
    return distrust(run, sloped, Code.SENSITIVE, reason)


def _promised_share(run: RadialRun, goal: Goal) -> float:
    """The relative error that the run's level allows, which is the same for all coefficients."""
    unit = xr.Dataset({"diffusion": 1.0}, attrs=run.attributes)
    return float(promised(unit, "diffusion", (goal.gas, goal.flow)))


class _Levels(Refinement[Resolution, Solution]):
    """Refines the mesh and the rules together. The error of a level is its change from the one before."""

    def __init__(self, scheme: RadialTransport, gas: Model, options: Options) -> None:
        self._absolute = bool(options.tolerance)
        self._before: dict[Resolution, Record] = {}
        tolerance = options.tolerance or _CHANGES[options.accuracy]
        super().__init__(scheme, gas, ["level"], tolerance)

    def solve(self, resolution: Resolution, near: RadialRun) -> RadialRun:
        self._before[resolution] = near.record
        return super().solve(resolution, near)

    def finer(self, setting: str, resolution: Resolution, run: RadialRun) -> Resolution:
        return resolution.finer()

    def obstacle(self, resolution: Resolution, run: RadialRun) -> str:
        if is_finest(run.solution, run.resolution):
            return "it is absolute, and refinement ends here: loosen it"
        return ""

    def part(self, setting: str, run: RadialRun) -> Changes:
        # A coefficient that only the finer level finds before its pole is all error.
        before = {n: (d, np.nan_to_num(x)) for n, (d, x) in self._before[run.resolution].items()}
        found = changes(run, Report(before, {}, ()), SAFETY)
        sizes = {name: abs(run[name]) + (0 if name in _RELATIVE else 1) for name in found}
        sizes |= {name: magnitude(run, name) for name in _CURRENTS if name in found}
        return {name: change + _FLOOR * sizes[name] for name, change in found.items()}

    def size(self, run: RadialRun, *parts: Changes) -> float:
        if self._absolute:
            return super().size(run, *parts)
        return self.largest(run, _beyond_rounding(run, parts))

    def scale(self, run: RadialRun, name: str) -> Scale:
        if self._absolute and not name.endswith("_length"):
            return run[name] if name == "temperature" else 1.0
        return magnitude(run, name) if name in TRANSPORT else np.inf
