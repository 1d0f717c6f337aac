"""A relaxation model that stands in for the gas: it forecasts the flow and speeds the iteration up.

It relaxes f at the rate `loss`·ν₀ to a distribution near equilibrium, which is chosen so that the stress,
the heat flux and the temperature decay at the gas's own rates. It also has the gas's drag. Its equation
closes on the reduced f. The page "Between walls" of the methods derives it.
"""

from dataclasses import dataclass, replace

import numpy as np

from kinetic.collision.operator import Method
from kinetic.errors import InputError
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.velocity.grid import Grid
from kinetic.walls import bulk
from kinetic.walls.bulk import NearEquilibrium, Profiles, low_moments
from kinetic.walls.collisions import LocalCollisions
from kinetic.walls.drag import reduced_contraction
from kinetic.walls.lines import ReducedLines
from kinetic.walls.streaming import Streaming

_FAST = 5.0
"""In thermal speeds. Beyond this v_y, particles come from a hotter place, and collide more often."""
_FASTEST = 40.0
"""No particle counts as faster, for in a cold core the far tail is nothing but noise."""
_OBLIQUE = 1.5
"""The mean of V²/v_y² among such fast particles."""
_LEAST_LOSS = 1.5
"""The loss is at least this multiple of the cooling rate, so that f relaxes to a positive temperature."""
_PROBE_POINTS, _PROBE_EXTENT = 16, 6.0
"""The grid on which the rates of the gas are measured."""
_NUDGE = 1e-3
"""The amplitude of the stress and the heat flux whose decay is measured, small enough to be linear."""


@dataclass(frozen=True)
class Surrogate:
    """The rates of the relaxation model, in units of ν₀."""

    dim: int
    loss: float
    stress: float
    heat_flux: float
    cooling: float
    """The part of the cooling rate that collisions cause."""
    drag: float
    hardness: float
    """The collision frequency grows with speed as √(1 + hardness·V²/T)."""

    @property
    def lines(self) -> ReducedLines:
        return ReducedLines(self.dim)

    @property
    def decay(self) -> float:
        """The whole cooling rate."""
        return self.cooling + 2 * self.drag

    def eased(self, share: float) -> "Surrogate":
        """The model with this share of its loss of energy."""
        return replace(self, cooling=share * self.cooling, drag=share * self.drag)

    def __call__(self, streaming: Streaming, reduced: Array) -> Array:
        """∂f/∂t of a reduced f."""
        vy = streaming.vy
        colliding = self.colliding(vy, reduced, self.haste(vy, reduced))
        moments = low_moments(vy, colliding)
        sinks = self.sinks(vy, Profiles.of(moments, self.dim), reduced, colliding)
        return streaming(reduced, self.lines) + self.gain(vy, moments) + sinks

    def haste(self, vy: Panels, reduced: Array) -> Array:
        """How much more often than the bulk the particles collide, indexed [y, v_y]."""
        if not self.hardness:
            return np.ones(reduced.shape[:2])
        temperature = Profiles.of(low_moments(vy, reduced), self.dim).temperature
        squares = np.minimum(vy.nodes**2 / temperature[:, None], _FASTEST**2)
        fast = 1 + self.hardness * (_OBLIQUE * squares + self.dim)
        excess = np.sqrt(fast / (1 + self.hardness * self.dim)) - 1
        onset = 1 / (1 + (_FAST**2 / squares) ** 3)
        # Half of the excess counts, since a fast particle keeps part of its speed in a collision.
        return 1 + onset * excess / 2

    def colliding(self, vy: Panels, reduced: Array, haste: Array) -> Array:
        """The distribution of the particles that collide: f, with its departure weighted by `haste`."""
        if not self.hardness:
            return reduced
        density, velocity, temperature = Profiles.of(low_moments(vy, reduced), self.dim)
        maxwellian = NearEquilibrium(vy, self.dim, velocity, temperature).equilibrium(density)
        return reduced + (haste - 1)[..., None] * (reduced - maxwellian)

    def gain(self, vy: Panels, moments: Array) -> Array:
        """The reduced gain term, from the low moments of the particles that collide."""
        dim, profiles = self.dim, Profiles.of(moments, self.dim)
        before = bulk.about(profiles.velocity, moments)
        temperature, flux = profiles.temperature, before[..., bulk.FLUX]
        cooled = temperature * (1 - self.cooling / self.loss)

        # A quantity that is to decay at the rate r keeps the share 1 − r/loss in a collision.
        after = before.copy()
        kept = 1 - self.stress / self.loss
        isotropic = profiles.density * (cooled - kept * temperature)
        after[..., bulk.SHEAR] = kept * before[..., bulk.SHEAR]
        after[..., bulk.NORMAL] = kept * before[..., bulk.NORMAL] + isotropic
        after[..., bulk.LATERAL] = kept * before[..., bulk.LATERAL] + (dim - 1) * isotropic
        heat = 2 * bulk.energy_flux(before) - (dim + 2) * temperature * flux
        carried = cooled * flux + (1 - self.heat_flux / self.loss) * heat / (dim + 2)
        after[..., bulk.SKEW] = 3 * carried
        after[..., bulk.CARRIED] = (dim - 1) * carried

        rate = self.loss * profiles.frequency[..., None]
        return NearEquilibrium(vy, dim, profiles.velocity, cooled)(rate * after)

    def sinks(self, vy: Panels, profiles: Profiles, reduced: Array, colliding: Array) -> Array:
        """The reduced loss term and drag."""
        rates = -self.loss * colliding
        if self.drag:
            dragged = vy.contraction @ reduced + reduced @ reduced_contraction(profiles.velocity)
            rates = rates + self.drag * dragged
        return profiles.frequency[..., None, None] * rates


def fit_surrogate(gas: Model, method: Method, temperature: float) -> Surrogate:
    """The surrogate of a gas, from one evaluation of its term near equilibrium at this temperature."""
    dim, speed = gas.dim, float(np.sqrt(temperature))
    local = LocalCollisions(gas, Grid(dim, _PROBE_POINTS, _PROBE_EXTENT), method)
    grid, maxwellian = local.grid, local.maxwellian
    vx, vy, *_ = grid.mesh
    modes = np.array(np.broadcast_arrays(vx * vy, vy * (grid.speed_squared - dim - 2)))
    rates = local.term(local.state(maxwellian * (1 + _NUDGE * modes.sum(axis=0)), speed=speed))
    if rates.diffusion.any() or rates.acceleration.any():
        raise InputError(
            f"The model {gas.name} has a diffusion or a force in velocity space, which is not "
            "solved between walls: choose a model of collisions and drag."
        )
    decays = -grid.integrate(modes * rates.change[0]) / grid.integrate(modes**2 * maxwellian)
    stress, heat_flux = (decays / (_NUDGE * speed)).tolist()
    cooling = 0.0 if gas.composition.elastic else float(-rates.heating[0] / speed**3)
    mean_loss = float(grid.integrate(local.loss(grid.speed_squared) * maxwellian))
    at_rest, slope = local.loss_terms
    return Surrogate(
        dim,
        loss=max(mean_loss, _LEAST_LOSS * cooling),
        stress=stress,
        heat_flux=heat_flux,
        cooling=cooling,
        drag=float(rates.drag[0] / speed),
        hardness=float(slope / at_rest),
    )
