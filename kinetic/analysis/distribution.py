"""Marginals, speeds, values and moments of the distribution of a result.

Velocities are those of the result's f. In a homogeneous gas they are peculiar, and in units of √(T/m)
at that instant; in a mixture each species has its own mean velocity, temperature and mass. Between
walls they are those of the laboratory, and `y="all"` takes all the particles of the cell together,
or in a mixture all those of each species.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.analysis.readers import Powers, distributions
from kinetic.analysis.selection import checked
from kinetic.errors import InputError, warn
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle
from kinetic.results.variables import AXES
from kinetic.values.sampling import Estimate
from kinetic.values.snapshots import Snapshot

_SPEED_STEP = 0.1
"""The step of the default speeds, which draws a smooth curve."""
_TAIL = 1e-3
"""Below this share of the peak, doubtful values are left out of the default speeds."""
_EVEN_SPEEDS = 40.0
"""Beyond this, in a power-law tail, the default speeds grow in proportion."""
_MAX_DEGREE = 100
"""Higher powers of the speed would overflow at the corners of a wide box."""


def marginal(
    result: xr.Dataset, components: str = "x", velocities: Any = None, *, y: Any = None
) -> xr.DataArray:
    """The distribution of the `components`, such as "x" or "xy": f integrated over the others.

    By default it is given at all nodes, however far out. At your own `velocities`, the same for each
    component, a value that may be over 5% off gives a warning. Between walls, `y` is the position,
    where the marginal integrates to the density. With `y="all"` it is that of all the particles, and
    integrates to 1. In a mixture between walls the nodes differ between the species, so `vx` and
    `dvx` then run along the dimensions `species` and `node_x`, unless one species was selected.
    """
    result = checked(result)
    kept, held = velocity_axes(components, result.attrs["dim"]), distributions(result, y)
    if velocities is None:
        values = [one.at_nodes(sorted(map(AXES.index, kept))) for one in held.snapshots]
        coords: Any = {n: c for n, c in held.f.coords.items() if c.dims and {*c.dims} <= {*kept}}
    else:
        v = _list("velocities", velocities)
        targets = [v if axis in kept else None for axis in held.axes]
        found = [one.marginal(targets) for one in held.snapshots]
        _warn_of(found, held.snapshots)
        values, coords = [one.values for one in found], {a: (a, v, held.f[a].attrs) for a in kept}
    density = held.labelled(values, xr.DataArray(values[0], coords, sorted(kept)))
    density = density.transpose(..., *kept)
    if velocities is None:
        density = held.with_nodes(density)
    units = f"({held.variance})^(-{len(kept)}/2)"
    units = units if held.normalised else f"n {units}"
    density.attrs = {"long_name": "marginal distribution", "units": units}
    return density.rename("marginal")


def speed_distribution(result: xr.Dataset, speeds: Any = None) -> xr.DataArray:
    """The probability density of the speed: V^(d−1) times the integral of f over directions.

    It is NaN beyond `trusted_speed`, and a value that may be over 5% off gives a warning. By default
    the `speeds` run in steps of 0.1 as far as the tail is better than that.
    """
    held = distributions(checked(result))
    ones = held.isotropised()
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
    density = held.labelled(values, xr.DataArray(speeds, {"speed": speeds}))
    density.attrs = {"long_name": "probability density of the speed", "units": "(T/m)^(-1/2)"}
    density.speed.attrs = {"long_name": "peculiar speed", "units": "sqrt(T/m)"}
    return density.rename("speed_distribution")


def evaluate(
    result: xr.Dataset, vx: Any, vy: Any, vz: Any = None, *, y: Any = None
) -> xr.DataArray:
    """f at any velocities. A two-dimensional gas takes no `vz`. Between walls, `y` is the position.

    The components broadcast against each other: arrays by shape, and `DataArray`s by dimension
    name. A value that may be over 5% off gives a warning, and outside the box it is NaN. With
    `y="all"`, f is that of all the particles between the walls or in the bed, and integrates to 1.
    """
    result = checked(result)
    dim = result.attrs["dim"]
    given = {name: v for name, v in zip(AXES, (vx, vy, vz), strict=True) if v is not None}
    if tuple(given) != AXES[:dim]:
        raise InputError(f"This gas is {dim}D: give exactly {', '.join(AXES[:dim])}.")
    components, held = _broadcast(given), distributions(result, y)
    if not components[0].size:
        raise InputError("There are no velocities: give at least one.")
    points, first = np.stack([v.values.ravel() for v in components], axis=1), held.snapshots[0]
    found = [one.at(points) for one in held.snapshots]
    values = held.labelled([one.values for one in found], components[0])
    cusped = np.any(result.get("cusp_exponent", np.inf) <= 1)
    if np.isinf(values).any():
        warn("f is infinite at V = 0: see cusp_exponent, and ask for a velocity beside it.")
    elif cusped and np.linalg.norm(points, axis=1).min() < first.blur:
        warn(
            "f has a cusp or a pole at V = 0, which this result can only round off below the speed "
            f"{first.blur:.2g}: solve again, or ask for higher speeds."
        )
    else:
        _warn_of(found, held.snapshots)
    return values.rename("f").assign_attrs(held.f.attrs)


def moment(result: xr.Dataset, powers: Any, *, y: Any = None) -> xr.DataArray:
    """⟨V_x^i V_y^j V_z^k⟩ for `powers` = (i, j, k), or (i, j) in 2D; ⟨|V|^k⟩ for one number k ≥ 0.

    V is in units of √(T/m) at that instant. In a mixture it is about each species' own mean
    velocity, in units of √(T_i/m_i). A moment that the box cannot hold gives an `AccuracyWarning`.
    Between walls, `y` is the position. With `y="all"`, the mean velocity and T are those of all the
    particles taken together, so that T includes the differences of the flow velocity.
    """
    result = checked(result)
    powers, name = _checked_powers(result.attrs["dim"], powers)
    held = distributions(result, y)
    values = held.labelled(held.moment(powers, name), xr.DataArray(0)).rename("moment")
    units = f"(T/m)^({np.sum(powers):g}/2)"
    return values.assign_attrs(long_name=f"velocity moment {name}", units=units)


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
    value = checks.magnitude(name, value)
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


def _warn_of(found: Sequence[Estimate], ones: Sequence[Snapshot]) -> None:
    if any(doubtful := [int(np.sum(~one.within())) for one in found]):
        total = sum(one.values.size for one in found)
        warn(ones[int(np.argmax(doubtful))].doubt(sum(doubtful), total))


def _checked_powers(dim: int, powers: Any) -> tuple[Powers, str]:
    """The powers of the components or the power of the speed, and the moment's name."""
    if isinstance(powers, list | tuple) or np.ndim(powers):
        powers = [checks.integer("each of the powers", power, 0) for power in powers]
        if len(powers) != dim:
            raise InputError(f"This gas is {dim}D: give {dim} powers, or one number for the speed.")
        name = " ".join(f"V{axis}^{n}" for axis, n in zip("xyz", powers, strict=False))
    else:
        powers = checks.non_negative("The power of the speed", powers)
        name = f"|V|^{powers:g}"
    if np.sum(powers) > _MAX_DEGREE:
        raise InputError(f"The degree is {np.sum(powers):g}: give one up to {_MAX_DEGREE}.")
    return powers, f"<{name}>"
