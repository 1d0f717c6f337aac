"""Interpolates and reflects the logarithm of a distribution, on nodes of any spacing.

Local polynomials are exact for the logarithm of a Gaussian. An overshoot in a logarithm would swamp
every sum that it enters, so all that is done near the edge errs downwards: stencils shrink there,
and beyond it the logarithm falls as |V|², which no tail outruns.
"""

import math

import numpy as np

from kinetic.collision.simd import LANES, SQUARE, stencil_square
from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.interpolation import Lagrange
from kinetic.velocity.grid import Grid

LOWEST = -330.0
"""The floor of a logarithm. The product of two such values is still a normal number."""


class Reflection:
    """Swaps the first axis with the direction at `angle` to it, and so is its own inverse."""

    def __init__(self, grid: Grid, angle: float) -> None:
        nodes = grid.nodes
        shape = (grid.points,) * 2
        along = math.cos(angle) * nodes[:, None] + math.sin(angle) * nodes
        # The other coordinate of an image is this one, of the node a quarter turn on.
        beyond = np.maximum(np.abs([along, np.rot90(along)]).max(axis=0) / nodes[-1], 1)
        first, weights = _stencils(grid, (along / beyond).ravel())
        turned = np.rot90(np.arange(along.size).reshape(shape), -1).ravel()
        self._corners = first * grid.points + first[turned]
        self._weights = np.hstack([weights * beyond.reshape(-1, 1) ** 2, weights[turned]])

    def __call__(self, values: Array) -> Array:
        """The image of `values`, whose first two axes span the plane."""
        result = np.empty(values.shape)
        _interpolate(values.ravel(), len(values), self._corners, self._weights, result.ravel())
        return result


class Sampling:
    """The values at fixed `targets` of a logarithm along one axis."""

    def __init__(self, grid: Grid, targets: Array) -> None:
        beyond = np.maximum(np.abs(targets.ravel()) / grid.nodes[-1], 1)
        first, weights = _stencils(grid, targets.ravel() / beyond)
        self._nodes = (first[:, None] + np.arange(SQUARE)).reshape(*targets.shape, -1)
        self._weights = (weights * beyond[:, None] ** 2).reshape(self._nodes.shape)

    def __call__(self, values: Array) -> Array:
        return np.einsum("...k,...k", values[self._nodes], self._weights)


def exponential(logarithm: Array) -> Array:
    """exp of a contiguous array, in place: to 2e-7, no lower than the floor, and five times faster."""
    _exponentiate(logarithm.reshape(-1))
    return logarithm


def _stencils(grid: Grid, targets: Array) -> tuple[np.ndarray, Array]:
    first, weights = Lagrange(grid.nodes, SQUARE, centred=True).stencils(targets)
    return first, weights.T


@compiled
def _exponentiate(x: Array) -> None:
    """The series of exp(x/512), squared nine times, which the compiler can vectorise."""
    for n in range(len(x)):
        y, total = (LOWEST if x[n] < LOWEST else x[n]) * (1 / 512), 1.0
        for k in range(10, 0, -1):
            total = 1 + total * (y * (1 / k))
        for _ in range(9):
            total *= total
        x[n] = total


@compiled
def _interpolate(values: Array, points: int, corners: Array, weights: Array, result: Array) -> None:
    lanes = len(values) // points**2
    for n in range(len(corners)):
        for lane in range(0, lanes - LANES + 1, LANES):
            start, place = corners[n] * lanes + lane, n * lanes + lane
            places = 2 * SQUARE * n, start, points * lanes, lanes, place
            stencil_square(weights, values, result, places)
        for lane in range(lanes - lanes % LANES, lanes):
            total = 0.0
            for i in range(SQUARE):
                row = 0.0
                for j in range(SQUARE):
                    node = np.uint64((corners[n] + i * points + j) * lanes + lane)
                    row += weights[n, SQUARE + j] * values[node]
                total += weights[n, i] * row
            result[n * lanes + lane] = total
