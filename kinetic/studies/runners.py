"""Two ways to compute tasks. Each saves a point as it ends, and yields it with its failure or None."""

import io
import itertools
import os
import pickle
import queue
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from functools import cache, cached_property, lru_cache, partial
from typing import Any

import cloudpickle
import numpy as np

from kinetic.errors import InputError
from kinetic.results.identity import fingerprint, source_digest
from kinetic.studies import workers
from kinetic.studies.points import Failure, Store, Task, encode

StartKeywords = dict[str, Any]
Finished = tuple[Task, Failure | None]
AsFinished = Generator[Finished, None, None]

_ATTEMPTS = 3
"""A point whose worker dies this often is given up, since it may be the cause."""
_IN_FLIGHT = 256
"""Tasks that an executor has at one time, which bounds the results that wait in memory."""
_CACHED_FUNCTION = type(cache(abs))


def run_locally(
    tasks: Sequence[Task], start: StartKeywords, store: Store, count: int
) -> AsFinished:
    """Runs the tasks in `count` processes. This is one, so work begins while the others start."""
    others = range(min(count, len(tasks)) - 1)
    pending = deque(tasks)
    parcel = _Parcel(start)
    finished: queue.SimpleQueue[Finished] = queue.SimpleQueue()
    stopped = threading.Event()

    def take() -> Task | None:
        with suppress(IndexError):
            return pending.popleft()
        return None

    def feed(worker: int) -> None:
        submit = partial(workers.submit, worker)
        try:
            submit(os.getpid).result()  # No task waits for it to start.
        except Exception:
            return workers.dismiss(worker)
        while task := take():
            for _ in range(_ATTEMPTS):
                failure = _collect(parcel.submit(submit, task), task, store)
                if stopped.is_set() or not (failure and (failure.lost or failure.foreign)):
                    break
                workers.dismiss(worker)  # A warm one may hold a module from before it was edited.
            finished.put((task, failure))
            if failure and failure.foreign:
                return

    try:
        for worker in others:
            threading.Thread(target=feed, args=[worker], daemon=True).start()
        for _ in tasks:
            own = take() if finished.empty() else None
            task, failure = (own, None) if own else finished.get()
            if own or (failure and failure.foreign):
                failure = _keep(task, _compute(task, start, store.fresh), store)
            yield task, failure
    except BaseException:
        pending.clear()
        stopped.set()
        workers.dismiss(*others)
        raise


def run_on(
    executor: Executor, tasks: Sequence[Task], start: StartKeywords, store: Store
) -> AsFinished:
    """Runs the tasks on an executor. Results come back as bytes, so it need not see the store."""
    waiting = iter(tasks)
    parcel = _Parcel(start)
    running: dict[Future[bytes | Failure], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                threaded = isinstance(executor, ThreadPoolExecutor)
                running[parcel.submit(executor.submit, task, threaded)] = task
            if not running:
                return
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            while done:
                future = done.pop()
                task = running.pop(future)
                yield task, _collect(future, task, store)
    finally:
        for future in running:
            future.cancel()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: install granular-kinetic with its extra [cluster]."
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{address!r} is no address of a scheduler ({error}): write it as tcp://host:8786."
        ) from None
    except OSError:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}: check the address, and that it is running."
        ) from None
    with client:
        yield client.get_executor(pure=False)


class _Parcel:
    """Sends tasks. Unlike pickle, it copes with a lambda, and with a class from a notebook."""

    def __init__(self, start: StartKeywords) -> None:
        self._start = start

    @cached_property
    def _packed(self) -> bytes:
        return _pack(self._start)

    def submit(self, submit: Callable[..., Any], task: Task, here: bool = False) -> Future[Any]:
        failed: Future[Failure] = Future()
        try:
            sent = () if here else (_code(task, self._start), _pack(task), self._packed)
        except Exception as error:
            failed.set_result(Failure(f"It cannot be sent to a worker ({error}).", foreign=True))
            return failed
        try:
            if here:
                return submit(_compute, task, self._start)
            return submit(_compute_remotely, source_digest(), *sent)
        except Exception as error:  # The executor is broken, or shut down.
            failed.set_exception(error)
            return failed


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, cached_property):  # In Python 3.11 it holds a lock.
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _CACHED_FUNCTION) and not _importable(value):
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        if type(value) is np.vectorize:  # Once called, it may hold ufuncs, which cannot be pickled.
            return object.__new__, (np.vectorize,), vars(value) | {"_ufunc": {}}
        return super().reducer_override(value)


def _importable(function: Any) -> bool:
    """Whether a worker finds this function by its name. It finds none of a script or a notebook."""
    module = sys.modules.get(function.__module__)
    found = getattr(module, getattr(function, "__qualname__", ""), None)
    return found is function and function.__module__ != "__main__"


def _with_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


def _pack(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def _code(task: Task, start: StartKeywords) -> str:
    """A fingerprint of the user's code, which travels by name and may be another where it arrives."""
    initial = start.get("initial")
    parts = initial if isinstance(initial, list | tuple) else [initial]
    return fingerprint(task.gas, task.flow, list(filter(callable, parts)), cautious=False)


def _compute(
    task: Task, start: StartKeywords, kept: dict[str, Any] | None = None
) -> bytes | Failure:
    try:
        result = task.solve(start)
        if kept is not None:
            kept[task.name] = result
        return encode(result, task.name)
    except Exception as error:
        return Failure.of(error)


def _compute_remotely(source: str, code: str, *packed: bytes) -> bytes | Failure:
    other = "version of granular-kinetic"
    if source == source_digest():
        try:
            task, start = map(pickle.loads, packed)
        except Exception as error:
            return Failure(f"The worker lacks your code ({error}): install it there.", foreign=True)
        if code == _code(task, start):
            return _compute(task, start)
        other = "version of your model or function"
    return Failure(f"The worker has another {other}: restart it with the same.", foreign=True)


def _collect(future: Future[bytes | Failure], task: Task, store: Store) -> Failure | None:
    try:
        return _keep(task, future.result(), store)
    except BrokenExecutor:
        cure = "run the sweep again with fewer workers"
        return Failure(f"Its worker died, perhaps for lack of memory: {cure}.", lost=True)
    except CancelledError:
        cause = "as it does when it is shut down or its Dask scheduler dies"
        return Failure(f"The executor cancelled it, {cause}: restart that, and sweep again.")
    except Exception as error:
        return Failure.of(error)


def _keep(task: Task, content: bytes | Failure, store: Store) -> Failure | None:
    if isinstance(content, Failure):
        return content
    try:
        store.write(task.name, content)
    except (OSError, InputError) as error:
        return Failure(f"It could not be saved in {store.folder}: {error}")
    return None
