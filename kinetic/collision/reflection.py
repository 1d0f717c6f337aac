"""Interpolates and reflects the logarithm of a distribution, on nodes of any spacing.

Local polynomials are exact for the logarithm of a Gaussian. An overshoot in a logarithm would swamp
every sum that it enters, so all that is done near the edge errs downwards: stencils shrink there,
and beyond it the logarithm falls as |V|², which no tail outruns.
"""

import math
from typing import Any

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled, intrinsic
from kinetic.numerics.interpolation import Lagrange
from kinetic.velocity.grid import Grid

LOWEST = -330.0
"""The floor of a logarithm. The product of two such values is still a normal number."""
_LANES = 4
_SIZE = 6


class Reflection:
    """Swaps the first axis with the direction at `angle` to it, and so is its own inverse."""

    def __init__(self, grid: Grid, angle: float) -> None:
        nodes, shape = grid.nodes, (grid.points,) * 2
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
        self._nodes = (first[:, None] + np.arange(_SIZE)).reshape(*targets.shape, -1)
        self._weights = (weights * beyond[:, None] ** 2).reshape(self._nodes.shape)

    def __call__(self, values: Array) -> Array:
        return np.einsum("...k,...k", values[self._nodes], self._weights)


def exponential(logarithm: Array) -> Array:
    """exp of a contiguous array, in place: to 2e-7, no lower than the floor, and five times faster."""
    _exponentiate(logarithm.reshape(-1))
    return logarithm


def _stencils(grid: Grid, targets: Array) -> tuple[np.ndarray, Array]:
    first, weights = Lagrange(grid.nodes, _SIZE, centred=True).stencils(targets)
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
def _interpolate(
    values: Array, points: int, corners: np.ndarray, weights: Array, result: Array
) -> None:
    lanes = len(values) // points**2
    for n in range(len(corners)):
        for lane in range(0, lanes - _LANES + 1, _LANES):
            start, place = corners[n] * lanes + lane, n * lanes + lane
            _square(weights, values, result, (2 * _SIZE * n, start, points * lanes, lanes, place))
        for lane in range(lanes - lanes % _LANES, lanes):
            total = 0.0
            for i in range(_SIZE):
                row = 0.0
                for j in range(_SIZE):
                    node = np.uint64((corners[n] + i * points + j) * lanes + lane)
                    row += weights[n, _SIZE + j] * values[node]
                total += weights[n, i] * row
            result[n * lanes + lane] = total


@intrinsic
def _square(_: Any, weights: Any, values: Any, result: Any, places: Any) -> Any:
    """The scalar loop of `_interpolate` for _LANES lanes at once, as vector instructions."""
    from llvmlite import ir
    from numba import types

    signature, vector = (
        types.void(weights, values, result, places),
        ir.VectorType(ir.DoubleType(), _LANES),
    )
    fused = ["contract"]

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        weight_at, value_at, result_at = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:3], arguments[:3], strict=True)
        )
        w, start, down, across, place = (builder.extract_value(arguments[3], n) for n in range(5))

        def lanes_at(data: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        def weighted(first: int, terms: list[Any]) -> Any:
            total = None
            for k, term in enumerate(terms):
                weight = builder.load(builder.gep(weight_at, [builder.add(w, w.type(first + k))]))
                spread = builder.insert_element(vector(ir.Undefined), weight, ir.IntType(32)(0))
                spread = builder.shuffle_vector(
                    spread, spread, ir.VectorType(ir.IntType(32), _LANES)(None)
                )
                product = builder.fmul(spread, term, flags=fused)
                total = builder.fadd(total, product, flags=fused) if k else product
            return total

        def node(i: int, j: int) -> Any:
            offset = builder.add(builder.mul(down, w.type(i)), builder.mul(across, w.type(j)))
            return builder.load(lanes_at(value_at, builder.add(start, offset)), align=8)

        rows = [weighted(_SIZE, [node(i, j) for j in range(_SIZE)]) for i in range(_SIZE)]
        builder.store(weighted(0, rows), lanes_at(result_at, place), align=8)
        return context.get_dummy_value()

    return signature, generate
