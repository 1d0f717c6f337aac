"""Plane rotations of a periodic array, as three shears.

A shear shifts each line by Lagrange interpolation. That keeps every moment below the stencil's
size, and unlike the exact Fourier phase it does not spread a sharp peak's ringing over the box.
"""

import math
from dataclasses import dataclass

import numpy as np

from kinetic.collision.simd import BLOCK, stencil_block
from kinetic.numerics import Array
from kinetic.numerics.compiled import aligned_empty, compiled
from kinetic.numerics.interpolation import uniform_stencils

PADDING = 16
"""A cache line or two between the planes keeps a strided line out of a single cache set."""


@dataclass(frozen=True, eq=False)
class LineShifts:
    """For each line, the offset of its first source node and the weights of its stencil."""

    starts: np.ndarray
    weights: Array


class Engine:
    """Does the arithmetic of rotations as compiled stencil sums, for one thread and one shape of array."""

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
        """Shear `f` along axes 1, 0 and 1, by shears[0], [1] and [0], and write or add it to `out`.

        `swaps` exchanges the first two axes of `f` and of `out`.
        """
        outer, inner = shears
        stencils = outer.starts, outer.weights, inner.starts, inner.weights
        assert out.flags.c_contiguous
        buffers = self._scratch, self._offsets
        rotate(f.ravel(), out.ravel(), *stencils, self._taps, (0,) * 4, *buffers, *swaps, add)


class Rotation:
    """Brings the direction at `angle` in the plane of the first two axes onto the first axis.

    The third axis is idle. The second axis of the result may be reversed; `backward` undoes that.
    """

    def __init__(self, angle: float, points: int, stencil: int) -> None:
        cos, sin = math.cos(angle), math.sin(angle)
        # Three shears are accurate up to 45°, so start from the nearer axis.
        self.swaps = abs(cos) < abs(sin) - 1e-12
        along, across = (sin, cos) if self.swaps else (cos, sin)
        self.sign = math.copysign(1.0, along)
        """−1 if the first axis of the result points against the direction."""
        turn = math.atan(across / along)
        lines = np.arange(points) - (points - 1) / 2

        def shear(slope: float) -> LineShifts:
            return LineShifts(*uniform_stencils(slope * lines, stencil))

        outer, inner = math.tan(turn / 2), -math.sin(turn)
        self._forward = shear(outer), shear(inner)
        self._backward = shear(-outer), shear(-inner)

    def shears(self, backward: bool) -> tuple[LineShifts, LineShifts]:
        """The outer and the inner shear."""
        return self._backward if backward else self._forward

    def forward(self, engine: Engine, f: Array, out: Array) -> None:
        engine.rotate(f, self._forward, out, (self.swaps, False), False)

    def backward(self, engine: Engine, f: Array, out: Array, add: bool) -> None:
        engine.rotate(f, self._backward, out, (False, self.swaps), add)


@compiled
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
