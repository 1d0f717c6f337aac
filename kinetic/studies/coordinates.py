"""The coordinates of a sweep: from what a user gave to labels that `sel` finds."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from kinetic import checks
from kinetic.checks import is_list
from kinetic.control.options import direction_counts
from kinetic.errors import InputError
from kinetic.parameters import PARAMETERS

Label = str | int | float

DIMENSIONS = {name: one.dimension or name for name, one in PARAMETERS.items() if one.varies}
"""The dimension of each keyword that a sweep can vary."""


def varies(name: str, value: Any) -> bool:
    """Whether this value lists several. A tuple of two directions is azimuths and elevations."""
    pair = name == "directions" and isinstance(value, tuple) and len(value) == 2
    return is_list(value) and not (pair and all(isinstance(n, Real) for n in value))


def label(name: str, value: Any) -> Label:
    """The one form of a value, however it was typed or computed."""
    if name == "directions" and len(counts := direction_counts(value)) > 1:
        return "x".join(map(str, counts))
    if hasattr(value, "dtype") and not is_list(value):
        value = np.asarray(value)[()]
        # In single precision, the number that was meant is the one that prints.
        value = str(value) if isinstance(value, np.float32) else np.asarray(value).item()
    if name not in PARAMETERS and name != "rate" and isinstance(value, str | int):
        return value  # A field of a user's own model.
    kind = PARAMETERS[name].kind if name in PARAMETERS else "number"
    if kind == "word" or (name == "beta" and isinstance(value, str) and value.strip().isalpha()):
        return str(getattr(value, "name", value)).strip().lower()
    if kind == "switch":
        return int(value) if isinstance(value, bool) else checks.integer(name, value, 0)
    if kind == "count":
        return checks.integer(name, value, 1)
    number = checks.number(name, value)
    # Sums such as 0.1 + 0.2 miss a short decimal by rounding. Fractions such as 2/3 stay as they are.
    short = float(f"{number:.9g}")
    if name in ("alpha", "packing_fraction") and abs(number) < 1e-14:
        return 0.0
    return short if abs(short - number) <= 1e-13 * abs(number) else number


def axis(name: str, values: Iterable[Any]) -> list[Label]:
    """The labels of one dimension. Where words and numbers mix, all are text."""
    labels = [label(name, value) for value in values]
    if not labels:
        raise InputError(f"The list of {name} is empty: give at least one value.")
    if len(set(labels)) < len(labels):
        twice = next(one for one in labels if labels.count(one) > 1)
        cure = ", and vary its parameters by keyword" if name == "model" else ""
        raise InputError(f"{name} lists {twice} twice: give each once{cure}.")
    return [str(one) for one in labels] if any(isinstance(x, str) for x in labels) else labels
