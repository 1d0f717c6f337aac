"""A distribution between its nodes, with a small relative error far into the tail.

Polynomials follow the logarithm of a tail much better than the tail, but they overshoot wildly
where f has a jump or a zero. So the logarithmic estimate is used only as far as it lies within the
uncertainty of the plain one.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.interpolation import interpolation_matrix, resample

_SIZE = 8
_BLOCK, _GROUPS = 8192, 256

Interpolator = Callable[[Array, int], Array]
"""Takes values at the nodes and the size of the stencil."""


def on_product(f: Array, grid: Grid, targets: Sequence[Array]) -> Array:
    """One distribution on the product of `targets`, which lie within the box."""
    axes, points = [_even(grid, grid.nodes)] * f.ndim, [_even(grid, v) for v in targets]
    return _estimator(f)(lambda values, size: resample(values, axes, points, size))


def on_rings(stack: Array, grid: Grid, others: Sequence[Array], last: Array) -> Array:
    """A stack of distributions at groups of points, indexed [distribution, group, member].

    The members of a group share their `last` velocity component, which spares most of the work.
    `others` holds the remaining components, each indexed [group, member].
    """
    groups, members = others[0].shape
    nodes, points = _even(grid, grid.nodes), [_even(grid, v) for v in (*others, last)]
    estimators = [_estimator(f) for f in stack]
    values = np.empty((len(stack), groups, members))
    step = min(_BLOCK // members, _GROUPS)
    for start in range(0, groups, step):
        part = slice(start, start + step)
        matrices = {
            size: [
                interpolation_matrix(nodes, v[part].ravel(), size).reshape(*v[part].shape, -1)
                for v in points
            ]
            for size in (2, _SIZE)
        }
        values[:, part] = [estimate(partial(_contract, matrices)) for estimate in estimators]
    return values


def _even(grid: Grid, v: Array) -> Array:
    """The coordinate in which the nodes are evenly spaced."""
    return np.arcsinh(v / grid.extent * np.sinh(grid.stretch)) if grid.stretch else v


def _contract(matrices: dict[int, list[Array]], f: Array, size: int) -> Array:
    *others, last = matrices[size]
    cuts = np.tensordot(last, f, (1, -1))
    lines = others[0] @ cuts if f.ndim == 3 else cuts[:, None]
    return np.sum(lines * others[-1], axis=-1)


def _estimator(f: Array) -> Callable[[Interpolator], Array]:
    # Below the floor f is noise, which has no logarithm.
    floor = max(-f.min(), 1e-30 * f.max())
    logarithm = np.arcsinh(f / floor)
    uncertainty = np.zeros_like(f)
    for axis in range(f.ndim):
        padded = np.pad(f, [(_SIZE // 2 * (k == axis),) * 2 for k in range(f.ndim)])
        uncertainty += np.abs(np.diff(padded, _SIZE, axis)) / 2**_SIZE

    def estimate(interpolate: Interpolator) -> Array:
        plain, margin = interpolate(f, _SIZE), np.abs(interpolate(uncertainty, 2))
        return np.clip(
            floor * np.sinh(interpolate(logarithm, _SIZE)), plain - margin, plain + margin
        )

    return estimate
