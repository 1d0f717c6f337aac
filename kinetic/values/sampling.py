"""A distribution of which only the nodes are known: its values between them, and their errors.

Polynomials follow the logarithm of a tail much better than the tail, but they overshoot wildly
where f has a jump or a zero. So the logarithmic estimate is used only as far as it lies within the
uncertainty of the plain one. The error of a value is taken from the shortest waves around it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinetic.numerics import Array
from kinetic.numerics.interpolation import interpolation_matrix, resample
from kinetic.numerics.rules import gauss
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import summed_over

TOLERATED = 0.05
"""The estimated relative error of a value beyond which the user is told."""

_SIZE = 8
"""The nodes in a stencil, and the order of the difference that picks out the shortest waves."""
_BLOCK, _GROUPS = 8192, 256
# Shear draws the tail out into a ridge, which takes many directions.
_AZIMUTHS, _ELEVATIONS = {2: 192, 3: 64}, 24
_SAFETY = {2: 2.0, 3: 1.2}
"""The error of a value over the amplitude of the shortest waves near it, summed over the axes."""
_SPHERE_SAFETY = 3.0
"""The error of a mean over a sphere, over the mean of those waves on it.

The validation group `trusted_speed` tests this and `_SAFETY`.
"""
_LOGARITHMIC_SAFETY = 4
"""In more than one dimension, the waves of the logarithm count this many times."""
_LEAST_SHARE = 1e-30
"""Even without negative values, f is noise below this share of its peak."""
_DRIFT = 0.007
"""A rough f also errs smoothly in its tail: by this, times its share in those waves, times ln²."""
_CANCELLING = 3.0
"""The mean over a sphere beats the values on it by at most this times its radius in cells."""
_FLOOR = 1e-8
"""Errors that leave no waves behind stay below this share of the peak."""

Interpolator = Callable[[Array, int], Array]
"""A function that interpolates values at the nodes, with a stencil of the given size."""
Estimator = Callable[[Interpolator], Array]
_Padding = Literal["constant", "reflect"]


class Estimate(NamedTuple):
    """Values of f, and their estimated absolute errors."""

    values: Array
    errors: Array

    def within(self, share: float = TOLERATED) -> Array:
        """Where the error is at most this share of the value."""
        return self.errors <= share * self.values


class Nodal:
    """One distribution, or one of its marginals, at the nodes of a grid."""

    def __init__(self, grid: Grid, f: Array) -> None:
        self._grid, self._f = grid, f
        # Below the floor f is noise, which has no logarithm.
        self._floor = max(-f.min(), _LEAST_SHARE * f.max(), 1e-300)
        self._logarithm = np.arcsinh(f / self._floor)
        self._waves = _shortest_waves(f)

    def at(self, points: Array) -> Estimate:
        """At points[n, component]. Beyond the outermost nodes f is NaN."""
        found = self._on_rings([v[:, None] for v in points.T[:-1]], points[:, -1], self._estimate)
        inside = np.abs(points).max(axis=1) <= self._grid.nodes[-1]
        return Estimate(*np.where(inside, found[..., 0], np.nan))

    def marginal(self, targets: Sequence[Array | None]) -> Estimate:
        """On the product of `targets`, and integrated over each component that is None."""
        kept = [v for v in targets if v is not None]
        indices = np.flatnonzero([v is not None for v in targets])
        f = summed_over(self._f, [self._grid.weights] * len(targets), indices.tolist())
        axes = [self._even(self._grid.nodes)] * f.ndim
        points = [self._even(v) for v in kept]
        reduced = self if f is self._f else Nodal(self._grid, f)
        found = reduced._estimate(lambda values, size: resample(values, axes, points, size))
        outside = along_any_axis([np.abs(v) > self._grid.nodes[-1] for v in kept])
        return Estimate(*np.where(outside, np.nan, found))

    def mean_over_directions(self, speeds: Array) -> Estimate:
        values, errors = self._on_spheres(speeds, self._estimate)
        # Most ripples cancel on a sphere. What is left of them shows on spheres half a cell apart.
        nodes = self._grid.nodes[self._grid.nodes >= 0]
        ladder = np.interp(np.arange(2 * len(nodes) - 1) / 2, np.arange(len(nodes)), nodes)
        ladder = ladder[: np.searchsorted(ladder, speeds.max()) + 3]
        signed = np.sum(_differences(self._f), axis=0)
        waves = self._on_spheres(ladder, lambda interpolate: interpolate(signed, 2)[None])[0]
        left = _SPHERE_SAFETY * np.interp(speeds, ladder, _widened(_widened(np.abs(waves))))
        cells = speeds / np.interp(speeds, self._grid.nodes, self._grid.weights)
        least = errors / np.maximum(_CANCELLING * cells - 2, 1)
        return Estimate(values, np.clip(left, least, errors))

    def _on_spheres(self, speeds: Array, estimate: Estimator) -> Array:
        dim = self._grid.dim
        angles = 2 * np.pi * (np.arange(_AZIMUTHS[dim]) + 0.5) / _AZIMUTHS[dim]
        if dim == 2:  # The two points at one height are a group.
            angles = angles[: len(angles) // 2]
            heights = np.cos(angles)
            weights = np.full(len(angles), 1 / len(angles))
            ring = [np.array([-1.0, 1.0])]
        else:
            nodes, weights, _ = gauss(_ELEVATIONS)
            heights = 2 * nodes - 1
            ring = [np.cos(angles), np.sin(angles)]
        radii = np.outer(speeds, np.sqrt(1 - heights**2))
        others = [np.outer(radii, v) for v in ring]
        last = np.outer(speeds, heights).ravel()
        found = self._on_rings(others, last, estimate)
        return found.mean(axis=-1).reshape(-1, *radii.shape) @ weights

    @cached_property
    def _errors(self) -> Array:
        logarithmic = _shortest_waves(self._logarithm, "reflect") * np.hypot(self._f, self._floor)
        # A polynomial misses a steep tail that is smooth in its logarithm.
        factor = _LOGARITHMIC_SAFETY if self._f.ndim > 1 else 1
        waves = np.minimum(_widened(self._waves), factor * _widened(logarithmic))
        if self._f.ndim == 1:  # A line has too few nodes to show the size of random noise.
            waves = sliding_window_view(np.pad(waves, 2), 5).max(axis=1)
        negative = _widened(np.maximum(-self._f, 0))
        peak = self._f.max()
        size = np.abs(self._f) + 1e-300
        drift = _DRIFT * waves.sum() / size.sum() * np.log(peak / size) ** 2 * size
        return _SAFETY[self._grid.dim] * np.maximum(waves, negative) + drift + _FLOOR * peak

    def _estimate(self, interpolate: Interpolator) -> Array:
        plain = interpolate(self._f, _SIZE)
        margin = np.abs(interpolate(self._waves, 2))
        logarithmic = self._floor * np.sinh(interpolate(self._logarithm, _SIZE))
        errors = np.exp(interpolate(np.log(self._errors + 1e-300), 2))
        return np.stack([np.clip(logarithmic, plain - margin, plain + margin), errors])

    def _on_rings(self, others: Sequence[Array], last: Array, estimate: Estimator) -> Array:
        """What `estimate` gives at groups of points, indexed [quantity, group, member].

        The members of a group share their `last` velocity component, which spares most of the work.
        """
        groups, members = others[0].shape
        nodes = self._even(self._grid.nodes)
        points = [self._even(v) for v in (*others, last)]
        found = []
        step = min(_BLOCK // members, _GROUPS)
        for start in range(0, groups, step):
            part = [v[start : start + step] for v in points]
            matrices = {
                size: [
                    interpolation_matrix(nodes, v.ravel(), size).reshape(*v.shape, -1) for v in part
                ]
                for size in (2, _SIZE)
            }
            found.append(estimate(partial(_contract, matrices)))
        return np.concatenate(found, axis=1)

    def _even(self, v: Array) -> Array:
        """The coordinate in which the nodes are evenly spaced."""
        grid = self._grid
        return np.arcsinh(v / grid.extent * np.sinh(grid.stretch)) if grid.stretch else v


def along_any_axis(conditions: Sequence[np.ndarray]) -> np.ndarray:
    """Where on a product of axes the condition of at least one axis holds."""
    return np.logical_or.reduce(np.meshgrid(*conditions, indexing="ij"))


def _contract(matrices: dict[int, list[Array]], f: Array, size: int) -> Array:
    *others, last = matrices[size]
    cuts = np.tensordot(last, f, (1, -1))
    lines = others[0] @ cuts if f.ndim == 3 else cuts[:, None]
    return np.sum(lines * others[-1], axis=-1)


def _shortest_waves(f: Array, edge: _Padding = "constant") -> Array:
    return np.sum(np.abs(_differences(f, edge)), axis=0)


def _differences(f: Array, edge: _Padding = "constant") -> list[Array]:
    """The difference of order 8 along each axis, scaled to pass the shortest wave whole."""
    margins = _SIZE // 2 * np.eye(f.ndim, dtype=int)[..., None].repeat(2, axis=2)
    return [np.diff(np.pad(f, m, edge), _SIZE, k) / 2**_SIZE for k, m in enumerate(margins)]


def _widened(values: Array) -> Array:
    """The mean over each node and its neighbours, since a wave passes through zero."""
    for axis in range(values.ndim):
        margins = [(1, 1) if k == axis else (0, 0) for k in range(values.ndim)]
        padded = np.pad(values, margins, "edge")
        values = sliding_window_view(padded, 3, axis) @ np.array([0.25, 0.5, 0.25])
    return values
