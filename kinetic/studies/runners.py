"""Two ways to compute tasks. Each saves a point as it ends, and yields it with its failure or None."""

import itertools
import os
import pickle
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import cloudpickle

from kinetic.control.identity import source_digest
from kinetic.errors import InputError
from kinetic.studies import workers
from kinetic.studies.store import Store, encode
from kinetic.studies.task import Failure, Task

Outcome = tuple[Task, Failure | None]
Outcomes = Generator[Outcome, None, None]

_ATTEMPTS = 3
_IN_FLIGHT = 256
"""Tasks that an executor has at one time, which bounds the results that wait in memory."""


def run_locally(tasks: Sequence[Task], initial: Any, store: Store, count: int) -> Outcomes:
    """This process is one of `count` workers, so work begins while the others are starting."""
    others = range(min(count, len(tasks)) - 1)
    pending, start = deque(tasks), _pack(initial) if others else b""
    finished: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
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
                failure = _collect(_submit(submit, task, start), task, store)
                if stopped.is_set() or not (failure and failure.lost):
                    break
                workers.dismiss(worker)
            finished.put((task, failure))

    try:
        for worker in others:
            threading.Thread(target=feed, args=[worker], daemon=True).start()
        for _ in tasks:
            task = take() if finished.empty() else None
            yield (task, _keep(task, _compute(task, initial), store)) if task else finished.get()
    except BaseException:
        pending.clear()
        stopped.set()
        workers.dismiss(*others)
        raise


def run_on(executor: Executor, tasks: Sequence[Task], initial: Any, store: Store) -> Outcomes:
    """Results come back as bytes, so the workers need not see the store."""
    waiting, start = iter(tasks), _pack(initial)
    running: dict[Future[bytes | Failure], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[_submit(executor.submit, task, start)] = task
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


def _pack(value: Any) -> bytes:
    """Unlike pickle, this copes with a lambda, and with a function from a script or a notebook."""
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"The sweep cannot be sent to workers ({error}): give initial as an array or a dataset, "
            "or use one worker."
        ) from None


def _compute(task: Task, initial: Any) -> bytes | Failure:
    try:
        return encode(task.solve(initial), task.name)
    except Exception as error:
        return Failure.of(error)


def _compute_remotely(digest: str, task: bytes, initial: bytes) -> bytes | Failure:
    if digest != source_digest():
        return Failure("The worker has another version of granular-kinetic: install the same one.")
    return _compute(pickle.loads(task), pickle.loads(initial))


def _submit(submit: Callable[..., Any], task: Task, initial: bytes) -> Future[bytes | Failure]:
    try:
        return submit(_compute_remotely, source_digest(), _pack(task), initial)
    except Exception as error:  # The executor is broken, or shut down.
        future: Future[bytes | Failure] = Future()
        future.set_exception(error)
        return future


def _collect(future: Future[bytes | Failure], task: Task, store: Store) -> Failure | None:
    try:
        return _keep(task, future.result(), store)
    except BrokenExecutor:
        cure = "run the sweep again with fewer workers"
        return Failure(f"Its worker died, perhaps for lack of memory: {cure}.", lost=True)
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
