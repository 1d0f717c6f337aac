"""The nodes in y and in velocity that carry f across the gap.

f is stored as [y, v_y, line], where a line is one pair (v_x, v_z). Its `reduced` form has three lines,
the integrals of f times 1, v_x and v_x² + v_z², and streams just as f does.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import adjoint_derivative, decaying_interpolation, transformed
from kinetic.numerics.panels import Panels

_REACH = 4
"""Half the size of the stencil of a derivative."""
_MARGIN = 6
"""Half that of an interpolation."""
_PARTS = 16
"""Finer nodes in a cell."""
_SMOOTHING = 1.5
"""In cells. A map that is this smooth keeps the trapezoidal rule exact to rounding."""


@dataclass(frozen=True, eq=False)
class LateralAxis:
    """An axis of velocity along the walls, on which f is smooth: graded nodes with trapezoidal weights.

    If f is `even`, only the nodes above 0 are kept.
    """

    fine: Array
    """The nodes of both signs, with a margin and finer nodes between them."""
    widths: Array
    """The width of a cell at each."""
    even: bool

    @classmethod
    def graded(cls, samples: Array, spacing: Array, even: bool) -> "LateralAxis":
        """An even number of nodes over the range of `samples`, spaced about as is asked at each."""
        cells = np.append(0, np.cumsum(np.diff(samples) * 2 / (spacing[1:] + spacing[:-1])))
        cells -= cells[-1] / 2
        last = math.ceil(cells[-1]) + _MARGIN - 0.5
        offsets = np.arange(-8 * _SMOOTHING, 8.01 * _SMOOTHING, 1 / _PARTS)
        bell = np.exp(-((offsets / _SMOOTHING) ** 2) / 2)
        bell /= bell.sum()
        places = np.arange(-last, last + 0.01, 1 / _PARTS)[:, None] + offsets
        beyond = places - np.clip(places, cells[0], cells[-1])
        rough = np.interp(places, cells, samples) + beyond * spacing[np.where(beyond < 0, 0, -1)]
        return cls(rough @ bell, rough @ (bell * offsets) / _SMOOTHING**2, even)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def whole(self) -> tuple[Array, Array]:
        """The nodes and weights of both signs."""
        return self.fine[::_PARTS][_MARGIN:-_MARGIN], self.widths[::_PARTS][_MARGIN:-_MARGIN]

    @cached_property
    def nodes(self) -> Array:
        nodes = self.whole[0]
        return nodes[len(nodes) // 2 :] if self.even else nodes

    @cached_property
    def weights(self) -> Array:
        return self._folded(self.whole[1])

    def quadrature(self, step: float) -> tuple[Array, Array]:
        """Nodes about `step` apart, and the matrix that takes values to masses with their moments."""
        parts = min(2 ** math.ceil(math.log2(max(self.whole[1].max() / step, 2))), _PARTS)
        every = _PARTS // parts
        return self.fine[::every], self._spread[::every] / parts

    @cached_property
    def _spread(self) -> Array:
        weights, places = self.whole[1], np.arange(len(self.fine)) / _PARTS - _MARGIN
        return self._folded(decaying_interpolation(np.arange(len(weights)), places) * weights)

    def interpolation(self, targets: Array) -> Array:
        return self._folded(decaying_interpolation(self.whole[0], targets))

    @cached_property
    def slope(self) -> Array:
        """The central derivative."""
        return self._folded(self._derivatives.mean(axis=0))[-len(self) :]

    def contraction(self, centres: Array, speeds: Array) -> Array:
        """∂[(v − centre) f]/∂v for each centre, upwind with |v − centre| rounded off over `speeds`."""
        forward, backward = self._derivatives
        offsets = (self.whole[0] - centres[:, None])[:, None]
        rounded = np.hypot(offsets, speeds[:, None, None])
        matrices = (forward * (offsets - rounded) + backward * (offsets + rounded)) / 2
        return self._folded(matrices)[:, -len(self) :]

    @cached_property
    def _derivatives(self) -> Array:
        """The upwind derivatives for a motion up the axis and for one down it."""
        padded, weights = self.fine[::_PARTS], self.whole[1]
        reaches = (1 - _REACH, _REACH), (-_REACH, _REACH - 1)
        return -np.array([adjoint_derivative(padded, weights, *reach, 1) for reach in reaches])

    def _folded(self, matrix: Array) -> Array:
        half = len(self)
        return matrix[..., half:] + matrix[..., half - 1 :: -1] if self.even else matrix


@dataclass(frozen=True, eq=False)
class Mesh:
    """The nodes in y and in velocity.

    `lateral` is v_x, and in 3D v_z. If the mesh is `symmetric`, f(−y, −v) = f(y, v).
    """

    y: Panels
    vy: Panels
    lateral: tuple[LateralAxis, ...]
    symmetric: bool

    @property
    def dim(self) -> int:
        return 1 + len(self.lateral)

    @property
    def axes(self) -> tuple[Panels | LateralAxis, ...]:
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
