"""The two parts of the collision term apart: the gain Q⁺, and the rate ν of the loss."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinetic.collision.lines import line_kernels
from kinetic.collision.operator import LineOperator, Method, Pair
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.axis import Axis
from kinetic.velocity.symmetry import Symmetry

# Single values need more directions than moments do.
_MORE_DIRECTIONS = {2: 2.0, 3: 1.5}
_COSINES = 48
"""The size of the rule for the mean over directions of an isotropic ν."""


def gain_and_loss(
    grid: Grid, method: Method, symmetry: Symmetry, f: Array, pairs: Sequence[Pair]
) -> tuple[Array, Array]:
    """Q⁺ and ν of a stack that has the symmetry of a steady state.

    Both come from the same directions and marginals, so their errors cancel where collisions barely
    move a particle.
    """
    azimuths, elevations = (round(_MORE_DIRECTIONS[grid.dim] * n) for n in method.directions)
    method = replace(method, directions=(azimuths, elevations - elevations % 2 or 1), threads=1)
    operator = _Gain(grid, method, symmetry)
    gain = operator(f, pairs, np.zeros(len(f))).change
    lines = np.reshape(operator.losses, (*operator.vectors.shape[:2], len(f), grid.points))
    storage = symmetry.storage(grid)
    if symmetry.isotropic:
        rows = _isotropic_loss(grid, lines[0, 0], np.sqrt(grid.speed_squared))
        return storage.unpack(storage.pack(gain)), rows
    loss = _summed_loss(grid, lines, operator.vectors, storage.shape)
    return gain, storage.unpack(storage.gather(loss))


class _Gain(LineOperator):
    """Leaves the loss out of each line's matrix, and keeps its rate at the nodes of that line."""

    def __init__(self, grid: Grid, method: Method, symmetry: Symmetry) -> None:
        super().__init__(grid, method, symmetry)
        self.losses: list[Array] = []

    def _matrices(
        self, masses: Array, pairs: Sequence[Pair], vector: Array, weight: float, totals: Array
    ) -> Array:
        matrices = super()._matrices(masses, pairs, vector, weight, totals)
        loss = np.zeros(masses.shape)
        for pair in pairs:
            gap = float(pair.gap * vector[0] * vector[1])
            for kernel in line_kernels(
                self._grid, self._method.stencil, pair.transfer, pair.hard, pair.ratio, 0.0, gap
            ):
                rates = kernel.rates[kernel.rows] @ masses[pair.partner]
                loss[pair.species] += weight * pair.rate * rates
        matrices.reshape(len(masses), -1)[:, :: self._grid.points + 1] += loss
        self.losses.append(loss)
        return matrices


def _extended(grid: Grid, lines: Array) -> tuple[Axis, Array]:
    """The lines, continued linearly as far as the corners of the box."""
    steps = np.arange(1, grid.points // 2 + 1)
    after = lines[..., -1:] + (lines[..., -1:] - lines[..., -2:-1]) * steps
    before = lines[..., :1] + (lines[..., :1] - lines[..., 1:2]) * steps[::-1]
    beyond = grid.nodes[-1] + grid.spacing * steps
    nodes = np.concatenate([-beyond[::-1], grid.nodes, beyond])
    return Axis(nodes), np.concatenate([before, lines, after], axis=-1)


def _isotropic_loss(grid: Grid, lines: Array, speeds: Array) -> Array:
    axis, lines = _extended(grid, lines)
    cosines = (np.arange(_COSINES) + 0.5) / _COSINES
    weights = np.full(_COSINES, 1 / _COSINES)
    if grid.dim == 2:
        cosines = np.cos(np.pi / 2 * cosines)
    else:
        cosines, weights = (
            part[_COSINES:] for part in np.polynomial.legendre.leggauss(2 * _COSINES)
        )
    profiles = lines @ (weights @ axis.matrix(np.outer(axis.nodes, cosines))).T
    distinct, place = np.unique(speeds, return_inverse=True)
    return (profiles @ axis.matrix(distinct).T)[:, place.reshape(speeds.shape)]


def _summed_loss(grid: Grid, lines: Array, vectors: Array, shape: tuple[int, ...]) -> Array:
    """Σ_n ν_n(V·n) on a sector: first over the elevations of each azimuth, in its (ρ, z) plane."""
    axis, lines = _extended(grid, lines)
    x, y, *z = (grid.nodes[:size] for size in shape)
    plane = np.linalg.norm(vectors[..., :2], axis=-1)
    azimuths = vectors[:, 0, :2] / plane[:, :1]
    if z:
        along = np.einsum("aei,ai->ae", vectors[..., :2], azimuths)
        heights = np.multiply.outer(vectors[..., 2], z[0])[:, :, None]
        radii = np.multiply.outer(along, axis.nodes)[..., None]
        targets = (radii + heights).reshape(along.size, -1)
        found = [axis.interpolate(one, targets) for one in np.concatenate(lines).swapaxes(0, 1)]
        planes = (
            np.stack(found, 1).reshape(*along.shape, -1, len(axis.nodes), len(z[0])).sum(axis=1)
        )
        # Each elevation stands for its mirror image too, and f is even.
        planes = (planes + planes[:, :, ::-1]) / 2
    else:
        planes = lines[:, 0, ..., None]
    radii = azimuths[:, 0, None, None] * x[:, None] + azimuths[:, 1, None, None] * y
    matrices = axis.matrix(radii.reshape(len(radii), -1))
    return (matrices[:, None] @ planes).sum(axis=0).reshape(-1, *shape)
