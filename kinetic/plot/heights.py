"""Panels that follow a quantity across a channel, or up a bed."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kinetic import checks
from kinetic.analysis import selection
from kinetic.analysis.profiles import at_walls
from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.plot import labels
from kinetic.plot.passages import PASSAGES
from kinetic.plot.style import legend, next_look, panel, remark
from kinetic.results.problem import flow_class, particles_of
from kinetic.results.run import setting_of
from kinetic.results.species import is_of_species, trusted_height, trusted_heights
from kinetic.results.variables import QUANTITIES

_FLAT_PROFILE = 2e-3
"""The least range of a profile's values, so that rounding errors do not fill its panel."""
_HEADROOM = 1.3
"""A bed is drawn up to this multiple of its `trusted_height`."""
_TEMPERATURES = {"normal_temperature": "$T_y$", "lateral_temperature": r"$T_\parallel$"}


@documented(PASSAGES)
def profiles(
    result: xr.Dataset, quantity: str = "temperature", ax: Axes | None = None, *, label: str = ""
) -> Axes:
    """Draw a variable across a channel, or up a bed.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `steady` for a `Channel` or a `Bed`, in reduced units.
    quantity : str, default "temperature"
        A variable that depends on `y`, such as "density", "velocity", "pressure" or
        "species_density". Each of its components and species has a curve.
    {ax}
    {label}

    Returns
    -------
    {axes}

    Raises
    ------
    InputError
        If the result is not one run with its dimension `y`, or has no such profile.

    Notes
    -----
    Markers show the gas that touches the walls, and a band the estimated error of a run with a
    `tolerance`. Under gravity the height runs upward.

    A bed is faint above its `trusted_height`, and ends soon after. Above its
    `species_trusted_height` the density of a species is faint, and its other profiles are left out.
    """
    return _profiles(selection.checked(result), quantity, ax, label)


def _profiles(
    result: xr.Dataset, quantity: str, ax: Axes | None, label: str = "", symbol: str = ""
) -> Axes:
    names = [name for name in QUANTITIES if name in result and selection.has_profiles(result[name])]
    if not names or selection.swept(result):
        raise InputError("profiles takes one result of a Channel or a Bed, with its dimension y.")
    selection.require_variables(result, "y")
    quantity = checks.choice("quantity", quantity, names)
    ax = panel(ax)
    result = result.sortby("y")
    if flow_class(result).open_above:
        highest = float(trusted_heights(result, quantity).max())
        result = result.sel(y=slice(None, _HEADROOM * highest))
    for at in selection.components(result[quantity]):
        line = result.sel(at)
        if is_of_species(line, quantity) and quantity != "species_density":
            line = line.sel(y=slice(None, trusted_height(line, quantity)))
        name = labels.joined(label, labels.component(at), _kind(line, quantity))
        _draw(ax, line, quantity, name)

    across, along = ("x", "y") if is_upright(result) else ("y", "x")
    low, high = getattr(ax.dataLim, f"interval{across}")
    if high - low < _FLAT_PROFILE:
        middle = (low + high) / 2
        half = _FLAT_PROFILE / 2
        ax.set(**{f"{across}lim": (middle - half, middle + half)})
    else:
        ax.autoscale(axis=across)  # type: ignore[arg-type]
    texts = {across: symbol or labels.quantity(result[quantity]), along: r"$y\,\nu_0/\sqrt{T_0/m}$"}
    ax.set(**{f"{axis}label": labels.in_own_units(text, result) for axis, text in texts.items()})
    legend(ax)
    return ax


def temperatures(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The temperature, with those normal to the walls and along them."""
    for name, label in _TEMPERATURES.items():
        if name in result:
            ax = profiles(result, name, ax, label=label)
    return profiles(result, "temperature", ax, label="$T$")


def species_temperatures(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The temperature of each species, in the reference unit and not over the local T."""
    selection.require_variables(result, "species_temperature", "temperature")
    shares = result["species_temperature"]
    whole = result["temperature"]
    absolute = {"species_temperature": shares * whole}
    if {"species_temperature_error", "temperature_error"} <= result.keys():
        errors = result["species_temperature_error"] * whole + shares * result["temperature_error"]
        absolute["species_temperature_error"] = errors
    # The product holds even where the whole gas does not.
    result = result.assign(absolute).drop_vars("trusted_height", errors="ignore")
    return _profiles(result, "species_temperature", ax, symbol="$T_s/T_0$")


def is_upright(result: xr.Dataset) -> bool:
    """Whether gravity acts, so that y is a height."""
    return flow_class(result).open_above or bool(setting_of(result, "gravity"))


def _kind(line: xr.Dataset, quantity: str) -> str:
    """The words for a tracer, whose density is on another scale than the others'."""
    if quantity != "species_density" or "species" not in line.coords:
        return ""
    _, fractions = particles_of(line.attrs)
    return "tracer" if line["species"].item() - 1 in np.flatnonzero(fractions == 0) else ""


def _draw(ax: Axes, line: xr.Dataset, quantity: str, name: str) -> None:
    upright = is_upright(line)
    y, values, walls = _with_walls(line, quantity)
    trusted = np.count_nonzero(y <= trusted_height(line, quantity))
    look: dict[str, Any] = next_look(ax) | {"linewidth": 1.5, "markersize": 4}
    if not walls:
        look["marker"] = ""
    marked = [index for index in walls if index < trusted]

    def plot(part: slice, **style: Any) -> None:
        if upright:
            ax.plot(values[part], y[part], **style)
        else:
            ax.plot(y[part], values[part], **style)

    plot(slice(trusted), label=name, markevery=marked, **look)
    if trusted < len(y):
        top = slice(max(trusted - 1, 0), None)
        faint: dict[str, Any] = look | {"alpha": 0.3, "gid": "faint", "marker": ""}
        plot(top, **faint)
        remark(ax, "faint: above the trusted height")
    if f"{quantity}_error" in line:
        centre = line[quantity]
        error = line[f"{quantity}_error"]
        fill = ax.fill_betweenx if upright else ax.fill_between
        fill(line["y"], centre - error, centre + error, color=look["color"], alpha=0.3, lw=0)


def _with_walls(line: xr.Dataset, quantity: str) -> tuple[Array, Array, list[int]]:
    """The places and the values of a profile, and the indices of those that belong to a wall."""
    y = line["y"].values
    values = line[quantity].values
    touching = at_walls(line, quantity)
    if touching is None or "y_edges" not in line.variables or line.sizes.get("wall") != 2:
        return y, values, []
    edges = line["y_edges"].values
    lower, upper = touching.sortby("wall").values
    y = np.r_[edges.min(), y]
    values = np.r_[lower, values]
    if flow_class(line).open_above:
        return y, values, [0]
    return np.r_[y, edges.max()], np.r_[values, upper], [0, len(y)]
