"""Finds the velocities, and what else matters, among the columns of a table of particles."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinetic.errors import InputError
from kinetic.numerics import Array

Columns = dict[str, Array]
"""Columns by role: the `VELOCITIES` and the keys of `_OTHER_NAMES`. "unwrapped" holds positions that run
on beyond a periodic box or, once they are wrapped into it, a mask of the particles at its faces."""

Choice = Sequence[str | int] | None
"""The user's own names of the velocity columns, or their numbers from 0."""

VELOCITIES = ("vx", "vy", "vz")
POSITIONS = ("x", "y", "z")

# Spellings of the three components, by preference. Names are compared without case and punctuation.
_STEMS = ("v", "vel", "velo", "velocity", "velocities")
_VELOCITY_NAMES = (
    *([f"{stem}{k}" for k in "xyz"] for stem in _STEMS),
    *([f"{k}{stem}" for k in "xyz"] for stem in ("vel", "velocity")),
    *([f"{stem}{k}" for k in "xyz"] for stem in ("u", "c")),
    *([f"{stem}{k}" for k in ks] for stem in (*_STEMS, "u") for ks in ("012", "123")),
    ["u", "v", "w"],
)
_PLACES = "(?:particle)?(?:pos|position|point|coord|coordinate|location|cent(?:er|re))s?"
# Patterns, by preference. The order of the axes is free, so a third counted from 1 may stand for x.
_OTHER_NAMES = {
    **{
        k: (k, f"{k}s|r{k}|{k}{_PLACES}|{_PLACES}{k}|(?:{_PLACES}|x|r){index}", f"{k}s?u")
        for k, index in zip(POSITIONS, ("[03]", "1", "2"), strict=True)
    },
    "type": ("species", "(?:particle|atom|species)?type|typeid"),
    "element": ("element|material", "type"),
    "mass": ("mass|masses", "m"),
    "radius or diameter": ("(?:particle)?(?:radius|radii|diameter)|rad|diam|size", "r|d"),
    "density": ("density",),
    "time": ("time|timestep|step|frame", "t"),
    "id": ("(?:particle|atom|track)?id|particle",),
    "weight": ("weights?|counts?",),
}
# Two such names make a line the header of positions, forces or spins, and not a title.
_OTHER_VECTOR = re.compile(f"[rf]?[xyz]s?u?|[xyz]{_PLACES}|({_PLACES}|force|omega)[xyz0-3]")
_UNIT = re.compile(r"\s*[\[(](?!\s*(?:\d|[xyzXYZ])\s*[\])])([^\[\]()]*)[\])]|(?<=\w)\s*/\s*(\S.*)")
"""A unit behind a name, as in "vx (m/s)" or "vx / m s-1". An index, as in "v[0]", is none."""

CURE = 'add a header such as "vx,vy,vz", or choose them with Particles(..., columns=[...])'


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", name)).lower()


def velocity_columns(names: Sequence[str], choice: Choice = None) -> list[int]:
    """Where the components are. The list is empty if the names do not tell."""
    plain = [_plain(name) for name in names]
    if choice is not None and all(isinstance(item, int) for item in choice):
        return [int(item) for item in choice]
    for spelling in _VELOCITY_NAMES if choice is None else [[_plain(str(c)) for c in choice]]:
        present = [name for name in spelling if name in plain]
        # V1, V2, V3, V4 … merely count the columns.
        counted = choice is None and re.sub(r"\d$", lambda k: str(int(k[0]) + 1), spelling[-1])
        if counted != spelling[-1] and counted in plain:
            continue
        if present == spelling or (choice is None and present == spelling[:2]):
            return [plain.index(name) for name in present]
    return []


def named_roles(
    names: Sequence[str], choice: Choice, where: str, sure: bool = False
) -> dict[str, int]:
    """The column of each role. Unless they are `sure` to be a header, the names may give none."""
    plain, found = [_plain(name) for name in names], velocity_columns(names, choice)
    if not found:
        others = sum(bool(_OTHER_VECTOR.fullmatch(name)) for name in plain)
        if sure or (choice is None and (others > 1 or set(VELOCITIES) & set(plain))):
            raise InputError(
                f"{where} names the columns {', '.join(names)}, and no velocities: write it by dump "
                "custom or the like with vx vy vz, or choose them with Particles(..., columns=[...])."
            )
        return {}
    if max(found) >= (count := len(names)):
        raise InputError(f"{where} has {count} columns: choose columns from 0 to {count - 1}.")
    if twice := [names[k] for k in found if plain[k] and plain.count(plain[k]) > 1]:
        raise InputError(f"{where} has more than one column {twice[0]}: keep one, or rename them.")
    units = {(m[1] or m[2] or "").strip() for k in found if (m := _UNIT.search(names[k]))}
    if len(units) > 1:
        raise InputError(
            f"{where} gives the velocities in different units ({', '.join(sorted(units))}): "
            "convert them to one."
        )
    roles = dict(zip(VELOCITIES, found, strict=False))
    free = [k for k, name in enumerate(names) if k not in found and name != "T"]  # T is no time.
    for role, patterns in _OTHER_NAMES.items():
        if matches := [k for one in patterns for k in free if re.fullmatch(one, plain[k])]:
            roles[role] = matches[0]
            free.remove(matches[0])
            if role in POSITIONS and plain[matches[0]].endswith("u"):
                roles["unwrapped"] = matches[0]
    return roles


def unnamed_roles(sample: Array, choice: Choice, where: str) -> dict[str, int]:
    """The same from some rows of numbers, with NaN for text. Counters and constants are no velocities."""
    if not (count := sample.shape[1]) or not len(sample):
        raise InputError(f"{where} holds no particles.")
    if choice is not None:
        if not all(isinstance(item, int) for item in choice):
            raise InputError(
                f"{where} has no header with the columns {', '.join(map(str, choice))}: check their "
                "names, or give their numbers, counted from 0."
            )
        return named_roles([""] * count, choice, where)
    found = [k for k in range(count) if np.isfinite(sample[:, k]).mean() > 0.5]
    with np.errstate(invalid="ignore"):
        whole = np.all(sample % 1 == 0, axis=0)
    constant = np.all(sample == sample[0], axis=0)
    if len(found) > 2 and sum(not (whole[k] or constant[k]) for k in found) >= 2:
        found = [k for k in found if constant[k] or not whole[k]]
    if len(found) > 3 or (len(found) == 3 and constant[found[0]]):
        found = [k for k in found if not constant[k]]
    if len(found) not in (2, 3):
        raise InputError(
            f"{where} has {len(found)} column{'s' * (len(found) != 1)} of numbers that could be "
            f"velocities, and needs 2 or 3: {CURE}."
        )
    return dict(zip(VELOCITIES, found, strict=False))


def from_mapping(table: Mapping[Any, Any], choice: Choice, where: str) -> Columns:
    """From named arrays, such as the columns of a data frame."""
    names, arrays = [str(name) for name in table], [unmasked(table[name]) for name in table]
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim != 1:
        raise InputError(f"{where} must hold columns of one length, with a row for each particle.")
    roles = named_roles(names, choice, where)
    if not roles:
        heads = [array[:1000] for array in arrays]
        sample = [one if one.dtype.kind in "fiu" else np.full(len(one), np.nan) for one in heads]
        roles = unnamed_roles(np.column_stack(sample), choice, where)
    return {role: arrays[k] for role, k in roles.items()}


def from_array(values: Any, choice: Choice, where: str) -> Columns:
    """From an array [particle, component], its transpose, or a structured array."""
    array = unmasked(values)
    if array.dtype.names:
        return from_mapping({name: array[name] for name in array.dtype.names}, choice, where)
    if array.ndim == 2 and len(array) in (2, 3) and array.shape[1] > 3:
        array = array.T
    tabulated = array.ndim == 2 and (array.shape[1] > 20 or len(array) == array.shape[1] > 3)
    if array.ndim != 2 or array.dtype.kind not in "fiu" or (tabulated and choice is None):
        raise InputError(
            f"{where} has the shape {array.shape} and holds {array.dtype}: give real velocities as "
            "[particle, component], or values of f as the pair (array, grid)."
        )
    roles = unnamed_roles(array[:1000], choice, where)
    return {role: array[:, k] for role, k in roles.items()}


def unmasked(values: Any) -> Array:
    """A plain array, with NaN where numbers were masked."""
    if np.ma.isMA(values) and values.dtype.kind in "fiu":
        return np.ma.filled(values.astype(float), np.nan)
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError("The particles' rows differ in length: give each the same.") from None
