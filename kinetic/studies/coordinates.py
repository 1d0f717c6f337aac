"""The coordinates of a sweep: from what a user gave to labels that `sel` finds."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from kinetic import checks
from kinetic.checks import is_list
from kinetic.errors import InputError
from kinetic.models.restitution import Law
from kinetic.parameters import FLOW, PARAMETERS
from kinetic.solvers.options import direction_counts
from kinetic.theory.contact import checked_name, is_name

Label = str | int | float

DIMENSIONS = {name: one.dimension or name for name, one in PARAMETERS.items() if one.varies}
"""The dimension of each keyword that a sweep can vary."""
_SEVERAL = {*FLOW, "fractions"}
"""One value of these may have several numbers, which its label separates by spaces."""


def varies(name: str, value: Any) -> bool:
    """Whether this value lists several. Two numbers may be one pair: of walls, or of directions."""
    if not is_list(value):
        return False
    if (name == "directions" and isinstance(value, tuple)) or _kind(name) in ("pair", "list"):
        nested = any(is_list(one) or re.search(r"\d[x ]", str(one).strip()) for one in value)
        return nested or (name == "directions" and len(value) != 2)
    return True


def listed_values(name: str, value: Any) -> list[Any]:
    """The values for a dimension, whose order is free."""
    unordered = isinstance(value, set | frozenset)
    return sorted(value, key=str) if unordered else checks.sequence(name, value)


def value_of(name: str, one: Label) -> Any:
    """The value that a label stands for."""
    return tuple(one.split()) if name in _SEVERAL and isinstance(one, str) and " " in one else one


def label_of(name: str, value: Any) -> Label:
    """The one form of a value, however it was typed or computed."""
    if name == "directions":
        counts = direction_counts(value)
        if len(counts) > 1:
            return "x".join(map(str, counts))
    if name in _SEVERAL and (is_list(value) or (isinstance(value, str) and len(value.split()) > 1)):
        parts = value.split() if isinstance(value, str) else checks.sequence(name, value)
        return " ".join(str(label_of(name, part)).removesuffix(".0") for part in parts)
    if name == "alpha" and isinstance(value, Law):
        value = value.nominal
    value = checks.magnitude(name, value)
    if hasattr(value, "dtype") and not is_list(value):
        value = np.asarray(value)[()]
        # In single precision, the number that was meant is the one that prints.
        value = str(value) if isinstance(value, np.float32) else np.asarray(value).item()
    if name not in PARAMETERS and name != "rate" and isinstance(value, str | int):
        return value  # A field of a user's own model.
    if name == "chi" and is_name(value):
        return checked_name(value)
    kind = _kind(name)
    if kind == "word" or (name == "beta" and isinstance(value, str) and value.strip().isalpha()):
        return str(getattr(value, "name", value)).strip().lower()
    if kind == "switch":
        return int(value) if isinstance(value, bool) else checks.integer(name, value, 0)
    if kind == "count":
        return checks.integer(name, value, 1)
    number = checks.number(name, value)
    # Sums such as 0.1 + 0.2 miss a short decimal by rounding. Fractions such as 2/3 stay as they are.
    short = float(f"{number:.9g}")
    if name in ("alpha", "packing_fraction", "mole_fraction") and abs(number) < 1e-14:
        return 0.0
    return short if abs(short - number) <= 1e-13 * abs(number) else number


def _kind(name: str) -> str:
    return PARAMETERS[name].kind if name in PARAMETERS else "number"


def labels_of(name: str, values: Iterable[Any]) -> list[Label]:
    """The labels of one dimension. Where words and numbers mix, all are text."""
    return distinct(name, [label_of(name, value) for value in listed_values(name, values)])


def distinct(name: str, labels: list[Label]) -> list[Label]:
    if not labels:
        raise InputError(f"The list of {name} is empty: give at least one value.")
    if len(set(labels)) < len(labels):
        twice = next(one for one in labels if labels.count(one) > 1)
        cure = ", and vary its parameters by keyword" if name == "model" else ""
        raise InputError(f"{name} lists {twice} twice: give each once{cure}.")
    return [str(one) for one in labels] if any(isinstance(x, str) for x in labels) else labels
