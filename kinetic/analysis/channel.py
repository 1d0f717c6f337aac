"""Marginals, values and moments of the distribution between walls, at any position.

f is that of the laboratory, and integrates to the local density. Moments are peculiar and reduced
with the local temperature, as in every other result.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic.analysis.reading import require_reduced, require_variables
from kinetic.errors import InputError, warn
from kinetic.results.provenance import require_shared
from kinetic.results.variables import AXES
from kinetic.velocity.grid import Array
from kinetic.walls.reading import axis_interpolation, f_at

_TRUSTED = {"quick": 1e-2, "standard": 1e-3, "fine": 1e-4}
"""The share of its peak below which f between the nodes may err by more than about a tenth."""
_EDGE_SHARE = 2e-3
"""The most of a moment that the outermost nodes of an axis may hold."""
_KINK_ERROR = 1e-3
"""An odd power of the speed has a kink, which the nodes may integrate this badly."""
_BLOCK = 4096


def between_walls(result: Any, y: Any = None) -> bool:
    """Whether this is the result of a `Channel`. Only such a one takes a `y`."""
    result = require_reduced(result)
    require_shared(result, "flow")
    if y is not None and result.attrs["flow"] != "channel":
        raise InputError("y applies between walls only, and this gas is homogeneous: omit it.")
    return bool(result.attrs["flow"] == "channel")


def distribution_at(result: xr.Dataset, y: Any) -> xr.DataArray:
    """f at `y`, or at the result's own positions, with its velocity dimensions last."""
    result = require_reduced(result)
    axes = AXES[: result.attrs["dim"]]
    if "f" not in result:
        raise InputError("This dataset holds no distribution f: pass the result of a single run.")
    require_variables(result, *axes, *(f"d{axis}" for axis in axes))
    if y is not None and "y" not in result.f.dims:
        raise InputError("A position has been selected from this result already: omit y.")
    f = result.f if y is None else f_at(_ordered(result, "y"), y)
    if not set(axes) <= set(f.dims) or f.isnull().any():
        raise InputError("The velocities of this result were cut or changed: select along y only.")
    f = _ordered(f, *axes).transpose(..., *axes)
    for axis in axes:  # The cells of a whole axis fill it, out to where f vanishes.
        nodes, widths, mass = f[axis].values, f[f"d{axis}"].values, _reduce(abs(f), [axis])
        gapless = abs(widths.sum() - np.ptp(nodes)) < widths[[0, -1]].sum()
        if not gapless or (mass.isel({axis: [0, -1]}) > 0.01 * mass.max(axis)).any():
            raise InputError(f"The axis {axis} of this result was cut: select along y only.")
    return f


def marginal(result: xr.Dataset, kept: Sequence[str], y: Any) -> xr.DataArray:
    f = _reduce(distribution_at(result, y), kept).rename("marginal")
    f.attrs = {"long_name": "marginal distribution", "units": f"n (T(0)/m)^(-{len(kept)}/2)"}
    return f


def evaluate(result: xr.Dataset, points: Sequence[xr.DataArray], y: Any) -> xr.DataArray:
    """`points` are the components of the velocities, broadcast against each other."""
    f, axes = distribution_at(result, y), AXES[: len(points)]
    result, leading = _ordered(result, *axes), f.isel(dict.fromkeys(axes, 0), drop=True)
    if shared := set(points[0].dims) & set(leading.dims):
        raise InputError(f"The velocities vary with {shared.pop()}: select one from both first.")
    stack = f.values.reshape(-1, *f.shape[-len(axes) :])
    targets = [v.values.ravel() for v in points]
    values = np.empty((len(stack), len(targets[0])))
    for start in range(0, values.shape[1], _BLOCK):
        part = slice(start, start + _BLOCK)
        first, *rest = (
            axis_interpolation(result, axis, v[part]) for axis, v in zip(axes, targets, strict=True)
        )
        for row, one in zip(values, stack, strict=True):
            found = np.tensordot(first, root(one), 1)
            for matrix in rest:
                found = np.einsum("pk,pk...->p...", matrix, found)
            row[part] = found**2
    for axis, v in zip(axes, targets, strict=True):
        values[:, (v < f[axis].values[0]) | (v > f[axis].values[-1])] = np.nan
    if not (values > floor(result, stack)[:, None]).all():
        warn(
            "Some of these values of f lie so far in its tail that they may be off by over 10%, and "
            "outside the box they are NaN: ask for lower speeds, or raise accuracy."
        )
    shape, dims = (*leading.shape, *points[0].shape), (*leading.dims, *points[0].dims)
    coords = {**points[0].coords, **leading.coords}
    return xr.DataArray(values.reshape(shape), coords, dims, "f", f.attrs)


def root(f: Array) -> Array:
    """What is interpolated. Polynomials follow √f much further into a tail than f, or than a noisy ln f."""
    return np.sqrt(np.maximum(f, 0))


def floor(result: xr.Dataset, stack: Array) -> Array:
    """For each distribution, the value below which it may be noise. Negative values measure that."""
    rows = stack.reshape(len(stack), -1)
    share = _TRUSTED[result.attrs.get("accuracy", "quick")]
    return np.maximum(share * rows.max(axis=1), -30 * rows.min(axis=1))


def moment(result: xr.Dataset, powers: Sequence[int] | float, name: str, y: Any) -> xr.DataArray:
    """Of the components to these `powers`, or of the speed to that power."""
    f = distribution_at(result, y)
    axes = [axis for axis in AXES if axis in f.dims]
    mass = f * math.prod(f[f"d{axis}"] for axis in axes)
    mass = mass / mass.sum(axes)
    peculiar = [f[axis] - (mass * f[axis]).sum(axes) for axis in axes]
    squares: Any = sum(v**2 for v in peculiar)
    speed = np.sqrt((mass * squares).sum(axes) / len(axes))
    if isinstance(powers, Sequence):
        degree: float = sum(powers)
        parts = mass * math.prod((v / speed) ** n for v, n in zip(peculiar, powers, strict=True))
    else:
        degree, parts = powers, mass * (squares / speed**2) ** (powers / 2)
        cell = (f["dvx"].min() / speed).max()
        if degree % 2 and 0.1 * (cell / 2) ** (degree + len(axes)) > _KINK_ERROR:
            warn(f"The nodes integrate the kink of {name} only roughly: raise accuracy.")
    edge = sum(abs(parts.isel({axis: [0, -1]})).sum(axes) for axis in axes)
    noise = abs(parts).where(mass < 0, 0).sum(axes)
    if (edge + noise > _EDGE_SHARE * abs(parts).sum(axes)).any():
        warn(
            f"The moment {name} is not converged, because too much of it lies near the edge of the "
            "box or in noise: raise accuracy, or lower the degree."
        )
    attributes = {"long_name": f"velocity moment {name}", "units": f"(T/m)^({degree:g}/2)"}
    return parts.sum(axes).rename("moment").drop_attrs(deep=False).assign_attrs(attributes)


def _reduce(f: xr.DataArray, kept: Sequence[str]) -> xr.DataArray:
    for axis in [axis for axis in AXES if axis in f.dims and axis not in kept]:
        f = (f * f[f"d{axis}"]).sum(axis, skipna=False)
    return f.transpose(..., *kept)


def _ordered(data: Any, *dims: str) -> Any:
    known = [dim for dim in (*dims, *(f"{dim}_edges" for dim in dims)) if dim in data.indexes]
    return data.sortby([d for d in known if not data.indexes[d].is_monotonic_increasing])
