"""Panels of a gas between walls: profiles across the gap, and f at one position."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kinetic import checks
from kinetic.analysis import channel
from kinetic.analysis.points import components, swept
from kinetic.analysis.reading import require_reduced, require_variables
from kinetic.errors import InputError
from kinetic.plot import labels
from kinetic.plot.style import legend, next_look, panel, shade
from kinetic.results.variables import QUANTITIES
from kinetic.velocity.grid import Array
from kinetic.walls.reading import AT_WALLS, axis_interpolation

_SAMPLES = 300
"""An even number, so that no sample lies on the jump at v_y = 0."""
_SMALLEST_SPAN = 2e-3
_SPEED = r"\,/\sqrt{T_0/m}$"


def profiles(
    result: xr.Dataset, quantity: str = "temperature", ax: Axes | None = None, *, label: str = ""
) -> Axes:
    """A variable of a `Channel` against y. Markers show the gas that touches the walls."""
    result = require_reduced(result)
    names = [name for name in QUANTITIES if name in result and "y" in result[name].dims]
    if not names or swept(result):
        raise InputError("profiles takes one result of a Channel, with its dimension y.")
    require_variables(result, "y")
    quantity, ax = checks.choice("quantity", quantity, names), panel(ax)
    data = result[quantity].sortby("y")
    for at in components(data):
        look, line = next_look(ax), data.sel(at)
        y, values, ends = line.y.values, line.values, []
        if result.sizes.get("wall") == 2 and {AT_WALLS.get(quantity), "y_edges"} <= {
            *result.variables
        }:
            edges, walls = result.y_edges.values, result[AT_WALLS[quantity]].sortby("wall").values
            y, values = np.r_[edges.min(), y, edges.max()], np.r_[walls[0], values, walls[1]]
            ends = [0, len(y) - 1]
        name = labels.joined(label, labels.component(at))
        ax.plot(y, values, label=name, linewidth=1.5, markersize=4, markevery=ends, **look)
        if f"{quantity}_error" in result:
            error = result[f"{quantity}_error"].sortby("y").sel(at)
            ax.fill_between(
                line.y, line - error, line + error, color=look["color"], alpha=0.3, lw=0
            )
    low, high = ax.dataLim.intervaly
    if high - low < _SMALLEST_SPAN:  # Rounding errors around a constant must not fill a panel.
        ax.set_ylim((low + high - _SMALLEST_SPAN) / 2, (low + high + _SMALLEST_SPAN) / 2)
    else:
        ax.autoscale(axis="y")
    ax.set_xlabel(r"$y\,\nu_0" + _SPEED)
    ax.set_ylabel(labels.quantity(data).replace("T(0)", "T_0"))
    legend(ax)
    return ax


def contours(result: xr.Dataset, ax: Axes | None, y: float | None) -> Axes:
    """f over v_x and v_y, two contours to a decade. By default in the middle."""
    result = require_reduced(result)
    f, ax = _one(result, ["vx", "vy"], y), panel(ax)
    peak = float(f.max())
    lowest = channel.floor(result, f.values[None]).item()
    if not lowest < peak / 4:
        raise InputError("f is too rough here for contours: raise accuracy.")
    vx, vy = (_span(f.max(other), lowest) for other in ("vy", "vx"))
    values = (
        _matrix(result, "vy", vy) @ channel.root(f.values.T) @ _matrix(result, "vx", vx).T
    ) ** 2
    first, last = np.ceil(2 * np.log10([lowest, max(peak, values.max())]))
    levels, heights = np.arange(first, last + 1) / 2, np.log10(np.maximum(values, lowest / 10))
    shade(ax, vx, vy, heights, levels, levels[levels % 1 == 0], r"$f_{xy}\;(T_0/m)/\bar n$")
    ax.set(xlabel="$v_x" + _SPEED, ylabel="$v_y" + _SPEED, aspect="equal")
    ax.set_title(_place(result, f), fontsize="medium")
    return ax


def marginals(result: xr.Dataset, ax: Axes | None, axes: list[str], y: Any, label: str) -> Axes:
    """The distribution of each component at each `y`. By default at both walls and in the middle."""
    result, ax = require_reduced(result), panel(ax)
    places = [None] if "y" not in result.dims else landmarks(result) if y is None else np.ravel(y)
    for place in places:
        for axis in axes:
            f = _one(result, [axis], place)
            lowest = channel.floor(result, f.values[None]).item()
            v = _span(f, lowest)
            values = (_matrix(result, axis, v) @ channel.root(f.values)) ** 2
            name = labels.joined(label, _place(result, f), f"$k={axis[1]}$" * (len(axes) > 1))
            look: dict[str, Any] = next_look(ax) | {"marker": "", "linewidth": 1.5}
            ax.semilogy(v, np.where(values > lowest, values, np.nan), label=name, **look)
    k = axes[0][1] if len(axes) == 1 else "k"
    ax.set(xlabel=f"$v_{k}" + _SPEED, ylabel=rf"$f_{k}\;(T_0/m)^{{1/2}}/\bar n$")
    legend(ax, loc="lower center")
    return ax


def landmarks(result: xr.Dataset) -> list[float]:
    """The lower wall, the middle and the upper wall."""
    require_variables(result, "y_edges")
    return [float(result.y_edges.min()), 0.0, float(result.y_edges.max())]


def _one(result: xr.Dataset, axes: list[str], y: float | None) -> xr.DataArray:
    f = channel.marginal(result, axes, 0.0 if y is None and "y" in result.dims else y)
    if f.ndim > len(axes):
        raise InputError(f"A panel shows one distribution: select one {f.dims[0]} first.")
    return f


def _span(f: xr.DataArray, lowest: float) -> Array:
    """Samples over the range in which f exceeds `lowest`, and one node more on each side."""
    nodes, held = f[f.dims[0]].values, np.flatnonzero(f.values > lowest)
    if not len(held):
        raise InputError("f is too rough here to be drawn: raise accuracy.")
    return np.linspace(
        nodes[max(held[0] - 1, 0)], nodes[min(held[-1] + 1, len(nodes) - 1)], _SAMPLES
    )


def _matrix(result: xr.Dataset, axis: str, targets: Array) -> Array:
    return axis_interpolation(result.coords.to_dataset().sortby(axis), axis, targets)


def _place(result: xr.Dataset, f: xr.DataArray) -> str:
    if "y" not in f.coords:
        return ""
    names = dict(zip(landmarks(result), ("lower wall", "middle", "upper wall"), strict=True))
    return names.get(float(f.y), f"$y$ = {float(f.y):.4g}")
