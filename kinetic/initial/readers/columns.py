"""Decides which columns of a table of particles are the velocities, and says so where it guesses.

A format, a header or the user may name them, and a bare table of two or three columns needs no names.
Any other choice is a guess, which comes with a doubt. What plainly holds no velocities is refused.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kinetic import checks
from kinetic.errors import InputError
from kinetic.initial.readers import names as naming
from kinetic.initial.readers.names import OTHER, POSITIONS, VELOCITIES
from kinetic.numerics import Array

Columns = dict[str, Array]
"""Columns by role: the `VELOCITIES`, and those of `side_roles`. "unwrapped" holds positions that run
on beyond a periodic box or, once they are wrapped into it, a mask of the particles at its faces."""

Choice = Sequence[str | int] | None
"""The user's own names of the velocity columns, or their numbers from 0."""

SAMPLE = 1000
"""The rows from which a table is judged."""
MOST_KINDS = 10
"""A column with more distinct values than this does not tell species apart."""
CHOOSE = "Particles(..., columns=[...]) or --columns, by name or by number from 0"
AS_TABLE = (
    "Give the particles themselves, or f on the nodes of all components as an xarray object, such as "
    "frame.set_index(['vx', 'vy']).to_xarray().fillna(0)"
)

_FEWEST_STEPS = 8  # Fewer values may be evenly spaced by chance.
_STEP_TOLERANCE = 0.02  # It allows for the rounding of printed numbers.


@dataclass(frozen=True)
class Reading:
    """What a source of particles holds."""

    columns: Columns
    labels: tuple[str | int, ...]
    """The velocity columns, as the user would choose them."""
    doubts: tuple[str, ...] = ()

    def doubted(self, *doubts: str) -> "Reading":
        return replace(self, doubts=(*self.doubts, *doubts))


@dataclass(frozen=True)
class Layout:
    """The number of the column that has each role, with the `labels` and `doubts` of a `Reading`."""

    roles: dict[str, int]
    labels: tuple[str | int, ...]
    doubts: tuple[str, ...] = ()

    def reading(self, columns: Columns) -> Reading:
        return Reading(columns, self.labels, self.doubts)

    def guessed(self, where: str, reason: str) -> "Layout":
        """The same, with the doubt that names the columns and the way to choose others."""
        doubt = (
            f"{where} {reason}, so the columns {list(self.labels)} are taken as the velocities, which "
            f"is a guess: confirm them or choose others with {CHOOSE}."
        )
        return replace(self, doubts=(doubt,))


def by_number(choice: Choice) -> bool:
    return choice is not None and all(isinstance(item, int) for item in choice)


def named_velocities(names: Sequence[str], choice: Choice) -> list[int]:
    """The columns that have the user's names or, without any, the usual names of velocities."""
    if choice is None or by_number(choice):
        return naming.velocity_columns(names)
    return naming.velocity_columns(names, [str(item) for item in choice])


def layout_of(
    names: Sequence[str], choice: Choice, where: str, sample: Array | None = None
) -> Layout:
    """The roles of columns with these names, which are empty where there is no header.

    Velocities are guessed only from a `sample` of the rows, with NaN for text. A format that names all
    of its columns gives none.
    """
    if sample is not None and not sample.size:
        raise InputError(f"{where} holds no particles.")
    if choice is not None:
        return _chosen_layout(names, choice, where)
    if found := naming.velocity_columns(names):
        layout = _layout(names, found, where)
        # cx and cy are velocities in kinetic theory, but centres in the analysis of images.
        centres = naming.plain(names[found[0]]) == "cx" and not set(POSITIONS) & set(layout.roles)
        if centres and len(names) > len(found):
            return layout.guessed(where, "has no positions beside cx and cy, which may be centres")
        return layout
    if found := naming.likely_velocity_columns(names):
        return _layout(names, found, where).guessed(where, "has no usual name of a velocity")
    if sample is None or set(VELOCITIES) & set(map(naming.plain, names)):
        raise _without_velocities(names, where)
    return _guessed_layout(names, sample, where)


def _chosen_layout(names: Sequence[str], choice: Sequence[str | int], where: str) -> Layout:
    if not by_number(choice):
        if found := named_velocities(names, choice):
            return _layout(names, found, where)
        present = f" Its columns are {', '.join(names)}." if any(names) else ""
        raise InputError(
            f"{where} has no header with the columns {', '.join(map(str, choice))}: check their "
            f"names, or give their numbers, counted from 0.{present}"
        )
    found = [int(item) for item in choice]
    if max(found) >= len(names):
        raise InputError(
            f"{where} has {len(names)} columns: choose columns from 0 to {len(names) - 1}."
        )
    layout = _layout(names, found, where)
    named = naming.velocity_columns(names)
    if named and any(naming.is_other_quantity(names[k]) for k in found):
        doubt = (
            f"{where} has {list(layout.labels)} as the chosen columns {found}, and they count as "
            f"velocities, although it also has {[names[k] for k in named]}: choose by name."
        )
        return replace(layout, doubts=(doubt,))
    return layout


def _layout(names: Sequence[str], found: list[int], where: str) -> Layout:
    """With the velocities in the columns `found`."""
    words = [naming.plain(name) for name in names]
    if twice := [names[k] for k in found if words[k] and words.count(words[k]) > 1]:
        raise InputError(f"{where} has more than one column {twice[0]}: keep one, or rename them.")
    _require_one_unit({naming.unit_in(names[k]) for k in found} - {None}, where)
    roles = dict(zip(VELOCITIES, found, strict=False)) | naming.side_roles(names, found)
    if all(words[k] for k in found):
        return Layout(roles, tuple(names[k] for k in found))
    return Layout(roles, tuple(found))


def _require_one_unit(units: set[Any], where: str) -> None:
    if len(units) > 1:
        raise InputError(
            f"{where} gives the velocities in different units ({', '.join(sorted(units))}): "
            "convert them to one."
        )


def _without_velocities(names: Sequence[str], where: str) -> InputError:
    return InputError(
        f"{where} names the columns {', '.join(names)}, and no velocities: write it by dump custom or "
        f"the like with vx vy vz. Only if some of these are velocities, choose them with {CHOOSE}."
    )


def _guessed_layout(names: Sequence[str], sample: Array, where: str) -> Layout:
    numeric = [k for k in range(len(names)) if np.isfinite(sample[:, k]).mean() > 0.5]
    others = [k for k in numeric if naming.is_other_quantity(names[k])]
    found = _varying([k for k in numeric if k not in others], sample)
    if len(found) < 2 and any(naming.is_of_histogram(names[k]) for k in others):
        raise InputError(
            f"{where} names the columns {', '.join(names)}, so it is a histogram, and holds no "
            f"velocities of particles. {AS_TABLE}."
        )
    if len(found) < 2 and len(others) > 1:
        raise _without_velocities(names, where)
    if len(found) < 2:  # One such word may be part of a title.
        found = _varying(numeric, sample)
    found = _without_abscissa(found, sample, where)
    if len(found) not in (2, 3):
        counted = "1 column" if len(found) == 1 else f"{len(found)} columns"
        raise InputError(
            f"{where} has {counted} of numbers that could be "
            f"velocities, and needs 2 or 3: name every column in a header, the velocities as vx, vy "
            f"and vz, or choose them with {CHOOSE}."
        )
    layout = _layout(names, found, where)
    if any(names):
        return layout.guessed(
            where, f"names the columns {', '.join(names)}, and none as a velocity"
        )
    if len(found) < len(names):
        return layout.guessed(where, f"has {len(names)} columns and no header")
    if len(found) == 3 and sample[0, 2] != 0 and np.all(sample[:, 2] == sample[0, 2]):
        return layout.guessed(
            where, "has no header, and a constant third column as x, y, radius do"
        )
    return layout


def _varying(found: list[int], sample: Array) -> list[int]:
    """Those of the columns `found` that are neither counters nor constants, if enough remain."""
    with np.errstate(invalid="ignore"):
        whole = np.all(sample % 1 == 0, axis=0)
    constant = np.all(sample == sample[0], axis=0)
    if len(found) > 2 and sum(not (whole[k] or constant[k]) for k in found) >= 2:
        found = [k for k in found if constant[k] or not whole[k]]
    if len(found) > 3 or (len(found) == 3 and constant[found[0]]):
        found = [k for k in found if not constant[k]]
    return found


def _without_abscissa(found: list[int], sample: Array, where: str) -> list[int]:
    """The columns but for evenly spaced ones, which are times or bins. A histogram is refused."""
    rest = [k for k in found if not _evenly_spaced(sample[:, k])]
    if len(rest) < len(found) and (len(rest) < 2 or np.all(sample[:, rest] >= 0)):
        spaced = next(k for k in found if k not in rest)
        raise InputError(
            f"{where} has evenly spaced values in column {spaced}, counted from 0, so it is a histogram "
            f"or a curve, and not a sample. {AS_TABLE}. Only if it does hold the velocities of "
            f"particles, choose them with {CHOOSE}."
        )
    return rest


def _evenly_spaced(values: Array) -> bool:
    """Whether the values only rise or only fall, mostly by one step or by one factor."""
    values = values.astype(float)
    if len(values) <= _FEWEST_STEPS or not np.isfinite(values).all():
        return False
    scales = [values, np.log(values)] if values.min() > 0 else [values]
    for steps in map(np.diff, scales):
        monotonic = np.all(steps > 0) or np.all(steps < 0)
        if monotonic and np.median(np.abs(steps / np.median(steps) - 1)) < _STEP_TOLERANCE:
            return True
    return False


def from_mapping(table: Mapping[Any, Any], choice: Choice, where: str) -> Reading:
    """The reading of named arrays, such as the columns of a data frame."""
    names = [str(name) for name in table]
    given = [table[name] for name in table]
    if names == [str(k) for k in range(len(names))] and (choice is None or by_number(choice)):
        names = [""] * len(names)  # pandas heads unnamed columns with their numbers.
    arrays = [unmasked(_in_own_unit(one, where)) for one in given]
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim != 1:
        raise InputError(f"{where} must hold columns of one length, with a row for each particle.")
    heads = [array[:SAMPLE] for array in arrays]
    sample = [one if one.dtype.kind in "fiu" else np.full(len(one), np.nan) for one in heads]
    layout = layout_of(names, choice, where, np.column_stack(sample))
    moving = [k for role, k in layout.roles.items() if role in VELOCITIES]
    _require_one_unit({_stated_unit(given[k]) for k in moving} - {None}, where)
    for k in moving:
        arrays[k] = unmasked(_as_velocity(given[k], where))
    return layout.reading(picked(arrays, layout))


def picked(arrays: Sequence[Array], layout: Layout) -> Columns:
    """The columns that matter. One with an unknown name does only if it takes few values."""
    columns = {role: arrays[k] for role, k in layout.roles.items()}
    return {role: one for role, one in columns.items() if may_matter(role, one[:SAMPLE].tolist())}


def may_matter(role: str, values: Sequence[Any]) -> bool:
    return not role.startswith(OTHER) or len(set(map(str, values))) <= MOST_KINDS


def _unit_of(column: Any) -> Any:
    """The unit of a column that is a quantity, or a list of them. The "ns" of dates is none."""
    listed = isinstance(column, list | tuple) and len(column) > 0
    unit = checks.unit_of(column[0] if listed else column)
    return None if isinstance(unit, str) else unit


def _in_own_unit(column: Any, where: str) -> Any:
    """The numbers of any column. Of all but velocities, only the ratios within a column matter."""
    unit = _unit_of(column)
    return column if unit is None else checks.magnitude(where, column, unit)


def _stated_unit(column: Any) -> str | None:
    """The unit that a column of velocities has, once quantities are converted to m/s."""
    if _unit_of(column) is not None:
        return "m/s"
    return getattr(column, "attrs", {}).get("units")


def _as_velocity(values: Any, where: str) -> Any:
    """Quantities in m/s, so that components and species agree. A reduced velocity has no unit."""
    try:
        return checks.magnitude(where, values)
    except InputError:
        return checks.magnitude(where, values, "m/s")


def from_array(values: Any, choice: Choice, where: str) -> Reading:
    """The reading of an array [particle, component], its transpose, or a structured array."""
    if fields := getattr(getattr(values, "dtype", None), "names", None):
        return from_mapping({name: values[name] for name in fields}, choice, where)
    array = unmasked(_as_velocity(values, where))
    if array.ndim == 2 and len(array) in (2, 3) and array.shape[1] > 3:
        array = array.T
    tabulated = array.ndim == 2 and (array.shape[1] > 20 or len(array) == array.shape[1] > 3)
    if array.ndim != 2 or array.dtype.kind not in "fiu" or (tabulated and choice is None):
        raise InputError(
            f"{where} has the shape {array.shape} and holds {array.dtype}: give real velocities as "
            "[particle, component], or values of f as the pair (array, grid)."
        )
    layout = layout_of([""] * array.shape[1], choice, where, array[:SAMPLE])
    return layout.reading(picked(list(array.T), layout))


def unmasked(values: Any) -> Array:
    """A plain array, with NaN where numbers were masked."""
    if np.ma.isMA(values) and values.dtype.kind in "fiu":
        return np.ma.filled(values.astype(float), np.nan)
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError("The particles' rows differ in length: give each the same.") from None
