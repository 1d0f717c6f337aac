"""A start that is given as a function: where its bulk lies, and whether samples of it converge."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kinetic.errors import InputError
from kinetic.initial import shape
from kinetic.numerics import Array
from kinetic.velocity.grid import Grid

# A node that exceeds all nodes two steps away by this factor has met a peak narrower than the cells.
_SPIKE = 30.0


def from_function(function: Callable[..., Any], dim: int) -> shape.InitialShape:
    """The start from f(vx, vy[, vz]) or f(v), wherever its bulk lies and however wide that is."""

    def evaluate(axes: shape.Axes) -> Array:
        mesh = np.meshgrid(*axes, indexing="ij")
        values = _without_far_overflow(mesh, _call(function, mesh))
        shape.check_values(values)
        return values

    def tabulate(grid: Grid, mean: Array, widths: Array) -> shape.InitialShape:
        axes = [centre + width * grid.nodes for centre, width in zip(mean, widths, strict=True)]
        return shape.InitialShape(
            evaluate, axes, list(np.outer(widths, grid.weights)), evaluate(axes)
        )

    # Search six decades of speed, then close in on the bulk.
    fine = shape.FINE_POINTS[dim]
    profile = tabulate(Grid(dim, fine * 2 // 3, 3e3, 9.5), np.zeros(dim), np.ones(dim))
    for points in (fine // 2, fine // 2, fine):
        mean, widths = _bulk(profile)
        other = profile
        profile = tabulate(Grid(dim, points, 30.0, 3.2), mean, widths)
    if profile.moments.mass > 0 and np.any(profile.moments.covariance > 2 * widths.max() ** 2):
        raise InputError(
            "The initial function does not decay fast enough to have a temperature: make it vanish "
            "at high speeds."
        )
    shape.checked_shape(profile)

    spike = _spike(profile) or _spike(other)
    change = profile.differs_from(other)
    if not change and not spike:
        return profile
    if change:  # The coarser samples may be to blame, so take others as fine as the last.
        change = profile.differs_from(tabulate(Grid(dim, fine, 30.0, 3.0), mean, widths))
    if finding := change or spike:
        doubt = (
            f"The samples of the initial function do not converge ({finding}): smooth its jumps and "
            "narrow peaks, or give it as particles or as a table."
        )
        return replace(profile, doubts=(doubt,))
    return profile


def _bulk(profile: shape.InitialShape) -> tuple[Array, Array]:
    """The mean and the width along each axis, rounded so that a symmetric f is sampled symmetrically."""
    if not profile.moments.mass > 0:
        shape.checked_shape(profile)
    mean = profile.moments.mean
    variances = np.diag(profile.moments.covariance)
    cells = [np.interp(*along) for along in zip(mean, profile.axes, profile.weights, strict=True)]
    widths = np.sqrt(np.maximum(variances, 0) + np.square(cells) / 12)
    return np.where(np.abs(mean) < 1e-9 * widths, 0, mean), 2 ** (np.round(4 * np.log2(widths)) / 4)


def _spike(profile: shape.InitialShape) -> str:
    """Says where the samples graze a peak that they do not resolve, if they do."""
    f = profile.values
    inner = (slice(2, -2),) * f.ndim
    around = np.full(f[inner].shape, 1e-12 * f.max())
    for axis in range(f.ndim):
        for side in (slice(4, None), slice(None, -4)):
            np.maximum(around, f[(*inner[:axis], side, *inner[axis + 1 :])], out=around)
    found = np.argwhere(f[inner] > _SPIKE * around)
    if not len(found):
        return ""
    place = (f"{nodes[k + 2]:.3g}" for nodes, k in zip(profile.axes, found[0], strict=True))
    return f"it has a peak near ({', '.join(place)}) that is narrower than their spacing"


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
            values = np.asanyarray(form())
        except (TypeError, ValueError, IndexError) as error:
            cause = cause or error
            continue
        if values.shape == mesh[0].shape:
            return shape.real_array(values)
    names = ", ".join(("vx", "vy", "vz")[: len(mesh)])
    detail = f" ({cause})" if cause else ""
    raise InputError(
        f"The initial function must take arrays, as f({names}) or f(v) in {len(mesh)} dimensions, and "
        f"return one value for each velocity{detail}."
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
