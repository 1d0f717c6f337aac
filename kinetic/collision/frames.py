"""Carries distributions into the frame of each contact direction, and their rates of change back."""

import numpy as np

from kinetic.collision.rotation import Engine, Turns
from kinetic.numerics import Array
from kinetic.numerics.compiled import aligned_zeros, compiled
from kinetic.velocity.symmetry import Symmetry

_FLOOR = 1e-20
"""Added to f in single precision, it keeps the sums clear of denormal numbers, which are slow."""


class Workspace:
    """The buffers of one thread, for a stack of species in one precision.

    The azimuth turns the xy plane, and then each elevation turns the (ρ, z) plane. A mirror in z
    halves the idle axis of the first turn, and inversion halves that of the second. A plane has
    neither: its idle axis holds four mirror images of f, so that one turn serves four directions.
    """

    def __init__(
        self,
        species: int,
        kind: np.dtype,
        points: int,
        symmetry: Symmetry,
        elevations: Turns | None,
        stencil: int,
        backend: str,
    ) -> None:
        engine = Engine
        if backend == "fftw" and kind != np.float32:
            from kinetic.collision.fftw_engine import FftwEngine as engine
        self._elevations = elevations
        self._kind = kind
        if elevations:
            self._depth = points // 2 if symmetry.mirror else points
            self._width = points // 2 if symmetry.inversion else points
        else:
            self._depth = 4
            self._width = points
        depth, width = (n + -n % 4 for n in (self._depth, self._width))  # Zeros fill the vectors.
        self._first = engine(points, depth, stencil, kind)
        self._turned = aligned_zeros((species, points, points, depth), kind)
        self._upright = aligned_zeros((species, points, points if elevations else 4, width), kind)
        if elevations:
            self._second = engine(points, width, stencil, kind)
            shape = species, len(elevations.swaps), points, points * width
            self._lines, self._products = aligned_zeros((2, *shape), kind)
        else:
            self._lines = self._upright.swapaxes(1, 2)
            self._products = np.empty_like(self._upright).swapaxes(1, 2)
        self._ones = np.ones(self._lines.shape[-1], kind)

    def fold(self, f: Array) -> Array:
        """The form of the stack that `enter` reads."""
        folded = np.zeros(self._turned.shape, self._kind)
        if self._elevations:
            folded[..., : self._depth] = f[..., : self._depth]
        else:
            for k, image in enumerate((f, f.swapaxes(1, 2))):
                folded[..., 2 * k], folded[..., 2 * k + 1] = image, image[..., ::-1]
        if self._kind == np.float32:
            folded[..., : self._depth] += _FLOOR
        return folded

    def unfold(self, f: Array) -> Array:
        if not self._elevations:
            pairs = np.add(f[..., ::2], f[:, :, ::-1, 1::2], dtype=float)
            return pairs[..., 0] + pairs[..., 1].swapaxes(1, 2)
        stored = f[..., : self._depth]
        halves = [stored, stored[..., ::-1]] if self._depth < f.shape[1] else [stored]
        return np.concatenate(halves, axis=-1, dtype=float)

    def enter(self, azimuth: Turns, folded: Array) -> Array:
        """Align the stack with an azimuth's directions, and sum it across each: [species, n, node]."""
        self._first(azimuth, folded, self._turned)
        self._upright[..., self._width :] = 0
        _stand(self._turned, self._upright, self._depth, self._width, False)
        if self._elevations:
            self._second(self._elevations, self._upright, self._lines)
        masses = (self._lines @ self._ones).astype(float)
        return masses + masses[..., ::-1] if self._width < masses.shape[2] else masses

    def leave(self, azimuth: Turns, matrices: Array) -> Array:
        """Apply the matrices along the aligned lines, and return their folded sum on the grid."""
        np.matmul(matrices.swapaxes(2, 3), self._lines, out=self._products)
        if self._elevations:
            upright = self._upright
            self._second(self._elevations, upright, self._products, back=True)
        else:
            upright = self._products.swapaxes(1, 2)
        _stand(self._turned, upright, self._depth, self._width, True)
        result = np.empty_like(self._turned)
        self._first(azimuth, result, self._turned, back=True)
        return result


@compiled
def _stand(turned: Array, upright: Array, depth: int, width: int, back: bool) -> None:
    """Exchange the last two axes, and restore the halves that the symmetries left out."""
    species, points, height, _ = upright.shape
    last, mirror, u = points - 1, depth < height, np.uint64
    for s, i in np.ndindex(species, points):
        flat, tall, image = turned[s, i], upright[s, i], turned[s, last - i]
        for z in range(depth):
            other = last - z if mirror else z
            if not back:
                for j in range(width):
                    tall[u(z), u(j)] = tall[u(other), u(j)] = flat[u(j), u(z)]
                continue
            for j in range(width):
                flat[u(j), u(z)] = np.float32(0.5) * (tall[u(z), u(j)] + tall[u(other), u(j)])
            for j in range(points - width):
                image[u(last - j), u(z if mirror else last - z)] = flat[u(j), u(z)]
