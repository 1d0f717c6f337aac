"""The compiled loop of the null-collision method.

Candidates, each a pair of particles and a contact direction n, arrive at the rate of a bound on
the approach speed u, and collide with the probability u/bound. Each particle holds tickets in
proportion to a bound on its own speed, and a candidate is the owner of a random ticket with a
random partner. So a pair's bound is the sum of its tickets, and the fast tail costs little.

Between two candidates the motion is known in closed form, so only the candidate's two particles
are touched. A particle stores w, and its peculiar velocity is

    V = scale (w_x − a t w_y, w_y, w_z),

where `scale` is the shrinkage of its species by the drag: that of EHS, or of a fluid. White
noise is a Wiener process that is sampled when a velocity is needed. The clock advances by the mean
wait for one candidate and the drag is renewed after each collision; both err by O(1/N), as the
N-particle system does.

Disks keep w_z = 0. The fourth column of the particle array is the noise's variance up to the
particle's last kick. Under shear a kick to V_y also moves w_x, by the strain at that time. So the
variance is then integrated with the strain and with its square too.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from validation.reference.monte_carlo import draws
from validation.reference.monte_carlo.draws import SLACK, Vector, inline

Array = NDArray[np.float64]
Indices = NDArray[np.int32]


class Dynamics(NamedTuple):
    """The coefficients of the equation. Species s is the rows starts[s]:starts[s + 1]."""

    dim: int
    starts: NDArray[np.int64]
    masses: Array
    restitution: float
    rates: Array  # collision rate of a pair over ⟨|u|⟩, times the number of particles
    friction: Array  # γ_ij θ_i/(θ_i + θ_j)^(3/2), with θ = T/m
    diameter: float
    shear_rate: float
    noise: float  # variance that a velocity component gains in unit time
    fluid_friction: float
    softening: float  # c in α(u) = restitution/(1 + c u^0.2)


@njit(cache=True, error_model="numpy")
def collide(
    w: Array, dynamics: Dynamics, duration: float, seed: np.uint64
) -> tuple[int, float, Array]:
    """Advance the velocities `w` in place.

    Returns the number of collisions, the energy they dissipated, and Σ impulse nn.
    """
    dim, starts, masses, restitution, rates, friction, diameter, a, noise, fluid, c = dynamics
    species = len(masses)
    has_drag = friction[0, 0] > 0
    stretch = a * duration / 2 + math.sqrt(1 + (a * duration / 2) ** 2)  # the most |V|/|w|
    margin = a * diameter / 2 + SLACK * stretch * math.sqrt(noise * duration)
    sums = np.zeros((species, 3))  # Σ of w², w_x w_y and w_y²
    price = np.zeros(species)  # tickets for a unit of speed
    worth = 0.0  # the rate of a ticket
    for s in range(species):
        for i in range(starts[s], starts[s + 1]):
            _tally(sums, s, w, i, 1.0)
        price[s] = max(rates[s, 0], rates[s, species - 1])
        size = starts[s + 1] - starts[s]
        worth += price[s] * (stretch * math.sqrt(sums[s, 0] * size) + margin * size) / len(w) / 2
    for s in range(species):
        price[s] /= worth
    held, tickets, issued = np.zeros(len(w), np.int32), np.empty(8 * len(w), np.int32), 0
    for s in range(species):
        for i in range(starts[s], starts[s + 1]):
            issued = _issue(tickets, held, issued, i, price[s] * (stretch * _speed(w, i) + margin))

    scale, variance = np.ones(species), np.zeros(species)
    strained, seen = np.zeros((species, 2)), np.zeros((len(w) if a * noise > 0 else 0, 2))
    drag, theta = np.full(species, fluid), np.zeros(species)
    if has_drag:
        _set_drag(drag, theta, sums, scale, variance, 0.0, starts, friction, dim)
    count, dissipated, impulses = 0, 0.0, np.zeros((3, 3))
    draw, state = draws.uniform(seed)
    time, updated = -draw / (worth * issued), 0.0
    while True:
        time += 1 / (worth * issued)
        if time >= duration:
            break
        bits, state = draws.bits(state)
        i = np.int64(tickets[np.int64(bits >> np.uint64(32)) * issued >> 32])
        j = np.int64(bits & np.uint64(0xFFFFFFFF)) * (len(w) - 1) >> 32
        j += j >= i
        s, r = np.int64(i >= starts[1]), np.int64(j >= starts[1])
        draw, state = draws.uniform(state)
        threshold = draw * (held[i] + held[j]) * worth / rates[s, r]

        strain, lag = a * time, time - updated
        scale_i, scale_j = scale[s] * (1 - drag[s] * lag), scale[r] * (1 - drag[r] * lag)
        n, state = draws.direction(dim, state)
        nx, ny, nz = n
        normal, offset = _approach(w, i, j, scale_i, scale_j, strain, n), a * diameter * nx * ny
        # Most candidates fail whatever the noise that is still due to them.
        due = variance[s] - w[i, 3] + variance[r] - w[j, 3] + 2 * noise * lag
        if threshold > abs(normal) + 2 * abs(offset) + SLACK * stretch * math.sqrt(
            2 * max(due, 0.0)
        ):
            continue

        updated = time
        for k in range(species):
            _accrue(variance, strained, k, noise * lag / scale[k] ** 2, strain - a * lag / 2)
            scale[k] *= 1 - drag[k] * lag
        if noise > 0:
            state = _kick(w, seen, i, variance, strained, s, dim, state)
            state = _kick(w, seen, j, variance, strained, r, dim, state)
            normal = _approach(w, i, j, scale_i, scale_j, strain, n)

        # The partner sits at ±σn, where the flow differs by ±aσ n_y along x: Eq. (B2).
        ahead, behind = max(normal - offset, 0.0), max(-normal - offset, 0.0)
        if threshold < ahead + behind:
            u = ahead if threshold < ahead else -behind
            reduced = masses[s] * masses[r] / (masses[s] + masses[r])
            alpha = restitution / (1 + c * abs(u) ** 0.2) if c > 0 else restitution
            impulse = (1 + alpha) * reduced * u  # Eq. (A1)
            for row, k, change in ((i, s, -impulse), (j, r, impulse)):
                step = change / (masses[k] * scale[k])
                _tally(sums, k, w, row, -1.0)
                w[row, 0] += step * (nx + strain * ny)
                w[row, 1] += step * ny
                w[row, 2] += step * nz
                _tally(sums, k, w, row, 1.0)
            count += 1
            dissipated += (1 - alpha**2) * reduced * u * u / 2  # Eq. (A4)
            if diameter > 0:
                for k in range(3):
                    for m in range(3):
                        impulses[k, m] += abs(impulse) * n[k] * n[m]
            if has_drag:
                _set_drag(drag, theta, sums, scale, variance, strain, starts, friction, dim)
        issued = _issue(tickets, held, issued, i, price[s] * (stretch * _speed(w, i) + margin))
        issued = _issue(tickets, held, issued, j, price[r] * (stretch * _speed(w, j) + margin))
    if issued == len(tickets):
        raise RuntimeError("the speeds outgrew their bounds: the interval is too long")

    for s in range(species):
        _accrue(variance, strained, s, noise * (duration - updated) / scale[s] ** 2, a * duration)
        scale[s] *= 1 - drag[s] * (duration - updated)
        for i in range(starts[s], starts[s + 1]):
            if noise > 0:
                state = _kick(w, seen, i, variance, strained, s, dim, state)
            w[i, 0] -= a * duration * w[i, 1]
            for k in range(3):
                w[i, k] *= scale[s]
            w[i, 3] = 0.0
    return count, dissipated, impulses


@inline
def _speed(w: Array, i: int) -> float:
    return math.sqrt(w[i, 0] ** 2 + w[i, 1] ** 2 + w[i, 2] ** 2)


@inline
def _issue(tickets: Indices, held: Indices, issued: int, i: int, need: float) -> int:
    """Give particle i more than `need` tickets, and return the number in circulation."""
    more = min(max(int(need) + 1 - held[i], 0), len(tickets) - issued)
    for k in range(more):
        tickets[issued + k] = i
    held[i] += more
    return issued + more


@inline
def _tally(sums: Array, s: int, w: Array, i: int, sign: float) -> None:
    sums[s, 0] += sign * (w[i, 0] ** 2 + w[i, 1] ** 2 + w[i, 2] ** 2)
    sums[s, 1] += sign * w[i, 0] * w[i, 1]
    sums[s, 2] += sign * w[i, 1] ** 2


@inline
def _approach(
    w: Array, i: int, j: int, scale_i: float, scale_j: float, strain: float, n: Vector
) -> float:
    """(V_i − V_j)·n."""
    gy = scale_i * w[i, 1] - scale_j * w[j, 1]
    gx = scale_i * w[i, 0] - scale_j * w[j, 0] - strain * gy
    return gx * n[0] + gy * n[1] + (scale_i * w[i, 2] - scale_j * w[j, 2]) * n[2]


@inline
def _accrue(variance: Array, strained: Array, s: int, gain: float, strain: float) -> None:
    variance[s] += gain
    strained[s, 0] += gain * strain
    strained[s, 1] += gain * strain**2


@inline
def _kick(
    w: Array,
    seen: Array,
    i: int,
    variance: Array,
    strained: Array,
    s: int,
    dim: int,
    state: np.uint64,
) -> np.uint64:
    """Add the noise since the last kick."""
    (x, y, z), state = draws.normal(dim, state)
    due = variance[s] - w[i, 3]
    if len(seen) and due > 0:
        mean, square = (strained[s, 0] - seen[i, 0]) / due, (strained[s, 1] - seen[i, 1]) / due
        x = math.sqrt(1 + max(square - mean**2, 0.0)) * x + mean * y
        seen[i, 0], seen[i, 1] = strained[s, 0], strained[s, 1]
    spread = math.sqrt(due)
    w[i, 0] += spread * x
    w[i, 1] += spread * y
    w[i, 2] += spread * z
    w[i, 3] = variance[s]
    return state


@inline
def _set_drag(
    drag: Array,
    theta: Array,
    sums: Array,
    scale: Array,
    variance: Array,
    strain: float,
    starts: NDArray[np.int64],
    friction: Array,
    dim: int,
) -> None:
    """γ_i = Σ_j ζ_ij/2 at the present temperatures. The noise enters them by its mean."""
    for s in range(len(drag)):
        squares = sums[s, 0] - 2 * strain * sums[s, 1] + strain**2 * sums[s, 2]
        theta[s] = scale[s] ** 2 * (squares / (dim * (starts[s + 1] - starts[s])) + variance[s])
    for s in range(len(drag)):
        drag[s] = 0.0
        for r in range(len(drag)):
            pair = theta[s] + theta[r]
            drag[s] += friction[s, r] * pair * math.sqrt(pair) / theta[s]
