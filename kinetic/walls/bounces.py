"""How a smooth surface turns the speed w at which a particle arrives into the speed w′ at which it leaves.

Each function gives the matrix [node of w′, node of w] that takes the flux of particles at the nodes of
some panels to the flux that leaves. It is the exact map, projected on the panels' polynomials. So its
columns add up to 1, and the momentum and the energy that the surface gives are exact too.
"""

from functools import lru_cache

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.panels import Panels

_GOLDEN = (np.sqrt(5) - 1) / 2
"""The phases of successive speeds are offset by this share of their spacing, which spreads them evenly."""
_ROWS, _PHASES, _FAST_PHASES = 400, 1024, 32
"""The speeds and the phases of the table of slow particles, and the phases of a fast one."""
_SLOWEST, _FASTEST = 0.06, 12.0
"""In U: the first interval of that table, which few particles reach, and the largest speed in it."""
_TOUCHING, _RIDING = 1e-9, 1e-3
"""A gap below the first, in amplitudes, is a contact. After one at a speed below the second, in U, a
particle that the surface pushes stays on it."""
_MOST_STEPS = 10_000


def sawtooth(speeds: Panels, restitution: float, velocity: float) -> Array:
    """A surface that always moves into the gas at this velocity U, or rests: w′ = e w + (1 + e) U."""
    gap = (1 + restitution) * velocity
    sources = (speeds.edges - gap) / restitution if restitution else np.empty(0)
    arrivals, fluxes = _arrivals(speeds, sources)
    return _projection(speeds, restitution * arrivals + gap) @ fluxes


def sine(speeds: Panels, restitution: float, velocity: float) -> Array:
    """A surface at A sin ωt, whose peak speed Aω is this velocity U, and whose amplitude vanishes.

    A particle comes down to the height A at a uniformly random phase, and bounces until it is gone. A
    fast one bounces once, which depends smoothly on the phase. For slow ones that takes many phases,
    so they come from a table on a fixed grid of speeds, between whose nodes all is linear.
    """
    grid, table = _slow_bounces(restitution)
    grid, limit = velocity * grid, velocity * grid[table.shape[1] - 1]
    nodes, fluxes = _arrivals(speeds, grid)
    hats = _hats(grid, nodes)
    slow = nodes < limit
    # What reaches a node of the grid is spread over its hat, with a constant f.
    spread = hats * fluxes.dot(speeds.nodes * speeds.weights)
    reached = spread.sum(axis=1) > 0
    leaving = np.tile(_projection(speeds, speeds.edges[-1:]), len(grid))
    leaving[:, reached] = _projection(speeds, nodes) @ (
        spread[reached].T / spread[reached].sum(axis=1)
    )
    matrix = leaving @ table @ (hats[: table.shape[1], slow] @ fluxes[slow])

    reach = (1 + restitution) * velocity
    bends = np.add.outer(speeds.edges, [-reach, 0, reach]).ravel() / max(restitution, 0.01)
    nodes, fluxes = _arrivals(speeds, np.append(bends, limit))
    fast = nodes >= limit
    if fast.any():
        departures = velocity * departures_from_sine(
            nodes[fast] / velocity, restitution, _FAST_PHASES
        )
        projected = _projection(speeds, departures.ravel()).reshape(len(speeds), -1, _FAST_PHASES)
        matrix += projected.mean(axis=2) @ fluxes[fast]
    return matrix


def departures_from_sine(arrivals: Array, restitution: float, phases: int) -> Array:
    """w′/U for each w/U and for so many evenly spaced phases, indexed [arrival, phase]."""
    offsets = _GOLDEN * np.arange(len(arrivals))[:, None] % 1
    starts = 2 * np.pi * (np.arange(phases) + offsets) / phases
    found = np.empty_like(starts)
    _bounce(np.ascontiguousarray(arrivals, float), starts, float(restitution), found)
    return found


def _arrivals(speeds: Panels, bends: Array) -> tuple[Array, Array]:
    """Finer nodes that respect these `bends`, and the matrix from the flux at the nodes to that at them."""
    inside = bends[(bends > 0) & (bends < speeds.edges[-1])]
    fine = Panels(np.union1d(speeds.edges, inside), speeds.order + 1)
    values = speeds.interpolation(fine.nodes) / (speeds.nodes * speeds.weights)
    return fine.nodes, (fine.nodes * fine.weights)[:, None] * values


def _projection(speeds: Panels, departures: Array) -> Array:
    """The flux at the nodes for a unit flux at each speed. One that is too fast leaves at the last edge."""
    return speeds.interpolation(np.clip(departures, 0, speeds.edges[-1])).T


def _hats(grid: Array, speeds: Array) -> Array:
    """The weights [node of the grid, speed] of linear interpolation, which are 0 beyond the grid."""
    lower, share = _cells(grid, speeds)
    hats, columns = np.zeros((len(grid), len(speeds))), np.arange(len(speeds))
    hats[lower, columns], hats[lower + 1, columns] = 1 - share, share
    return hats * (speeds <= grid[-1])


def _cells(grid: Array, speeds: Array) -> tuple[np.ndarray, Array]:
    """The node of the grid below each speed, and how far the speed lies towards the next."""
    lower = np.clip(grid.searchsorted(speeds) - 1, 0, len(grid) - 2)
    return lower, (speeds - grid[lower]) / (grid[lower + 1] - grid[lower])


@lru_cache(maxsize=16)
def _slow_bounces(restitution: float) -> tuple[Array, Array]:
    """A grid of speeds in U, and the probabilities [node of w′, node of w] for its first `_ROWS` nodes.

    A particle above (2 + e)U/e leaves its first bounce faster than the surface ever moves.
    """
    limit = min((2 + restitution) / max(restitution, 0.01), _FASTEST)
    step = (limit - _SLOWEST) / (_ROWS - 2)
    grid = np.append(0, _SLOWEST + step * np.arange(_ROWS + int(2.5 / step)))
    arrivals = np.maximum(grid[:_ROWS], _RIDING)
    lower, share = _cells(grid, departures_from_sine(arrivals, restitution, _PHASES))
    table, columns = np.zeros((len(grid), _ROWS)), np.arange(_ROWS)[:, None]
    np.add.at(table, (lower, columns), (1 - share) / _PHASES)
    np.add.at(table, (lower + 1, columns), share / _PHASES)
    return grid, table


@compiled
def _bounce(arrivals: Array, phases: Array, restitution: float, departures: Array) -> None:
    """Follow each particle from the height 1, over a surface at sin(phase), until it is gone.

    The gap's second derivative is at least −1, so a parabola below it gives a step that never passes
    a contact.
    """
    for row, column in np.ndindex(phases.shape):
        height, velocity, phase = 1.0, -arrivals[row], phases[row, column]
        for _ in range(_MOST_STEPS):
            if velocity > 0 and height >= 1:
                break
            gap, opening = max(height - np.sin(phase), 0.0), velocity - np.cos(phase)
            if gap < _TOUCHING and opening <= 0:
                opening *= -restitution
                velocity = np.cos(phase) + opening
                if (
                    opening < _RIDING and np.sin(phase) < 0
                ):  # It rides up to the surface's peak speed.
                    velocity = 1.0
                    break
            step = max(opening + np.sqrt(opening**2 + 2 * gap), _RIDING * (opening >= 0))
            height, phase = height + velocity * step, phase + step
        departures[row, column] = abs(velocity)
