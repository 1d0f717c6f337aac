"""Panels that set several quantities side by side."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kinetic.analysis.comparison import expected
from kinetic.analysis.selection import COMPONENTS, checked, components, converged, swept
from kinetic.docstrings import documented
from kinetic.errors import Code, InputError
from kinetic.plot import labels
from kinetic.plot.passages import PASSAGES
from kinetic.plot.series import abscissa
from kinetic.plot.style import GREY, legend, next_look, panel
from kinetic.results.problem import solver_of
from kinetic.results.run import codes_of

_BARS = (
    "viscosity",
    "bulk_viscosity",
    "conductivity",
    "mu",
    "diffusion",
    "thermal_diffusion_factor",
)
_FOLLOWED = (
    *_BARS,
    *("temperature", "species_temperature", "cooling_rate", "a2", "a3"),
    *("mean_temperature", "centre_of_mass", "wall_stress", "wall_power"),
    *("species_mean_temperature", "species_centre_of_mass"),
)
_ROUNDING = 1e-14
_BLUE = "#0072B2"
_BAR_WIDTH, _BAR_SHIFT = 0.38, 0.2
"""A computed bar and that of its theory stand this far to either side of their tick."""


@documented(PASSAGES)
def coefficients(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the transport coefficients of one gas as bars, beside their closed forms.

    Parameters
    ----------
    result : xarray.Dataset
        The result of `transport`, in reduced units.
    {ax}

    Returns
    -------
    {axes}

    Raises
    ------
    InputError
        If the result is not one run of `transport`.

    See Also
    --------
    kinetic.plot.curves : A coefficient along a sweep.

    Notes
    -----
    The bars are `viscosity`, `bulk_viscosity`, `conductivity`, `mu`, `diffusion` and
    `thermal_diffusion_factor`, as far as the gas has them, each in its own reduced unit. A bar is
    open if its value is not converged, and words stand in place of one that is past its pole or
    unknown. Exact theory is hatched, and approximate theory dotted.
    """
    result = checked(result)
    names = [n for n in _BARS if n in result and (n != "bulk_viscosity" or result[n].any())]
    if swept(result) or solver_of(result) != "transport" or not names:
        raise InputError("coefficients takes one result of transport: for a sweep, use curves.")
    ax = panel(ax)
    theory = expected(result)
    shown = [(name, result.sel(at)) for name in names for at in components(result[name])]
    for k, (name, point) in enumerate(shown):
        value = float(point[name])
        held = bool(converged(point, name))
        label, face = ("computed", _BLUE) if held else ("not converged", "none")
        if np.isnan(value):
            text = "unknown" if codes_of(result) == {Code.UNFINISHED} else "past the pole"
            ax.text(k, 0.03, text, rotation=90, ha="center", transform=ax.get_xaxis_transform())
        else:
            error = float(point[f"{name}_error"]) if f"{name}_error" in result else None
            place = k - _BAR_SHIFT if name in theory else k
            bars = ax.bar(place, value, _BAR_WIDTH, yerr=error, fc=face, ec=_BLUE)
            bars[0].set(label=label, gid="computed")
            ax.bar_label(bars, fmt="%.3g", fontsize="small")
        formula = float(theory[name].values) if name in theory else np.nan
        if np.isfinite(formula):
            bars = ax.bar(k + _BAR_SHIFT, formula, _BAR_WIDTH, fc="none", ec=GREY)
            kind, hatch = ("exact", "////") if theory[name].exact else ("approximate", "....")
            bars[0].set(label=f"{kind} theory", hatch=hatch)
            ax.bar_label(bars, fmt="%.3g", fontsize="small", color=GREY)
    ticks = [labels.quantity(point[name]).replace(" of ", "\n") for name, point in shown]
    ax.set_xticks(range(len(shown)), ticks, rotation=90 if len(shown) > 4 else 0)
    ax.tick_params(axis="x", length=0, labelsize="small")
    ax.set(xlim=(-0.6, len(shown) - 0.4), ylabel="reduced coefficient")
    ax.margins(y=0.35)
    legend(ax, loc="upper right")
    return ax


@documented(PASSAGES)
def convergence(result: xr.Dataset, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Draw how far each run of a convergence study lies from the finest.

    Parameters
    ----------
    result : xarray.Dataset
        The table of `kinetic.convergence`.
    {ax}
    x : str, optional
        The setting along the horizontal axis, such as "points". The other settings are at their
        finest. By default it is the one with the most values, with numbers preferred to names.

    Returns
    -------
    {axes}

    Raises
    ------
    InputError
        If the result is no convergence study, if `x` is none of its settings, or if it has no two
        runs to compare.

    Notes
    -----
    Each of the main quantities has a curve, unless it changes by rounding alone. The curve is the
    largest absolute change over all times, species and components, on a logarithmic scale.
    """
    result = checked(result)
    names = [name for name in _FOLLOWED if f"{name}_change" in result]
    x = abscissa(result.drop_dims("time", errors="ignore")) if x is None else x
    if not names or x not in swept(result):
        raise InputError(
            "convergence takes a result of kinetic.convergence, and x one of its settings."
        )
    line = result.isel({dim: -1 for dim in swept(result) if dim != x})
    if line[f"{names[-1]}_change"].isnull().all():
        raise InputError("This study has no two runs to compare: its variable message says why.")
    ax = panel(ax)
    for name in names:
        change = line[f"{name}_change"]
        change = change.max([dim for dim in change.dims if dim in (*COMPONENTS, "time")])
        if (change > _ROUNDING).any():
            label = labels.quantity(line[name])
            shown = change.where(change > 0)
            ax.plot(line[x].values, shown, label=label, markersize=4.5, **next_look(ax))
    finest = line[x].values[-1]
    if not ax.lines:
        ax.text(0.5, 0.5, "no change beyond rounding", ha="center", transform=ax.transAxes)
    ax.set(xlabel=labels.parameter(x, line), ylabel=f"|change| from {labels.setting(x, finest)}")
    ax.set_yscale("log")
    if x in ("step_tolerance", "residual_limit"):
        ax.set_xscale("log")
        ax.xaxis.set_inverted(True)
    elif line[x].dtype.kind == "i":
        ax.set_xticks(line[x].values[:-1])
    legend(ax)
    return ax
