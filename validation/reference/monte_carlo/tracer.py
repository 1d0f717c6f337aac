"""The mean square displacement of a tracer in a cooling or a heated gas, or in a suspension.

The tracer meets partners drawn from a snapshot of the simulated gas, and leaves them unchanged.
Time counts as s = ∫ν₀ dt and velocity as c = V/√T, in which the gas is steady and lengths keep
their unit. Between collisions c then grows at the rate ζ/2 in a cooling gas. In a heated one it
takes the gas's random acceleration, of variance ζ, and in a suspension the fluid's drag and noise.
The mean square displacement grows as 2dDs, with D in T/(mν₀).
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from validation.reference.monte_carlo import draws
from validation.reference.monte_carlo.gas import Gas
from validation.reference.monte_carlo.homogeneous import relax, scaling_state
from validation.reference.monte_carlo.parameters import Params
from validation.reference.monte_carlo.statistics import Estimate, averaged
from validation.reference.monte_carlo.system import System
from validation.reference.units import cross_section, solid_angle

Array = NDArray[np.float64]

_SNAPSHOTS = 48
_BETWEEN_SNAPSHOTS = 2.0  # relaxation times of the gas

# In correlation times of the tracer's velocity: the start that is discarded, and the lag at which
# the slope is taken. An exponential memory then leaves out 3e-5 of D.
_WARM_UP = 50
_LAG = 10
_SHORTEST_WALK = 1000

_TICKET = 0.25  # a partner holds one ticket for each such step of its speed
_PAIRINGS = 16  # partners of each particle in the sum for ζ


class Medium(NamedTuple):
    """The gas as the tracer sees it."""

    dim: int
    partners: Array
    held: NDArray[np.int64]
    tickets: NDArray[np.int64]
    rate: float  # collision rate over the relative speed
    recoil: float  # change of the tracer's velocity over the approach speed
    growth: float
    noise: float


def estimate(params: Params, particles: int, collisions: int, rng: np.random.Generator) -> Estimate:
    """D and the tracer's temperature, from one long walk in each snapshot of the gas."""
    gas = Gas.of({"model": "ihs", **params}, particles)
    if params["state"] == "suspension":
        friction = params["friction"]
        system = System(gas, rng, noise=2 * friction * params["t_bath"], friction=friction)
    else:
        system = scaling_state(gas, params["state"], rng)
    relax(system)

    def walk(medium: Medium, step: float, steps: int) -> tuple[Array, Array, int]:
        r, c, count = _walk(medium, step, _WARM_UP + steps, rng.integers(2**64, dtype=np.uint64))
        return r[_WARM_UP:], c[_WARM_UP:], round(count * steps / (_WARM_UP + steps))

    medium = _medium(params, system)
    step, steps = 1 / (medium.rate * medium.recoil + system.friction), 4 * _SHORTEST_WALK
    for _ in range(3):  # Trial walks make the step one correlation time.
        _, c, count = walk(medium, step, steps)
        memory = np.sum(c[1:] * c[:-1]) / np.sum(c * c)
        frequency = count / (step * steps)
        step /= -math.log(np.clip(memory, 0.05, 0.95))
    steps = max(math.ceil(collisions / (_SNAPSHOTS * frequency * step)), _SHORTEST_WALK)

    rows, total = [], 0
    for _ in range(_SNAPSHOTS):
        relax(system, _BETWEEN_SNAPSHOTS)
        r, c, count = walk(_medium(params, system), step, steps)
        origins = r[_LAG + 1 :]
        near, far = (np.mean((origins - r[k : k + len(origins)]) ** 2) for k in (1, 0))
        temperature = params["tracer_mass"] * np.mean(c * c)
        rows.append({"D": (far - near) / (2 * step), "T1_over_T2": temperature})
        total += count
    return averaged(rows, total)


def _medium(params: Params, system: System) -> Medium:
    dim, v = int(params["d"]), np.ascontiguousarray(system.w[:, :3])
    squares = (np.sum((v - np.roll(v, k + 1, axis=0)) ** 2, axis=1) for k in range(_PAIRINGS))
    # Independent partners have ⟨g²⟩ = 2d; dividing by the sample's value removes most of its noise.
    cube = np.mean([np.mean(g2 * np.sqrt(g2)) * (2 * dim / g2.mean()) ** 1.5 for g2 in squares])
    disc = solid_angle(dim - 1) / (dim - 1)  # ∫ Θ(ĝ·n) ĝ·n dn
    zeta = (1 - params["alpha"] ** 2) * cross_section(dim) * disc * cube / (2 * dim * (dim + 1))
    held = np.floor(np.linalg.norm(v, axis=1) / _TICKET).astype(np.int64) + 1
    growth, noise = {
        "cooling": (zeta / 2, 0.0),
        "noise": (0.0, zeta),
        "suspension": (-system.friction, system.noise / params["tracer_mass"]),
    }[params["state"]]
    return Medium(
        dim=dim,
        partners=v,
        held=held,
        tickets=np.repeat(np.arange(len(v)), held),
        rate=cross_section(dim) * disc * ((1 + params["tracer_size"]) / 2) ** (dim - 1),
        recoil=(1 + params["tracer_alpha"]) / (1 + params["tracer_mass"]),
        growth=growth,
        noise=noise,
    )


@njit(cache=True, error_model="numpy")
def _walk(medium: Medium, step: float, steps: int, state: np.uint64) -> tuple[Array, Array, int]:
    """The position and the velocity after each step, and the number of collisions.

    Candidates arrive at the rate of a bound on |c| + |v|, which holds for a short horizon.
    """
    dim, partners, held, tickets, rate, recoil, growth, noise = medium
    typical = _TICKET * len(tickets) / len(partners)
    horizon = min(1 / (rate * typical), step)
    stretch, margin = math.exp(max(growth, 0.0) * horizon), draws.SLACK * math.sqrt(noise * horizon)
    positions, velocities = np.empty((steps, dim)), np.empty((steps, dim))
    r, c, count = np.zeros(3), np.zeros(3), 0
    for sample in range(steps):
        left, bridge = step, 0.0
        while left > 0:
            own = stretch * math.sqrt(c[0] ** 2 + c[1] ** 2 + c[2] ** 2) + margin
            wait, state = draws.exponential(state)
            wait /= rate * (own + typical)
            flight = min(wait, horizon, left)
            left -= flight
            # The Ornstein–Uhlenbeck step of c, and the mean and variance of r given both its ends.
            gain = math.expm1(growth * flight)
            path = gain / growth if growth else flight
            spread, kick = math.sqrt(noise * path * (1 + gain / 2)), (0.0, 0.0, 0.0)
            if noise > 0:
                kick, state = draws.normal(dim, state)
                bridge += noise * flight**3 / (12 + 1.2 * (growth * flight) ** 2)
            for k in range(3):
                before = c[k]
                c[k] += gain * before + spread * kick[k]
                r[k] += (before + c[k]) * (path / (2 + gain))
            if flight < wait:
                continue

            draw, state = draws.uniform(state)
            place, state = draws.uniform(state)
            if draw * (own + typical) < own:
                j = int(place * len(partners))
            else:
                j = tickets[int(place * len(tickets))]
            # A random sign keeps the snapshot from dragging the tracer along.
            draw, state = draws.uniform(state)
            sign, threshold = math.copysign(1.0, draw - 0.5), abs(2 * draw - 1)
            vx, vy, vz = sign * partners[j, 0], sign * partners[j, 1], sign * partners[j, 2]
            g = (c[0] - vx, c[1] - vy, c[2] - vz)
            if (threshold * (own + _TICKET * held[j])) ** 2 < g[0] ** 2 + g[1] ** 2 + g[2] ** 2:
                n, approach, state = draws.contact(g, dim, state)
                for k in range(3):
                    c[k] -= recoil * approach * n[k]  # Eq. (A1)
                count += 1
        kick, state = draws.normal(dim, state)
        for k in range(dim):
            r[k] += math.sqrt(bridge) * kick[k]
            positions[sample, k], velocities[sample, k] = r[k], c[k]
    return positions, velocities, count
