"""Chooses the resolution for the far tail of sheared hard spheres, and measures its error.

A coarse solve finds how far the tail reaches, which sets the box. Then the directions are raised
until they no longer change ln f, and after them the points. Each error is the change from the
resolution before, so what cannot be afforded shows as a smaller depth reached.
"""

import math
from typing import NamedTuple

import numpy as np

from kinetic.collision.operator import Pair
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.values.far_tail import FarTail, TailIterate, TailResolution, logarithm
from kinetic.values.shapes import Shape
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import estimate_memory, even

_TOLERANCES = {"quick": 0.15, "standard": 0.05, "fine": 0.02}
"""The error of ln f that each level of accuracy allows."""
_DEEPEST, _SHALLOWEST = 1e-60, 1e-6
"""Deeper, the corners of the box fall far through the floor of ln f. Less is known without tails."""

_BULK, _TAIL = 0.2, 20.0
"""The error aimed at grows from this part of the tolerance to all of it, at this depth in ln f."""
_PARTS = {"directions": 0.4, "points": 0.6, "iteration": 0.2}
"""How the tolerance is shared out. The first two add up, and the last is seen in the second."""
_FIRST_FINENESS, _FIRST_ERROR = 0.75, 0.1
"""The solves that find the reach have this share of the first resolution, and this error of ln f."""
_FIRST_ROUNDS, _SAME_REACH = 5, 0.15
"""At most so many solves seek the reach, and they end once it changes by less than this share."""
_WIDER, _FINER = 1.03, 1.2
"""The least factors on the extent and on the points, from one grid to the next."""
_STALLED = 0.7
"""If more points shrink the change by less, they have resolved ripples of the directions."""
_MARGIN = 1.45
"""The extent over the reach of the tail. The three outer cells are less accurate."""
_CORE = 3.0
"""Cells begin to grow at this many standard deviations of the narrowest principal axis."""
_SMOOTH = 7.0
"""Cells begin to grow earlier at a cusp |V|^p with p + d below this."""
_GROWTH = {2: 0.12, 3: 0.2}
"""By which part each outer cell is wider than the one before, at first."""
_AZIMUTHS = {2: 2.2, 3: 1.1}
"""The azimuths of the first resolution, for each thermal speed that the tail reaches."""
_MOST_WORK = {2: 1.2e7, 3: 1e9}
_EFFORT = {"quick": 0.25, "standard": 1.0, "fine": 4.0}
"""Nodes times directions are at most the product of these two: some ten seconds a step."""


class GridSolution(NamedTuple):
    """What the solution on the grid knows already, and the tail starts from."""

    shape: Shape
    peak: float
    pressure: Array
    cusp_exponent: float


class Tail(NamedTuple):
    """The far tail that was found."""

    shape: Shape
    share: float
    """Down to this share of the peak, ln f is within the tolerance."""
    limit: str
    """Why it goes no deeper."""


def sheared_tail(
    bulk: GridSolution, pair: Pair, motion: Motion, options: Options, bar: ProgressBar
) -> Tail:
    """f down to `options.tails` times its peak."""
    assert options.tails is not None
    share = min(max(options.tails, _DEEPEST), _SHALLOWEST)
    depths = np.linspace(0, -math.log(share), 65)[1:]
    ladder = _Ladder(len(bulk.pressure), _core(bulk), options, bar)
    tail = FarTail(pair, motion, math.log(bulk.peak), depths, options.threads, ladder.report)
    tolerance = _TOLERANCES[options.accuracy]
    allowed = tolerance * np.clip(depths / _TAIL, _BULK, 1)

    found = ladder.first(tail, bulk.shape)
    found, angular = ladder.raise_directions(tail, found, allowed)
    # Where the directions have failed already, more points are of no use.
    allowed[angular > tolerance] = np.inf
    found, spatial = ladder.raise_points(tail, found, allowed)
    passed = int(np.sum(angular + spatial <= tolerance))
    if passed == len(depths):
        return Tail(found.shape, share, "the tail under shear is not followed further")
    limit = (
        f"below that ln f is not within {tolerance:g} at the finest resolution that {ladder.limit}"
    )
    return Tail(found.shape, math.exp(-depths[passed - 1]) if passed else 1.0, limit)


class _Ladder:
    """The sequence of ever finer resolutions on which the tail is solved."""

    def __init__(self, dim: int, core: float, options: Options, bar: ProgressBar) -> None:
        self._dim, self._core, self._options, self._bar = dim, core, options, bar
        self._done, self._planned = 0.0, 1.0
        self.limit = "was tried"

    def first(self, tail: FarTail, start: Shape) -> TailIterate:
        """A rough solution in a box that holds the tail, then on the first grid that counts."""
        shape = start
        reach = self._reach(tail, start)
        dim = self._dim
        rough = np.full(len(tail.depths), _FIRST_ERROR)
        for _ in range(_FIRST_ROUNDS):
            directions = self._directions(_FIRST_FINENESS * _AZIMUTHS[dim] * reach)
            level = TailResolution(self._grid(reach, _FIRST_FINENESS), directions)
            found, _ = tail.converge(level, logarithm(shape, level.grid), rough)
            shape = found.shape
            before = reach
            reach = self._reach(tail, shape)
            if abs(reach / before - 1) < _SAME_REACH:
                break
        level = TailResolution(self._grid(reach, 1), self._directions(_AZIMUTHS[dim] * reach))
        self._plan(level, 20)
        found, _ = tail.converge(level, logarithm(shape, level.grid), rough)
        return found

    def raise_directions(
        self, tail: FarTail, found: TailIterate, allowed: Array
    ) -> tuple[TailIterate, Array]:
        """One step from the same f with each set of directions shows their error alone."""
        allowed = _PARTS["directions"] * allowed
        log_f = found.log_f
        found = tail.step(found.level, log_f)
        while True:
            level = self._more_directions(found.level)
            self._plan(level, 8)
            finer = tail.step(level, log_f)
            change = tail.curve(finer.log_f, finer.log_f - found.log_f)
            if (change <= allowed).all():
                return found, change
            # The error falls at least threefold with each set. The points need room to grow too.
            if (change / 2 <= allowed).all() or not self._affordable(level, 4):
                return finer, change / 2
            found = finer

    def raise_points(
        self, tail: FarTail, found: TailIterate, allowed: Array
    ) -> tuple[TailIterate, Array]:
        """Each box is also a little wider than the one before, so that its edge is checked too."""
        steps = _PARTS["iteration"] * allowed
        self._plan(found.level, 9)
        found, _ = tail.converge(found.level, found.log_f, steps)
        level = self._finer(tail, found)
        excess = math.inf
        while True:
            self._plan(level, 3)
            before = logarithm(found.shape, level.grid)
            found, residual = tail.converge(level, before, steps)
            change = np.maximum(tail.curve(found.log_f, found.log_f - before), residual)
            level = self._finer(tail, found)
            earlier = excess
            excess = float(np.max(change / allowed)) / _PARTS["points"]
            if excess > _STALLED * earlier:
                level = self._more_directions(level)
            if excess <= 1 or not self._affordable(level):
                return found, change

    def report(self, level: TailResolution) -> None:
        self._done += _work(level) / level.directions[0]
        counts = " x ".join(map(str, level.directions[: self._dim - 1]))
        text = f"{level.grid.points}^{self._dim} points, {counts} directions"
        self._bar.update(self._done / max(self._planned, 1.05 * self._done), text)

    def _plan(self, level: TailResolution, steps: int) -> None:
        """Tell the progress bar that about as much work is left as this many steps at this level."""
        self._planned = self._done + steps * _work(level)

    def _finer(self, tail: FarTail, found: TailIterate) -> TailResolution:
        grid = found.level.grid
        extent = max(_WIDER * grid.extent, _MARGIN * self._reach(tail, found.shape))
        points = 8 * math.ceil(_FINER * grid.points / 8)
        grid = Grid(self._dim, points, extent, math.asinh(extent / self._core))
        return found.level._replace(grid=grid)

    def _more_directions(self, level: TailResolution) -> TailResolution:
        return level._replace(directions=self._directions(math.sqrt(2) * level.directions[0]))

    def _affordable(self, level: TailResolution, times: float = 1.0) -> bool:
        options = self._options
        if times * _work(level) > _MOST_WORK[self._dim] * _EFFORT[options.accuracy]:
            self.limit = f"accuracy={options.accuracy!r} affords"
        elif estimate_memory(level.grid, 1, options) > options.memory_limit:
            self.limit = f"memory_limit={options.memory_limit:g} allows"
        else:
            return True
        return False

    def _grid(self, reach: float, fineness: float) -> Grid:
        stretch = math.asinh(_MARGIN * reach / self._core)
        wanted = max(2 * stretch / _GROWTH[self._dim] / 8, 4)
        points = 8 * round(fineness * wanted)
        return Grid(self._dim, points, _MARGIN * reach, stretch)

    def _directions(self, azimuths: float) -> tuple[int, int]:
        return even(azimuths), 1 if self._dim == 2 else even(2 * azimuths / 3)

    def _reach(self, tail: FarTail, shape: Shape) -> float:
        """How far the tail goes, and no less than the moments need."""
        return max(shape.reach(math.exp(tail.log_peak - tail.depths[-1]), self._dim, 100.0), 8.0)


def _core(bulk: GridSolution) -> float:
    """The speed at which cells begin to grow."""
    dim = len(bulk.pressure)
    # The nodes miss a mass of spacing^(p + d) at a cusp. A sharper one takes more directions.
    smoothness = min(max((bulk.cusp_exponent + dim) / _SMOOTH, 0.5), 1)
    return _CORE * math.sqrt(np.linalg.eigvalsh(bulk.pressure)[0]) * smoothness


def _work(level: TailResolution) -> float:
    return float(level.grid.points**level.grid.dim * math.prod(level.directions))
