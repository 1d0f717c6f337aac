"""The mean flow in a sample of particles: whether there is one, and the velocities without it."""

from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array

# Chance passes for a flow less often than e to minus this, in each of up to 81 trials of a sample.
_RARITY = 10.0
# A spline has up to 128 pieces, in steps of √2, with four particles for each and 20 to spare.
_PIECES = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128)
# Cross-validation charges this for each coefficient. With 1, it often fits the noise of small samples.
_CHARGE = 1.4
# With fewer particles for each piece of a curved profile, T may be off by several per cent.
_PER_PIECE = 60
# So many particles choose the spline quickly, and miss under 0.1% of the energy. All then fit it.
_CHOOSING = 50_000


def flow_share(v: Array, axes: list[Array]) -> float:
    """The largest share of the energy that the mean velocities of slabs or cells hold beyond chance.

    Without a flow, their energy is a sum of squares of Gaussians, for which Laurent and Massart give
    the bound used here. Each bin has its own variance, so hot regions and fast particles do no harm.
    """
    w = v - v.mean(axis=0)
    share = 0.0
    ranks = [np.searchsorted(np.quantile(x, np.arange(1, 64) / 64), x) for x in axes]
    slabs = (rank // k for rank in ranks for k in (32, 16, 8, 4, 2, 1))
    cells = (a // k * 8 + b // k for a, b in combinations(ranks, 2) for k in (32, 16, 8))
    for bins in chain(slabs, cells):
        counts = np.maximum(np.bincount(bins), 1)
        sums, squares = (np.array([np.bincount(bins, one) for one in u.T]) for u in (w, w**2))
        excess = np.sum((sums**2 - squares) / counts, axis=1)
        variances = squares / counts
        chance = np.sqrt(_RARITY * np.sum(variances**2, axis=1)) + _RARITY * variances.max(axis=1)
        if np.any(excess > 2 * chance):
            share = max(share, excess[excess > 0].sum() / squares.sum())
    return share


def peculiar(v: Array, axes: list[Array]) -> tuple[Array, bool]:
    """What the best fit leaves: a linear flow, with a spline along one axis if that predicts better.

    The flag says whether the particles are too few to follow that spline to a few per cent.
    """
    step = len(v) // _CHOOSING + 1
    few = v[::step], [x[::step] for x in axes]
    curved = [(k, n) for k in range(len(axes)) for n in _PIECES if 4 * n <= len(v) - 20]
    axis, pieces = min([(0, 0), *curved], key=lambda one: _fit(*few, *one).error)
    return _fit(v, axes, axis, pieces).peculiar, pieces > 2 and len(v) < _PER_PIECE * pieces


class _Fit(NamedTuple):
    error: float
    """The error of prediction, by generalised cross-validation."""
    peculiar: Array
    """The velocities without the fitted flow."""


def _fit(v: Array, axes: list[Array], axis: int, pieces: int) -> _Fit:
    """A linear flow, with a cubic spline of so many pieces along one axis, by least squares."""
    from scipy import sparse
    from scipy.interpolate import BSpline

    count = len(v)
    basis = sparse.csr_array(np.column_stack([np.ones(len(v)), *axes]))
    knots = np.unique(np.quantile(axes[axis], np.linspace(0, 1, pieces + 1)))
    if len(knots) > 1:
        spline = BSpline.design_matrix(axes[axis], np.pad(knots, 3, "edge"), 3)
        basis = sparse.hstack([basis, spline], format="csr")
    coefficients, _, rank, _ = np.linalg.lstsq((basis.T @ basis).toarray(), basis.T @ v, 1e-12)
    residuals = v - basis @ coefficients
    # Each coefficient takes the thermal energy of one particle with it, which is given back.
    scale = np.sqrt((count - 1) / max(count - rank, 1))
    return _Fit(np.sum(residuals**2) / max(count - _CHARGE * rank, 1) ** 2, scale * residuals)
