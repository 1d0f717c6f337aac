"""What can go wrong: the errors and the warning that a script can catch, and the findings of a run."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from typing import NamedTuple

_PACKAGE = os.path.dirname(__file__) + os.sep
_SILENT = ContextVar("silent", default=False)


class InputError(ValueError):
    """The request is invalid. The message names the cause and the cure."""


class TooLargeError(InputError):
    """A computation does not fit in the memory limit."""


class ConvergenceError(RuntimeError):
    """A computation failed to reach its answer. The message says what to try."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than it looks. The message names the setting to change."""


class Code(StrEnum):
    """The kinds of finding. A result lists its own in the attribute `findings`."""

    EDGE = "edge"  # The box of velocities cuts off a moment or a flux.
    UNRESOLVED = "unresolved"  # The nodes are too far apart.
    UNBALANCED = "unbalanced"  # Momentum or energy is not balanced between the walls.
    ROUNDING = "rounding"  # The shear stress drowns in rounding errors.
    UNPHYSICAL = "unphysical"  # No distribution has such moments.
    NEGATIVE = "negative"  # The model's own equation makes f negative.
    INFINITE = "infinite"  # f is infinite at V = 0.
    VALUES = "values"  # The values of f are doubtful, though its moments are not.
    SENSITIVE = "sensitive"  # The problem magnifies errors.
    SEVERAL_STATES = "several_states"
    POLE = "pole"  # A transport coefficient does not exist.
    UNFINISHED = (
        "unfinished"  # A tolerance, a depth of the tail or a part of the work was not reached.
    )
    POINTS = "points"  # Some points of a sweep failed, or have findings of their own.
    ASSUMPTION = "assumption"  # An experiment is not dilute, or its walls move too far or slowly.
    START = "start"  # The start of a run in time is doubtful.


TOO_COARSE = {Code.EDGE, Code.UNRESOLVED, Code.UNBALANCED, Code.ROUNDING, Code.UNPHYSICAL}
"""After one of these findings, a result may miss the accuracy that its level promises."""


class Finding(NamedTuple):
    """Something that a user must know of a result. Programs read the `code`, and people the `text`."""

    code: Code
    text: str


@contextmanager
def silently() -> Iterator[None]:
    """No `AccuracyWarning` from this thread. Unlike a warnings filter, it leaves others alone."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` at the first calling line outside this package."""
    if _SILENT.get():
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AccuracyWarning, stacklevel=level)
