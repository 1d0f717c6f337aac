"""The nodes in y and in velocity that carry f across the gap. An f on them is indexed [y, v_y, line]."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import transformed
from kinetic.numerics.panels import Panels
from kinetic.walls.bulk import Profiles, low_moments
from kinetic.walls.lines import Axis, Lines


@dataclass(frozen=True, eq=False)
class Mesh:
    """The elements in y, the panels in v_y, and the lines. Elements and panels are the intervals of
    a discontinuous Galerkin mesh, each with Gauss nodes. A line is one node (v_x, v_z) of the
    velocity along the walls.

    If the mesh is `symmetric`, f(−y, −v) = f(y, v), and only the lower half of f is stored.
    """

    y: Panels
    vy: Panels
    lines: Lines
    symmetric: bool

    @property
    def dim(self) -> int:
        return self.lines.dim

    @property
    def axes(self) -> tuple[Panels | Axis, ...]:
        """The velocity axes in the order of storage: v_y, v_x and v_z."""
        return (self.vy, *self.lines.axes)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.y), len(self.vy), len(self.lines)

    @property
    def distinct(self) -> int:
        """How many nodes in y, from the lower wall, are not the image of another."""
        return len(self.y) // 2 if self.symmetric else len(self.y)

    @cached_property
    def volumes(self) -> Array:
        """The quadrature weights in velocity, indexed [v_y, line]."""
        return self.vy.weights[:, None] * self.lines.areas

    def speed_squared(self, velocity: Array) -> Array:
        """V² about the mean velocity at each y, in the shape of f."""
        return self.vy.nodes[:, None] ** 2 + self.lines.squares(velocity)[:, None]

    def unfold(self, f: Array) -> Array:
        """f at all y, from its `distinct` part."""
        if not self.symmetric:
            return f
        box = self.lines.boxed(f)
        image = box[::-1, ::-1] if self.lines.even else box[::-1, ::-1, ::-1]
        return np.concatenate([box, image]).reshape(self.shape)

    def unfold_even(self, profile: Array) -> Array:
        """A profile that is even in y at all y, from its `distinct` part."""
        return np.append(profile, profile[::-1]) if self.symmetric else profile

    def unfold_reduced(self, reduced: Array) -> Array:
        """A reduced f at all y, from its `distinct` part."""
        return np.concatenate([reduced, turned(reduced)]) if self.symmetric else reduced

    def resampled(self, f: Array, source: "Mesh") -> Array:
        """An f that stands on the velocities of the mesh `source`, on those of this one."""
        pairs = zip(source.axes, self.axes, strict=True)
        matrices = [np.eye(len(f))] + [old.interpolation(new.nodes) for old, new in pairs]
        return transformed(source.lines.boxed(f), matrices).reshape(len(f), *self.shape[1:])


class Distribution(NamedTuple):
    """The f of one species at the `distinct` nodes of its mesh, with what follows from it at once."""

    mesh: Mesh
    f: Array
    reduced: Array
    profiles: Profiles

    @classmethod
    def of(cls, mesh: Mesh, f: Array) -> "Distribution":
        reduced = mesh.lines.reduced(f)
        return cls(mesh, f, reduced, Profiles.of(low_moments(mesh.vy, reduced), mesh.dim))


def profiles_of(species: Sequence[Distribution]) -> list[Profiles]:
    return [one.profiles for one in species]


def turned(reduced: Array) -> Array:
    """The reduced form of f(−y, −v), for one reduced f or for several side by side along the lines."""
    return reduced[::-1, ::-1] * np.tile([1, -1, 1], reduced.shape[-1] // 3)
