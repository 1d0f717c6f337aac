"""The progress bar of every solver, and of sweeps."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

_DELAY = 2.0
"""Seconds of work after which a bar appears unasked."""

_QUIET = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """No bar from this thread, unless one is asked for by name: a sweep has its own."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


class ProgressBar:
    """A bar on standard error that leaves no trace, and changes no state of the process.

        with ProgressBar("evolve", total=end, show=progress) as bar:
            bar.update(t, f"t = {t:.4g} of {end:.4g}")

    `show` is True for at once, False for never, and None for after two seconds. Without a `total`
    there is only the text and the time.
    """

    def __init__(self, title: str, total: float | None = None, show: bool | None = None) -> None:
        self._title, self._total = title, total
        self._hidden = _QUIET.get() if show is None else not show
        self._start = time.monotonic()
        self._delay = 0.0 if show else _DELAY
        self._bar: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def update(self, done: float = 0.0, text: str = "") -> None:
        """`done` is how much of the total is done by now, and may go down as well."""
        elapsed = time.monotonic() - self._start
        if self._hidden or elapsed < self._delay or sys.stderr is None:
            return
        done = min(max(done, 0.0), self._total) if self._total else 0.0
        if self._bar is None:
            share = "{percentage:3.0f}%|{bar}| " if self._total else ""
            self._bar = _tqdm()(
                desc=text,
                total=self._total or None,
                initial=done,
                bar_format=f"{self._title} {share}{{desc}} [{{elapsed}}]",
                mininterval=0.5,
                miniters=0,
                leave=False,
            )
            self._bar.start_t -= elapsed
            self._bar.refresh()
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@cache
def _tqdm() -> Any:
    """tqdm's own lock would fix the start method of `multiprocessing`, and its monitor is a thread."""
    from tqdm import tqdm

    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(threading.RLock())
    return bar
