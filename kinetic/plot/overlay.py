"""A user's particles as histograms, over the curves of a result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from kinetic.analysis.reading import require_reduced
from kinetic.analysis.samples import Histogram, Sample
from kinetic.plot.style import GREY

_LABEL = "particles"
_MARK: dict[str, Any] = {
    "marker": "o",
    "markersize": 3,
    "markerfacecolor": "white",
    "linestyle": "",
}

Overlay = Callable[[Axes, xr.Dataset, str | None], None]


def overlay(particles: Any, result: xr.Dataset, species: int | None) -> Overlay:
    """Reads `particles`, which may be None, and returns the function that draws them.

    Call that right after each curve, with the curve's state and its axis ("vx"), or None for speeds.
    """
    if particles is None:
        return lambda *_: None
    result = require_reduced(result)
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
