"""Isotropic steady states: a guess, a rough state grown from the bulk outwards, and ever finer ones."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.flows import Flow
from kinetic.models.base import Model, scale_free
from kinetic.numerics import Array
from kinetic.radial.collisions import Counts
from kinetic.radial.equation import RUNAWAY, Hollow, Iterate, Problem, RadialEquation
from kinetic.radial.iteration import Solution, newton, newton_step
from kinetic.radial.mesh import LogProfile, Mesh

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
"""Each level is finer by this factor, which lowers the error of the splines eightfold."""
# Refinement ends at either bound. The second keeps the next level below about half a GB.
_MOST_LEVELS, _MOST_TERMS = 7, 1_500_000
# Below this μ_ji, collisions move a species so little that they act as a drag and a diffusion.
_HEAVY = 0.1
# A hollow begins this many times deeper than is asked for, since its depth is only a guess.
_SAFETY = 1.5


class Resolution(NamedTuple):
    """The spacing of the meshes, the sizes of the quadrature rules, and the fall of ln f to follow."""

    step: float
    counts: Counts
    depth: float = 0.0
    residual: float = 1e-6
    iterations: int = MAX_ITERATIONS
    level: int = 0
    """How many times it has been refined."""

    def finer(self) -> "Resolution":
        counts = Counts(*(math.ceil(_REFINEMENT * count) for count in self.counts))
        return self._replace(step=self.step / _REFINEMENT, counts=counts, level=self.level + 1)


_ROUGH = Resolution(0.14, Counts(10, 20))
"""The coarsest resolution on which Newton's method still follows a tail."""


def radial_problem(
    gas: Model, flow: Flow, temperature: float | None = None, reference: LogProfile | None = None
) -> Problem:
    """The isotropic problem. If it has a `temperature`, the rate of the flow is to be found."""
    term = gas.radial_term()
    assert term is not None
    held = temperature or (1.0 if scale_free(gas, flow) and not flow.holds_bath else None)
    return Problem(term, flow, held, reference)


def converge(near: RadialEquation, resolution: Resolution) -> Solution:
    """The state at this resolution, from one that is `near`."""
    estimate = _moved(near, _meshes(near, resolution.depth, resolution.step))
    limits = resolution.residual, resolution.iterations
    return newton(near.problem, estimate, resolution.counts, *limits)


def is_finest(solution: Solution, resolution: Resolution) -> bool:
    """Whether no finer state than this one can be afforded."""
    terms = sum(gain.terms.size for gain in solution.equation.gains)
    return resolution.level + 1 >= _MOST_LEVELS or terms > _MOST_TERMS


def rough_state(
    problem: Problem, variance: Array, drive: float, resolution: Resolution
) -> RadialEquation:
    """A first state, from guesses at each species' T_i/m_i and at the rate of the flow.

    Newton's method finds a tail only from close by, so the meshes grow a few nodes at a time.
    """
    term = problem.term
    widths = np.sqrt(variance)
    depth, limit = resolution.depth, resolution.iterations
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
        equation = RadialEquation(problem, estimate, _ROUGH.counts)
        step = newton_step(equation, estimate, stalled)
        equation.update(step.estimate)
        settled = step.boldness < _SETTLED
        stalled = 0 if settled else stalled + 1
        meshes = _meshes(equation, depth, _ROUGH.step)
        pairs = list(zip(step.estimate.profiles, meshes, strict=True))
        if settled and all(f.mesh.speeds[-1] > mesh.speeds[-2] for f, mesh in pairs):
            return equation
        estimate = _moved(equation, [_towards(f, mesh, settled) for f, mesh in pairs])
    raise ConvergenceError(
        f"The isotropic state was not found in {limit} iterations: try more max_iterations. {RUNAWAY}"
    )


def _towards(f: LogProfile, wanted: Mesh, settled: bool) -> Mesh:
    """The next rough mesh. It keeps its nodes, unless the widths have changed much."""
    now = f.mesh
    core = now.core if 0.75 < wanted.core / now.core < 1.33 else wanted.core
    growth = _ALGEBRAIC_GROWTH if now.algebraic else _GROWTH
    if not settled:
        growth = 1 if f.values.max() - f.values[-1] < _SHALLOW else 0
    present, needed = (
        Mesh.reaching(0.999 * mesh.speeds[-1], core, now.step).count for mesh in (now, wanted)
    )
    return replace(now, core=core, count=min(needed, present + growth), cusped=wanted.cusped)


def _cores(problem: Problem, widths: Array) -> Array:
    """Near rest, a fast species feels the narrower distributions of its partners."""
    return _CORE * np.minimum(widths, widths[problem.term.gas.fractions > 0].min())


def _meshes(equation: RadialEquation, depth: float, step: float) -> list[Mesh]:
    problem = equation.problem
    widths = np.sqrt(equation.variance)
    meshes = []
    for i, core in enumerate(_cores(problem, widths)):
        f = equation.estimate.profiles[i]
        exponent, blur = equation.cusp(i)
        cusped = exponent < _SHARP and _CORE * blur < _CUSPED_CORE * core
        # A part of f goes as V^p, and a share V^(p + d) of it lies below V.
        share = _CUSPED_CORE if exponent < _SHARP else 30 * _CUSP ** (1 / (exponent + equation.dim))
        core = min(max(share * core, _CORE * blur), core)
        end = min(_MARGIN * f.speed_at(depth), _FURTHEST * widths[i])
        meshes.append(replace(Mesh.reaching(end, core, step, problem.algebraic), cusped=cusped))
    return meshes


def _moved(equation: RadialEquation, meshes: list[Mesh]) -> Iterate:
    profiles, drive = equation.estimate
    free = equation.problem.free
    pairs = enumerate(zip(profiles, meshes, strict=True))
    moved = [extended(f, m) if i in free else maxwellian(m, equation.dim) for i, (f, m) in pairs]
    return Iterate(moved, drive)


def maxwellian(mesh: Mesh, dim: int, variance: float = 1.0) -> LogProfile:
    return LogProfile(mesh, -(mesh.speeds**2 / variance + dim * np.log(2 * np.pi * variance)) / 2)


def first_guess(
    problem: Problem, meshes: list[Mesh], variance: Array, drive: float, depth: float
) -> tuple[Problem, Iterate]:
    """Maxwellians, but for heavy species: in a cooling gas those may gather on a shell."""
    gas = problem.term.gas
    profiles = [maxwellian(mesh, gas.dim, one) for mesh, one in zip(meshes, variance, strict=True)]
    partners = gas.fractions @ gas.mass_share
    heavy = [i for i in problem.free if partners[i] < _HEAVY and not gas.fractions[i]]
    hollows = {}
    if heavy and not problem.flow.holds_bath:
        estimate = Iterate(list(profiles), drive)
        equation = RadialEquation(problem, estimate, Counts(10, 20))
        equation.update(estimate)
        for i in heavy:
            profiles[i], diffusion = _diffusive(equation, i)
            fallen = profiles[i].values.max() - profiles[i].values
            if inside := np.logical_and.accumulate(fallen > _SAFETY * depth).sum():
                hollows[i] = Hollow(meshes[i].speeds[inside - 1], diffusion[inside - 1])
                profiles[i], _ = _diffusive(equation, i, hollows[i](meshes[i].speeds))
    return replace(problem, hollows=hollows), Iterate(profiles, drive)


def extended(f: LogProfile, mesh: Mesh) -> LogProfile:
    """On another mesh. Past the old one, the slope goes on as a power of the speed."""
    old = f.mesh.speeds
    values = f(mesh.speeds)
    if mesh.speeds[-1] < 1.001 * old[-1]:
        return LogProfile(mesh, values)
    middles = (old[1:] + old[:-1]) / 2
    slopes = np.diff(f.values) / np.diff(old)
    power = np.log(slopes[-2] / slopes[-4]) / np.log(middles[-2] / middles[-4])
    power = 1 + np.clip(np.nan_to_num(power), -0.999 if mesh.algebraic else 0.0, 2)
    rise = (mesh.speeds / middles[-2]) ** power - (old[-2] / middles[-2]) ** power
    ahead = f.values[-2] + slopes[-2] * middles[-2] * rise / power
    return LogProfile(mesh, np.where(mesh.speeds > old[-2], ahead, values))


def _diffusive(
    equation: RadialEquation, i: int, extra: Array | float = 0.0
) -> tuple[LogProfile, Array]:
    """ln f in the Fokker–Planck limit, where its slope is drag over diffusion; and the latter."""
    problem = equation.problem
    mesh = equation.estimate.profiles[i].mesh
    drag, diffusion = (x[i] for x in problem.motion(equation.variance, equation.estimate.drive))
    rates = problem.term.rates(equation.variance)
    v = mesh.speeds
    drag = drag * v
    spread = np.zeros_like(v)
    frequency = np.zeros_like(v)
    for pair, loss in zip(equation.encounters, equation.losses, strict=True):
        if pair.species == i:
            terms = rates[i, pair.partner] * loss.terms
            jumps = pair.transfer(loss.approach) * loss.approach * loss.cosines
            drag += np.sum(terms * jumps, axis=(1, 2))
            spread += np.sum(terms * jumps**2, axis=(1, 2)) / 2
            frequency += terms.sum((1, 2))
    # A slope of more than one in a jump makes Q⁺/f grow exponentially, and no longer as its square.
    jump = np.sqrt(spread / frequency)
    slopes = -np.tanh(jump * drag / (diffusion + spread + extra)) / jump
    values = np.append(0, np.cumsum(np.diff(v) * (slopes[1:] + slopes[:-1]) / 2))
    f = LogProfile(mesh, values - values.max())
    speeds, _ = mesh.shells(equation.dim)
    f = LogProfile(mesh, f.values - f(speeds).max())
    return LogProfile(mesh, f.values - math.log(f.moment(equation.dim, 0))), spread
