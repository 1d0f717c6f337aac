"""The far tail of sheared hard spheres at one resolution, by iterating on ln f.

A step takes the gain of f, and integrates it along the characteristics. The shear rate and the drag
are those of the grid solution. The gain holds the mass at 1, and a factor does so for the energy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kinetic.collision.logarithmic import LogarithmicGain
from kinetic.collision.operator import Pair
from kinetic.collision.reflection import LOWEST
from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.values.characteristics import Characteristics
from kinetic.values.shapes import Shape, Table, unfolded
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Grid

_MOST_STEPS, _MEMORY = 40, 8
"""The most steps at one resolution, and how many of them the acceleration remembers."""
_AGES = 1.3
"""The refinement of the ages, whose error in ln f is then below 0.005 along the ridge."""
_LEAP = 1.0
"""The most that acceleration may add to a step of ln f. It knows nothing of the deepest values."""


class TailResolution(NamedTuple):
    """A stretched grid, and the numbers of azimuths and elevations."""

    grid: Grid
    directions: tuple[int, int]


class TailIterate(NamedTuple):
    """The tail after a step at one resolution."""

    level: TailResolution
    shape: Characteristics
    log_f: Array
    """ln f at the nodes of the level."""


@dataclass(frozen=True)
class FarTail:
    """The iteration for one gas. Its errors are curves: the largest change of ln f down to each depth."""

    pair: Pair
    motion: Motion
    log_peak: float
    depths: Array
    threads: int = 1
    report: Callable[[TailResolution], None] = lambda _: None
    """A function that is called after each azimuth."""

    def step(self, level: TailResolution, log_f: Array) -> TailIterate:
        grid = level.grid
        gain = LogarithmicGain(grid, level.directions, self.pair)
        log_gain, loss = gain(log_f, self.threads, lambda: self.report(level))
        if not (np.isfinite(log_gain).all() and loss.min() > 0):
            raise ConvergenceError("The iteration on ln f broke down.")
        tables = Table(grid.axes, log_gain), Table(grid.axes, loss)
        shape = Characteristics(*tables, self.motion, _AGES)
        log_new = logarithm(shape, grid)
        excess = np.log(grid.integrate(np.exp(log_new) * grid.speed_squared) / grid.dim)
        shape = replace(shape, log_gain=Table(grid.axes, log_gain - excess))
        return TailIterate(level, shape, log_new - excess)

    def converge(
        self, level: TailResolution, log_f: Array, allowed: Array
    ) -> tuple[TailIterate, Array]:
        """Iterate until a step is within the curve `allowed`. Also gives the curve of that step."""
        anderson = None
        for count in range(_MOST_STEPS):
            found = self.step(level, log_f)
            change = found.log_f - log_f
            curve = self.curve(found.log_f, change)
            # The first step does not show what the change of the bulk will do to the tail.
            if count and (curve <= allowed).all():
                break
            if anderson is None or curve[-1] > 2 * _LEAP:
                beyond = self.log_peak - found.log_f - self.depths[-1]
                anderson = Anderson(1 / (1 + np.exp(beyond.ravel() / 2)), _MEMORY)
            leap = anderson(log_f.ravel(), change.ravel()).reshape(log_f.shape) - found.log_f
            log_f = found.log_f + np.clip(leap, -_LEAP, _LEAP)
        return found, curve

    def curve(self, log_f: Array, change: Array) -> Array:
        """The largest size of this `change` of ln f, down to each of the `depths` below the peak."""
        worst = np.zeros(len(self.depths) + 1)
        bins = np.searchsorted(self.depths, self.log_peak - log_f.ravel())
        np.maximum.at(worst, bins, np.abs(change.ravel()))
        return np.maximum.accumulate(worst[:-1])


def logarithm(shape: Shape, grid: Grid) -> Array:
    """ln f at the nodes."""
    return np.log(np.maximum(unfolded(shape.on_sector(grid.nodes, grid.dim)), np.exp(LOWEST)))
