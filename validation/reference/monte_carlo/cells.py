"""The compiled loops between walls: exact flights alternate with collisions inside cells.

A particle is a row (v_x, v_y, v_z, y, species), with y measured from the lower wall. Moments are
taken on both sides of the collisions, which makes their error of second order in the time step.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from validation.reference.monte_carlo import draws
from validation.reference.monte_carlo.draws import inline
from validation.reference.monte_carlo.slab import Mesh, Slab
from validation.reference.monte_carlo.species import KIND
from validation.reference.monte_carlo.surface import off_sawtooth, off_sine

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

MOMENTS = (
    *("n", "n_vx", "n_vxvx", "n_vyvy", "n_v2", "n_vxvy", "energy_flux"),
    *("n_y", "n_yy", "n_vy4", "n_y_v2"),
)
SAMPLING = 4  # steps from one measurement of the moments to the next
STRIPS = 200  # equal parts of the width in which they are summed; an open bed lies in the first


@njit(cache=True, error_model="numpy")
def advance(
    particles: Array, slab: Slab, mesh: Mesh, weight: float, samples: int, state: np.uint64
) -> tuple[Array, Array, float, int]:
    """Take `samples` times `SAMPLING` steps in place. A particle adds `weight` to ∫n dy.

    Returns sums: the `MOMENTS` of each species in each strip; the x momentum, y momentum and energy
    that each wall gave to each species, per unit of mass; the energy dissipated; and the collisions,
    with the walls too.
    """
    kinds = len(slab.species.masses)
    moments, given = np.zeros((kinds, STRIPS, len(MOMENTS))), np.zeros((kinds, 2, 3))
    dissipated, count = 0.0, 0
    edges, guide, spacing, dt = mesh
    cells = len(edges) - 1
    shares = weight / (edges[1:] - edges[:-1])
    flown, group = np.empty_like(particles), np.empty(len(particles), np.int64)
    bounds, rates = np.empty(kinds), np.empty((kinds, kinds))
    for step in range(samples * SAMPLING):
        starts = np.zeros(cells * kinds + 2, np.int64)
        for i in range(len(particles)):
            vx, vy, y = particles[i, 0], particles[i, 1], particles[i, 3]
            flown[i, 0] = vx + slab.force * dt
            flown[i, 1] = vy - slab.gravity * dt
            flown[i, 2] = particles[i, 2]
            flown[i, KIND] = particles[i, KIND]
            flown[i, 3] = y + (vy + flown[i, 1]) / 2 * dt
            if flown[i, 3] <= 0 or max(flown[i, 3], y + vy * dt) >= slab.width:
                flown[i, 0], flown[i, 1], flown[i, 3] = vx, vy, y
                hits, state = _fly(flown[i], slab, dt, given, state)
                count += hits
            c = guide[min(int(flown[i, 3] * (1 / spacing)), len(guide) - 1)]
            while flown[i, 3] >= edges[c + 1] and c < cells - 1:
                c += 1
            group[i] = c * kinds + int(flown[i, KIND])
            starts[group[i] + 2] += 1
        starts = np.cumsum(starts)
        # Sort by cell and species, which moves each start into place.
        for i in range(len(particles)):
            row = starts[group[i] + 1]
            starts[group[i] + 1] += 1
            for k in range(KIND + 1):
                particles[row, k] = flown[i, k]

        if step % SAMPLING == 0:
            _tally(particles, slab.width, moments, 0.5)
        for c in range(cells):
            rows = starts[c * kinds : (c + 1) * kinds + 1]
            if rows[kinds] - rows[0] > 1:
                loss, hits, state = _collide(
                    particles, rows, slab, dt, shares[c], bounds, rates, state
                )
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
    left, g, hits, s = step, slab.gravity, 0, int(p[KIND])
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
        given[s, wall, 0] += p[0] - vx
        given[s, wall, 1] += p[1] - arrival
        given[s, wall, 2] += (p[0] ** 2 + p[1] ** 2 + p[2] ** 2) / 2 - energy


@inline
def _leave(p: Array, slab: Slab, wall: int, state: np.uint64) -> np.uint64:
    """Give a particle that has arrived at a wall the velocity with which it departs."""
    inward = 1 - 2 * wall
    peak, restitution = slab.vibration[wall], slab.wall_restitution[wall]
    draw, state = draws.uniform(state)
    if draw < slab.accommodation[wall]:
        thermal = math.sqrt(slab.temperatures[wall] / slab.species.masses[int(p[KIND])])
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
    v: Array,
    rows: Indices,
    slab: Slab,
    step: float,
    share: float,
    bounds: Array,
    rates: Array,
    state: np.uint64,
) -> tuple[float, int, np.uint64]:
    """One step in a cell to whose density each particle adds `share`: the loss, and the collisions.

    Species s is the rows from rows[s] to rows[s + 1]. `bounds` and `rates` are room to work in: the
    largest peculiar speed of each species, and the rate of candidates for each pair of species.
    """
    masses, fractions, _, restitution, _ = slab.species
    kinds = len(masses)
    u = _mean_velocity(v, rows[0], rows[kinds])
    squares = 0.0
    for s in range(kinds):
        largest = 0.0
        for i in range(rows[s], rows[s + 1]):
            square = _peculiar_square(v, i, u)
            squares, largest = squares + square, max(largest, square)
        bounds[s] = math.sqrt(largest)

    total = _set_rates(rates, rows, bounds, slab)
    left, lost, count = step, 0.0, 0
    while total > 0:
        wait, state = draws.exponential(state)
        left -= wait / (total * share)
        if left <= 0:
            break
        s, r, state = _pair_of_species(rates, total, state)
        word, state = draws.bits(state)
        partners = rows[r + 1] - rows[r] - (s == r)
        i = rows[s] + (np.int64(word >> np.uint64(32)) * (rows[s + 1] - rows[s]) >> 32)
        j = rows[r] + (np.int64(word & np.uint64(0xFFFFFFFF)) * partners >> 32)
        j += s == r and j >= i
        g = (v[i, 0] - v[j, 0], v[i, 1] - v[j, 1], v[i, 2] - v[j, 2])
        draw, state = draws.uniform(state)
        if ((bounds[s] + bounds[r]) * draw) ** 2 >= g[0] ** 2 + g[1] ** 2 + g[2] ** 2:
            continue
        n, approach, state = draws.contact(g, slab.dim, state)
        reduced = masses[s] * masses[r] / (masses[s] + masses[r])
        impulse = (1 + restitution[s, r]) * reduced * approach  # Eq. (A1)
        for k in range(3):
            if fractions[r] > 0:
                v[i, k] -= impulse / masses[s] * n[k]
            if fractions[s] > 0:
                v[j, k] += impulse / masses[r] * n[k]
        if fractions[s] > 0 and fractions[r] > 0:
            lost += (1 - restitution[s, r] ** 2) * reduced * approach**2 / 2  # Eq. (A4)
        bounds[s] = max(bounds[s], math.sqrt(_peculiar_square(v, i, u)))
        bounds[r] = max(bounds[r], math.sqrt(_peculiar_square(v, j, u)))
        total = _set_rates(rates, rows, bounds, slab)
        count += 1

    if slab.drag > 0:  # Elastic collisions have kept u and T, so Haff's law (1.10) is exact.
        size = rows[1] - rows[0]
        freedom = slab.dim * (size - 1)
        # The loss goes as T^(3/2), which a Gaussian sample overrates by 3/4 over its degrees of freedom.
        speed = math.sqrt(squares / freedom) / (1 + 0.75 / freedom)
        shrink = 1 / (1 + slab.drag * share * size * speed * step)
        for i in range(rows[0], rows[1]):
            for k in range(3):
                v[i, k] = u[k] + shrink * (v[i, k] - u[k])
        lost += (1 - shrink**2) * squares / 2
    return lost, count, state


@inline
def _set_rates(rates: Array, rows: Indices, bounds: Array, slab: Slab) -> float:
    """Fill in the rates for r ≤ s, and return their sum. Two tracers never meet."""
    fractions, total = slab.species.fractions, 0.0
    for s in range(len(bounds)):
        size = rows[s + 1] - rows[s]
        for r in range(s + 1):
            pairs = size * (size - 1) / 2 if r == s else size * (rows[r + 1] - rows[r])
            meet = fractions[s] + fractions[r] > 0
            rates[s, r] = meet * slab.species.rates[s, r] * pairs * (bounds[s] + bounds[r])
            total += rates[s, r]
    return total


@inline
def _pair_of_species(rates: Array, total: float, state: np.uint64) -> tuple[int, int, np.uint64]:
    """A pair r ≤ s, drawn in proportion to its rate."""
    if len(rates) == 1:
        return 0, 0, state
    draw, state = draws.uniform(state)
    first, second, below = 0, 0, 0.0
    for s in range(len(rates)):
        for r in range(s + 1):
            if rates[s, r] > 0 and below <= draw * total:
                first, second = s, r
            below += rates[s, r]
    return first, second, state


@inline
def _mean_velocity(v: Array, first: int, end: int) -> draws.Vector:
    ux, uy, uz, size = 0.0, 0.0, 0.0, end - first
    for i in range(first, end):
        ux, uy, uz = ux + v[i, 0], uy + v[i, 1], uz + v[i, 2]
    return ux / size, uy / size, uz / size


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
        s = int(particles[i, KIND])
        for k in range(len(terms)):
            sums[s, strip, k] += weight * terms[k]
