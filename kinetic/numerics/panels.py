"""Piecewise polynomials on Gauss nodes, for the two axes along which f is rough: y and v_y."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from kinetic.numerics import Array


@dataclass(frozen=True, eq=False)
class Panels:
    """The intervals between increasing `edges`, with `order` Gauss nodes in each.

    If they have a `root`, at or beyond the last edge, the polynomials are in the square root of the
    distance from it.
    """

    edges: Array
    order: int
    root: float | None = None
    _quadratures: dict[tuple[int, ...], tuple[Array, Array]] = field(
        default_factory=dict, init=False
    )

    def __len__(self) -> int:
        return self.order * (len(self.edges) - 1)

    @cached_property
    def nodes(self) -> Array:
        ends = self._along(self.edges)[:, None]
        x = ((ends[1:] + ends[:-1]) / 2 + self._radii * _rule(self.order).nodes).ravel()
        return self._place(x)

    @cached_property
    def weights(self) -> Array:
        weights = (self._radii * _rule(self.order).weights).ravel()
        return weights if self.root is None else -2 * self._along(self.nodes) * weights

    def split(self, cuts: Mapping[int, Iterable[float]], order: int | None = None) -> "Panels":
        """The panels with those that are listed cut at these shares of their length."""
        ends = self._along(self.edges)
        added = np.array([ends[k] + x * (ends[k + 1] - ends[k]) for k in cuts for x in cuts[k]])
        edges = np.sort(np.append(self.edges, self._place(added)))
        return Panels(edges, order or self.order, self.root)

    def below(self, top: float) -> "Panels":
        """The panels up to the edge `top`."""
        if top >= self.edges[-1]:
            return self
        return Panels(self.edges[self.edges <= top], self.order, self.root)

    def extended(self, edge: float) -> "Panels":
        """The panels with one more, up to this edge."""
        return Panels(np.append(self.edges, edge), self.order)

    def upper_half(self) -> "Panels":
        """The panels above 0, of an axis that is symmetric about 0."""
        return Panels(self.edges[len(self.edges) // 2 :], self.order)

    def mirrored(self) -> "Panels":
        """The symmetric axis whose `upper_half` this is."""
        return Panels(np.append(-self.edges[:0:-1], self.edges), self.order)

    def projection(self, coarser: "Panels") -> Array:
        """The matrix that replaces a function by its best fit on `coarser` panels."""
        basis = coarser.interpolation(self.nodes)
        return basis @ (basis.T * self.weights / coarser.weights[:, None])

    def quadrature(self, steps: Array | float) -> tuple[Array, Array]:
        """Nodes at most `steps` apart about each of these, and the matrix from values to their masses."""
        needed = (self.weights / steps).reshape(-1, self.order).max(axis=1)
        parts = tuple(2 ** np.ceil(np.log2(np.maximum(needed, 1))).astype(int))
        if parts not in self._quadratures:
            cuts = {k: np.arange(1, count) / count for k, count in enumerate(parts)}
            fine = self.split(cuts, self.order + 2)
            masses = fine.weights[:, None] * self.interpolation(fine.nodes)
            self._quadratures[parts] = fine.nodes, masses
        return self._quadratures[parts]

    @cached_property
    def ends(self) -> Array:
        """The weights [lower or upper end, node of a panel] that give a panel's values at its ends."""
        return _basis(self.order, np.array([-1.0, 1.0]))

    @cached_property
    def traces(self) -> tuple[Array, Array]:
        """The matrices that give the values just below and just above each edge, or 0 outside."""
        count = len(self.edges) - 1
        start, end = self.ends
        below = np.eye(count + 1, count, -1)
        above = np.eye(count + 1, count)
        return np.kron(below, end), np.kron(above, start)

    def last_terms(self, values: Array) -> Array:
        """The highest Legendre coefficient in each panel, of values[node, line]."""
        return _rule(self.order).series[-1] @ values.reshape(len(self._radii), self.order, -1)

    def interpolation(self, targets: Array) -> Array:
        """The matrix that gives the values at `targets`: 0 outside, and the mean at a jump."""
        matrix = np.zeros((len(targets), len(self.edges) - 1, self.order))
        count = len(self._radii)
        rows = np.flatnonzero((targets >= self.edges[0]) & (targets <= self.edges[-1]))
        for side in ("left", "right"):
            panel = np.clip(self.edges.searchsorted(targets[rows], side) - 1, 0, count - 1)
            x = self._along(targets[rows]) - self._along(self.edges[panel])
            matrix[rows, panel] += _basis(self.order, x / self._radii[panel, 0] - 1) / 2
        return matrix.reshape(len(targets), len(self))

    def derivative(self, values: Array, at_edges: Array) -> Array:
        """The weak derivative along the first axis, of a function with these values at the edges."""
        below, above = self.traces
        nodes, weights, coefficients = _rule(self.order)
        slopes = legendre.legvander(nodes, self.order - 2) @ legendre.legder(coefficients)
        inside = np.kron(np.eye(len(self._radii)), slopes.T * weights)
        return ((below - above).T @ at_edges - inside @ values) / self.weights[:, None]

    def integral(self, values: Array) -> Array:
        """The integral from the first edge up to each node."""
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
        return np.diff(self._along(self.edges))[:, None] / 2

    def _along(self, places: Array) -> Array:
        """The coordinate of the polynomials."""
        return places if self.root is None else -np.sqrt(self.root - places)

    def _place(self, coordinates: Array) -> Array:
        """The inverse of `_along`."""
        return coordinates if self.root is None else self.root - coordinates**2


class _Rule(NamedTuple):
    """Gauss's rule on [−1, 1]."""

    nodes: Array
    weights: Array
    series: Array
    """The Legendre series of each node's polynomial, indexed [degree, node]."""


@cache
def _rule(order: int) -> _Rule:
    nodes, weights = legendre.leggauss(order)
    return _Rule(nodes, weights, np.linalg.inv(legendre.legvander(nodes, order - 1)))


def _basis(order: int, x: Array) -> Array:
    return legendre.legvander(x, order - 1) @ _rule(order).series
