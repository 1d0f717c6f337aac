"""The velocity axes along the walls, on which f is smooth: v_x and v_z."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.velocity.interpolation import interpolation_matrix

_REACH = 4
"""Half the size of the stencil of a derivative."""
_MARGIN = 6
"""Half that of an interpolation."""
_PARTS = 16
"""Finer nodes in a cell."""
_SMOOTHING = 1.5
"""In cells. A map that is this smooth keeps the trapezoidal rule exact to rounding."""


@dataclass(frozen=True, eq=False)
class Axis:
    """Smoothly graded nodes with trapezoidal weights. If f is `even`, only those above 0 are kept."""

    fine: Array
    """The nodes of both signs, with a margin and finer nodes between them."""
    widths: Array
    """The width of a cell at each."""
    even: bool

    @classmethod
    def graded(cls, samples: Array, spacing: Array, even: bool) -> "Axis":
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
        """For a motion up the axis and down it: adjoints of stencils that are exact on polynomials."""
        (nodes, weights), padded = self.whole, self.fine[::_PARTS]
        rows, powers = np.arange(len(nodes))[:, None], np.arange(2 * _REACH)
        matrices = np.zeros((2, len(nodes), len(padded)))
        for matrix, first in zip(matrices, (1 - _REACH, -_REACH), strict=True):
            columns = rows + _MARGIN + first + powers
            offsets = (padded[columns] - nodes[:, None]) / weights[:, None]
            matrix[rows, columns] = np.linalg.solve(
                offsets[:, None] ** powers[:, None], powers == 1
            )
        return -matrices[..., _MARGIN:-_MARGIN].swapaxes(1, 2) / weights[:, None]

    def _folded(self, matrix: Array) -> Array:
        half = len(self)
        return matrix[..., half:] + matrix[..., half - 1 :: -1] if self.even else matrix


def decaying_interpolation(nodes: Array, targets: Array) -> Array:
    """The matrix of local Lagrange interpolation, for a function that is 0 beyond its nodes."""
    steps = np.arange(1.0, 2 * _MARGIN + 1)
    before, after = nodes[0] - nodes[1], nodes[-1] - nodes[-2]
    padded = np.r_[nodes[0] + before * steps[::-1], nodes, nodes[-1] + after * steps]
    return interpolation_matrix(padded, targets, 2 * _MARGIN)[:, len(steps) : -len(steps)]
