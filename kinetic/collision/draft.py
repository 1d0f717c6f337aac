"""The frames of a sheared gas in single precision: the same sums to 1e-7, twice as fast.

A first guess that is found with them is as good as converged. The rotations of one azimuth and of
all its elevations run in one call each way, since the interpreter would cost as much as they do.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from kinetic.collision.rotation import Rotation
from kinetic.collision.simd import BLOCK
from kinetic.collision.stencil_engine import PADDING, rotate
from kinetic.compiled import aligned_empty, kernel
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.symmetry import PLANAR, Symmetry

DRAFT = "draft"
"""The name of this backend. Users do not choose it."""
_LANES = (0,) * 8
_FLOOR = 1e-20
"""Added to f, it keeps the sums clear of denormal numbers, which are slow."""


def can_draft(grid: Grid, symmetry: Symmetry) -> bool:
    return grid.dim == 3 and symmetry.on(grid) == PLANAR


class DraftWorkspace:
    """A `Workspace` for f that are even in V and in V_z."""

    def __init__(
        self, grid: Grid, species: int, stencil: int, elevations: Sequence[Rotation]
    ) -> None:
        points, half = grid.points, grid.points // 2
        self._levels = {turn: level for level, turn in enumerate(elevations)}
        self._lines = _singles((species, len(elevations), points, points * half))
        self._products = _singles(self._lines.shape[1:])
        self._matrices = np.empty((species, len(elevations), points, points), np.float32)
        self._cell = np.full(points * half, grid.spacing**3, np.float32)
        self._masses = np.empty((len(elevations), species, points))
        self._elevations = tuple(elevations)
        self._buffers: tuple[Any, ...] = (
            (0,) * stencil,
            _singles((2, points * points * half)),
            _singles((2, points * (points * half + PADDING))),
            np.empty(2 * points + stencil + BLOCK, np.int64),
        )

    def fold(self, f: Array) -> Array:
        return np.add(f[..., : f.shape[-1] // 2], _FLOOR, dtype=np.float32, order="C")

    def unfold(self, f: Array) -> Array:
        return np.concatenate([f, f[..., ::-1]], axis=-1, dtype=float)

    def enter(self, azimuth: Rotation, folded: Array) -> None:
        tables = _tables((azimuth, *self._elevations), backward=False)
        for f, lines in zip(folded, self._lines, strict=True):
            _carry(f.ravel(), lines.reshape(len(lines), -1), False, *tables, *self._buffers)
        masses = (self._lines @ self._cell).swapaxes(0, 1)
        np.add(masses, masses[..., ::-1], out=self._masses, dtype=float)

    def marginals(self, elevation: Rotation) -> Array:
        return self._masses[self._levels[elevation]]

    def collide(self, elevation: Rotation, matrices: Array, add: bool) -> None:
        self._matrices[:, self._levels[elevation]] = matrices

    def leave(self, azimuth: Rotation) -> Array:
        tables, products = _tables((azimuth, *self._elevations), backward=True), self._products
        species, levels, points, _ = self._lines.shape
        result = np.empty((species, points, points, points // 2), np.float32)
        for matrices, lines, out in zip(self._matrices, self._lines, result, strict=True):
            np.matmul(matrices.swapaxes(1, 2), lines, out=products)
            _carry(out.ravel(), products.reshape(levels, -1), True, *tables, *self._buffers)
        return result


def _singles(shape: tuple[int, ...]) -> Array:
    return aligned_empty((*shape[:-1], shape[-1] // 2)).view(np.float32)


@lru_cache(maxsize=64)
def _tables(turns: tuple[Rotation, ...], backward: bool) -> tuple[Array, Array, Array]:
    """The starts and weights of the outer and inner shear of each turn, and whether it swaps axes."""
    shears = [turn.shears(backward) for turn in turns]
    return (
        np.array([[one.starts for one in pair] for pair in shears]),
        np.array([[one.weights for one in pair] for pair in shears], np.float32),
        np.array([turn.swaps for turn in turns]),
    )


@kernel
def _carry(
    f: Array,
    lines: Array,
    back: bool,
    starts: Array,
    weights: Array,
    swaps: Array,
    taps: tuple[int, ...],
    planes: Array,
    scratch: Array,
    offsets: Array,
) -> None:
    """Turn f by the azimuth, stand its (ρ, z) plane upright, and turn that into each elevation's lines.

    Going `back` is the transpose, which also restores the half that inversion left out.
    """
    points, turned, upright = starts.shape[2], planes[0], planes[1]
    half, last, u = points // 2, len(starts) - 1, np.uint64
    for step in range(last + 1):
        n = last - step if back else step
        for i in range(points if step == (last if back else 1) else 0):
            for j in range(half):
                near, far = (i * points + j) * half, ((points - i) * points - 1 - j) * half
                for z in range(half):
                    low, high = (i * points + z) * half + j, ((i + 1) * points - 1 - z) * half + j
                    if back:
                        mean = np.float32(0.5) * (upright[u(low)] + upright[u(high)])
                        turned[u(near + z)] = turned[u(far + z)] = mean
                    else:
                        upright[u(low)] = upright[u(high)] = turned[u(near + z)]
        inner, outer = (upright, lines[n - 1]) if n else (f, turned)
        source, target = (outer, inner) if back else (inner, outer)
        shears = starts[n, 0], weights[n, 0], starts[n, 1], weights[n, 1]
        modes = swaps[n] and not back, swaps[n] and back, back and 0 < n < last
        rotate(source, target, *(shears + (taps, _LANES, scratch, offsets) + modes))  # noqa: RUF005
