"""Steady flows between walls and open beds, by time averages."""

import math

import numpy as np
from numpy.typing import NDArray

from validation.reference.monte_carlo.cells import MOMENTS, SAMPLING, STRIPS, advance
from validation.reference.monte_carlo.parameters import Params
from validation.reference.monte_carlo.slab import (
    Mesh,
    Slab,
    first_particles,
    fitted_mesh,
    relaxation_time,
    slab_of,
)
from validation.reference.monte_carlo.species import HEIGHT, by_species, kinds, without_tracers
from validation.reference.monte_carlo.statistics import Estimate, averaged

Array = NDArray[np.float64]

BINS = 10
PROFILES = ("n", "n_vx", "n_vxvx", "n_vyvy", "n_v2", "n_vxvy", "energy_flux")
MEANS = ("y", "yy", "vx", "vxvx", "vyvy", "vy4", "y_v2")

# Durations, in relaxation times.
_WARM_UP = 6
_LONGEST_DRIFT = 200
_BLOCK = 5
_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 40


def estimate(params: Params, particles: int, collisions: int, rng: np.random.Generator) -> Estimate:
    """Wall fluxes, means and profiles. A second run, twice as coarse in space and time, gives `bias`."""
    slab = slab_of(params)
    gas = first_particles(slab, particles, rng)
    coarse = _run(slab, gas, 2, collisions, rng)
    fine = _run(slab, gas, 1, collisions, rng)
    bias = {key: np.abs(value - coarse.values[key]) / 3 for key, value in fine.values.items()}
    return fine._replace(bias={key: bias[key] for key in bias if not key.startswith("balance")})


def _plan(slab: Slab, particles: Array, coarseness: int) -> tuple[Mesh, int]:
    """The mesh for the gas as it is now, and the number of samples in its relaxation time."""
    mesh = fitted_mesh(slab, particles, coarseness)
    return mesh, math.ceil(relaxation_time(slab, particles) / (SAMPLING * mesh.step))


def _weight(slab: Slab, particles: Array) -> float:
    """What one particle of the gas adds to ∫n dy."""
    return slab.column / len(without_tracers(slab.species, particles))


def _warm_up(slab: Slab, particles: Array, coarseness: int, rng: np.random.Generator) -> None:
    """Advance until each species' energy has risen and fallen, and `_WARM_UP` relaxation times more."""
    weight = _weight(slab, particles)

    def relax() -> list[float]:
        mesh, samples = _plan(slab, particles, coarseness)
        advance(particles, slab, mesh, weight, samples, rng.integers(2**64, dtype=np.uint64))
        return [
            np.sum(group[:, :HEIGHT] ** 2) / 2 + slab.gravity * np.sum(group[:, HEIGHT])
            for group in by_species(particles)
        ]

    energies = [relax()]
    while not _have_turned(energies):
        if len(energies) > _LONGEST_DRIFT:
            raise ValueError("the energy keeps drifting: this flow may have no steady state")
        energies.append(relax())
    for _ in range(_WARM_UP):
        relax()


def _have_turned(energies: list[list[float]]) -> bool:
    rises = np.diff(energies, axis=0) > 0
    return bool(np.all(rises.any(axis=0) & ~rises.all(axis=0)))


def _run(
    slab: Slab, particles: Array, coarseness: int, collisions: int, rng: np.random.Generator
) -> Estimate:
    _warm_up(slab, particles, coarseness, rng)
    mesh, samples = _plan(slab, particles, coarseness)
    weight, counts = _weight(slab, particles), np.bincount(kinds(particles))
    masses = slab.species.masses * (slab.species.fractions > 0)  # A tracer carries nothing.
    loads = masses * counts * weight  # ∫m n dy of each species
    flux = weight / (samples * SAMPLING * mesh.step)
    profiles, rows, count = [], [], 0
    while count < collisions or len(rows) < _FEWEST_BLOCKS * _BLOCK:
        seed = rng.integers(2**64, dtype=np.uint64)
        moments, given, dissipated, hits = advance(particles, slab, mesh, weight, samples, seed)
        moments *= STRIPS / (counts[:, None, None] * samples)
        strips = dict(zip(MOMENTS, np.moveaxis(moments, -1, 0), strict=True))
        means = {key: strips[f"n_{key}"].mean(axis=1) for key in MEANS}
        at_walls = flux * np.tensordot(masses, given, axes=1)
        fluxes = _fluxes(slab, at_walls, flux * dissipated, loads.sum(), loads @ means["vx"])
        rows.append(fluxes | _with_suffixes(means))
        profiles.append(strips)
        count += hits
    if math.isfinite(slab.width):
        binned = _binned(profiles, loads / slab.column, slab.dim)
        rows = [row | more for row, more in zip(rows, binned, strict=True)]
    return averaged(rows, count, max(_BLOCK, len(rows) // _MOST_BLOCKS))


def _with_suffixes(values: dict[str, Array]) -> dict[str, Array]:
    """A key for each species, which is the first axis of the values. A single gas has no suffix."""
    return {
        f"{key}_{s + 1}" if len(all_species) > 1 else key: value
        for key, all_species in values.items()
        for s, value in enumerate(all_species)
    }


def _binned(profiles: list[dict[str, Array]], masses: Array, dim: int) -> list[dict[str, Array]]:
    """The mean temperature and the moments in `BINS`, for each measurement of the strips.

    `masses` is each species' mass times its fraction.
    """
    # About the mean flow of the whole run, T is linear in the moments and free of their noise.
    density, momentum = (masses @ sum(strips[key] for strips in profiles) for key in ("n", "n_vx"))
    u = np.divide(momentum, density, out=np.zeros(STRIPS), where=density > 0)
    rows = []
    for strips in profiles:
        thermal = masses @ (strips["n_v2"] - 2 * u * strips["n_vx"] + u**2 * strips["n"])
        bins = {key: strips[key].reshape(len(masses), BINS, -1).mean(axis=2) for key in PROFILES}
        rows.append({"T_mean": thermal.mean() / dim} | _with_suffixes(bins))
    return rows


def _fluxes(
    slab: Slab, given: Array, dissipation: float, mass: float, momentum: float
) -> dict[str, float]:
    """The fluxes along +y at the walls, and what their balances leave over.

    `mass` and `momentum` are those of the whole column.
    """
    row = {}
    for name, (lower, upper) in zip(("Pxy", "Pyy", "Q"), given.T, strict=True):
        row |= {f"{name}_lower": lower, f"{name}_upper": -upper}
    x, y, energy = given.sum(axis=0)
    return row | {
        "dissipation": dissipation,
        "balance_x": x + slab.force * mass,
        "balance_y": y - slab.gravity * mass,
        "balance_energy": energy + slab.force * momentum - dissipation,
    }
