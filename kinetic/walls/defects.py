"""Defect correction: the rough collisions of the iteration, and what finer ones add to them.

Only the term on a rough grid is evaluated in every iteration. What a finer grid with more directions adds
to it is small, and changes little on the way, so it serves as a fixed source. Each level of such grids
also measures the error of the one before.

A grid that holds the hot particles and resolves a cold beam may be too large. The sharp features of f lie
at low speeds, so the spacing h is then reached on a small grid about the core alone:

    J(h) ≈ J(H) + J_core(h) − J_core(H),

where H is the finest spacing that the whole grid affords. The collisions of the core with the hot particles
around it stay at the spacing H. So where the core has mattered, the whole grid is refined as well.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError, TooLargeError
from kinetic.models.base import Model
from kinetic.parameters import Options
from kinetic.velocity.grid import Grid
from kinetic.walls.collisions import LocalCollisions, difference
from kinetic.walls.equation import System
from kinetic.walls.iteration import Iteration
from kinetic.walls.mesh import Distribution
from kinetic.walls.norm import Records, Shares, total
from kinetic.walls.resolution import Grids, Resolution, check_memory, method_of
from kinetic.walls.tails import Tails, tails

_ORDERS, _FIRST_ORDER, _FIRST_ORDER_IN_A_BED = (2.4, 3.3), 3.2, 4.3
"""The error of a level goes as a power of its spacing, which successive changes show within this range.
The first change also holds what the rough grid aliases. That falls faster, most of all in the far tail.
The validation groups `channel_study` and `laboratory` test them."""
_SAFETY = 1.4
"""The factor on the error that this power leaves."""
_SURE_TO_FAIL = 4.5
"""After an error of this multiple of the budget, the next level would not do, and is skipped."""
_WEAK_SHARE, _WEAK_LEVELS = 0.5, 3
"""A weak flow aims at this share of the promise, relative to its departure from equilibrium. That
departure may be only noise, so no more than so many levels are spent on it."""
_WORTH_A_CORE = 1.15
"""A core is used once it is finer than the whole grid by this factor."""
_LARGEST_CORE = 1.8
"""A core beyond this multiple of `most_points` would take minutes."""
_CORE_MATTERS, _BESIDE_THE_CORE = 0.75, 0.4
"""The whole grid is refined if the levels with a core have moved the result by so many bounds. It leaves
up to the second share of that change as an error, in the group `channel_study`."""
_NEGLIGIBLE = 0.15
"""The whole grid is not refined further once its error is below this share of the bounds."""
_MORE_POINTS = 1.25
"""Each refinement of the whole grid has this multiple of the points."""
_SAMPLING, _SLIGHT = 5e-2, 2.0
"""The mismatch that the nodes which collide may leave in a defect. It causes an error of its square
times the defect's effect, so it shrinks once that effect exceeds so many bounds."""
_FOR_TAILS = 0.2
"""The factor on that mismatch in an open bed, whose top needs the far tail with relative accuracy."""
_ROUGH_SAMPLING = 0.5
"""The relative error of the rough term at the worst node, in residuals. Its sign alternates from node
to node, so that it adds up only as the root of the width, and causes about a tenth of the bounds."""
_FOR_MIXTURES = 2.5
"""The factor on that error in a mixture."""
_ROUNDING = 0.01
"""The rounding error of any term, as a share of the residual."""
_HOPELESS = 4.0
"""No defect is renewed whose error is this multiple of its budget anyway."""
_STALE = 1.5
"""A defect is renewed if the result has moved by so many bounds since."""
_SENSITIVE = 5.0
"""A defect is renewed if it moved the flux of energy by so many bounds: work and heat may cancel there."""
_LEFT_STALE = 0.15
"""The error that a renewal leaves, over the change that it makes."""
_OUTGROWN = 1.08
"""A defect is renewed if the tail has grown by this factor."""
_WIDEST = 1.1
"""No grid has a spacing beyond this multiple of the rough level's, even to hold a tail."""
_ROUGH_STEP = 0.06
"""If a defect moves the f of a sluggish species by more, the next ones grow instead of shrinking."""
_LAST_CORRECTION = 10
"""After a correction below so many residuals, the next would be far smaller still."""
_LEAST_GAIN = 0.9
"""A level whose spacing is a larger share of the one before counts as having this share."""
_ROUND_DOWN = 0.2
"""Points that exceed a multiple of four by less than this share of four are rounded down."""
_SETTLING = 6
"""The most evaluations of a defect that is to be up to date."""


class TooRoughError(Exception):
    """The iteration must start again on a finer grid, since no defect can mend the ripples of this one."""


class _Level(NamedTuple):
    spacing: float
    change: float
    """How far its defect moved the result, in the bounds."""


class DefectCorrection:
    """The collision terms for the gas of one iteration, which starts from the distributions `at`."""

    def __init__(
        self,
        gas: Model,
        options: Options,
        resolution: Resolution,
        system: System,
        at: list[Distribution],
    ) -> None:
        self._gas, self._options, self._system = gas, options, system
        self._residual = residual = resolution.residual
        self.grids = resolution.grids
        """The settings of the finest term so far."""
        self._sampling = _SAMPLING * (_FOR_TAILS if system.open_above else 1)
        self._effect = 0.0
        """How far the defects have moved the result, in its bounds."""
        rough = resolution.rough
        self._widest = _WIDEST * rough.cell
        grid = rough.fixed or self._whole_grid(tails(self._system, at), rough)
        thickness = max(1.0, *(one.slab.thickness for one in system))
        sampling = _ROUGH_SAMPLING * residual / math.sqrt(thickness)
        if len(at) > 1:  # The mismatch is then that of all species, over the smallest departure.
            sampling *= _FOR_MIXTURES
        self._extent, self._spacing = grid.extent, grid.spacing
        """The extent and the spacing of the finest term so far."""
        self.rough = self._term(grid, rough, min(sampling, _SAMPLING))

    def converge_and_measure(
        self, iteration: Iteration, budget: Callable[[str], float], may_restart: bool
    ) -> Shares:
        """Converge the iteration with ever finer terms, and return the error that the last one leaves.

        That ends once the error of each quantity is within its `budget`, or no finer term is affordable.
        """
        iteration.approach()
        dim, bed = self._gas.dim, self._system.open_above
        tail = tails(self._system, iteration.distributions)
        uncorrected = iteration.records()
        keep_directions = bool(self._options.directions)
        levels = [_Level(self.rough.grid.spacing, np.nan)]
        with_a_core: list[Shares] = []
        while True:
            change, step = self._measured_correction(iteration, tail)
            if step > _ROUGH_STEP and iteration.sluggish and may_restart:
                raise TooRoughError
            if self._has_core(tail):
                with_a_core.append(change)
            levels.append(_Level(self._spacing, max(change.values())))
            remaining = _remaining_share(levels, _FIRST_ORDER_IN_A_BED if bed else _FIRST_ORDER)
            errors = {name: remaining * share for name, share in change.items()}
            excess = max(error / budget(name) for name, error in errors.items())
            next_level = self.grids.finer(dim, keep_directions)
            # The bounds cannot show the relative error of a weak flow, but the size of the step does.
            weak = iteration.weak and len(levels) <= _WEAK_LEVELS
            allowed = _WEAK_SHARE * iteration.goal.promise.low
            weak_flow_unresolved = weak and remaining * step > allowed
            if (excess <= 1 and not weak_flow_unresolved) or not self._affords(next_level):
                break
            after_next = next_level.finer(dim, keep_directions)
            skips = excess > _SURE_TO_FAIL and not bed and self._affords(after_next)
            self.grids = after_next if skips else next_level
            iteration.approach()
        hopeless = excess >= _HOPELESS
        of_the_core = total(with_a_core)
        if max(of_the_core.values(), default=0.0) > _CORE_MATTERS and not hopeless:
            errors = self._refine_whole(iteration, tail, budget, errors, of_the_core)
        return self._finish(iteration, uncorrected, errors, may_renew=not hopeless)

    def _refine_whole(
        self,
        iteration: Iteration,
        tail: Tails,
        budget: Callable[[str], float],
        errors: Shares,
        of_the_core: Shares,
    ) -> Shares:
        """Give the whole grid more points, and return the `errors` of the levels with its own added.

        `of_the_core` is how far the levels with a core have moved the result.
        """
        own = {name: _BESIDE_THE_CORE * share for name, share in of_the_core.items()}
        start, first_points = iteration.records(), self.grids.most_points
        while self._has_core(tail):
            points = _multiple_of_four(_MORE_POINTS * self.grids.most_points)
            finer = replace(self.grids, most_points=points)
            if points > _LARGEST_CORE * first_points or not self._fits(
                self._whole_grid(tail, finer)
            ):
                break
            self.grids = finer
            self._measured_correction(iteration, tail)
            # The core changes with each grid, which scatters the steps. Their sum scatters no more.
            change = iteration.norm.shares(start, iteration.records())
            kept = (first_points / points) ** min(_ORDERS)
            own = {name: _SAFETY * kept / (1 - kept) * share for name, share in change.items()}
            small = max(own.values()) < _NEGLIGIBLE
            if small or all(share <= budget(name) for name, share in _both(errors, own).items()):
                break
        return _both(errors, own)

    def _finish(
        self, iteration: Iteration, uncorrected: Records, errors: Shares, may_renew: bool
    ) -> Shares:
        """Converge on the last level, renew its defect if that is out of date, and return the errors."""
        corrected = iteration.records()
        iteration.converge(self._residual)
        # The far tail develops last, so a defect may be out of date for its grid too.
        tail = tails(self._system, iteration.distributions)
        extent = self._extent
        outgrown = self._whole_grid(tail, self.grids).extent > _OUTGROWN * extent
        stale = max(iteration.norm.shares(corrected, iteration.records()).values()) > _STALE
        sensitive = iteration.norm.shares(uncorrected, corrected)["wall_energy_flux"] > _SENSITIVE
        if may_renew and (stale or outgrown or sensitive):
            change, _ = self._measured_correction(iteration, tail)
            errors = total([errors, {name: _LEFT_STALE * share for name, share in change.items()}])
            iteration.converge(self._residual)
        iteration.spill = tail.near_edge(self._extent)
        return errors

    def settle(self, iteration: Iteration) -> None:
        """Converge the iteration, with a defect that belongs to its last f and not to an earlier one."""
        if self.grids.fixed:
            iteration.converge(self._residual)
            iteration.spill = tails(self._system, iteration.distributions).near_edge(self._extent)
            return
        iteration.approach()
        negligible = _LAST_CORRECTION * self._residual
        for _ in range(_SETTLING):
            tail = tails(self._system, iteration.distributions)
            size = self._correct(iteration, tail, min(self._sampling, negligible))
            iteration.converge(self._residual)
            iteration.spill = tail.near_edge(self._extent)
            if size < negligible:
                return
        raise ConvergenceError(
            "The rough collision grid is too far off to be corrected: raise the accuracy, or "
            "choose points and extent."
        )

    def _measured_correction(self, iteration: Iteration, tail: Tails) -> tuple[Shares, float]:
        """Correct the iteration at the present level. Return how far that moves each quantity, and f."""
        before = iteration.records()
        sampling = self._sampling / math.sqrt(max(self._effect / _SLIGHT, 1.0))
        step = self._correct(iteration, tail, sampling)
        change = iteration.norm.shares(before, iteration.records())
        self._effect += max(change.values())
        return change, step

    def _correct(self, iteration: Iteration, tail: Tails, sampling: float) -> float:
        """Give the iteration the defect of the present level. Return the size of the step to it."""
        grids, at = self.grids, iteration.distributions
        whole = self._whole_grid(tail, grids)
        finest = whole
        defects = difference(self._term(whole, grids, sampling), self.rough, at)
        if self._has_core(tail):
            coarse = _core(whole.dim, grids.reach, whole.spacing)
            points = _core(whole.dim, coarse.extent, grids.cell).points
            finest = Grid(whole.dim, points, coarse.extent)
            while finest.points > coarse.points and not self._fits(finest):
                finest = Grid(whole.dim, finest.points - 4, coarse.extent)
            finer = self._term(finest, grids, sampling, windowed=True)
            coarser = self._term(coarse, grids, sampling, windowed=True)
            cores = difference(finer, coarser, at)
            defects = [one.plus(core) for one, core in zip(defects, cores, strict=True)]
        self._extent, self._spacing = whole.extent, finest.spacing
        return iteration.correct(self._system.balanced(defects, at))

    def _has_core(self, tail: Tails) -> bool:
        """Whether the whole grid falls so far short of the present level that a core makes up for it."""
        return self._whole_grid(tail, self.grids).spacing > _WORTH_A_CORE * self.grids.cell

    def _whole_grid(self, tail: Tails, grids: Grids) -> Grid:
        """A grid that holds the gas at every y, with the hot particles that arrive there from elsewhere."""
        extent = max(grids.reach, tail.extent(grids.spill))
        points = min(_multiple_of_four(2 * extent / grids.cell), grids.most_points)
        # Round numbers let later runs reuse the tables of the collisions.
        extent = min(math.ceil(5 * extent - 1e-9) / 5, self._widest * points / 2)
        return Grid(self._gas.dim, points, extent)

    def _affords(self, grids: Grids) -> bool:
        core = _core(self._gas.dim, grids.reach, grids.cell)
        return self._fits(core) and core.points <= _LARGEST_CORE * grids.most_points

    def _fits(self, grid: Grid) -> bool:
        try:
            check_memory(self._system.meshes, grid, self._options)
        except TooLargeError:
            return False
        return True

    def _term(
        self, grid: Grid, grids: Grids, sampling: float, windowed: bool = False
    ) -> LocalCollisions:
        check_memory(self._system.meshes, grid, self._options)
        method = method_of(grids, self._options)
        axial = self._system.lines[0].even
        rounding = _ROUNDING * self._residual
        return LocalCollisions(self._gas, grid, method, sampling, rounding, windowed, axial)


def _remaining_share(levels: list[_Level], first_order: float) -> float:
    """The error that the last level leaves, over the change that it made."""
    ratios = [finer.spacing / coarser.spacing for coarser, finer in pairwise(levels)]
    order = first_order
    if len(ratios) > 1:
        # With errors C hᵖ, the ratio of two successive changes gives p.
        orders = np.linspace(*_ORDERS)
        before, last = ratios[-2:]
        expected = before**orders * (1 - last**orders) / (1 - before**orders)
        order = orders[np.argmin(np.abs(expected - levels[-1].change / levels[-2].change))]
    kept = min(ratios[-1], _LEAST_GAIN) ** order
    return _SAFETY * kept / (1 - kept)


def _both(first: Shares, second: Shares) -> Shares:
    """Two errors together. Each has a `_SAFETY` of √2, so this is at least the sum of the bare errors."""
    return {name: math.hypot(share, second[name]) for name, share in first.items()}


def _core(dim: int, reach: float, spacing: float) -> Grid:
    """A grid of this spacing that holds a Maxwellian. On a smaller one, the edge would leave an error."""
    points = _multiple_of_four(2 * reach / spacing)
    return Grid(dim, points, points * spacing / 2)


def _multiple_of_four(points: float) -> int:
    """The collisions are fastest with such a number of points."""
    return 4 * math.ceil(points / 4 - _ROUND_DOWN)
