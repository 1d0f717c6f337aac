"""Local worker processes, which stay warm between sweeps.

Each is a loky pool of one: a pool whose worker dies fails all that it holds, and kills the others.
This module imports no numerical library, so that a worker can start before its caller has any.
"""

import os
import signal
import sys
import threading
import time
from concurrent.futures import Future
from importlib import import_module
from typing import Any

from loky import ProcessPoolExecutor

from kinetic.startup import claim_process, importing

_IDLE = 300
"""Seconds after which an unused worker gives its memory back."""
_pools: dict[tuple[int, int], ProcessPoolExecutor] = {}


def submit(worker: int, function: Any, *arguments: Any) -> Future[Any]:
    """Have the worker of this number call a function. It is started if need be."""
    key = os.getpid(), worker  # A forked process cannot use those of its parent.
    if key not in _pools:
        blas = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
        _pools[key] = ProcessPoolExecutor(1, timeout=_IDLE, initializer=_prepare, env=blas)
    return _pools[key].submit(_call, os.getcwd(), dict(os.environ), sys.path, function, *arguments)


def dismiss(*workers: int) -> None:
    for worker in workers:
        if pool := _pools.pop((os.getpid(), worker), None):
            pool.shutdown(kill_workers=True)


def _call(
    folder: str, variables: dict[str, str], path: list[str], function: Any, *arguments: Any
) -> Any:
    """Call it in the surroundings that the caller has now, and not those that the worker began in."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.path[:] = path
    return function(*arguments)


def _prepare() -> None:
    def end_with(caller: int) -> None:  # loky's workers outlive a caller that is killed.
        while os.getppid() == caller:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller to act on.
    os.dup2(2, 1)  # What a user's function prints must not enter the caller's table.
    threading.Thread(target=end_with, args=[os.getppid()], daemon=True).start()
    claim_process(dask=False)
    with importing():
        import_module("kinetic.studies.runners")
