"""What "the same run" means, for checkpoints and for the stores of sweeps.

Two runs are the same if the solvers' source is, and if all that they are given has the same exact
value. A user's class or function counts by its code and by every value that this code names, so
neither a name, a `repr` nor an address decides. In doubt two runs differ: that only costs time.
"""

import dis
import hashlib
import secrets
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from kinetic._version import __version__
from kinetic.parameters import Options

_PACKAGE = Path(__file__).parents[1]
_WITHOUT_NUMERICS = ("cli", "plot", "studies")
_LIBRARIES = {"numpy", "scipy", "numba", "xarray", "pandas"}
"""The version of one of these stands for its code. Any other package may be the user's own."""
# What `abc` and `dataclasses` add to a class, beside data with names such as `__doc__`.
_BOOKKEEPING = {
    "_abc_impl",
    "__repr__",
    "__setattr__",
    "__delattr__",
    "__replace__",
    "__annotate_func__",
}
_UNKNOWN = "unknown"


def fingerprint(*parts: Any, cautious: bool = True) -> str:
    """24 hexadecimal digits that stand for the solvers' source and for these values.

    A part is anything: a model, a flow, options, numbers, arrays, datasets, functions, and
    containers or dataclasses of them. Pass the content of a file, not its path. If `cautious`, a
    value that cannot be known makes the digits differ from all others.
    """
    digest = hashlib.sha256(source_digest().encode())
    try:
        pieces = list(_Walk().pieces(parts))
    except RecursionError:
        pieces = [f"{_UNKNOWN} 0"]
    if cautious and f"{_UNKNOWN} 0" in {piece for piece in pieces if isinstance(piece, str)}:
        return secrets.token_hex(12)
    for piece in pieces:
        data = piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece
        digest.update(len(data).to_bytes(8, "little"))
        digest.update(data)
    return digest.hexdigest()[:24]


@cache
def source_digest() -> str:
    """A digest of the solvers' source: two installs from git may differ under one version number."""
    digest = hashlib.sha256(__version__.encode())
    for parts in sorted(path.relative_to(_PACKAGE).parts for path in _PACKAGE.rglob("*.py")):
        if parts[0] not in _WITHOUT_NUMERICS:
            digest.update(_PACKAGE.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class _Walk:
    """Spells a value out as a series of texts and bytes."""

    def __init__(self) -> None:
        self._open: list[int] = []
        self._code: dict[int, tuple[int, Any]] = {}

    def pieces(self, value: Any) -> Iterator[str | bytes]:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            yield repr(value)  # That of a float is exact.
        elif id(value) in self._open:
            yield f"cycle {self._open.index(id(value))}"
        elif id(value) in self._code:
            yield f"code {self._code[id(value)][0]}"
        elif isinstance(value, np.ndarray) and not (value.dtype.hasobject or np.ma.isMA(value)):
            yield from (f"array {value.dtype.descr} {value.shape}", value.tobytes())
        else:
            if isinstance(value, type | FunctionType):
                self._code[id(value)] = len(self._code), value
            self._open.append(id(value))
            label, members = _contents(value)
            yield f"{label} {len(members)}"
            for member in members:
                yield from self.pieces(member)
            self._open.pop()


def _contents(value: Any) -> tuple[str, list[Any]]:
    """A label, and the values that make this one what it is."""
    if isinstance(value, Options):  # Threads change no result.
        value = replace(value, threads=1)
    if type(value) in (list, tuple):
        return "sequence", list(value)
    if type(value) is dict:
        return "mapping", sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, Set):
        return "set", sorted(map(fingerprint, value))
    if isinstance(value, ModuleType):
        return "module", [value.__name__, _version(value.__name__)]
    if isinstance(value, CodeType):
        shape = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_names
        return "code", [value.co_code, value.co_exceptiontable, value.co_consts, shape]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, MethodType):
        return "method", [value.__func__, value.__self__]
    if isinstance(value, type):
        # A class that `type()` or `make_dataclass` built claims one of these two modules.
        built = value.__module__ in ("abc", "types") and not hasattr(
            sys.modules[value.__module__], value.__name__
        )
        if _installed(value.__module__) and not built:
            return "class", [value.__module__, value.__qualname__, _version(value.__module__)]
        return "class", [value.__bases__, _members(value)]
    if isinstance(value, property):
        return "property", [value.fget]
    if isinstance(value, cached_property):
        return "property", [value.func]
    if is_dataclass(value):
        kind = type(value)
        cached = {n for n in dir(kind) if isinstance(getattr(kind, n, 0), cached_property)}
        state = {item.name: getattr(value, item.name, None) for item in fields(value)}
        state |= {n: one for n, one in getattr(value, "__dict__", {}).items() if n not in cached}
        return "dataclass", [type(value), state]
    if type(value).__module__.startswith("xarray.") and hasattr(value, "to_dict"):
        return "xarray", [value.to_dict(data="array")]
    if type(value) is np.vectorize:
        return "vectorized", [value.pyfunc, value.otypes]
    # A cache or a compiled function adds nothing to what it wraps. A user's own wrapper may.
    if _installed(type(value).__module__) and hasattr(value, "__wrapped__"):
        return "wrapper", [type(value), value.__wrapped__]
    if isinstance(value, Mapping):
        return "mapping", [type(value), dict(value)]
    if isinstance(value, np.ufunc) and value.__name__.isidentifier():  # Not one from `frompyfunc`.
        return "ufunc", [value.__name__]
    try:  # Any other object is what it would be rebuilt from.
        recipe = value.__reduce_ex__(4)
    except Exception:
        return _UNKNOWN, []
    if isinstance(recipe, str):
        return "global", [getattr(value, "__module__", None), recipe]
    return "object", [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _members(kind: type) -> dict[str, Any]:
    """What a class adds to its bases. That stays the same when it is copied to another process."""

    def own(name: str, one: Any) -> bool:
        if name in _BOOKKEEPING or (name.startswith("__") and not callable(one)):
            return False
        base = next((vars(b)[name] for b in kind.__mro__[1:] if name in vars(b)), kind)
        return not (one is base or (type(one) in (int, float, str) and repr(one) == repr(base)))

    return {name: one for name, one in vars(kind).items() if own(name, one)}


def _function(function: FunctionType) -> tuple[str, list[Any]]:
    cells = []
    for cell in function.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # A variable that is not yet assigned.
            cells.append(None)
    home = function.__globals__.get("__name__", "")
    if _installed(home):
        return "function", [home, function.__qualname__, _version(home), cells]
    steps = [step for step in _instructions(function.__code__) if step.opname != "EXTENDED_ARG"]
    names = sorted({step.argval for step in steps if step.opcode in dis.hasname})
    loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    used = {n: function.__globals__[n] for n in sorted(loaded & function.__globals__.keys())}
    # Of a user's own modules, also those imported within the function, count the members it names.
    modules = [one for one in (*used.values(), *cells) if isinstance(one, ModuleType)]
    for level, listed, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            try:
                scope = function.__globals__
                modules.append(__import__(step.argval, scope, None, listed.argval, level.argval))
            except Exception:
                return _UNKNOWN, []
    for module in modules:
        if not _installed(module.__name__):
            members = {name: vars(module)[name] for name in names if name in vars(module)}
            used[f"module {module.__name__}"] = members
            modules += [
                m for m in members.values() if isinstance(m, ModuleType) and m not in modules
            ]
    defaults = function.__defaults__, function.__kwdefaults__
    return "function", [function.__code__, defaults, cells, used, vars(function)]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _installed(module: str) -> bool:
    """Whether this module is ours, Python's or a library's whose version stands for it."""
    top = module.partition(".")[0]
    if top in (_PACKAGE.name, *_LIBRARIES, *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    return top in sys.stdlib_module_names and file.startswith(sysconfig.get_path("stdlib"))


def _version(module: str) -> str | None:
    version = getattr(sys.modules.get(module.partition(".")[0]), "__version__", None)
    return None if version is None else str(version)
