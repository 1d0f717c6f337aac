"""One species' initial distribution, as a function or a table, and its values on a grid."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from kinetic.errors import InputError
from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array, Grid, padded_nodes
from kinetic.velocity.interpolation import interpolation_matrix, resample
from kinetic.velocity.matching import DEGREE, match_moments, reported
from kinetic.velocity.moments import Moments, grid_monomials, monomials, trace

Axes = Sequence[Array]

_FINE_POINTS = {2: 1024, 3: 144}
# Interpolation and spectral methods leave small negative ripples. More than this is a mistake.
_NEGATIVE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Profile:
    """`evaluate` gives f on any product of nodes. The rest is a quadrature that resolves it."""

    evaluate: Callable[[Axes], Array]
    axes: Axes
    weights: Axes
    values: Array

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
        squares = reduce(np.add.outer, [nodes**2 for nodes in self._reduced_axes]).ravel()
        masses = (reduce(np.multiply.outer, self.weights) * self.values).ravel()
        shells = np.bincount((4 * np.sqrt(squares)).astype(int), masses * squares**3)
        return float(np.argmax(np.cumsum(shells) > 0.997 * shells.sum()) + 1) / 4

    def sample(self, grid: Grid) -> Array:
        """f on the grid, with unit mass, zero mean and unit temperature."""
        mass, dim = float(self.moments.mass), grid.dim
        table = monomials(self._reduced_axes, self.weights, self.values / mass, DEGREE)
        target = reported(table, dim)

        def at(nodes: Array) -> Array:
            axes = [mean + self.width * nodes for mean in self.moments.mean]
            return self.evaluate(axes) * self.width**dim / mass

        def mismatch(f: Array) -> float:
            found = reported(grid_monomials(grid, f, DEGREE), dim)
            return float(np.max(np.abs(found - target) / (1 + np.abs(target))))

        f = at(grid.nodes)
        if mismatch(f) > 1e-3:
            # The nodes miss some of f, so sample it more finely and deposit that on them.
            fine = Grid(
                dim,
                grid.points * max(_FINE_POINTS[dim] // grid.points, 2),
                grid.extent,
                grid.stretch,
            )
            deposit = interpolation_matrix(padded_nodes(grid, 4), fine.nodes, 8)[:, 4:-4].T
            deposit *= fine.weights / grid.weights[:, None]
            f = reduce(lambda g, axis: along(deposit, g, axis), range(dim), at(fine.nodes))
        if not np.abs(f).max() > 0:
            raise InputError(
                "The initial distribution falls between the grid's nodes: raise points."
            )
        # A tail that the box cannot hold must show in the diagnostics, and not bend the bulk.
        return match_moments(grid, f, target) if self.reach < grid.extent else f

    @property
    def _reduced_axes(self) -> list[Array]:
        means = self.moments.mean
        return [(nodes - mean) / self.width for nodes, mean in zip(self.axes, means, strict=True)]


def from_table(axes: Axes, values: Array, weights: Axes | None = None) -> Profile:
    """From values on increasing nodes, with their quadrature weights if those are known."""

    def evaluate(targets: Axes) -> Array:
        return resample(values, axes, targets)

    _check_values(values)
    return _checked(Profile(evaluate, axes, weights or [_quadrature(x) for x in axes], values))


def from_function(function: Callable[..., Any], dim: int) -> Profile:
    """From f(vx, vy[, vz]) or f(v), wherever its bulk lies and however wide that is."""

    def evaluate(axes: Axes) -> Array:
        mesh = np.meshgrid(*axes, indexing="ij")
        values = _without_far_overflow(mesh, _call(function, mesh))
        _check_values(values)
        return values

    def tabulate(grid: Grid, mean: Array, widths: Array) -> Profile:
        axes = [centre + width * grid.nodes for centre, width in zip(mean, widths, strict=True)]
        return Profile(evaluate, axes, [width * grid.weights for width in widths], evaluate(axes))

    # Search six decades of speed, then close in on the bulk.
    profile = tabulate(Grid(dim, _FINE_POINTS[dim] * 2 // 3, 3e3, 9.5), np.zeros(dim), np.ones(dim))
    widths = np.ones(dim)
    for points in (_FINE_POINTS[dim] // 2, _FINE_POINTS[dim] // 2, _FINE_POINTS[dim]):
        if not profile.moments.mass > 0:
            break
        mean = profile.moments.mean
        cells = [
            np.interp(u, x, w) for u, x, w in zip(mean, profile.axes, profile.weights, strict=True)
        ]
        widths = np.sqrt(np.maximum(np.diag(profile.moments.covariance), 0) + np.square(cells) / 12)
        # Rounded, so that a symmetric function is sampled symmetrically.
        mean = np.where(np.abs(mean) < 1e-9 * widths, 0, mean)
        widths = 2 ** (np.round(4 * np.log2(widths)) / 4)
        profile = tabulate(Grid(dim, points, 30.0, 3.2), mean, widths)
    if profile.moments.mass > 0 and np.any(profile.moments.covariance > 2 * widths.max() ** 2):
        raise InputError(
            "The initial function does not decay fast enough to have a temperature: make it vanish "
            "at high speeds."
        )
    return _checked(profile)


def _call(function: Callable[..., Any], mesh: Sequence[Array]) -> Array:
    def accepts(count: int) -> bool:
        try:
            inspect.signature(function).bind(*[None] * count)
        except TypeError:
            return False
        except ValueError:  # Some compiled functions have no signature.
            pass
        return True

    forms: list[Callable[[], Any]] = [lambda: function(*mesh)] if accepts(len(mesh)) else []
    if accepts(1):
        forms += [lambda: function(np.stack(mesh)), lambda: function(np.stack(mesh, axis=-1))]
    cause: Exception | None = None
    for form in forms:
        try:
            values = np.asarray(form())
        except (TypeError, ValueError, IndexError) as error:
            cause = cause or error
            continue
        if values.shape == mesh[0].shape:
            return real_array(values)
    names = ", ".join(("vx", "vy", "vz")[: len(mesh)])
    raise InputError(
        f"The initial function must take arrays, as f({names}) or f(v) in {len(mesh)} dimensions, and "
        f"return one value for each velocity{f' ({cause})' if cause else ''}."
    ) from cause


def _without_far_overflow(mesh: Sequence[Array], values: Array) -> Array:
    """A product such as cosh(v)·exp(−v²) turns into NaN, but only long after it has vanished."""
    finite = np.isfinite(values)
    if finite.all():
        return values
    squares = sum(v**2 for v in mesh)
    present = np.abs(values) > 1e-30 * np.abs(values[finite]).max(initial=0)
    inner = np.max(squares, where=finite & present, initial=0)
    return np.where(~finite & (squares > 4 * inner), 0, values) if inner else values


def real_array(values: Any) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"The initial distribution must hold real numbers, not {array.dtype}.")
    return array.astype(float)


def _quadrature(nodes: Array) -> Array:
    """Weights for values that vanish at the ends: the integral of their interpolant."""
    gaps = np.diff(nodes)
    if np.ptp(gaps) < 1e-9 * gaps.max():
        return np.full(len(nodes), gaps.mean())
    points, weights = np.polynomial.legendre.leggauss(6)
    targets = nodes[:-1, None] + gaps[:, None] * (points + 1) / 2
    return np.outer(gaps / 2, weights).ravel() @ interpolation_matrix(nodes, targets.ravel())


def _check_values(values: Array) -> None:
    if bad := int(np.count_nonzero(~np.isfinite(values))):
        raise InputError(
            f"The initial distribution is NaN or infinite at {bad} of {values.size} velocities: "
            "give finite values, and zero where there are no particles."
        )


def _checked(profile: Profile) -> Profile:
    negative = monomials(profile.axes, profile.weights, np.maximum(-profile.values, 0), 0).item()
    if negative > _NEGATIVE_SHARE * profile.moments.mass and negative > 0:
        raise InputError("The initial distribution has negative mass: give values of 0 or more.")
    if not profile.moments.mass > 0:
        raise InputError(
            "The initial distribution has no mass: it is zero wherever it was sampled."
        )
    if not np.linalg.eigvalsh(profile.moments.covariance).min() > 1e-9 * profile.width**2 > 0:
        raise InputError(
            "The initial distribution has no temperature along some direction: give it a finite "
            "width along every one."
        )
    return profile
