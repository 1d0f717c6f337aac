"""The collision integral, as a sum over contact directions of an operator on lines of the grid."""

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np

from kinetic.collision.frames import Workspace
from kinetic.collision.lines import POWERS, TOTALS, Impacts, assemble, complete, line_kernels
from kinetic.collision.rotation import Turns
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import outer
from kinetic.velocity.symmetry import Symmetry

_SINGLE_PRECISION = 4e-7
"""The relative rounding error of collisions that are summed in single precision."""
_SMALL_TABLE = 10_000
"""The rows of a table that still fits into a fast cache."""
_turns = lru_cache(maxsize=256)(Turns)
_WORKSPACES: WeakValueDictionary[object, Workspace] = WeakValueDictionary()


@dataclass(frozen=True)
class Directions:
    """A product rule on the half sphere: uniform azimuths about V_z, times Gaussian elevations."""

    azimuths: Array
    elevations: Array
    weights: Array
    """The weight of each direction, which broadcasts to [azimuth, elevation]."""

    @classmethod
    def product(cls, dim: int, counts: tuple[int, int], symmetry: Symmetry) -> "Directions":
        """The directions that are left of `counts` = (azimuths, elevations) by the symmetry."""
        if symmetry.isotropic:
            return cls(np.zeros(1), np.zeros(1), np.array([solid_angle(dim) / 2]))
        if symmetry.axial:  # Only the angle to the axis counts, so one quarter of a circle serves.
            count = counts[0] // 2 + 1
            sines, weights = np.polynomial.legendre.leggauss(2 * count)
            return cls(np.arcsin(sines[count:]), np.zeros(1), 2 * math.pi * weights[count:, None])
        step = math.pi / counts[0]
        azimuths = step * (np.arange(counts[0]) + 0.5)
        if dim == 2:
            return cls(azimuths, np.zeros(1), np.array([step]))
        sines, weights = np.polynomial.legendre.leggauss(counts[1])
        if symmetry.mirror:
            upper = slice(counts[1] // 2, None)
            # The equator is its own mirror image.
            weights = weights * np.where(sines > 1e-12, 2, 1)
            sines, weights = sines[upper], weights[upper]
        return cls(azimuths, np.arcsin(sines), step * weights)


@dataclass(frozen=True)
class Method:
    """How the collision integral is discretised and run."""

    directions: tuple[int, int]
    stencil: int
    threads: int = 1
    backend: str = "compiled"

    cheap_accuracy: ClassVar[float] = _SINGLE_PRECISION
    """An evaluation takes half the time if it may have this relative error."""

    def attained(self, accuracy: float) -> float:
        """The relative error of an evaluation that may err by `accuracy`. It is 0 if it is exact."""
        return self.cheap_accuracy if accuracy >= self.cheap_accuracy else 0.0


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
        azimuths, elevations = directions.azimuths, directions.elevations
        weights = directions.weights * np.ones((len(azimuths), 1))
        planar = grid.dim == 2 and not symmetry.isotropic
        if planar:
            azimuths, vectors, weights = _in_fours(len(azimuths))
        self._azimuths = [_turns((angle,), grid.points, method.stencil) for angle in azimuths]
        self._elevations = None
        if not planar:
            self._elevations = _turns(tuple(elevations), grid.points, method.stencil)
            flat = np.array([turn.signs for turn in self._azimuths]) * np.cos(elevations)
            x = flat * np.cos(azimuths)[:, None]
            y = flat * np.sin(azimuths)[:, None]
            vectors = np.stack(np.broadcast_arrays(x, y, np.sin(elevations))[: grid.dim], axis=-1)
            vectors *= self._elevations.signs[:, None]
        self.weights = weights
        self.vectors = vectors
        """The directions, indexed [azimuth, elevation or in 2D image, component]."""
        self._shares = weights[..., None] / weights.sum()
        self._slants = vectors[..., 0] * vectors[..., 1]
        dyads = outer(vectors) if not symmetry.isotropic else np.eye(grid.dim) / grid.dim
        if symmetry.mirror:
            dyads[..., 2, :2] = dyads[..., :2, 2] = 0
        self._dyads = dyads.reshape(-1, grid.dim**2)
        self._spaces: dict[tuple[int, np.dtype, int], Workspace] = {}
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
        totals = np.zeros((len(self.vectors), len(pairs), self.vectors.shape[1], len(TOTALS)))
        if self._symmetry.isotropic:
            lines = f.reshape(len(f), 1, self._grid.points, -1)
            masses = lines.sum(-1) * self._grid.spacing**self._grid.dim
            matrices = self._matrices(masses, pairs, 0, totals[0], np.zeros(len(f)), f.dtype)
            change = (matrices.swapaxes(2, 3) @ lines).reshape(f.shape)
        else:
            kind = np.dtype(np.float32 if accuracy >= _SINGLE_PRECISION else float)
            space = self._workspace(len(f), kind)
            folded = space.fold(f)
            change = np.zeros_like(folded)
            task = partial(self._azimuth, folded, pairs, damping, totals)
            # The sum runs in a fixed order, so the bits do not depend on the number of threads.
            mapping = self._pool.map if self._pool else map
            for part in mapping(task, range(len(self._azimuths))):
                change += part
            change = space.unfold(change)
            if damping is not None:
                change -= damping.reshape(-1, *[1] * self._grid.dim) * f
        totals = totals.swapaxes(1, 2)  # Now indexed [azimuth, elevation, pair, sum of `TOTALS`].
        approach = np.einsum("aep,aei->pi", totals[..., 1], self.vectors)
        if self._symmetry.inversion or self._symmetry.isotropic:
            approach[:] = 0
        elif self._symmetry.mirror:
            approach[:, 2] = 0
        work, _, squares, _, loss = totals.sum((0, 1)).T
        if damping is None:
            change = np.zeros_like(f)
        return Outcome(change, approach, work, squares, self.dyads(totals[..., 3]), loss)

    def dyads(self, values: Array) -> Array:
        """Σ values·n n over the whole half sphere, from values[azimuth, elevation, ...]."""
        tensors = values.reshape(len(self._dyads), -1).T @ self._dyads
        return tensors.reshape(*values.shape[2:], self._grid.dim, self._grid.dim)

    def _workspace(self, species: int, kind: np.dtype) -> Workspace:
        """Operators that differ only in their extent share one, for as long as any of them lives."""
        key = (species, kind, threading.get_ident())
        if key not in self._spaces:
            grid, method = self._grid, self._method
            settings = grid.points, self._symmetry, self._elevations, method.stencil, method.backend
            space = _WORKSPACES.get((key, settings)) or Workspace(species, kind, *settings)
            self._spaces[key] = _WORKSPACES[key, settings] = space
        return self._spaces[key]

    def _azimuth(
        self, folded: Array, pairs: Sequence[Pair], damping: Array | None, totals: Array, index: int
    ) -> Array | float:
        space = self._workspace(len(folded), folded.dtype)
        turn = self._azimuths[index]
        masses = space.enter(turn, folded) * self._grid.spacing**self._grid.dim
        if damping is None:
            self._rates(masses, pairs, index, totals[index])
            return 0.0
        matrices = self._matrices(masses, pairs, index, totals[index], damping, folded.dtype)
        return space.leave(turn, matrices)

    def _matrices(
        self,
        masses: Array,
        pairs: Sequence[Pair],
        index: int,
        totals: Array,
        damping: Array,
        kind: np.dtype,
    ) -> Array:
        """[species, direction, i, m]: the rate from node i to node m, with its share of the `damping`."""
        gains, losses = self._rates(masses, pairs, index, totals)
        matrices = np.empty((*masses.shape, self._grid.points), kind)
        complete(gains, damping[:, None, None] * self._shares[index] - losses, matrices)
        return matrices

    def _rates(
        self, masses: Array, pairs: Sequence[Pair], index: int, totals: Array
    ) -> tuple[Array, Array]:
        """The gains and losses along an azimuth's lines. Inversion leaves the first half of each."""
        grid, stencil = self._grid, self._method.stencil
        margin = stencil + POWERS  # The width of a deposit under a law.
        count = grid.points // 2 if self._symmetry.inversion else grid.points
        losses = np.zeros((*masses.shape[:2], count))
        gains = np.zeros((*losses.shape, grid.points + 2 * margin))
        met = masses * self.weights[index, :, None]
        for pair, sums in zip(pairs, totals, strict=True):
            shifts = bytes(16)
            if pair.gap or pair.drift is not None:
                # Small tables are made for all azimuths at once.
                small = pair.ratio == 1 or self._slants.size * grid.points**2 < _SMALL_TABLE
                azimuths = slice(None) if small else index
                gaps = pair.gap * self._slants[azimuths]
                drifts = 0 * gaps if pair.drift is None else self.vectors[azimuths] @ pair.drift
                shifts = drifts.tobytes() + gaps.tobytes()
            i = pair.species
            partner = pair.rate * met[pair.partner]
            first = index * len(sums)
            kernels = line_kernels(
                grid, stencil, pair.transfer, pair.hard, pair.ratio, shifts, pair.impacts, count
            )
            for kernel in kernels:
                assemble(gains[i], losses[i], sums, masses[i], partner, grid.nodes, first, kernel)
        return gains, losses


def _in_fours(count: int) -> tuple[Array, Array, Array]:
    """The azimuths of a plane as angles up to 45°, with the vectors and weights of their four images."""
    places = 2 * np.arange(count) + 1  # In units of π/(2·count).
    bases = np.unique(np.minimum(places % count, -places % count))
    images = np.transpose([bases, -bases, count - bases, count + bases])
    weights = np.zeros(images.size)
    firsts = np.unique(images % (2 * count), return_index=True)[1]
    weights[firsts] = math.pi / count * (images.ravel()[firsts] % 2)
    angles = math.pi / 2 / count * images
    return angles[:, 0], np.stack([np.cos(angles), np.sin(angles)], -1), weights.reshape(-1, 4)
