"""A relaxation model that stands in for the gas: it forecasts the flow and speeds the iteration up.

It relaxes the f of each species to a distribution near equilibrium, which is chosen so that the velocity,
the temperature, the stress and the heat flux change at the gas's own rates. It also has the gas's drag.
Its equation closes on the reduced f. The page "Between walls" of the methods derives it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls import bulk
from kinetic.walls.bulk import ABSENT, NearEquilibrium, Profiles, low_moments, padded
from kinetic.walls.drag import reduced_contraction
from kinetic.walls.lines import ReducedLines
from kinetic.walls.state import GasState, ReducedState

_FAST = 5.0
"""Beyond this v_y, in thermal speeds, particles come from a hotter place and collide more often."""
_FASTEST = 40.0
"""No particle counts as faster, for in a cold core the far tail is nothing but noise."""
_OBLIQUE = 1.5
"""The mean of V²/v_y² among such fast particles."""
_SLUGGISH = 2.5
"""The `memory` beyond which a species is `sluggish`."""
_FLATTEST = 0.98
"""In no shape does the variance of a component fall short of T/m by more than this share."""


class Colliding(NamedTuple):
    """f + (ν(v_y)/ν − 1)(f − M) of one species, on which the surrogate's loss and gain act."""

    frequency_ratio: Array
    """How much more often than the bulk the particles collide, indexed [y, v_y]."""
    reduced: Array
    moments: Array


class Relaxing(NamedTuple):
    """What the collisions do to one species at each y."""

    dim: int
    profiles: Profiles
    """The profiles of the particles that collide."""
    loss: Array
    drag: Array
    after: Array
    """The low moments of those particles after their collisions, about their velocity before."""
    cooled: Array
    """The T/m of the colliding particles after their collisions."""
    elongation: Array
    """The excess of T_y over T that the shape of f keeps through them, as a share of T."""

    @property
    def lateral(self) -> Array:
        """The variance of v_x in that shape."""
        return self.cooled * (1 - self.elongation / (self.dim - 1))

    def gain(self, vy: Panels) -> Array:
        """The reduced gain term."""
        near_equilibrium = NearEquilibrium(
            vy, self.dim, self.profiles.velocity, self.cooled, self.elongation * self.cooled
        )
        return near_equilibrium(self.loss[..., None] * self.after)

    def sinks(self, vy: Panels, reduced: Array, colliding: Array) -> Array:
        """The reduced loss term and drag."""
        rates = -self.loss[..., None, None] * colliding
        if self.drag.any():
            contraction = reduced_contraction(self.profiles.velocity)
            dragged = vy.contraction @ reduced + reduced @ contraction
            rates = rates + self.drag[..., None, None] * dragged
        return rates


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The rates of the relaxation model, each indexed [species i, partner j].

    With θ = T/m, they are in units of n_j √((θ_i + θ_j)/2), which for a single gas is ν₀. They act on the
    moments per particle, and hold the partner's mole fraction.
    """

    dim: int
    share: Array
    """μ_ji, Eq. (A3)."""
    loss: Array
    friction: Array
    """The rate at which the velocity approaches the partner's."""
    thermophoresis: Array
    """The acceleration that a difference of the heat fluxes causes, times θ_i + θ_j, per unit of it."""
    cooling: Array
    """The part of the cooling rate that collisions cause."""
    drag: Array
    stress: Array
    passed_stress: Array
    """The rate at which the partner's stress passes to the species."""
    heat_flux: Array
    passed_heat_flux: Array
    skewness: Array
    """The rate of decay of the traceless part of the third moments."""
    hardness: Array
    """The collision frequency of each species grows with speed as √(1 + hardness·V²/θ)."""
    memory: Array
    """The number of true collisions in which each species loses its stress."""

    @property
    def sluggish(self) -> np.ndarray:
        """Whether each species has partners so light that its f keeps its shape through many collisions."""
        return np.asarray((self.memory > _SLUGGISH) & (len(self.memory) > 1))

    @property
    def lines(self) -> ReducedLines:
        return ReducedLines(self.dim)

    def eased(self, share: float) -> "Surrogate":
        """The model with this share of its loss of energy."""
        return replace(self, cooling=share * self.cooling, drag=share * self.drag)

    def __call__(self, state: GasState) -> list[Array]:
        """∂f/∂t of the reduced f of each species."""
        colliding = self.colliding(state)
        relaxing = self.relaxing([one.moments for one in colliding])
        found = []
        for one, collides, relaxes in zip(state, colliding, relaxing, strict=True):
            vy = one.streaming.vy
            collisions = relaxes.gain(vy) + relaxes.sinks(vy, one.reduced, collides.reduced)
            found.append(one.streaming(one.reduced, self.lines) + collisions)
        return found

    def colliding(self, state: GasState) -> list[Colliding]:
        pairs = zip(state, self.hardness.tolist(), strict=True)
        return [_colliding(one, hardness) for one, hardness in pairs]

    def warming(self, variance: Array) -> Array:
        """dθ_i/dt by collisions between Maxwellians at rest, with θ along the last axis of `variance`."""
        own = variance[..., None]
        both = variance[..., None] + variance[..., None, :]
        return 2 * self.friction * (self.share * both - own) - self.cooling * both / 2

    def dragging(self, variance: Array) -> Array:
        """The rate γ of the drag, which depends on the θ's as in Eq. (A27)."""
        return self.drag * (1 + variance[..., None, :] / variance[..., None]) / 2

    def relaxing(self, moments: Sequence[Array]) -> list[Relaxing]:
        """The collisions of all species, from the low moments [..., y, moment] of those that collide."""
        dim = self.dim
        count = max(one.shape[-2] for one in moments)
        alike = np.broadcast_arrays(*(padded(one, count, ABSENT, axis=-2) for one in moments))
        stacked = np.stack(alike, axis=-2)  # [..., y, species, moment]
        density, velocity, variance = Profiles.of(stacked, dim)
        before = bulk.about(velocity, stacked) / density[..., None]
        flux = before[..., bulk.FLUX]
        shear = before[..., bulk.SHEAR]
        anisotropy = before[..., bulk.NORMAL] - variance
        heat = 2 * bulk.energy_flux(before) - (dim + 2) * variance * flux
        skewness = before[..., bulk.SKEW] - 3 * before[..., bulk.CARRIED] / (dim - 1)

        both = variance[..., None] + variance[..., None, :]
        encounters = density[..., None, :] * np.sqrt(both / 2)
        loss = np.sum(encounters * self.loss, axis=-1)
        drag = np.sum(encounters * self.dragging(variance), axis=-1)

        def step(rates: Array) -> Array:
            """How much a moment changes in one collision, if it changes at these rates."""
            return np.sum(encounters * rates, axis=-1) / loss

        def relaxed(values: Array, decay: Array, passed: Array) -> Array:
            return values + step(passed * values[..., None, :] - decay * values[..., None])

        slips = _differences(velocity)
        rubbing = 2 * self.friction * self.share * slips**2 / dim
        cooled = variance + step(self.warming(variance) + rubbing)
        pulls = self.friction * _differences(flux) + self.thermophoresis * _differences(heat) / both
        flux = flux - step(pulls)
        anisotropy = relaxed(anisotropy, self.stress, self.passed_stress)
        elongation = _possible(anisotropy / cooled, dim)
        carried = cooled * flux + relaxed(heat, self.heat_flux, self.passed_heat_flux) / (dim + 2)
        skewed = (dim - 1) / (dim + 2) * skewness * (1 - step(self.skewness))

        after = np.empty_like(before)
        after[..., bulk.MASS] = 1
        after[..., bulk.FLUX] = flux
        after[..., bulk.MOMENTUM] = -step(self.friction * slips)
        after[..., bulk.SHEAR] = relaxed(shear, self.stress, self.passed_stress)
        after[..., bulk.NORMAL] = cooled + anisotropy
        after[..., bulk.LATERAL] = (dim - 1) * cooled - anisotropy
        after[..., bulk.SKEW] = 3 * carried + skewed
        after[..., bulk.CARRIED] = (dim - 1) * carried - skewed
        after *= density[..., None]

        found = []
        for s, one in enumerate(moments):
            nodes = slice(one.shape[-2])
            own = ..., nodes, s
            profiles = Profiles(density[own], velocity[own], variance[own])
            outcome = after[..., nodes, s, :]
            found.append(
                Relaxing(dim, profiles, loss[own], drag[own], outcome, cooled[own], elongation[own])
            )
        return found


def _possible(elongation: Array, dim: int) -> Array:
    """T_y/T − 1 within the range of a positive f. The thin top of a bed may leave it on the way."""
    clipped = np.clip(elongation.real, -_FLATTEST, _FLATTEST * (dim - 1))
    return np.where(clipped == elongation.real, elongation, clipped)


def _differences(values: Array) -> Array:
    """Each species' value less its partner's."""
    return values[..., None] - values[..., None, :]


def _colliding(state: ReducedState, hardness: float) -> Colliding:
    vy, dim, reduced = state.streaming.vy, state.dim, state.reduced
    if not hardness:
        return Colliding(np.ones(reduced.shape[:2]), reduced, low_moments(vy, reduced))
    density, velocity, temperature = state.profiles
    squares = np.minimum(vy.nodes**2 / temperature[:, None], _FASTEST**2)
    fast = 1 + hardness * (_OBLIQUE * squares + dim)
    excess = np.sqrt(fast / (1 + hardness * dim)) - 1
    onset = 1 / (1 + (_FAST**2 / squares) ** 3)
    # Half of the excess counts, since a fast particle keeps part of its speed in a collision.
    frequency_ratio = 1 + onset * excess / 2
    maxwellian = NearEquilibrium(vy, dim, velocity, temperature).equilibrium(density)
    colliding = reduced + (frequency_ratio - 1)[..., None] * (reduced - maxwellian)
    return Colliding(frequency_ratio, colliding, low_moments(vy, colliding))
