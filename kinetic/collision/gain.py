"""The two parts of the collision term apart: the gain Q⁺, and the rate ν of the loss."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kinetic.collision.operator import LineOperator, Method, Pair
from kinetic.numerics import Array
from kinetic.numerics.interpolation import Lagrange
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import Symmetry

_COSINES = 48
"""The size of the rule for the mean over directions of an isotropic ν."""


@dataclass(frozen=True)
class Collisions:
    """The collisions of a steady state, which can be applied to any f with its symmetry."""

    method: Method
    symmetry: Symmetry
    pairs: Sequence[Pair]

    def per(self, frequency: float) -> "Collisions":
        """The collisions with their rates in units of this frequency."""
        return replace(self, pairs=[replace(p, rate=p.rate / frequency) for p in self.pairs])

    def __call__(self, grid: Grid, f: Array, more: float = 1.0) -> tuple[Array, Array]:
        """Q⁺ and ν of the stack `f`, with `more` times as many directions along each angle.

        Both come from the same directions and marginals, so their errors cancel where collisions
        barely move a particle.
        """
        azimuths, elevations = (more * count for count in self.method.directions)
        counts = round(azimuths), max(2 * round(elevations / 2), 1)
        symmetry = self.symmetry.on(grid)
        method = replace(self.method, directions=counts, threads=1)
        operator = _Gain(grid, method, symmetry)
        gain = operator(f, self.pairs, np.zeros(len(f)), Method.cheap_accuracy).change
        lines = np.swapaxes(operator.losses, 1, 2)  # Now [azimuth, elevation, species, node].
        if symmetry.inversion:
            lines = np.concatenate([lines, lines[..., ::-1]], axis=-1)
        storage = symmetry.storage(grid)
        if symmetry.isotropic:
            loss = _isotropic_loss(grid, lines[0, 0], np.sqrt(grid.speed_squared))
            return storage.unpack(storage.pack(gain)), loss
        loss = _summed_loss(grid, lines, operator.vectors, storage.shape)
        return gain, storage.unpack(storage.gather(loss))


class _Gain(LineOperator):
    """Leaves the loss out of each line's matrix, and keeps its rate at the nodes of that line."""

    def __init__(self, grid: Grid, method: Method, symmetry: Symmetry) -> None:
        super().__init__(grid, method, symmetry)
        self.losses: list[Array] = []

    def _rates(
        self, masses: Array, pairs: Sequence[Pair], index: int, totals: Array
    ) -> tuple[Array, Array]:
        gains, losses = super()._rates(masses, pairs, index, totals)
        self.losses.append(losses)
        return gains, 0 * losses


def _extended(grid: Grid, lines: Array) -> tuple[Lagrange, Array]:
    """The lines, continued linearly as far as the corners of the box."""
    steps = np.arange(1, grid.points // 2 + 1)
    after = lines[..., -1:] + (lines[..., -1:] - lines[..., -2:-1]) * steps
    before = lines[..., :1] + (lines[..., :1] - lines[..., 1:2]) * steps[::-1]
    beyond = grid.nodes[-1] + grid.spacing * steps
    nodes = np.concatenate([-beyond[::-1], grid.nodes, beyond])
    return Lagrange(nodes), np.concatenate([before, lines, after], axis=-1)


def _isotropic_loss(grid: Grid, lines: Array, speeds: Array) -> Array:
    axis, lines = _extended(grid, lines)
    cosines = (np.arange(_COSINES) + 0.5) / _COSINES
    weights = np.full(_COSINES, 1 / _COSINES)
    if grid.dim == 2:
        cosines = np.cos(np.pi / 2 * cosines)
    else:
        cosines, weights = np.polynomial.legendre.leggauss(2 * _COSINES)
        cosines, weights = cosines[_COSINES:], weights[_COSINES:]
    profiles = lines @ (weights @ axis.matrix(np.outer(axis.nodes, cosines))).T
    return axis.interpolate(profiles[:, None], speeds.reshape(1, -1)).reshape(-1, *speeds.shape)


def _summed_loss(grid: Grid, lines: Array, vectors: Array, shape: tuple[int, ...]) -> Array:
    """Σ_n ν_n(V·n) on a sector. The elevations of an azimuth are first summed in its (ρ, z) plane."""
    axis, lines = _extended(grid, lines)
    x, y, *z = (grid.nodes[:size] for size in shape)
    corner = np.hypot(x[0], y[0]) + 3 * grid.spacing
    radial = Lagrange(axis.nodes[np.abs(axis.nodes) < corner])
    total = np.zeros((lines.shape[2], len(x) * len(y), *shape[2:]))
    for family, directions in zip(lines, vectors, strict=True):
        if not z:
            radii = directions[:, 0, None, None] * x[:, None] + directions[:, 1, None, None] * y
            total += axis.interpolate(family.swapaxes(0, 1), radii.reshape(len(family), -1)).sum(1)
            continue
        azimuth = directions[0, :2] / np.linalg.norm(directions[0, :2])
        radii = np.add.outer(azimuth[0] * x, azimuth[1] * y).ravel()
        across = np.outer(directions[:, :2] @ azimuth, radial.nodes)[..., None]
        targets = (across + directions[:, 2, None, None] * z[0]).reshape(len(family), -1)
        found = axis.interpolate(family.swapaxes(0, 1), targets).sum(axis=1)
        planes = np.reshape(found, (len(total), len(radial.nodes), -1))
        # Each elevation stands for its mirror image too, and f is even.
        total += radial.matrix(radii) @ (planes + planes[:, ::-1]) / 2
    return total.reshape(-1, *shape)
