"""Carries distributions into the frame of each contact direction, and their rates of change back."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from kinetic.collision.rotation import PADDING, Engine, Rotation, rotate
from kinetic.collision.simd import BLOCK
from kinetic.numerics import Array
from kinetic.numerics.compiled import aligned_empty, compiled
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import PLANAR, Symmetry

_LANES = (0,) * 8
"""Its length tells the compiled loop how many singles fill a vector register."""
_FLOOR = 1e-20
"""Added to f, it keeps the sums clear of denormal numbers, which are slow."""


class Workspace:
    """The buffers of one thread, for a stack of species.

    The azimuth turns the xy plane, and then the elevation turns the (ρ, z) plane. A mirror in z
    halves the idle axis of the first turn, and inversion halves that of the second.
    """

    def __init__(
        self, grid: Grid, symmetry: Symmetry, species: int, stencil: int, backend: str
    ) -> None:
        points = grid.points
        self._planar = grid.dim == 2
        self._mirror, self._inversion = symmetry.mirror, symmetry.inversion and not self._planar
        self._half = points // 2
        depth = 1 if self._planar else self._half if self._mirror else points
        width = 1 if self._planar else self._half if self._inversion else points
        self._first = _engine(backend, points, depth, stencil)
        self._second = _engine(backend, points, width, stencil)
        self._turned = aligned_empty((points, points, depth))
        self._upright, self._sum, self._lines = aligned_empty((3, species, points, points, width))
        self._product = aligned_empty((points, points, width))
        self._cell = np.full(points * width, grid.spacing**grid.dim)

    def fold(self, f: Array) -> Array:
        """The part of the stack that `enter` reads."""
        f = f[..., None] if self._planar else f[..., : self._half] if self._mirror else f
        return np.ascontiguousarray(f)

    def unfold(self, f: Array) -> Array:
        if self._mirror:
            return np.concatenate([f, f[..., ::-1]], axis=-1)
        return f[..., 0] if self._planar else f

    def enter(self, azimuth: Rotation, folded: Array) -> None:
        for f, upright, lines in zip(folded, self._upright, self._lines, strict=True):
            azimuth.forward(self._first, f, lines if self._planar else self._turned)
            if self._planar:
                continue
            source = self._turned[:, : upright.shape[2]].swapaxes(1, 2)
            upright[:, : source.shape[1]] = source
            if self._mirror:
                upright[:, self._half :] = upright[:, self._half - 1 :: -1]

    def marginals(self, elevation: Rotation) -> Array:
        """Align the stack with a direction, and return each species' mass at its nodes."""
        if not self._planar:
            for upright, lines in zip(self._upright, self._lines, strict=True):
                elevation.forward(self._second, upright, lines)
        masses = self._lines.reshape(*self._lines.shape[:2], -1) @ self._cell
        return masses + masses[:, ::-1] if self._inversion else masses

    def collide(self, elevation: Rotation, matrices: Array, add: bool) -> None:
        """Apply each species' matrix along the aligned lines, and gather the result."""
        for matrix, lines, total in zip(matrices, self._lines, self._sum, strict=True):
            product = total if self._planar else self._product
            points = len(matrix)
            np.matmul(matrix.T, lines.reshape(points, -1), out=product.reshape(points, -1))
            if not self._planar:
                elevation.backward(self._second, product, total, add)

    def leave(self, azimuth: Rotation) -> Array:
        """The gathered result, folded, in the frame of the grid."""
        half, turned = self._half, self._turned
        result = aligned_empty((len(self._sum), *turned.shape))
        for total, out in zip(self._sum, result, strict=True):
            if self._mirror:
                total = 0.5 * (total[:, :half] + total[:, : half - 1 : -1])
            if not self._planar:
                turned[:, : total.shape[2]] = total.swapaxes(1, 2)
            if self._inversion:
                turned[:, half:] = np.flip(turned[:, :half], (0, 1) if self._mirror else None)
            azimuth.backward(self._first, total if self._planar else turned, out, False)
        return result


def _engine(backend: str, points: int, idle: int, stencil: int) -> Engine:
    if backend == "fftw":
        from kinetic.collision.fftw_engine import FftwEngine

        return FftwEngine(points, idle, stencil)
    return Engine(points, idle, stencil)


def has_single_precision(grid: Grid, symmetry: Symmetry) -> bool:
    """Whether distributions with this symmetry can collide in single precision."""
    return grid.dim == 3 and symmetry.on(grid) == PLANAR


class SingleWorkspace:
    """A `Workspace` in single precision, for a sheared gas in 3D: it gives the same sums twice as fast.

    The rotations of one azimuth and of all its elevations run in one compiled call each way, since the
    interpreter would cost as much as they do.
    """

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


@compiled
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
