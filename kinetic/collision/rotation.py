"""Plane rotations of a periodic array, as three shears.

A shear shifts each line by Lagrange interpolation. That keeps every moment below the stencil's
size, and unlike the exact Fourier phase it does not spread a sharp peak's ringing over the box.
"""

from typing import Any

import numpy as np

from kinetic.collision.simd import BLOCK, LANES, stencil_block
from kinetic.numerics import Array
from kinetic.numerics.compiled import aligned_zeros, compiled
from kinetic.numerics.interpolation import uniform_stencils

_FOUR = (0,) * 4
_PADDING = 16
"""A cache line or two between the planes keeps a strided line out of a single cache set."""


class Turns:
    """Rotations that each bring the direction at an angle in a plane onto its first axis.

    The second axis of a result may be reversed; going back undoes that.
    """

    def __init__(self, angles: tuple[float, ...], points: int, stencil: int) -> None:
        cos, sin = np.cos(angles), np.sin(angles)
        # Three shears are accurate up to 45°, so start from the nearer axis.
        self.swaps = abs(cos) < abs(sin) - 1e-12
        along, across = np.where(self.swaps, (sin, cos), (cos, sin))
        self.signs = np.sign(along)
        """−1 where the first axis of the result points against the direction."""
        turns = np.arctan(across / along)
        slopes = np.transpose([np.tan(turns / 2), -np.sin(turns)])
        shifts = np.multiply.outer([slopes, -slopes], np.arange(points) - (points - 1) / 2)
        starts, weights = uniform_stencils(shifts.ravel(), stencil)
        self.starts = starts.reshape(shifts.shape)
        """[way, turn, outer or inner shear, line]: the offset of the line's first source node."""
        weights = weights.reshape(*shifts.shape, stencil)
        self.weights = {np.dtype(kind): weights.astype(kind) for kind in (np.float32, float)}


class Engine:
    """Does the arithmetic of rotations as compiled stencil sums, for one thread and one shape of array."""

    def __init__(self, points: int, idle: int, stencil: int, kind: np.dtype) -> None:
        self._buffers: tuple[Any, ...] = (
            (0,) * stencil,
            (0,) * (LANES * 8 // kind.itemsize),
            aligned_zeros((2, points * (points * idle + _PADDING)), kind),
            np.empty(2 * points + stencil + BLOCK, np.int64),
        )

    def __call__(self, turns: Turns, f: Array, turned: Array, back: bool = False) -> None:
        """Write f[species, axis, axis, idle] after each turn to turned[species, turn].

        Going `back` writes to f the sum of all that is turned back. Both arrays are contiguous, and
        their idle axis is a multiple of 4.
        """
        tables = turns.starts[int(back)], turns.weights[f.dtype][int(back)], turns.swaps
        f, turned = f.reshape(len(f), -1), turned.reshape(len(f), len(turns.swaps), -1)
        _turn(f, turned, back, *tables, *self._buffers)


@compiled
def _turn(
    f: Array,
    turned: Array,
    back: bool,
    starts: np.ndarray,
    weights: Array,
    swaps: np.ndarray,
    taps: tuple[int, ...],
    lanes: tuple[int, ...],
    scratch: Array,
    offsets: np.ndarray,
) -> None:
    """Each shear is target[j, i] = Σ_k weights[j, k] source[j, i + starts[j] + k], with strides."""
    points = starts.shape[2]
    idle = f.shape[1] // points**2
    plane, padded = points * idle, points * idle + _PADDING
    whole = idle - idle % len(lanes)
    for species, turn, shear in np.ndindex(len(f), len(starts), 3):
        source, across, along = scratch[shear - 1], idle, padded
        if shear == 0:
            source = turned[species, turn] if back else f[species]
            across, along = (idle, plane) if swaps[turn] and not back else (plane, idle)
        target, line, stride = scratch[shear % 2], padded, idle
        if shear == 2:
            target = f[species] if back else turned[species, turn]
            line, stride = (idle, plane) if swaps[turn] and back else (plane, idle)
        for n in range(len(offsets)):
            offsets[n] = n % points * along
        factors, adding = weights[turn, shear % 2], back and turn > 0 and shear == 2
        for j in range(points):
            first = starts[turn, shear % 2, j] % points
            for i in range(0, points, BLOCK):
                w, s, t = j * len(taps), j * across, j * line + i * stride
                for m in range(0, whole, len(lanes)):
                    places = w, s + m, first + i, t + m, stride, points - i
                    stencil_block(lanes, taps, factors, source, offsets, target, places, adding)
                if whole < idle:
                    places = w, s + whole, first + i, t + whole, stride, points - i
                    stencil_block(_FOUR, taps, factors, source, offsets, target, places, adding)
