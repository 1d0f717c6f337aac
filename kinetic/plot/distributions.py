"""Panels that show the distribution itself, as far as it stands clear of its errors."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from kinetic import checks
from kinetic.analysis.distribution import velocity_axes
from kinetic.analysis.readers import Distributions, Positions, distributions, is_everywhere
from kinetic.analysis.samples import Histogram, Sample
from kinetic.analysis.selection import checked, has_profiles, require_variables
from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle
from kinetic.plot import labels
from kinetic.plot.passages import PASSAGES
from kinetic.plot.style import GREY, legend, next_look, panel, remark, shade
from kinetic.results.problem import flow_class
from kinetic.results.provenance import restored
from kinetic.results.species import is_mixture, trusted_height
from kinetic.results.variables import AXES
from kinetic.values.sampling import TOLERATED, Estimate
from kinetic.values.snapshots import NOISE, crowded

_SAMPLES = 301
_DECADES = 5
"""Without `tails`, contours span so many decades."""
_DEEP = 1e8
_MOST_LEVELS = 16
"""Contours that span a ratio above `_DEEP` lie whole decades apart, with about so many at most."""
_LEAST_REACH = 3.0
"""The Maxwellian is drawn at least up to this many thermal speeds."""
_BULK = 1e-3
"""Above this share of the peak, a doubtful value is still worth a faint line."""
_FLOOR = 1e-9
"""Unless the run was asked for `tails`, curves end here."""
_LABEL = "particles"
_MARK: dict[str, Any] = dict(marker="o", markersize=3, markerfacecolor="white", linestyle="")

_Overlay = Callable[[Axes, xr.Dataset, str | None], None]


@documented(PASSAGES)
def contours(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    time: float | None = None,
    species: int | None = None,
    y: float | str | None = None,
) -> Axes:
    """Draw contours of f in the plane of V_x and V_y. In 3D, f is integrated over V_z.

    Parameters
    ----------
    {result}
    {ax}
    {time}
    species : int, optional
        One species of a mixture, counted from 1. By default it is the first.
    y : float or "all", optional
        Between walls, the position, in the unit of the result's `y`, or "all" for all particles
        together. By default it is the middle of a channel. In a bed, and for a species that thins
        out below the upper wall, it is the centre of mass.

    Returns
    -------
    {axes}

    Raises
    ------
    {no_distribution}

    Warns
    -----
    {above_trusted_height}

    See Also
    --------
    kinetic.evaluate : The values of f.

    Notes
    -----
    There are two contours to a decade, over at most five decades. With the option `tails` they go
    down to that share of the peak, and beyond eight decades they lie further apart.

    {drawn_range}

    {velocities}
    """
    result = checked(result)
    one, held, note = next(_chosen(result, time, species, y, middle=True))
    frame = labels.frame_of(result, held.normalised)
    ax = panel(ax)
    snapshot = held.snapshots[0]
    ax.set(xlabel=frame.velocity("x"), ylabel=frame.velocity("y"))
    ax.set_title(labels.joined(note, _instant(one)), fontsize="medium")
    if not one.get("trusted_speed", 1) > 0:
        return _too_rough(ax)
    (vx, vy), found, noise = snapshot.drawn([0, 1])
    peak = found.values.max()
    lowest = max(noise, peak * one.attrs.get("tails", 10.0**-_DECADES))
    if not peak > 10 * lowest > 0:
        return _too_rough(ax)
    step = _level_step(peak, lowest)
    first, last = np.ceil(np.log10([lowest, peak]) / step)
    levels = step * np.arange(first, last + 1)
    shown = found.values >= 10 ** levels[0]
    heights = np.log10(np.clip(found.values, lowest / 10, 10 ** levels[-1])).T

    ticks = levels[levels % max(2 * step, 1) == 0] if len(levels) > 3 else levels
    name = frame.density("f" if snapshot.f.ndim == 2 else "f_{xy}", 2)
    shade(ax, vx, vy, heights, levels, ticks, name)
    doubtful = shown & ~found.within()
    if doubtful.any():
        marks = ax.contourf(
            vx, vy, doubtful.T.astype(float), [0.5, 1.5], colors="none", hatches=["////"]
        )
        marks.set(edgecolor="0.45", linewidth=0)
        _remark(ax, "hatched")
    if frame.peculiar:
        half_width = min(vx[-1], 1.1 * np.abs(vx[np.concatenate(np.nonzero(shown))]).max())
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(7, integer=True, symmetric=True))
        ax.set(xlim=(-half_width, half_width), ylim=(-half_width, half_width))
    ax.set_aspect("equal")
    return ax


@documented(PASSAGES)
def marginals(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    components: str | None = None,
    time: float | None = None,
    species: int | None = None,
    y: Positions = None,
    label: str = "",
    particles: object = None,
) -> Axes:
    """Draw the distribution of each component of the velocity, on a logarithmic scale.

    A homogeneous gas has the Maxwellian beside it.

    Parameters
    ----------
    {result}
    {ax}
    components : str, optional
        The components that get a curve each, such as "y" or "xy". By default all do.
    {time}
    {species}
    y : float, list of float or "all", optional
        Between walls, the positions, in the unit of the result's `y`, or "all" for all particles
        together. By default they are the walls and the middle of a channel. In a bed, and for a
        species that thins out below the upper wall, they are the bottom, the centre of mass and a
        height above that.
    {label}
    {particles}
        They are drawn as histograms with Poisson error bars.

    Returns
    -------
    {axes}

    Raises
    ------
    {no_distribution}

    Warns
    -----
    {above_trusted_height}
    {doubtful_sample}

    See Also
    --------
    kinetic.marginal : The values of a marginal.

    Notes
    -----
    {drawn_range}

    {velocities}
    """
    result = checked(result)
    dim = result.attrs["dim"]
    frame = labels.frame_of(result, is_everywhere(y))
    axes = velocity_axes("xyz"[:dim] if components is None else components, dim)
    chosen = list(_chosen(result, time, species, y))
    histogram = _overlay(particles, result, species)
    ax = panel(ax)
    for one, held, note in chosen:
        for axis in axes:
            (v,), found, _ = held.snapshots[0].drawn([AXES.index(axis)])
            _curve(ax, v, found, labels.joined(label, note, f"$k={axis[1]}$"), one)
            histogram(ax, one, axis)
    ax.set(xlabel=frame.velocity("k"), ylabel=frame.density("f_k", 1), yscale="log")
    if not frame.peculiar:  # Each place has a Maxwellian of its own.
        legend(ax, loc="lower center")
        return ax
    reach = max(ax.dataLim.x1, _LEAST_REACH)
    v = np.linspace(-reach, reach, _SAMPLES)
    _finish(ax, v, np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi), one, "lower center")
    return ax


@documented(PASSAGES)
def speeds(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    time: float | None = None,
    species: int | None = None,
    label: str = "",
    particles: object = None,
) -> Axes:
    """Draw the distribution of speeds of a homogeneous gas beside the Maxwellian.

    Parameters
    ----------
    {result}
    {ax}
    {time}
    {species}
    {label}
    {particles}
        They are drawn as histograms with Poisson error bars.

    Returns
    -------
    {axes}

    Raises
    ------
    {no_distribution}
        Also for a gas between walls.

    Warns
    -----
    {doubtful_sample}

    See Also
    --------
    kinetic.speed_distribution : The values of this density, with its definition and units.

    Notes
    -----
    The scale is logarithmic.

    {drawn_range}
    """
    result = checked(result)
    chosen = [
        (one, held.isotropised()[0], note) for one, held, note in _chosen(result, time, species)
    ]
    histogram = _overlay(particles, result, species)
    ax = panel(ax)
    dim = result.attrs["dim"]
    frame = labels.frame_of(result)
    for one, snapshot, note in chosen:
        v = crowded(snapshot.trusted_speed, _SAMPLES // 2)
        mean = snapshot.mean_over_directions(v)
        found = Estimate(*(solid_angle(dim) * v ** (dim - 1) * part for part in mean))
        name = labels.joined(label, note) or labels.setting("model", one.attrs.get("model", "?"))
        _curve(ax, v, found, name, one)
        histogram(ax, one, None)
    ax.set(xlabel=frame.velocity(""), ylabel=frame.density("F", 1))
    v = crowded(max(ax.dataLim.x1, _LEAST_REACH), _SAMPLES)
    maxwellian = solid_angle(dim) * v ** (dim - 1) * np.exp(-(v**2) / 2) / (2 * np.pi) ** (dim / 2)
    _finish(ax, v, maxwellian, one, "lower left")
    ax.set_xlim(left=0)
    return ax


def _level_step(peak: float, lowest: float) -> float:
    """The decades from one contour to the next."""
    if peak > _DEEP * lowest:
        return max(np.ceil(np.log10(peak / lowest) / _MOST_LEVELS), 1)
    return 0.5


def _chosen(
    result: xr.Dataset, time: float | None, species: int | None, y: Any = None, middle: bool = False
) -> Iterator[tuple[xr.Dataset, Distributions, str]]:
    """The state of each chosen species or place at one time, its distribution, and its name.

    Without a `y`, the places between walls are the `landmarks`, or only the `middle` one of them.
    """
    if time is None and "time" in result.dims:
        time = result.time.max().item()
    if time is not None:
        result = _select(result, "time", time)
    if species is not None:
        result = _select(result, "species", species)
    y = checks.magnitude("y", y)
    places = list(np.ravel(y))
    if len(places) > 1 and any(map(is_everywhere, places)):
        raise InputError("y='all' has another unit than a position: give it a panel of its own.")
    several = "species" in result.dims
    states = [result.sel(species=s) for s in result.species.values] if several else [result]
    for one in map(restored, states):
        names = landmarks(one) if "y" in one.coords else {}
        if y is None and has_profiles(one):
            places = list(names)[1:2] if middle else list(names)
        for place in places:
            held = distributions(one, place)
            if held.leading.size > 1:
                raise InputError(f"A panel shows one run: select one {held.leading.dims[0]} first.")
            yield one, held, _name(one, held, names)


def _name(one: xr.Dataset, held: Distributions, places: dict[float, str]) -> str:
    """The words for the species and the place of a distribution."""
    species = labels.setting("species", one.species) if "species" in one.coords else ""
    if held.normalised:
        return f"all of {species}" if species else "all particles"
    if "y" not in held.f.coords:
        return species
    y = float(held.f.y)
    return labels.joined(species, places.get(y, f"$y$ = {y:.4g}"))


def landmarks(result: xr.Dataset) -> dict[float, str]:
    """The names of three places across a channel or up a bed, by their positions.

    They lie where the gas is, or the selected species of a mixture.
    """
    prefix = "species_" if is_mixture(result) else ""
    is_bed = flow_class(result).open_above
    require_variables(result, f"{prefix}trusted_height" if is_bed else "y_edges")
    top = trusted_height(result, "f")
    bottom = 0.0 if is_bed else float(result.y_edges.min())
    if np.isinf(top):
        return {bottom: "lower wall", 0.0: "middle", float(result.y_edges.max()): "upper wall"}
    require_variables(result, f"{prefix}centre_of_mass")
    centre = bottom + float(result[f"{prefix}centre_of_mass"].min())
    high = bottom + float(f"{(centre + top) / 2 - bottom:.2g}")
    floor = "floor" if is_bed else "lower wall"
    return {bottom: floor, centre: "centre of mass", high: f"$y$ = {high:g}"}


def _instant(one: xr.Dataset) -> str:
    return labels.setting("time", one.time) if "time" in one.coords else ""


def _select(result: xr.Dataset, name: str, value: float) -> xr.Dataset:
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
    fair = found.within(NOISE) & visible & (bulk | (np.abs(v) <= np.abs(v[good]).max(initial=0)))
    if (fair & ~good).any():
        faint: dict[str, Any] = look | {"alpha": 0.3, "gid": "faint"}
        ax.plot(v, np.where(fair, found.values, np.nan), **faint)
        _remark(ax, "faint")


def _remark(ax: Axes, look: str) -> None:
    remark(ax, f"{look}: may be over {TOLERATED:.0%} off")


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


def _overlay(particles: object, result: xr.Dataset, species: int | None) -> _Overlay:
    """Reads `particles`, which may be None, and returns the function that draws them.

    Call that right after each curve, with the curve's state and its axis ("vx"), or None for speeds.
    """
    if particles is None:
        return lambda *_: None
    sample = Sample.of(particles, result if species is None else result.sel(species=species))

    def draw(ax: Axes, state: xr.Dataset, axis: str | None) -> None:
        v = sample.reduced(int(state.get("species", 1)))
        values = np.linalg.norm(v, axis=1) if axis is None else v[:, "xyz".index(axis[-1])]
        colour = ax.lines[-1].get_color()
        bars = ax.errorbar(*Histogram.of(values), color=colour, elinewidth=0.8, zorder=3, **_MARK)
        bars.lines[0].set_gid(_LABEL)  # The panel's range takes in the lines that have an id.
        if all(line.get_label() != _LABEL for line in ax.lines):
            ax.plot([], [], color=GREY, label=_LABEL, **_MARK)

    return draw
