"""What the names of a table's columns say: which are velocities, which are not, and what else is there."""

import re
from collections.abc import Sequence

VELOCITIES = ("vx", "vy", "vz")
POSITIONS = ("x", "y", "z")
OTHER = "other:"
"""Begins the role of a column whose name is unknown. It may still tell species apart."""
UNNAMED = "unnamed:"
"""Begins the role of a column that may be a size or a density, though the file does not name it."""

# Spellings of the three components, by preference. Names are compared without case and punctuation.
_STEMS = (
    *("v", "vel", "velo", "velocity", "velocities"),
    *("linvel", "linvelvec", "linearvelocity", "translationalvelocity", "particlevelocity"),
)
_VELOCITY_NAMES = (
    *([f"{stem}{k}" for k in "xyz"] for stem in _STEMS),
    *([f"{k}{stem}" for k in "xyz"] for stem in ("vel", "velocity")),
    *([f"{stem}{k}" for k in "xyz"] for stem in ("u", "c")),
    *([f"{stem}{k}" for k in ks] for stem in (*_STEMS, "u") for ks in ("012", "123")),
    ["u", "v", "w"],
)
_MENTIONS_VELOCITY = re.compile("(?<!le)(?<!tra)vel")
_ANOTHER_VELOCITY = re.compile("ang|rot|spin|fluid|mean|av(?:g|erage)|slip|wall|mesh|grad")

_OWNER = "(?:particle|atom|grain|solids?)?"
_NUMBER = "(?:id|index|idx|number|num|no|label|name)"
_PLACES = f"{_OWNER}(?:pos|position|point|coord|coordinate|location|cent(?:er|re|roid))s?"
# Each row spells x, y and z. The order of the axes is free, so a third counted from 1 may stand for x.
_POSITION_NAMES = (
    POSITIONS,
    tuple(f"{k}s" for k in POSITIONS),
    tuple(f"{k}{_PLACES}|{_PLACES}{k}" for k in POSITIONS),
    tuple(f"{_PLACES}{index}" for index in ("[03]", "1", "2")),
    tuple(f"r{k}" for k in POSITIONS),
    tuple(f"[xr]{index}" for index in ("[03]", "1", "2")),
    tuple(f"{k}s?u" for k in POSITIONS),
)
# Patterns, by preference.
_SIDE_NAMES = {
    "type": (
        "species",
        "(?:particle|atom|species)?type|typeid",
        f"{_OWNER}(?:species|type){_NUMBER}?|{_OWNER}phase{_NUMBER}|ind(?:ex)?species",
    ),
    "element": (
        "element|material",
        "type",
        f"{_OWNER}(?:element|material|mat|phase|kind|class|group|family|component){_NUMBER}?",
        "symbols?|atomicnumbers?",
    ),
    "mass": (f"{_OWNER}(?:mass|masses)|rmass", "m"),
    "radius or diameter": (f"{_OWNER}(?:radius|radii|diameters?|rad|diam?|size)", "r|d|dp"),
    "density": (f"{_OWNER}density",),
    "time": (f"time|(?:timestep|step|frame|snapshot){_NUMBER}?", "t"),
    "id": ("(?:particle|atom|track)?id|particle",),
    "weight": ("(?:stat|statistical)?weights?|counts?|pdf|probability|multiplicity|nparticles?",),
}
_VECTORS = (
    f"[rfpaqwi]?[xyz]s?u?|d[xyz]|[xyz](?:c|cm|0)|[xr][0-3]|[xyz]{_PLACES}|(?:{_PLACES}|forces?|f|omega"
    "|torque|tq|spin|moment(?:um|a)|acc|accel|acceleration|disp|displacement)[xyz0-3]?"
)
_SCALARS = (
    "speed|(?:v|vel|velocity)(?:mag|magnitude|abs|norm)|(?:kinetic)?energy|temperature|pressure|angle"
    "|theta|phi|area|volume|height|width|length|distance|lat|latitude|lon|longitude|row|column"
)
_OTHER_QUANTITY = re.compile(
    "|".join([_VECTORS, _SCALARS, *(one for names in _SIDE_NAMES.values() for one in names)])
)
_HISTOGRAM = re.compile(
    "f|[fp]vx?|pdf|cdf|prob|probability(?:density)?|freq|frequency|counts?|hist|histogram"
    "|distribution|values?|bins?(?:cent(?:er|re)|edge|start|end|left|right|mid|low|high)?s?"
)

_LENGTH = "(?:[kcmuµμn]?m|px|pix|pixels?)"
_UNITS = rf"{_LENGTH}(?:[_ /]?(?:per|p)?[_ ]?(?:s|sec|frame)(?:\^?-?1)?)?|m?s|sec|[km]?g"
_UNIT = re.compile(
    r"\s*[\[(](?!\s*(?:\d|[xyzXYZ])\s*[\])])([^\[\]()]*)[\])]"
    rf"|(?<=\w)[_ ](?:in[_ ])?({_UNITS})$"
    r"|(?<=\w)\s*/\s*(\S.*)"
)
"""A unit behind a name, as in "vx (m/s)", "x_mm" or "vx / m s-1". An index, as in "v[0]", is none."""


def plain(name: str) -> str:
    """The name without its unit, case and punctuation."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name)).lower()


def unit_in(name: str) -> str | None:
    found = _UNIT.search(name)
    return "".join(found.groups("")).strip() if found else None


def is_row_of_units(names: Sequence[str]) -> bool:
    return all(re.fullmatch(rf"[\[(].*[\])]|{_UNITS}|-?", name) for name in names)


def velocity_columns(names: Sequence[str], chosen: Sequence[str] | None = None) -> list[int]:
    """Where the components are, under their usual names or the `chosen` ones. It may be nowhere."""
    words = [plain(name) for name in names]
    if chosen is not None:
        wanted = [plain(name) for name in chosen]
        return [words.index(word) for word in wanted] if set(wanted) <= set(words) else []
    for spelling in _VELOCITY_NAMES:
        if found := _components(words, spelling):
            return found
    return []


def likely_velocity_columns(names: Sequence[str]) -> list[int]:
    """The components of the only vector with an unusual name such as "solid_vel_x"."""
    words = [plain(name) for name in names]
    stems = {word[:-1] for word in words if _MENTIONS_VELOCITY.search(word)}
    stems = {stem for stem in stems if not _ANOTHER_VELOCITY.search(stem)}
    spellings = ([stem + k for k in ends] for stem in stems for ends in ("xyz", "012", "123"))
    candidates = (_components(words, spelling) for spelling in spellings)
    vectors = [found for found in candidates if found]
    if len({words[found[0]][:-1] for found in vectors}) != 1:
        return []
    return vectors[0]


def _components(words: list[str], spelling: list[str]) -> list[int]:
    last = spelling[-1]
    if last[-1].isdigit() and f"{last[:-1]}{int(last[-1]) + 1}" in words:
        return []  # V1, V2, V3, V4 … merely count the columns.
    present = [word for word in spelling if word in words]
    return [words.index(word) for word in present] if present in (spelling, spelling[:2]) else []


def is_other_quantity(name: str) -> bool:
    """Whether this is the name of something that is plainly no component of a particle's velocity."""
    word = plain(name)
    if _MENTIONS_VELOCITY.search(word) and _ANOTHER_VELOCITY.search(word):
        return True
    return bool(_OTHER_QUANTITY.fullmatch(word)) or is_of_histogram(name)


def is_of_histogram(name: str) -> bool:
    """Whether this names the bins or the heights of a histogram, as "pdf" and "P(v)" do."""
    function = re.fullmatch(r"[fFpPnN]\s*\(\s*\|?[vVcCuU].*\)", name)
    return bool(function or _HISTOGRAM.fullmatch(plain(name)))


def side_roles(names: Sequence[str], taken: Sequence[int]) -> dict[str, int]:
    """The column of each role but the velocities, whose columns are `taken`."""
    free = {k: plain(name) for k, name in enumerate(names) if k not in taken}
    free = {k: word for k, word in free.items() if word and names[k] != "T"}  # T is no time.
    roles = _position_roles(names, free)
    free = {k: word for k, word in free.items() if k not in roles.values()}
    if "Z" in names and "X" not in names and names.index("Z") not in taken:
        free[names.index("Z")] = "atomicnumber"
    # Alone beside velocities, such a column says how many have each.
    if len(free) == 1 and not roles:
        free |= {k: "weight" for k in free if free[k] in ("n", "w") or is_of_histogram(names[k])}
    for role, patterns in _SIDE_NAMES.items():
        matches = [k for one in patterns for k in free if re.fullmatch(one, free[k])]
        if matches:
            roles[role] = matches[0]
            del free[matches[0]]
    unknown = [k for k in free if not re.fullmatch(_VECTORS, free[k])]
    return roles | {OTHER + names[k]: k for k in unknown}


def _position_roles(names: Sequence[str], free: dict[int, str]) -> dict[str, int]:
    """The most complete spelling counts first, so that a lone column Z is not taken for z."""

    def columns_of(spelling: Sequence[str]) -> dict[str, int]:
        found = {}
        for axis, pattern in zip(POSITIONS, spelling, strict=True):
            matches = [k for k, word in free.items() if re.fullmatch(pattern, word)]
            if matches:
                found[axis] = min(matches, key=lambda k: names[k].isupper())
        return found

    roles: dict[str, int] = {}
    for found in sorted(map(columns_of, _POSITION_NAMES), key=len, reverse=True):
        roles = found | roles
    unwrapped = [k for k in roles.values() if free[k].endswith("u")]
    if unwrapped:
        roles["unwrapped"] = unwrapped[0]
    return roles
