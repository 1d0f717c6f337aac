"""Marginals, speeds and values of a result's distribution.

Velocities are those of the result's f: peculiar, and in units of √(T/m) at that instant. In a
mixture, each species has its own mean velocity, temperature and mass.
"""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.analysis.reading import distribution_of
from kinetic.analysis.sampling import on_rings
from kinetic.errors import InputError, warn
from kinetic.results.variables import AXES
from kinetic.velocity.grid import Array, Grid

_SPEED = "sqrt(T/m)"
_SPEED_STEP = 0.1
# Shear draws the tail out into a ridge, which takes many directions.
_AZIMUTHS, _ELEVATIONS = {2: 192, 3: 64}, 24


def marginal(result: xr.Dataset, components: str = "x") -> xr.DataArray:
    """The distribution of the `components`, such as "x" or "xy": f integrated over the others.

    The values are those at all nodes, so they include the noise beyond `trusted_speed`.
    """
    grid, f = distribution_of(result)
    kept = velocity_axes(components, grid.dim)
    for axis in AXES[: grid.dim]:
        if axis not in kept:
            f = (f * xr.DataArray(grid.weights, dims=axis)).sum(axis, skipna=False)
    f = f.transpose(..., *kept).rename("marginal")
    f.attrs = {"long_name": "marginal distribution", "units": f"n (T/m)^(-{len(kept)}/2)"}
    return f


def speed_distribution(result: xr.Dataset, speeds: Any = None) -> xr.DataArray:
    """The probability density of the speed: V^(d−1) times the integral of f over directions.

    It is NaN beyond `trusted_speed`. By default the `speeds` run up to there in steps of 0.1.
    """
    grid, f = distribution_of(result)
    if speeds is None:
        speeds = _SPEED_STEP * np.arange(int(float(result.trusted_speed.max()) / _SPEED_STEP) + 1)
    speeds = np.atleast_1d(_finite("speeds", speeds).values)
    if speeds.ndim > 1 or not speeds.size or speeds.min() < 0:
        raise InputError("speeds must be a list of numbers that are 0 or greater.")
    angles = 2 * np.pi * (np.arange(_AZIMUTHS[grid.dim]) + 0.5) / _AZIMUTHS[grid.dim]
    if grid.dim == 2:  # The two points at one height are a group.
        angles = angles[: len(angles) // 2]
        heights, weights = np.cos(angles), np.full(len(angles), 2 * np.pi / len(angles))
        ring = [np.array([-1.0, 1.0])]
    else:
        heights, weights = np.polynomial.legendre.leggauss(_ELEVATIONS)
        weights, ring = 2 * np.pi * weights, [np.cos(angles), np.sin(angles)]
    radii = np.outer(speeds, np.sqrt(1 - heights**2))
    values = on_rings(
        f.values.reshape(-1, *grid.shape),
        grid,
        [np.outer(radii, component) for component in ring],
        np.outer(speeds, heights).ravel(),
    )
    shells = values.mean(axis=-1).reshape(-1, *radii.shape) @ weights
    speed = xr.DataArray(speeds, {"speed": speeds})
    density = _labelled(shells * speeds ** (grid.dim - 1), f, grid, speed)
    density = density.where(speed <= result.trusted_speed).rename("speed_distribution")
    density.attrs = {"long_name": "probability density of the speed", "units": "(T/m)^(-1/2)"}
    density.speed.attrs = {"long_name": "peculiar speed", "units": _SPEED}
    return density


def evaluate(result: xr.Dataset, vx: Any, vy: Any, vz: Any = None) -> xr.DataArray:
    """f at any velocities, by interpolation. A two-dimensional gas takes no `vz`.

    The components broadcast against each other: arrays by shape, and `DataArray`s by dimension
    name. Beyond the outermost nodes f is NaN. Beyond `trusted_speed`, and at a cusp, there is a warning.
    """
    grid, f = distribution_of(result)
    given = {name: v for name, v in zip(AXES, (vx, vy, vz), strict=True) if v is not None}
    if tuple(given) != AXES[: grid.dim]:
        raise InputError(f"This gas is {grid.dim}D: give exactly {', '.join(AXES[: grid.dim])}.")
    points = _broadcast(given)
    if shared := set(points[0].dims) & set(f.dims[: -grid.dim]):
        raise InputError(f"The velocities vary with {shared.pop()}: select one from both first.")
    *others, last = (v.values.ravel() for v in points)
    stack = f.values.reshape(-1, *grid.shape)
    values = on_rings(stack, grid, [v[:, None] for v in others], last)

    components = xr.concat(points, "component", coords="minimal", compat="override")
    speed = (components**2).sum("component") ** 0.5
    if (speed > result.trusted_speed).any():
        warn(
            f"Beyond the speed {float(result.trusted_speed.min()):.3g} f may be noise, and outside "
            "the box it is NaN: ask for lower speeds, or raise extent and points."
        )
    elif ((result.get("cusp_exponent", np.inf) <= 1) & (speed < 2 * grid.spacing)).any():
        warn(
            f"f has a cusp or a pole at V = 0, which interpolation rounds off below the speed "
            f"{2 * grid.spacing:.2g}: ask for higher speeds, or raise points."
        )
    inside = abs(components).max("component") <= grid.nodes[-1]
    found = _labelled(values, f, grid, points[0]).where(inside).rename("f")
    found.attrs = dict(f.attrs)
    return found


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


def _labelled(values: Array, f: xr.DataArray, grid: Grid, points: xr.DataArray) -> xr.DataArray:
    """`values` with the leading dimensions of f, and then those of `points`."""
    leading = f.isel(dict.fromkeys(AXES[: grid.dim], 0), drop=True)
    coords = {**points.coords, **leading.coords}
    shape, dims = (*leading.shape, *points.shape), (*leading.dims, *points.dims)
    return xr.DataArray(values.reshape(shape), coords, dims)
