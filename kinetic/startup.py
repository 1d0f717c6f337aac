"""Shortens the start and the end of a process that is the package's own, and of no other."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

_claimed: list[bool] = []


def claim_process(dask: bool) -> None:
    """Say that this process is the command or a worker, and whether it needs Dask.

    Where Dask is installed, xarray up to 2026.9 loads it only to ask whether an array is one of its own.
    Later releases fail if it is hidden from them.
    """
    _claimed.append(True)
    if not (dask or "xarray" in sys.modules or "dask" in sys.modules) and find_spec("dask"):
        from importlib.metadata import version

        if tuple(map(int, version("xarray").split(".")[:2])) <= (2026, 9):
            sys.modules |= {"dask": None, "distributed": None}  # type: ignore[dict-item]


@contextmanager
def importing() -> Iterator[None]:
    """Modules live until exit, so the garbage collector need not search them, now or later."""
    if _claimed:
        gc.disable()
    try:
        yield
    finally:
        if _claimed:
            gc.freeze()
            gc.enable()
