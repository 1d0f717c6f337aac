"""The Boltzmann and Enskog collision terms, for hard spheres and Maxwell particles."""

import math
from dataclasses import replace

import numpy as np

from kinetic.collision.gain import Collisions
from kinetic.collision.lines import Impacts
from kinetic.collision.operator import LineOperator, Pair
from kinetic.errors import InputError
from kinetic.models.composition import Composition
from kinetic.models.restitution import Law
from kinetic.models.term import Discretisation, Likeness, Rates, State, Term
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle

_SHORT_JUMP = 0.4
"""A jump of the velocity below so many thermal speeds, which is about one cell, counts as short."""
_LEAST_PARTNER_VARIANCE = 0.25
"""The estimate of a collision frequency takes at least this variance of the partner over the species'."""


class Boltzmann(Term):
    """Σ_j β_ij J_ij[f_i, f_j] with restitution α_ij: Eqs. (2.2), (A10), (B2) and (C1)."""

    def __init__(
        self,
        gas: Composition,
        discretisation: Discretisation,
        alpha: Array | float | Law,
        beta: Array | float = 1.0,
        hard: bool = True,
    ) -> None:
        if discretisation.grid.stretch:
            raise InputError("This model's collisions need a uniform grid: leave stretch at 0.")
        self._gas = gas
        self._hard = hard
        self._law = alpha if isinstance(alpha, Law) else None
        self._alpha = np.broadcast_to(1.0 if isinstance(alpha, Law) else alpha, gas.alpha.shape)
        self._encounters = beta * gas.encounters
        self._meetings = np.argwhere(self._encounters).tolist()
        self._transfer = gas.mass_share.T * (1 + self._alpha)
        self._method = discretisation.method
        self._symmetry = discretisation.symmetry
        self._grid = discretisation.grid
        self.lines = LineOperator(self._grid, self._method, self._symmetry)

    def __call__(self, state: State) -> Rates:
        return self._collide(state, sums_only=False)

    def pressure(self, state: State) -> Array | None:
        """The collisional pressure alone."""
        return self._collide(state, sums_only=True).collisional_pressure

    def frequency(self, state: State) -> Array:
        total = np.zeros(state.f.shape)
        for pair in self._pairs(state):
            total[pair.species] += self._frequency(pair, self._grid.speed_squared)
        return total

    def likeness(self, state: State) -> Likeness:
        """Collisions that barely move a heavy particle act as in Eq. (A28), and not as a loss."""
        dim = self._gas.dim
        count = len(state.f)
        found = Likeness(np.zeros(state.f.shape), drag=np.zeros(count), diffusion=np.zeros(count))
        for pair in self._pairs(state):
            i = pair.species
            jump_squared = _jump_squared(pair)
            strong = min(1.0, jump_squared / _SHORT_JUMP**2)
            weak = (1 - strong) * float(self._frequency(pair, dim))
            friction = 2 * pair.transfer * weak / dim
            # A fast particle jumps further, in proportion to its speed.
            share = np.minimum(strong + pair.transfer * np.sqrt(self._grid.speed_squared), 1)
            found.frequency[i] += share * self._frequency(pair, self._grid.speed_squared) + friction
            found.drag[i] += friction
            # Half the true diffusion, which would overstate the damping of the shortest waves.
            found.diffusion[i] += weak * jump_squared / (4 * dim)
        return found

    def tagged(self, state: State, g: Array) -> Array:
        pair = replace(self._pairs(state)[0], partner=1)
        damping = np.array([self._damping(pair), 0.0])
        return self.lines(np.stack([g, state.f[0]]), [pair], damping).change[0]

    def collisions(self, state: State) -> Collisions:
        return Collisions(self._method, self._symmetry, self._pairs(state))

    def _collide(self, state: State, sums_only: bool) -> Rates:
        gas = self._gas
        pairs = self._pairs(state)
        damping = np.zeros(len(gas))
        for pair in pairs:
            damping[pair.species] += self._damping(pair) * state.density[pair.partner]
        outcome = self.lines(state.f, pairs, None if sums_only else damping, state.accuracy)
        rates = Rates(outcome.change, np.zeros_like(state.centre), np.zeros(len(gas)))
        for index, pair in enumerate(pairs):
            i, j, p = pair.species, pair.partner, pair.transfer
            squares = outcome.approach_squared[index]
            scale = state.scale[i]
            rates.force[i] -= p * scale * outcome.approach[index]
            rates.heating[i] += p * scale**2 * (p * squares - 2 * outcome.work[index]) / gas.dim
            # Eq. (A4). Every collision is counted once from each side.
            loss = outcome.loss[index] if self._law else (1 - self._alpha[i, j] ** 2) * squares
            mass = gas.masses[i] * gas.mass_share[j, i] / 2
            rates.dissipation += gas.fractions[i] * mass * scale**2 * loss / gas.dim
        if not self._hard:
            rates.stress = self._stress(state, pairs[0])
        if gas.packing_fraction:  # Eq. (B4)
            impulses = gas.fractions * gas.masses * state.scale * self._transfer.T
            carried = (gas.diameter / 2 * gas.sizes * impulses.T)[self._encounters > 0]
            rates.collisional_pressure = np.tensordot(carried, outcome.virial, 1)
        return rates

    def _stress(self, state: State, pair: Pair) -> Array:
        """The sum of Δ(VV) over all collisions, which factorises if their rate is constant."""
        lines = self.lines
        p = pair.transfer
        second = state.moments.covariance[0]
        # The contact directions run over the azimuth a and the elevation e; i and j are components.
        along = np.einsum("aei,ij,aej->ae", lines.vectors, second, lines.vectors)
        axes = lines.dyads(np.broadcast_to(lines.weights, along.shape))
        gain = 2 * p**2 * lines.dyads(lines.weights * along)
        return pair.rate * (gain - p * (axes @ second + second @ axes))

    def _pairs(self, state: State) -> list[Pair]:
        gas = self._gas
        pairs = []
        for i, j in self._meetings:
            scale = state.scale[i]
            drift = state.centre[j] - state.centre[i]
            if self._hard:
                rate = gas.cross_section * scale
            else:
                rate = (gas.dim + 2) / solid_angle(gas.dim) * math.sqrt(state.variance[i])
            pairs.append(
                Pair(
                    i,
                    j,
                    rate=float(rate * self._encounters[i, j]),
                    transfer=float(self._transfer[i, j]),
                    hard=self._hard,
                    ratio=float(state.scale[j] / scale),
                    drift=drift / scale if drift.any() else None,
                    gap=float(state.shear_rate * gas.diameter * gas.sizes[i, j] / scale),
                    impacts=Impacts(self._law, float(scale)) if self._law else None,
                )
            )
        return pairs

    def _frequency(self, pair: Pair, speed_squared: Array | float) -> Array | float:
        """The collision frequency with a Maxwellian partner: exact at rest and at high speed."""
        dim = self._gas.dim
        if not pair.hard:
            return pair.rate * solid_angle(dim) / 2
        mean_cosine = 2 / math.pi if dim == 2 else 0.5
        spread = 2 / math.pi * max(pair.ratio**2, _LEAST_PARTNER_VARIANCE)
        return pair.rate * solid_angle(dim) / 2 * np.sqrt(mean_cosine**2 * speed_squared + spread)

    def _damping(self, pair: Pair) -> float:
        """The loss rate at rest, less the collisions that barely move a heavy particle."""
        effect = min(1.0, _jump_squared(pair))
        return effect * float(self._frequency(pair, 0.0))


def _jump_squared(pair: Pair) -> float:
    """The mean square change of velocity in a collision, in the species' own thermal speed."""
    return 2 * pair.transfer**2 * (1 + pair.ratio**2)
