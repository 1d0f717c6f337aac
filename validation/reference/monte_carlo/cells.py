"""The compiled loops between walls: exact flights alternate with collisions inside cells.

A particle is a row (v_x, v_y, v_z, y), with y measured from the lower wall. Moments are taken on
both sides of the collisions, which makes their error of second order in the time step.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from validation.reference.monte_carlo import draws
from validation.reference.monte_carlo.draws import inline
from validation.reference.monte_carlo.slab import Mesh, Slab
from validation.reference.monte_carlo.surface import off_sawtooth, off_sine

Array = NDArray[np.float64]

MOMENTS = (
    *("n", "n_vx", "n_vxvx", "n_vyvy", "n_v2", "n_vxvy", "energy_flux"),
    *("n_y", "n_yy", "n_vy4", "n_y_v2"),
)
SAMPLING = 4  # steps from one measurement of the moments to the next
STRIPS = 200  # equal parts of the width in which they are summed; an open bed lies in the first


@njit(cache=True, error_model="numpy")
def advance(
    particles: Array, slab: Slab, mesh: Mesh, samples: int, state: np.uint64
) -> tuple[Array, Array, float, int]:
    """Take `samples` times `SAMPLING` steps in place.

    Returns sums: the `MOMENTS` in each strip; the x momentum, y momentum and energy that each wall
    gave to the gas; the energy dissipated; and the collisions, with the walls too.
    """
    moments, given = np.zeros((STRIPS, len(MOMENTS))), np.zeros((2, 3))
    dissipated, count = 0.0, 0
    edges, guide, spacing, dt = mesh
    cells = len(edges) - 1
    shares = slab.column / (len(particles) * (edges[1:] - edges[:-1]))
    flown, cell = np.empty_like(particles), np.empty(len(particles), np.int64)
    for step in range(samples * SAMPLING):
        ends = np.zeros(cells + 1, np.int64)
        for i in range(len(particles)):
            vx, vy, y = particles[i, 0], particles[i, 1], particles[i, 3]
            flown[i, 0] = vx + slab.force * dt
            flown[i, 1] = vy - slab.gravity * dt
            flown[i, 2] = particles[i, 2]
            flown[i, 3] = y + (vy + flown[i, 1]) / 2 * dt
            if flown[i, 3] <= 0 or max(flown[i, 3], y + vy * dt) >= slab.width:
                flown[i, 0], flown[i, 1], flown[i, 3] = vx, vy, y
                hits, state = _fly(flown[i], slab, dt, given, state)
                count += hits
            c = guide[min(int(flown[i, 3] * (1 / spacing)), len(guide) - 1)]
            while flown[i, 3] >= edges[c + 1] and c < cells - 1:
                c += 1
            cell[i] = c
            ends[c + 1] += 1
        ends = np.cumsum(ends)
        for i in range(len(particles)):  # Sort by cell, which turns each start into an end.
            row = ends[cell[i]]
            ends[cell[i]] += 1
            for k in range(4):
                particles[row, k] = flown[i, k]

        if step % SAMPLING == 0:
            _tally(particles, slab.width, moments, 0.5)
        for c in range(cells):
            first = ends[c - 1] if c else 0
            if ends[c] - first > 1:
                loss, hits, state = _collide(particles[first : ends[c]], slab, dt, shares[c], state)
                dissipated += loss
                count += hits
        if step % SAMPLING == 0:
            _tally(particles, slab.width, moments, 0.5)
    return moments, given, dissipated, count


@njit(cache=True, error_model="numpy")
def _fly(
    p: Array, slab: Slab, step: float, given: Array, state: np.uint64
) -> tuple[int, np.uint64]:
    """Fly one particle for a step, through as many encounters with the walls as that takes."""
    left, g, hits = step, slab.gravity, 0
    while True:
        vy, y = p[1], p[3]
        excess = vy * vy - 2 * g * (slab.width - y)
        wall = int(vy > 0 and excess > 0)
        place = slab.width if wall else 0.0
        arrival = math.sqrt(excess) if wall else -math.sqrt(vy * vy + 2 * g * y)
        if wall or vy < 0:
            time = 2 * (place - y) / (vy + arrival)
        else:
            time = (vy - arrival) / g if g > 0 else math.inf
        p[0] += slab.force * min(time, left)
        if time >= left:
            p[1] -= g * left
            p[3] = min(max(y + (vy + p[1]) / 2 * left, 0.0), slab.width)
            return hits, state
        left -= time
        hits += 1
        p[1], p[3] = arrival, place
        vx, energy = p[0], (p[0] ** 2 + arrival**2 + p[2] ** 2) / 2
        state = _leave(p, slab, wall, state)
        given[wall, 0] += p[0] - vx
        given[wall, 1] += p[1] - arrival
        given[wall, 2] += (p[0] ** 2 + p[1] ** 2 + p[2] ** 2) / 2 - energy


@inline
def _leave(p: Array, slab: Slab, wall: int, state: np.uint64) -> np.uint64:
    """Give a particle that has arrived at a wall the velocity with which it departs."""
    inward = 1 - 2 * wall
    peak, restitution = slab.vibration[wall], slab.wall_restitution[wall]
    draw, state = draws.uniform(state)
    if draw < slab.accommodation[wall]:
        thermal = math.sqrt(slab.temperatures[wall])
        along, state = draws.normal(2, state)
        normal_energy, state = draws.exponential(state)
        p[0] = slab.velocities[wall] + thermal * along[0]
        p[1] = inward * thermal * math.sqrt(2 * normal_energy)
        p[2] = thermal * along[1] if slab.dim == 3 else 0.0
    elif slab.sine and peak > 0:
        turn, state = draws.uniform(state)
        p[1] = inward * off_sine(abs(p[1]), peak, restitution, 2 * math.pi * turn)
    else:
        p[1] = inward * off_sawtooth(abs(p[1]), peak, restitution)
    return state


@inline
def _collide(
    v: Array, slab: Slab, step: float, share: float, state: np.uint64
) -> tuple[float, int, np.uint64]:
    """One step in a cell to whose density each particle adds `share`: the loss, and the collisions."""
    size, ux, uy, uz = len(v), 0.0, 0.0, 0.0
    for i in range(size):
        ux, uy, uz = ux + v[i, 0], uy + v[i, 1], uz + v[i, 2]
    u = (ux / size, uy / size, uz / size)
    squares, largest = 0.0, 0.0
    for i in range(size):
        square = _peculiar_square(v, i, u)
        squares, largest = squares + square, max(largest, square)

    left, lost, count = step, 0.0, 0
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
        freedom = slab.dim * (size - 1)
        # The loss goes as T^(3/2), which a Gaussian sample overrates by 3/4 over its degrees of freedom.
        speed = math.sqrt(squares / freedom) / (1 + 0.75 / freedom)
        shrink = 1 / (1 + slab.drag * share * size * speed * step)
        for i in range(size):
            for k in range(3):
                v[i, k] = u[k] + shrink * (v[i, k] - u[k])
        lost += (1 - shrink**2) * squares / 2
    return lost, count, state


@inline
def _peculiar_square(v: Array, i: int, u: draws.Vector) -> float:
    return (v[i, 0] - u[0]) ** 2 + (v[i, 1] - u[1]) ** 2 + (v[i, 2] - u[2]) ** 2


@inline
def _tally(particles: Array, width: float, sums: Array, weight: float) -> None:
    for i in range(len(particles)):
        vx, vy, y = particles[i, 0], particles[i, 1], particles[i, 3]
        square = vx * vx + vy * vy + particles[i, 2] ** 2
        profiles = (1.0, vx, vx * vx, vy * vy, square, vx * vy, square * vy / 2)
        terms = (*profiles, y, y * y, vy**4, y * square)
        strip = min(int(y * (STRIPS / width)), STRIPS - 1)
        for k in range(len(terms)):
            sums[strip, k] += weight * terms[k]
