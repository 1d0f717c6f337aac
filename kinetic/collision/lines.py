"""The one-dimensional collision operator along a contact direction, in weak form.

A particle at node s meets a partner at node r at the rate |u|, u = s − r, and is deposited at
s − p·u with interpolation weights. Mass, momentum and the loss of energy are then exact on the grid.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from kinetic.collision.lagrange import lagrange, ramp
from kinetic.compiled import compiled
from kinetic.velocity.grid import Array, Grid

TOTALS = 4
"""`LineKernel.add` sums, over all collisions: u, u·s, u², and the speed of approach |u|."""


@dataclass(frozen=True)
class LineKernel:
    """All collisions of one pair of species along one direction, in the first one's velocity unit.

    Collisions with the same u share a row of `approach`, `rates`, `starts` and `weights`.
    """

    nodes: Array
    rows: np.ndarray
    approach: Array
    rates: Array
    starts: np.ndarray
    weights: Array
    side: int

    def add(self, matrix: Array, own: Array, partner: Array, factor: float, totals: Array) -> None:
        """Add `factor` times the operator to `matrix`, given the mass of both species at each node."""
        table = (self.rows, self.approach, self.rates, self.starts, self.weights)
        _assemble(matrix, self.nodes, own, partner, factor, self.side, totals, *table)


@lru_cache(maxsize=64)
def line_kernels(
    grid: Grid, stencil: int, transfer: float, hard: bool, ratio: float, drift: float, gap: float
) -> tuple[LineKernel, ...]:
    """The kernels for a partner whose node r stands for the velocity ratio·r + drift.

    `transfer` is p. Spheres are `hard`; Maxwell particles collide at a rate that is independent of
    u. In a sheared dense gas the partner ahead is faster by `gap` and the one behind slower, so
    each side has a kernel of its own.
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
        deposit = lagrange(-transfer / spacing * u, stencil)
        kernels.append(LineKernel(nodes, rows, u, rates, *deposit, side))
    return tuple(kernels)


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
    side: int,
    totals: Array,
    rows: np.ndarray,
    approach: Array,
    rates: Array,
    starts: np.ndarray,
    weights: Array,
) -> None:
    """matrix[i, m] is the rate from node i to node m. What lands outside the box is lost."""
    points, size = len(nodes), weights.shape[1]
    for i in range(points):
        loss = first = second = speed = 0.0
        targets = matrix[i]
        for j in range(points):
            row = rows[i, j]
            rate, u, start = factor * rates[row] * partner[j], approach[row], i + starts[row]
            for k in range(max(0, -start), min(size, points - start)):
                targets[np.uint64(start + k)] += rate * weights[row, np.uint64(k)]
            loss += rate
            first += rate * u
            second += rate * u * u
            # Without a gap rate·|u| is u², which has no kink to round off.
            speed += rate * side * u if side else factor * partner[j] * u * u
        targets[i] -= loss
        totals[0] += own[i] * first
        totals[1] += own[i] * first * nodes[i]
        totals[2] += own[i] * second
        totals[3] += own[i] * speed
