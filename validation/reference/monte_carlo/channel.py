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


def _warm_up(slab: Slab, particles: Array, coarseness: int, rng: np.random.Generator) -> None:
    """Advance until the energy has both risen and fallen, and for `_WARM_UP` relaxation times more."""

    def relax() -> float:
        mesh, samples = _plan(slab, particles, coarseness)
        advance(particles, slab, mesh, samples, rng.integers(2**64, dtype=np.uint64))
        return np.sum(particles[:, :3] ** 2) / 2 + slab.gravity * np.sum(particles[:, 3])

    energies = [relax()]
    while len(set(np.diff(energies) > 0)) < 2:
        if len(energies) > _LONGEST_DRIFT:
            raise ValueError("the energy keeps drifting: this flow may have no steady state")
        energies.append(relax())
    for _ in range(_WARM_UP):
        relax()


def _run(
    slab: Slab, particles: Array, coarseness: int, collisions: int, rng: np.random.Generator
) -> Estimate:
    _warm_up(slab, particles, coarseness, rng)
    mesh, samples = _plan(slab, particles, coarseness)
    profiles, rows, count = [], [], 0
    flux = slab.column / (len(particles) * samples * SAMPLING * mesh.step)
    while count < collisions or len(rows) < _FEWEST_BLOCKS * _BLOCK:
        seed = rng.integers(2**64, dtype=np.uint64)
        moments, given, dissipated, hits = advance(particles, slab, mesh, samples, seed)
        strips = dict(zip(MOMENTS, moments.T * STRIPS / (len(particles) * samples), strict=True))
        means = {key: strips[f"n_{key}"].mean() for key in MEANS}
        rows.append(_fluxes(slab, flux * given, flux * dissipated, means["vx"]) | means)
        profiles.append(strips)
        count += hits
    if math.isfinite(slab.width):
        rows = [row | more for row, more in zip(rows, _binned(profiles, slab.dim), strict=True)]
    return averaged(rows, count, max(_BLOCK, len(rows) // _MOST_BLOCKS))


def _binned(profiles: list[dict[str, Array]], dim: int) -> list[dict[str, Array]]:
    """The mean temperature and the moments in `BINS`, for each measurement of the strips."""
    # About the mean flow of the whole run, T is linear in the moments and free of their noise.
    density, momentum = (sum(strips[key] for strips in profiles) for key in ("n", "n_vx"))
    u = np.divide(momentum, density, out=np.zeros(STRIPS), where=density > 0)
    rows = []
    for strips in profiles:
        thermal = strips["n_v2"] - 2 * u * strips["n_vx"] + u**2 * strips["n"]
        bins = {key: strips[key].reshape(BINS, -1).mean(axis=1) for key in PROFILES}
        rows.append({"T_mean": thermal.mean() / dim} | bins)
    return rows


def _fluxes(slab: Slab, given: Array, dissipation: float, drift: float) -> dict[str, float]:
    """The fluxes along +y at the walls, and what their balances leave over."""
    row = {}
    for name, (lower, upper) in zip(("Pxy", "Pyy", "Q"), given.T, strict=True):
        row |= {f"{name}_lower": lower, f"{name}_upper": -upper}
    x, y, energy = given.sum(axis=0)
    push = slab.force * slab.column
    return row | {
        "dissipation": dissipation,
        "balance_x": x + push,
        "balance_y": y - slab.gravity * slab.column,
        "balance_energy": energy + push * drift - dissipation,
    }
