"""A start that is given by its values on nodes: their quadrature, and what they may hide."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.shape import Axes, InitialShape, check_values, checked_shape
from kinetic.numerics import Array
from kinetic.numerics.interpolation import along, interpolation_matrix

# What netCDF leaves in unwritten cells of floats, and of unsigned integers of 16 and 32 bits.
_FILL_VALUES = (9.969209968386869e36, 2**16 - 1, 2**32 - 1)
_STENCILS = (2, 4, 6, 8, 12)
_QUADRATURE_ERROR = 2e-3
"""Rules of different orders may disagree by this much, the standard accuracy of ⟨V⁴⟩."""
# A constant along the whole boundary, below this share of the peak, is a background and no gas.
_BACKGROUND = 1e-2
# Far ripples cancel in ⟨V⁴⟩. Negative values that take more than this share from it are an offset.
_NEGATIVE_TAIL = 5e-3


def from_table(axes: Axes, values: Array, weights: Axes | None = None) -> InitialShape:
    """The start from values on increasing nodes, with their quadrature weights if those are known."""
    require_written(values)
    check_values(values)
    values, background = _without_background(values)
    rules = [_rule(nodes, values, axis) for axis, nodes in enumerate(axes)]

    def evaluate(targets: Axes) -> Array:
        def step(f: Array, k: int) -> Array:
            return along(interpolation_matrix(axes[k], targets[k], rules[k].stencil), f, k)

        return reduce(step, range(len(axes)), values)

    volumes = weights or [rule.weights for rule in rules]
    profile = checked_shape(InitialShape(evaluate, axes, volumes, values))
    doubts = []
    error = max(rule.error for rule in rules)
    if not weights and error > _QUADRATURE_ERROR:
        doubts.append(
            f"The uneven nodes of the initial table are too few to fix its moments, which may be off by "
            f"{error:.0e}: give more nodes, or the widths of its bins as coordinates dvx, dvy, …"
        )
    if background:
        bare = replace(profile, values=values - background)
        if change := profile.differs_from(bare):
            doubts.append(
                f"The initial table ends in the constant {background:.2g} and not in zero, which counts "
                f"as particles ({change} for it): subtract that background."
            )
    elif values.min() < 0:
        inside = profile.within(4)
        if inside.max() > (1 + _NEGATIVE_TAIL) * inside[-1]:
            doubts.append(
                f"Negative values far out in the initial table take {1 - inside[-1] / inside.max():.1%} "
                "from its <V^4>: set them to zero, or cut the table to where f is known."
            )
    return replace(profile, doubts=tuple(doubts))


def require_written(values: Array) -> None:
    floats, *integers = _FILL_VALUES
    largest = values.max()
    # An integer may reach its largest value honestly, but not in most cells.
    saturated = largest in integers and np.mean(values == largest) > 0.5
    if abs(largest / floats - 1) < 1e-5 or saturated:
        raise InputError(
            f"The initial distribution holds netCDF's fill value {largest:.6g}, so part of it was never "
            "written: select a complete record, such as isel(time=-2), or set empty cells to zero."
        )


def _without_background(values: Array) -> tuple[Array, float]:
    """Packed integers have no exact zero: a floor within one of their steps of it stands for it.

    Returns the values, and any floor that remains.
    """
    rim = np.concatenate([values.take([0, -1], axis).ravel() for axis in range(values.ndim)])
    floor = float(np.median(rim))
    if not 0 < abs(floor) < _BACKGROUND * values.max():
        return values, 0.0
    if np.mean(np.abs(rim - floor) < 0.1 * abs(floor)) < 0.75:
        return values, 0.0
    if np.abs(values[values != floor] - floor).min() >= 0.999 * abs(floor):
        return np.where(values == floor, 0, values), 0.0
    return values, floor


class _Rule(NamedTuple):
    """How to interpolate and to integrate along one axis, and the relative error of the moments."""

    stencil: int
    weights: Array
    error: float


def _rule(nodes: Array, values: Array, axis: int) -> _Rule:
    """On uneven nodes, such as logarithmic ones, a high order may diverge. So each is tried on half."""
    gaps = np.diff(nodes)
    if np.ptp(gaps) < 1e-9 * gaps.max():
        return _Rule(_STENCILS[-1], np.full(len(nodes), gaps.mean()), 0.0)
    marginal = np.abs(values).sum(axis=tuple(k for k in range(values.ndim) if k != axis))
    marginal += np.finfo(float).tiny
    cells = np.gradient(nodes)
    v = nodes - np.average(nodes, weights=cells * marginal)
    v /= np.average(v**2, weights=cells * marginal) ** 0.5
    # The two signs are kept apart, since their errors would cancel on symmetric nodes.
    integrands = marginal * np.array([v**0, *(np.maximum(s * v, 0) ** 4 for s in (1, -1))])
    # Where the gaps grow steadily, the trapezoid converges faster than any order.
    growth = np.diff(np.log(gaps))
    steady = np.median(np.abs(np.diff(growth))) < 0.02 * np.median(np.abs(growth)) > 1e-3

    def misfit(size: int) -> float:
        between = interpolation_matrix(nodes[::2], nodes[1::2], size) @ marginal[::2]
        return np.abs(between - marginal[1::2]) @ (cells * (1 + v**4))[1::2]

    def error(size: int) -> float:
        parts = (slice(None), slice(0, None, 2), slice(1, None, 2))
        sums = np.array([integrands[:, part] @ _weights(nodes[part], size) for part in parts])
        change = np.abs((sums[1:] - sums[0]) / sums[0, 0]).max() / 3
        # Halving the gaps gains the factor 2^size, but at best it squares the error.
        return float(change**2 + (0 if steady else change / (2**size - 1)))

    with np.errstate(all="ignore"):
        errors = np.nan_to_num(list(map(error, _STENCILS[: 1 if steady else None])), nan=1.0)
    best = int(np.argmin(errors))
    stencil = max(_STENCILS[best], min(_STENCILS, key=misfit))
    return _Rule(stencil, _weights(nodes, _STENCILS[best]), errors[best])


def _weights(nodes: Array, size: int) -> Array:
    """For values that vanish at the ends: the integral of their interpolant."""
    gaps = np.diff(nodes)
    points, weights = np.polynomial.legendre.leggauss(6)
    targets = nodes[:-1, None] + gaps[:, None] * (points + 1) / 2
    return np.outer(gaps / 2, weights).ravel() @ interpolation_matrix(nodes, targets.ravel(), size)
