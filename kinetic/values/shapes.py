"""One species' distribution as a function of the velocity, in units of its own thermal speed.

Every shape has the symmetry of uniform shear: it is even in V_z, and under V → −V.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinetic.values.quadrature import gauss, graded, panels, sphere
from kinetic.values.table import Table, speeds_on
from kinetic.velocity.axis import Axis
from kinetic.velocity.grid import Array

# The finest and coarsest spacing along V_x, V_y and V_z of the integrals that give marginals.
_SPACINGS = ((0.03, 0.5), (0.015, 0.4), (0.06, 0.6))
_PROFILE = 400
_DIRECTIONS = {2: (40, 1), 3: (16, 14)}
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

    def on_sector(self, nodes: Array, dim: int) -> Array:
        """f at these symmetric `nodes`, where V_y ≥ 0 and V_z ≥ 0. A pole gets a value nearby."""
        half = len(nodes) // 2
        upper, origin = nodes[half:], (half, 0, 0)[:dim]
        f = self.on_product([nodes, *[upper] * (dim - 1)])
        if np.isinf(f[origin]):
            f[origin] = self.at(np.full((1, dim), upper[1] / 4))[0]
        return f

    def reach(self, floor: float, dim: int, limit: float = 1e6) -> float:
        """The largest speed up to `limit` at which f is as large as `floor`, to about 1%."""
        angles = np.zeros(1) if self.isotropic else -np.pi / 4 * np.linspace(0, 1, 9) ** 1.5
        rays = np.stack([np.cos(angles), np.sin(angles), 0 * angles][:dim], axis=1)
        low, high = 1.0, limit
        while high > 1.01 * low:
            speeds = np.geomspace(low, high, 8)
            f = self.at((speeds[:, None, None] * rays).reshape(-1, dim))
            above = f.reshape(len(speeds), -1).max(axis=1) >= floor
            if above.all():
                return high
            low, high = speeds[max(int(np.argmin(above)) - 1, 0)], speeds[np.argmin(above)]
        return float(low)

    def mean_over_directions(self, speeds: Array, dim: int) -> Array:
        """The mean of f on spheres of these radii."""
        if self.isotropic:
            return self.at(np.outer(speeds, np.eye(dim)[0]))
        means, fineness = (
            np.empty(len(speeds)),
            np.ceil(np.maximum(2 * speeds / self._narrow, 2)) / 2,
        )
        for more in np.unique(fineness):
            vectors, weights = sphere(dim, *(round(more * n) for n in _DIRECTIONS[dim]))
            points = speeds[fineness == more, None, None] * vectors
            f = self.at(points.reshape(-1, dim))
            means[fineness == more] = f.reshape(len(points), -1) @ weights
        return means

    def marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        """f on the product of `targets`, integrated up to `reach` over each one that is None."""
        if self.isotropic:
            return self._isotropic_marginal(targets, reach)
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
        f = self.on_product(axes)
        for k in reversed([k for k, target in enumerate(targets) if target is None]):
            f = np.tensordot(f, weights[k], (k, 0))
        return f[np.ix_(*places)]

    @property
    def _narrow(self) -> float:
        """Beyond this speed the ridge of f would fall between the directions, so there are more."""
        return 12.0

    def _isotropic_marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        kept = [v for v in targets if v is not None]
        if not (others := len(targets) - len(kept)):
            return self.on_product(kept)
        nodes, weights, _ = gauss(6)
        starts, widths = np.array(list(panels(0.02, 0.25, np.inf, reach))).T[..., None]
        radii = (starts + widths * nodes).ravel()
        weights = (widths * weights).ravel() * (2 if others == 1 else 2 * np.pi * radii)
        return self._by_speed(speeds_on([*kept, radii]), len(targets)) @ weights

    def _by_speed(self, speeds: Array, dim: int) -> Array:
        """An isotropic shape at these speeds, through a profile if that takes fewer."""
        distinct, place = np.unique(speeds, return_inverse=True)
        if len(distinct) <= _PROFILE:
            return self.mean_over_directions(distinct, dim)[place].reshape(speeds.shape)
        first = int(distinct[0] == 0)
        profile = np.geomspace(distinct[first], distinct[-1], _PROFILE)
        logarithm = np.log(np.maximum(self.mean_over_directions(profile, dim), TINY))
        rest = Axis(np.log(profile)).interpolate(logarithm[None], np.log(distinct[None, first:]))
        f = np.append(self.mean_over_directions(distinct[:first], dim), np.exp(rest))
        return f[place].reshape(speeds.shape)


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


def unfolded(sector: Array) -> Array:
    """Values on a whole cube, from those with V_y ≥ 0 and V_z ≥ 0."""
    half = len(sector) // 2
    f = np.concatenate([sector[::-1, ::-1][:, :half], sector], axis=1)
    return f if f.ndim == 2 else np.concatenate([f[..., ::-1][..., :half], f], axis=2)
