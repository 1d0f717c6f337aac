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

from kinetic.collision.simd import add_scaled
from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.interpolation import uniform_stencils
from kinetic.numerics.rules import composite_gauss
from kinetic.velocity.grid import Grid

TOTALS = (0,) * 5
"""`assemble` sums, over all collisions: w·s, w, w², |w| and 4w(u − w).

w is u. Under a law it is u(1 + α)/2, and the last sum is that of (1 − α²)u².
"""
_ORDER = 12
"""The nodes in the kernel that rounds off |u| and a law α(u), as many as in a rotation's stencil."""
POWERS = 4
"""So many powers of the kick are right under any law, and with them as many moments of f."""
_DEFICITS = (0,) * (POWERS + 2)
_FROM_MOMENTS = np.linalg.inv(np.vander(np.arange(POWERS + 1) - POWERS // 2, increasing=True))
_FINEST = 1e-4
"""Impacts that are slower than so many cells are too rare for the law's details to matter."""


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
        """What the law takes from 1, rate·|u| and rate·u^k for k from 1, about each u.

        `side` is 1 or −1 for the impacts with that sign of u alone, and 0 for all.
        """
        count = 32 * int(np.abs(u).max() / width / 32 + 1) + _ORDER
        ahead = _convolved(self.law, self.unit * width, count)
        behind = ahead[::-1] * [1, 1, *(-1.0) ** np.arange(1, POWERS + 1)]
        if side == 1:
            table = ahead.copy()
        elif side == -1:
            table = behind.copy()
        else:
            table = ahead + behind
        table[:, 0] = ahead[:, 0] + behind[:, 0]
        table *= width ** np.array([0, 2, *range(2, POWERS + 2)])
        found = np.zeros((len(u), table.shape[1]))
        _interpolate(table, *uniform_stencils(u / width + count, _ORDER), found, False)
        return found.T


LineKernel = tuple[tuple[int, ...], np.ndarray, np.ndarray, Array, Array]
"""The collisions of one pair of species along some directions, in the first one's velocity unit.

It holds the taps, rows, starts, weights and sums of `assemble`. The collisions of a direction that have
the same u share a row of the tables: rows[partner's node, own node]. The weights add up to the rate,
and the sums are the rate times 1, w, w², |w| and 4w(u − w).
"""


@lru_cache(maxsize=64)
def line_kernels(
    grid: Grid,
    stencil: int,
    transfer: float,
    hard: bool,
    ratio: float,
    shifts: bytes,
    impacts: Impacts | None,
    count: int,
) -> tuple[LineKernel, ...]:
    """The kernels of the first `count` nodes, for a partner whose node r stands for ratio·r + drift.

    `transfer` is p, and `shifts` packs the drifts and the gaps of some directions, or one pair for all.
    Spheres are `hard`; Maxwell particles collide at a rate that is independent of u. In a sheared
    dense gas the partner ahead is faster by the gap and the one behind slower, so each side has a
    kernel of its own. With `impacts`, `transfer` is the p of an elastic collision.
    """
    nodes, spacing = grid.nodes, grid.spacing
    drifts, gaps = np.frombuffer(shifts).reshape(2, -1, 1)
    rows = _rows(grid.points, count, ratio == 1)
    if ratio == 1:
        relative = spacing * np.arange(1 - grid.points, count) - drifts
    else:
        relative = (nodes[:count] - ratio * nodes[:, None]).ravel() - drifts
    # Both species round the kink off over the same width, so they agree on every collision's rate.
    width = spacing * max(ratio, 1.0)
    kernels = []
    for side in (1, -1) if gaps.any() else (0,):
        u = (relative - side * gaps).ravel()
        if not hard:
            rates = np.ones_like(u)
        elif side:
            rates = width * ramp(side * u / width)
        else:
            rates = 2 * width * ramp(u / width) - u
        # Without a gap rate·|u| is u², which has no kink to round off.
        sums = [rates * u, rates * u * u, rates * side * u if side else u * u, 0 * u]
        if impacts is None:
            starts, deposits = uniform_stencils(-transfer / spacing * u, stencil)
            deposits *= rates[:, None]
        else:
            slack, virial, *lost = impacts.deficits(u, width, side)
            parts = lost[0], lost[1], virial, 4 * (u * lost[0] - lost[1])
            sums = [whole - part for whole, part in zip(sums, parts, strict=True)]
            cells = -transfer / spacing
            kicks = (1 - slack) * u
            starts, weights = uniform_stencils(cells * kicks, stencil)
            starts = starts - POWERS // 2
            deposits = np.zeros((len(u), stencil + POWERS))
            shares = cells ** np.arange(POWERS + 1)[:, None] * _FROM_MOMENTS
            _spread(rates, u, kicks, np.array(lost), shares, weights, deposits)
        taps = (0,) * deposits.shape[1]
        table = np.array([rates, *sums]).T.copy()
        kernels.append((taps, rows, starts.reshape(relative.shape), deposits, table))
    return tuple(kernels)


@compiled
def _interpolate(table: Array, starts: Array, weights: Array, found: Array, back: bool) -> None:
    """Add the rows of a table between its nodes to `found`, or going `back`, deposit those in it."""
    for n in range(len(starts)):
        for k in range(weights.shape[1]):
            places = (starts[n] + k) * len(_DEFICITS), n * len(_DEFICITS)
            if back:
                add_scaled(_DEFICITS, found, table, (places[1], places[0]), weights[n, k])
            else:
                add_scaled(_DEFICITS, table, found, places, weights[n, k])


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
def _rows(points: int, count: int, same_lattice: bool) -> np.ndarray:
    partner, own = np.ogrid[:points, :count]
    return own - partner + points - 1 if same_lattice else partner * count + own


@compiled
def assemble(
    gains: Array,
    losses: Array,
    totals: Array,
    own: Array,
    partner: Array,
    nodes: Array,
    number: int,
    kernel: LineKernel,
) -> None:
    """Add a `LineKernel`'s rates for each direction, given the mass of both species at its nodes.

    gains[direction, i, margin + m] is the rate from node i to node m, and `losses` is that from i.
    What lands in the margins, or beyond, has left the box. The first direction has this `number`.
    """
    taps, rows, starts, weights, sums = kernel
    (points, count), size, width = rows.shape, len(taps), gains.shape[2]
    margin = (width - points) // 2
    for direction in range(len(own)):
        variant, found = (number + direction) % len(starts), np.zeros((count, len(TOTALS)))
        offsets, first, gain = starts[variant], variant * starts.shape[1], gains[direction]
        for j in range(points):
            mass = partner[direction, j]
            for i in range(count):
                row, column = first + rows[j, i], i + offsets[np.uint64(rows[j, i])]
                add_scaled(TOTALS, sums, found, (row * len(TOTALS), i * len(TOTALS)), mass)
                if -size < column < points and sums[np.uint64(row), 0] != 0:
                    add_scaled(taps, weights, gain, (row * size, i * width + margin + column), mass)
        for i in range(count):
            losses[direction, i] += found[i, 0]
            found[i, 0] = found[i, 1] * nodes[i]
            for k in range(len(TOTALS)):
                totals[direction, k] += points / count * own[direction, i] * found[i, k]


@compiled
def complete(gains: Array, diagonals: Array, matrices: Array) -> None:
    """Write the matrices of assembled `gains`. Rows that these lack are the others' inverted images."""
    count, points, u = gains.shape[2], matrices.shape[2], np.uint64
    margin = (gains.shape[3] - points) // 2
    for s, direction, i in np.ndindex(diagonals.shape):
        row, matrix = gains[s, direction, i], matrices[s, direction]
        row[margin + i] += diagonals[s, direction, i]
        for m in range(points):
            matrix[u(i), m] = row[u(margin) + u(m)]
        for m in range(points if count < points else 0):
            matrix[u(points - 1 - i), m] = row[u(margin + points - 1 - m)]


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
        value = pieces[-1].sum()
        slope = polynomial.polyder(pieces[-1]).sum()
    return np.array(pieces)


@lru_cache(maxsize=32)
def _convolved(law: SpeedLaw, cell: float, count: int) -> Array:
    """The `deficits` of the impacts with u > 0, in cells, at the nodes from −count to count."""
    end = count + _ORDER // 2
    edges = law.edges / cell
    edges = np.union1d(np.arange(end + 1), edges[(edges > _FINEST) & (edges < end)])
    x, masses = composite_gauss(edges[:-1], np.diff(edges), (_ORDER + POWERS) // 2 + 1)
    slack = (1 - law(cell * x)) / 2
    parts = [slack, slack * x * x, slack * x * x]
    for k in range(2, POWERS + 1):  # This keeps the digits of a small slack.
        parts.append(parts[-1] * (1 - slack) * x + slack * x ** (k + 1))
    table = np.zeros((2 * count + _ORDER + 1, len(parts)))
    _interpolate(table, *uniform_stencils(x + count, _ORDER), (masses * parts).T.copy(), True)
    return table[: 2 * count + 1]
