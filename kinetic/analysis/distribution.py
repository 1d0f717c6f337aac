"""Marginals, speeds and values of a result's distribution.

Velocities are those of the result's f: peculiar, and in units of √(T/m) at that instant. In a
mixture, each species has its own mean velocity, temperature and mass.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic.analysis import channel
from kinetic.analysis.reading import distribution_of, require_reduced
from kinetic.analysis.sampling import TOLERATED, Estimate
from kinetic.analysis.snapshots import Snapshot, snapshots
from kinetic.collision.directions import solid_angle
from kinetic.errors import InputError, warn
from kinetic.results.variables import AXES
from kinetic.values.nodes import marginal_at_nodes
from kinetic.velocity.grid import Array

_SPEED = "sqrt(T/m)"
_SPEED_STEP = 0.1
_TAIL = 1e-3
"""Below this share of the peak, doubtful values are left out of the default speeds."""
_EVEN_SPEEDS = 40.0
"""Beyond this, in a power-law tail, the default speeds grow in proportion."""


def marginal(
    result: xr.Dataset, components: str = "x", velocities: Any = None, *, y: Any = None
) -> xr.DataArray:
    """The distribution of the `components`, such as "x" or "xy": f integrated over the others.

    By default it is given at all nodes, however far out. At your own `velocities`, the same for each
    component, a value that may be over 5% off gives a warning. Between walls, `y` is the position.
    """
    dim = require_reduced(result).attrs["dim"]
    kept = velocity_axes(components, dim)
    if channel.between_walls(result, y):
        if velocities is not None:
            raise InputError("Between walls a marginal is given at the nodes: omit velocities.")
        return channel.marginal(result, kept, y)
    grid, f = distribution_of(result)
    leading, ones = snapshots(result)
    v = grid.nodes if velocities is None else _list("velocities", velocities)
    targets = [v if axis in kept else None for axis in AXES[:dim]]
    if velocities is None:
        values = [_marginal_at_nodes(one, targets) for one in ones]
        coords = {n: c for n, c in f.coords.items() if c.dims and set(c.dims) <= set(kept)}
    else:
        found = [one.marginal(targets) for one in ones]
        _warn_of(found, ones)
        values, coords = [one.values for one in found], {a: (a, v, f[a].attrs) for a in kept}
    points = xr.DataArray(values[0], coords, sorted(kept))
    density = _labelled(values, leading, points).transpose(..., *kept).rename("marginal")
    density.attrs = {"long_name": "marginal distribution", "units": f"n (T/m)^(-{len(kept)}/2)"}
    return density


def speed_distribution(result: xr.Dataset, speeds: Any = None) -> xr.DataArray:
    """The probability density of the speed: V^(d−1) times the integral of f over directions.

    It is NaN beyond `trusted_speed`, and a value that may be over 5% off gives a warning. By default
    the `speeds` run in steps of 0.1 as far as the tail is better than that.
    """
    if channel.between_walls(result):
        raise InputError(
            "Between walls there is no distribution of speeds: use marginal or evaluate."
        )
    leading, ones = snapshots(result)
    dim, given = ones[0].grid.dim, speeds is not None
    speeds = _list("speeds", speeds) if given else _speeds(max(one.trusted_speed for one in ones))
    if speeds.min() < 0:
        raise InputError("speeds must be a list of numbers that are 0 or greater.")
    # f may be infinite at rest, where the density is 0 by convention.
    found = [one.mean_over_directions(np.maximum(speeds, 1e-30)) for one in ones]
    if not given:
        for one in found:
            kept = one.within() | (one.values > _TAIL * np.nanmax(one.values[1:], initial=0))
            one.values[len(speeds) - np.argmax(kept[::-1]) :] = np.nan
        count = max(1, *(np.isfinite(one.values).sum() for one in found))
        speeds, found = speeds[:count], [Estimate(v[:count], e[:count]) for v, e in found]
    shown = [np.isfinite(one.values) & (speeds > 0) for one in found]
    _warn_of([Estimate(v[k], e[k]) for (v, e), k in zip(found, shown, strict=True)], ones)
    values = [one.values * solid_angle(dim) * speeds ** (dim - 1) for one in found]
    density = _labelled(values, leading, xr.DataArray(speeds, {"speed": speeds}))
    density.attrs = {"long_name": "probability density of the speed", "units": "(T/m)^(-1/2)"}
    density.speed.attrs = {"long_name": "peculiar speed", "units": _SPEED}
    return density.rename("speed_distribution")


def evaluate(
    result: xr.Dataset, vx: Any, vy: Any, vz: Any = None, *, y: Any = None
) -> xr.DataArray:
    """f at any velocities. A two-dimensional gas takes no `vz`. Between walls, `y` is the position.

    The components broadcast against each other: arrays by shape, and `DataArray`s by dimension
    name. A value that may be over 5% off gives a warning, and outside the box it is NaN.
    """
    dim = require_reduced(result).attrs["dim"]
    given = {name: v for name, v in zip(AXES, (vx, vy, vz), strict=True) if v is not None}
    if tuple(given) != AXES[:dim]:
        raise InputError(f"This gas is {dim}D: give exactly {', '.join(AXES[:dim])}.")
    components = _broadcast(given)
    if channel.between_walls(result, y):
        return channel.evaluate(result, components, y)
    leading, ones = snapshots(result)
    if shared := set(components[0].dims) & set(leading.dims):
        raise InputError(f"The velocities vary with {shared.pop()}: select one from both first.")
    if not components[0].size:
        raise InputError("There are no velocities: give at least one.")
    points = np.stack([v.values.ravel() for v in components], axis=1)
    found = [one.at(points) for one in ones]
    near = np.linalg.norm(points, axis=1).min() < 2 * ones[0].grid.spacing
    if any(np.isinf(one.values).any() for one in found):
        warn("f is infinite at V = 0: see cusp_exponent, and ask for a velocity beside it.")
    elif near and ones[0].shape is None and np.any(result.get("cusp_exponent", np.inf) <= 1):
        warn(
            "f has a cusp or a pole at V = 0, which this result can only round off below the speed "
            f"{2 * ones[0].grid.spacing:.2g}: solve again, or ask for higher speeds."
        )
    else:
        _warn_of(found, ones)
    values = _labelled([one.values for one in found], leading, components[0]).rename("f")
    return values.assign_attrs(result.f.attrs)


def velocity_axes(components: Any, dim: int) -> list[str]:
    """The dimensions of f that "x", "xy" or ["vx", "vy"] name."""
    text = "".join(map(str, components)) if np.iterable(components) else str(components)
    axes = [f"v{letter}" for letter in text.lower().replace("v", "")]
    if not axes or len(set(axes)) < len(axes) or not set(axes) <= set(AXES[:dim]):
        raise InputError(
            f"components must be distinct letters of {'xyz'[:dim]!r}, such as 'x' or 'xy', not "
            f"{components!r}."
        )
    return axes


def _finite(name: str, value: Any) -> xr.DataArray:
    try:
        array = np.asarray(value)
        valid = array.dtype.kind in "iuf" and np.isfinite(array).all()
    except ValueError:
        valid = False
    if not valid:
        raise InputError(f"{name} must be finite real numbers, such as [0.5, 1, 2].")
    return (value if isinstance(value, xr.DataArray) else xr.DataArray(array)).astype(float)


def _broadcast(given: dict[str, Any]) -> tuple[xr.DataArray, ...]:
    arrays = [_finite(name, value) for name, value in given.items()]
    named = [isinstance(value, xr.DataArray) for value in given.values() if np.ndim(value)]
    try:
        if all(named):
            return xr.broadcast(*xr.align(*arrays, join="exact"))
        if not any(named):
            plain = np.broadcast_arrays(*(array.values for array in arrays))
            rank = plain[0].ndim
            dims = ["point"] if rank == 1 else [f"point_{k}" for k in range(rank)]
            return tuple(xr.DataArray(array, dims=dims) for array in plain)
    except ValueError:
        pass
    raise InputError(
        "The velocity components do not broadcast: give arrays of matching shapes, or DataArrays "
        "with matching coordinates, but not both kinds."
    )


def _list(name: str, value: Any) -> Array:
    values = np.atleast_1d(_finite(name, value).values)
    if values.ndim > 1 or not values.size:
        raise InputError(f"{name} must be a list of numbers, such as [0.5, 1, 2].")
    return values


def _speeds(largest: float) -> Array:
    even = _SPEED_STEP * np.arange(int(min(largest, _EVEN_SPEEDS) / _SPEED_STEP) + 1)
    steps = np.arange(1, np.log(max(largest / _EVEN_SPEEDS, 1)) / np.log(1.01))
    return np.append(even, _EVEN_SPEEDS * 1.01**steps)


def _marginal_at_nodes(one: Snapshot, targets: Sequence[Array | None]) -> Array:
    summed = one.f
    for axis in reversed([k for k, v in enumerate(targets) if v is None]):
        summed = np.tensordot(summed, one.grid.weights, (axis, 0))
    if one.shape is None or summed is one.f:
        return summed
    return marginal_at_nodes(one.grid, one.marginal(targets).values, summed)


def _warn_of(found: Sequence[Estimate], ones: Sequence[Snapshot]) -> None:
    doubtful = [int(np.sum(~one.within())) for one in found]
    if not any(doubtful):
        return
    worst, total = ones[int(np.argmax(doubtful))], sum(one.values.size for one in found)
    if worst.rough:
        cause = "the grid is too coarse there, or they lie"
        cure = "raise points or accuracy, and for the tail extent"
    else:
        cause, cure = (
            f"f is below {worst.floor:.1e} there, or they lie",
            "raise accuracy, or set tails",
        )
    warn(
        f"{sum(doubtful)} of {total} values may be noise, or over {TOLERATED:.0%} off: {cause} beyond "
        f"the speed {worst.trusted_speed:.3g}. Outside the box they are NaN. For better ones, {cure}."
    )


def _labelled(values: Sequence[Array], leading: xr.DataArray, points: xr.DataArray) -> xr.DataArray:
    """`values` with the `leading` dimensions, and then those of `points`."""
    coords = {**points.coords, **leading.coords}
    shape, dims = (*leading.shape, *points.shape), (*leading.dims, *points.dims)
    return xr.DataArray(np.reshape(values, shape), coords, dims)
