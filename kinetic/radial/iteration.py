"""Newton's method for isotropic states, with each species' mass and perhaps T as further equations."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.radial.collisions import Counts
from kinetic.radial.equation import Iterate, Problem, RadialEquation, require_finite
from kinetic.radial.mesh import LogProfile

_DIFFERENCE = 1e-6
"""The step in ln T_i of the finite difference that gives the response of the rates."""
# A step may change the slope of ln f by this share of itself, so that tails keep falling.
_BOLDEST = 0.4
# The quadrature rules are made anew once the steps add up to this share of the slope.
_STALE = 0.02
# After so many steps, every other one is halved: the end of a mesh can swing between two states.
_PATIENCE = 5


class Solution(NamedTuple):
    """A converged state on one set of meshes."""

    equation: RadialEquation
    residual: float
    """The last correction of ln f, over 1 + |ln f|."""
    mass_defect: float


class Step(NamedTuple):
    estimate: Iterate
    boldness: float
    """The change of slope that the full step would make, relative to the slope."""
    size: float
    mass_defect: float


def newton(
    problem: Problem, estimate: Iterate, counts: Counts, tolerance: float, limit: int
) -> Solution:
    moved = np.inf
    for iteration in range(1, limit + 1):
        if moved > _STALE:
            equation = RadialEquation(problem, estimate, counts)
            moved = 0.0
        estimate, boldness, size, defect = newton_step(equation, estimate, iteration)
        moved += boldness
        if size < tolerance and moved <= _STALE:
            equation.update(estimate)
            return Solution(equation, size, defect)
    raise ConvergenceError(
        f"The isotropic state did not converge: the residual is {size:.1e} after {limit} "
        "iterations. Try more max_iterations, or less extreme masses."
    )


def newton_step(equation: RadialEquation, estimate: Iterate, stalled: int) -> Step:
    """`stalled` counts the steps so far on these meshes."""
    problem = equation.problem
    profiles = list(estimate.profiles)
    equation.update(estimate)
    matrix, defect = linearised(equation)
    require_finite(matrix, defect)
    ends = np.cumsum([profiles[i].mesh.count for i in problem.free])
    nodes = np.arange(ends[-1])
    scales = np.abs(matrix).max(1)
    full = np.nan
    # A step that is too bold becomes one of implicit Euler, which follows the gas's own way.
    for rate in (0, *np.abs(matrix[nodes, nodes]).min() * np.geomspace(1e-4, 1e4, 25)):
        shifted = matrix.copy()
        shifted[nodes, nodes] -= rate
        step = np.nan * defect
        with suppress(np.linalg.LinAlgError):
            step = np.linalg.solve(shifted / scales[:, None], -defect / scales)
        *changes, rest = np.split(step, ends)
        parts = list(zip(profiles, changes, strict=False))
        boldness = max(_boldness(*part) for part in parts)
        full = full if rate else boldness
        if boldness < 2 * _BOLDEST:
            break
    require_finite(step)
    size = max(np.max(np.abs(g) / (1 + f.values.max() - f.values)) for f, g in parts)
    share = _BOLDEST / max(boldness, _BOLDEST)
    if stalled > _PATIENCE and stalled % 2:
        share /= 2
    for i, (f, change) in enumerate(parts):
        profiles[i] = LogProfile(f.mesh, f.values + share * change)
    drive = estimate.drive + problem.finds_drive * share * float(rest[-1])
    growth = float(np.abs(rest[: len(parts)]).max())
    return Step(Iterate(profiles, drive), full, float(size), growth)


def _boldness(f: LogProfile, change: Array) -> float:
    """The largest change of slope, relative to the slope nearby plus that of the power 1/V."""
    rises = np.pad(np.abs(np.diff(f.values)), 1, mode="edge")
    nearby = np.convolve(rises, [1 / 3] * 3, "valid")
    return float(np.max(np.abs(np.diff(change)) / (nearby + f.mesh.step)))


def linearised(equation: RadialEquation) -> tuple[Array, Array]:
    """The unknowns are ln f, a rate of growth for each species that should vanish, and the drive."""
    problem, variance = equation.problem, equation.variance
    profiles, drive = equation.estimate
    gas, free = problem.term.gas, problem.free
    ends = np.cumsum([0, *(profiles[i].mesh.count for i in free)])
    blocks = [slice(ends[i], ends[i + 1]) for i in free]
    size = ends[-1] + len(free) + problem.finds_drive
    matrix = np.zeros((size, size))
    defect = np.zeros(size)

    def residual(variance: Array, drive: float) -> Array:
        return np.concatenate([equation.residual(i, variance, drive) for i in free])

    nodes = slice(ends[-1])
    temperature = gas.fractions @ (gas.masses * variance)
    defect[nodes] = plain = residual(variance, drive)
    for j, block in enumerate(blocks):
        mass, energy = (_log_moment(profiles[j], gas.dim, degree) for degree in (0, 2))
        own = equation.tagged(j, 0)
        damping = profiles[j].mesh.upwinding(own)
        matrix[block, block] += own + damping
        defect[block] += damping @ profiles[j].values
        gain, loss = equation.collisions(j, variance)
        drags, _ = problem.motion(variance, drive)
        drag = abs(drags[j])
        defect[block] = _logarithmic(defect[block], gain, loss / 10 + drag)
        for i in free:
            matrix[blocks[i], block] += equation.field(i, j, 0)
        warmer = variance * np.exp(_DIFFERENCE * np.eye(len(gas))[j])
        response = (residual(warmer, drive) - plain) / _DIFFERENCE
        matrix[nodes, block] += np.outer(response, energy - mass)
        matrix[block, ends[-1] + j], matrix[ends[-1] + j, block] = 1, mass
        defect[ends[-1] + j] = np.log(profiles[j].moment(gas.dim, 0))
        if problem.finds_drive:
            share = gas.fractions[j] * gas.masses[j] * variance[j] / temperature
            matrix[-1, block] = share * (energy - mass)
    if problem.temperature is not None:
        matrix[nodes, -1] = residual(variance, drive + 1) - plain
        defect[-1] = np.log(temperature / problem.temperature)
    return matrix, defect


def _logarithmic(defect: Array, gain: Array, least: Array) -> Array:
    """The defect for Newton's method on ln(sources/sinks), as Q⁺/f is an exponential of ln f.

    Both are raised by the rate `least`, so that a small gain leaves the plain method.
    """
    sources = gain + least
    bounded = np.fmax(sources * np.log(sources / least), defect)
    return np.where(defect < gain, -sources * np.log1p(-defect / sources), bounded)


def _log_moment(f: LogProfile, dim: int, degree: int) -> Array:
    """The gradient of the logarithm of a moment, with respect to ln f at the nodes."""
    row = f.means(dim, degree)
    return row / row.sum()
