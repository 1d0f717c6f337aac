"""A relaxation model that stands in for the gas: it forecasts the flow and speeds the iteration up.

It relaxes f at the rate `loss`·ν₀ to a bulk that gives the stress, the heat flux and the temperature
their true rates near equilibrium, and it has the gas's drag. It closes on the reduced f.
"""

from typing import NamedTuple

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.walls.bulk import (
    CARRIED,
    FLUX,
    LATERAL,
    NORMAL,
    SHEAR,
    SKEW,
    Bulk,
    Profiles,
    about,
    low_moments,
)
from kinetic.walls.drag import reduced_contraction
from kinetic.walls.panels import Panels
from kinetic.walls.streaming import Streaming

_FAST = 5.0
"""In thermal speeds. Beyond this v_y, particles come from a hotter place, and collide more often."""
_OBLIQUE = 1.5
"""Their V² over their v_y²."""


class Surrogate(NamedTuple):
    """The rates are in ν₀."""

    dim: int
    loss: float
    stress: float
    heat_flux: float
    cooling: float
    """By collisions."""
    drag: float
    hardness: float
    """The collision frequency grows with speed as √(1 + hardness·V²/T)."""

    def eased(self, share: float) -> "Surrogate":
        return self._replace(cooling=share * self.cooling, drag=share * self.drag)

    def colliding(self, vy: Panels, reduced: Array) -> tuple[Array, Array]:
        """How much more often than the bulk each v_y collides, and f with its excess weighted so."""
        if not self.hardness:
            return np.ones(reduced.shape[:2]), reduced
        profiles = Profiles.of(low_moments(vy, reduced), self.dim)
        squares = vy.nodes**2 / profiles.temperature[:, None]
        ratio = np.sqrt(
            (1 + self.hardness * (_OBLIQUE * squares + self.dim)) / (1 + self.hardness * self.dim)
        )
        # Half of the excess rate: a fast particle keeps part of its speed in a collision.
        weights = 1 + (ratio - 1) / 2 / (1 + (_FAST**2 / squares) ** 3)
        excess = reduced - Bulk(vy, self.dim, *profiles[1:]).equilibrium(profiles.density)
        return weights, reduced + (weights - 1)[..., None] * excess

    def gain(self, vy: Panels, moments: Array) -> Array:
        """The reduced distribution that f relaxes to, times the rate."""
        dim, profiles = self.dim, Profiles.of(moments, self.dim)
        own = about(profiles.velocity, moments)
        temperature, flux = profiles.temperature, own[..., FLUX]
        cooled = temperature * (1 - self.cooling / self.loss)
        heat = own[..., SKEW] + own[..., CARRIED] - (dim + 2) * temperature * flux
        carried = cooled * flux + (1 - self.heat_flux / self.loss) * heat / (dim + 2)
        kept = 1 - self.stress / self.loss
        isotropic = profiles.density * (cooled - kept * temperature)
        target = own.copy()
        target[..., [NORMAL, SHEAR, LATERAL]] *= kept
        target[..., NORMAL] += isotropic
        target[..., LATERAL] += (dim - 1) * isotropic
        target[..., SKEW], target[..., CARRIED] = 3 * carried, (dim - 1) * carried
        rate = self.loss * profiles.frequency[..., None]
        return Bulk(vy, dim, profiles.velocity, cooled)(rate * target)

    def rest(self, vy: Panels, profiles: Profiles, reduced: Array, colliding: Array) -> Array:
        """The loss and the drag."""
        dragged = vy.contraction @ reduced + reduced @ reduced_contraction(profiles.velocity)
        return profiles.frequency[..., None, None] * (self.drag * dragged - self.loss * colliding)

    def spreads(self, streaming: Streaming) -> Array:
        """The reduced form of each wall's Maxwellian."""
        u, variance = np.array([streaming.flow.wall_velocities, streaming.flow.wall_temperatures])
        return np.stack([np.ones(2), u, u * u + (self.dim - 1) * variance], axis=1)

    def __call__(self, streaming: Streaming, reduced: Array) -> Array:
        """∂f/∂t."""
        vy, colliding = streaming.vy, self.colliding(streaming.vy, reduced)[1]
        moments = low_moments(vy, colliding)
        rest = self.rest(vy, Profiles.of(moments, self.dim), reduced, colliding)
        walls = streaming.at_walls(reduced, np.eye(3)[0], self.spreads(streaming))
        return streaming(reduced, walls) + self.gain(vy, moments) + rest
