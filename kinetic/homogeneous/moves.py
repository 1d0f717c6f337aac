"""The move of a transient to another grid, and the measure of what that would cost in accuracy.

A move interpolates f and restores its moments up to degree 6, so those moments show no harm. The harm
lies in what the new box cuts off, in the detail that its nodes cannot carry, and in the rates at which
the moments change from there on. All three are measured against the f that leaves.
"""

import numpy as np

from kinetic.homogeneous.equation import Equation, Evaluation, Unknowns
from kinetic.models.forecast import gaussian_rates
from kinetic.numerics import Array
from kinetic.results.accuracy import Promise
from kinetic.results.variables import DEGREES
from kinetic.velocity import moments
from kinetic.velocity.conservation import remap
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import beyond, negativity, roughness

# The validation groups `invariance_study` and `transients` would notice a change in any of these.
SHARE = 0.3
"""The share of each promised error that a move, or the box of a start, may spend."""
SMOOTH = 1e-2
"""An f is resolved once no more of it lies in the shortest waves of the grid."""
_NO_WORSE = 1.5
"""An f that was not resolved before a move may be this much rougher after it."""
_DIP = 2e-3
"""After a move, f may dip to this share of its peak."""


def moved(unknowns: Unknowns, old: Equation, new: Equation) -> Unknowns:
    """The unknowns of the equation `old`, as those of the equation `new` on another grid."""
    f = remap(old.storage.unpack(unknowns.rows), old.grid, new.grid)
    rows = new.storage.pack(f)
    new.conservation.normalise(rows)
    return unknowns._replace(rows=rows)


def holds(grid: Grid, f: Array, extent: float, promise: Promise) -> bool:
    """Whether a box of this extent cuts little enough off the moments of the stack f on `grid`."""
    return bool(np.all(beyond(grid, f, extent, DEGREES) <= SHARE * np.array(promise)))


def resolves(grid: Grid, f: Array, new: Grid) -> bool:
    """Whether the nodes of `new` carry the detail of the stack f on `grid`."""
    arrived = remap(f, grid, new)
    allowed = max(SMOOTH, _NO_WORSE * roughness(grid, f))
    return roughness(new, arrived) <= allowed and negativity(arrived) < _DIP


def keeps_course(
    old: Equation, before: Evaluation, new: Equation, after: Evaluation, promise: Promise
) -> bool:
    """Whether one state has nearly the same moments on two grids, now and a relaxation time later."""
    relaxation = gaussian_rates(old.model, before.state.scale**2).relaxation
    present = _reported(old.grid, before.state.f) - _reported(new.grid, after.state.f)
    rates = _rates(old, before) - _rates(new, after)
    errors = np.abs(present) + np.abs(rates) / relaxation[:, None]
    warming = np.abs(before.slope.log_variance - after.slope.log_variance) / relaxation

    dim = old.grid.dim
    bounds = [promise.low] * dim**2 + [promise.fourth] * dim + [promise.fourth, promise.sixth]
    sizes = np.maximum(np.abs(_reported(old.grid, before.state.f)), 1)
    within = np.all(errors <= SHARE * sizes * bounds)
    return bool(within and warming.max() <= SHARE * promise.low)


def _rates(equation: Equation, now: Evaluation) -> Array:
    return _reported(equation.grid, equation.storage.unpack(now.slope.rows))


def _reported(grid: Grid, f: Array) -> Array:
    """The pressure tensor, the heat flux, M₄ and M₆ of a stack, indexed [species, moment]."""
    dim = grid.dim
    table = moments.grid_monomials(grid, f, max(DEGREES))
    pressure = moments.Moments.from_monomials(table, dim).second.reshape(len(f), -1)
    heat_flux = moments.skew_moment(table, dim) / 2
    ratios = [
        moments.speed_moment(table, dim, degree) / moments.equilibrium_moment(dim, degree)
        for degree in DEGREES[1:]
    ]
    return np.column_stack([pressure, heat_flux, *ratios])
