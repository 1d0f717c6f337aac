"""Estimates the memory of a run before it allocates any."""

from kinetic.control.options import Options
from kinetic.errors import InputError
from kinetic.velocity.grid import Grid

_BASE = 0.25
"""GB, for the interpreter and its libraries."""


def estimate_memory(grid: Grid, species: int, options: Options, snapshots: int = 1) -> float:
    """The peak in GB, for a state without symmetry. Snapshots stand both packed and in full."""
    arrays = 24 + species * (40 + 10 * options.threads + 2.5 * snapshots)
    tables = 40 * species**2 * grid.points**2
    return _BASE + 8e-9 * (arrays * float(grid.points) ** grid.dim + tables)


def check_memory(grid: Grid, species: int, options: Options, snapshots: int = 1) -> None:
    needed = estimate_memory(grid, species, options, snapshots)
    if needed > options.memory_limit:
        stored, fewer = (f" and {snapshots} snapshots", " or times") if snapshots > 1 else ("", "")
        raise InputError(
            f"A grid of {grid.points}^{grid.dim} points{stored} needs an estimated {needed:,.2f} GB of "
            f"memory, over the limit of {options.memory_limit:g} GB: ask for fewer points{fewer}, "
            "or raise memory_limit (--memory-limit)."
        )
