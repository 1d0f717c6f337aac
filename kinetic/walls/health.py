"""The signs that a state between walls is inaccurate, beyond the errors that were measured."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kinetic.errors import Code, Finding
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.results.observables import lost_moments
from kinetic.results.variables import DEGREES, Record
from kinetic.velocity.resolution import LEVELS, negativity
from kinetic.walls.bulk import MOMENTS, NORMAL, SHEAR, Profiles, energy_flux, low_moments, whole_gas
from kinetic.walls.collisions import LocalCollisions
from kinetic.walls.fineness import Fineness
from kinetic.walls.iteration import Iteration
from kinetic.walls.lines import ReducedLines
from kinetic.walls.mesh import Distribution, Mesh

# Beyond these limits a result misses the standard accuracy. The validation group `walls` tests them.
_BALANCE = 3e-3
"""The imbalance of momentum or energy between a wall and a node."""
_EDGE = np.array([3e-4, 2e-3, 1e-2])
"""The shares of ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩ on the outermost nodes, which are about their errors."""
_SPILL = 5e-3
"""The share of ⟨V³⟩, and so of the loss of energy, near the edge of the collision grid or beyond it."""
_COARSENESS = 1.0
"""Cells that are wider than the thermal speed no longer integrate a Maxwellian."""
_COARSENESS_POWER = 0.1
"""A lenient level of accuracy widens that limit only by this power of its leniency."""
_ONE_WAY_DIVISOR = 20
"""Near equilibrium, the balance of energy is measured against p√T over this."""
_CUSP = 0.55
"""A core narrower than this, in the local √T, is a cusp: no spacing resolves it, and it holds little."""
_NEGATIVITY, _NEGATIVITY_AT_A_JUMP = 5e-2, 0.25
"""A deeper dip of f, as a share of its peak, is more than the ripple of a polynomial. That is larger
where gravity has moved the jump of f into a panel, and at the cusp that a drag makes."""
_ATMOSPHERE = 1e-4
"""Below this share of its peak density, a gas under gravity is the tail that a collision grid cuts off."""
_LONGEST_MEMORY = 35.0
"""If f keeps its shape through more collisions, the iteration's steps understate the error that is
left."""
_WIDER, _CLOSER = 1.25, 0.8
"""The factors on the extent and on the spacing of lines that did not suffice."""


class Health:
    """The diagnostics of a solution, each the worst over y, and their verdicts at a level of accuracy."""

    def __init__(self, iteration: Iteration, accuracy: str) -> None:
        system = iteration.system
        leniency = LEVELS[accuracy].leniency
        spill, self._thinnest = iteration.spill, 1.0
        self._memory = iteration.surrogate.memory
        momentum, energy = _balances(iteration)
        edges, dips, coarseness = [], [], []
        for equation, at, state in zip(
            system, iteration.distributions, iteration.state, strict=True
        ):
            mesh, slab = equation.mesh, equation.slab
            trusted = state.trusted[: len(at.f)]
            if isinstance(iteration.term, LocalCollisions) and slab.gravity and not slab.open_above:
                thinnest = at.profiles.density.min() / at.profiles.density.max()
                self._thinnest = min(self._thinnest, thinnest)
            edges.append(_edge_weights(mesh, at)[:, trusted].max(axis=1))
            dips.append(negativity(at.f[trusted]))
            coarseness.append(_coarseness(mesh, at)[trusted].max())
        edge = np.max(edges, axis=0)
        self._values = values = {
            "residual": iteration.residual,
            "momentum_balance": momentum,
            "energy_balance": energy,
            "energy_defect": _energy_defect(iteration),
            "negativity": max(dips),
            "coarseness": max(coarseness),
            "collision_edge_weight": spill,
            "edge_weight": edge[-1],
        }
        singular = any(one.slab.falling_jump or one.slab.jump_speeds for one in system)
        singular = singular or any(one.drag.any() for one in iteration.last)
        dip = _NEGATIVITY_AT_A_JUMP if singular else _NEGATIVITY
        self._held = edge <= leniency * _EDGE
        self._spills = spill > leniency * _SPILL
        self._too_cold = values["coarseness"] > leniency**_COARSENESS_POWER * _COARSENESS
        self._dips = values["negativity"] > leniency * dip
        self._unbalanced = max(momentum, energy) > leniency * _BALANCE

    @property
    def record(self) -> Record:
        record: Record = {name: ((), value) for name, value in self._values.items()}
        return record | {"moment_converged": (("degree",), self._held.astype(np.int8))}

    def mended(self, fineness: Fineness) -> Fineness | None:
        """The settings of the lines for another run, if that promises to help."""
        extent = fineness.extent * (1 if self._held.all() else _WIDER)
        spacing = fineness.spacing * (_CLOSER if self._too_cold else 1)
        better = replace(fineness, extent=extent, spacing=spacing)
        return better if better != fineness else None

    def findings(self, gas: Model) -> Iterator[Finding]:
        """What is wrong with the result, and which setting mends it."""
        values = self._values
        if self._thinnest < _ATMOSPHERE and not gas.composition.elastic:
            yield Finding(
                Code.SENSITIVE,
                f"The top of the gas, at {self._thinnest:.0e} of the peak density, is made of the far "
                f"tail of the gas below. Profiles where the density is under {_ATMOSPHERE:g} of its "
                "peak may be off by several per cent, while the lower wall's fluxes and the mean "
                "temperature are not: a tolerance gives their errors.",
            )
        if self._memory.max() > _LONGEST_MEMORY:
            yield Finding(
                Code.UNRESOLVED,
                f"Species {self._memory.argmax() + 1} is so heavy that it takes about "
                f"{self._memory.max():.0f} collisions to forget its velocity. The errors of its profiles "
                "cannot be measured then, and may exceed their bounds: lower the ratio of masses to "
                "about 100, or compare with a higher accuracy.",
            )
        cure = "raise extent, or the accuracy"
        yield from lost_moments(self._held, values["edge_weight"], gas.traits.algebraic, cure)
        if self._spills:
            yield Finding(
                Code.EDGE,
                "The collision grid cannot hold the hot particles that reach the cold gas "
                f"({values['collision_edge_weight']:.2g} of ⟨V³⟩ lies near its edge or beyond), so the "
                "energy fluxes may be off by about as much: raise extent and points, or the accuracy.",
            )
        if self._too_cold:
            cause = f"whose cells are {values['coarseness']:.2g} thermal speeds wide there"
            text = f"The gas is too cold for its mesh, {cause}: raise points, or the accuracy."
            yield Finding(Code.UNRESOLVED, text)
        elif self._dips:
            cause = f"which dips to {-values['negativity']:.2g} of its peak"
            text = f"The mesh does not resolve f, {cause}: raise the accuracy."
            yield Finding(Code.UNRESOLVED, text)
        if self._unbalanced:
            yield Finding(
                Code.UNBALANCED,
                f"The balances across the channel are open, by {values['momentum_balance']:.1e} for "
                f"momentum and {values['energy_balance']:.1e} for energy: raise the accuracy, or lower "
                "the residual.",
            )


def _balances(iteration: Iteration) -> tuple[float, float]:
    """How far the fluxes at each y differ from the lower wall's, less the forces and the losses.

    They are those of the whole gas, as far up as the meshes of all its species reach.
    """
    gas, states = iteration.system.gas, iteration.state.species
    weights = gas.fractions * gas.masses
    present = np.flatnonzero(weights).tolist()
    count = min(len(iteration.system.meshes[s].y) for s in present)
    inside = np.zeros((count, MOMENTS))
    open_amounts = np.zeros((3, count))
    for s in present:
        state = states[s]
        term = iteration.last[s].term
        mesh = iteration.distributions[s].mesh
        slab = state.streaming.slab
        density, velocity, temperature = state.profiles
        moments = low_moments(mesh.vy, state.reduced)
        at_walls = state.streaming.at_walls(state.reduced, ReducedLines(mesh.dim))
        change = moments - low_moments(mesh.vy, at_walls)[0]
        push = (
            np.append(term.acceleration, -term.acceleration[::-1])
            if mesh.symmetric
            else term.acceleration
        )
        losses = mesh.dim / 2 * mesh.unfold_even(term.cooling) * temperature
        losses -= (slab.force + push) * velocity
        along = change[:, SHEAR] - slab.force * mesh.y.integral(density)
        across = change[:, NORMAL] + slab.gravity * mesh.y.integral(density)
        energy = energy_flux(change) + mesh.y.integral(density * losses)
        inside += weights[s] * moments[:count]
        open_amounts += weights[s] * np.array([along, across, energy])[:, :count]
    along, across, energy = open_amounts
    pressure = inside[:, NORMAL].max()
    hottest = max(iteration.distributions[s].profiles.temperature.max() for s in present)
    # Near equilibrium the energy flux vanishes, and a share of the one-way flux is the scale.
    scale = np.abs(energy_flux(inside)).max() + pressure * hottest**0.5 / _ONE_WAY_DIVISOR
    return np.hypot(along, across).max() / pressure, np.abs(energy).max() / scale


def _energy_defect(iteration: Iteration) -> float:
    """The largest share of its energy that a species had to be given back, per collision time 1/ν₀."""
    profiles = Profiles.stacked([one.at.profiles for one in iteration.last])
    frequency = whole_gas(iteration.system.gas, profiles).frequency
    leaks = [one.term.energy_correction for one in iteration.last]
    return max(np.abs(leak / frequency[: len(leak)]).max() for leak in leaks)


def _coarseness(mesh: Mesh, at: Distribution) -> Array:
    """At each y, the cell along v_x over the width of the sharpest large part of f.

    That part may be the beam of a wall, or the cold gas under a tail of hot particles.
    """
    axis, *across = mesh.lines.axes
    box = mesh.lines.boxed(at.f)
    _, velocity, temperature = at.profiles
    plane = box @ across[0].weights if across else box
    values, slopes = (mesh.vy.weights @ g**2 @ axis.weights for g in (plane, plane @ axis.slope.T))
    variances = np.clip(axis.dim * values / (2 * slopes), _CUSP**2 * temperature, temperature)
    cells = np.interp(velocity + axis.even * np.sqrt(variances), axis.nodes, axis.cells)
    return np.asarray(cells / np.sqrt(variances))


def _edge_weights(mesh: Mesh, at: Distribution) -> Array:
    """The share [moment, y] on the outermost lines. The extent along v_y is measured with the mesh."""
    outer = mesh.lines.boxed(np.zeros(len(mesh.lines), bool))
    outer[mesh.lines.axes[0].outermost] = True
    outer[..., mesh.lines.axes[-1].outermost] = True
    lateral = mesh.lines.squares(at.profiles.velocity)
    normal = mesh.vy.nodes**2
    exponents = np.arange(max(DEGREES) // 2 + 1)
    along_vy = (mesh.vy.weights * normal ** exponents[:, None]) @ at.f  # [y, power of v_y², line]
    shares = []
    for power in exponents[1:]:
        binomial = [
            math.comb(power, k) * along_vy[:, k] * lateral ** (power - k) for k in range(power + 1)
        ]
        terms = sum(binomial) * mesh.lines.areas
        shares.append(np.abs(terms @ outer.ravel() / terms.sum(axis=1)))
    return np.array(shares)
