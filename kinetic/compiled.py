"""The two ways in which this package compiles a loop. Neither imports numba before it has to.

`compiled` is numba's `njit`. `kernel` is for the loops of a plain steady solve: their machine code
loads from disk without numba, which takes longer to start than that solve takes to run.
"""

import hashlib
import math
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from kinetic import machine_code
from kinetic.velocity.grid import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_LOADING = threading.Lock()
_announced: list[bool] = []


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk. The code runs without the GIL."""
    return cast(Function, _Loop(function))


def kernel(function: Function) -> Function:
    """As `compiled`, for a loop that returns nothing, allocates nothing and raises nothing.

    It takes contiguous arrays, numbers, and tuples, whose values become constants of the code.
    Where that does not hold, or on a system other than Linux, numba runs it.
    """
    return cast(Function, _Kernel(function) if machine_code.SUPPORTED else _Loop(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """numba's `intrinsic`, for use within a loop."""
    return _Intrinsic(function)


def aligned_empty(shape: tuple[int, ...]) -> Array:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    memory = np.empty(size + 8)
    start = -memory.ctypes.data // 8 % 8
    return memory[start : start + size].reshape(shape)


class _Loop:
    def __init__(self, function: Any) -> None:
        self.function = function
        update_wrapper(self, function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.jitted(*arguments, **keywords)

    @cached_property
    def digest(self) -> str:
        """Of all that goes into the machine code. numba's own cache sees only the loop's file."""
        digest = hashlib.sha256(self.function.__qualname__.encode())
        for file in (self.function.__code__.co_filename, __file__, machine_code.__file__):
            with suppress(OSError):
                digest.update(Path(file).read_bytes())
        for value in self._named().values():
            if isinstance(value, _Loop) and value is not self:
                digest.update(value.digest.encode())
            elif isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            elif isinstance(value, int | float | complex | tuple | str):
                digest.update(repr(value).encode())
        return digest.hexdigest()

    @cached_property
    def jitted(self) -> Any:
        import numba

        dispatcher = numba.njit(**_OPTIONS)(self.resolved())
        with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
            dispatcher._cache = _disk_cache(self.function, self.digest)
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        """Lets a loop be passed to another, or called from code that numba compiles directly."""
        return self.jitted._numba_type_

    def resolved(self) -> FunctionType:
        """The function, seeing numba's form of each loop that it calls."""
        old = self.function
        loops = {n: one for n, one in self._named().items() if isinstance(one, _Loop)}
        names = old.__globals__ | {n: one.jitted for n, one in loops.items() if one is not self}
        new = FunctionType(old.__code__, names, old.__name__, old.__defaults__, old.__closure__)
        new.__qualname__ = old.__qualname__
        return new

    def _named(self) -> dict[str, Any]:
        known = self.function.__globals__
        return {name: known[name] for name in self.function.__code__.co_names if name in known}


class _Intrinsic(_Loop):
    @cached_property
    def jitted(self) -> Any:
        from numba.extending import intrinsic

        return intrinsic(self.function)


class _Kernel(_Loop):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._entries: dict[tuple[Any, ...], Callable[..., int] | None] = {}
        self._latest: dict[tuple[type, ...], tuple[Callable[..., int], list[Any]]] = {}
        """For these types of arguments: the entry last used, and the constants that it has."""

    def __call__(self, *arguments: Any, **keywords: Any) -> None:
        types = tuple(map(type, arguments))
        if latest := self._latest.get(types):
            for index, value in latest[1]:
                if arguments[index] != value:
                    break
            else:
                if not keywords and latest[0](*arguments):
                    return
        kinds: Any = tuple(map(machine_code.kind_of, arguments))
        if all(kinds) and not keywords and (entry := self._entry(kinds)) and entry(*arguments):
            constants = [(index, one) for index, one in enumerate(arguments) if type(one) is tuple]
            self._latest[types] = entry, constants
        else:
            self.jitted(*arguments, **keywords)

    def _entry(self, kinds: tuple[machine_code.Kind, ...]) -> Callable[..., int] | None:
        def build() -> bytes:
            _announce()
            return machine_code.build(self.resolved(), kinds, _OPTIONS)

        with _LOADING:
            if kinds not in self._entries:
                code = machine_code.cached(self.function, f"{self.digest}{kinds}", build)
                self._entries[kinds] = machine_code.load(code, kinds) if code else None
        return self._entries[kinds]


def _disk_cache(function: Any, digest: str) -> Any:
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):
        """A damaged file or a full disk costs a compilation, and not the run."""

        def load_overload(self, *arguments: Any) -> Any:
            try:
                found = super().load_overload(*arguments)
            except Exception:
                found = None
                with suppress(OSError):
                    self.flush()
            if found is None:
                _announce()
            return found

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    cache = Cache(function)
    cache._cache_file._source_stamp = digest
    return cache


def _announce() -> None:
    if not _announced and sys.stderr is not None and sys.stderr.isatty():
        _announced.append(True)
        print("Compiling for this machine, which takes some seconds once.", file=sys.stderr)
