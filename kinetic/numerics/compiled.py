"""How the inner loops run: compiled by numba on first use, and on one thread of linear algebra.

numba takes 0.4 s to start, so it is imported only when a loop is first called.
"""

import hashlib
import math
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from threadpoolctl import ThreadpoolController

from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.startup import importing

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compiled(function: Function) -> Function:
    """Compile a loop on first use, and keep its machine code on disk. It runs without the GIL."""
    return cast(Function, _Loop(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """Declare a function that writes vector instructions into a `compiled` loop."""
    return _Loop(function, is_intrinsic=True)


def aligned_zeros(shape: tuple[int, ...], kind: np.dtype) -> Array:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * kind.itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(kind).reshape(shape)


class _Loop:
    """A function that numba compiles when it is first called."""

    announced = False

    def __init__(self, function: Any, is_intrinsic: bool = False) -> None:
        self._function, self._is_intrinsic = function, is_intrinsic
        self._source = b""  # It is read at import, so that a later edit cannot rename old code.
        with suppress(OSError):
            self._source = Path(function.__code__.co_filename).read_bytes()
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if "_cached" in vars(self):
            return self._call(*arguments)
        with importing():  # numba loads much of itself during the first call.
            return self._call(*arguments)

    def _call(self, *arguments: Any) -> Any:
        try:
            return self._cached(*arguments)
        except (EOFError, pickle.UnpicklingError):  # A file of the cache is damaged.
            with suppress(OSError):
                self._cached.recompile()
                return self._cached(*arguments)
        except OSError:  # The disk is full.
            pass
        self._cached = self._build(cache=False)
        return self._cached(*arguments)

    @cached_property
    def _cached(self) -> Any:
        try:
            loop = self._build(cache=True)
        except RuntimeError:  # No folder is writable, so each process compiles for itself.
            return self._build(cache=False)
        stored = any(Path(loop.stats.cache_path).glob(f"*{self._digest}*"))
        if not (stored or _Loop.announced) and sys.stderr is not None and sys.stderr.isatty():
            _Loop.announced = True
            print("Compiling for this machine, which takes some seconds once.", file=sys.stderr)
        return loop

    def _build(self, cache: bool) -> Any:
        """numba's form of the function, in which the loops that it calls have their forms too."""
        import numba.extending

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise InputError("The solvers cannot run without compiling: unset NUMBA_DISABLE_JIT.")
        old = self._function
        if self._is_intrinsic:
            return numba.extending.intrinsic(old)
        inner = {n: one._build(False) for n, one in self._named.items() if isinstance(one, _Loop)}
        new = FunctionType(old.__code__, old.__globals__ | inner, old.__name__, old.__defaults__)
        # numba names its cache after the function, and notices edits to that function's file only.
        new.__qualname__ = f"{old.__qualname__}_{self._digest}"
        return numba.njit(cache=cache, **_OPTIONS)(new)

    @cached_property
    def _digest(self) -> str:
        """A hash of all that goes into the machine code."""
        digest = hashlib.sha256(self._source + repr(_OPTIONS).encode())
        for value in self._named.values():
            if isinstance(value, _Loop):
                digest.update(value._digest.encode())
            elif isinstance(value, int | float | tuple):
                digest.update(repr(value).encode())
        return digest.hexdigest()[:16]

    @property
    def _named(self) -> dict[str, Any]:
        known = self._function.__globals__
        return {name: known[name] for name in self._function.__code__.co_names if name in known}


@contextmanager
def reproducibly() -> Iterator[None]:
    """Use one BLAS thread, so that the bits of a result do not depend on the number of cores.

    Floating-point warnings are off as well, because the solvers test for failure themselves.
    """
    controller = _controller("scipy.linalg" in sys.modules)
    with controller.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@cache
def _controller(with_scipy: bool) -> ThreadpoolController:
    """It knows the libraries that are loaded by now, and SciPy brings a BLAS of its own."""
    return ThreadpoolController()
