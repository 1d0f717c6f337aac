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
    """A request is invalid, or asks for a state that does not exist.

    The message names the cause and the cure. A request that does not fit in the option
    ``memory_limit`` raises this error too. It is a `ValueError`.

    See Also
    --------
    ConvergenceError : A valid request whose computation failed.
    """


class TooLargeError(InputError):
    """A computation does not fit in the memory limit."""


class ConvergenceError(RuntimeError):
    """A computation failed to reach its answer, so there is no result.

    An iteration did not converge, for example, or a run in time could not go on. The message says
    what to try. It is a `RuntimeError`. In a `sweep`, a point that fails is NaN in the table, and
    the others go on.

    See Also
    --------
    AccuracyWarning : A result that exists, but is in doubt.
    """


class AccuracyWarning(UserWarning):
    """A result is less accurate than it looks, or a part of it does not exist and is NaN.

    The message names the cause and the setting to change. A solver's result keeps that text in its
    attribute ``warnings``, and the kinds of its findings in the attribute ``findings``. It is a
    `UserWarning`.

    Examples
    --------
    A script that should stop at any doubtful number turns the warning into an error:

    >>> import kinetic as kn
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", kn.AccuracyWarning)
    ...     kn.theory.conductivity("imm", 0.1)
    Traceback (most recent call last):
    kinetic.errors.AccuracyWarning: The conductivity of IMM is at or past its pole (ν_λ* = 2ζ*) for
    alpha = 0.1, so it is NaN there; raise alpha.
    """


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
    UNFINISHED = "unfinished"  # A tolerance, a depth of the tail or some work was not reached.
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
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level += 1
        frame = frame.f_back
    warnings.warn(message, AccuracyWarning, stacklevel=level)
