"""The gas between its walls, and the cells and the time step that suit its present state."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from validation.reference.monte_carlo.parameters import Params, between_walls
from validation.reference.monte_carlo.species import (
    HEIGHT,
    KIND,
    Species,
    by_species,
    depth_of,
    kinds,
    mixing_time,
    populations,
    species_of,
    without_tracers,
)
from validation.reference.units import cross_section

Array = NDArray[np.float64]

# The largest cell, and the flight in one step at the thermal speed, in √T/ν₀ at the local density.
# The mean free path is 1.3, and both errors are of second order.
_CELL = 0.06
_FLIGHT = 0.07
# A thin gas varies over its own depth instead, which takes at least so many cells and steps.
_CELLS_ACROSS = 20
_STEPS_ACROSS = 15

_FEWEST_PER_CELL = 10
_STRATA = 10
_GUIDES_PER_CELL = 8
# An open bed has cells up to this multiple of the height of its highest particle.
_HEADROOM = 1.5


class Slab(NamedTuple):
    """The gas and its walls. Arrays are (lower, upper), and an open bed has an infinite width."""

    dim: int
    width: float
    column: float  # ∫n dy
    gravity: float
    force: float
    temperatures: Array
    velocities: Array
    accommodation: Array
    vibration: Array
    sine: bool
    wall_restitution: Array
    species: Species
    drag: float  # ζ₀/2 over n√T
    cooling: float  # ζ₀ over n√T, by the drag or by the collisions


class Mesh(NamedTuple):
    """The cells and the time step."""

    edges: Array
    guide: NDArray[np.int64]  # the cell at each multiple of `spacing`, where a search starts
    spacing: float
    step: float


class Strata(NamedTuple):
    """The density and the thermal speed in strata of equal numbers, from the lower wall up."""

    densities: Array
    speeds: Array


def slab_of(params: Params) -> Slab:
    given = between_walls(params)
    dim, species = int(given["d"]), species_of(given)

    def pair(name: str) -> Array:
        return np.array([given[f"{name}_lower"], given[f"{name}_upper"]], dtype=float)

    losses = (1 - np.square(given["alpha"])) * species.areas
    cooling = (dim + 2) / (4 * dim) * float(species.fractions @ losses @ species.fractions)
    column = given["layers"] / cross_section(dim) if "layers" in given else given["width"]
    return Slab(
        dim=dim,
        width=float(given["width"]),
        column=float(column),
        gravity=float(given["g"]),
        force=float(given["force"]),
        temperatures=pair("t"),
        velocities=pair("u"),
        accommodation=pair("acc"),
        vibration=pair("vib"),
        sine=given["waveform"] == "sine",
        wall_restitution=pair("e"),
        species=species,
        drag=cooling / 2 if given["model"] == "ehs" else 0.0,
        cooling=cooling,
    )


def first_particles(slab: Slab, size: int, rng: np.random.Generator) -> Array:
    """A Maxwellian gas to start from. Between smooth walls it has no drift, and never gains one."""
    fewest = math.ceil(_FEWEST_PER_CELL * max(slab.column / _CELL, _CELLS_ACROSS))
    if size < fewest:
        raise ValueError(f"this flow needs at least {fewest} `particles`")
    temperature, drift = slab.vibration.max() ** 2, 0.0
    if slab.accommodation.any():
        temperature = np.average(slab.temperatures, weights=slab.accommodation)
        drift = np.average(slab.velocities, weights=slab.accommodation)
    counts = populations(slab.species, size)
    index = np.repeat(np.arange(len(counts)), counts)
    masses = slab.species.masses[index]
    variances = temperature / masses
    particles = np.zeros((len(index), KIND + 1))
    particles[:, KIND] = index
    normals = rng.standard_normal((len(index), slab.dim))
    particles[:, : slab.dim] = np.sqrt(variances)[:, None] * normals
    inertia = masses * (slab.species.fractions[index] > 0)
    particles[:, :HEIGHT] -= np.average(particles[:, :HEIGHT], axis=0, weights=inertia)
    particles[:, 0] += drift
    if math.isinf(slab.width):
        particles[:, HEIGHT] = rng.exponential(variances / slab.gravity)
    else:
        particles[:, HEIGHT] = slab.width * rng.random(len(index))
    return particles


def fitted_mesh(slab: Slab, particles: Array, coarseness: int) -> Mesh:
    """Cells that follow the density, and a step that follows the collisions and the flights."""
    gas, groups = without_tracers(slab.species, particles), by_species(particles)
    gas = gas[np.argsort(gas[:, HEIGHT])]
    tops = [_top(slab, group) for group in groups]
    top = max(tops)
    heights = np.concatenate([[0.0], gas[:, HEIGHT], [top]])
    # Each gap between two particles takes its share of the cells, by the two limits on their size.
    largest_areas = slab.species.areas.max(axis=0)[kinds(gas)]
    opacities = np.append(largest_areas, 0.0) * slab.column / len(gas)
    across = [
        np.diff(np.minimum(heights, reach)) / depth_of(group)
        for group, reach in zip(groups, tops, strict=True)
    ]
    shares = opacities / _CELL + _CELLS_ACROSS * np.max(across, axis=0)
    cells_below = np.append(0.0, np.cumsum(shares)) / coarseness
    cells = math.ceil(cells_below[-1])
    edges = np.interp(np.linspace(0, cells_below[-1], cells + 1), cells_below, heights)
    if math.isinf(slab.width):  # Nothing collides in a cell without end.
        edges = np.append(edges, math.inf)

    marks, spacing = np.linspace(0, top, _GUIDES_PER_CELL * cells, endpoint=False, retstep=True)
    guide = np.searchsorted(edges, marks, side="right") - 1
    densities = _strata(slab, gas).densities
    areas = [stratum.mean() for stratum in np.array_split(largest_areas, _STRATA)]
    free_flight = _FLIGHT / np.max(densities * areas)
    steps = []
    for group in groups:
        flight = min(free_flight, depth_of(group) / _STEPS_ACROSS)
        speed = max(_strata(slab, group).speeds.max(), group[:, 1].std())
        steps.append(flight / speed)
    return Mesh(edges, guide, float(spacing), float(coarseness * min(steps)))


def _top(slab: Slab, particles: Array) -> float:
    return _HEADROOM * particles[:, HEIGHT].max() if math.isinf(slab.width) else slab.width


def relaxation_time(slab: Slab, particles: Array) -> float:
    """The longer of the times in which the gas as a whole, and each species in it, settle."""
    whole = _settling_time(slab, without_tracers(slab.species, particles))
    return max(whole, mixing_time(slab.species, particles, slab.column, slab.dim))


def _settling_time(slab: Slab, particles: Array) -> float:
    """About the time to diffuse across the gas, and then to exchange its momentum or its energy."""
    densities, speeds = _strata(slab, particles)
    species = slab.species
    area = species.fractions @ species.areas @ species.fractions
    # A smooth wall doubles the distance to one that thermalises.
    folds = 2 if slab.accommodation.min() == 0 else 1
    diffusion = (folds / math.pi) ** 2 * area * slab.column * depth_of(particles) / speeds.mean()
    encounters = (densities * speeds)[[0, -1]] / slab.column
    if slab.accommodation.any():
        return diffusion + 1 / (slab.accommodation @ encounters)
    in_the_gas = slab.cooling * np.mean(densities * speeds)
    at_the_walls = (1 - slab.wall_restitution**2) @ encounters / slab.dim
    # Collisions must also carry the energy of the motion along the walls to that across them.
    exchange = 1 / (area * np.mean(densities * speeds))
    return diffusion + exchange + 2 / (in_the_gas + at_the_walls)


def _strata(slab: Slab, particles: Array) -> Strata:
    ordered = particles[np.argsort(particles[:, HEIGHT])]
    strata = np.array_split(ordered, _STRATA)
    thicknesses = np.array([np.ptp(stratum[:, HEIGHT]) for stratum in strata])
    temperatures = np.array([_variance(slab, stratum) for stratum in strata])
    return Strata(slab.column / (_STRATA * thicknesses), np.sqrt(temperatures))


def _variance(slab: Slab, particles: Array) -> float:
    """That of a component of the velocity, weighted by mass."""
    masses = slab.species.masses[kinds(particles)]
    covariance = np.cov(particles[:, : slab.dim].T, aweights=masses, ddof=0)
    return float(np.trace(covariance)) / slab.dim
