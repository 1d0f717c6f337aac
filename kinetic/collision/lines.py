"""The one-dimensional collision operator along a contact direction, in weak form.

A particle at node s meets a partner at node r at the rate |u|, u = s − r, and is deposited at
s − p·u with interpolation weights. Mass, momentum and the loss of energy are then exact on the grid.
Where the restitution depends on the speed, only the deposit changes, to p(u) = p·(1 + α(|u|))/2.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import polynomial

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.interpolation import uniform_stencils
from kinetic.numerics.rules import composite_gauss
from kinetic.velocity.grid import Grid

TOTALS = 5
"""`LineKernel.add` sums, over all collisions: w, w·s, w², |w| and 4w(u − w).

w is u. Under a law it is u(1 + α)/2, and the last sum is that of (1 − α²)u².
"""
_ORDER = 12
"""The nodes in the kernel that rounds off |u| and a law α(u), as many as in a rotation's stencil."""
_POWERS = 4
"""So many powers of the kick are right under any law, and with them as many moments of f."""
_FROM_MOMENTS = np.linalg.inv(np.vander(np.arange(_POWERS + 1) - _POWERS // 2, increasing=True))
_FINEST = 1e-4
"""In cells: slower impacts are too rare for the law's details to matter."""


class SpeedLaw(Protocol):
    """α at any impact speeds. It is hashable, and smooth between its `edges`."""

    @property
    def edges(self) -> Array: ...

    def __call__(self, speed: Any) -> Array: ...

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class Impacts:
    """A `law` of restitution, as seen on a grid whose unit of velocity is the impact speed `unit`.

    Sampling α(u) at the nodes would miss where between them it bends or jumps. So what the law does
    to each power of the kick w = u(1 + α)/2 is convolved with the interpolation kernel. A plain sum
    over nodes then integrates any law against the interpolant of the rest.
    """

    law: SpeedLaw
    unit: float

    def __call__(self, u: Any) -> Array:
        """α at the speeds of approach u, in the grid's unit."""
        return self.law(self.unit * np.abs(u))

    def deficits(self, u: Array, width: float, side: int) -> Array:
        """What the law takes from 1, rate·|u| and rate·u^k for k from 1, about each u."""
        count = 32 * int(np.abs(u).max() / width / 32 + 1) + _ORDER
        ahead = _convolved(self.law, self.unit * width, count)
        behind = ahead[::-1] * [1, 1, *(-1.0) ** np.arange(1, _POWERS + 1)]
        table = (side != -1) * ahead + (side != 1) * behind
        table[:, 0] = ahead[:, 0] + behind[:, 0]
        table *= width ** np.array([0, 2, *range(2, _POWERS + 2)])
        found = np.zeros((len(u), table.shape[1]))
        _interpolate(table, *uniform_stencils(u / width + count, _ORDER), found)
        return found.T


@dataclass(frozen=True)
class LineKernel:
    """All collisions of one pair of species along one direction, in the first one's velocity unit.

    Collisions with the same u share a row of `approach`, `rates`, `starts`, `weights` and `sums`.
    The weights add up to the rate, and the sums are the rate times w, w², |w| and 4w(u − w).
    """

    nodes: Array
    rows: np.ndarray
    approach: Array
    rates: Array
    starts: np.ndarray
    weights: Array
    side: int
    sums: Array

    def add(self, matrix: Array, own: Array, partner: Array, factor: float, totals: Array) -> None:
        """Add `factor` times the operator to `matrix`, given the mass of both species at each node."""
        table = (self.rows, self.rates, self.starts, self.weights, self.sums)
        _assemble(matrix, self.nodes, own, partner, factor, totals, *table)


@lru_cache(maxsize=64)
def line_kernels(
    grid: Grid,
    stencil: int,
    transfer: float,
    hard: bool,
    ratio: float,
    drift: float,
    gap: float,
    impacts: Impacts | None = None,
) -> tuple[LineKernel, ...]:
    """The kernels for a partner whose node r stands for the velocity ratio·r + drift.

    `transfer` is p. Spheres are `hard`; Maxwell particles collide at a rate that is independent of
    u. In a sheared dense gas the partner ahead is faster by `gap` and the one behind slower, so
    each side has a kernel of its own. With `impacts`, `transfer` is the p of an elastic collision.
    """
    nodes, spacing = grid.nodes, grid.spacing
    rows = _rows(grid.points, ratio == 1)
    if ratio == 1:
        relative = spacing * np.arange(1 - grid.points, grid.points) - drift
    else:
        relative = (nodes[:, None] - ratio * nodes - drift).ravel()
    # Both species round the kink off over the same width, so they agree on every collision's rate.
    width = spacing * max(ratio, 1.0)
    kernels = []
    for side in (1, -1) if gap else (0,):
        u = relative - side * gap
        if not hard:
            rates = np.ones_like(u)
        elif side:
            rates = width * ramp(side * u / width)
        else:
            rates = 2 * width * ramp(u / width) - u
        # Without a gap rate·|u| is u², which has no kink to round off.
        sums = [rates * u, rates * u * u, rates * side * u if side else u * u, 0 * u]
        if impacts is None:
            starts, weights = uniform_stencils(-transfer / spacing * u, stencil)
            deposits = rates[:, None] * weights
        else:
            slack, virial, *lost = impacts.deficits(u, width, side)
            parts = lost[0], lost[1], virial, 4 * (u * lost[0] - lost[1])
            sums = [whole - part for whole, part in zip(sums, parts, strict=True)]
            cells, kicks = -transfer / spacing, (1 - slack) * u
            starts, weights = uniform_stencils(cells * kicks, stencil)
            starts, deposits = starts - _POWERS // 2, np.zeros((len(u), stencil + _POWERS))
            shares = cells ** np.arange(_POWERS + 1)[:, None] * _FROM_MOMENTS
            _spread(rates, u, kicks, np.array(lost), shares, weights, deposits)
        kernels.append(LineKernel(nodes, rows, u, rates, starts, deposits, side, np.stack(sums, 1)))
    return tuple(kernels)


@compiled
def _interpolate(table: Array, starts: np.ndarray, weights: Array, found: Array) -> None:
    for n in range(len(starts)):
        for k in range(weights.shape[1]):
            for column in range(table.shape[1]):
                found[n, column] += weights[n, k] * table[starts[n] + k, column]


@compiled
def _spread(
    rates: Array,
    u: Array,
    kicks: Array,
    lost: Array,
    shares: Array,
    weights: Array,
    deposits: Array,
) -> None:
    """Widen the `weights` of each kick by the nodes around it, so that its powers get their means."""
    moments = np.empty(len(shares))
    for n in range(len(u)):
        moments[0] = elastic = rates[n]
        for k in range(len(lost)):
            elastic *= u[n]
            moments[k + 1] = elastic - lost[k, n]
        for done in range(len(lost)):  # Horner's scheme takes them about the kick.
            for k in range(len(lost), done, -1):
                moments[k] -= kicks[n] * moments[k - 1]
        for node in range(len(shares)):
            rate = 0.0
            for k in range(len(shares)):
                rate += moments[k] * shares[k, node]
            for k in range(weights.shape[1]):
                deposits[n, node + k] += rate * weights[n, k]


@cache
def _rows(points: int, same_lattice: bool) -> np.ndarray:
    index = np.arange(points)
    return index[:, None] - index + points - 1 if same_lattice else index[:, None] * points + index


@compiled
def _assemble(
    matrix: Array,
    nodes: Array,
    own: Array,
    partner: Array,
    factor: float,
    totals: Array,
    rows: np.ndarray,
    rates: Array,
    starts: np.ndarray,
    weights: Array,
    sums: Array,
) -> None:
    """matrix[i, m] is the rate from node i to node m. What lands outside the box is lost."""
    points, size = len(nodes), weights.shape[1]
    for i in range(points):
        loss = first = second = speed = heat = 0.0
        targets = matrix[i]
        for j in range(points):
            row, mass = np.uint64(rows[i, j]), factor * partner[j]
            rate, start = mass * rates[row], i + starts[row]
            for k in range(max(0, -start), min(size, points - start)):
                targets[np.uint64(start + k)] += mass * weights[row, np.uint64(k)]
            loss += rate
            first += mass * sums[row, 0]
            second += mass * sums[row, 1]
            speed += mass * sums[row, 2]
            heat += mass * sums[row, 3]
        targets[i] -= loss
        totals[0] += own[i] * first
        totals[1] += own[i] * first * nodes[i]
        totals[2] += own[i] * second
        totals[3] += own[i] * speed
        totals[4] += own[i] * heat


def ramp(u: Array) -> Array:
    """max(u, 0) convolved with the interpolation kernel, for u in cells.

    A plain sum of ramp(u)·g(u) over nodes is the integral of max(u, 0) times the interpolant of g:
    the kink of the hard-sphere collision rate then costs no accuracy.
    """
    result = np.empty(len(u))
    _piecewise(np.ascontiguousarray(u, float), _ramp_pieces(), result)
    return result


@compiled
def _piecewise(u: Array, pieces: Array, result: Array) -> None:
    reach = len(pieces) // 2
    for n in range(len(u)):
        value = max(u[n], 0.0)
        if abs(u[n]) < reach:
            # ramp(u) − max(u, 0) is even, and equals ramp(−|u|).
            x = reach - abs(u[n])
            piece = int(x)
            total = 0.0
            for power in range(pieces.shape[1] - 1, -1, -1):
                total = total * (x - piece) + pieces[piece, power]
            value += total
        result[n] = value


@cache
def _ramp_pieces() -> Array:
    """The kernel integrated twice, as a polynomial on each cell of its support."""
    reach = _ORDER // 2
    pieces, value, slope = [], 0.0, 0.0
    for cell in range(-reach, reach):
        others = np.setdiff1d(np.arange(1 - reach, reach + 1), [-cell])
        basis = polynomial.polyfromroots(others) / np.prod(-cell - others)
        pieces.append(polynomial.polyint(basis, 2, k=[slope, value]))
        value, slope = pieces[-1].sum(), polynomial.polyder(pieces[-1]).sum()
    return np.array(pieces)


@lru_cache(maxsize=32)
def _convolved(law: SpeedLaw, cell: float, count: int) -> Array:
    """The `deficits` of the impacts with u > 0, in cells, at the nodes from −count to count."""
    end = count + _ORDER // 2
    edges = law.edges / cell
    edges = np.union1d(np.arange(end + 1), edges[(edges > _FINEST) & (edges < end)])
    x, masses = composite_gauss(edges[:-1], np.diff(edges), (_ORDER + _POWERS) // 2 + 1)
    slack = (1 - law(cell * x)) / 2
    parts = [slack, slack * x * x, slack * x * x]
    for k in range(2, _POWERS + 1):  # This keeps the digits of a small slack.
        parts.append(parts[-1] * (1 - slack) * x + slack * x ** (k + 1))
    starts, weights = uniform_stencils(x + count, _ORDER)
    nodes = (starts[:, None] + np.arange(_ORDER)).ravel()
    sums = [np.bincount(nodes, ((masses * part)[:, None] * weights).ravel()) for part in parts]
    return np.transpose(sums)[: 2 * count + 1]
