"""Panels that follow a quantity in time or along a sweep."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from kinetic import checks
from kinetic.analysis import selection
from kinetic.analysis.comparison import expected
from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.plot import labels
from kinetic.plot.passages import PASSAGES
from kinetic.plot.style import GREY, legend, next_look, panel
from kinetic.results.variables import QUANTITIES

_CONTINUOUS = (
    "time",
    "alpha",
    "beta",
    "prandtl",
    "mole_fraction",
    "packing_limit",
    "packing_fraction",
    "mass_ratio",
    "size_ratio",
    "rate",
    "temperature",
    "friction",
    "bath_temperature",
    "layers",
)
_MOST_MARKERS = 30
_SMALLEST_SPAN = 0.02
"""The least height of a panel, so that rounding errors do not fill it."""
_LOG_TEMPERATURE, _LOG_ABSCISSA = 20, 50
"""An axis is logarithmic if its values span more than this ratio."""
_ENOUGH_POINTS = 40
"""With so many points, the theory is drawn through those alone."""
_THEORY_TIMES, _THEORY_VALUES = 200, 32
"""Otherwise it is also computed at about so many times, or values of a parameter."""


class _Theory(NamedTuple):
    """The theory for a variable along the abscissa."""

    values: xr.DataArray
    exact: Array
    """Whether it is exact, at each place along the abscissa."""


@documented(PASSAGES)
def time_series(
    result: xr.Dataset,
    quantity: str = "temperature",
    ax: Axes | None = None,
    *,
    theory: bool = True,
    label: str = "",
) -> Axes:
    """Draw a variable against time.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `evolve`, or a `sweep` of it, in reduced units.
    quantity : str, default "temperature"
        A variable that depends on time, such as "pressure" or "a2".
    {ax}
    {theory}
    {label}

    Returns
    -------
    {axes}

    Raises
    ------
    InputError
        If the result has no such variable, or no dimension `time`.

    See Also
    --------
    kinetic.plot.curves : A variable against any dimension.

    Notes
    -----
    {markers_and_lines}
    """
    return curves(result, quantity, ax, x="time", theory=theory, label=label)


@documented(PASSAGES)
def curves(
    result: xr.Dataset,
    quantity: str,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    theory: bool = True,
    label: str = "",
) -> Axes:
    """Draw a variable against one dimension, with a curve for each value of the others.

    Parameters
    ----------
    result : xarray.Dataset
        The table of a `sweep`, or the result of `evolve`, in reduced units.
    quantity : str
        A variable of the result, such as "viscosity" or "pressure".
    {ax}
    x : str, optional
        The dimension along the horizontal axis, such as "alpha". By default it is `time` if there
        are several times, and otherwise the longest dimension, with numbers preferred to names.
    {theory}
    {label}

    Returns
    -------
    {axes}

    Raises
    ------
    InputError
        If the result has no such variable, or if that does not depend on `x`.

    See Also
    --------
    kinetic.compare : The same comparison as a table.

    Notes
    -----
    {markers_and_lines}
    """
    result = selection.checked(result)
    quantity = checks.choice("quantity", quantity, [name for name in QUANTITIES if name in result])
    if x is None:
        x = abscissa(result)
    if x not in result[quantity].dims or x in selection.COMPONENTS:
        options = " or ".join(_time(result) + selection.swept(result))
        cure = f"choose {options}" if options else "pass a sweep, or a result of evolve"
        raise InputError(f"{quantity} has no dimension {x} to plot against: {cure}.")
    ax = panel(ax)
    data = result[quantity]
    numeric = result[x].dtype.kind in "iuf"
    result = result.sortby(x) if numeric else result
    others = [dim for dim in (*selection.swept(result), "time") if dim != x and dim in data.dims]
    for index in np.ndindex(*(data.sizes[dim] for dim in others)):
        line = result.isel(dict(zip(others, index, strict=True)))
        names = [labels.setting(dim, line[dim]) for dim in others if data.sizes[dim] > 1]
        reference = _theory(line, quantity, x) if theory else None
        held = selection.converged(line, quantity)
        for at in selection.components(data):
            name = labels.joined(label, *names, labels.component(at))
            known = reference._replace(values=reference.values.sel(at)) if reference else None
            _draw(ax, line.sel(at), quantity, held.sel(at).values, x, known, name)

    ax.set_xlabel(labels.parameter(x, result))
    symbol = labels.quantity(data, "collisional_pressure" in result)
    ax.set_ylabel(labels.in_own_units(symbol, result))
    low, high = ax.dataLim.intervaly
    if quantity == "temperature" and low > 0 and high > _LOG_TEMPERATURE * low:
        ax.set_yscale("log")
    elif high - low < _SMALLEST_SPAN and quantity != "temperature" and low <= high:
        ends = [(0, (low + high + side * _SMALLEST_SPAN) / 2) for side in (-1, 1)]
        ax.update_datalim(ends, updatex=False)
        ax.autoscale_view()
    if numeric and result[x].min() > 0 and result[x].max() > _LOG_ABSCISSA * result[x].min():
        ax.set_xscale("log")
    legend(ax)
    return ax


def abscissa(result: xr.Dataset) -> str:
    """The dimension that a figure runs along."""
    if result.sizes.get("time", 0) > 1:
        return "time"
    dims = selection.swept(result) + _time(result)

    def merit(dim: str) -> tuple[bool, int, bool]:
        size = result.sizes[dim]
        return size > 1 and result[dim].dtype.kind in "iuf", size, dim == "alpha"

    return max(dims, key=merit, default="time")


def _time(result: xr.Dataset) -> list[str]:
    """The dimension of time, if the result has it."""
    return ["time"] if "time" in result.dims else []


def _draw(
    ax: Axes,
    line: xr.Dataset,
    quantity: str,
    held: Array,
    x: str,
    reference: _Theory | None,
    name: str,
) -> None:
    values, places = line[quantity].values, line[x].values
    numeric = places.dtype.kind in "iuf"
    if not numeric:
        places = np.array([labels.setting(x, one) if x == "model" else one for one in places])
    look: dict[str, Any] = next_look(ax) | {"linewidth": 1.0}
    look["markersize"] = 6 if look["marker"] == "o" else 4  # The first shows from under the rest.
    every = -(-len(values) // _MOST_MARKERS)
    look["linestyle"] = ":" if numeric and (reference is None or every > 1) else ""
    shown = np.where(held, values, np.nan)
    ax.plot(places, shown, label=name or "computed", markevery=every, **look)
    colour, marker = look["color"], look["marker"]
    doubtful = ~held & np.isfinite(values)
    if doubtful.any():
        ax.plot(places[doubtful], values[doubtful], marker, color=colour, mfc="none", ms=4.5)
        _key(ax, "not converged", marker="o", mfc="none", linestyle="", ms=4.5)
    if f"{quantity}_error" in line:
        ax.errorbar(places, values, line[f"{quantity}_error"].values, fmt="none", ecolor=colour)
    if reference is None:
        return
    curve, exact = reference
    for chosen, dashes, kind in ((exact, "-", "exact"), (~exact, "--", "approximate")):
        if (chosen & np.isfinite(curve.values)).any():
            shown = np.where(chosen, curve.values, np.nan)
            if curve.count() > 1 and x in _CONTINUOUS and numeric:
                ax.plot(curve[x].values, shown, dashes, color=colour, linewidth=1.1, zorder=1.5)
            else:  # A short level line at each point.
                spots = places if numeric else np.arange(len(places))
                half = 0.2 * (np.diff(spots).min() if len(spots) > 1 else 0.1)
                level = np.isfinite(shown)
                ends = spots[level] - half, spots[level] + half
                ax.hlines(shown[level], *ends, colour, dashes, linewidth=1.1)  # type: ignore[arg-type]
            _key(ax, f"{kind} theory", linestyle=dashes, linewidth=1.1)


def _key(ax: Axes, label: str, **look: Any) -> None:
    ax.add_line(Line2D([], [], color=GREY, label=label, **look))


def _theory(line: xr.Dataset, quantity: str, x: str) -> _Theory | None:
    """The theory along `x`: between the points too, if it can be had there."""
    coarse = _along(line, quantity, x)
    known = line[x].values
    if (
        coarse is None
        or x not in _CONTINUOUS
        or known.dtype.kind != "f"
        or len(known) >= _ENOUGH_POINTS
    ):
        return coarse
    others = [dim for dim in coarse.values.dims if dim != x]
    if coarse.values.notnull().any(others).sum() < 2:
        return coarse
    # In α the rates go as √(1 − α), and in time the start is steep, so the ends get more points.
    count = _THEORY_TIMES if x == "time" else _THEORY_VALUES
    share = (1 - np.cos(np.linspace(0, np.pi, count)[1:-1])) / 2
    places = np.union1d(known, known[0] + share * (known[-1] - known[0]))
    # What depends on x is known at the points alone, so it may be neither kept nor guessed.
    needless = [name for name in line.data_vars if x in line[name].dims and name != quantity]
    try:
        fine = _along(line.drop_vars(needless).reindex({x: places}), quantity, x)
    except InputError:
        return coarse
    if fine is None:
        return coarse
    if not np.allclose(fine.values.sel({x: known}), coarse.values, rtol=1e-8, equal_nan=True):
        return coarse
    # A pole between the points must not flatten them.
    limit = 2 * abs(coarse.values).max() + _SMALLEST_SPAN
    return fine._replace(values=fine.values.where(abs(fine.values) <= limit))


def _along(line: xr.Dataset, quantity: str, x: str) -> _Theory | None:
    """The theory at the points of `line`, if there is any."""
    curve = xr.full_like(line[quantity], np.nan)
    exact = np.zeros(line.sizes[x], bool)
    for position, point in selection.points(line):
        if found := expected(point).get(quantity):
            curve[position] = found.values.variable
            exact[position.get(x, slice(None))] = found.exact
    if x in _CONTINUOUS and exact.sum() == 1 and curve.count() > curve.size // len(exact):
        exact[:] = False  # An approximation that becomes exact at one end is still one curve.
    return _Theory(curve, exact) if curve.notnull().any() else None
