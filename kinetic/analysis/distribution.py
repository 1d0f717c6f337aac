"""Marginals, speeds, values and moments of the distribution of a result."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kinetic import checks
from kinetic.analysis.passages import PASSAGES
from kinetic.analysis.readers import Positions, Powers, distributions
from kinetic.analysis.selection import checked
from kinetic.docstrings import documented
from kinetic.errors import InputError, warn
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle
from kinetic.results.variables import AXES
from kinetic.values.sampling import Estimate
from kinetic.values.snapshots import GridSnapshot, Snapshot

_SPEED_STEP = 0.1
"""The step of the default speeds, which draws a smooth curve."""
_TAIL = 1e-3
"""Below this share of the peak, doubtful values are left out of the default speeds."""
_EVEN_SPEEDS = 40.0
_SPEED_RATIO = 1.01
"""Beyond `_EVEN_SPEEDS`, in a power-law tail, each default speed is this times the one before."""
_MAX_DEGREE = 100
"""Higher powers of the speed would overflow at the corners of a wide box."""


@documented(PASSAGES)
def marginal(
    result: xr.Dataset,
    components: str = "x",
    velocities: ArrayLike | None = None,
    *,
    y: Positions = None,
) -> xr.DataArray:
    """The distribution of some components of the velocity: f integrated over the others.

    Parameters
    ----------
    {result}
    components : str, default "x"
        The components that are kept, such as "y" or "xy".
    velocities : array_like, optional
        The velocities at which to give it, in the units of the Notes. The one list serves each of
        the `components`. By default they are all nodes of the result, however far out, and their
        values are not tested for accuracy.
    {y}

    Returns
    -------
    xarray.DataArray
        The marginal, along `time`, `species` and `y` as far as the result has them, and then along
        `vx`, `vy` or `vz`. At the nodes it brings its weights `dvx`, … for integrals. In a mixture
        between walls the nodes differ between the species, so `vx` and `dvx` then run along the
        dimensions `species` and `node_x`, unless one species was selected.

    Raises
    ------
    {unreadable}

    Warns
    -----
    {doubtful_values}

    See Also
    --------
    evaluate : f itself.
    kinetic.plot.marginals : A figure of the marginals.

    Notes
    -----
    {velocities}

    Examples
    --------
    {sheared_state}
    >>> print(kn.marginal(state, "y", [0.5, 1, 2]).values.round(2))
    [0.38 0.24 0.04]
    >>> at_nodes = kn.marginal(state, "x")
    >>> print(f"{(at_nodes * at_nodes.dvx).sum():.6f}")
    1.000000
    """
    result = checked(result)
    kept = velocity_axes(components, result.attrs["dim"])
    held = distributions(result, y)
    coords: dict[Hashable, object]
    if velocities is None:
        values = [one.at_nodes(sorted(map(AXES.index, kept))) for one in held.snapshots]
        coords = {n: c for n, c in held.f.coords.items() if c.dims and {*c.dims} <= {*kept}}
    else:
        v = _list("velocities", velocities)
        targets = [v if axis in kept else None for axis in held.axes]
        found = [one.marginal(targets) for one in held.snapshots]
        _warn_of(found, held.snapshots)
        values = [one.values for one in found]
        coords = {axis: (axis, v, held.f[axis].attrs) for axis in kept}
    density = held.labelled(values, xr.DataArray(values[0], coords, sorted(kept)))
    density = density.transpose(..., *kept)
    if velocities is None:
        density = held.with_nodes(density)
    units = f"({held.variance})^(-{len(kept)}/2)"
    units = units if held.normalised else f"n {units}"
    density.attrs = {"long_name": "marginal distribution", "units": units}
    return density.rename("marginal")


@documented(PASSAGES)
def speed_distribution(result: xr.Dataset, speeds: ArrayLike | None = None) -> xr.DataArray:
    """The probability density of the peculiar speed in a homogeneous gas.

    Parameters
    ----------
    {result}
    speeds : array_like, optional
        Speeds of 0 or more, in √(T/m) at that instant. In a mixture, the mean velocity, T and m are
        each species' own. By default they run from 0 in steps of 0.1, and beyond 40 in steps of 1%,
        as far as the tail is right to 5%.

    Returns
    -------
    xarray.DataArray
        The density in (T/m)^(−1/2), along `time` and `species` as far as the result has them, and
        then along `speed`. It is NaN beyond the result's `trusted_speed`.

    Raises
    ------
    {unreadable}
        Also for a gas between walls.

    Warns
    -----
    AccuracyWarning
        If a value may be over 5% off.

    See Also
    --------
    kinetic.plot.speeds : A figure of this density.

    Notes
    -----
    It is the integral of f over the directions n of the velocity, and integrates to 1::

        F(V) = V^(d−1) ∫ dn f(V n)

    Examples
    --------
    {sheared_state}
    >>> print(kn.speed_distribution(state, [0.5, 1, 2]).values.round(2))
    [0.5  0.6  0.24]
    """
    held = distributions(checked(result))
    snapshots = held.isotropised()
    if speeds is None:
        v = _default_speeds(max(one.trusted_speed for one in snapshots))
        v, found = _without_doubtful_tails(v, _means_over_directions(snapshots, v))
    else:
        v = _list("speeds", speeds)
        if v.min() < 0:
            raise InputError("speeds must be a list of numbers that are 0 or greater.")
        found = _means_over_directions(snapshots, v)
    _warn_of([_part(one, np.isfinite(one.values) & (v > 0)) for one in found], snapshots)
    dim = snapshots[0].grid.dim
    values = [one.values * solid_angle(dim) * v ** (dim - 1) for one in found]
    density = held.labelled(values, xr.DataArray(v, {"speed": v}))
    density.attrs = {"long_name": "probability density of the speed", "units": "(T/m)^(-1/2)"}
    density.speed.attrs = {"long_name": "peculiar speed", "units": "sqrt(T/m)"}
    return density.rename("speed_distribution")


@documented(PASSAGES)
def evaluate(
    result: xr.Dataset,
    vx: ArrayLike,
    vy: ArrayLike,
    vz: ArrayLike | None = None,
    *,
    y: Positions = None,
) -> xr.DataArray:
    """The distribution f at any velocities.

    Parameters
    ----------
    {result}
    vx, vy : float, array_like or xarray.DataArray
        The components of the velocities, in the units of the Notes. They broadcast against each
        other: arrays by their shapes, and data arrays by the names of their dimensions. The two
        kinds cannot be mixed.
    vz : float, array_like or xarray.DataArray, optional
        The third component, which a gas in 3D needs and one in 2D refuses.
    {y}

    Returns
    -------
    xarray.DataArray
        f, along `time`, `species` and `y` as far as the result has them, and then along the
        dimensions of the velocities. Those of plain arrays are named `point`, or `point_0`,
        `point_1`, … It is NaN outside the box of velocities, unless the result knows its tail
        there.

    Raises
    ------
    {unreadable}

    Warns
    -----
    {doubtful_values}
        Also at V = 0 if f is infinite there, and beside a cusp that the result only rounds off.

    See Also
    --------
    marginal, speed_distribution, moment

    Notes
    -----
    {velocities}

    Examples
    --------
    {sheared_state}
    >>> print(kn.evaluate(state, [1, 2], -0.5).values.round(3))
    [0.123 0.031]
    """
    result = checked(result)
    dim = result.attrs["dim"]
    given = {name: v for name, v in zip(AXES, (vx, vy, vz), strict=True) if v is not None}
    if tuple(given) != AXES[:dim]:
        raise InputError(f"This gas is {dim}D: give exactly {', '.join(AXES[:dim])}.")
    components = _broadcast(given)
    held = distributions(result, y)
    if not components[0].size:
        raise InputError("There are no velocities: give at least one.")
    points = np.stack([v.values.ravel() for v in components], axis=1)
    first = held.snapshots[0]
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


@documented(PASSAGES)
def moment(
    result: xr.Dataset, powers: Sequence[int] | float, *, y: Positions = None
) -> xr.DataArray:
    """A moment of the peculiar velocity, in units of the thermal speed.

    Parameters
    ----------
    {result}
    powers : tuple of int, or float
        The powers (i, j, k) of the components, or (i, j) in 2D, or one power k of the speed, which
        need not be whole. None may be negative, and their sum is at most 100.
    {y}

    Returns
    -------
    xarray.DataArray
        The moment, along `time`, `species` and `y` as far as the result has them.

    Raises
    ------
    {unreadable}

    Warns
    -----
    AccuracyWarning
        If too much of the moment lies near the edge of the box of velocities, or in noise. Between
        walls also if the nodes are too coarse for an odd power of the speed, or if `y` lies above
        the `trusted_height` of a bed or the `species_trusted_height` of a species.

    See Also
    --------
    evaluate, marginal

    Notes
    -----
    The moment is a mean over the particles::

        ⟨V_x^i V_y^j V_z^k⟩  or  ⟨|V|^k⟩,  with  V = (v − u)/√(T/m)

    The mean velocity u and the temperature T are those of that instant and that position, and in a
    mixture u, T and m are each species' own. So ⟨V²⟩ is always d. With ``y="all"``, u and T are
    those of all particles taken together, so that T includes the differences of the flow velocity.

    Examples
    --------
    The moment ⟨V_x V_y⟩ is the reduced shear stress.

    {sheared_state}
    >>> print(f"{kn.moment(state, (1, 1)):.3f} {state.pressure.sel(i='x', j='y'):.3f}")
    -0.373 -0.373
    >>> print(f"{kn.moment(state, 4):.2f}")
    9.34
    """
    result = checked(result)
    powers, name = _checked_powers(result.attrs["dim"], powers)
    held = distributions(result, y)
    values = held.labelled(held.moment(powers, name), xr.DataArray(0)).rename("moment")
    units = f"(T/m)^({np.sum(powers):g}/2)"
    return values.assign_attrs(long_name=f"velocity moment {name}", units=units)


def velocity_axes(components: object, dim: int) -> list[str]:
    """The dimensions of f that "x", "xy" or ["vx", "vy"] name."""
    text = "".join(map(str, components)) if np.iterable(components) else str(components)
    axes = [f"v{letter}" for letter in text.lower().replace("v", "")]
    if not axes or len(set(axes)) < len(axes) or not set(axes) <= set(AXES[:dim]):
        raise InputError(
            f"components must be distinct letters of {'xyz'[:dim]!r}, such as 'x' or 'xy', not "
            f"{components!r}."
        )
    return axes


def _finite(name: str, value: object) -> xr.DataArray:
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


def _list(name: str, value: object) -> Array:
    values = np.atleast_1d(_finite(name, value).values)
    if values.ndim > 1 or not values.size:
        raise InputError(f"{name} must be a list of numbers, such as [0.5, 1, 2].")
    return values


def _default_speeds(largest: float) -> Array:
    even = _SPEED_STEP * np.arange(int(min(largest, _EVEN_SPEEDS) / _SPEED_STEP) + 1)
    steps = np.arange(1, np.log(max(largest / _EVEN_SPEEDS, 1)) / np.log(_SPEED_RATIO))
    return np.append(even, _EVEN_SPEEDS * _SPEED_RATIO**steps)


def _means_over_directions(snapshots: Sequence[GridSnapshot], speeds: Array) -> list[Estimate]:
    # f may be infinite at rest, where the density of the speed is 0 by convention.
    return [one.mean_over_directions(np.maximum(speeds, 1e-30)) for one in snapshots]


def _without_doubtful_tails(speeds: Array, found: list[Estimate]) -> tuple[Array, list[Estimate]]:
    """Makes each estimate NaN beyond its last good value, and ends all where the longest ends."""
    for one in found:
        kept = one.within() | (one.values > _TAIL * np.nanmax(one.values[1:], initial=0))
        one.values[len(speeds) - np.argmax(kept[::-1]) :] = np.nan
    count = max(1, *(np.isfinite(one.values).sum() for one in found))
    return speeds[:count], [_part(one, slice(count)) for one in found]


def _part(estimate: Estimate, chosen: Array | slice) -> Estimate:
    return Estimate(estimate.values[chosen], estimate.errors[chosen])


def _warn_of(found: Sequence[Estimate], snapshots: Sequence[Snapshot]) -> None:
    """One warning for all doubtful values, in the words of the snapshot that has the most."""
    doubtful = [int(np.sum(~one.within())) for one in found]
    if any(doubtful):
        worst = snapshots[int(np.argmax(doubtful))]
        total = sum(one.values.size for one in found)
        warn(worst.doubt(sum(doubtful), total))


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
