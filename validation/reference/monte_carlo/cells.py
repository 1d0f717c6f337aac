"""The compiled loops between walls: exact flights alternate with collisions inside cells.

A particle is a row (v_x, v_y, v_z, y), with y measured from the lower wall. Moments are taken on
both sides of the collisions, which makes their error of second order in the time step.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from validation.reference.monte_carlo import draws
from validation.reference.monte_carlo.draws import inline

Array = NDArray[np.float64]

MOMENTS = ("n", "n_vx", "n_vxvx", "n_vyvy", "n_v2", "n_vxvy", "energy_flux")
SAMPLING = 4  # steps from one measurement of the moments to the next


class Slab(NamedTuple):
    """The gas and its walls. Arrays are (lower, upper)."""

    dim: int
    width: float
    gravity: float
    temperatures: Array
    velocities: Array
    accommodation: Array
    restitution: float
    rate: float  # collision rate over the density and the relative speed
    drag: float  # ζ₀/2 over n√T
    cells: int
    step: float


@njit(cache=True, error_model="numpy")
def advance(
    particles: Array, slab: Slab, samples: int, state: np.uint64
) -> tuple[Array, Array, float, int]:
    """Take `samples` times `SAMPLING` steps in place.

    Returns sums: the `MOMENTS` in each cell; the x momentum, y momentum and energy that each wall
    gave to the gas; the energy dissipated; and the collisions, with the walls too.
    """
    moments, given = np.zeros((slab.cells, len(MOMENTS))), np.zeros((2, 3))
    dissipated, count = 0.0, 0
    flown, cell = np.empty_like(particles), np.empty(len(particles), np.int64)
    for step in range(samples * SAMPLING):
        ends = np.zeros(slab.cells + 1, np.int64)
        for i in range(len(particles)):
            vy, y = particles[i, 1], particles[i, 3]
            flown[i, 0], flown[i, 2] = particles[i, 0], particles[i, 2]
            flown[i, 1] = vy - slab.gravity * slab.step
            flown[i, 3] = y + (vy + flown[i, 1]) / 2 * slab.step
            if flown[i, 3] <= 0 or max(flown[i, 3], y + vy * slab.step) >= slab.width:
                flown[i, 1], flown[i, 3] = vy, y
                hits, state = _bounce(flown[i], slab, given, state)
                count += hits
            cell[i] = min(int(flown[i, 3] * (slab.cells / slab.width)), slab.cells - 1)
            ends[cell[i] + 1] += 1
        ends = np.cumsum(ends)
        for i in range(len(particles)):  # Sort by cell, which turns each start into an end.
            row = ends[cell[i]]
            ends[cell[i]] += 1
            for k in range(4):
                particles[row, k] = flown[i, k]

        for c in range(slab.cells):
            v = particles[ends[c - 1] if c else 0 : ends[c]]
            if step % SAMPLING == 0:
                _tally(v, moments[c], 0.5)
            if len(v) > 1:
                loss, hits, state = _collide(v, slab, slab.cells / len(particles), state)
                dissipated += loss
                count += hits
            if step % SAMPLING == 0:
                _tally(v, moments[c], 0.5)
    return moments, given, dissipated, count


@njit(cache=True, error_model="numpy")
def _bounce(p: Array, slab: Slab, given: Array, state: np.uint64) -> tuple[int, np.uint64]:
    """Fly one particle for a step, through as many encounters with the walls as that takes."""
    left, g, hits = slab.step, slab.gravity, 0
    while True:
        vy, y = p[1], p[3]
        excess = vy * vy - 2 * g * (slab.width - y)
        wall = int(vy > 0 and excess > 0)
        arrival = math.sqrt(excess) if wall else -math.sqrt(vy * vy + 2 * g * y)
        if wall or vy < 0:
            time = 2 * (wall * slab.width - y) / (vy + arrival)
        else:
            time = (vy - arrival) / g if g > 0 else math.inf
        if time >= left:
            p[1] -= g * left
            p[3] = min(max(y + (vy + p[1]) / 2 * left, 0.0), slab.width)
            return hits, state
        left -= time
        hits += 1
        vx, energy = p[0], (p[0] ** 2 + arrival**2 + p[2] ** 2) / 2
        p[1], p[3] = -arrival, wall * slab.width
        draw, state = draws.uniform(state)
        if draw < slab.accommodation[wall]:
            thermal = math.sqrt(slab.temperatures[wall])
            along, state = draws.normal(2, state)
            normal_energy, state = draws.exponential(state)
            p[0] = slab.velocities[wall] + thermal * along[0]
            p[1] = (1 - 2 * wall) * thermal * math.sqrt(2 * normal_energy)
            p[2] = thermal * along[1] if slab.dim == 3 else 0.0
        given[wall, 0] += p[0] - vx
        given[wall, 1] += p[1] - arrival
        given[wall, 2] += (p[0] ** 2 + p[1] ** 2 + p[2] ** 2) / 2 - energy


@inline
def _collide(v: Array, slab: Slab, share: float, state: np.uint64) -> tuple[float, int, np.uint64]:
    """One step in a cell to whose density each particle adds `share`: the loss, and the collisions."""
    size, ux, uy, uz = len(v), 0.0, 0.0, 0.0
    for i in range(size):
        ux, uy, uz = ux + v[i, 0], uy + v[i, 1], uz + v[i, 2]
    u = (ux / size, uy / size, uz / size)
    squares, largest = 0.0, 0.0
    for i in range(size):
        square = _peculiar_square(v, i, u)
        squares, largest = squares + square, max(largest, square)

    left, lost, count = slab.step, 0.0, 0
    while True:
        wait, state = draws.exponential(state)
        left -= wait / (slab.rate * share * size * (size - 1) * math.sqrt(largest))
        if left <= 0:
            break
        word, state = draws.bits(state)
        i = np.int64(word >> np.uint64(32)) * size >> 32
        j = np.int64(word & np.uint64(0xFFFFFFFF)) * (size - 1) >> 32
        j += j >= i
        g = (v[i, 0] - v[j, 0], v[i, 1] - v[j, 1], v[i, 2] - v[j, 2])
        draw, state = draws.uniform(state)
        if 4 * largest * draw**2 < g[0] ** 2 + g[1] ** 2 + g[2] ** 2:
            n, approach, state = draws.contact(g, slab.dim, state)
            for k in range(3):
                change = (1 + slab.restitution) / 2 * approach * n[k]
                v[i, k] -= change
                v[j, k] += change
            lost += (1 - slab.restitution**2) * approach**2 / 4
            largest = max(largest, _peculiar_square(v, i, u), _peculiar_square(v, j, u))
            count += 1

    if slab.drag > 0:  # Elastic collisions have kept u and T, so Haff's law (1.10) is exact.
        temperature = squares / (slab.dim * (size - 1))
        shrink = 1 / (1 + slab.drag * share * size * math.sqrt(temperature) * slab.step)
        for i in range(size):
            for k in range(3):
                v[i, k] = u[k] + shrink * (v[i, k] - u[k])
        lost += (1 - shrink**2) * squares / 2
    return lost, count, state


@inline
def _peculiar_square(v: Array, i: int, u: draws.Vector) -> float:
    return (v[i, 0] - u[0]) ** 2 + (v[i, 1] - u[1]) ** 2 + (v[i, 2] - u[2]) ** 2


@inline
def _tally(v: Array, sums: Array, weight: float) -> None:
    for i in range(len(v)):
        x, y = v[i, 0], v[i, 1]
        square = x * x + y * y + v[i, 2] ** 2
        terms = (1.0, x, x * x, y * y, square, x * y, square * y / 2)
        for k in range(len(terms)):
            sums[k] += weight * terms[k]
