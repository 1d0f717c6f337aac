"""Far tails of isotropic steady states, from the equation for ln f in the speed alone."""

import math
from typing import NamedTuple

import numpy as np

from kinetic.equation import Equation, Evaluation
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.models.isotropic import isotropic_term
from kinetic.radial.balance import Balance, Problem
from kinetic.radial.collisions import Counts
from kinetic.radial.mesh import Profile
from kinetic.radial.observables import observe, reduced_profiles, shapes
from kinetic.radial.state import Fineness, finer_states, radial_problem
from kinetic.results.dataset import Record
from kinetic.values.shapes import Shape
from kinetic.velocity.grid import Array

_FIRST = Fineness(0.09, Counts(20, 28))
_RESIDUAL = 1e-6
# A finer state is several times as good as these changes from the one before it.
_GOOD_TAIL, _GOOD_MOMENTS = 1e-3, 2e-7
# Where ln f still changes by more, the tail is not trusted.
_TRUSTED = 1e-2
# The moments need a mesh that is this deep, however little of the tail is asked for.
_LEAST_DEPTH = 30.0


class RadialTails(NamedTuple):
    profiles: list[Profile]
    """ln f of each species, as a function of the speed in its own thermal speed."""
    shapes: list[Shape]
    """The same, as they are stored."""
    floors: Array
    """The value of f down to which each species is right in the relative sense."""
    share: float
    """The share of the peak that this is, for the worst species."""
    record: Record
    """The variables that are now known better. Others, such as a diverging moment, are NaN."""
    drive: float


def refusal(gas: Model, flow: Flow) -> str | None:
    """Why `solve` cannot serve this isotropic problem, if it cannot."""
    if isotropic_term(gas) is None:
        return (
            f"tails is not built for the model {gas.name} ({type(gas).__name__}): omit it, or choose "
            "IHS, EHS, IMM, EMM, BGK, ES or BDS."
        )
    return None


def solve(
    equation: Equation, now: Evaluation, share: float, temperature: float | None = None
) -> RadialTails:
    """From the grid's state. With a `temperature`, the rate of the flow was the unknown."""
    gas, depth = equation.model, -math.log(share)
    reference = cooling_profile(gas, share) if gas.prerequisite else None
    problem = radial_problem(gas, equation.flow, temperature, reference)
    balance, reached = _checked(problem, now.state.scale**2, now.drive, depth)
    profiles, record = reduced_profiles(balance), observe(balance)
    if not problem.term.smooth:  # The grid integrates across the corners of α(u), and does better.
        record = {name: (dims, np.nan * values) for name, (dims, values) in record.items()}
    peaks = np.array([f.values.max() for f in profiles])
    share = share if reached.min() == depth else math.exp(-reached.min())
    tables = shapes(balance, max(depth, _LEAST_DEPTH))
    floors = np.exp(peaks - reached)
    return RadialTails(profiles, tables, floors, share, record, balance.estimate.drive)


def cooling_profile(gas: Model, share: float) -> Profile:
    """ln f of the model's `prerequisite`, which BDS relaxes to, down to well below this share."""
    assert gas.prerequisite is not None
    problem = radial_problem(*gas.prerequisite)
    return reduced_profiles(_checked(problem, np.ones(1), 0.0, -1.5 * math.log(share))[0])[0]


def _checked(
    problem: Problem, variance: Array, drive: float, depth: float
) -> tuple[Balance, Array]:
    """The state, and for each species the depth to which it agrees with a coarser one."""
    states = finer_states(problem, variance, drive, max(depth, _LEAST_DEPTH), _FIRST, _RESIDUAL)
    coarse = next(states).balance
    for solution in states:
        fine = solution.balance
        pairs = zip(reduced_profiles(fine), reduced_profiles(coarse), strict=True)
        reached, changes = np.transpose([_agreement(*pair, depth) for pair in pairs])
        moments = [observe(state)["moment_ratio"][1] for state in (fine, coarse)]
        # The moments of a power law lie in its tail, and are only as good as that.
        settled = problem.algebraic or np.allclose(
            moments[0], moments[1], rtol=_GOOD_MOMENTS, atol=0
        )
        if settled and changes.max() < _GOOD_TAIL:
            break
        coarse = fine
    return fine, reached


def _agreement(fine: Profile, coarse: Profile, depth: float) -> tuple[float, float]:
    """How deep the two agree, and the largest change of ln f above `depth`."""
    mesh = fine.mesh
    x = np.linspace(mesh.step, math.asinh(fine.speed_at(depth) / mesh.core), 8 * mesh.count)
    speeds = mesh.core * np.sinh(x)
    fallen = fine.values.max() - fine(speeds)
    changes = np.abs(fine(speeds) - coarse(speeds)) * (fallen <= 1.001 * depth)
    return float(max(fallen[changes > _TRUSTED].min(initial=depth), 0)), float(changes.max())
