"""The look of a panel. All is set on the artists, and nothing in matplotlib's global settings."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinetic.errors import InputError
from kinetic.numerics import Array

PANEL = (4.0, 3.3)
"""Width and height in inches."""

GREY = "0.35"
# The palette of Okabe and Ito, without its pale yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 1.2)), (0, (6, 1, 1, 1, 1, 1)))
_MARKERS = "os^DvP<X>"
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "handlelength": 2.6}
_MOST_INSIDE, _MOST_IN_COLUMN = 7, 16
"""The entries of a legend inside its panel, and of each column of one beside it."""


def panel(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=PANEL, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    ax.tick_params(which="both", direction="in", top=True, right=True)
    return ax


def next_look(ax: Axes) -> dict[str, Any]:
    """A colour, dashes and marker that no result on these axes has yet."""
    k = sum(str(line.get_gid()).startswith("computed") for line in ax.lines)
    return {
        "color": _COLOURS[k % len(_COLOURS)],
        "linestyle": _DASHES[k % len(_DASHES)],
        "marker": _MARKERS[k % len(_MARKERS)],
        "gid": f"computed-{k}",
    }


def shade(
    ax: Axes, x: Array, y: Array, heights: Array, levels: Array, ticks: Array, label: str
) -> None:
    """Filled contours of a decimal logarithm, with their bar beside the panel."""
    shades = colormaps["Blues"](np.linspace(0.1, 0.95, len(levels) - 1))
    filled = ax.contourf(x, y, heights, levels, colors=shades)
    ax.contour(x, y, heights, levels[:-1], colors="0.15", linewidths=0.4, linestyles="solid")
    bar = ax.figure.colorbar(filled, cax=ax.inset_axes((1.03, 0, 0.045, 1)))
    bar.set_ticks(list(ticks), labels=[f"$10^{{{tick + 0:g}}}$" for tick in ticks])
    bar.set_label(label)


def remark(ax: Axes, text: str) -> None:
    """A small note in the upper right corner, once."""
    if text not in [known.get_text() for known in ax.texts]:
        ax.text(0.98, 0.98, text, ha="right", va="top", fontsize="x-small", transform=ax.transAxes)


def legend(ax: Axes, **placement: Any) -> None:
    """The legend of one panel. A long one goes beside the panel, in columns."""
    handles, labels = _entries([ax])
    if len(labels) > _MOST_INSIDE:
        columns = math.ceil(len(labels) / _MOST_IN_COLUMN)
        placement = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns}
    if labels:
        ax.legend(handles, labels, **_LEGEND, **placement)


def shared_legend(figure: Figure, axes: list[Axes]) -> None:
    """One legend beside all panels, in place of their own."""
    for own in filter(None, (ax.get_legend() for ax in axes)):
        own.remove()
    figure.set_figwidth(figure.get_figwidth() + 1.6)
    figure.legend(*_entries(axes), loc="outside right center", **_LEGEND)


def _entries(axes: list[Axes]) -> tuple[list[Any], list[str]]:
    """Every result, and then each kind of reference once."""
    entries = {}
    for ax in axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries[label, handle.get_gid()] = handle
    results = [(label, gid) for label, gid in entries if gid is not None]
    references = [(label, gid) for label, gid in entries if gid is None]
    keys = [*results, *references]
    return [entries[key] for key in keys], [label for label, _ in keys]
