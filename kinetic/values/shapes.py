"""One species' distribution as a function of the velocity, in units of its own thermal speed.

Every shape has the symmetry of uniform shear: it is even in V_z, and under V → −V.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinetic.values.quadrature import graded, sphere
from kinetic.values.table import Table, speeds_on
from kinetic.velocity.grid import Array, Grid

# The finest and coarsest spacing along V_x, V_y and V_z of the integrals that give marginals.
_SPACINGS = ((0.03, 0.5), (0.015, 0.4), (0.06, 0.6))
_RADIAL_SPACING = (1e-4, 0.1)
_PLANES = 16
"""How many values of V_y are integrated at once, to bound the memory."""
TINY = 1e-300


class Shape(ABC):
    @abstractmethod
    def at(self, points: Array) -> Array:
        """f at points[n, component]."""

    @abstractmethod
    def on_product(self, targets: Sequence[Array]) -> Array:
        """f on the product of one array for each component."""

    @property
    def isotropic(self) -> bool:
        return False

    def on_grid(self, grid: Grid) -> Array:
        """f at all nodes. A node at V = 0, where f may be infinite, stands for its cell."""
        half = grid.points // 2
        upper = grid.nodes[half:]
        f = self.on_product([grid.nodes, *[upper] * (grid.dim - 1)])
        if grid.points % 2 and not np.isfinite(f[(half, 0, 0)[: grid.dim]]):
            f[(half, 0, 0)[: grid.dim]] = self.at(np.full((1, grid.dim), grid.spacing / 4))[0]
        f = np.concatenate([f[::-1, ::-1][:, :half], f], axis=1)
        return f if grid.dim == 2 else np.concatenate([f[..., ::-1][..., :half], f], axis=2)

    def mean_over_directions(self, speeds: Array, dim: int) -> Array:
        """The mean of f on spheres of these radii."""
        if self.isotropic:
            return self.at(np.outer(speeds, np.eye(dim)[0]))
        vectors, weights = sphere(dim, *self._directions(dim))
        points = speeds[:, None, None] * vectors
        return self.at(points.reshape(-1, dim)).reshape(len(speeds), -1) @ weights

    def marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        """f on the product of `targets`, integrated up to `reach` over each one that is None."""
        planar = targets[0] is not None and targets[1] is not None
        axes, weights, places = [], [], []
        # The symmetry halves V_z and one of V_x and V_y. It does not help if both are kept.
        halved = {2} if planar else {2, 0 if targets[0] is not None else 1}
        for k, (target, spacing) in enumerate(zip(targets, _SPACINGS, strict=False)):
            if target is None:
                v, dv = graded(reach, *spacing)
                axes.append(v if k in halved else np.concatenate([-v[::-1], v]))
                weights.append(2 * dv if k in halved else np.concatenate([dv[::-1], dv]))
            else:
                v, place = np.unique(np.abs(target) if k in halved else target, return_inverse=True)
                axes.append(v)
                weights.append(np.ones(0))
                places.append(place)
        cuts = np.array_split(axes[1], len(axes[1]) // _PLANES + 1)
        f = np.concatenate([self.on_product([axes[0], y, *axes[2:]]) for y in cuts], axis=1)
        for k in reversed([k for k, target in enumerate(targets) if target is None]):
            f = np.tensordot(f, weights[k], (k, 0))
        return f[np.ix_(*places)]

    def _directions(self, dim: int) -> tuple[int, int]:
        return (40, 1) if dim == 2 else (16, 14)

    def _by_speed(self, targets: Sequence[Array]) -> Array:
        """`on_product` of an isotropic shape, through a profile if that takes fewer speeds."""
        speeds = speeds_on(targets)
        distinct, place = np.unique(speeds, return_inverse=True)
        profile = graded(distinct[-1] + _RADIAL_SPACING[1], *_RADIAL_SPACING)[0]
        if len(distinct) <= len(profile) or distinct[0] < profile[8]:
            return self.mean_over_directions(distinct, len(targets))[place].reshape(speeds.shape)
        logarithm = np.log(np.maximum(self.mean_over_directions(profile, len(targets)), TINY))
        return np.exp(Table((profile,), logarithm).at_speeds(distinct))[place].reshape(speeds.shape)


@dataclass(frozen=True, eq=False)
class Direct(Shape):
    """An f that is smooth enough to be interpolated, by its logarithm."""

    log_f: Table

    @property
    def isotropic(self) -> bool:
        return self.log_f.radial

    def at(self, points: Array) -> Array:
        return np.exp(self.log_f.at(points))

    def on_product(self, targets: Sequence[Array]) -> Array:
        return np.exp(self.log_f.on_product(targets))
