"""The formats that DEM codes write, each with the signature by which it is known."""

import re
from itertools import takewhile

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.readers.columns import POSITIONS, VELOCITIES, Choice, Columns, named_roles
from kinetic.initial.readers.text import SAMPLE, Dialect, Line, Table, lines_of

VTK = re.compile(rb"(?is)\A\W*(vtk DataFile|(\?xml.*<)?VTKFile)")
_DUMP = re.compile(rb"(?i)item: number of atoms")
_DATA = re.compile(rb"\d\.?[ \t]+(xlo\s+xhi|avec)\b")
_XYZ = re.compile(rb"(?im)^[^\w\n]*\d+\s*\n.*\bProperties *=")
# A count, the time and the box, and below them a particle: 6 and 8 numbers in 2D, 8 and 14 in 3D.
_ROW = rb"(?:[ \t]+[-+.\deE]+){%d}[ \r]*\n *[-+.\deE]+(?:[ \t]+[-+.\deE]+){%d}"
_MERCURY = re.compile(rb"(?m)^[^\w\n]*[1-9]\d*(%s\s*$|%s)" % (_ROW % (5, 7), _ROW % (7, 13)))
_ATOM_STYLES = {
    "atomic|hybrid": "id type x y z",
    "molecular|bond|angle": "id mol type x y z",
    "charge|dipole": "id type q x y z",
    "full": "id mol type q x y z",
    "sphere|granular|ellipsoid": "id type diameter density x y z",
    "bpm/sphere": "id mol type diameter density x y z",
}
_RIM = 0.01  # In lengths of the box. Particles get no farther out before LAMMPS wraps them.


def _last_frame(content: bytes, mark: re.Pattern, name: str) -> tuple[list[Line], Table]:
    """The lines from the last `mark` on, which is searched from the end, however long the file is."""
    size = 4096
    while not (at := [one.start() for one in mark.finditer(content, len(content) - size)]):
        size *= 2
    return lines_of(content[at[-1] :]), Table(Dialect(None), name, content, at[-1])


def _frame(table: Table, rows: list[Line], count: str, names: list[str], choice: Choice) -> Columns:
    """From the `count` rows of a frame, whose first columns have these `names`."""
    # Without a line end, the last number is whole if none above has more decimals, or more digits.
    last = (text.split()[-1] for _, text in rows[-SAMPLE:])
    sizes = [(len(w.rpartition(".")[2]), len(w.replace(".", "").lstrip("-0"))) for w in last]
    cut = not rows or (rows[-1][1][-1] not in " \n" and all(sizes[-1] < np.max(sizes, axis=0)))
    if cut or str(len(rows)) != count:
        raise InputError(
            f"The last frame of {table.name} is cut short or damaged: it has {len(rows)} of {count} "
            "rows, and each needs a line end. Remove that frame, or write the file again."
        )
    roles = named_roles(names, choice, table.name, sure=True)
    if len(table.dialect.fields(rows[0][1])) < len(names):
        raise InputError(table.fault(rows[0], len(names), roles))
    return table.parse(rows, roles)


def _read_dump(content: bytes, name: str, choice: Choice) -> Columns:
    lines, table = _last_frame(content, _DUMP, name)
    end = next((k for k, line in enumerate(lines) if line[1].lower().startswith("item: atoms")), -1)
    head = [text.split() for _, text in lines[: end + 1]]
    body = takewhile(lambda row: row[1][:5].upper() != "ITEM:", lines[end + 1 :])
    count, names = (head[1][0], head[-1][2:]) if head else ("its", [])
    found = _frame(table, [row for row in body if row[1][0] != "#"], count, names, choice)
    spelt = [next((e for e in ("", "s", "u", "su") if k + e in names), "s") for k in POSITIONS]
    if len(head) > 6 and any(one and k in found for k, one in zip(POSITIONS, spelt, strict=True)):
        try:
            _into_box(found, spelt, head[2], np.array(head[3:6], dtype=float))
        except (ValueError, IndexError):
            raise InputError(f"{name} has a damaged box or positions: write it again.") from None
    return found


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


def _read_data(content: bytes, name: str, choice: Choice) -> Columns:
    """Of LAMMPS or LIGGGHTS: each row of Velocities, behind the row of Atoms that has its id."""
    sections: dict[str, list[Line]] = {"": (rows := [])}
    for number, text in lines_of(content):
        if re.fullmatch(r"[A-Z][A-Za-z ]*", title := text.partition("#")[0].strip()):
            rows = sections[title] = []
        elif title:
            rows.append((number, text.partition("#")[0]))
    if not (moving := sections.get("Velocities")) or not (atoms := sections.get("Atoms")):
        raise InputError(f"{name} is a data file without velocities: write it during the run.")
    # If no style is named, spins mean spheres, and 5 columns, or 8 with image flags, mean points.
    style = "atomic" if len(atoms[0][1].split()) in (5, 8) else ""
    style = "sphere" if len(moving[0][1].split()) == 7 else style
    style = hint[1].decode() if (hint := re.search(rb"\nAtoms *# *([a-z/]+)", content)) else style
    names = next((one.split() for key, one in _ATOM_STYLES.items() if re.match(key, style)), None)
    if names is None:
        raise InputError(f"{name} needs a known atom style: name it, as in 'Atoms # sphere'.")
    masses = {text.split()[0]: text.split()[-1] for _, text in sections.get("Masses", [])}
    fields, k = (text.split()[: len(names)] for _, text in atoms), names.index("type")
    known = {row[0]: " ".join([*row, masses.get(row[k], "nan")]) for row in fields if row[k:]}
    rows = [(number, f"{known.get(text.split()[0], '')} {text}") for number, text in moving]
    names += ["mass", "-", *VELOCITIES]
    return _frame(Table(Dialect(None), name), rows, str(len(atoms)), names, choice)


def _read_xyz(content: bytes, name: str, choice: Choice) -> Columns:
    lines, table = _last_frame(content, _XYZ, name)
    properties = re.findall(r"([\w.-]+):[SRIL]:(\d+)", lines[1][1])
    names = [p if n == "1" else f"{p}:{k}" for p, n in properties for k in range(int(n))]
    ase = choice is None and {"momenta:0", "masses"} <= set(names)  # ASE stores no velocities.
    names = [one.replace("momenta", "v") for one in names] if ase else names
    found = _frame(table, lines[2:], lines[0][1].strip(), names, choice)
    return found | {role: found[role] / found["mass"] for role in VELOCITIES if ase}


def _read_mercury(content: bytes, name: str, choice: Choice) -> Columns:
    lines, table = _last_frame(content, _MERCURY, name)
    flat = len(head := lines[0][1].split()) == 6
    names = "x y vx vy radius - - type" if flat else "x y z vx vy vz radius - - - - - - type"
    found = _frame(table, lines[1:], head[0], names.split(), choice)
    # The last column holds the species, unless a user has put a measurement there.
    return {role: one for role, one in found.items() if role != "type" or not np.any(one % 1)}


def read_vtk(content: bytes, name: str, choice: Choice) -> Columns:
    """The points and their data, under the names that ParaView gives them, such as "v:0"."""
    try:
        from vtkmodules import vtkCommonCore, vtkIOLegacy, vtkIOXML
    except ImportError:
        raise InputError(f"{name} needs VTK: pip install 'granular-kinetic[vtk]'.") from None
    if b"<VTKFile" not in content[:1024]:
        reader = vtkIOLegacy.vtkDataSetReader(read_all_scalars=True, read_all_vectors=True)
        reader.SetBinaryInputString(content[:], len(content))
    else:
        kind = "PolyData" if b"PolyData" in content[:1024] else "UnstructuredGrid"
        reader = getattr(vtkIOXML, f"vtkXML{kind}Reader")(input_string=content[:])
    reader.ReadFromInputStringOn()
    # The library tells of damage only in its window of messages, and goes on with wrong numbers.
    usual = vtkCommonCore.vtkOutputWindow.GetInstance()
    usual.SetInstance(window := vtkCommonCore.vtkStringOutputWindow())
    reader.Update()
    usual.SetInstance(usual)
    data = reader.GetOutput()
    # It does not notice text that ends inside a number.
    cut = re.search(rb"\nASCII\s", content[:1024]) and content[-1:].strip()
    if cut or window.GetOutput() or not (points := hasattr(data, "GetPoints") and data.GetPoints()):
        raise InputError(f"{name} is cut short, damaged or has no points: write it whole again.")
    fields, table = data.GetPointData(), Columns()
    arrays = {fields.GetArrayName(k): fields.GetArray(k) for k in range(fields.GetNumberOfArrays())}
    for title, array in (arrays | {"Points": points.GetData()}).items():
        parts = list(np.atleast_2d(np.array(array).T)) if array else []
        table |= {f"{title}:{k}" if len(parts) > 1 else title: x for k, x in enumerate(parts)}
    roles = named_roles(names := list(table), choice, name, sure=True)
    return {role: table[names[k]] for role, k in roles.items()}


TEXT_FORMATS = {_DUMP: _read_dump, _DATA: _read_data, _XYZ: _read_xyz, _MERCURY: _read_mercury}
