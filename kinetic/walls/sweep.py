"""Inverts streaming with a loss and a drag, by following the particles up the gap and then down it.

The equation is

    v_y ∂f/∂y − ∂[(g + γ v_y) f]/∂v_y + ν f = source,

with a loss ν(y, v_y) and a drag γ(y). A cell is one element in y times one panel in v_y, and its values
obey a small dense system. Upwinding couples a cell only to those that feed it: the element before it, the
panel above it, and for falling particles under a drag also the panel below. So the elements are solved
in turn, and within each the panels form a block tridiagonal system, which Thomas's algorithm solves.
Without gravity and drag, each v_y is a panel of its own.

In this module e counts the elements and p the panels. Within a cell, a and b count the nodes in y, and i
and j those in v_y. A cell's values are numbered a·size + i.
"""

from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.walls.streaming import Streaming

_CHUNK = 128
"""So many lines are swept at a time, which keeps a cell in the fastest cache."""
_UP, _DOWN = True, False
"""The directions in which a sweep crosses the gas."""


class _Couplings(NamedTuple):
    """How the cells feed each other. A value at a face enters the nodes of a cell by an `entry`."""

    y_ends: Array
    """[lower or upper face, a]: the weights that give an element's value at that face."""
    y_entries: Array
    """[e, lower or upper face, a]."""
    v_ends: Array
    """[lower or upper face, i]: the weights that give a panel's value at that face."""
    v_entries: Array
    """[p, lower or upper face, i]."""
    speeds: Array
    """[p, i]: |v_y|."""
    inflows: Array
    """[e, p, lower or upper face, a]: the acceleration that carries particles in through that face."""


class Sweep:
    """The inverse for one loss[y, v_y] and drag[y]. The walls reflect, and emit only what they are told."""

    def __init__(self, streaming: Streaming, loss: Array, drag: Array) -> None:
        self._streaming, y, vy = streaming, streaming.y, streaming.vy
        size = vy.order if streaming.slab.gravity or drag.any() else 1
        self._couplings = _couplings(streaming, drag, size)
        elements = len(y) // y.order
        panels = len(vy) // size
        self._inverses = np.zeros((elements, panels, y.order * size, y.order * size))
        self._responses = np.zeros((elements, panels, y.order * size, y.order))
        _factorise(
            np.stack([_diagonal_blocks(derivative, y.order) for derivative in y.upwind]),
            _diagonal_blocks(streaming.fall, size),
            _diagonal_blocks(vy.contraction, size),
            np.ascontiguousarray(loss, float),
            np.ascontiguousarray(drag, float),
            *self._couplings,
            self._inverses,
            self._responses,
        )
        self.floor_response = (
            self._floor_response() if streaming.kernels[0].reflection.any() else None
        )

    def __call__(self, source: Array, emitted: Array | None = None) -> Array:
        """The f of a source, which is overwritten, and of what the walls emit: [wall, speed, line]."""
        f = np.ascontiguousarray(source)
        returned = self.round_trip(f, emitted)
        if self.floor_response is not None:
            f += self.floor_response @ returned
        return f

    def round_trip(self, f: Array, emitted: Array | None = None) -> Array:
        """Turn a source into f in place, as if the floor reflected nothing. Return what arrives there."""
        if emitted is None:
            emitted = np.zeros((2, f.shape[1] // 2, f.shape[2]))
        tables = *self._couplings, self._inverses, self._responses
        rising = emitted[0].copy()
        _cross(f, rising, _UP, *tables)
        reflection = self._streaming.kernels[1].reflection
        leaving = emitted[1] + reflection @ rising if reflection.any() else emitted[1]
        falling = leaving[::-1].copy()
        _cross(f, falling, _DOWN, *tables)
        return falling[::-1]

    def _floor_response(self) -> Array:
        """The f that follows from a value of 1 arriving at the floor at each speed: [y, v_y, speed].

        The floor reflects it by R, a round trip brings back T·R of it, and so on without end.
        """
        y, vy = self._streaming.y, self._streaming.vy
        reflection = self._streaming.kernels[0].reflection
        once = np.zeros((len(y), len(vy), len(reflection)))
        returned = self.round_trip(once, np.stack([reflection, np.zeros_like(reflection)]))
        return once @ np.linalg.inv(np.eye(len(reflection)) - returned)


def _couplings(streaming: Streaming, drag: Array, size: int) -> _Couplings:
    y, vy = streaming.y, streaming.vy
    y_entries = y.ends / y.weights.reshape(-1, 1, y.order)
    v_ends = vy.ends if size > 1 else np.zeros((2, 1))
    v_entries = v_ends / vy.weights.reshape(-1, 1, size)
    inflows = np.zeros((len(y_entries), len(v_entries), 2, y.order))
    if size > 1:
        drags = drag.reshape(-1, 1, y.order)
        inner = vy.edges[1:-1, None]
        inflows[:, 1:, 0] = drags * np.maximum(-inner, 0)
        inflows[:, :-1, 1] = drags * np.maximum(inner, 0) + streaming.slab.gravity
    speeds = np.abs(vy.nodes).reshape(-1, size)
    return _Couplings(y.ends, y_entries, v_ends, v_entries, speeds, inflows)


def _diagonal_blocks(matrix: Array, size: int) -> Array:
    """The square blocks on the diagonal, indexed [block, row, column]."""
    count = len(matrix) // size
    return np.einsum("kikj->kij", matrix.reshape(count, size, count, size)).copy()


@compiled
def _factorise(
    slopes: Array,
    fall: Array,
    contraction: Array,
    loss: Array,
    drag: Array,
    y_ends: Array,
    y_entries: Array,
    v_ends: Array,
    v_entries: Array,
    speeds: Array,
    inflows: Array,
    inverses: Array,
    responses: Array,
) -> None:
    """The elimination of Thomas's algorithm, from the top panel of each element down.

    `inverses` gets the inverse of each cell's matrix, once the panel above is eliminated. `responses`
    gets the cell's values for a value of 1 at node b of the upper face of the panel below.
    """
    order, (panels, size) = y_ends.shape[1], speeds.shape
    for e in range(len(inverses)):
        for p in range(panels - 1, -1, -1):
            matrix, rises = inverses[e, p], 2 * p >= panels
            slope = slopes[0 if rises else 1, e]
            for a, i in np.ndindex(order, size):
                row, node = a * size + i, e * order + a
                velocity = speeds[p, i] if rises else -speeds[p, i]
                matrix[row, row] += loss[node, p * size + i]
                for b in range(order):
                    matrix[row, b * size + i] += velocity * slope[a, b]
                for j in range(size):
                    matrix[row, a * size + j] += fall[p, i, j] - drag[node] * contraction[p, i, j]
            # What this panel sends to the one above comes back through their common face.
            for a, b in np.ndindex(order if 2 * (p + 1) < panels and size > 1 else 0, order):
                returned = 0.0
                for i in range(size):
                    returned += v_ends[0, i] * responses[e, p + 1, a * size + i, b]
                returned *= inflows[e, p, 1, a]
                for i, j in np.ndindex(size, size):
                    entry = v_entries[p, 1, i] * v_ends[1, j]
                    matrix[a * size + i, b * size + j] -= returned * entry
            _invert(matrix)
            for row, b in np.ndindex(0 if rises else order * size, order):
                for j in range(size):
                    entry = inflows[e, p, 0, b] * v_entries[p, 0, j]
                    responses[e, p, row, b] += matrix[row, b * size + j] * entry


@compiled
def _invert(matrix: Array) -> None:
    """Gauss–Jordan elimination in place. An upwind cell is dissipative, so it needs no pivoting."""
    size, u = len(matrix), np.uint64
    pivot_row = np.empty(size)
    for k in range(size):
        factor = 1 / matrix[k, k]
        matrix[k, k] = 1
        for j in range(size):
            pivot_row[u(j)] = factor * matrix[u(k), u(j)]
        for i in range(size):
            factor = matrix[i, k]
            matrix[i, k] = 0
            for j in range(size):
                matrix[u(i), u(j)] -= factor * pivot_row[u(j)]
        for j in range(size):
            matrix[u(k), u(j)] = pivot_row[u(j)]


@compiled
def _cross(
    f: Array,
    passing: Array,
    rises: bool,
    y_ends: Array,
    y_entries: Array,
    v_ends: Array,
    v_entries: Array,
    speeds: Array,
    inflows: Array,
    inverses: Array,
    responses: Array,
) -> None:
    """Turn a source into f, for the particles that rise or for those that fall.

    `passing`[v_y, line] is the f that leaves one wall, and becomes the f that arrives at the other.
    """
    order, (panels, size), u = y_ends.shape[1], speeds.shape, np.uint64
    elements, first = len(inverses), panels // 2 if rises else 0
    entrance = 0 if rises else 1
    given, solved = np.zeros((order * size + 3, _CHUNK)), np.empty(_CHUNK)
    face = np.empty((order, _CHUNK))
    for start in range(0, f.shape[2], _CHUNK):
        count = min(_CHUNK, f.shape[2] - start)
        for step in range(elements):
            e = step if rises else elements - 1 - step
            for p in range(first + panels // 2 - 1, first - 1, -1):
                # The source, and what flows in from the element before and from the panel above.
                if size > 1:
                    _at_face(f, e, min(p + 1, panels - 1), v_ends, 0, start, count, order, face)
                for a, i in np.ndindex(order, size):
                    along = y_entries[e, entrance, a] * speeds[p, i]
                    across = inflows[e, p, 1, a] * v_entries[p, 1, i]
                    row, y, v = u(a * size + i), u(e * order + a), u(p * size + i)
                    own = u((p - first) * size + i)
                    for n in range(count):
                        line = u(start + n)
                        given[row, u(n)] = f[y, v, line] + along * passing[own, line]
                    for n in range(count if size > 1 else 0):
                        given[row, u(n)] += across * face[u(a), u(n)]
                for a, i in np.ndindex(order, size):
                    _combine(inverses, e, p, a * size + i, given, count, solved)
                    for n in range(count):
                        f[u(e * order + a), u(p * size + i), u(start + n)] = solved[u(n)]
            # The back substitution adds what a drag carries up from the panel below.
            for p in range(first + 1, first + panels // 2):
                if inflows[e, p, 0, 0] == 0:
                    continue
                _at_face(f, e, p - 1, v_ends, 1, start, count, order, given)
                for a, i in np.ndindex(order, size):
                    _combine(responses, e, p, a * size + i, given, count, solved)
                    for n in range(count):
                        f[u(e * order + a), u(p * size + i), u(start + n)] += solved[u(n)]
            for speed in range(len(passing)):
                v = u(first * size + speed)
                for n in range(count):
                    passing[u(speed), u(start + n)] = 0
                for a in range(order):
                    weight, y = y_ends[1 - entrance, a], u(e * order + a)
                    for n in range(count):
                        passing[u(speed), u(start + n)] += weight * f[y, v, u(start + n)]


@compiled
def _at_face(
    f: Array,
    e: int,
    p: int,
    v_ends: Array,
    side: int,
    start: int,
    count: int,
    order: int,
    face: Array,
) -> None:
    """Write the values of a cell at its lower or upper face in v_y to face[a, line]."""
    size, u = v_ends.shape[1], np.uint64
    for a in range(order):
        for n in range(count):
            face[u(a), u(n)] = 0
        for i in range(size):
            weight, y, v = v_ends[side, i], u(e * order + a), u(p * size + i)
            for n in range(count):
                face[u(a), u(n)] += weight * f[y, v, u(start + n)]


@compiled
def _combine(
    matrices: Array, e: int, p: int, row: int, rows: Array, count: int, out: Array
) -> None:
    """out[line] = Σ_k matrices[e, p, row, k] rows[k, line], with four terms in each pass."""
    terms, u = matrices.shape[3], np.uint64
    for n in range(count):
        out[u(n)] = 0
    for k in range(0, terms, 4):
        first = matrices[e, p, row, k]
        second = matrices[e, p, row, k + 1] if k + 1 < terms else 0.0
        third = matrices[e, p, row, k + 2] if k + 2 < terms else 0.0
        fourth = matrices[e, p, row, k + 3] if k + 3 < terms else 0.0
        for n in range(count):
            near = first * rows[u(k), u(n)] + second * rows[u(k + 1), u(n)]
            out[u(n)] += near + third * rows[u(k + 2), u(n)] + fourth * rows[u(k + 3), u(n)]
