"""Gives sampled values of a distribution the moments that their quadrature misses."""

import itertools
from collections.abc import Iterator
from functools import reduce

import numpy as np

from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import grid_monomials, speed_moment

DEGREE = 6
"""`reported` needs a table of monomials up to this exponent."""


def reported(table: Array, dim: int) -> Array:
    """All moments up to degree 2, then ∫V⁴f and ∫V⁶f, from a table of monomials."""
    low = [table[powers] for powers in _low_powers(dim)]
    return np.array([*low, speed_moment(table, dim, 4), speed_moment(table, dim, 6)])


def match_moments(grid: Grid, f: Array, target: Array) -> Array:
    """`f`, changed by a smooth share of its size so that its `reported` moments are `target`."""
    dim, squares = grid.dim, grid.speed_squared
    damping = (1 + squares / 16) ** -3

    def factors() -> Iterator[Array]:
        low = (reduce(np.multiply, map(np.power, grid.mesh, p)) for p in _low_powers(dim))
        return itertools.chain(low, [squares**2, squares**3])

    def moments(values: Array) -> Array:
        return reported(grid_monomials(grid, values, DEGREE), dim)

    size = np.abs(f)
    response = np.array([moments(size * damping * factor) for factor in factors()]).T
    best, least, matched, amounts = f, np.inf, f, np.zeros(len(target))
    for _ in range(20):
        missing = target - moments(matched)
        mismatch = np.max(np.abs(missing) / (1 + np.abs(target)))
        if not mismatch < least:
            break
        best, least = matched, mismatch
        if mismatch < 1e-13:
            break
        amounts += np.linalg.lstsq(response, missing)[0]
        change = damping * sum(a * factor for a, factor in zip(amounts, factors(), strict=True))
        matched = f + size * np.maximum(change, -0.99)
    return best


def _low_powers(dim: int) -> list[tuple[int, ...]]:
    return [powers for powers in itertools.product(range(3), repeat=dim) if sum(powers) <= 2]
