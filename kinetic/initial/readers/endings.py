"""Tells a file that merely lacks its last line end from one that stops inside a number."""

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

_ENOUGH_DIGITS = 5  # Whatever is lost behind so many changes no result.


class Ending(Enum):
    WHOLE = auto()
    SHORT = auto()  # The last number is shorter than some above it.
    BROKEN = auto()  # It has fewer decimals than all above it.


def ending_of(lines: Sequence[str]) -> Ending:
    """How the last of these lines ends, judged by the numbers above it."""
    if len(lines) < 2 or lines[-1][-1].isspace():
        return Ending.WHOLE
    rows = [line.split() for line in lines]
    words = [row[-1] for row in rows]
    if re.search(r"\d[eE][-+]?0$", words[-1]):
        return Ending.SHORT
    if not _is_short(words):
        return Ending.WHOLE
    neighbours = [row[-2] for row in rows if len(row) > 1]
    alike = len(rows[-1]) > 1 and _decimals(neighbours[-1]) == _decimals(words[-1]) > 0
    if alike and _is_short(neighbours):  # The row holds round numbers.
        return Ending.WHOLE
    decimals = [_decimals(word) for word in words[:-1]]
    # A writer that drops trailing zeros often drops one or two.
    if _decimals(words[-1]) < min(*decimals, max(decimals) - 2):
        return Ending.BROKEN
    exponents = sum("e" in word.lower() for word in words)
    if _digits(words[-1]) >= _ENOUGH_DIGITS and 2 * exponents < len(words):
        return Ending.WHOLE
    return Ending.SHORT


def doubt_of_ending(name: str) -> str:
    return (
        f"{name} has no last line end, and its last number is shorter than others, so digits may be "
        "missing: check that number, and add a line end if it is whole."
    )


def _is_short(words: Sequence[str]) -> bool:
    """Whether the last number has both fewer decimals and fewer digits than some before it."""
    sizes = np.array([[_decimals(word), _digits(word)] for word in words])
    return bool(np.all(sizes[-1] < sizes.max(axis=0)))


def _decimals(word: str) -> int:
    return len(word.partition(".")[2])


def _digits(word: str) -> int:
    return len(word.replace(".", "").lstrip("-0"))
