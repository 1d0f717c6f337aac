"""The formats in text that DEM codes write, each with the signature by which it is known."""

import re
from itertools import takewhile

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.readers.columns import SAMPLE, Choice, Columns, Reading, layout_of
from kinetic.initial.readers.elements import atomic_masses
from kinetic.initial.readers.endings import Ending, doubt_of_ending, ending_of
from kinetic.initial.readers.names import POSITIONS, UNNAMED, VELOCITIES, velocity_columns
from kinetic.initial.readers.text import Dialect, Line, Table, lines_of
from kinetic.numerics import Array

_DUMP = re.compile(rb"(?i)item: number of atoms")
_DATA = re.compile(rb"\d\.?[ \t]+(xlo\s+xhi|avec)\b")
_XYZ = re.compile(rb"(?im)^[^\w\n]*\d+\s*\n.*\bProperties *=")
# A count, the time and the box, and below them a particle: 6 and 8 numbers in 2D, 8 and 14 in 3D.
_ROW = rb"(?:[ \t]+[-+.\deE]+){%d}[ \r]*\n *[-+.\deE]+(?:[ \t]+[-+.\deE]+){%d}"
_MERCURY = re.compile(rb"(?m)^[^\w\n]*[1-9]\d*(%s\s*$|%s)" % (_ROW % (5, 7), _ROW % (7, 13)))
_SECTION = re.compile(r"[A-Za-z_]\S*(?:\s+[A-Za-z_]\S*)*")
_ATOM_STYLES = {
    "atomic|hybrid": "id type x y z",
    "charge|dipole": "id type q x y z",
    "molecular|bond|angle": "id mol type x y z",
    "sphere|granular|ellipsoid": "id type diameter density x y z",
    "full": "id mol type q x y z",
    "bpm/sphere": "id mol type diameter density x y z",
}
_RIM = 0.01  # In lengths of the box. Particles get no farther out before LAMMPS wraps them.


def _last_frame(content: bytes, mark: re.Pattern, name: str) -> tuple[list[Line], Table]:
    """The lines from the last `mark` on, which is searched from the end, however long the file is."""
    size = 4096
    at: list[int] = []
    while not at:
        at = [one.start() for one in mark.finditer(content, len(content) - size)]
        size *= 2
    return lines_of(content[at[-1] :]), Table(Dialect(None), name, content, at[-1])


def _frame(table: Table, rows: list[Line], count: str, names: list[str], choice: Choice) -> Reading:
    """The reading of the `count` rows of a frame, whose first columns have these `names`."""
    expected = int(count) if count.isdecimal() else -1
    beyond = rows[expected].text.split() if 0 < expected < len(rows) else []
    if (expected == 0 and not rows) or (beyond[:1] == ["0"] and len(beyond) < len(names)):
        raise InputError(
            f"The last frame of {table.name} holds no particles: to read an earlier frame, remove the "
            "empty ones from the end."
        )
    if len(rows) != expected:
        raise InputError(
            f"The last frame of {table.name} is cut short or damaged: it has {len(rows)} of {count} "
            "rows. Remove that frame, or write the file again."
        )
    layout = layout_of(names, choice, table.name)
    if len(table.dialect.fields(rows[0].text)) < len(names):
        raise InputError(table.fault(rows[0], len(names), layout.roles))
    reading = layout.reading(table.parse(rows, layout.roles))
    last_is_read = len(rows[0].text.split()) - 1 in layout.roles.values()
    if last_is_read and _ending(rows) is not Ending.WHOLE:
        return reading.doubted(doubt_of_ending(table.name))
    return reading


def _ending(rows: list[Line]) -> Ending:
    return ending_of([text for _, text in rows[-SAMPLE:]])


def _read_dump(content: bytes, name: str, choice: Choice) -> Reading:
    lines, table = _last_frame(content, _DUMP, name)
    end = next(
        (k for k, line in enumerate(lines) if line.text.lower().startswith("item: atoms")), -1
    )
    head = [text.split() for _, text in lines[: end + 1]]
    body = list(takewhile(lambda row: row.text[:5].upper() != "ITEM:", lines[end + 1 :]))
    count, names = (head[1][0], head[-1][2:]) if head else ("its", [])
    rows = [row for row in body if row.text[0] != "#"]
    # LAMMPS ends every line, so here a number that breaks off is more than a doubt.
    if head and rows and _ending(rows) is Ending.BROKEN:
        raise InputError(
            f"{name} seems cut short: it stops without a line end, in a number that is shorter than "
            "all above it. Remove the last frame or, if that number is whole, add a line end."
        )
    reading = _frame(table, rows, count, names, choice)
    if end + 1 + len(body) < len(lines):
        reading = reading.doubted(
            f"{name} goes on after its last whole frame, which is the one that counts: check that it "
            "is the frame you want, and remove what follows it."
        )
    found = reading.columns
    spelt = [next((e for e in ("", "s", "u", "su") if k + e in names), "s") for k in POSITIONS]
    if len(head) > 6 and any(one and k in found for k, one in zip(POSITIONS, spelt, strict=True)):
        try:
            _into_box(found, spelt, head[2], np.array(head[3:6], dtype=float))
        except (ValueError, IndexError):
            raise InputError(f"{name} has a damaged box or positions: write it again.") from None
    return reading


def _into_box(found: Columns, spelt: list[str], flags: list[str], box: np.ndarray) -> None:
    """Makes scaled and unwrapped positions plain ones, since a flow is a function of those."""
    xy, xz, yz = box[:, 2] if "xy" in flags else (0, 0, 0)
    tilts = np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    # The bounds of a tilted box enclose all of its corners.
    edges = tilts + np.diag(box[:, 1] - box[:, 0] - np.abs(tilts).sum(axis=0))
    origin = box[:, 0] - tilts.clip(max=0).sum(axis=0)
    edges, origin = (box[:, :3], box[:, 3]) if "abc" in flags else (edges, origin)
    scaled = np.array(["s" in one for one in spelt])
    given = np.array([found.get(k, 0 * found["vx"]) for k in POSITIONS], dtype=float).T
    fractions = (given - origin * ~scaled) @ np.linalg.pinv(np.where(scaled, np.eye(3), edges))
    wrap = ["u" in spelt[k] and not re.fullmatch("[fsm]{2}", flags[k - 3]) for k in range(3)]
    fractions[:, wrap] %= 1
    found["unwrapped"] = np.any(abs(fractions[:, wrap] - 0.5) > 0.5 - _RIM, axis=1)
    found |= {k: x for k, x in zip(POSITIONS, (fractions @ edges).T, strict=True) if k in found}


def _read_data(content: bytes, name: str, choice: Choice) -> Reading:
    """Reads a LAMMPS or LIGGGHTS data file: each row of Velocities, with the row of its id in Atoms."""
    sections = _sections(content)
    moving = sections.get("Velocities")
    atoms = sections.get("Atoms")
    if not moving or not atoms:
        raise InputError(f"{name} is a data file without velocities: write it during the run.")
    fields = [text.split() for _, text in atoms]
    names, doubts = _atom_columns(content, fields, len(moving[0].text.split()), name)
    masses = {text.split()[0]: text.split()[-1] for _, text in sections.get("Masses", [])}
    known = {}
    for row in fields:
        kind = dict(zip(names, row, strict=False)).get("type", "")
        known[row[0]] = " ".join([*row[: len(names)], masses.get(kind, "nan")])
    rows = [Line(number, f"{known.get(text.split()[0], '')} {text}") for number, text in moving]
    table = Table(Dialect(None), name)
    reading = _frame(table, rows, str(len(atoms)), [*names, "mass", "-", *VELOCITIES], choice)
    if _named_style(content).startswith("hybrid") and "id" in reading.columns:
        reading.columns.update(_hybrid_columns(fields, reading.columns["id"]))
    return reading.doubted(*doubts)


def _sections(content: bytes) -> dict[str, list[Line]]:
    """The rows below each title. A fix may add a section of any name, but no title holds a number."""
    rows: list[Line] = []
    sections = {"": rows}
    for number, line in lines_of(content):
        text = line.partition("#")[0]
        if _SECTION.fullmatch(text.strip()):
            rows = sections[text.strip()] = []
        elif text.strip():
            rows.append(Line(number, text))
    return sections


def _named_style(content: bytes) -> str:
    hint = re.search(rb"\n[ \t]*Atoms[ \t]*#[ \t]*([a-z/]+)", content)
    return hint[1].decode() if hint else ""


def _atom_columns(
    content: bytes, fields: list[list[str]], velocity_fields: int, name: str
) -> tuple[list[str], list[str]]:
    """The names of the first columns of Atoms, and the doubts about them."""
    style = _named_style(content)
    width = len(fields[0])
    # If no style is named, spins mean spheres, and 5 columns, or 8 with image flags, mean points.
    if not style and velocity_fields == 7 and width in (7, 10):
        style = "sphere"
    elif not style and width in (5, 8):
        style = "atomic"
    for pattern, names in _ATOM_STYLES.items():
        if re.match(pattern, style):
            return names.split(), []
    cure = "name a known one, as in 'Atoms # sphere'"
    fitting = {} if style else _fitting_styles(content, fields)
    if len(set(fitting.values())) > 1:
        raise InputError(f"{name} names no atom style, and two columns could be its types: {cure}.")
    if fitting:
        names = next(iter(fitting))
        guess = f"{name} names no atom style, so its Atoms are taken as {names!r}: {cure}."
        return names.split(), [guess]
    unread = "so its types, sizes and positions are not read, and a mixture or a flow goes unseen"
    return ["id"], [f"{name} has an unknown atom style, {unread}: {cure}."]


def _fitting_styles(content: bytes, fields: list[list[str]]) -> dict[str, tuple[str, ...]]:
    """The columns of each style that the rows of Atoms fit, with the types that they then have."""
    declared = re.search(rb"(\d+)[ \t]+atom types", content)
    valid = {str(k + 1) for k in range(int(declared[1]))} if declared else set()
    widths = {len(row) for row in fields}
    fitting = {}
    for names in _ATOM_STYLES.values():
        columns = names.split()
        if widths in ({len(columns)}, {len(columns) + 3}):  # Image flags may follow.
            types = tuple(row[columns.index("type")] for row in fields)
            if set(types) <= valid:
                fitting[names] = types
    return fitting


def _hybrid_columns(fields: list[list[str]], ids: Array) -> Columns:
    """The further columns of a hybrid style that are positive, as sizes and densities are.

    The file does not say what they are. The rows come in the order of `ids`.
    """
    further = {row[0]: row[5:] for row in fields}
    try:
        values = np.array([further[one] for one in ids.tolist()], dtype=float)
    except ValueError:
        return {}
    return {f"{UNNAMED}{k}": one for k, one in enumerate(values.T, 6) if one.min() > 0}


def _read_xyz(content: bytes, name: str, choice: Choice) -> Reading:
    lines, table = _last_frame(content, _XYZ, name)
    properties = re.findall(r"([\w.-]+):[SRIL]:(\d+)", lines[1].text)
    names = [p if n == "1" else f"{p}:{k}" for p, n in properties for k in range(int(n))]
    momenta = [one for one in names if one.startswith("momenta:")]
    only_momenta = choice is None and bool(momenta) and not velocity_columns(names)
    count = lines[0].text.strip()
    reading = _frame(table, lines[2:], count, names, momenta if only_momenta else choice)
    if not set(reading.labels) <= set(momenta):
        return reading
    # ASE stores no velocities, and masses only if they are not those of the elements.
    found = reading.columns
    masses = found["mass"] if "mass" in found else atomic_masses(found.get("type"))
    if masses is not None and masses.dtype.kind == "f" and np.all(masses > 0):
        found.update({role: found[role] / masses for role in VELOCITIES if role in found})
        found["mass"] = masses
    elif only_momenta:
        raise InputError(
            f"{name} has momenta but no velocities, and neither positive masses nor the symbols of "
            "elements: write it with a column of masses."
        )
    return reading


def _read_mercury(content: bytes, name: str, choice: Choice) -> Reading:
    lines, table = _last_frame(content, _MERCURY, name)
    head = lines[0].text.split()
    flat = len(head) == 6
    names = "x y vx vy radius - - type" if flat else "x y z vx vy vz radius - - - - - - type"
    reading = _frame(table, lines[1:], head[0], names.split(), choice)
    # The last column holds the species, unless a user has put a measurement there.
    if np.any(reading.columns.get("type", 0) % 1):
        del reading.columns["type"]
    return reading


TEXT_FORMATS = {_DUMP: _read_dump, _DATA: _read_data, _XYZ: _read_xyz, _MERCURY: _read_mercury}
