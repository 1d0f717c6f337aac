"""Turn what a user typed into a valid value, or into one sentence that says what is wrong."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import Any

from kinetic.errors import InputError


def number(name: str, value: Any) -> float:
    """A finite float from a number or its text."""
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?\d*,\d+([eE][+-]?\d+)?\s*", value):
        raise InputError(
            f"{name} is {value!r}: use a decimal point, as in {value.strip().replace(',', '.')}, "
            "and separate the items of a list with spaces."
        )
    try:
        if isinstance(value, bool | complex) or getattr(value, "ndim", None):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, such as 0.7, not {value!r}.") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be greater than 0, not {result:g}.")
    return result


def non_negative(name: str, value: Any) -> float:
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must be 0 or greater, not {result:g}.")
    return result


def integer(name: str, value: Any, least: int) -> int:
    result = number(name, value)
    if not result.is_integer() or result < least:
        raise InputError(f"{name} must be a whole number, {least} or greater, not {result:g}.")
    return int(result)


def dimension(value: Any) -> int:
    result = number("dim", value)
    if result not in (2, 3):
        raise InputError(f"dim must be 2 (disks) or 3 (spheres), not {result:g}.")
    return int(result)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """The option that `value` names, in any letter case."""
    options = list(options)
    word = str(value).strip().lower()
    if word in options:
        return word
    close = difflib.get_close_matches(word, options, n=1, cutoff=0.6)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"Unknown {name} {value!r}{hint}: choose from {', '.join(options)}.")


def is_list(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0
    )


def sequence(name: str, value: Any) -> list[Any]:
    """The items of a list, tuple or array."""
    try:
        if isinstance(value, str):
            raise TypeError
        return list(value)
    except TypeError:
        raise InputError(f"{name} must be a list of numbers, not {value!r}.") from None


def store(instance: object, **values: Any) -> None:
    """Replace fields of a frozen dataclass by their validated forms."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
