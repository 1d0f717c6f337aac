"""Piecewise polynomials on Gauss nodes, for the two axes along which f is rough: y and v_y."""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from kinetic.numerics import Array


@dataclass(frozen=True, eq=False)
class Panels:
    """The intervals between increasing `edges`, with `order` Gauss nodes in each."""

    edges: Array
    order: int
    _quadratures: dict[int, tuple[Array, Array]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return self.order * (len(self.edges) - 1)

    @cached_property
    def nodes(self) -> Array:
        middles = (self.edges[1:] + self.edges[:-1])[:, None] / 2
        return (middles + self._radii * _rule(self.order)[0]).ravel()

    @cached_property
    def weights(self) -> Array:
        return (self._radii * _rule(self.order)[1]).ravel()

    def quadrature(self, step: float) -> tuple[Array, Array]:
        """Nodes at most `step` apart, and the matrix that takes values to masses at them."""
        parts = 2 ** math.ceil(math.log2(max(self.weights.max() / step, 2)))
        if parts not in self._quadratures:
            places = np.arange((len(self.edges) - 1) * parts + 1) / parts
            fine = Panels(np.interp(places, np.arange(len(self.edges)), self.edges), self.order + 1)
            self._quadratures[parts] = (
                fine.nodes,
                fine.weights[:, None] * self.interpolation(fine.nodes),
            )
        return self._quadratures[parts]

    @cached_property
    def traces(self) -> tuple[Array, Array]:
        """The matrices that give the values just below and just above each edge, or 0 outside."""
        count, (start, end) = len(self.edges) - 1, _basis(self.order, np.array([-1.0, 1.0]))
        below, above = np.eye(count + 1, count, -1), np.eye(count + 1, count)
        return np.kron(below, end), np.kron(above, start)

    def mean(self, values: Array) -> Array:
        return self.weights @ values / self.weights.sum()

    def interpolation(self, targets: Array) -> Array:
        """The matrix that gives the values at `targets`: 0 outside, and the mean at a jump."""
        matrix, count = np.zeros((len(targets), len(self.edges) - 1, self.order)), len(self._radii)
        rows = np.flatnonzero((targets >= self.edges[0]) & (targets <= self.edges[-1]))
        for side in ("left", "right"):
            panel = np.clip(self.edges.searchsorted(targets[rows], side) - 1, 0, count - 1)
            x = (targets[rows] - self.edges[panel]) / self._radii[panel, 0] - 1
            matrix[rows, panel] += _basis(self.order, x) / 2
        return matrix.reshape(len(targets), len(self))

    def derivative(self, values: Array, at_edges: Array) -> Array:
        """The weak derivative along the first axis, of a function with these values at the edges."""
        below, above = self.traces
        nodes, weights, coefficients = _rule(self.order)
        slopes = legendre.legvander(nodes, self.order - 2) @ legendre.legder(coefficients)
        inside = np.kron(np.eye(len(self._radii)), slopes.T * weights)
        return ((below - above).T @ at_edges - inside @ values) / self.weights[:, None]

    def integral(self, values: Array) -> Array:
        """From the first edge up to each node."""
        return np.linalg.solve(self.upwind[0], values)

    @cached_property
    def upwind(self) -> tuple[Array, Array]:
        """The derivative for a motion up the axis, and for one down it, with nothing flowing in."""
        below, above = self.traces
        return self.derivative(np.eye(len(self)), below), self.derivative(np.eye(len(self)), above)

    @cached_property
    def contraction(self) -> Array:
        """∂(v f)/∂v, upwind for a motion towards 0."""
        below, above = self.traces
        edges = self.edges[:, None]
        return self.derivative(np.diag(self.nodes), edges * np.where(edges < 0, below, above))

    @property
    def _radii(self) -> Array:
        return np.diff(self.edges)[:, None] / 2


@cache
def _rule(order: int) -> tuple[Array, Array, Array]:
    """The nodes and weights on [−1, 1], and the Legendre series of each node's polynomial."""
    nodes, weights = legendre.leggauss(order)
    return nodes, weights, np.linalg.inv(legendre.legvander(nodes, order - 1))


def _basis(order: int, x: Array) -> Array:
    return legendre.legvander(x, order - 1) @ _rule(order)[2]
