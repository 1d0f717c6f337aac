"""The kinds of particle between walls, and how fast each one follows the others."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from validation.reference.monte_carlo.parameters import Params
from validation.reference.units import cross_section, solid_angle

Array = NDArray[np.float64]

HEIGHT, KIND = 3, 4
"""The columns of a particle's row after its three velocities: y, and the index of its species."""

_FEWEST = 100
_BANDS = 40  # of equally many particles, in which the species meet


class Species(NamedTuple):
    """A single gas is one species. Matrices run over pairs of species."""

    masses: Array
    fractions: Array  # 0 for a tracer, which changes no other particle
    areas: Array  # σ_ij^(d−1)
    restitution: Array  # of the simulated collisions: 1 for EHS
    rates: Array  # collision rate over the partner's density and the relative speed


def species_of(given: Params) -> Species:
    """From the parameters that `between_walls` has completed."""
    dim, diameters = int(given["d"]), np.array(given["diameters"], dtype=float)
    areas = (np.add.outer(diameters, diameters) / 2) ** (dim - 1)
    restitution = np.full_like(areas, given["alpha"])
    rates = areas * cross_section(dim) * solid_angle(dim - 1) / (dim - 1)
    if given["model"] == "ehs":
        rates *= (1 + restitution) / 2
        restitution = np.ones_like(areas)
    masses, fractions = (np.array(given[key], dtype=float) for key in ("masses", "fractions"))
    return Species(masses, fractions, areas, restitution, rates)


def populations(species: Species, size: int) -> NDArray[np.int64]:
    """The particles of each species. The gas has `size` in all, and each tracer as many again."""
    counts = np.rint(size * np.where(species.fractions > 0, species.fractions, 1)).astype(np.int64)
    if counts.min() < _FEWEST:
        raise ValueError(f"every species needs at least {_FEWEST} particles: raise `particles`")
    return counts


def kinds(particles: Array) -> NDArray[np.int64]:
    return particles[:, KIND].astype(np.int64)


def by_species(particles: Array) -> list[Array]:
    index = kinds(particles)
    return [particles[index == s] for s in range(index.max() + 1)]


def without_tracers(species: Species, particles: Array) -> Array:
    return particles[species.fractions[kinds(particles)] > 0]


def depth_of(particles: Array) -> float:
    """The width of a uniform gas whose heights vary as much."""
    return math.sqrt(12) * particles[:, HEIGHT].std()


def mixing_time(species: Species, particles: Array, column: float, dim: int) -> float:
    """About the longest that a species takes to find its temperature, and to diffuse to its place."""
    groups = by_species(particles)
    if len(groups) == 1:
        return 0.0
    variances = np.array([group[:, :dim].var(axis=0).mean() for group in groups])
    relative_speeds = np.sqrt(dim * np.add.outer(variances, variances))
    frequencies = species.rates * relative_speeds * _densities_met(species, particles, column)
    partner_shares = species.masses / np.add.outer(species.masses, species.masses)
    friction = np.sum(frequencies * partner_shares, axis=1)
    # The share of its energy that a particle exchanges or loses in a collision.
    exchanged = 2 * partner_shares * partner_shares.T
    lost = (1 - species.restitution**2) * partner_shares**2
    heating = np.sum(frequencies * (exchanged + lost), axis=1)
    depths = np.array([depth_of(group) for group in groups])
    diffusion = (depths / math.pi) ** 2 * friction / variances
    return float(np.max(1 / heating + diffusion))


def _densities_met(species: Species, particles: Array, column: float) -> Array:
    """The density of species j, averaged over the particles of species i."""
    edges = np.quantile(particles[:, HEIGHT], np.linspace(0, 1, _BANDS + 1))
    shares = np.array(
        [np.histogram(group[:, HEIGHT], edges)[0] / len(group) for group in by_species(particles)]
    )
    densities = column * species.fractions[:, None] * shares / np.diff(edges)
    return shares @ densities.T
