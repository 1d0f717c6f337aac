"""Corrections that hold the low moments of distributions on a grid at their exact values."""

from collections.abc import Sequence

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import interpolation_matrix, resample, transformed
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Grid
from kinetic.velocity.matching import DEGREE
from kinetic.velocity.moments import gaussian, grid_monomials
from kinetic.velocity.symmetry import Sector

_SAME = 1e-5
"""Two distributions within this share of their peak are one, as after a file in single precision."""


class MomentCorrection:
    """Changes the integrals of some polynomials over stored rows, by adding them times a Maxwellian."""

    def __init__(self, grid: Grid, storage: Sector, polynomials: Sequence[Array]) -> None:
        stack = np.stack([np.broadcast_to(one, grid.shape) for one in polynomials])
        self._tests = storage.pack(stack) * storage.volumes
        shapes = storage.pack(stack * gaussian(grid))
        # A moment that the symmetry forbids has no shape: hence the pseudo-inverse.
        self._shapes = np.linalg.pinv(shapes @ self._tests.T, rcond=1e-10) @ shapes

    def project(self, rows: Array, wanted: Array | float = 0.0) -> Array:
        """Give the rows the `wanted` integrals, in place, and return what they had in excess."""
        excess = rows @ self._tests.T - wanted
        rows -= excess @ self._shapes
        return excess


class Conservation(MomentCorrection):
    """The correction of mass, momentum and energy: the integrals of 1, V and V²."""

    def __init__(self, grid: Grid, storage: Sector) -> None:
        super().__init__(grid, storage, (np.ones(()), *grid.mesh, grid.speed_squared))
        self._normal = np.array([1.0, *[0.0] * grid.dim, grid.dim])

    def normalise(self, rows: Array) -> None:
        """Give distributions unit mass, zero mean and unit temperature, in place."""
        self.project(rows, self._normal)


class StressBalance(MomentCorrection):
    """Puts back the stress that leaves through the edge of the box, where its true rate is known."""

    def __init__(self, grid: Grid, storage: Sector) -> None:
        self._pairs = np.triu_indices(grid.dim)
        products = [grid.mesh[i] * grid.mesh[j] for i, j in zip(*self._pairs, strict=True)]
        super().__init__(grid, storage, [*products, np.ones(())])

    def restore(self, rate: Array, second: Array, motion: Motion, collisions: Array) -> None:
        """Give a row, in place, the rates that `motion` and `collisions` give to ∫VVf = `second`."""
        wanted = collisions - 2 * motion.drag * second + 2 * motion.diffusion * np.eye(len(second))
        wanted[0] -= motion.shear * second[1]
        wanted[:, 0] -= motion.shear * second[1]
        self.project(rate, np.append(wanted[self._pairs], 0))


def remap(f: Array, old: Grid, new: Grid) -> Array:
    """A stack of distributions on the grid `new`, with the moments that interpolation alone would lose."""
    if old == new:
        return f.copy()
    moved = resample(f, old.axes, new.axes)
    lost = grid_monomials(old, f, DEGREE) - grid_monomials(new, moved, DEGREE)
    return moved + np.stack([carrying(new, table) for table in lost])


def unmapped(f: Array, old: Grid, new: Grid) -> Array | None:
    """The distribution on `old` that `remap` took to f on `new`, which is at least as wide and as fine.

    It is None if there is none, as after f was changed.
    """
    inverse = np.linalg.pinv(interpolation_matrix(old.nodes, new.nodes))
    found = np.zeros(old.shape)
    missing = f
    for _ in range(2):  # The second round takes out the moments that `remap` restored.
        found += transformed(missing, [inverse] * old.dim)
        missing = f - remap(found[None], old, new)[0]
    return found if np.abs(missing).max() < _SAME * f.max() else None


def carrying(grid: Grid, table: Array) -> Array:
    """A Gaussian times a polynomial of degree 6, whose moments up to that degree are these monomials.

    It would have to be huge to carry the higher ones too, which the corners of a box dominate.
    """
    shapes = grid.powers.T * (np.exp(-(grid.nodes**2) / 2) / grid.weights)[:, None]
    orthogonal = np.linalg.inv(np.linalg.cholesky(grid.powers @ shapes))
    amounts = transformed(table, [orthogonal] * grid.dim)
    amounts *= np.indices(table.shape).sum(axis=0) <= DEGREE
    return transformed(amounts, [shapes @ orthogonal.T] * grid.dim)
