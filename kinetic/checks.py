"""Turn what a user typed into a valid value, or into one sentence that says what is wrong."""

import difflib
import inspect
import math
import re
from collections.abc import Iterable, KeysView, Mapping, Set
from typing import Any

from kinetic.errors import InputError

_DASHES = dict.fromkeys(map(ord, "−‐‑‒–—―"), "-") | dict.fromkeys([0x200B, 0xFEFF, 0x2060], "")
_PLAIN_TYPES = {float, int, str}


def plain(text: str) -> str:
    """The text without the dashes and invisible characters that pasting from a paper brings along."""
    return text.translate(_DASHES).strip()


def unit_of(value: Any) -> Any:
    """The unit of a quantity from a library such as unyt, pint or astropy, or else None.

    A label or a column that xarray or pandas merely offers under the name `units` does not count.
    """
    if type(value) in _PLAIN_TYPES or type(value).__module__ == "numpy":
        return None
    value = _unwrapped(value)
    for attribute in ("units", "unit"):
        if inspect.getattr_static(value, attribute, None) is not None:
            return getattr(value, attribute)
    return None


def magnitude(name: str, value: Any, unit: Any = "") -> Any:
    """The value, with each quantity in it converted to `unit`, which by default is a pure number.

    Call it before `float` or NumPy sees the value: both drop the units of some libraries unasked.
    """
    if isinstance(value, list | tuple):
        if set(map(type, value)) <= _PLAIN_TYPES:
            return value
        return [magnitude(name, item, unit) for item in value]
    own_unit = unit_of(value)
    if own_unit is None:
        return value
    quantity = _unwrapped(value)
    try:
        convert = quantity.to if hasattr(quantity, "to") else quantity.rescale
        converted = convert(unit)
    except Exception:  # Each library has its own kinds of error.
        cure = f"give it in {unit}, or as plain numbers"
        if unit == "":
            cure = (
                "give plain numbers. Those of to_si are in SI units. Anywhere else, divide by the "
                "reference unit, such as the diameter or the mass of the last species"
            )
        raise InputError(f"{name} has the unit {own_unit}, which cannot be used: {cure}.") from None
    import numpy as np  # The command reads its arguments before NumPy is loaded.

    numbers = np.asarray(getattr(converted, "magnitude", converted))
    mask = getattr(quantity, "mask", False)
    return np.ma.array(numbers, mask=mask) if np.any(mask) else numbers[()]


def _unwrapped(value: Any) -> Any:
    """The array inside an xarray object or a pandas column, since either may hold a quantity."""
    library = type(value).__module__.partition(".")[0]
    if library == "xarray" and hasattr(value, "dtype"):
        return value.data
    if library == "pandas" and hasattr(getattr(value, "array", None), "quantity"):
        return value.array.quantity
    return value


def number(name: str, value: Any) -> float:
    """A finite float from a number or its text, such as 0.7, 7e-1, 7d-1 or 2/3."""
    value = magnitude(name, value)
    text = plain(value) if isinstance(value, str) else ""
    if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", text):
        raise InputError(
            f"{name} is {value!r}: use a decimal point, as in {text.replace(',', '.')}, "
            "and separate the items of a list with spaces."
        )
    try:
        if _only_seems_real(value):
            raise TypeError
        ratio = re.fullmatch(r"([+-]?\d+)/(\d+)", text)
        if ratio:
            result = int(ratio[1]) / int(ratio[2])
        elif text:
            result = float(re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text))  # Fortran's exponent.
        else:
            result = float(value)
    except OverflowError:
        result = math.inf
    except (TypeError, ValueError, ZeroDivisionError):
        raise InputError(f"{name} must be a number, such as 0.7, not {value!r}.") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return result


def _only_seems_real(value: Any) -> bool:
    """Whether this is not one real number, although Python or NumPy might turn it into a float.

    Such are a truth value, a complex number, a date, a duration, a masked cell and an array.
    """
    kind = getattr(getattr(value, "dtype", None), "kind", "f")
    if kind in "bcmM" or isinstance(value, bool | complex):
        return True
    if hasattr(value, "recordmask") and value.mask.any():
        return True
    return bool(getattr(value, "ndim", None))


def positive(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be greater than 0, not {result:g}.")
    return result


def non_negative(name: str, value: object) -> float:
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must be 0 or greater, not {result:g}.")
    return result


def integer(name: str, value: object, least: int) -> int:
    result = number(name, value)
    if not result.is_integer() or result < least:
        raise InputError(f"{name} must be a whole number, {least} or greater, not {result:g}.")
    return int(result)


def dimension(value: object) -> int:
    result = number("dim", value)
    if result not in (2, 3):
        raise InputError(f"dim must be 2 (disks) or 3 (spheres), not {result:g}.")
    return int(result)


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """The option that `value` names, in any letter case."""
    options = list(options)
    word = plain(str(value)).lower()
    if word in options:
        return word
    close = difflib.get_close_matches(word, options, n=1, cutoff=0.6)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"Unknown {name} {value!r}{hint}: choose from {', '.join(options)}.")


def is_list(value: object) -> bool:
    # A polynomial of NumPy iterates over its coefficients, but is one function.
    listed = isinstance(value, Iterable) and not (isinstance(value, str) or callable(value))
    return listed and getattr(value, "ndim", 1) > 0


def sequence(name: str, value: Any) -> list[Any]:
    """The values of a list, an array or a table, in their order: never its keys or its labels."""
    if isinstance(value, Mapping | Set) and not isinstance(value, KeysView):
        raise InputError(
            f"{name} is a {type(value).__name__}, whose order says nothing: give a list of the values."
        )
    if unit_of(value) is not None:
        value = magnitude(name, value)
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):
        table = value.to_numpy()
        value = table.ravel() if 1 in table.shape else table
    elif hasattr(value, "getA"):  # The rows of a numpy matrix are matrices again.
        value = value.getA()
    try:
        if isinstance(value, str | bytes | bytearray):
            raise TypeError
        return list(value)
    except TypeError:
        raise InputError(f"{name} must be a list of numbers, not {value!r}.") from None


def store(instance: object, **values: object) -> None:
    """Replace fields of a frozen dataclass by their validated forms."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
