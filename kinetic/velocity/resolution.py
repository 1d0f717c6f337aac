"""How fine a velocity grid must be: the levels of accuracy, its memory, and signs that it is too small."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.errors import TooLargeError
from kinetic.numerics import Array
from kinetic.numerics.interpolation import along
from kinetic.parameters import Options
from kinetic.velocity.grid import Grid

_BASE = 0.25
"""GB, for the interpreter and its libraries."""
_ARRAYS, _ARRAYS_OF_SPECIES, _ARRAYS_OF_THREAD, _ARRAYS_OF_SNAPSHOT = 24, 32, 28, 2.5
"""The arrays of the grid's size in any run, for each species, and for each of its threads and snapshots."""
_TABLES_OF_PAIR = 40
"""The tables over two axes that each pair of species takes."""
_EDGE_START, _EDGE_WIDTH = 0.6, 0.35
"""Where the `edge_window` starts to rise and over what width, as shares of the extent."""
_CUT_START, _CUT_WIDTH = 0.85, 0.2
"""Where the weight of `beyond` starts to rise and over what width, as shares of its speed."""


class Level(NamedTuple):
    """What a value of the option `accuracy` means, relative to "standard"."""

    spacing: float
    extent: float
    directions: int
    """How many more azimuths and elevations the collisions take."""
    residual: float
    """The factor on the tolerances of the iteration and of the time step."""
    most_points: dict[int, int]
    """The largest grid in each dimension of space."""
    leniency: float
    """The factor on the limits beyond which a run warns."""
    promise: float
    """The factor on the errors that are promised. The validation group `random_study` tests it."""


LEVELS = {
    "quick": Level(
        spacing=1.2,
        extent=0.88,
        directions=-2,
        residual=20.0,
        most_points={2: 64, 3: 40},
        leniency=5.0,
        promise=20.0,
    ),
    "standard": Level(
        spacing=1.0,
        extent=1.0,
        directions=0,
        residual=1.0,
        most_points={2: 160, 3: 64},
        leniency=1.0,
        promise=1.0,
    ),
    "fine": Level(
        spacing=0.75,
        extent=1.2,
        directions=2,
        residual=0.01,
        most_points={2: 256, 3: 96},
        leniency=1.0,
        promise=0.2,
    ),
}


def even(count: float) -> int:
    return 2 * math.ceil(count / 2 - 1e-9)


def estimate_memory(grid: Grid, species: int, options: Options, snapshots: int = 1) -> float:
    """The peak in GB, for a state without symmetry. Snapshots stand both packed and in full."""
    each = (
        _ARRAYS_OF_SPECIES + _ARRAYS_OF_THREAD * options.threads + _ARRAYS_OF_SNAPSHOT * snapshots
    )
    arrays = _ARRAYS + species * each
    tables = _TABLES_OF_PAIR * species**2 * grid.points**2
    return _BASE + 8e-9 * (arrays * float(grid.points) ** grid.dim + tables)


def check_memory(grid: Grid, species: int, options: Options, snapshots: int = 1) -> None:
    needed = estimate_memory(grid, species, options, snapshots)
    if needed > options.memory_limit:
        stored = f" and {snapshots} snapshots" if snapshots > 1 else ""
        fewer = " or times" if snapshots > 1 else ""
        raise TooLargeError(
            f"A grid of {grid.points}^{grid.dim} points{stored} needs an estimated {needed:,.2f} GB of "
            f"memory, over the limit of {options.memory_limit:g} GB: ask for fewer points{fewer}, "
            "or raise memory_limit (--memory-limit)."
        )


def edge_window(grid: Grid) -> Array:
    """Rises from 0 to 1 near the edge: smoothly, so that it sums the tail and not its ripples."""
    return _smooth_step((np.sqrt(grid.speed_squared) / grid.extent - _EDGE_START) / _EDGE_WIDTH)


def beyond(grid: Grid, f: Array, speed: float, degrees: Sequence[int]) -> Array:
    """The share of the moment of each degree that lies beyond this speed, in the worst of a stack."""
    outside = _smooth_step((np.sqrt(grid.speed_squared) / speed - _CUT_START) / _CUT_WIDTH)
    weighted = [f * grid.speed_squared ** (degree // 2) for degree in degrees]
    shares = [grid.integrate(outside * one) / grid.integrate(one) for one in weighted]
    return np.abs(shares).max(axis=1)


def _smooth_step(x: Array) -> Array:
    """0 below x = 0 and 1 above x = 1, with two continuous derivatives."""
    x = np.clip(x, 0, 1)
    return x**3 * (10 - 15 * x + 6 * x * x)


def roughness(grid: Grid, f: Array) -> float:
    """The L¹ norm of the eighth difference of a stack, scaled to pass the shortest wave whole."""
    short = np.diff(np.eye(grid.points + 8), 8, axis=0)[:, 4:-4] / 256
    return max(float(grid.integrate(np.abs(along(short, f, k + 1))).max()) for k in range(grid.dim))


def edge_limits(algebraic: bool) -> Array:
    """The shares of ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩ that may lie in the `edge_window` at standard accuracy.

    What lies beyond the edge is a small part of what lies near it, unless the tail is a power law.
    """
    return np.array([3e-4, 1e-3, 4e-3] if algebraic else [2e-3, 3e-2, 0.2])


def negativity(f: Array) -> float:
    """The most negative value over the peak, in the worst distribution of a stack."""
    rows = f.reshape(len(f), -1)
    return max(0.0, float(np.max(-rows.min(axis=1) / rows.max(axis=1))))


def more_directions(counts: tuple[int, int], dim: int) -> tuple[int, int]:
    """The azimuths and elevations of the next finer run."""
    azimuths, elevations = counts
    if dim == 2:
        return azimuths + 8, 1
    return azimuths + 4, elevations + 2
