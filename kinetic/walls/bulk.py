"""The low moments of a reduced f, and the distributions near equilibrium that have given ones.

Eight moments hold the density, the velocity, the pressure tensor and the flux of energy along y. They
stand along the last axis of an array, in the order of the names below. All functions here take complex
numbers, which yields their exact derivatives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels

MOMENTS = 8
MASS, FLUX, NORMAL, SKEW = range(4)
"""The moments of 1, v_y, v_y² and v_y³."""
MOMENTUM, SHEAR = range(4, 6)
"""The moments of v_x and v_x v_y."""
LATERAL, CARRIED = range(6, 8)
"""The moments of v_⊥² and v_⊥² v_y."""
ABSENT = 1e-12
"""Above the top of its own mesh, a species counts with this share of its density there."""
_POWER_OF_VY = [0, 1, 2, 3, 0, 1, 0, 1]
_REDUCED_LINE = [0, 0, 0, 0, 1, 1, 2, 2]


def low_moments(vy: Panels, reduced: Array) -> Array:
    """The moments [y, moment] of a reduced f."""
    return moments_in(power_sums(vy, reduced))[:, 0]


def power_sums(vy: Panels, f: Array, weights: Array | float = 1.0) -> Array:
    """∫ weights·v_y^k f dv_y for k below 4, indexed [y, k, line]."""
    powers = np.vander(vy.nodes, 4, increasing=True).T * vy.weights
    return (weights * powers) @ f


def moments_in(sums: Array) -> Array:
    """The moments [y, f, moment], from the `power_sums` of reduced f's that stand side by side."""
    table = sums.reshape(len(sums), 4, -1, 3).swapaxes(1, 2)  # [y, f, power of v_y, line]
    return table[..., _POWER_OF_VY, _REDUCED_LINE]


def about(velocity: Array, moments: Array) -> Array:
    """The moments in a frame that moves along x at this velocity."""
    u = velocity[..., None]
    mass = moments[..., [MASS, FLUX]]
    first = moments[..., [MOMENTUM, SHEAR]]
    second = moments[..., [LATERAL, CARRIED]]
    shifted = first - u * mass, second - 2 * u * first + u * u * mass
    return np.concatenate([moments[..., :MOMENTUM], *shifted], axis=-1)


def energy_flux(moments: Array) -> Array:
    """The flux of kinetic energy along y."""
    return (moments[..., SKEW] + moments[..., CARRIED]) / 2


def padded(values: Array, count: int, factor: float = 1.0, axis: int = 0) -> Array:
    """The values of a species at `count` nodes in y. Above its top they are the last times a factor."""
    missing = count - values.shape[axis]
    if not missing:
        return values
    return np.concatenate([values, factor * values.take([-1] * missing, axis)], axis)


class Profiles(NamedTuple):
    """The density n, the velocity u_x and the temperature T/m of a species at each y."""

    density: Array
    velocity: Array
    temperature: Array

    @classmethod
    def of(cls, moments: Array, dim: int) -> "Profiles":
        density = moments[..., MASS]
        velocity = moments[..., MOMENTUM] / density
        energy = (moments[..., NORMAL] + moments[..., LATERAL]) / density
        return cls(density, velocity, (energy - velocity**2) / dim)

    @classmethod
    def stacked(cls, species: Sequence["Profiles"]) -> "Profiles":
        """The profiles of all species, indexed [species, y], up to the top of the highest."""
        count = max(len(one.density) for one in species)
        return cls(
            np.array([padded(one.density, count, ABSENT) for one in species]),
            np.array([padded(one.velocity, count) for one in species]),
            np.array([padded(one.temperature, count) for one in species]),
        )

    @property
    def frequency(self) -> Array:
        """The collision frequency ν₀ of a single gas."""
        return self.density * np.sqrt(self.temperature)

    @property
    def physical(self) -> bool:
        return bool(np.all(self.density > 0) and np.all(self.temperature > 0))

    def at(self, nodes: slice | np.ndarray) -> "Profiles":
        return Profiles(self.density[nodes], self.velocity[nodes], self.temperature[nodes])

    def distance(self, other: "Profiles") -> float:
        """The largest change of ln n, of ln T, or of u in thermal speeds."""
        if not (self.physical and other.physical):
            return np.inf
        ratios = np.log([self.density / other.density, self.temperature / other.temperature])
        slips = (self.velocity - other.velocity) / np.sqrt(self.temperature)
        return float(max(np.abs(ratios).max(), np.abs(slips).max()))


def distance(first: Sequence[Profiles], second: Sequence[Profiles]) -> float:
    """The largest `Profiles.distance` of any species. It is infinite if their nodes differ in number."""
    pairs = list(zip(first, second, strict=True))
    if any(len(one.density) != len(other.density) for one, other in pairs):
        return np.inf
    return max(one.distance(other) for one, other in pairs)


def whole_gas(gas: Composition, species: Profiles) -> Profiles:
    """The density, the barycentric velocity and the temperature T, from the `stacked` profiles."""
    numbers = gas.fractions[:, None] * species.density
    masses = gas.masses[:, None] * numbers
    velocity = np.sum(masses / masses.sum(axis=0) * species.velocity, axis=0)
    variances = species.temperature + (species.velocity - velocity) ** 2 / gas.dim
    density = numbers.sum(axis=0)
    return Profiles(density, velocity, np.sum(masses / density * variances, axis=0))


class NearEquilibrium:
    """Reduced distributions that are polynomials in v_y times the Maxwellian of each y.

    The polynomial is cubic on the first line, which has four of the moments, and linear on the others.
    Its coefficients come from the quadrature of the mesh, so that the moments are exact on any mesh.
    With an `anisotropy`, the Maxwellian is a Gaussian that is this much hotter along y.
    """

    def __init__(
        self,
        vy: Panels,
        dim: int,
        velocity: Array,
        temperature: Array,
        anisotropy: Array | float = 0.0,
    ) -> None:
        self._velocity = velocity
        self._temperature = temperature + anisotropy
        self._lateral = (dim - 1) * temperature - anisotropy
        """⟨V_⊥²⟩ of the Maxwellian."""
        speed = np.sqrt(self._temperature)[..., None, None]
        exponents = np.arange(4)[:, None]
        scaled = vy.nodes / speed
        squares = scaled * scaled
        powers = np.concatenate([np.ones_like(scaled), scaled, squares, squares * scaled], axis=-2)
        shapes = powers * np.exp(-squares / 2)  # [..., power, v_y]
        gram = (shapes * vy.weights) @ powers.swapaxes(-1, -2)

        def duals(count: int) -> Array:
            """Row k has a moment of 1 for v_y^k, and of 0 for the other powers below `count`."""
            inverse = np.linalg.inv(gram[..., :count, :count])
            return inverse @ shapes[..., :count, :] / speed ** exponents[:count]

        self._cubic, self._linear = duals(4), duals(2)

    def __call__(self, moments: Array) -> Array:
        """The distribution that has these moments about the Maxwellian's velocity."""
        u = self._velocity[..., None]
        lateral = self._lateral[..., None]
        surplus = moments[..., [LATERAL, CARRIED]] - lateral * moments[..., [MASS, FLUX]]
        mass = _combined(moments[..., :MOMENTUM], self._cubic)
        first = _combined(moments[..., [MOMENTUM, SHEAR]], self._linear)
        second = _combined(surplus, self._linear) + lateral * mass
        return np.stack([mass, first + u * mass, second + 2 * u * first + u * u * mass], axis=-1)

    def equilibrium(self, density: Array) -> Array:
        """The Maxwellian itself, with this density."""
        moments = np.zeros((len(density), MOMENTS))
        moments[:, MASS] = density
        moments[:, NORMAL] = density * self._temperature
        moments[:, LATERAL] = density * self._lateral
        return self(moments)

    def maxwellian_change(self, moments: Array) -> Array:
        """The small change of the Maxwellian that has the mass, momentum and energy of these moments."""
        energy = moments[..., NORMAL] + moments[..., LATERAL]
        flux = moments[..., FLUX]
        kept = moments.copy()
        kept[..., NORMAL] = energy * self._temperature / (self._temperature + self._lateral)
        kept[..., LATERAL] = energy - kept[..., NORMAL]
        kept[..., SHEAR] = 0
        kept[..., SKEW] = 3 * self._temperature * flux
        kept[..., CARRIED] = self._lateral * flux
        return self(kept)


def _combined(amounts: Array, shapes: Array) -> Array:
    """Σ_k amounts[..., k] shapes[..., k, v_y]."""
    return (amounts[..., None, :] @ shapes)[..., 0, :]
