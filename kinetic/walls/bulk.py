"""The low moments of a reduced f, and the distributions near equilibrium that have given ones.

The eight moments are those of 1, v_y, v_y², v_y³; v_x, v_x v_y; and v_⊥², v_⊥² v_y, where
v_⊥² = v_x² + v_z². All functions here take complex numbers, which yields their exact derivatives.
"""

from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels

MOMENTS = 8
MASS, FLUX, NORMAL, SKEW, MOMENTUM, SHEAR, LATERAL, CARRIED = range(MOMENTS)
_POWER, _LINE = [0, 1, 2, 3, 0, 1, 0, 1], [0, 0, 0, 0, 1, 1, 2, 2]


def low_moments(vy: Panels, reduced: Array) -> Array:
    """[y, moment], from [y, v_y, 3]."""
    return stacked_moments(vy, reduced)[:, 0]


def stacked_moments(vy: Panels, columns: Array, weights: Array | float = 1.0) -> Array:
    """[y, f, moment], from several reduced f's side by side along the lines."""
    table = (weights * vy.weights * vy.nodes ** np.arange(4)[:, None]) @ columns
    return table.reshape(len(table), 4, -1, 3).swapaxes(1, 2)[..., _POWER, _LINE]


def about(velocity: Array, moments: Array) -> Array:
    """The moments in a frame that moves along x."""
    u, mass, first = velocity[..., None], moments[..., :2], moments[..., 4:6]
    second = moments[..., 6:] - 2 * u * first + u * u * mass
    return np.concatenate([moments[..., :4], first - u * mass, second], axis=-1)


class Profiles(NamedTuple):
    """The density n, the velocity u_x and the temperature T at each y."""

    density: Array
    velocity: Array
    temperature: Array

    @classmethod
    def of(cls, moments: Array, dim: int) -> "Profiles":
        density = moments[..., MASS]
        velocity = moments[..., MOMENTUM] / density
        energy = (moments[..., NORMAL] + moments[..., LATERAL]) / density
        return cls(density, velocity, (energy - velocity**2) / dim)

    @property
    def frequency(self) -> Array:
        """The local collision frequency ν₀."""
        return self.density * np.sqrt(self.temperature)

    @property
    def physical(self) -> bool:
        return bool(np.all(self.density > 0) and np.all(self.temperature > 0))

    def first(self, count: int) -> "Profiles":
        return Profiles(*(values[:count] for values in self))

    def distance(self, other: "Profiles") -> float:
        """The largest change of ln n, of ln T, or of u in thermal speeds."""
        if not (self.physical and other.physical):
            return np.inf
        ratios = np.log([self.density / other.density, self.temperature / other.temperature])
        slips = (self.velocity - other.velocity) / np.sqrt(self.temperature)
        return float(max(np.abs(ratios).max(), np.abs(slips).max()))


class NearEquilibrium:
    """Distributions near equilibrium: polynomials times the Maxwellian of each y, in reduced form."""

    def __init__(self, vy: Panels, dim: int, velocity: Array, variance: Array) -> None:
        self._dim, self._velocity, self._variance = dim, velocity, variance
        self._lateral = (dim - 1) * variance
        speed = np.sqrt(variance)[..., None, None]
        exponents = np.arange(4)[:, None]
        scaled = vy.nodes / speed
        powers = np.cumprod(np.where(exponents > 0, scaled, 1), axis=-2)
        shapes = powers * np.exp(-(scaled**2) / 2)
        gram = (shapes * vy.weights) @ powers.swapaxes(-1, -2)
        self._cubic, self._linear = (
            np.linalg.inv(gram[..., :k, :k]) @ shapes[..., :k, :] / speed ** exponents[:k]
            for k in (4, 2)
        )

    def equilibrium(self, density: Array) -> Array:
        moments = np.zeros((len(density), MOMENTS))
        moments[:, [MASS, NORMAL, LATERAL]] = np.transpose(
            [self._variance**0, self._variance, self._lateral]
        )
        return self(density[:, None] * moments)

    def maxwellian(self, moments: Array) -> Array:
        """The change of the Maxwellian that has the mass, momentum and energy of these moments."""
        share = 1 / self._dim
        energy, flux = moments[..., NORMAL] + moments[..., LATERAL], moments[..., FLUX]
        kept = moments.copy()
        kept[..., NORMAL] = share * energy
        kept[..., LATERAL] = (1 - share) * energy
        kept[..., SHEAR] = 0
        kept[..., SKEW], kept[..., CARRIED] = 3 * self._variance * flux, self._lateral * flux
        return self(kept)

    def __call__(self, moments: Array) -> Array:
        """The one that has these moments about its own velocity."""
        u, lateral = self._velocity[..., None], self._lateral[..., None]
        mass = (moments[..., None, :4] @ self._cubic)[..., 0, :]
        parts = moments[..., 4:6], moments[..., 6:] - lateral * moments[..., :2]
        first, excess = ((part[..., None, :] @ self._linear)[..., 0, :] for part in parts)
        second = excess + (lateral + u * u) * mass + 2 * u * first
        return np.stack([mass, first + u * mass, second], axis=-1)
