"""The options of a solver, from what was given to valid values that fit the model."""

import re
from typing import Any, TypedDict

from kinetic import checks
from kinetic.errors import InputError
from kinetic.models.base import Model
from kinetic.parameters import OPTIONS, Options
from kinetic.velocity.grid import Grid


class Keywords(TypedDict, total=False):
    """The fields of `Options`, as editors and type checkers need them."""

    accuracy: str
    tolerance: float | None
    tails: float | None
    temperature: float | None
    grid: Grid | None
    points: int | None
    extent: float | None
    stretch: float | None
    directions: int | tuple[int, int] | None
    stencil: int | None
    residual: float | None
    max_iterations: int | None
    step_tolerance: float | None
    threads: int
    backend: str | None
    memory_limit: float


def checked_options(solver: str, model: Model, keywords: Keywords) -> Options:
    """Validate the options. One that has no effect on this solver or model is refused."""
    given: dict[str, Any] = {name: value for name, value in keywords.items() if value is not None}
    if "grid" in given:
        given = _with_grid(given.pop("grid"), model.dim, given)
    for name in given:
        if name not in OPTIONS:
            checks.choice("option", name, OPTIONS)
            raise InputError(f"Write the option {name} in lower case.")
        if solver not in OPTIONS[name].solvers:
            raise InputError(f"{name} does not apply to {solver}: omit it.")
    valid: dict[str, Any] = {
        n: _directions(x, model.dim) if n == "directions" else OPTIONS[n].check(n, x)
        for n, x in given.items()
    }
    if not model.traits.collides:
        if idle := given.keys() & {"directions", "backend"}:
            raise InputError(
                f"{min(idle)} does not apply to the model {model.name}, which has no collision integral: "
                "omit it."
            )
    elif valid.get("stretch"):
        raise InputError(f"The collisions of {model.name} need a uniform grid: omit stretch.")
    stretch = valid.get("stretch", 0)
    if stretch > 10:
        raise InputError(f"stretch must lie between 0 (uniform) and 10, not {stretch:g}.")
    size = valid.get("stencil", 4)
    if size % 2 or size > 24:
        raise InputError(f"stencil must be an even number of points from 4 to 24, not {size}.")
    return Options(**valid)


def _with_grid(grid: object, dim: int, given: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(grid, Grid) or grid.dim != dim:
        raise InputError(f"grid must be a kinetic.Grid with dim={dim}, like the gas, not {grid!r}.")
    shape = {"points": grid.points, "extent": grid.extent, "stretch": grid.stretch}
    if given.keys() & shape.keys():
        raise InputError("Give either a grid, or points, extent and stretch, but not both.")
    return given | shape


def direction_counts(value: object) -> list[int]:
    """The numbers in a total of directions, a pair, or a text such as 8x6."""
    listed = checks.is_list(value)
    counts = checks.sequence("directions", value) if listed else re.split("[xX×]", str(value))
    return [checks.integer("directions", count, 1) for count in counts]


def _directions(value: object, dim: int) -> tuple[int, int]:
    """(azimuths, elevations) on the half sphere, from that pair or from their product."""
    counts = direction_counts(value)
    if len(counts) == 1:
        total = counts[0]
        levels = [
            n for n in range(1, total + 1) if total % n == 0 and total <= 3 * n * n <= 3 * total
        ]
        elevations = 1 if dim == 2 else max(levels, default=round(total**0.5))
        counts = [-(-total // elevations), elevations]
    if len(counts) == 2:
        azimuths, elevations = counts
        enough_elevations = elevations == 1 if dim == 2 else elevations >= 3
        if azimuths >= 3 and enough_elevations:
            return azimuths, elevations
    least = "3 azimuths" if dim == 2 else "9, or 3 azimuths by 3 elevations"
    raise InputError(f"directions must be at least {least} in {dim}D, not {value!r}.")
