"""Guesses at an isotropic state: from nothing, and beyond the mesh of an earlier estimate."""

import math
from dataclasses import replace

import numpy as np

from kinetic.radial.balance import Balance, Estimate, Hollow, Problem
from kinetic.radial.collisions import Counts
from kinetic.radial.mesh import Mesh, Profile
from kinetic.velocity.grid import Array

# Below this μ_ji, collisions move a species so little that they act as a drag and a diffusion.
_HEAVY = 0.1
# A hollow begins this many times deeper than is asked for, since its depth is only a guess.
_SAFETY = 1.5


def maxwellian(mesh: Mesh, dim: int, variance: float = 1.0) -> Profile:
    return Profile(mesh, -(mesh.speeds**2 / variance + dim * math.log(2 * math.pi * variance)) / 2)


def first_guess(
    problem: Problem, meshes: list[Mesh], variance: Array, drive: float, depth: float
) -> tuple[Problem, Estimate]:
    """Maxwellians, but for heavy species: in a cooling gas those may gather on a shell."""
    gas = problem.term.gas
    profiles = [maxwellian(mesh, gas.dim, one) for mesh, one in zip(meshes, variance, strict=True)]
    partners = gas.fractions @ gas.mass_share
    heavy = [i for i in problem.free if partners[i] < _HEAVY and not gas.fractions[i]]
    hollows = {}
    if heavy and not problem.flow.holds_bath:
        estimate = Estimate(list(profiles), drive)
        balance = Balance(problem, estimate, Counts(10, 20))
        balance.update(estimate)
        for i in heavy:
            profiles[i], diffusion = _diffusive(balance, i)
            fallen = profiles[i].values.max() - profiles[i].values
            if inside := np.logical_and.accumulate(fallen > _SAFETY * depth).sum():
                hollows[i] = Hollow(meshes[i].speeds[inside - 1], diffusion[inside - 1])
                profiles[i] = _diffusive(balance, i, hollows[i](meshes[i].speeds))[0]
    return replace(problem, hollows=hollows), Estimate(profiles, drive)


def continued(f: Profile, mesh: Mesh) -> Profile:
    """On another mesh. Past the old one, the slope goes on as a power of the speed."""
    old, values = f.mesh.speeds, f(mesh.speeds)
    if mesh.speeds[-1] < 1.001 * old[-1]:
        return Profile(mesh, values)
    middles, slopes = (old[1:] + old[:-1]) / 2, np.diff(f.values) / np.diff(old)
    power = np.log(slopes[-2] / slopes[-4]) / np.log(middles[-2] / middles[-4])
    power = 1 + np.clip(np.nan_to_num(power), -0.999 * mesh.algebraic, 2)
    rise = (mesh.speeds / middles[-2]) ** power - (old[-2] / middles[-2]) ** power
    ahead = f.values[-2] + slopes[-2] * middles[-2] * rise / power
    return Profile(mesh, np.where(mesh.speeds > old[-2], ahead, values))


def _diffusive(balance: Balance, i: int, extra: Array | float = 0.0) -> tuple[Profile, Array]:
    """ln f in the Fokker–Planck limit, where its slope is drag over diffusion; and the latter."""
    problem, mesh = balance.problem, balance.estimate.profiles[i].mesh
    drag, diffusion = (x[i] for x in problem.motion(balance.variance, balance.estimate.drive))
    rates, v = problem.term.rates(balance.variance), mesh.speeds
    drag, spread, frequency = drag * v, np.zeros_like(v), np.zeros_like(v)
    for pair, loss in zip(balance.encounters, balance.losses, strict=True):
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
    f = Profile(mesh, values - values.max())
    f = Profile(mesh, f.values - f(mesh.shells(balance.dim)[0]).max())
    return Profile(mesh, f.values - math.log(f.moment(balance.dim, 0))), spread
