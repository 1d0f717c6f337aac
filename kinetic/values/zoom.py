"""A second look at the gain near V = 0, where a sharp f leaves its mark even on Q⁺.

The core of f is cut out by a smooth window and collided twice: as the grid solution has it, and as
the first integral has it, on a finer grid. The difference corrects Q⁺ and ν there.
"""

from collections.abc import Sequence
from dataclasses import replace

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
_WINDOW = (2.6, 4.4)
"""The speeds between which the core fades out."""
_TAPER = (1.2, 2.4)
"""The same for the correction."""
_STRETCH = {2: 3.0, 3: 2.3}
"""Of the corrected tables, which have as many nodes as the grid."""
_SAMPLING = (0.02, 0.35)
"""The finest and coarsest spacing at which the first integral is taken."""
_FINER_DIRECTIONS = {2: 2.0, 3: 1.0}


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
    cut = max(grid.points // 2 - int(_WINDOW[1] / grid.spacing) - 3, 0)
    coarse = Grid(dim, grid.points - 2 * cut, grid.extent - cut * grid.spacing)
    fine = Grid(dim, 8 * round(_ZOOM[dim] * _WINDOW[1] / grid.spacing / 4 + 0.3), _WINDOW[1] + 0.2)
    inner = (slice(None), *[slice(cut, grid.points - cut)] * dim)
    rough = f[inner] * _fading(coarse.axes, _WINDOW)
    sharp = np.stack([_projected(shape, fine) for shape in first])
    sharp *= (coarse.integrate(rough) / fine.integrate(sharp)).reshape(-1, *[1] * dim)
    before = collisions(coarse, rough, more)
    after = collisions(fine, sharp, more * _FINER_DIRECTIONS[dim])

    axes = Grid(dim, grid.points, grid.extent, _STRETCH[dim]).axes
    near = np.flatnonzero(np.abs(axes[0]) < _TAPER[1])
    core, targets = np.ix_(*[near] * dim), [axes[0][near]] * dim
    taper = _fading(targets, _TAPER)
    better = []
    for i, shape in enumerate(shapes):
        tables = [shape.log_gain.on_product(axes), shape.loss.on_product(axes)]
        whole = np.exp(shape.log_gain.values[inner[1:]]), shape.loss.values[inner[1:]]
        gain, loss = (
            resample(old - less[i], coarse.axes, targets) + resample(more[i], fine.axes, targets)
            for old, less, more in zip(whole, before, after, strict=True)
        )
        ratio = gain * np.exp(-tables[0][core])
        tables[0][core] += taper * np.log(np.clip(ratio, 0.5, 2))
        tables[1][core] += taper * (loss - tables[1][core])
        better.append(replace(shape, log_gain=Table(axes, tables[0]), loss=Table(axes, tables[1])))
    return better


def _fading(axes: Sequence[Array], speeds: tuple[float, float]) -> Array:
    return smoothstep((speeds[1] - speeds_on(axes)) / (speeds[1] - speeds[0]))


def _projected(shape: Shape, grid: Grid) -> Array:
    """The core of f, deposited on the nodes so that they hold the moments of every part of it."""
    nodes, weights = graded(_WINDOW[1], _SAMPLING[0] / 4, grid.spacing / 1.5)
    nodes, weights = np.concatenate([-nodes[::-1], nodes]), np.concatenate([weights[::-1], weights])
    samples = graded(_WINDOW[1] + _SAMPLING[1], *_SAMPLING)[0]
    samples = np.concatenate([-samples[::-1], samples])
    logarithm = np.log(np.maximum(unfolded(shape.on_sector(samples, grid.dim)), TINY))
    axes = [nodes, nodes, nodes[len(nodes) // 2 :]][: grid.dim]
    f = np.exp(Table((samples,) * grid.dim, logarithm).on_product(axes)) * _fading(axes, _WINDOW)
    deposit = interpolation_matrix(grid.nodes, nodes).T * weights / grid.spacing
    f = along(deposit, along(deposit, f, 0), 1)
    return f if grid.dim == 2 else f @ (deposit + deposit[::-1])[:, len(nodes) // 2 :].T
