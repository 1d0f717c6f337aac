"""Isotropic steady states: a rough one, grown from the bulk outwards, and then ever finer ones."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.equation import scale_free
from kinetic.errors import ConvergenceError
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.models.isotropic import isotropic_term
from kinetic.radial.balance import Balance, Estimate, Problem
from kinetic.radial.collisions import Counts
from kinetic.radial.guess import continued, first_guess, maxwellian
from kinetic.radial.mesh import Mesh, Profile
from kinetic.radial.newton import Solution, newton, newton_step
from kinetic.velocity.grid import Array

MAX_ITERATIONS = 80

# In thermal speeds: where a mesh turns from even to geometric spacing.
_CORE = 2.0
# In thermal speeds. A power law has settled by then, and is continued.
_FURTHEST = 2e3
# A mesh reaches this factor further than is asked for, which takes up the error of its end.
_MARGIN = 1.4
# A rough mesh grows by so many nodes, once a step changes no slope by more than _SETTLED.
_GROWTH, _ALGEBRAIC_GROWTH, _SETTLED = 3, 8, 0.15
# A mesh on which ln f falls by less than this grows at once.
_SHALLOW = 10.0
# The share of f that may lie in a cusp at V = 0 which the mesh does not resolve.
_CUSP = 1e-7
# With a cusp exponent below _SHARP, the core shrinks by this factor.
_SHARP, _CUSPED_CORE = 2.5, 1e-3
_REFINEMENT = 1.3
# Refinement ends at either bound. The second keeps the next level below about half a GB.
_MOST_LEVELS, _MOST_TERMS = 7, 1_500_000


class Fineness(NamedTuple):
    """The spacing of the meshes, and the sizes of the quadrature rules."""

    step: float
    counts: Counts

    def finer(self) -> "Fineness":
        counts = Counts(*(math.ceil(_REFINEMENT * count) for count in self.counts))
        return Fineness(self.step / _REFINEMENT, counts)


_ROUGH = Fineness(0.14, Counts(10, 20))


def radial_problem(
    gas: Model, flow: Flow, temperature: float | None = None, reference: Profile | None = None
) -> Problem:
    """With a `temperature`, the rate of the flow is to be found."""
    term = isotropic_term(gas)
    assert term is not None
    held = temperature or (1.0 if scale_free(gas, flow) and not flow.holds_bath else None)
    return Problem(term, flow, held, reference)


def finer_states(
    problem: Problem,
    variance: Array,
    drive: float,
    depth: float,
    fineness: Fineness,
    residual: float,
    limit: int = MAX_ITERATIONS,
) -> Iterator[Solution]:
    """The state, as far as ln f falls by `depth`: at least twice, and each time finer.

    `variance` and `drive` are guesses at each species' T_i/m_i and at the rate of the flow.
    """
    balance = _rough_state(problem, variance, drive, depth, limit)
    for level in range(_MOST_LEVELS):
        estimate = _moved(balance, _meshes(balance, depth, fineness.step))
        solution = newton(balance.problem, estimate, fineness.counts, residual, limit)
        yield solution
        balance, fineness = solution.balance, fineness.finer()
        if level and sum(gain.terms.size for gain in balance.gains) > _MOST_TERMS:
            return


def _rough_state(
    problem: Problem, variance: Array, drive: float, depth: float, limit: int
) -> Balance:
    """Newton's method finds a tail only from close by, so the meshes grow a few nodes at a time."""
    term, widths = problem.term, np.sqrt(variance)
    if problem.cools:
        energies = term.gas.fractions * term.gas.masses * variance
        drive = float(energies @ term.gas.cooling_rates(variance).sum(1))
    ends = math.sqrt(2 * _SHALLOW) * widths
    meshes = [
        Mesh.reaching(end, core, _ROUGH.step, problem.algebraic, straight=True)
        for end, core in zip(ends, _cores(problem, widths), strict=True)
    ]
    problem, estimate = first_guess(problem, meshes, variance, drive, depth)
    stalled = 0
    for _ in range(limit):
        balance = Balance(problem, estimate, _ROUGH.counts)
        step = newton_step(balance, estimate, stalled)
        balance.update(step.estimate)
        settled = step.boldness < _SETTLED
        stalled = 0 if settled else stalled + 1
        pairs = list(zip(step.estimate.profiles, _meshes(balance, depth, _ROUGH.step), strict=True))
        if settled and all(f.mesh.speeds[-1] > mesh.speeds[-2] for f, mesh in pairs):
            return balance
        estimate = _moved(balance, [_towards(f, mesh, settled) for f, mesh in pairs])
    raise ConvergenceError(
        f"The isotropic state was not found in {limit} iterations: try more max_iterations, or less "
        "extreme masses."
    )


def _towards(f: Profile, wanted: Mesh, settled: bool) -> Mesh:
    """The next rough mesh. It keeps its nodes, unless the widths have changed much."""
    now = f.mesh
    core = now.core if 0.75 < wanted.core / now.core < 1.33 else wanted.core
    growth = _ALGEBRAIC_GROWTH if now.algebraic else _GROWTH
    growth = growth if settled else int(f.values.max() - f.values[-1] < _SHALLOW)
    present, needed = (
        Mesh.reaching(0.999 * mesh.speeds[-1], core, now.step).count for mesh in (now, wanted)
    )
    return replace(now, core=core, count=min(needed, present + growth), cusped=wanted.cusped)


def _cores(problem: Problem, widths: Array) -> Array:
    """Near rest, a fast species feels the narrower distributions of its partners."""
    return _CORE * np.minimum(widths, widths[problem.term.gas.fractions > 0].min())


def _meshes(balance: Balance, depth: float, step: float) -> list[Mesh]:
    problem, widths = balance.problem, np.sqrt(balance.variance)
    meshes = []
    for i, (f, core) in enumerate(
        zip(balance.estimate.profiles, _cores(problem, widths), strict=True)
    ):
        exponent = balance.cusp_exponent(i)
        cusped = exponent < _SHARP
        # A part of f goes as V^p, and a share V^(p + d) of it lies below V.
        core *= _CUSPED_CORE if cusped else min(30 * _CUSP ** (1 / (exponent + balance.dim)), 1)
        end = min(_MARGIN * f.speed_at(depth), _FURTHEST * widths[i])
        meshes.append(replace(Mesh.reaching(end, core, step, problem.algebraic), cusped=cusped))
    return meshes


def _moved(balance: Balance, meshes: list[Mesh]) -> Estimate:
    profiles, drive = balance.estimate
    return Estimate(
        [
            continued(f, mesh) if i in balance.problem.free else maxwellian(mesh, balance.dim)
            for i, (f, mesh) in enumerate(zip(profiles, meshes, strict=True))
        ],
        drive,
    )
