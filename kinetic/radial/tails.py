"""Far tails of isotropic steady states, from the equation for ln f in the speed alone."""

import math

import numpy as np

from kinetic.models.base import Model
from kinetic.models.states import Goal
from kinetic.numerics import Array
from kinetic.radial.collisions import Counts
from kinetic.radial.equation import Problem, RadialEquation
from kinetic.radial.mesh import LogProfile
from kinetic.radial.observe import observe, reduced_profiles, stored_shapes
from kinetic.radial.solve import Resolution, converge, is_finest, radial_problem, rough_state
from kinetic.results.observables import state_scale
from kinetic.results.run import Run
from kinetic.results.variables import Record
from kinetic.values.storage import record_values, with_shapes

_FIRST = Resolution(0.09, Counts(20, 28))
"""The first level, whose change to the next shows its error: see the group `isotropic_tails`."""
# A finer state is several times as good as these changes from the one before it.
_GOOD_TAIL, _GOOD_MOMENTS = 1e-3, 2e-7
# Where ln f still changes by more, the tail is not trusted.
_TRUSTED = 1e-2
# The moments need a mesh that is this deep, however little of the tail is asked for.
_LEAST_DEPTH = 30.0


def with_radial_tails(run: Run, goal: Goal, share: float) -> tuple[Run, float]:
    """The grid's run with f down to this share of its peak, and the share that was reached.

    The radial solution also has better moments and rates than the grid's, and replaces those.
    """
    gas, now, depth = goal.gas, run.solution.now, -math.log(share)
    reference = cooling_profile(gas, share) if gas.prerequisite else None
    problem = radial_problem(gas, goal.flow, goal.temperature, reference)
    equation, reached = _checked(problem, now.state.scale**2, now.drive, depth)
    floors = np.exp([f.values.max() for f in reduced_profiles(equation)] - reached)
    shapes = stored_shapes(equation, max(depth, _LEAST_DEPTH))
    record: Record = {}
    if (
        problem.term.smooth
    ):  # The grid integrates across the corners of α(u), and does better at them.
        record = observe(equation)
        record |= state_scale(goal, record.pop("temperature")[1], equation.estimate.drive)[0]
    known = [(n, *record[n]) for n in record if n in run]
    better = {n: (dims, np.where(np.isnan(x), run[n], x)) for n, dims, x in known}
    run = with_shapes(run, record_values(now.state.grid, shapes, None, floors)).updated(better)
    return run, share if reached.min() == depth else math.exp(-reached.min())


def cooling_profile(gas: Model, share: float) -> LogProfile:
    """ln f of the model's `prerequisite`, which BDS relaxes to, down to well below this share."""
    assert gas.prerequisite is not None
    problem = radial_problem(*gas.prerequisite)
    return reduced_profiles(_checked(problem, np.ones(1), 0.0, -1.5 * math.log(share))[0])[0]


def _checked(
    problem: Problem, variance: Array, drive: float, depth: float
) -> tuple[RadialEquation, Array]:
    """The state, and for each species the depth to which it agrees with a coarser one."""
    resolution = _FIRST._replace(depth=max(depth, _LEAST_DEPTH))
    coarse = converge(rough_state(problem, variance, drive, resolution), resolution).equation
    while True:
        solution = converge(coarse, resolution := resolution.finer())
        fine = solution.equation
        pairs = zip(reduced_profiles(fine), reduced_profiles(coarse), strict=True)
        reached, changes = np.transpose([_agreement(*pair, depth) for pair in pairs])
        moments = [observe(state)["moment_ratio"][1] for state in (fine, coarse)]
        # The moments of a power law lie in its tail, and are only as good as that.
        settled = problem.algebraic or np.allclose(moments[0], moments[1], _GOOD_MOMENTS, 0)
        if (settled and changes.max() < _GOOD_TAIL) or is_finest(solution, resolution):
            return fine, reached
        coarse = fine


def _agreement(fine: LogProfile, coarse: LogProfile, depth: float) -> tuple[float, float]:
    """How deep the two agree, and the largest change of ln f above `depth`."""
    mesh = fine.mesh
    x = np.linspace(mesh.step, math.asinh(fine.speed_at(depth) / mesh.core), 8 * mesh.count)
    speeds = mesh.core * np.sinh(x)
    fallen = fine.values.max() - fine(speeds)
    changes = np.abs(fine(speeds) - coarse(speeds)) * (fallen <= 1.001 * depth)
    return float(max(fallen[changes > _TRUSTED].min(initial=depth), 0)), float(changes.max())
