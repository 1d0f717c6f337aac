"""The shape of one species' initial distribution, and its values on a grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.numerics.interpolation import along, interpolation_matrix
from kinetic.velocity.grid import Grid, padded_nodes
from kinetic.velocity.matching import DEGREE, matched, polynomials
from kinetic.velocity.moments import Moments, grid_monomials, monomials, speed_moment, trace

Axes = Sequence[Array]

FINE_POINTS = {2: 1024, 3: 144}
"""The nodes along an axis at which a function is sampled: a few million in all."""
# Interpolation and spectral methods leave small negative ripples. More than this is a mistake.
_NEGATIVE_SHARE = 0.1
_HELD_SHARE = 0.997
"""A start reaches as far as the speed that holds this share of its sixth moment."""
# How well a start must be kept: about the standard accuracy of each quantity in a result.
_TOLERANCES = {"the pressure tensor": 1e-3, "the heat flux": 3e-3, "<V^4>": 2e-3, "<V^6>": 1e-2}


@dataclass(frozen=True, eq=False)
class InitialShape:
    """An initial distribution. `evaluate` gives it on any product of nodes.

    `axes`, `weights` and `values` are a quadrature that resolves it, and `doubts` are the warnings that
    the user's data have earned.
    """

    evaluate: Callable[[Axes], Array]
    axes: Axes
    weights: Axes
    values: Array
    doubts: tuple[str, ...] = ()

    @cached_property
    def moments(self) -> Moments:
        table = monomials(self.axes, self.weights, self.values, 2)
        return Moments.from_monomials(table, len(self.axes))

    @cached_property
    def width(self) -> float:
        variance = float(trace(self.moments.covariance)) / len(self.axes)
        return variance**0.5 if variance > 0 else 0.0

    @cached_property
    def reach(self) -> float:
        """The speed, in units of `width`, that holds all but a little of the sixth moment."""
        inside = self._cumulative_moments[-1]
        return float(np.argmax(inside > _HELD_SHARE * inside[-1]) + 1) / 4

    def beyond(self, speed: float) -> Array:
        """The shares of ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩ beyond this speed, in units of `width`."""
        inside = self._cumulative_moments
        ball = min(int(4 * speed), inside.shape[1]) - 1
        return np.abs(1 - inside[:, ball] / inside[:, -1])

    @cached_property
    def _cumulative_moments(self) -> Array:
        return np.array([self.within(degree) for degree in (2, 4, 6)])

    def within(self, degree: int) -> Array:
        """∫V^degree f, in units of `width`, over the balls of radius 1/4, 2/4, …"""
        squares = reduce(np.add.outer, [nodes**2 for nodes in self._reduced_axes]).ravel()
        masses = (reduce(np.multiply.outer, self.weights) * self.values).ravel()
        shells = np.minimum(4 * np.sqrt(squares), 4000).astype(int)
        return np.cumsum(np.bincount(shells, masses * squares ** (degree // 2)))

    def sample(self, grid: Grid) -> Array:
        """f on the grid, with unit mass, zero mean and unit temperature."""
        f = self._at([grid.nodes] * grid.dim)
        if self.lost_by(grid, f):  # The nodes miss some of f.
            f = self._deposit(grid)
        if not np.abs(f).max() > 0:
            raise InputError("The initial distribution falls between the nodes: raise points.")
        # A tail that the box cannot hold must show in the diagnostics, and not bend the bulk.
        if self.reach >= grid.extent:
            return f
        rows = polynomials(grid.dim, 2, (4, 6))
        f, _ = matched(grid.axes, [grid.weights] * grid.dim, f, rows, rows @ self._table.ravel())
        return f

    def lost_by(self, grid: Grid, f: Array) -> str:
        """Says which moment the values `f` on a grid do not keep, if any."""
        return _difference(grid_monomials(grid, f, DEGREE), self._table)

    def differs_from(self, other: "InitialShape") -> str:
        """Says which moment differs in another quadrature of this distribution, if any."""
        if not (other.moments.mass > 0 and other.width > 0):
            return "its mass depends on the nodes"
        if abs(other.width**2 / self.width**2 - 1) > _TOLERANCES["the pressure tensor"]:
            return f"the temperature is off by {abs(other.width**2 / self.width**2 - 1):.1e}"
        return _difference(other._table, self._table)

    @cached_property
    def _table(self) -> Array:
        """The monomials at unit mass, zero mean and unit temperature."""
        return monomials(self._reduced_axes, self.weights, self.values / self.moments.mass, DEGREE)

    @property
    def _reduced_axes(self) -> list[Array]:
        means = self.moments.mean
        return [(nodes - mean) / self.width for nodes, mean in zip(self.axes, means, strict=True)]

    def _at(self, axes: Axes) -> Array:
        own = [mean + self.width * v for mean, v in zip(self.moments.mean, axes, strict=True)]
        return self.evaluate(own) * (self.width ** len(axes) / float(self.moments.mass))

    def _deposit(self, grid: Grid) -> Array:
        """Finer samples, spread over the nodes in a way that keeps their moments up to degree 7."""
        points = grid.points * max(FINE_POINTS[grid.dim] // grid.points, 2)
        fine = Grid(grid.dim, points, grid.extent, grid.stretch)
        axes, matrices = [], []
        for axis, (nodes, weights) in enumerate(zip(self._reduced_axes, self.weights, strict=True)):
            others = tuple(k for k in range(grid.dim) if k != axis)
            present = np.abs(self.values).max(axis=others) > 1e-6 * self.values.max()
            weights = weights / self.width
            # The profile's own nodes keep its moments exactly, but alias unless they are close.
            if weights[present].max() > max(fine.spacing, grid.spacing / 4):
                nodes, weights = fine.nodes, fine.weights
            axes.append(nodes)
            spread = interpolation_matrix(padded_nodes(grid, 4), nodes, 8)[:, 4:-4].T
            matrices.append(spread * weights / grid.weights[:, None])
        return reduce(lambda f, k: along(matrices[k], f, k), range(grid.dim), self._at(axes))


def _difference(found: Array, wanted: Array) -> str:
    """The first moment in which two tables of reduced monomials differ by more than is tolerated."""
    dim = wanted.ndim
    unit = np.eye(wanted.ndim, dtype=int)
    pressure, change = (Moments.from_monomials(one, dim).second for one in (wanted, found - wanted))
    # Each element counts against its own size, so that a thin direction cannot turn negative unseen.
    sizes = np.sqrt(np.abs(np.outer(np.diag(pressure), np.diag(pressure))))
    flux = [sum((found - wanted)[tuple(k + 2 * other)] for other in unit) / 2 for k in unit]
    errors = [np.abs(change / sizes).max(), np.abs(flux).max()]
    errors += [abs(speed_moment(found, dim, k) / speed_moment(wanted, dim, k) - 1) for k in (4, 6)]
    for (name, tolerance), error in zip(_TOLERANCES.items(), errors, strict=True):
        if not error <= tolerance:
            return f"{name} is off by {error:.1e}"
    return ""


def real_array(values: Any) -> Array:
    """As floats. Masked cells are empty."""
    array = np.asanyarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"The initial distribution must hold real numbers, not {array.dtype}.")
    return np.asarray(np.ma.filled(array, 0) if type(array) is not np.ndarray else array, float)


def check_values(values: Array) -> None:
    if bad := int(np.count_nonzero(~np.isfinite(values))):
        raise InputError(
            f"The initial distribution is NaN or infinite at {bad} of {values.size} velocities: "
            "give finite values, and zero where there are no particles."
        )


def checked_shape(profile: InitialShape) -> InitialShape:
    negative = monomials(profile.axes, profile.weights, np.maximum(-profile.values, 0), 0).item()
    if negative > _NEGATIVE_SHARE * profile.moments.mass and negative > 0:
        raise InputError("The initial distribution has negative mass: give values of 0 or more.")
    if not profile.moments.mass > 0:
        raise InputError("The initial distribution has no mass: it is zero at every sample.")
    require_temperature(profile.moments.covariance, "The initial distribution")
    return profile


def require_temperature(covariance: Array, subject: str) -> None:
    if not np.linalg.eigvalsh(covariance).min() > 1e-9 * np.trace(covariance) / len(covariance) > 0:
        raise InputError(
            f"{subject} has no temperature along some direction: give it a finite width along "
            "every one."
        )
