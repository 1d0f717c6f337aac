"""Carries distributions into the frame of each contact direction, and rates of change back."""

import numpy as np

from kinetic.collision.rotation import Engine, Rotation
from kinetic.compiled import aligned_empty
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.symmetry import Symmetry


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
    from kinetic.collision.stencil_engine import StencilEngine

    return StencilEngine(points, idle, stencil)
