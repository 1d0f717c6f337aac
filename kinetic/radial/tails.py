"""Far tails of isotropic steady states, from the equation for ln f in the speed alone."""

import math

import numpy as np

from kinetic.models.base import Model
from kinetic.models.states import Goal
from kinetic.models.term import State
from kinetic.numerics import Array
from kinetic.radial.collisions import Counts
from kinetic.radial.equation import Problem, RadialEquation
from kinetic.radial.mesh import LogProfile
from kinetic.radial.observe import observe, reduced_profiles, stored_shapes
from kinetic.radial.solve import Resolution, converge, is_finest, radial_problem, rough_state
from kinetic.results.observables import state_scale
from kinetic.results.run import ReportT
from kinetic.results.variables import Record, values_of
from kinetic.values.storage import record_values, with_shapes

_FIRST = Resolution(0.09, Counts(20, 28))
"""The first level, whose change to the next shows its error: see the group `isotropic_tails`."""
# A finer state is several times as good as these changes from the one before it.
_GOOD_TAIL, _GOOD_MOMENTS = 1e-3, 2e-7
# Where ln f still changes by more, the tail is not trusted.
_TRUSTED = 1e-2
# The moments need a mesh that is this deep, however little of the tail is asked for.
_LEAST_DEPTH = 30.0
# The cooling state that BDS relaxes to is followed this many times as deep as its own f.
_DEEPER = 1.5


def with_radial_tails(
    run: ReportT, goal: Goal, share: float, state: State, drive: float
) -> tuple[ReportT, float]:
    """The grid's run with f down to this share of its peak, and the share that was reached.

    The radial solution starts from the grid's `state` and `drive`. It also has better moments and
    rates than the grid's, and replaces those.
    """
    gas = goal.gas
    depth = -math.log(share)
    reference = cooling_profile(gas, share) if gas.prerequisite else None
    problem = radial_problem(gas, goal.flow, goal.temperature, reference)
    equation, reached = _checked(problem, state.scale**2, drive, depth)
    floors = np.exp([f.values.max() for f in reduced_profiles(equation)] - reached)
    shapes = stored_shapes(equation, max(depth, _LEAST_DEPTH))
    record: Record = {}
    # The grid integrates across the corners of α(u), and does better at them.
    if problem.term.smooth:
        record = observe(equation)
        _, temperature = record.pop("temperature")
        scale, _ = state_scale(goal, temperature, equation.estimate.drive)
        record |= scale
    better = {
        name: (dims, np.where(np.isnan(values), run[name], values))
        for name, (dims, values) in record.items()
        if name in run
    }
    run = with_shapes(run, record_values(state.grid, shapes, None, floors)).updated(better)
    return run, share if reached.min() == depth else math.exp(-reached.min())


def cooling_profile(gas: Model, share: float) -> LogProfile:
    """ln f of the model's `prerequisite`, which BDS relaxes to, down to well below this share."""
    assert gas.prerequisite is not None
    problem = radial_problem(*gas.prerequisite)
    equation, _ = _checked(problem, np.ones(1), 0.0, -_DEEPER * math.log(share))
    (profile,) = reduced_profiles(equation)
    return profile


def _checked(
    problem: Problem, variance: Array, drive: float, depth: float
) -> tuple[RadialEquation, Array]:
    """The state, and for each species the depth to which it agrees with a coarser one."""
    resolution = _FIRST._replace(depth=max(depth, _LEAST_DEPTH))
    coarse = converge(rough_state(problem, variance, drive, resolution), resolution).equation
    while True:
        resolution = resolution.finer()
        solution = converge(coarse, resolution)
        fine = solution.equation
        pairs = zip(reduced_profiles(fine), reduced_profiles(coarse), strict=True)
        reached, changes = np.transpose([_agreement(*pair, depth) for pair in pairs])
        new, old = (values_of(observe(state), "moment_ratio") for state in (fine, coarse))
        # The moments of a power law lie in its tail, and are only as good as that.
        settled = problem.algebraic or np.allclose(new, old, rtol=_GOOD_MOMENTS, atol=0)
        if (settled and changes.max() < _GOOD_TAIL) or is_finest(solution, resolution):
            return fine, reached
        coarse = fine


def _agreement(fine: LogProfile, coarse: LogProfile, depth: float) -> tuple[float, float]:
    """How deep the two agree, and the largest change of ln f above `depth`."""
    mesh = fine.mesh
    x = np.linspace(mesh.step, math.asinh(fine.speed_at(depth) / mesh.core), 8 * mesh.count)
    speeds = mesh.core * np.sinh(x)
    fallen = fine.values.max() - fine(speeds)
    changes = np.where(fallen <= 1.001 * depth, np.abs(fine(speeds) - coarse(speeds)), 0.0)
    return float(max(fallen[changes > _TRUSTED].min(initial=depth), 0)), float(changes.max())
