"""Panels that set several quantities side by side."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kinetic.analysis.comparison import expected
from kinetic.analysis.selection import COMPONENTS, checked, converged, swept
from kinetic.errors import InputError
from kinetic.plot import labels
from kinetic.plot.series import abscissa
from kinetic.plot.style import GREY, legend, next_look, panel
from kinetic.results.variables import TRANSPORT

_FOLLOWED = (*TRANSPORT, "temperature", "species_temperature", "cooling_rate", "a2", "a3")
_ROUNDING = 1e-14


def coefficients(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The coefficients of `transport`, beside the paper's values."""
    result = checked(result)
    names = [name for name in TRANSPORT if name in result]
    if swept(result) or "diffusion" not in names:
        raise InputError("coefficients takes one result of transport: for a sweep, use curves.")
    ax, theory = panel(ax), expected(result)
    for k, name in enumerate(names):
        value, held = float(result[name]), bool(converged(result, name))
        label, face = ("computed", "#0072B2") if held else ("not converged", "none")
        if np.isnan(value):
            ax.text(
                k,
                0.03,
                "past the pole",
                rotation=90,
                ha="center",
                transform=ax.get_xaxis_transform(),
            )
        else:
            error = float(result[f"{name}_error"]) if f"{name}_error" in result else None
            bars = ax.bar(k - 0.2, value, 0.38, yerr=error, fc=face, ec="#0072B2")
            bars[0].set(label=label, gid="computed")
            ax.bar_label(bars, fmt="%.3g", fontsize="small")
        if name in theory and np.isfinite(formula := float(theory[name].values)):
            bars = ax.bar(k + 0.2, formula, 0.38, fc="none", ec=GREY)
            kind, hatch = ("exact", "////") if theory[name].exact else ("approximate", "....")
            bars[0].set(label=f"{kind} theory", hatch=hatch)
            ax.bar_label(bars, fmt="%.3g", fontsize="small", color=GREY)
    ax.set_xticks(range(len(names)), [labels.quantity(result[name]) for name in names])
    ax.tick_params(axis="x", length=0, labelsize="small")
    ax.set(xlim=(-0.6, len(names) - 0.4), ylabel="reduced coefficient")
    ax.margins(y=0.35)
    legend(ax, loc="upper right")
    return ax


def convergence(result: xr.Dataset, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """How far each run of a convergence study lies from the finest, along the setting `x`.

    The other settings are at their finest. A curve is the largest change over times and species.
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
