"""Plane rotations of a periodic array, as three shears.

A shear shifts each line by Lagrange interpolation. That keeps every moment below the stencil's
size, and unlike the exact Fourier phase it does not spread a sharp peak's ringing over the box.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kinetic.collision.lagrange import lagrange
from kinetic.velocity.grid import Array


@dataclass(frozen=True, eq=False)
class LineShifts:
    """For each line, the offset of its first source node and the weights of its stencil."""

    starts: np.ndarray
    weights: Array


class Engine(Protocol):
    """Does the arithmetic of rotations for one thread and one shape of array."""

    def rotate(
        self,
        f: Array,
        shears: tuple[LineShifts, LineShifts],
        out: Array,
        swaps: tuple[bool, bool],
        add: bool,
    ) -> None:
        """Shear `f` along axes 1, 0 and 1, by shears[0], [1] and [0]; write or add it to `out`.

        `swaps` exchanges the first two axes of `f` and of `out`.
        """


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
            return LineShifts(*lagrange(slope * lines, stencil))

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
