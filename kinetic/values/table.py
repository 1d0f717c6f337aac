"""A smooth function of the velocity, from its values at nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinetic.velocity.advection import along
from kinetic.velocity.axis import Axis
from kinetic.velocity.grid import Array

_RADIAL_SIZE = 8
_BLOCK = 2048
"""Points whose stencils are gathered at once, which then fit the cache."""


@dataclass(frozen=True, eq=False)
class Table:
    """`values` on the product of `axes`. With a single axis they are a function of |V|.

    Beyond its ends the function goes on at the median slope of the faces, which cannot turn a
    falling tail upwards as a polynomial would.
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
        (axis,), values = self._whole
        inside = axis.interpolate(values[None], speeds.reshape(1, -1))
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
    def interpolators(self) -> tuple[Axis, ...]:
        return self._whole[0]

    @cached_property
    def slopes(self) -> Array:
        """The outward slope along each axis."""
        return np.array(
            [
                np.median(self.values.take(-1, k) - self.values.take(-2, k)) / (v[-1] - v[-2])
                for k, v in enumerate(self.axes)
            ]
        )

    @cached_property
    def constant(self) -> bool:
        return bool(np.ptp(self.values) < 1e-12)

    @cached_property
    def _whole(self) -> tuple[tuple[Axis, ...], Array]:
        """The axes and values, with a radial table mirrored at V = 0."""
        if not self.radial:
            return tuple(Axis(nodes) for nodes in self.axes), self.values
        nodes, positive = self.axes[0], self.axes[0] > 0
        both = np.concatenate([-nodes[positive][::-1], nodes[nodes >= 0]])
        values = np.concatenate([self.values[positive][::-1], self.values[nodes >= 0]])
        return (Axis(both, _RADIAL_SIZE),), values

    def _gather(self, points: Array) -> Array:
        axes = self.interpolators
        stencils = [axis.stencils(v) for axis, v in zip(axes, points.T, strict=True)]
        windows = sliding_window_view(self.values, tuple(axis.size for axis in axes))
        values = windows[tuple(first for first, _ in stencils)]
        for _, weights in stencils:
            values = weights.T[:, None].copy() @ values.reshape(len(points), len(weights), -1)
        beyond = [axis.excess(v) for axis, v in zip(axes, points.T, strict=True)]
        return values.ravel() + self.slopes @ beyond


def speeds_on(targets: Sequence[Array]) -> Array:
    """|V| on the product of one array for each component."""
    return np.sqrt(sum(v**2 for v in np.meshgrid(*targets, indexing="ij", sparse=True)))
