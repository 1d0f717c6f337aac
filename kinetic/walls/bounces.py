"""How a smooth surface turns the speed w at which a particle arrives into the speed w′ at which it leaves.

Each function gives the matrix [node of w′, node of w] that takes the flux of particles at the nodes of
some panels to the flux that leaves. It is the exact map, projected on the panels' polynomials. So its
columns add up to 1, and the momentum and the energy that the surface gives are exact too.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.panels import Panels

_GOLDEN = (np.sqrt(5) - 1) / 2
"""The phases of successive speeds are offset by this share of their spacing, which spreads them evenly."""
_ROWS, _PHASES = 300, 1500
"""The speeds and the phases of the table of slow particles."""
_SLOWEST, _FASTEST = 0.06, 5.1
"""The ends of the first and of the last interval of the departures in that table, in the peak speed U."""
_LEAST = 1e-3
"""A smaller restitution gets no longer table."""
_ARC = 12
"""The nodes on an interval of phases."""
_TOUCHING, _RIDING = 1e-9, 1e-3
"""A gap below the first, in amplitudes, is a contact. After one at a speed below the second, in U, a
particle that the surface pushes stays on it."""
_MOST_STEPS = 10_000


def sawtooth(speeds: Panels, restitution: float, velocity: float) -> Array:
    """A surface that always moves into the gas at this velocity U, or rests: w′ = e w + (1 + e) U."""
    gap = (1 + restitution) * velocity
    sources = (speeds.edges - gap) / restitution if restitution else np.empty(0)
    arrivals, fluxes = _arrivals(speeds, sources, speeds.order + 1)
    return _projection(speeds, restitution * arrivals + gap) @ fluxes


def sine(speeds: Panels, restitution: float, velocity: float) -> Array:
    """A surface at A sin ωt, whose peak speed Aω is this velocity U, and whose amplitude vanishes.

    A particle comes down to the height A at a uniformly random phase, and bounces until it is gone. One
    above (2 + e)U/e leaves its first bounce faster than the surface ever moves. Slower ones may bounce
    again, so they come from a table, between whose nodes all is linear.
    """
    table = _slow_bounces(restitution)
    order = speeds.order // 2 + 1
    arrivals = velocity * table.arrivals
    departures = velocity * table.departures
    nodes, fluxes = _arrivals(speeds, arrivals, order)
    slow = table.probabilities @ (_hats(arrivals, nodes) @ fluxes)
    # What reaches a node of the table is spread over its hat, with a constant f.
    nodes, fluxes = _arrivals(speeds, departures, order)
    spread = _hats(departures, nodes) * (fluxes @ (speeds.nodes * speeds.weights))
    spread[~spread.any(axis=1), -1] = 1  # These nodes lie beyond the panels.
    leaving = _projection(speeds, nodes) @ (spread.T / spread.sum(axis=1))
    return leaving @ slow + _single_bounces(speeds, restitution, velocity, arrivals[-1])


def _single_bounces(speeds: Panels, restitution: float, velocity: float, least: float) -> Array:
    """The part of `sine` for arrivals above the `least` speed.

    They meet the phase ψ, from 0 to π, with the probability (1 + U cos ψ/w)/π, which is in proportion to
    the relative speed, and leave at e w + (1 + e) U cos ψ. That is integrated over each panel in turn.
    """
    if least >= speeds.edges[-1]:
        return np.zeros((len(speeds), len(speeds)))
    reach = (1 + restitution) * velocity
    bends = np.add.outer(speeds.edges, [-reach, 0, reach]).ravel() / max(restitution, _LEAST)
    nodes, fluxes = _arrivals(speeds, np.append(bends, least), speeds.order + 2)
    nodes, fluxes = nodes[nodes > least], fluxes[nodes > least]
    edges = np.concatenate([[-np.inf], speeds.edges[1:-1], [np.inf]])
    limits = np.arccos(np.clip((edges - restitution * nodes[:, None]) / reach, -1, 1))
    node, panel = np.nonzero(np.diff(limits))
    x, weights = np.polynomial.legendre.leggauss(_ARC)
    start = limits[node, panel + 1, None]
    span = -np.diff(limits)[node, panel, None]
    cosines = np.cos(start + span * (x + 1) / 2)
    w = nodes[node, None]
    chances = span * weights / (2 * np.pi) * (1 + velocity * cosines / w)
    projected = _projection(speeds, (restitution * w + reach * cosines).ravel())
    return (projected.reshape(len(speeds), *chances.shape) * chances).sum(axis=2) @ fluxes[node]


def departures_from_sine(arrivals: Array, restitution: float, phases: int) -> Array:
    """w′/U for each w/U and for so many evenly spaced phases, indexed [arrival, phase]."""
    offsets = _GOLDEN * np.arange(len(arrivals))[:, None] % 1
    starts = 2 * np.pi * (np.arange(phases) + offsets) / phases
    found = np.empty_like(starts)
    _bounce(np.ascontiguousarray(arrivals, float), starts, float(restitution), found)
    return found


def _arrivals(speeds: Panels, bends: Array, order: int) -> tuple[Array, Array]:
    """Finer nodes that respect these `bends`, and the matrix from the flux at the nodes to that at them."""
    inside = bends[(bends > 0) & (bends < speeds.edges[-1])]
    fine = Panels(np.union1d(speeds.edges, inside), order)
    values = speeds.interpolation(fine.nodes) / (speeds.nodes * speeds.weights)
    fluxes = (fine.nodes * fine.weights)[:, None] * values
    return fine.nodes, fluxes


def _projection(speeds: Panels, departures: Array) -> Array:
    """The flux at the nodes for a unit flux at each speed. One that is too fast leaves at the last edge."""
    return speeds.interpolation(np.clip(departures, 0, speeds.edges[-1])).T


def _hats(grid: Array, speeds: Array) -> Array:
    """The weights [node of the grid, speed] of linear interpolation, which are 0 beyond the grid."""
    lower, share = _cells(grid, speeds)
    hats = np.zeros((len(grid), len(speeds)))
    columns = np.arange(len(speeds))
    hats[lower, columns], hats[lower + 1, columns] = 1 - share, share
    return np.where(speeds <= grid[-1], hats, 0.0)


def _cells(grid: Array, speeds: Array) -> tuple[np.ndarray, Array]:
    """The node of the grid below each speed, and how far the speed lies towards the next."""
    lower = np.clip(grid.searchsorted(speeds) - 1, 0, len(grid) - 2)
    return lower, (speeds - grid[lower]) / (grid[lower + 1] - grid[lower])


class _Table(NamedTuple):
    """The bounces of slow particles. Speeds are in U."""

    arrivals: Array
    departures: Array
    probabilities: Array
    """[departure, arrival]."""


@lru_cache(maxsize=16)
def _slow_bounces(restitution: float) -> _Table:
    limit = (2 + restitution) / max(restitution, _LEAST)
    # The nodes are even up to a few U, and far apart where e w changes slowly.
    arrivals = np.expm1(np.linspace(0, np.log1p(limit / 4), _ROWS)) * 4
    departures = np.append(0, np.linspace(_SLOWEST, _FASTEST, _ROWS))
    found = departures_from_sine(np.maximum(arrivals, _RIDING), restitution, _PHASES)
    lower, share = _cells(departures, found)
    table = np.zeros((len(departures), _ROWS))
    columns = np.arange(_ROWS)[:, None]
    np.add.at(table, (lower, columns), (1 - share) / _PHASES)
    np.add.at(table, (lower + 1, columns), share / _PHASES)
    return _Table(arrivals, departures, table)


@compiled
def _bounce(arrivals: Array, phases: Array, restitution: float, departures: Array) -> None:
    """Follow each particle from the height 1, over a surface at sin(phase), until it is gone.

    The gap's second derivative is at least −1, so a parabola below it gives a step that never passes
    a contact.
    """
    for row, column in np.ndindex(phases.shape):
        height, velocity, phase = 1.0, -float(arrivals[row]), float(phases[row, column])
        for _ in range(_MOST_STEPS):
            if velocity > 0 and height >= 1:
                break
            gap, opening = max(height - math.sin(phase), 0.0), velocity - math.cos(phase)
            if gap < _TOUCHING and opening <= 0:
                opening *= -restitution
                velocity = math.cos(phase) + opening
                if opening < _RIDING and math.sin(phase) < 0:
                    velocity = 1.0  # It rides up to the surface's peak speed.
                    break
            step = max(opening + math.sqrt(opening**2 + 2 * gap), _RIDING if opening >= 0 else 0.0)
            height, phase = height + velocity * step, phase + step
        departures[row, column] = abs(velocity)
