"""The nodes in y and in velocity that carry f across the gap.

f is stored as [y, v_y, line], where a line is one pair (v_x, v_z). Its `reduced` form has three lines,
the integrals of f times 1, v_x and v_x² + v_z², and streams just as f does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array
from kinetic.walls.axis import Axis
from kinetic.walls.panels import Panels


@dataclass(frozen=True, eq=False)
class Mesh:
    """`lateral` is v_x, and in 3D v_z. If `symmetric`, f(−y, −v) = f(y, v)."""

    y: Panels
    vy: Panels
    lateral: tuple[Axis, ...]
    symmetric: bool

    @property
    def dim(self) -> int:
        return 1 + len(self.lateral)

    @property
    def axes(self) -> tuple[Panels | Axis, ...]:
        """The velocity axes, in the order of storage."""
        return (self.vy, *self.lateral)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.y), len(self.vy), int(np.prod([len(axis) for axis in self.lateral]))

    @property
    def distinct(self) -> int:
        """How many nodes in y, from the lower wall, are not the image of another."""
        return len(self.y) // 2 if self.symmetric else len(self.y)

    @cached_property
    def areas(self) -> Array:
        """The quadrature weight of each line."""
        return reduce(np.multiply.outer, [axis.weights for axis in self.lateral]).ravel()

    @cached_property
    def volumes(self) -> Array:
        return self.vy.weights[:, None] * self.areas

    @cached_property
    def powers(self) -> Array:
        """1, v_x and v_x² + v_z² on each line."""
        v = [a.ravel() for a in np.meshgrid(*(a.nodes for a in self.lateral), indexing="ij")]
        return np.array([np.ones_like(v[0]), v[0], sum(a**2 for a in v)])

    def reduced(self, f: Array) -> Array:
        return f @ (self.powers * self.areas).T

    def lateral_squares(self, velocity: Array) -> Array:
        """(v_x − u)² + v_z² on each line, for each u."""
        return self.powers[2] + velocity[:, None] * (velocity[:, None] - 2 * self.powers[1])

    def speed_squared(self, velocity: Array) -> Array:
        return self.vy.nodes[:, None] ** 2 + self.lateral_squares(velocity)[:, None]

    def lateral_modes(self, velocity: Array, variance: Array) -> Array:
        """1, V_x and V_x² + V_z² on each line, about each velocity and in its thermal speed."""
        slips = (self.powers[1] - velocity[:, None]) / np.sqrt(variance)[:, None]
        squares = self.lateral_squares(velocity) / variance[:, None]
        return np.stack([np.ones_like(slips), slips, squares], axis=1)

    def lifts(self, velocity: Array, variance: Array) -> Array:
        """For each Maxwellian, the matrix that spreads reduced values over the lines in its shape."""
        modes = self.lateral_modes(velocity, variance)
        shapes = modes * np.exp(-modes[:, 2:] / 2)
        return np.linalg.solve(self.reduced(shapes), shapes)

    def boxed(self, f: Array) -> Array:
        """With the lines spread over their own axes."""
        return f.reshape(*f.shape[:-1], *map(len, self.lateral))

    def unfold(self, f: Array) -> Array:
        """f at all y, from its `distinct` part."""
        if not self.symmetric:
            return f
        box = self.boxed(f)
        return np.concatenate([box, box[::-1, ::-1, ::-1]]).reshape(self.shape)

    def unfold_even(self, profile: Array) -> Array:
        return np.append(profile, profile[::-1]) if self.symmetric else profile

    def unfold_reduced(self, reduced: Array) -> Array:
        return np.concatenate([reduced, turned(reduced)]) if self.symmetric else reduced

    def resampled(self, f: Array, source: "Mesh") -> Array:
        """On this mesh, an f that lives on another."""
        pairs = zip((source.y, *source.axes), (self.y, *self.axes), strict=True)
        matrices = [old.interpolation(new.nodes) for old, new in pairs]
        return transformed(source.boxed(f), matrices).reshape(self.shape)


def turned(reduced: Array) -> Array:
    """The reduced form of f(−y, −v)."""
    return reduced[::-1, ::-1] * [1, -1, 1]


def transformed(f: Array, matrices: Sequence[Array]) -> Array:
    """Apply one matrix along each axis, those that shrink it first."""
    for axis in sorted(range(f.ndim), key=lambda k: len(matrices[k]) / f.shape[k]):
        f = along(matrices[axis], f, axis)
    return f
