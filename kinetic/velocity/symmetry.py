"""Symmetries of a distribution, and its storage without the values that they repeat."""

from dataclasses import dataclass

import numpy as np

from kinetic.numerics import Array
from kinetic.velocity.grid import Grid

_SPLINE_DEGREE = 9
"""The fit in |V| keeps all moments up to this degree, well beyond those that are reported."""


@dataclass(frozen=True)
class Symmetry:
    """The symmetries of f: `inversion` is f(V) = f(−V), `mirror` is even in V_z, `isotropic` is f(|V|)."""

    inversion: bool = False
    mirror: bool = False
    isotropic: bool = False
    axial: bool = False
    """f is symmetric about the axis V_y. Whoever collides it averages the result about that axis."""

    def __and__(self, other: "Symmetry") -> "Symmetry":
        return Symmetry(
            self.inversion and other.inversion,
            self.mirror and other.mirror,
            self.isotropic and other.isotropic,
            self.axial and other.axial,
        )

    def on(self, grid: Grid) -> "Symmetry":
        """The part that can be exploited on this grid."""
        even = grid.points % 2 == 0
        return self & Symmetry(
            inversion=even,
            mirror=even and grid.dim == 3,
            isotropic=not grid.stretch,
            axial=grid.dim == 3,
        )

    def storage(self, grid: Grid) -> "Sector":
        return Shells(grid, self) if self.isotropic else Sector(grid, self)

    @classmethod
    def of(cls, grid: Grid, f: Array) -> "Symmetry":
        """The symmetries that a stack of distributions has, to rounding."""
        rounding = 1e-12 * np.abs(f).max()

        def equals(image: Array) -> bool:
            return bool(np.abs(f - image).max() <= rounding)

        first, shell = _shells(grid)
        inverted = np.flip(f, tuple(range(1, f.ndim)))
        turned = f.reshape(len(f), -1)[:, first[shell]].reshape(f.shape)
        found = cls(
            inversion=equals(inverted), mirror=equals(f[..., ::-1]), isotropic=equals(turned)
        )
        return found.on(grid)


NONE = Symmetry()
PLANAR = Symmetry(inversion=True, mirror=True)
ISOTROPIC = Symmetry(inversion=True, mirror=True, isotropic=True)


class Sector:
    """The part of the grid that reflections map onto the rest, and stacks stored by it.

    Inversion leaves V_y < 0, and the mirror V_z < 0. A row holds the values of one distribution.
    """

    def __init__(self, grid: Grid, symmetry: Symmetry) -> None:
        self._symmetry = symmetry
        self._half = grid.points // 2
        halved = (False, symmetry.inversion, symmetry.mirror)[: grid.dim]
        self.shape = tuple(self._half if half else grid.points for half in halved)
        self._index = tuple(slice(size) for size in self.shape)
        self.speed_squared = grid.speed_squared[self._index].ravel()
        self.volumes = grid.volumes[self._index].ravel() * 2 ** sum(halved)

    def pack(self, f: Array) -> Array:
        """The rows of the symmetric part of a stack."""
        half = self._half
        weight = 1.0
        if self._symmetry.inversion:
            f = f[:, :, :half] + self._inverted(f[:, :, half:])
            weight /= 2
        if self._symmetry.mirror:
            f = f[..., :half] + f[..., : half - 1 : -1]
            weight /= 2
        return self.gather(f) * weight

    def unpack(self, rows: Array) -> Array:
        f = self.spread(rows)
        if self._symmetry.mirror:
            f = np.concatenate([f, f[..., ::-1]], axis=-1)
        if self._symmetry.inversion:
            f = np.concatenate([f, self._inverted(f)], axis=2)
        return f

    def spread(self, rows: Array) -> Array:
        """The values on the sector."""
        return rows.reshape(len(rows), *self.shape)

    def gather(self, values: Array) -> Array:
        """The rows of values on the sector."""
        return values.reshape(len(values), -1)

    def crop(self, f: Array) -> Array:
        """The sector of a stack that is symmetric already."""
        return f[(slice(None), *self._index)]

    def _inverted(self, f: Array) -> Array:
        return f[:, ::-1, ::-1] if self._symmetry.mirror else np.flip(f, tuple(range(1, f.ndim)))


class Shells(Sector):
    """Rows of one value for each distinct speed inside the ball that fits the grid.

    `gather` is the least-squares fit by even splines in |V| with one knot a cell. That is the
    average over all rotations, and it keeps every isotropic moment up to the splines' degree.
    """

    def __init__(self, grid: Grid, symmetry: Symmetry) -> None:
        super().__init__(grid, symmetry)
        first, shell = _shells(grid)
        squares = grid.speed_squared.ravel()[first]
        self._size = int(np.searchsorted(squares, grid.extent**2))
        self._shell = np.minimum(shell.reshape(grid.shape)[self._index].ravel(), self._size)
        counts = np.bincount(self._shell)[: self._size]
        self.speed_squared = squares[: self._size]
        self.volumes = counts * self.volumes[0]

        # The outermost interval is widened, so that it holds enough shells for its splines.
        inner = grid.spacing * np.arange(max(grid.points // 2 - 3, 1))
        side = np.concatenate([inner, [grid.extent] * (_SPLINE_DEGREE + 1)])
        knots = np.concatenate([-side[:0:-1], side])
        basis = _splines(np.sqrt(self.speed_squared), knots)
        basis = (basis + basis[:, ::-1])[:, basis.shape[1] // 2 :]
        root = np.sqrt(counts)[:, None]
        self.basis = np.linalg.qr(root * basis)[0] / root
        """[shell, spline]: the rows that a fit can have."""
        self.duals = counts[:, None] * self.basis
        """The matrix that takes rows to their coefficients in the `basis`."""

    def spread(self, rows: Array) -> Array:
        padded = np.concatenate([rows, np.zeros((len(rows), 1))], axis=1)
        return super().spread(padded.take(self._shell, axis=1))

    def gather(self, values: Array) -> Array:
        sums = [np.bincount(self._shell, one.ravel())[: self._size] for one in values]
        return np.array(sums) @ self.basis @ self.basis.T

    def applied(self, matrices: Array, rows: Array) -> Array:
        """The rows after each one's matrix has acted on its coefficients."""
        return np.einsum("sij,sj->si", matrices, rows @ self.duals) @ self.basis.T

    def averaged(self, matrices: Array) -> Array:
        """What each matrix does to the coefficients, if it acts along every axis."""
        lines = self._shell.reshape(self.shape[0], -1)
        _, first, counts = np.unique(lines[self._half], return_index=True, return_counts=True)
        values = np.pad(self.basis, ((0, 1), (0, 0)))[lines[:, first]] * np.sqrt(counts)[:, None]
        moved = matrices @ values.reshape(len(values), -1)
        tests = values.reshape(-1, values.shape[2])
        return len(self.shape) * tests.T @ moved.reshape(len(matrices), *tests.shape)


def _splines(x: Array, knots: Array) -> Array:
    """The B-splines [point, spline], by de Boor's recursion. SciPy's take longer to load than a solve."""
    x = x[:, None]
    basis = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
    for degree in range(1, _SPLINE_DEGREE + 1):
        spans = knots[degree:] - knots[:-degree]
        rise = (x - knots[:-degree]) / np.where(spans > 0, spans, np.inf)
        basis = (rise * basis)[:, :-1] + ((1 - rise) * basis)[:, 1:]
    return basis


def _shells(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Nodes of equal speed: one node of each shell, and each node's shell."""
    odd = (2 * np.arange(grid.points) + 1 - grid.points) ** 2
    key = np.asarray(sum(np.meshgrid(*[odd] * grid.dim, sparse=True))).ravel()
    counts = np.bincount(key)
    shell = (np.cumsum(counts > 0) - 1)[key]
    first = np.empty(shell.max() + 1, dtype=int)
    first[shell] = np.arange(key.size)
    return first, shell
