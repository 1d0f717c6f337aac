"""Shears as compiled stencil sums."""

import numpy as np

from kinetic.collision.rotation import LineShifts
from kinetic.collision.simd import BLOCK, stencil_block
from kinetic.compiled import aligned_empty, kernel
from kinetic.velocity.grid import Array

PADDING = 16
"""A cache line or two between the planes keeps a strided line out of a single cache set."""


class StencilEngine:
    def __init__(self, points: int, idle: int, stencil: int) -> None:
        self._scratch = aligned_empty((2, points * (points * idle + PADDING)))
        self._offsets = np.empty(2 * points + stencil + BLOCK, dtype=np.int64)
        self._taps = (0,) * stencil

    def rotate(
        self,
        f: Array,
        shears: tuple[LineShifts, LineShifts],
        out: Array,
        swaps: tuple[bool, bool],
        add: bool,
    ) -> None:
        outer, inner = shears
        stencils = outer.starts, outer.weights, inner.starts, inner.weights
        assert out.flags.c_contiguous
        buffers = self._scratch, self._offsets
        rotate(f.ravel(), out.ravel(), *stencils, self._taps, (0,) * 4, *buffers, *swaps, add)


@kernel
def rotate(
    f: Array,
    out: Array,
    outer_starts: np.ndarray,
    outer_weights: Array,
    inner_starts: np.ndarray,
    inner_weights: Array,
    taps: tuple[int, ...],
    lanes: tuple[int, ...],
    scratch: Array,
    offsets: np.ndarray,
    swap_in: bool,
    swap_out: bool,
    add: bool,
) -> None:
    """Each shear is target[j, i] = Σ_k weights[j, k] source[j, i + starts[j] + k], with strides."""
    points = len(outer_starts)
    idle = len(f) // points**2
    plane, padded = points * idle, points * idle + PADDING
    whole = idle - idle % len(lanes)
    for shear in range(3):
        starts, weights = (
            (inner_starts, inner_weights) if shear == 1 else (outer_starts, outer_weights)
        )
        source, across, along = scratch[shear - 1], idle, padded
        if shear == 0:
            source = f
            across, along = (idle, plane) if swap_in else (plane, idle)
        target, line, stride = scratch[shear % 2], padded, idle
        if shear == 2:
            target = out
            line, stride = (idle, plane) if swap_out else (plane, idle)
        for n in range(len(offsets)):
            offsets[n] = n % points * along
        adding = add and shear == 2
        for j in range(points):
            first = starts[j] % points
            for i in range(0, points, BLOCK):
                w, s, t = j * len(taps), j * across, j * line + i * stride
                for m in range(0, whole, len(lanes)):
                    places = w, s + m, first + i, t + m, stride, points - i
                    stencil_block(lanes, taps, weights, source, offsets, target, places, adding)
                if len(lanes) > 4 and idle - whole > 3:
                    m = whole
                    places = w, s + m, first + i, t + m, stride, points - i
                    stencil_block(
                        (0, 0, 0, 0), taps, weights, source, offsets, target, places, adding
                    )
                for m in range(idle - idle % 4, idle):
                    places = w, s + m, first + i, t + m, stride, points - i
                    stencil_block((0,), taps, weights, source, offsets, target, places, adding)
