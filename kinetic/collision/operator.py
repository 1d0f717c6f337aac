"""The collision integral, as a sum over contact directions of an operator on lines of the grid."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from kinetic.collision.frames import SingleWorkspace, Workspace, has_single_precision
from kinetic.collision.lines import TOTALS, Impacts, line_kernels
from kinetic.collision.rotation import Rotation
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import Symmetry

SINGLE_PRECISION = 4e-7
"""The relative rounding error of collisions that are summed in single precision."""
_rotation = lru_cache(maxsize=256)(Rotation)


@dataclass(frozen=True)
class Directions:
    """A product rule on the half sphere: uniform azimuths about V_z, times Gaussian elevations."""

    azimuths: Array
    elevations: Array
    weights: Array
    """The weight of each elevation, at any one azimuth."""

    @classmethod
    def product(cls, dim: int, counts: tuple[int, int], symmetry: Symmetry) -> "Directions":
        """The directions that are left of `counts` = (azimuths, elevations) by the symmetry."""
        if symmetry.isotropic:
            return cls(np.zeros(1), np.zeros(1), np.array([solid_angle(dim) / 2]))
        step = math.pi / counts[0]
        azimuths = step * (np.arange(counts[0]) + 0.5)
        if dim == 2:
            return cls(azimuths, np.zeros(1), np.array([step]))
        sines, weights = np.polynomial.legendre.leggauss(counts[1])
        if symmetry.mirror:
            upper = slice(counts[1] // 2, None)
            sines, weights = sines[upper], (weights * np.where(sines > 1e-12, 2, 1))[upper]
        return cls(azimuths, np.arcsin(sines), step * weights)


@dataclass(frozen=True)
class Method:
    """How the collision integral is discretised and run."""

    directions: tuple[int, int]
    stencil: int
    threads: int = 1
    backend: str = "compiled"


@dataclass(frozen=True)
class Pair:
    """Collisions of `species` with `partner`, in the velocity unit of the former.

    They happen at `rate` times |u|, or at `rate` if not `hard`, per unit solid angle of the half
    sphere, and change the velocity by −`transfer`·u along the direction n. The partner's node V
    stands for `ratio`·V + `drift`, and moves by a further `gap`·n_x·n_y at the point of contact.
    With `impacts`, the change of velocity has the further factor (1 + α(u))/2, as u has in the sums.
    """

    species: int
    partner: int
    rate: float
    transfer: float
    hard: bool = True
    ratio: float = 1.0
    drift: Array | None = None
    gap: float = 0.0
    impacts: Impacts | None = None


@dataclass(frozen=True)
class Outcome:
    """What collisions do: `change` is ∂f/∂t, and the rest are sums over those of each pair in unit time."""

    change: Array
    approach: Array
    """Σ u n."""
    work: Array
    """Σ u (V·n)."""
    approach_squared: Array
    """Σ u²."""
    virial: Array
    """Σ |u| n n."""
    loss: Array
    """Σ (1 − α²)u², of pairs with `impacts`."""


class LineOperator:
    """Evaluates the collisions among a stack of distributions that have the given symmetry.

    For an isotropic stack one direction stands for all, and the caller averages over rotations.
    """

    def __init__(self, grid: Grid, method: Method, symmetry: Symmetry) -> None:
        self._grid, self._method, self._symmetry = grid, method, symmetry
        directions = Directions.product(grid.dim, method.directions, symmetry)
        self.weights = directions.weights
        self._azimuths, self._elevations = (
            [_rotation(angle, grid.points, method.stencil) for angle in angles]
            for angles in (directions.azimuths, directions.elevations)
        )
        azimuth, elevation = directions.azimuths[:, None], directions.elevations
        planar = np.array([[turn.sign] for turn in self._azimuths]) * np.cos(elevation)
        vectors = np.broadcast_arrays(
            planar * np.cos(azimuth), planar * np.sin(azimuth), np.sin(elevation)
        )
        signs = np.array([[turn.sign] for turn in self._elevations])
        self.vectors: Array = np.stack(vectors[: grid.dim], axis=-1) * signs
        """The directions, indexed [azimuth, elevation, component]."""
        self._local = threading.local()
        self._pool = ThreadPoolExecutor(method.threads) if method.threads > 1 else None

    def __call__(
        self, f: Array, pairs: Sequence[Pair], damping: Array | None, accuracy: float = 0.0
    ) -> Outcome:
        """Collide `pairs`. With `damping` None, give the sums alone and a `change` of zero.

        Rotations filter the shortest waves, which would therefore escape the loss term. So a part
        of that term, `damping`·f for each species, is applied without rotating. This changes no
        moment below the stencil's size. A caller that needs only a relative `accuracy` may get its
        answer sooner.
        """
        totals = np.zeros((*self.vectors.shape[:2], len(pairs), TOTALS))
        if self._symmetry.isotropic:
            change = self._isotropic(f, pairs, totals)
        else:
            single = accuracy >= SINGLE_PRECISION and has_single_precision(
                self._grid, self._symmetry
            )
            folded = self._workspace(len(f), single).fold(f)
            change = np.zeros_like(folded)
            task = partial(self._azimuth, folded, pairs, damping, totals)
            # The sum runs in a fixed order, so the bits do not depend on the number of threads.
            for part in (self._pool.map if self._pool else map)(task, range(len(self._azimuths))):
                change += part
            if damping is not None:
                change -= damping.astype(folded.dtype)[:, None, None, None] * folded
            change = self._workspace(len(f), single).unfold(change)
        approach = np.einsum("aep,aei->pi", totals[..., 0], self.vectors)
        if self._symmetry.inversion or self._symmetry.isotropic:
            approach[:] = 0
        elif self._symmetry.mirror:
            approach[:, 2] = 0
        _, work, squares, _, loss = totals.sum((0, 1)).T
        change = np.zeros_like(f) if damping is None else change
        return Outcome(change, approach, work, squares, self.dyads(totals[..., 3]), loss)

    def dyads(self, values: Array) -> Array:
        """Σ values·n n over the whole half sphere, from values[azimuth, elevation, ...]."""
        dim = self._grid.dim
        if self._symmetry.isotropic:
            return np.multiply.outer(values.sum((0, 1)), np.eye(dim) / dim)
        tensor = np.einsum("ae...,aei,aej->...ij", values, self.vectors, self.vectors)
        if self._symmetry.mirror:
            tensor[..., 2, :2] = tensor[..., :2, 2] = 0
        return tensor

    def _workspace(self, species: int, single: bool) -> Workspace | SingleWorkspace:
        spaces = vars(self._local).setdefault("spaces", {})
        if (species, single) not in spaces:
            method = self._method
            spaces[species, single] = (
                SingleWorkspace(self._grid, species, method.stencil, self._elevations)
                if single
                else Workspace(self._grid, self._symmetry, species, method.stencil, method.backend)
            )
        return spaces[species, single]

    def _azimuth(
        self, folded: Array, pairs: Sequence[Pair], damping: Array | None, totals: Array, index: int
    ) -> Array | float:
        space = self._workspace(len(folded), folded.dtype == np.float32)
        space.enter(self._azimuths[index], folded)
        share = 1 / (self.weights.sum() * len(self._azimuths))
        for level, elevation in enumerate(self._elevations):
            weight = self.weights[level]
            masses = space.marginals(elevation)
            vector, sums = self.vectors[index, level], totals[index, level]
            matrices = self._matrices(masses, pairs, vector, weight, sums)
            if damping is not None:
                diagonals = matrices.reshape(len(matrices), -1)[:, :: self._grid.points + 1]
                diagonals += (damping * (weight * share))[:, None]
                space.collide(elevation, matrices, add=level > 0)
        return 0.0 if damping is None else space.leave(self._azimuths[index])

    def _isotropic(self, f: Array, pairs: Sequence[Pair], totals: Array) -> Array:
        lines = f.reshape(len(f), self._grid.points, -1)
        masses = lines.sum(-1) * self._grid.spacing**self._grid.dim
        matrices = self._matrices(masses, pairs, self.vectors[0, 0], self.weights[0], totals[0, 0])
        return (matrices.swapaxes(1, 2) @ lines).reshape(f.shape)

    def _matrices(
        self, masses: Array, pairs: Sequence[Pair], vector: Array, weight: float, totals: Array
    ) -> Array:
        matrices = np.zeros((*masses.shape, self._grid.points))
        for pair, sums in zip(pairs, totals, strict=True):
            drift = 0.0 if pair.drift is None else float(pair.drift @ vector)
            gap = float(pair.gap * vector[0] * vector[1])
            own, partner = masses[pair.species], masses[pair.partner]
            for kernel in line_kernels(
                self._grid,
                self._method.stencil,
                pair.transfer,
                pair.hard,
                pair.ratio,
                drift,
                gap,
                pair.impacts,
            ):
                kernel.add(matrices[pair.species], own, partner, weight * pair.rate, sums)
        return matrices
