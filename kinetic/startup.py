"""Shortens the start and the end of a process that is the package's own, and of no other."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_claimed: list[bool] = []


def claim_process(dask: bool) -> None:
    """Say that this process is the command or a worker, and whether it needs Dask.

    Where Dask is installed, xarray loads it only to ask whether an array is one of its own.
    """
    _claimed.append(True)
    for name in () if dask or "xarray" in sys.modules else ("dask", "distributed"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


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
