"""Even functions of the speed, as splines in x = asinh(V/core) through their values at nodes."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.rules import composite_gauss, solid_angle

SPLINE_ORDER = 8
"""The splines' degree, plus 1."""

_BEYOND = 1
"""Intervals past the last node on which the spline still holds. A straight line follows them."""

_DAMPING = 5e-4
"""The shortest wave then decays by about e² in the time that it takes to pass one node."""


class Places(NamedTuple):
    """Speeds, as the interval of a mesh that holds each, and the position from 0 to 1 within it."""

    interval: np.ndarray
    position: Array


@dataclass(frozen=True)
class Mesh:
    """The nodes V_k = core·sinh((k + ½)·step). They are also the knots.

    Functions continue linearly in V, or if they are `algebraic`, in ln V. A `straight` mesh does not
    bend at its end either, so that the tail of a poor estimate keeps falling.
    """

    core: float
    step: float
    count: int
    algebraic: bool = False
    straight: bool = False
    cusped: bool = False
    """The core is tiny, because f has a sharp cusp at V = 0. It is rounded off within the core."""

    @classmethod
    def reaching(
        cls, speed: float, core: float, step: float, algebraic: bool = False, straight: bool = False
    ) -> "Mesh":
        count = math.ceil(math.asinh(speed / core) / step + 0.5)
        return cls(core, step, count, algebraic, straight)

    @cached_property
    def speeds(self) -> Array:
        return self._speed(np.arange(self.count))

    def locate(self, speeds: Array) -> Places:
        last = self.count + _BEYOND
        index = np.arcsinh(np.abs(speeds) / self.core) / self.step + 0.5
        interval = np.minimum(index, last).astype(np.intp)
        position = index - interval
        if not self.algebraic:
            end = self._speed(last - 1)
            outside = interval == last
            position[outside] = (np.abs(speeds[outside]) - end) / self._width(end)
        return Places(interval, position)

    def at(self, values: Array, places: Places) -> Array:
        """The spline through `values`."""
        powers = self._pieces @ values
        total = powers[-1].take(places.interval)
        for coefficients in powers[-2::-1]:
            total *= places.position
            total += coefficients.take(places.interval)
        return total

    def sums(self, places: Places, weights: Array) -> Array:
        """The matrix that takes values at the nodes to Σ weights·spline, for each leading index."""
        rows = len(weights)
        intervals = self._pieces.shape[1]
        cells = (places.interval.reshape(rows, -1) + intervals * np.arange(rows)[:, None]).ravel()
        terms = weights.flatten()
        position = places.position.ravel()
        matrix = np.zeros((rows, self.count))
        for piece in self._pieces:
            matrix += np.bincount(cells, terms, rows * intervals).reshape(rows, -1) @ piece
            terms *= position
        return matrix

    @cached_property
    def first(self) -> Array:
        """The matrix of d/dV at the nodes."""
        return self._pieces[1, 1 : self.count + 1] / self._width(self.speeds)[:, None]

    @cached_property
    def second(self) -> Array:
        """The matrix of d²/dV² at the nodes."""
        curvature = 2 * self._pieces[2, 1 : self.count + 1]
        bending = (self.step**2 * self.speeds)[:, None] * self.first
        return (curvature - bending) / self._width(self.speeds)[:, None] ** 2

    def upwinding(self, operator: Array) -> Array:
        """What to add to an operator, so that it damps the shortest wave as an upwind stencil does.

        Centred derivatives do not see that wave, and would carry the error of the end inwards.
        """
        index = np.arange(self.count)
        speed = np.abs(operator @ index - index * operator.sum(1))
        speed[-SPLINE_ORDER // 2 :] = 0  # There the stencil would see how the spline is continued.
        jumps = math.factorial(SPLINE_ORDER - 1) * np.diff(self._pieces[-1], axis=0)[: self.count]
        return -_DAMPING * speed[:, None] * jumps

    def shells(self, dim: int) -> tuple[Array, Array]:
        """The speeds and weights of a rule for the integral over all velocities."""
        edges = np.append(0, self.step * (np.arange(self.count) + 0.5))
        if self.algebraic:  # On for eighteen decades, which a moment near divergence needs.
            edges = np.append(edges, edges[-1] + np.geomspace(self.step, 42, 24))
        x, weights = composite_gauss(edges[:-1], np.diff(edges), SPLINE_ORDER)
        speeds = self.core * np.sinh(x)
        surface = solid_angle(dim) * speeds ** (dim - 1)
        return speeds, surface * self.core * np.cosh(x) * weights

    def _speed(self, index: Array | int) -> Array:
        return self.core * np.sinh((index + 0.5) * self.step)

    def _width(self, speeds: Array) -> Array:
        return self.step * np.hypot(self.core, speeds)

    @cached_property
    def _pieces(self) -> Array:
        """[power, interval, node]: the polynomial on each interval, from the values at the nodes."""
        count = self.count
        half = SPLINE_ORDER // 2
        # The B-splines before the first node are mirror images. Those past the last follow a line,
        # or a parabola, which ln f is for a Maxwellian.
        known = 2 if self.straight or self.algebraic else 3
        index = np.arange(count - known, count + _BEYOND + half - 1)
        along = index - count if self.algebraic else self._speed(index) / self.speeds[-1] - 1
        powers = np.vander(along, known)
        unit = np.eye(count)
        ahead = powers[known:] @ np.linalg.solve(powers[:known], unit[-known:])
        splines = np.concatenate([unit[half - 1 :: -1], unit, ahead])
        windows = np.lib.stride_tricks.sliding_window_view(splines, SPLINE_ORDER, axis=0)
        pieces = np.moveaxis(windows @ _cardinal(), -1, 0)
        line = np.zeros((SPLINE_ORDER, 1, count))
        line[0], line[1] = pieces[:, -1].sum(0), np.arange(SPLINE_ORDER) @ pieces[:, -1]
        return np.concatenate([pieces, line], axis=1) @ np.linalg.inv(pieces[0, 1 : count + 1])


@dataclass(frozen=True, eq=False)
class LogProfile:
    """The logarithm of an even, positive function of the speed: an isotropic f, or its marginal."""

    mesh: Mesh
    values: Array

    def __call__(self, speeds: Array) -> Array:
        speeds = np.asarray(speeds, dtype=float)
        places = self.mesh.locate(speeds.ravel())
        return self.mesh.at(self.values, places).reshape(speeds.shape)

    def roughly(self, speeds: Array) -> Array:
        """ln f at these speeds from a table, which is several times faster than the spline."""
        return np.interp(np.abs(speeds), *self._table)

    def moment(self, dim: int, degree: int) -> float:
        speeds, weights = self.mesh.shells(dim)
        return float(weights @ np.exp(self(speeds) + degree * np.log(speeds)))

    def means(self, dim: int, degree: int) -> Array:
        """The row that takes g at the nodes to ∫ f V^degree g."""
        speeds, weights = self.mesh.shells(dim)
        weights = weights * np.exp(self(speeds) + degree * np.log(speeds))
        return self.mesh.sums(self.mesh.locate(speeds), weights[None])[0]

    def scaled(self, unit: float, dim: int) -> "LogProfile":
        """The same distribution, with speeds in this unit."""
        mesh = replace(self.mesh, core=self.mesh.core / unit)
        return LogProfile(mesh, self.values + dim * math.log(unit))

    def speed_at(self, depth: float) -> float:
        """Where the tail has fallen from the peak by this much."""
        mesh = self.mesh
        peak = int(self.values.argmax())
        x = mesh.step * (peak + 0.5) + np.arange(0, 200 if mesh.algebraic else 15, 0.02)
        fallen = np.maximum.accumulate(self.values[peak] - self(mesh.core * np.sinh(x)))
        return mesh.core * math.sinh(np.interp(depth, fallen, x))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        mesh = self.mesh
        inside = mesh.core * np.sinh(mesh.step / 4 * np.arange(4 * mesh.count))
        speeds = np.append(inside, inside[-1] * np.geomspace(1.2, 1e10, 60))
        return speeds, self(speeds)


@cache
def _cardinal() -> Array:
    """[spline, power]: the uniform B-splines on one interval, from their truncated powers."""
    degree = SPLINE_ORDER - 1
    table = np.zeros((SPLINE_ORDER, SPLINE_ORDER))
    for spline, power in np.ndindex(table.shape):
        for j in range(SPLINE_ORDER - spline):
            weight = (-1) ** j * math.comb(SPLINE_ORDER, j) * math.comb(degree, power)
            table[spline, power] += weight * (degree - spline - j) ** (degree - power)
    return table / math.factorial(degree)
