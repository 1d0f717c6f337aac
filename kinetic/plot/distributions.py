"""Panels that show the distribution itself, as far as it stands clear of its errors."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from kinetic import checks
from kinetic.analysis.channel import between_walls
from kinetic.analysis.distribution import velocity_axes
from kinetic.analysis.reading import distribution_of, require_reduced
from kinetic.analysis.sampling import TOLERATED, Estimate
from kinetic.analysis.snapshots import Snapshot, snapshots
from kinetic.collision.directions import solid_angle
from kinetic.errors import InputError
from kinetic.plot import channel, labels
from kinetic.plot.overlay import overlay
from kinetic.plot.style import GREY, legend, next_look, panel, shade
from kinetic.results.variables import AXES
from kinetic.values.shapes import TINY
from kinetic.values.table import Table, speeds_on
from kinetic.velocity.grid import Array

_SAMPLES = 301
_STORED_SAMPLES = 36
"""A stored shape is computed at this many speeds, and its logarithm interpolated."""
_DECADES = 5
_MOST_LEVELS = 16
_LEAST_REACH = 3.0
_NOISE = 0.5
"""A value whose estimated error exceeds this share is not drawn."""
_BULK = 1e-3
_FLOOR = 1e-9
"""Unless the run was asked for `tails`, curves end here."""


def contours(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    time: float | None = None,
    species: int | None = None,
    y: float | None = None,
) -> Axes:
    """Contours of f in the plane of V_x and V_y, two to a decade; in 3D, integrated over V_z.

    `time` is by default the last, `species` the first, and `y` the middle of a channel. Hatching
    marks where f may be over 5% off.
    """
    if between_walls(result, y):
        return channel.contours(result, ax, y)
    one, snapshot, note = next(_snapshots(result, time, species))
    reach, mixture, ax = snapshot.trusted_speed, "thermal_speed" in one, panel(ax)
    ax.set(xlabel=labels.velocity("V_x", mixture), ylabel=labels.velocity("V_y", mixture))
    ax.set_title(labels.joined(note, _instant(one)), fontsize="medium")
    if not reach > 0:
        return _too_rough(ax)

    # The lowest contour closes within the trusted speed, and lies above all that is noise.
    v, found = _marginal(snapshot, AXES[:2], reach)
    peak, rim = found.values.max(), speeds_on([v, v]) >= reach
    limit = _NOISE if snapshot.rough else TOLERATED
    noise = found.errors[~rim & ~found.within(limit)]
    lowest = max(
        found.values[rim].max(),
        noise.max(initial=0) / limit,
        peak * one.attrs.get("tails", 10.0**-_DECADES),
    )
    if not peak > 10 * lowest > 0:
        return _too_rough(ax)
    step = max(np.ceil(np.log10(peak / lowest) / _MOST_LEVELS), 1) if peak > 1e8 * lowest else 0.5
    first, last = np.ceil(np.log10([lowest, peak]) / step)
    levels = step * np.arange(first, last + 1)
    shown = found.values >= 10 ** levels[0]
    half_width = min(reach, 1.1 * np.abs(v[np.concatenate(np.nonzero(shown))]).max())
    heights = np.log10(np.clip(found.values, lowest / 10, 10 ** levels[-1])).T

    ticks = levels[levels % max(2 * step, 1) == 0] if len(levels) > 3 else levels
    name = labels.density("f" if snapshot.grid.dim == 2 else "f_{xy}", 2, mixture)
    shade(ax, v, v, heights, levels, ticks, name)
    if (doubtful := shown & ~found.within()).any():
        marks = ax.contourf(v, v, 1.0 * doubtful.T, [0.5, 1.5], colors="none", hatches=["////"])
        marks.set(edgecolor="0.45", linewidth=0)
        _remark(ax, "hatched")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True, symmetric=True))
    ax.set(xlim=(-half_width, half_width), ylim=(-half_width, half_width), aspect="equal")
    return ax


def marginals(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    components: str | None = None,
    time: float | None = None,
    species: int | None = None,
    y: Any = None,
    label: str = "",
    particles: Any = None,
) -> Axes:
    """The distribution of each of the `components`, such as "xy", against the Maxwellian.

    By default: every component and species, at the last `time`, or at the walls and the middle of a
    channel. `label` goes into the legend. A curve is faint where it may be over 5% off.
    `particles`, in any form that `Particles` takes, are laid over it as histograms with error bars.
    """
    dim = require_reduced(result).attrs["dim"]
    axes = velocity_axes("xyz"[:dim] if components is None else components, dim)
    if between_walls(result, y):
        if particles is not None:
            raise InputError("Between walls, particles cannot be laid over f: omit particles.")
        return channel.marginals(result, ax, axes, y, label)
    chosen, mixture = list(_snapshots(result, time, species)), "thermal_speed" in result
    histogram, ax = overlay(particles, result, species), panel(ax)
    for one, snapshot, note in chosen:
        for axis in axes:
            v, found = _marginal(snapshot, [axis], snapshot.trusted_speed)
            _curve(ax, v, found, labels.joined(label, note, f"$k={axis[1]}$"), one)
            histogram(ax, one, axis)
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
    particles: Any = None,
) -> Axes:
    """The distribution of speeds against the Maxwellian, up to `trusted_speed`.

    By default: every species, at the last `time`. `label` goes into the legend. A curve is faint
    where it may be over 5% off. `particles` are as for `marginals`.
    """
    if between_walls(result):
        raise InputError("Between walls there is no distribution of speeds: use plot.marginals.")
    chosen, mixture = list(_snapshots(result, time, species)), "thermal_speed" in result
    histogram, ax, dim = overlay(particles, result, species), panel(ax), chosen[0][1].grid.dim
    for one, snapshot, note in chosen:
        v = _graded(snapshot.trusted_speed, _SAMPLES // 2)
        mean = snapshot.mean_over_directions(v)
        found = Estimate(*(solid_angle(dim) * v ** (dim - 1) * part for part in mean))
        name = labels.joined(label, note) or labels.setting("model", one.attrs.get("model", "?"))
        _curve(ax, v, found, name, one)
        histogram(ax, one, None)
    ax.set(xlabel=labels.velocity("V", mixture), ylabel=labels.density("F", 1, mixture))
    v = _graded(max(ax.dataLim.x1, _LEAST_REACH), _SAMPLES)
    maxwellian = solid_angle(dim) * v ** (dim - 1) * np.exp(-(v**2) / 2) / (2 * np.pi) ** (dim / 2)
    _finish(ax, v, maxwellian, one, "lower left")
    ax.set_xlim(left=0)
    return ax


def _graded(reach: float, count: int) -> Array:
    """Speeds up to `reach` that crowd at 0, where f has its crease and its cusp."""
    return np.minimum(np.sinh(np.arcsinh(reach) * np.linspace(0, 1, count + 1)[1:] ** 1.5), reach)


def _marginal(snapshot: Snapshot, kept: Sequence[str], reach: float) -> tuple[Array, Estimate]:
    """Velocities up to `reach`, and on their product the marginal of the `kept` components."""

    def on(count: int) -> tuple[Array, Estimate]:
        half = _graded(reach, count)
        v = np.concatenate([-half[::-1], half])
        axes = AXES[: snapshot.grid.dim]
        return v, snapshot.marginal([v if axis in kept else None for axis in axes])

    if snapshot.shape is None or snapshot.grid.dim == len(kept) or not reach > 0:
        return on(_SAMPLES // 2)
    (few, found), half = on(_STORED_SAMPLES), _graded(reach, _SAMPLES // 2)
    v = np.concatenate([-half[::-1], half])
    logarithm = np.log(np.maximum(found.values, TINY))
    values = np.exp(Table((few,) * len(kept), logarithm).on_product([v] * len(kept)))
    # The error of a stored shape is a constant, plus a share of the value.
    least, top = found.errors.min(), found.values.argmax()
    share = (found.errors.flat[top] - least) / found.values.flat[top]
    return v, Estimate(values, least + share * values)


def _snapshots(
    result: xr.Dataset, time: Any, species: Any
) -> Iterator[tuple[xr.Dataset, Snapshot, str]]:
    """The state of each chosen species at one time, its distribution, and the species' name."""
    distribution_of(result)
    result = require_reduced(result)
    if time is not None or "time" in result.dims:
        result = _select(result, "time", result.time.max().item() if time is None else time)
    if species is not None:
        result = _select(result, "species", species)
    several = "species" in result.dims
    for one in [result.sel(species=s) for s in result.species.values] if several else [result]:
        leading, found = snapshots(one)
        if len(found) > 1:
            raise InputError(f"A panel shows one run: select one {leading.dims[0]} first.")
        yield (
            one,
            found[0],
            labels.setting("species", one.species) if "species" in one.coords else "",
        )


def _select(result: xr.Dataset, name: str, value: Any) -> xr.Dataset:
    if name not in result.dims:
        raise InputError(f"This result has no dimension {name}: omit {name}.")
    options = result[name].values
    found = np.flatnonzero(np.isclose(options, checks.number(name, value), rtol=1e-9, atol=0))
    if not len(found):
        listed = np.array2string(options, threshold=8, separator=", ", max_line_width=200)
        raise InputError(f"This result has no {name} {value}: choose from {listed}.")
    return result.isel({name: found[0]})


def _curve(ax: Axes, v: Array, found: Estimate, label: str, one: xr.Dataset) -> None:
    look: dict[str, Any] = next_look(ax) | {"marker": "", "linewidth": 1.5}
    visible = (found.values > (0 if "tails" in one.attrs else _FLOOR)) & (v != 0)
    good = found.within() & visible
    ax.plot(v, np.where(good, found.values, np.nan), label=label, **look)
    # Only what lies between good values, or in the bulk, is worth a faint line.
    bulk = found.values > _BULK * found.values[visible].max(initial=0)
    fair = found.within(_NOISE) & visible & (bulk | (np.abs(v) <= np.abs(v[good]).max(initial=0)))
    if (fair & ~good).any():
        faint: dict[str, Any] = look | {"alpha": 0.3, "gid": "faint"}
        ax.plot(v, np.where(fair, found.values, np.nan), **faint)
        _remark(ax, "faint")


def _remark(ax: Axes, look: str) -> None:
    text = f"{look}: may be over {TOLERATED:.0%} off"
    if text not in [known.get_text() for known in ax.texts]:
        ax.text(0.98, 0.98, text, ha="right", va="top", fontsize="x-small", transform=ax.transAxes)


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
