"""Guesses at an isotropic state: from nothing, and beyond the mesh of an earlier estimate."""

import math
from dataclasses import replace

import numpy as np

from kinetic.numerics import Array
from kinetic.radial.collisions import Counts
from kinetic.radial.equation import Hollow, Iterate, Problem, RadialEquation
from kinetic.radial.mesh import LogProfile, Mesh

# Below this μ_ji, collisions move a species so little that they act as a drag and a diffusion.
_HEAVY = 0.1
# A hollow begins this many times deeper than is asked for, since its depth is only a guess.
_SAFETY = 1.5


def maxwellian(mesh: Mesh, dim: int, variance: float = 1.0) -> LogProfile:
    return LogProfile(
        mesh, -(mesh.speeds**2 / variance + dim * math.log(2 * math.pi * variance)) / 2
    )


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
                profiles[i] = _diffusive(equation, i, hollows[i](meshes[i].speeds))[0]
    return replace(problem, hollows=hollows), Iterate(profiles, drive)


def extended(f: LogProfile, mesh: Mesh) -> LogProfile:
    """On another mesh. Past the old one, the slope goes on as a power of the speed."""
    old, values = f.mesh.speeds, f(mesh.speeds)
    if mesh.speeds[-1] < 1.001 * old[-1]:
        return LogProfile(mesh, values)
    middles, slopes = (old[1:] + old[:-1]) / 2, np.diff(f.values) / np.diff(old)
    power = np.log(slopes[-2] / slopes[-4]) / np.log(middles[-2] / middles[-4])
    power = 1 + np.clip(np.nan_to_num(power), -0.999 * mesh.algebraic, 2)
    rise = (mesh.speeds / middles[-2]) ** power - (old[-2] / middles[-2]) ** power
    ahead = f.values[-2] + slopes[-2] * middles[-2] * rise / power
    return LogProfile(mesh, np.where(mesh.speeds > old[-2], ahead, values))


def _diffusive(
    equation: RadialEquation, i: int, extra: Array | float = 0.0
) -> tuple[LogProfile, Array]:
    """ln f in the Fokker–Planck limit, where its slope is drag over diffusion; and the latter."""
    problem, mesh = equation.problem, equation.estimate.profiles[i].mesh
    drag, diffusion = (x[i] for x in problem.motion(equation.variance, equation.estimate.drive))
    rates, v = problem.term.rates(equation.variance), mesh.speeds
    drag, spread, frequency = drag * v, np.zeros_like(v), np.zeros_like(v)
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
    f = LogProfile(mesh, f.values - f(mesh.shells(equation.dim)[0]).max())
    return LogProfile(mesh, f.values - math.log(f.moment(equation.dim, 0))), spread
