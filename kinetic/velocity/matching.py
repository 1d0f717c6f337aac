"""Gives the values of a distribution at nodes the moments that their quadrature misses.

The values are multiplied by a smooth factor near 1, so their sign and their tail are kept. Moments are
named by rows of coefficients in a flattened table of `monomials` with exponents up to `DEGREE`.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import along
from kinetic.velocity.grid import speeds_on
from kinetic.velocity.moments import monomials, speed_moment

DEGREE = 6
_STEPS, _HALVINGS, _ROUNDING = 30, 6, 1e-13
"""Bounds on Newton's method, which needs one step unless the change is large."""
_CORE = 16.0
"""Beyond this V² the factor levels off, or it would change f most where there are no particles."""
_LARGEST_EXPONENT = 5
"""The largest p(V) in one step with an exponential factor."""
_LARGEST_LOSS = 0.9
"""The largest share of a value that one step with a linear factor takes away."""


@cache
def polynomials(dim: int, degree: int, speeds: tuple[int, ...] = (), even: bool = False) -> Array:
    """The rows of all monomials up to `degree`, and then of these powers of the speed.

    `even` leaves out the monomials whose moments vanish by the symmetry of uniform shear.
    """
    powers = np.indices((DEGREE + 1,) * dim).reshape(dim, -1)
    total = powers.sum(axis=0)
    units = np.eye(powers.shape[1])
    odd = (total % 2 == 1) | (powers[2:].sum(axis=0) % 2 == 1)
    tables = units.reshape(-1, *[DEGREE + 1] * dim)
    rows = units[(total <= degree) & ~(even & odd)]
    return np.array([*rows, *(speed_moment(tables, dim, k) for k in speeds)])


def matched(
    axes: Sequence[Array],
    weights: Sequence[Array],
    f: Array,
    rows: Array,
    target: Array,
    exponential: bool = False,
) -> tuple[Array, float]:
    """`f` with the `target` values of the moments in `rows`, and the relative error that is left.

    The factor is 1 + p(V), with p a damped polynomial: the least change that does it. It is exp p(V)
    if `exponential`, which suits the large changes that a small sample of particles needs.
    """
    dim = len(axes)
    used = np.flatnonzero(rows.any(axis=0))
    index = np.unravel_index(used, (DEGREE + 1,) * dim)
    pairs = tuple(k[:, None] + k for k in index)
    rows = rows[:, used]
    damping = (1 + speeds_on(axes) ** 2 / _CORE) ** -(DEGREE // 2)

    def misfit(values: Array) -> tuple[Array, float]:
        missing = target - rows @ monomials(axes, weights, values, DEGREE)[index]
        return missing, float(np.linalg.norm(missing / (1 + np.abs(target))))

    missing, error = misfit(f)
    for _ in range(_STEPS):
        if error < _ROUNDING:
            break
        gram = rows @ monomials(axes, weights, np.abs(f) * damping, 2 * DEGREE)[pairs] @ rows.T
        scales = np.sqrt(np.diag(gram))
        amounts = np.linalg.lstsq(gram / np.outer(scales, scales), missing / scales)[0] / scales
        change = np.zeros((DEGREE + 1,) * dim)
        change[index] = amounts @ rows
        for k, v in enumerate(axes):
            change = along(v[:, None] ** np.arange(DEGREE + 1), change, k)
        for halving in range(_HALVINGS):
            p = damping * change / 2**halving
            if exponential:
                trial = f + np.abs(f) * np.expm1(np.minimum(p, _LARGEST_EXPONENT))
            else:
                trial = f + np.abs(f) * p.clip(-_LARGEST_LOSS)
            trial_missing, trial_error = misfit(trial)
            if trial_error < error:
                break
        else:
            break
        f, missing, error = trial, trial_missing, trial_error
    return f, error
