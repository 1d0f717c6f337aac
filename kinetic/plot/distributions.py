"""Panels that show the distribution itself, as far as it stands clear of its errors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import maximum_filter

from kinetic import checks
from kinetic.analysis.distribution import marginal, speed_distribution, velocity_axes
from kinetic.analysis.reading import distribution_of
from kinetic.analysis.sampling import on_product
from kinetic.collision.directions import solid_angle
from kinetic.errors import InputError
from kinetic.plot import labels
from kinetic.plot.style import GREY, legend, next_look, panel
from kinetic.results.dataset import grid_of
from kinetic.velocity.grid import Array

_SAMPLES = 301
_DECADES = 5
_LEAST_REACH = 3.0
_CLEARANCE = 30
"""How far f must exceed the negative values near it, which measure the noise."""
_RIPPLE_CLEARANCE = 100
"""The same for ripples that survive integration. They are larger further in, where f hides them."""
_FLOOR = 1e-7
"""Errors that leave no negative values behind stay below this."""


def contours(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    time: float | None = None,
    species: int | None = None,
) -> Axes:
    """Contours of f in the plane of V_x and V_y, two to a decade; in 3D, integrated over V_z.

    `time` is by default the last, and `species` the first.
    """
    one, note = next(_snapshots(result, time, species))
    grid, f = grid_of(one), marginal(one, "xy")
    reach, mixture, ax = float(one.trusted_speed), "thermal_speed" in one, panel(ax)
    ax.set(xlabel=labels.velocity("V_x", mixture), ylabel=labels.velocity("V_y", mixture))
    ax.set_title(labels.joined(note, _instant(one)), fontsize="medium")

    def plane(half_width: float) -> tuple[Array, Array]:
        v = np.linspace(-half_width, half_width, _SAMPLES)
        return v, on_product(f.values, grid, [v, v]).T

    # The lowest contour closes within the trusted speed, and lies well above every ripple.
    v, values = plane(reach)
    outside = values[np.hypot(v, v[:, None]) >= reach].max()
    lowest = max(outside, -_RIPPLE_CLEARANCE * float(f.min()), values.max() * 10.0**-_DECADES)
    first, last = np.ceil(2 * np.log10([lowest, max(lowest, values.max())]))
    if not last - first >= 1:
        return _too_rough(ax)
    levels = np.arange(first, last + 1) / 2
    rows, columns = np.nonzero(values >= 10 ** levels[0])
    v, values = plane(min(reach, 1.1 * np.abs(v[np.append(rows, columns)]).max()))
    heights = np.log10(np.clip(values, lowest / 10, 10 ** levels[-1]))

    shades = colormaps["Blues"](np.linspace(0.1, 0.95, len(levels) - 1))
    filled = ax.contourf(v, v, heights, levels, colors=shades)
    ax.contour(v, v, heights, levels[:-1], colors="0.15", linewidths=0.4, linestyles="solid")
    bar = ax.figure.colorbar(filled, cax=ax.inset_axes((1.03, 0, 0.045, 1)))
    ticks = levels[levels % 1 == 0] if len(levels) > 3 else levels
    bar.set_ticks(list(ticks), labels=[f"$10^{{{tick + 0:g}}}$" for tick in ticks])
    bar.set_label(labels.density("f" if grid.dim == 2 else "f_{xy}", 2, mixture))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True, symmetric=True))
    ax.set_aspect("equal")
    return ax


def marginals(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    components: str | None = None,
    time: float | None = None,
    species: int | None = None,
    label: str = "",
) -> Axes:
    """The distribution of each of the `components`, such as "xy", against the Maxwellian.

    By default: every component and species, at the last `time`. `label` goes into the legend.
    """
    snapshots = list(_snapshots(result, time, species))
    dim, mixture = result.attrs["dim"], "thermal_speed" in result
    axes = velocity_axes("xyz"[:dim] if components is None else components, dim)
    ax = panel(ax)
    for one, note in snapshots:
        for axis in axes:
            v, values = _trusted_marginal(one, axis)
            _curve(ax, v, values, labels.joined(label, note, f"$k={axis[1]}$"))
    ax.set(xlabel=labels.velocity("V_k", mixture), ylabel=labels.density("f_k", 1, mixture))
    reach = max(ax.dataLim.x1, _LEAST_REACH)
    v = np.linspace(-reach, reach, _SAMPLES)
    _finish(ax, v, np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi), one, "lower center")
    return ax


def speeds(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    time: float | None = None,
    species: int | None = None,
    label: str = "",
) -> Axes:
    """The distribution of speeds against the Maxwellian, up to `trusted_speed`.

    By default: every species, at the last `time`. `label` goes into the legend.
    """
    snapshots = list(_snapshots(result, time, species))
    dim, mixture = result.attrs["dim"], "thermal_speed" in result
    ax = panel(ax)
    for one, note in snapshots:
        grid, f = distribution_of(one)
        v = float(one.trusted_speed) * np.linspace(0, 1, 81)[1:] ** 1.5
        values = speed_distribution(one, v).values
        # Ripples may lie inside the trusted speed too, where f has a hole or a jump.
        near = np.abs(np.sqrt(grid.speed_squared[f.values < 0])[:, None] - v) < grid.spacing
        ripples = (grid.volumes * -f.values)[f.values < 0] @ near / (2 * grid.spacing)
        clear = values > np.maximum(_CLEARANCE * ripples, _FLOOR)
        name = labels.joined(label, note) or labels.setting("model", one.attrs["model"])
        _curve(ax, v, np.where(clear, values, np.nan), name)
    ax.set(xlabel=labels.velocity("V", mixture), ylabel=labels.density("F", 1, mixture))
    v = np.linspace(0, max(ax.dataLim.x1, _LEAST_REACH), _SAMPLES)[1:]
    maxwellian = solid_angle(dim) * v ** (dim - 1) * np.exp(-(v**2) / 2) / (2 * np.pi) ** (dim / 2)
    _finish(ax, v, maxwellian, one, "lower left")
    ax.set_xlim(left=0)
    return ax


def _trusted_marginal(one: xr.Dataset, axis: str) -> tuple[Array, Array]:
    """A smooth marginal, which is NaN unless the nodes on both sides stand clear of the noise."""
    grid, f = distribution_of(one)
    values = marginal(one, axis).values
    noise = maximum_filter(marginal(one.assign(f=(-f).clip(min=0)), axis).values, 3)
    ripples = maximum_filter(-values, 7)
    clear = values > np.maximum(_CLEARANCE * noise, _RIPPLE_CLEARANCE * ripples).clip(min=_FLOOR)
    reach = min(float(one.trusted_speed), np.abs(grid.nodes[clear]).max(initial=0))
    v = np.linspace(-reach, reach, _SAMPLES)
    smooth = on_product(values, grid, [v])
    return v, np.where((np.interp(v, grid.nodes, clear) == 1) & (smooth > 0), smooth, np.nan)


def _snapshots(result: xr.Dataset, time: Any, species: Any) -> Iterator[tuple[xr.Dataset, str]]:
    """The state of each chosen species at one time, and the species' name."""
    distribution_of(result)
    if time is not None or "time" in result.dims:
        result = _select(result, "time", result.time[-1].item() if time is None else time)
    if species is not None:
        result = _select(result, "species", species)
    several = "species" in result.dims
    for one in [result.sel(species=s) for s in result.species.values] if several else [result]:
        yield one, labels.setting("species", one.species) if "species" in one.coords else ""


def _select(result: xr.Dataset, name: str, value: Any) -> xr.Dataset:
    if name not in result.dims:
        raise InputError(f"This result has no dimension {name}: omit {name}.")
    options = result[name].values
    found = np.flatnonzero(np.isclose(options, checks.number(name, value), rtol=1e-9, atol=0))
    if not len(found):
        listed = np.array2string(options, threshold=8, separator=", ", max_line_width=200)
        raise InputError(f"This result has no {name} {value}: choose from {listed}.")
    return result.isel({name: found[0]})


def _curve(ax: Axes, v: Array, values: Array, label: str) -> None:
    look: dict[str, Any] = next_look(ax) | {"marker": ""}
    ax.plot(v, values, label=label, linewidth=1.5, **look)


def _finish(ax: Axes, v: Array, maxwellian: Array, one: xr.Dataset, corner: str) -> None:
    """Add the Maxwellian, without letting it widen the range that the results span."""
    computed = np.concatenate([line.get_ydata() for line in ax.lines if line.get_gid()] or [[]])
    shown = np.append(computed[computed > 0], maxwellian.max())
    for line in [line for line in ax.lines if line.get_label() == "Maxwellian"]:
        line.remove()
    ax.semilogy(v, maxwellian, color=GREY, linestyle=":", linewidth=1.2, label="Maxwellian")
    ax.set_ylim(min(shown.min(), shown.max() / 100), 2 * shown.max())
    if len(shown) == 1:
        _too_rough(ax)
    ax.set_title(_instant(one), fontsize="medium")
    legend(ax, loc=corner)


def _too_rough(ax: Axes) -> Axes:
    """An empty panel says why, and leaves the rest of its figure standing."""
    ax.text(0.5, 0.5, "f is too rough for this grid", ha="center", transform=ax.transAxes)
    return ax


def _instant(one: xr.Dataset) -> str:
    return labels.setting("time", one.time) if "time" in one.coords else ""
