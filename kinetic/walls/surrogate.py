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


class Surrogate(NamedTuple):
    """The rates are in ν₀."""

    dim: int
    loss: float
    stress: float
    heat_flux: float
    cooling: float
    """By collisions."""
    drag: float

    def eased(self, share: float) -> "Surrogate":
        return self._replace(cooling=share * self.cooling, drag=share * self.drag)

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

    def rest(self, vy: Panels, profiles: Profiles, reduced: Array) -> Array:
        """The loss and the drag."""
        dragged = vy.contraction @ reduced + reduced @ reduced_contraction(profiles.velocity)
        return profiles.frequency[..., None, None] * (self.drag * dragged - self.loss * reduced)

    def spreads(self, streaming: Streaming) -> Array:
        """The reduced form of each wall's Maxwellian."""
        u, variance = np.array([streaming.flow.wall_velocities, streaming.flow.wall_temperatures])
        return np.stack([np.ones(2), u, u * u + (self.dim - 1) * variance], axis=1)

    def __call__(self, streaming: Streaming, reduced: Array) -> Array:
        """∂f/∂t."""
        vy, moments = streaming.vy, low_moments(streaming.vy, reduced)
        walls = streaming.at_walls(reduced, np.eye(3)[0], self.spreads(streaming))
        term = self.gain(vy, moments) + self.rest(vy, Profiles.of(moments, self.dim), reduced)
        return streaming(reduced, walls) + term
