"""The gas between its walls, and the cells and the time step that suit its present state."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from validation.reference.monte_carlo.parameters import Params, between_walls
from validation.reference.units import cross_section, solid_angle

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
    restitution: float
    rate: float  # collision rate over the density and the relative speed
    drag: float  # ζ₀/2 over n√T
    cooling: float  # ζ₀ over n√T, by the drag or by the collisions


class Mesh(NamedTuple):
    """The cells and the time step."""

    edges: Array
    guide: NDArray[np.int64]  # the cell at each multiple of `spacing`, where a search starts
    spacing: float
    step: float


class Strata(NamedTuple):
    """The density and the thermal speed in strata of equal mass, from the lower wall up."""

    densities: Array
    speeds: Array
    depth: float  # the width of a uniform gas whose heights vary as much


def slab_of(params: Params) -> Slab:
    given = between_walls(params)
    dim, alpha = int(given["d"]), float(given["alpha"])

    def pair(name: str) -> Array:
        return np.array([given[f"{name}_lower"], given[f"{name}_upper"]], dtype=float)

    elastic = given["model"] == "ehs"
    beta = (1 + alpha) / 2 if elastic else 1.0
    cooling = (dim + 2) / (4 * dim) * (1 - alpha**2)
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
        restitution=1.0 if elastic else alpha,
        rate=beta * cross_section(dim) * solid_angle(dim - 1) / (dim - 1),
        drag=cooling / 2 if elastic else 0.0,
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
    particles = np.zeros((size, 4))
    particles[:, : slab.dim] = math.sqrt(temperature) * rng.standard_normal((size, slab.dim))
    particles -= particles.mean(axis=0)
    particles[:, 0] += drift
    if math.isinf(slab.width):
        particles[:, 3] = rng.exponential(temperature / slab.gravity, size)
    else:
        particles[:, 3] = slab.width * rng.random(size)
    return particles


def fitted_mesh(slab: Slab, particles: Array, coarseness: int) -> Mesh:
    """Cells that follow the density, and a step that follows the collisions and the flights."""
    densities, speeds, depth = _strata(slab, particles)
    heights = np.sort(particles[:, 3])
    top = _HEADROOM * heights[-1] if math.isinf(slab.width) else slab.width
    heights = np.concatenate([[0.0], heights, [top]])
    mass_below = np.linspace(0, slab.column, len(heights))
    cells_below = (mass_below / _CELL + _CELLS_ACROSS * heights / depth) / coarseness
    cells = math.ceil(cells_below[-1])
    edges = np.interp(np.linspace(0, cells_below[-1], cells + 1), cells_below, heights)
    if math.isinf(slab.width):  # Nothing collides in a cell without end.
        edges = np.append(edges, math.inf)

    marks, spacing = np.linspace(0, top, _GUIDES_PER_CELL * cells, endpoint=False, retstep=True)
    guide = np.searchsorted(edges, marks, side="right") - 1
    flight = min(_FLIGHT / densities.max(), depth / _STEPS_ACROSS)
    speed = max(speeds.max(), particles[:, 1].std())
    return Mesh(edges, guide, float(spacing), float(coarseness * flight / speed))


def relaxation_time(slab: Slab, particles: Array) -> float:
    """About the time to diffuse across the gas, and then to exchange its momentum or its energy."""
    densities, speeds, depth = _strata(slab, particles)
    # A smooth wall doubles the distance to one that thermalises.
    folds = 2 if slab.accommodation.min() == 0 else 1
    diffusion = (folds / math.pi) ** 2 * slab.column * depth / speeds.mean()
    encounters = (densities * speeds)[[0, -1]] / slab.column
    if slab.accommodation.any():
        return diffusion + 1 / (slab.accommodation @ encounters)
    in_the_gas = slab.cooling * np.mean(densities * speeds)
    at_the_walls = (1 - slab.wall_restitution**2) @ encounters / slab.dim
    # Collisions must also carry the energy of the motion along the walls to that across them.
    exchange = 1 / np.mean(densities * speeds)
    return diffusion + exchange + 2 / (in_the_gas + at_the_walls)


def _strata(slab: Slab, particles: Array) -> Strata:
    ordered = particles[np.argsort(particles[:, 3])]
    strata = np.array_split(ordered, _STRATA)
    thicknesses = np.array([np.ptp(stratum[:, 3]) for stratum in strata])
    temperatures = np.array([stratum[:, : slab.dim].var(axis=0).mean() for stratum in strata])
    depth = math.sqrt(12) * particles[:, 3].std()
    return Strata(slab.column / (_STRATA * thicknesses), np.sqrt(temperatures), depth)
