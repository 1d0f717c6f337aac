"""Whole figures: the choice of panels for a result, and their file."""

import io
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinetic.analysis.readers import EVERYWHERE
from kinetic.analysis.selection import checked, has_profiles, parameter_of, swept
from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.plot import labels
from kinetic.plot.distributions import contours, landmarks, marginals, speeds
from kinetic.plot.heights import is_upright, profiles, species_temperatures, temperatures
from kinetic.plot.passages import PASSAGES
from kinetic.plot.series import abscissa, curves, time_series
from kinetic.plot.style import PANEL, shared_legend
from kinetic.plot.summaries import coefficients, convergence
from kinetic.results.files import PathLike, check_writable, replacing
from kinetic.results.problem import flow_class, solver_of
from kinetic.results.species import is_mixture
from kinetic.results.variables import SEGREGATION

Panel = Callable[..., Axes]
"""Draws on the axes `ax`."""

_MOST_CURVES = 12
_MOST_PANELS = 6
_MOST_OF_A_SWEEP = 4
# The variables that the panels of a sweep may show, best first.
_OF_TRANSPORT = ("viscosity", "conductivity", "thermal_diffusion_factor", "mu", "diffusion")
_OF_A_CHANNEL = ("wall_stress", "wall_pressure", "wall_energy_flux", "mean_temperature")
_OF_A_BED = ("mean_temperature", "centre_of_mass", "wall_power", "wall_density")
_AT_REST = 1e-6
"""A mixture whose velocity stays below this has no panel for it."""
# Without a date, the same result gives the same file.
_FORMATS = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@documented(PASSAGES)
def overview(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw a figure that suits a result, as ``kinetic.plot(result, ax=None)``.

    `kinetic.plot` is also the module of the functions under See Also, which draw one panel each.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `steady`, `evolve` or `transport`, or the table of a `sweep` or of
        `kinetic.convergence`, in reduced units.
    ax : matplotlib.axes.Axes, optional
        Axes on which to draw the first panel alone. By default a new figure gets all panels.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the first panel. Those of all panels are its ``figure.axes``.

    Raises
    ------
    InputError
        If the result is in SI units, or is one point of a sweep without its f, or if every point of
        a sweep failed.

    See Also
    --------
    kinetic.plot.contours : f in the plane of two components.
    kinetic.plot.marginals : The distribution of each component.
    kinetic.plot.speeds : The distribution of the speed.
    kinetic.plot.profiles : A variable across a channel, or up a bed.
    kinetic.plot.time_series : A variable against time.
    kinetic.plot.curves : A variable along a sweep.
    kinetic.plot.coefficients : The transport coefficients of one gas.
    kinetic.plot.convergence : The changes in a convergence study.
    kinetic.plot.save_figure : This figure as a file, without a display.

    Notes
    -----
    The panels depend on the result:

    A homogeneous state
        Under shear, the contours and the marginals of each species. Otherwise the distribution of
        speeds and the marginal of V_x.
    A run in time
        The temperatures, and the pressure tensor under shear or else a₂, against time. The
        distribution at the last time follows.
    Transport coefficients
        Their bars beside theory, and the distribution of speeds.
    A channel or a bed
        The profiles of density, temperature and, in a channel, velocity, then contours and
        marginals. A mixture has each species' density, temperature and marginals, the velocity if
        the gas flows, and the contours of the first species and the last.
    A sweep
        Up to four variables, with an even selection of the curves if there are more than 12. Of
        mixtures it shows the first species, or under gravity the centre of mass and the mean
        temperature of the first and the last. `kinetic.plot.curves` shows them all.
    A convergence study
        The changes along each setting.

    Examples
    --------
    {sheared_state}
    >>> ax = kn.plot(state)
    >>> len(ax.figure.axes)
    2
    """
    result = checked(result)
    panels = _panels(result)
    if ax is not None:
        return panels[0](ax=ax)
    from matplotlib import pyplot

    figure = pyplot.figure()
    try:
        return _draw(figure, result, panels)
    except BaseException:
        pyplot.close(figure)
        raise


def save_figure(result: xr.Dataset, path: PathLike) -> None:
    """Write the figure of `kinetic.plot` to a file. It needs no display.

    Parameters
    ----------
    result : xarray.Dataset
        Any result that `kinetic.plot` takes.
    path : str or path-like
        The file, whose name ends in .png, .pdf or .svg. A PNG has 200 dots per inch. An existing
        file is replaced only once the new one is whole.

    Raises
    ------
    InputError
        If the name has another ending, if no file can be made there, or if the result has no
        figure.
    """
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"save_figure takes a result, then a path, not a {type(path).__name__}.")
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"Cannot tell the format of {path}: end the name in .png, .pdf or .svg.")
    check_writable(path)
    result = checked(result)
    figure = Figure()
    content = io.BytesIO()
    _draw(figure, result, _panels(result))
    with rc_context({"svg.hashsalt": "kinetic"}):
        figure.savefig(content, format=kind, dpi=200, metadata=_FORMATS[kind], bbox_inches="tight")
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _draw(figure: Figure, result: xr.Dataset, panels: list[Panel]) -> Axes:
    columns = 3 if len(panels) in (3, 5, 6, 9) else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    width, height = PANEL
    figure.set_size_inches(columns * width, rows * height + 0.3)
    figure.set_layout_engine("constrained")
    axes = [draw(ax=figure.add_subplot(rows, columns, k + 1)) for k, draw in enumerate(panels)]
    if _is_sweep(result):
        shared_legend(figure, axes)
    title = labels.title(_thinned(result) if _is_sweep(result) else result)
    figure.suptitle(title, fontsize="medium")
    return axes[0]


def _panels(result: xr.Dataset) -> list[Panel]:
    flow = flow_class(result)
    if "status" in result and (result.status == "failed").all():
        raise InputError("Every point of this sweep failed: its variable message says why.")
    if swept(result) and not _is_sweep(result):
        return [partial(convergence, result, x=dim) for dim in swept(result)]
    if result.attrs["solver"] == "sweep" and not swept(result) and "time" not in result.dims:
        raise InputError("One point of a sweep has no figure: plot its kinetic.full_result.")
    if swept(result):
        return _sweep_panels(_thinned(result))
    if solver_of(result) == "transport":
        return _transport_panels(result)
    if not flow.homogeneous:
        return _channel_panels(result)
    if result.sizes.get("time", 0) < 2:
        return _state_panels(result)
    return _history_panels(result)


def _transport_panels(result: xr.Dataset) -> list[Panel]:
    panels: list[Panel] = [partial(coefficients, result)]
    if "f" in result:
        panels.append(partial(speeds, result))
    return panels


def _history_panels(result: xr.Dataset) -> list[Panel]:
    """The main variables against time, and as much of the last state as there is room for."""
    names = []
    if not flow_class(result).holds_bath:  # In a bath the temperature of the whole is constant.
        names.append("temperature")
    if "species_temperature" in result:
        names.append("species_temperature")
    names.append("pressure" if _sheared(result) else "a2")
    panels: list[Panel] = [partial(time_series, result, name) for name in names]
    if "f" in result:
        panels += _state_panels(result)
    return panels[:_MOST_PANELS]


def _is_sweep(result: xr.Dataset) -> bool:
    """Whether this is a sweep over problems, and neither one run nor a convergence study."""
    return bool(swept(result)) and not any(str(name).endswith("_change") for name in result)


def _sheared(result: xr.Dataset) -> bool:
    flow = flow_class(result)
    return (flow.shears and not flow.has_fluid) or "viscosity" in result


def _channel_panels(result: xr.Dataset) -> list[Panel]:
    if not has_profiles(result):
        return [partial(contours, result), partial(marginals, result, components="xy")]
    if is_mixture(result):
        return _mixture_panels(result)
    is_bed = flow_class(result).open_above
    panels: list[Panel] = [partial(profiles, result, "density")]
    if not is_bed:
        panels.append(partial(profiles, result, "velocity"))
    if is_upright(result) or np.any(result.attrs.get("vibration", 0)):
        panels.append(partial(temperatures, result))
    else:
        panels.append(partial(profiles, result, "temperature"))
    if "f" in result:
        panels += [partial(contours, result, y=y) for y in list(landmarks(result))[:2]]
        panels.append(partial(marginals, result, components="y"))
        if is_bed:
            panels.append(partial(marginals, result, components="xy", y=EVERYWHERE))
    return panels


def _mixture_panels(result: xr.Dataset) -> list[Panel]:
    """The profiles of each species, and the distributions of the first and the last."""
    flows = "velocity" in result and float(abs(result["velocity"]).max()) > _AT_REST
    panels: list[Panel] = [partial(profiles, result, "species_density")]
    panels.append(partial(species_temperatures, result))
    if flows:
        panels.append(partial(profiles, result, "velocity"))
    if "f" not in result:
        return panels
    components = "y" if flows else "xy"
    panels += [partial(marginals, result, components=k, y=EVERYWHERE) for k in components]
    several = "species" in result.dims
    species = np.unique(result["species"].values[[0, -1]]) if several else [None]
    return panels + [partial(contours, result, species=one) for one in species]


def _state_panels(result: xr.Dataset) -> list[Panel]:
    if not _sheared(result):
        return [partial(speeds, result), partial(marginals, result, components="x")]
    species = result.species.values if "species" in result.dims else [None]
    if result.sizes.get("time", 0) > 1 and len(species) > 1:
        return [*(partial(contours, result, species=s) for s in species), partial(speeds, result)]
    return [partial(draw, result, species=s) for s in species for draw in (contours, marginals)]


def _sweep_panels(table: xr.Dataset) -> list[Panel]:
    """One component to a panel, so that all panels have the same curves."""
    falls = flow_class(table).open_above or parameter_of(table, "gravity", 0.0).any()
    if falls and "species" in table.dims and set(SEGREGATION) <= table.keys():
        ends = np.unique(table["species"].values[[0, -1]])
        x = abscissa(table)
        return [partial(curves, table.sel(species=s), n, x=x) for n in SEGREGATION for s in ends]
    if "species" in table.dims:
        table = table.isel(species=0)
    chosen = [(name, at) for name, at in _swept_variables(table) if name in table]
    if not chosen:
        raise InputError("This table has lost the variables of its figure: plot one with curves.")
    x = abscissa(table)
    panels: list[Panel] = []
    for variable, at in chosen[:_MOST_OF_A_SWEEP]:
        component = table.sel({dim: label for dim, label in at.items() if dim in table.dims})
        panels.append(partial(curves, component, variable, x=x))
    return panels


def _swept_variables(table: xr.Dataset) -> list[tuple[str, dict[str, str]]]:
    """The variables that suit a sweep, best first, each with the labels of one component."""
    flow = flow_class(table)
    first = ["species_temperature", *SEGREGATION]
    scaled = flow.has_fluid or "restitution" in table.attrs
    if (solver_of(table) == "evolve" or scaled) and flow.homogeneous and not flow.holds_bath:
        first.insert(0, "required_shear_rate" if "required_shear_rate" in table else "temperature")
    chosen: list[tuple[str, dict[str, str]]] = [(name, {}) for name in first]
    if solver_of(table) == "transport":
        chosen += [(name, {}) for name in _OF_TRANSPORT]
    elif flow.open_above:
        chosen += [(name, {"wall": "lower"}) for name in _OF_A_BED]
    elif not flow.homogeneous:
        chosen += [(name, {"wall": "lower"}) for name in _OF_A_CHANNEL]
    elif _sheared(table):
        stresses = [("pressure", {"i": "x", "j": j}) for j in "yx"]
        chosen += [("viscosity", {}), *stresses, ("a2", {})]
    else:
        chosen += [("a2", {}), ("a3", {})]
        if not flow.holds_bath:
            chosen.append(("cooling_rate", {}))
    return chosen


def _thinned(table: xr.Dataset) -> xr.Dataset:
    """Evenly spaced values of the dimensions that tell curves apart, if there are too many."""
    counts = {dim: table.sizes[dim] for dim in swept(table) if dim != abscissa(table)}
    while math.prod(counts.values()) > _MOST_CURVES:
        longest = max(counts, key=lambda dim: (dim != "model" and counts[dim] > 1, counts[dim]))
        counts[longest] -= 1
    places = {dim: np.linspace(0, table.sizes[dim] - 1, n) for dim, n in counts.items()}
    return table.isel({dim: one.round().astype(int) for dim, one in places.items()})
