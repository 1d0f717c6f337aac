"""The rough collisions of the iteration, and their defect against finer ones.

Only the term on a rough grid is evaluated in every iteration. What a finer grid with more directions adds
to it is small, and changes little on the way, so it serves as a fixed source. Each level of such grids
also measures the error of the one before.

A grid that holds the hot particles and resolves a cold beam may be too large. The sharp features of f lie
at low speeds, so the spacing h is then reached on a small grid about the core alone:

    J(h) ≈ J(H) + J_core(h) − J_core(H),

where H is the finest spacing that the whole grid affords.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError, TooLargeError
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.velocity.grid import Grid
from kinetic.walls.collisions import LocalCollisions, difference
from kinetic.walls.equation import Distribution, Equation
from kinetic.walls.gauge import Shares
from kinetic.walls.iteration import Iteration
from kinetic.walls.local import Collided
from kinetic.walls.resolution import Grids, Resolution, check_memory, method_of

_LEFT_BY_FIRST, _LEFT, _LEFT_BY_TWO = 0.6, 0.9, 0.35
"""The error that is left, over the change that was made: by the first level, by a later one, and by two
at once. The grids of an open bed start so fine that their first level counts as two. The validation groups
`channel_study` and `laboratory` test them."""
_GAIN = 2.2
"""The ratio of the errors of two successive levels."""
_CORE = 0.72
"""The extent of the core, as a share of the least extent of a whole grid. Under gravity it is all of
that, since the tail that the edge of the core disturbs makes up the gas above."""
_WORTH_A_CORE = 1.25
"""A core is used once it is finer than the whole grid by this factor."""
_LARGEST_CORE = 1.4
"""A core beyond this multiple of `most_points` would take minutes."""
_SAMPLING, _SLIGHT = 5e-2, 2.0
"""The mismatch that the nodes which collide may leave in a defect. It causes an error of its square
times the defect's effect, so it shrinks once that effect exceeds so many bounds."""
_FOR_TAILS = 0.2
"""The factor on that mismatch in an open bed, whose top needs the far tail with relative accuracy."""
_ROUGH_SAMPLING = 0.5
"""The relative error of the rough term at the worst node, in residuals. Its sign alternates from node
to node, so that it adds up only as the root of the width, and causes about a tenth of the bounds."""
_ROUNDING = 0.01
"""The rounding error of any term, as a share of the residual."""
_HOPELESS = 4.0
"""No defect is renewed whose error is this multiple of its budget anyway."""
_STALE = 2.5
"""A defect is renewed if the result has moved by so many bounds since."""
_OUTGROWN = 1.08
"""It is also renewed if the tail has grown by this factor."""
_WIDEST = 1.1
"""No grid has a spacing beyond this multiple of the rough level's, even to hold a tail."""
_SETTLING = 6
"""The most evaluations of a defect that is to be up to date."""
_THIN = 0.02
"""Under less than this share of an open bed, a tail counts in proportion to that share."""
_SHELL, _SHELLS = 0.25, 400
"""The width and number of the intervals of speed in which a tail is measured."""


class Defects:
    """The collision terms for the gas of one iteration, which starts from the distribution `at`."""

    def __init__(
        self,
        gas: Model,
        options: Options,
        resolution: Resolution,
        equation: Equation,
        at: Distribution,
    ) -> None:
        self._gas, self._options, self._equation = gas, options, equation
        self._mesh = equation.mesh
        self._residual = residual = resolution.residual
        self.grids = resolution.grids
        """The settings of the finest term so far."""
        self._core = 1.0 if equation.slab.gravity else _CORE
        self._sampling = _SAMPLING * (_FOR_TAILS if equation.slab.open_above else 1)
        self._effect = 0.0
        """How far the defects have moved the result, in its bounds."""
        rough = resolution.rough
        self._widest = _WIDEST * rough.cell
        grid = rough.fixed or self._whole_grid(tails(self._equation, at), rough)
        sampling = _ROUGH_SAMPLING * residual / math.sqrt(max(equation.slab.mass, 1.0))
        self._extent = grid.extent
        self.rough = self._term(grid, rough, min(sampling, _SAMPLING))

    def measure(self, iteration: Iteration, budget: Callable[[str], float]) -> Shares:
        """Converge the iteration with ever finer terms, and return the error that the last one leaves.

        That ends once the error of each quantity is within its `budget`, or no finer term is affordable.
        """
        iteration.approach()
        dim, bed = self._gas.dim, self._equation.slab.open_above
        left = _LEFT_BY_TWO if bed else _LEFT_BY_FIRST
        shape = tails(self._equation, iteration.now)
        while True:
            change = self._measured_correction(iteration, shape)
            errors = {name: left * share for name, share in change.items()}
            excess = max(error / budget(name) for name, error in errors.items())
            next_level = self.grids.finer(dim, bool(self._options.directions))
            if excess <= 1 or not self._affords(next_level):
                break
            self.grids, left = next_level, _LEFT
            # A level that is sure to fall short is skipped.
            after_next = next_level.finer(dim, bool(self._options.directions))
            if excess > 2 * _GAIN and not bed and self._affords(after_next):
                self.grids, left = after_next, _LEFT_BY_TWO
            iteration.approach()
        corrected = iteration.record()
        iteration.converge(self._residual)
        # The far tail develops last, so a defect may be out of date for its grid too.
        shape, extent = tails(self._equation, iteration.now), self._extent
        outgrown = self._whole_grid(shape, self.grids).extent > _OUTGROWN * extent
        stale = max(iteration.gauge.shares(corrected, iteration.record()).values()) > _STALE
        if excess < _HOPELESS and (stale or outgrown):
            self._measured_correction(iteration, shape)
            iteration.converge(self._residual)
        iteration.spill = shape.near_edge(self._extent)
        return errors

    def settle(self, iteration: Iteration) -> None:
        """Converge the iteration, with a defect that belongs to its last f and not to an earlier one."""
        if self.grids.fixed:
            iteration.converge(self._residual)
            iteration.spill = tails(self._equation, iteration.now).near_edge(self._extent)
            return
        iteration.approach()
        for _ in range(_SETTLING):
            shape = tails(self._equation, iteration.now)
            size = self._correct(iteration, shape, min(self._sampling, 10 * self._residual))
            iteration.converge(self._residual)
            iteration.spill = shape.near_edge(self._extent)
            if size < 10 * self._residual:  # The next correction would be far smaller still.
                return
        raise ConvergenceError(
            "The rough collision grid is too far off to be corrected: raise the accuracy, or "
            "choose points and extent."
        )

    def _measured_correction(self, iteration: Iteration, shape: "Tails") -> Shares:
        """Correct the iteration at the present level, and return how far that moves each quantity."""
        before = iteration.record()
        self._correct(
            iteration, shape, self._sampling / math.sqrt(max(self._effect / _SLIGHT, 1.0))
        )
        change = iteration.gauge.shares(before, iteration.record())
        self._effect += max(change.values())
        return change

    def _correct(self, iteration: Iteration, shape: "Tails", sampling: float) -> float:
        """Give the iteration the defect of the present level. Return the size of the step to it."""
        grids, at = self.grids, iteration.now
        whole = self._whole_grid(shape, grids)
        pairs = [(self._term(whole, grids, sampling), self.rough)]
        if whole.spacing > _WORTH_A_CORE * grids.cell:
            points = _multiple_of_four(2 * self._core * grids.reach / whole.spacing)
            coarse = Grid(whole.dim, points, points * whole.spacing / 2)
            fine = Grid(whole.dim, _multiple_of_four(2 * coarse.extent / grids.cell), coarse.extent)
            pairs.append(
                (self._term(fine, grids, sampling, True), self._term(coarse, grids, 0.0, True))
            )
        parts = (difference(*pair, self._mesh, at.f, at.profiles) for pair in pairs)
        self._extent = whole.extent
        return iteration.correct(
            iteration.equation.balanced(reduce(Collided.plus, parts), at.profiles)
        )

    def _whole_grid(self, shape: "Tails", grids: Grids) -> Grid:
        """A grid that holds the gas at every y, with the hot particles that arrive there from elsewhere."""
        extent = max(grids.reach, shape.speeds[shape.beyond > grids.spill][-1] + 1)
        points = min(_multiple_of_four(2 * extent / grids.cell), grids.most_points)
        # Round numbers let later runs reuse the tables of the collisions.
        extent = min(math.ceil(5 * extent - 1e-9) / 5, self._widest * points / 2)
        return Grid(self._gas.dim, points, extent)

    def _affords(self, grids: Grids) -> bool:
        mesh = self._mesh
        core = Grid(
            mesh.dim, _multiple_of_four(2 * self._core * grids.reach / grids.cell), grids.reach
        )
        try:
            check_memory(mesh.y, mesh.vy, len(mesh.lines), core, self._options)
        except TooLargeError:
            return False
        return core.points <= _LARGEST_CORE * grids.most_points

    def _term(
        self, grid: Grid, grids: Grids, sampling: float, windowed: bool = False
    ) -> LocalCollisions:
        mesh, method = self._mesh, method_of(grids, self._options)
        check_memory(mesh.y, mesh.vy, len(mesh.lines), grid, self._options)
        return LocalCollisions(
            self._gas, grid, method, sampling, _ROUNDING * self._residual, windowed, mesh.lines.even
        )


class Tails(NamedTuple):
    """Speeds in the local √T, and the largest share of ⟨V³⟩ that lies beyond each in any element."""

    speeds: Array
    beyond: Array

    def near_edge(self, extent: float) -> float:
        """The share that lies near the edge of a grid of this extent, or beyond it."""
        return float(self.beyond[self.speeds[:-1].searchsorted(extent - 1)])


def tails(equation: Equation, at: Distribution) -> Tails:
    mesh, open_above = equation.mesh, equation.slab.open_above
    shares = np.empty((len(at.f), _SHELLS))
    for i, lateral in enumerate(mesh.lines.squares(at.profiles.velocity)):
        squares = (mesh.vy.nodes[:, None] ** 2 + lateral) / at.profiles.temperature[i]
        speeds = np.sqrt(squares)
        shell = np.minimum(speeds / _SHELL, _SHELLS - 1).astype(int)
        cubes = at.f[i] * mesh.volumes * speeds * squares
        shares[i] = np.bincount(shell.ravel(), cubes.ravel(), _SHELLS)
    # In a cold and dense gas, the far tail is a ripple that has no mean over an element.
    weights = (mesh.y.weights[: len(shares)] / shares.sum(axis=1))[:, None]
    shares = (weights * shares).reshape(-1, mesh.y.order, _SHELLS).sum(axis=1)
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    # What the grid misses of a gas that hardly collides counts for less.
    depths = (
        (at.profiles.density * mesh.y.weights[: len(at.f)]).reshape(len(beyond), -1).sum(axis=1)
    )
    above = np.cumsum(depths[::-1])[::-1] / depths.sum()
    weights = np.minimum(above / _THIN, 1)[:, None] if open_above else 1.0
    return Tails(_SHELL * np.arange(_SHELLS), np.abs(weights * beyond / beyond[:, :1]).max(axis=0))


def _multiple_of_four(points: float) -> int:
    """The collisions are fastest with such a number of points."""
    return 4 * math.ceil(points / 4 - 0.2)
