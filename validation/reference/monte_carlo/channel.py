"""Steady flows between walls, by time averages."""

import math

import numpy as np
from numpy.typing import NDArray

from validation.reference.monte_carlo.cells import MOMENTS, SAMPLING, Slab, advance
from validation.reference.monte_carlo.parameters import Params
from validation.reference.monte_carlo.statistics import Estimate, averaged
from validation.reference.units import cross_section, solid_angle

Array = NDArray[np.float64]

BINS = 10

# The largest cell, and the flight in one step at the walls' thermal speed, in √T/ν₀ at the mean
# density. The mean free path is 1.3, and both errors are of second order.
_CELL = 0.06
_FLIGHT = 0.07
_FEWEST_PER_CELL = 10

# Durations, in units of the time to diffuse across the channel.
_WARM_UP = 8
_BLOCK = 5
_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 40


def estimate(params: Params, particles: int, collisions: int, rng: np.random.Generator) -> Estimate:
    """Wall fluxes and profiles. A second run, twice as coarse in space and time, gives `bias`."""
    fine, coarse = (_run(params, _slab(params, k), particles, collisions, rng) for k in (1, 2))
    bias = {key: np.abs(value - coarse.values[key]) / 3 for key, value in fine.values.items()}
    return fine._replace(bias={key: bias[key] for key in bias if not key.startswith("balance")})


def _slab(params: Params, coarseness: int) -> Slab:
    dim, alpha, width = int(params["d"]), float(params["alpha"]), float(params["width"])
    temperatures, velocities, accommodation = (
        np.array([params[f"{name}_lower"], params[f"{name}_upper"]], dtype=float)
        for name in ("t", "u", "acc")
    )
    # A bed is denser than the mean; for elastic grains by the barometric factor.
    weight = params["g"] * width / temperatures[accommodation > 0].min()
    densest = weight / -math.expm1(-weight) if weight else 1.0
    speed = math.sqrt(temperatures[accommodation > 0].max())
    elastic = params["model"] == "ehs"
    beta = (1 + alpha) / 2 if elastic else 1.0
    return Slab(
        dim=dim,
        width=width,
        gravity=float(params["g"]),
        temperatures=temperatures,
        velocities=velocities,
        accommodation=accommodation,
        restitution=1.0 if elastic else alpha,
        rate=beta * cross_section(dim) * solid_angle(dim - 1) / (dim - 1),
        drag=(dim + 2) / (8 * dim) * (1 - alpha**2) if elastic else 0.0,
        cells=2 * BINS * math.ceil(width * math.sqrt(densest) / (2 * BINS * _CELL)) // coarseness,
        step=coarseness * min(_FLIGHT / math.sqrt(densest), width / BINS) / speed,
    )


def _run(
    params: Params, slab: Slab, size: int, collisions: int, rng: np.random.Generator
) -> Estimate:
    if size < _FEWEST_PER_CELL * slab.cells:
        raise ValueError(f"this channel needs at least {_FEWEST_PER_CELL * slab.cells} `particles`")
    temperature = np.average(slab.temperatures, weights=slab.accommodation)
    particles = np.zeros((size, 4))
    particles[:, : slab.dim] = math.sqrt(temperature) * rng.standard_normal((size, slab.dim))
    particles[:, 0] += np.average(slab.velocities, weights=slab.accommodation)
    particles[:, 3] = slab.width * rng.random(size)

    # A mirror doubles the distance to a wall that thermalises.
    length = slab.width * (2 if slab.accommodation.min() == 0 else 1)
    crossing = (length / math.pi) ** 2 + slab.width / slab.accommodation.sum()
    samples = math.ceil(crossing / (math.sqrt(temperature) * SAMPLING * slab.step))
    advance(particles, slab, _WARM_UP * samples, rng.integers(2**64, dtype=np.uint64))

    profiles, rows, count = [], [], 0
    flux = slab.width / (size * samples * SAMPLING * slab.step)
    while count < collisions or len(rows) < _FEWEST_BLOCKS * _BLOCK:
        seed = rng.integers(2**64, dtype=np.uint64)
        moments, given, dissipated, hits = advance(particles, slab, samples, seed)
        profiles.append(dict(zip(MOMENTS, moments.T * slab.cells / (size * samples), strict=True)))
        rows.append(_fluxes(flux * given, flux * dissipated, params["g"] * slab.width))
        count += hits

    # About the mean flow of the whole run, T is linear in the moments and free of their noise.
    density, momentum = (sum(cells[key] for cells in profiles) for key in ("n", "n_vx"))
    u = np.divide(momentum, density, out=np.zeros(slab.cells), where=density > 0)
    for row, cells in zip(rows, profiles, strict=True):
        thermal = cells["n_v2"] - 2 * u * cells["n_vx"] + u**2 * cells["n"]
        row["T_mean"] = thermal.mean() / slab.dim
        row |= {key: values.reshape(BINS, -1).mean(axis=1) for key, values in cells.items()}
    return averaged(rows, count, max(_BLOCK, len(rows) // _MOST_BLOCKS))


def _fluxes(given: Array, dissipation: float, weight: float) -> dict[str, float | Array]:
    """The fluxes along +y at the walls, and what their balances leave over."""
    row: dict[str, float | Array] = {}
    for name, (lower, upper) in zip(("Pxy", "Pyy", "Q"), given.T, strict=True):
        row |= {f"{name}_lower": lower, f"{name}_upper": -upper}
    x, y, energy = given.sum(axis=0)
    balances = {"balance_x": x, "balance_y": y - weight, "balance_energy": energy - dissipation}
    return row | {"dissipation": dissipation} | balances
