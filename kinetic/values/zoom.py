"""A second look at the gain near V = 0, where a sharp f leaves its mark even on Q⁺.

The core of f is cut out by a smooth window and collided twice: as the grid solution has it, and as
the first integral has it, on a finer grid. The difference corrects Q⁺ and ν there.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.collision.gain import Collisions
from kinetic.numerics import Array
from kinetic.numerics.interpolation import along, interpolation_matrix, resample
from kinetic.numerics.rules import graded
from kinetic.values.characteristics import Characteristics
from kinetic.values.continuation import smoothstep
from kinetic.values.shapes import TINY, Shape, Table, unfolded
from kinetic.velocity.grid import Grid, speeds_on

_ZOOM = {2: 4.0, 3: 2.3}
"""By dimension: how much finer the core's grid is. The validation group `distribution` tests these."""


class _Fade(NamedTuple):
    """The speeds between which a weight falls from 1 to 0."""

    start: float
    end: float


_WINDOW = _Fade(2.6, 4.4)
"""The speeds between which the core fades out."""
_TAPER = _Fade(1.2, 2.4)
"""The speeds between which the correction fades out."""
_STRETCH = {2: 3.0, 3: 2.3}
"""The stretch of the corrected tables, which have as many nodes as the grid."""
_SAMPLING = (0.02, 0.35)
"""The finest and coarsest spacing at which the first integral is taken."""
_FINER_DIRECTIONS = {2: 2.0, 3: 1.0}
_COARSE_MARGIN = 3
"""The cells that the coarse grid keeps beyond the window."""
_FINE_MARGIN = 0.2
"""The speed by which the fine grid reaches beyond the window."""
_ROUND_UP = 0.3
"""The bias with which the points of the fine grid are rounded to a multiple of 8."""
_GAIN_FACTORS = (0.5, 2)
"""The range of the factor by which the gain is corrected."""
_DEPOSITS_IN_CELL = 1.5
"""The least number of points in a cell of the fine grid from which the core is deposited."""


def zoomed(
    grid: Grid,
    f: Array,
    shapes: Sequence[Characteristics],
    first: Sequence[Shape],
    collisions: Collisions,
    more: float,
) -> list[Characteristics]:
    """Better `shapes` of the stack `f`, from the `first` values that they gave.

    Their gain took `more` times the directions.
    """
    dim = grid.dim
    cut = max(grid.points // 2 - int(_WINDOW.end / grid.spacing) - _COARSE_MARGIN, 0)
    coarse = Grid(dim, grid.points - 2 * cut, grid.extent - cut * grid.spacing)
    points = 8 * round(_ZOOM[dim] * _WINDOW.end / grid.spacing / 4 + _ROUND_UP)
    fine = Grid(dim, points, _WINDOW.end + _FINE_MARGIN)
    inner = (slice(cut, grid.points - cut),) * dim
    rough = f[(slice(None), *inner)] * _fading(coarse.axes, _WINDOW)
    sharp = np.stack([_projected(shape, fine) for shape in first])
    sharp *= (coarse.integrate(rough) / fine.integrate(sharp)).reshape(-1, *[1] * dim)
    coarse_gain, coarse_loss = collisions(coarse, rough, more)
    fine_gain, fine_loss = collisions(fine, sharp, more * _FINER_DIRECTIONS[dim])

    axes = Grid(dim, grid.points, grid.extent, _STRETCH[dim]).axes
    slow = np.flatnonzero(np.abs(axes[0]) < _TAPER.end)
    core = np.ix_(*[slow] * dim)
    targets = [axes[0][slow]] * dim
    taper = _fading(targets, _TAPER)

    def corrected(whole: Array, coarse_part: Array, fine_part: Array) -> Array:
        """A field at the targets, with the part that the core causes taken from the fine grid."""
        remainder = resample(whole - coarse_part, coarse.axes, targets)
        return remainder + resample(fine_part, fine.axes, targets)

    better = []
    for i, shape in enumerate(shapes):
        core_gain = corrected(np.exp(shape.log_gain.values[inner]), coarse_gain[i], fine_gain[i])
        core_loss = corrected(shape.loss.values[inner], coarse_loss[i], fine_loss[i])
        log_gain = shape.log_gain.on_product(axes)
        loss = shape.loss.on_product(axes)
        ratio = core_gain * np.exp(-log_gain[core])
        log_gain[core] += taper * np.log(np.clip(ratio, *_GAIN_FACTORS))
        loss[core] += taper * (core_loss - loss[core])
        better.append(replace(shape, log_gain=Table(axes, log_gain), loss=Table(axes, loss)))
    return better


def _fading(axes: Sequence[Array], speeds: tuple[float, float]) -> Array:
    return smoothstep((speeds[1] - speeds_on(axes)) / (speeds[1] - speeds[0]))


def _projected(shape: Shape, grid: Grid) -> Array:
    """The core of f, deposited on the nodes so that they hold the moments of every part of it."""
    finest, coarsest = _SAMPLING
    nodes, weights = graded(_WINDOW.end, finest / 4, grid.spacing / _DEPOSITS_IN_CELL)
    nodes = np.concatenate([-nodes[::-1], nodes])
    weights = np.concatenate([weights[::-1], weights])
    samples, _ = graded(_WINDOW.end + coarsest, finest, coarsest)
    samples = np.concatenate([-samples[::-1], samples])
    logarithm = np.log(np.maximum(unfolded(shape.on_sector(samples, grid.dim)), TINY))
    axes = [nodes, nodes, nodes[len(nodes) // 2 :]][: grid.dim]
    f = np.exp(Table((samples,) * grid.dim, logarithm).on_product(axes)) * _fading(axes, _WINDOW)
    deposit = interpolation_matrix(grid.nodes, nodes).T * weights / grid.spacing
    f = along(deposit, along(deposit, f, 0), 1)
    if grid.dim == 2:
        return f
    # Each sample at V_z > 0 stands for its mirror image too.
    return f @ (deposit + deposit[::-1])[:, len(nodes) // 2 :].T
