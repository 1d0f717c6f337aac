"""Means with standard errors, and the distance between two records."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from validation.reference.tables import Record

Array = NDArray[np.float64]
Row = Mapping[str, ArrayLike]

# Quantities without noise, such as the drag's cooling rate, still differ by rounding.
_ROUNDING = 1e-7


class Estimate(NamedTuple):
    """What a run measured, by the keys of the tables."""

    values: dict[str, Array]
    stderr: dict[str, Array]
    collisions: int
    bias: dict[str, Array] | None = None


def averaged(rows: Sequence[Row], collisions: int, block: int = 1) -> Estimate:
    """The means of measurements that are correlated over fewer than `block` rows."""
    series = {key: np.array([row[key] for row in rows], dtype=float) for key in rows[0]}
    values = {key: column.mean(axis=0) for key, column in series.items()}
    errors = {key: block_error(column, block) for key, column in series.items()}
    return Estimate(values, errors, collisions)


def block_error(series: Array, length: int) -> Array:
    """The standard error of the mean of a correlated series, from all its blocks of `length`.

    Overlapping blocks estimate the same variance as disjoint ones, with less scatter.
    """
    count = len(series)
    sums = np.cumsum(np.insert(series - series.mean(axis=0), 0, 0.0, axis=0), axis=0)
    means = (sums[length:] - sums[:-length]) / length
    return np.sqrt(np.mean(means**2, axis=0) * length / (count - length))


def deviations(record: Record, reference: Record) -> dict[str, Array]:
    """Each value minus the reference's, beyond any `bias`, in their combined standard error."""
    scores = {}
    for key, value in reference["values"].items():
        difference = np.subtract(record["values"][key], value)
        bias = np.add(*(item.get("bias", {}).get(key, 0.0) for item in (record, reference)))
        error = np.hypot(np.hypot(record["stderr"][key], reference["stderr"][key]), _ROUNDING)
        scores[key] = (difference - np.clip(difference, -bias, bias)) / error
    return scores
