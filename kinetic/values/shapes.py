"""Distributions as functions of the velocity, in units of their own thermal speed.

Every shape has the symmetry of uniform shear: it is even in V_z, and under V → −V.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinetic.numerics import Array
from kinetic.numerics.interpolation import Lagrange, along
from kinetic.numerics.rules import composite_gauss, gauss, graded, widening_panels
from kinetic.velocity.grid import speeds_on
from kinetic.velocity.moments import summed_over

_RADIAL_SIZE = 8
_BLOCK = 2048
"""Points whose stencils are gathered at once, which then fit the cache."""
# The finest and coarsest spacing along V_x, V_y and V_z of the integrals that give marginals.
_SPACINGS = ((0.03, 0.5), (0.015, 0.4), (0.06, 0.6))
_PROFILE = 400
"""An isotropic shape is computed at so many speeds at most, and interpolated between them."""
_DIRECTIONS = {2: (40, 1), 3: (16, 14)}
"""The heights and azimuths of a mean over directions, enough for the ridge at moderate speeds."""
TINY = 1e-300
_CROWDING = 0.75
"""The azimuths are denser by 1/(1 − this) along the ridge than on average."""
_RIDGE_SPEED = 12.0
"""Up to this speed, the `_DIRECTIONS` resolve the ridge of most shapes."""
_RAYS, _RAY_CROWDING = 9, 1.5
"""The directions in which the reach of f is sought, and the power that crowds them along the ridge."""
_FIRST_RADIUS, _RADIUS_GROWTH, _RADIUS_NODES = 0.02, 0.25, 6
"""The first panel, the growth of the panels and the nodes on each, for an isotropic marginal."""


class _Interpolation(NamedTuple):
    """The interpolators along each axis of a table, and the values that they act on."""

    axes: tuple[Lagrange, ...]
    values: Array


@dataclass(frozen=True, eq=False)
class Table:
    """A smooth function of the velocity, from its `values` on the product of `axes`.

    With a single axis it is a function of |V|. Beyond its ends it goes on at the median slope of the
    faces, which cannot turn a falling tail upwards as a polynomial would.
    """

    axes: tuple[Array, ...]
    values: Array

    @property
    def radial(self) -> bool:
        return len(self.axes) == 1

    def at(self, points: Array) -> Array:
        """The function at points[..., component]."""
        if self.radial:
            return self.at_speeds(np.sqrt(np.sum(points**2, axis=-1)))
        if self.constant:
            return np.full(points.shape[:-1], self.values.flat[0])
        flat = points.reshape(-1, len(self.axes))
        blocks = [self._gather(flat[k : k + _BLOCK]) for k in range(0, len(flat), _BLOCK)]
        return np.concatenate([*blocks, []]).reshape(points.shape[:-1])

    def at_speeds(self, speeds: Array) -> Array:
        (axis,) = self.interpolators
        inside = axis.interpolate(self._whole.values[None], speeds.reshape(1, -1))
        return inside.reshape(speeds.shape) + self.slopes[0] * axis.excess(speeds)

    def on_product(self, targets: Sequence[Array]) -> Array:
        """The function on the product of one array for each component."""
        if self.radial:
            return self.at_speeds(speeds_on(targets))
        values = self.values
        for k, (axis, v) in enumerate(zip(self.interpolators, targets, strict=True)):
            beyond = np.reshape(self.slopes[k] * axis.excess(v), (-1, *[1] * (values.ndim - k - 1)))
            values = along(axis.matrix(v), values, k) + beyond
        return values

    @property
    def interpolators(self) -> tuple[Lagrange, ...]:
        return self._whole.axes

    @cached_property
    def slopes(self) -> Array:
        """The outward slope along each axis."""
        rises = [self.values.take(-1, k) - self.values.take(-2, k) for k in range(len(self.axes))]
        return np.array([*map(np.median, rises)]) / [v[-1] - v[-2] for v in self.axes]

    @cached_property
    def constant(self) -> bool:
        return bool(np.ptp(self.values) < 1e-12)

    @cached_property
    def _whole(self) -> _Interpolation:
        """The axes and values, with a radial table mirrored at V = 0."""
        if not self.radial:
            return _Interpolation(tuple(Lagrange(nodes) for nodes in self.axes), self.values)
        (nodes,) = self.axes
        positive = nodes > 0
        both = np.concatenate([-nodes[positive][::-1], nodes[nodes >= 0]])
        values = np.concatenate([self.values[positive][::-1], self.values[nodes >= 0]])
        return _Interpolation((Lagrange(both, _RADIAL_SIZE),), values)

    def _gather(self, points: Array) -> Array:
        axes = self.interpolators
        stencils = [axis.stencils(v) for axis, v in zip(axes, points.T, strict=True)]
        windows = sliding_window_view(self.values, tuple(axis.size for axis in axes))
        values = windows[tuple(first for first, _ in stencils)]
        for _, weights in stencils:
            values = weights.T[:, None].copy() @ values.reshape(len(points), len(weights), -1)
        beyond = [axis.excess(v) for axis, v in zip(axes, points.T, strict=True)]
        return values.ravel() + self.slopes @ beyond


class Shape(ABC):
    """One species' distribution, which can be evaluated at any velocity."""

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
        upper = nodes[half:]
        origin = (half, 0, 0)[:dim]
        f = self.on_product([nodes, *[upper] * (dim - 1)])
        if np.isinf(f[origin]):
            f[origin] = self.at(np.full((1, dim), upper[1] / 4))[0]
        return f

    def reach(self, floor: float, dim: int, limit: float = 1e6) -> float:
        """The largest speed up to `limit` at which f is as large as `floor`, to about 1%."""
        toward_ridge = -np.pi / 4 * np.linspace(0, 1, _RAYS) ** _RAY_CROWDING
        angles = np.zeros(1) if self.isotropic else toward_ridge
        rays = np.stack([np.cos(angles), np.sin(angles), 0 * angles][:dim], axis=1)
        low, high = 1.0, limit
        while high > 1.01 * low:
            speeds = np.geomspace(low, high, 8)
            f = self.at((speeds[:, None, None] * rays).reshape(-1, dim))
            above = f.reshape(len(speeds), -1).max(axis=1) >= floor
            if above.all():
                return high
            first_below = int(np.argmin(above))
            low = speeds[max(first_below - 1, 0)]
            high = speeds[first_below]
        return float(low)

    def mean_over_directions(self, speeds: Array, dim: int) -> Array:
        """The mean of f on spheres of these radii."""
        if self.isotropic:
            return self.at(np.outer(speeds, np.eye(dim)[0]))
        means = np.empty(len(speeds))
        fineness = np.ceil(np.maximum(2 * speeds / self._ridge_speed, 2)) / 2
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
        axes, weights, places = [], [], []
        # The symmetry halves V_z and one of V_x and V_y. It does not help if both are kept.
        if targets[0] is None:
            halved = {1, 2}
        elif targets[1] is None:
            halved = {0, 2}
        else:
            halved = {2}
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
        kept = [k for k, v in enumerate(targets) if v is not None]
        f = summed_over(self.on_product(axes), weights, kept)
        return f[np.ix_(*places)]

    @property
    def _ridge_speed(self) -> float:
        """Beyond this speed the ridge of f would fall between the directions, so there are more."""
        return _RIDGE_SPEED

    def _isotropic_marginal(self, targets: Sequence[Array | None], reach: float) -> Array:
        kept = [v for v in targets if v is not None]
        integrated = len(targets) - len(kept)
        if not integrated:
            return self.on_product(kept)
        panels = widening_panels(_FIRST_RADIUS, _RADIUS_GROWTH, np.inf, reach)
        radii, weights = composite_gauss(*panels, _RADIUS_NODES)
        weights *= 2 if integrated == 1 else 2 * np.pi * radii
        return self._by_speed(speeds_on([*kept, radii]), len(targets)) @ weights

    def _by_speed(self, speeds: Array, dim: int) -> Array:
        """An isotropic shape at these speeds, through a profile if that takes fewer."""
        distinct, place = np.unique(speeds, return_inverse=True)
        if len(distinct) <= _PROFILE:
            return self.mean_over_directions(distinct, dim)[place].reshape(speeds.shape)
        first = 1 if distinct[0] == 0 else 0  # The first speed above 0.
        profile = np.geomspace(distinct[first], distinct[-1], _PROFILE)
        logarithm = np.log(np.maximum(self.mean_over_directions(profile, dim), TINY))
        targets = np.log(distinct[None, first:])
        log_f = Lagrange(np.log(profile)).interpolate(logarithm[None], targets)
        f = np.append(self.mean_over_directions(distinct[:first], dim), np.exp(log_f))
        return f[place].reshape(speeds.shape)


@dataclass(frozen=True, eq=False)
class Interpolated(Shape):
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


def sphere(dim: int, heights: int, azimuths: int) -> tuple[Array, Array]:
    """Unit vectors and weights for a mean over directions, of an f with the symmetry of shear.

    They have V_y > 0 and V_z > 0, and crowd at V_y = 0 and V_z = 0, where f has its crease and ridge.
    """
    nodes, weights, _ = gauss(heights)
    angle = np.pi / 2 * nodes
    if dim == 2:
        turns = np.array([0, np.pi])
        weights = np.outer(weights, [0.5, 0.5])
    else:
        even = np.pi * (np.arange(azimuths) + 0.5) / azimuths
        turns = even - _CROWDING / 2 * np.sin(2 * even)
        weights = np.outer(
            np.pi / 2 * weights * np.cos(angle), (1 - _CROWDING * np.cos(2 * even)) / azimuths
        )
    ring = np.cos(angle)[:, None]
    vectors = ring * np.cos(turns), np.sin(angle)[:, None] + 0 * turns, ring * np.sin(turns)
    return np.stack(vectors[:dim], axis=-1).reshape(-1, dim), weights.ravel()
