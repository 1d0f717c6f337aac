"""A relaxation model that stands in for the gas: it forecasts the flow and speeds the iteration up.

It relaxes f at the rate `loss`·ν₀ to a bulk that gives the stress, the heat flux and the temperature
their true rates near equilibrium. It closes on the reduced f, where its gain has eight moments at
each y, so its linear equation is solved directly. That removes the slow hydrodynamic modes of a wide
channel: a synthetic acceleration (Su et al., J. Comput. Phys. 407, 109245) on the kinetic mesh itself.
"""

from typing import NamedTuple

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.walls.bulk import (
    CARRIED,
    FLUX,
    LATERAL,
    MOMENTS,
    NORMAL,
    SHEAR,
    SKEW,
    Bulk,
    Profiles,
    about,
    low_moments,
    stacked_moments,
)
from kinetic.walls.panels import Panels
from kinetic.walls.streaming import Streaming, Sweep

_IMAGINARY = 1e-30


class Surrogate(NamedTuple):
    """The rates are in ν₀."""

    dim: int
    loss: float
    stress: float
    heat_flux: float
    cooling: float

    def gain(self, vy: Panels, moments: Array) -> tuple[Array, Array]:
        """The rate of relaxation at each y, and the reduced distribution that f relaxes to."""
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
        return self.loss * profiles.frequency, Bulk(vy, dim, profiles.velocity, cooled)(target)

    def at_walls(self, streaming: Streaming, reduced: Array) -> Array:
        return streaming.at_walls(reduced, np.eye(3)[0], self.spreads(streaming))

    def spreads(self, streaming: Streaming) -> Array:
        """The reduced form of each wall's Maxwellian."""
        u, variance = np.array([streaming.flow.wall_velocities, streaming.flow.wall_temperatures])
        return np.stack([np.ones(2), u, u * u + (self.dim - 1) * variance], axis=1)

    def __call__(self, streaming: Streaming, reduced: Array) -> Array:
        """∂f/∂t."""
        rate, gain = self.gain(streaming.vy, low_moments(streaming.vy, reduced))
        flight = streaming(reduced, self.at_walls(streaming, reduced))
        return flight + rate[:, None, None] * (gain - reduced)


class Linearised:
    """The step that cancels a residual of the surrogate near a reduced f, and restores the mass.

    The step is sweep(residual + feedback).
    """

    def __init__(self, surrogate: Surrogate, streaming: Streaming, reduced: Array) -> None:
        self._streaming, nodes = streaming, len(streaming.y)
        moments = low_moments(streaming.vy, reduced)
        nudges = 1j * _IMAGINARY * np.eye(MOMENTS)[:, None]
        rate, gain = surrogate.gain(streaming.vy, moments + nudges)
        self.rate = rate[0].real
        self.sweep = Sweep(streaming, self.rate)
        self._slopes = (rate[..., None, None] * (gain - reduced)).imag / _IMAGINARY
        # The equations conserve mass, so one is redundant. A source in the shape of f, whose
        # strength comes out as 0, makes room for the condition on the mean density.
        self._shape, self._spreads = reduced, surrogate.spreads(streaming)
        emitted = streaming.entries * streaming.emitted[:, None]
        others = [*(emitted[..., None] * self._spreads[:, None, None]), reduced]
        columns = [self._local_response(slope) for slope in self._slopes]
        columns.append(self._observe(self.sweep(np.stack(others, 2).reshape(nodes, -1, 9))))
        keep = np.append(np.ones(MOMENTS * nodes + 2), 0.0)
        self._matrix = np.diag(keep) - np.hstack(columns)

    def feedback(self, residual: Array, missing: float) -> tuple[Array, Array]:
        """The reduced source that the step causes, and its flux onto each wall.

        `missing` is the mean density that it must add.
        """
        seen = self._observe(self.sweep(residual))[:, 0]
        seen[-1] -= missing
        amounts = np.linalg.solve(self._matrix, seen)
        source = np.einsum("ky,kyvl->yvl", amounts[:-3].reshape(MOMENTS, -1), self._slopes)
        return source + amounts[-1] * self._shape, amounts[-3:-1]

    def step(self, source: Array, fluxes: Array, spreads: Array) -> Array:
        """Sweep `source`, which is overwritten, and what the walls re-emit of these fluxes."""
        streaming, order = self._streaming, self._streaming.y.order
        for wall, near in enumerate((slice(order), slice(-order, None))):
            entry = streaming.entries[wall, near] * streaming.emitted[wall] * fluxes[wall]
            source[near] += entry[..., None] * spreads[wall]
        return self.sweep(source)

    def reduced_step(self, residual: Array, missing: float) -> Array:
        source, fluxes = self.feedback(residual, missing)
        return self.step(residual + source, fluxes, self._spreads)

    def _local_response(self, slope: Array) -> Array:
        """What is observed of this source, when it acts at one y at a time."""
        nodes = np.arange(len(slope))
        sources = np.zeros((*slope.shape[:2], len(nodes), 3))
        sources[nodes, :, nodes] = slope
        return self._observe(self.sweep(sources.reshape(*slope.shape[:2], -1)))

    def _observe(self, columns: Array) -> Array:
        """The moments, the fluxes onto the walls and the mean density of reduced f's side by side."""
        y, vy = self._streaming.y, self._streaming.vy
        moments = stacked_moments(vy, columns)
        mean = y.mean(moments[..., 0])
        arrivals = self._streaming.arrivals(columns)[:, ::3]
        return np.vstack([moments.transpose(2, 0, 1).reshape(-1, len(mean)), arrivals, mean])
