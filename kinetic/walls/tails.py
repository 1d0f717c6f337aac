"""How far the tail of f reaches in the local thermal speed, which a collision grid must hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.equation import Equation, System
from kinetic.walls.mesh import Distribution

_SHELL, _SHELLS = 0.25, 400
"""The width and number of the intervals of speed."""
_THIN = 0.02
"""Under less than this share of an open bed the gas hardly collides, and its tail counts in proportion."""
_EDGE_WIDTH = 1
"""What lies within so many thermal speeds of the edge of a grid is near it."""


class Tails(NamedTuple):
    """Speeds in the local √T, and the largest share of ⟨V³⟩ that lies beyond each in any element."""

    speeds: Array
    beyond: Array

    def near_edge(self, extent: float) -> float:
        """The share that lies near the edge of a grid of this extent, or beyond it."""
        return float(self.beyond[self.speeds[:-1].searchsorted(extent - _EDGE_WIDTH)])

    def extent(self, spill: float) -> float:
        """The extent of a grid that leaves this share near its edge."""
        return float(self.speeds[self.beyond > spill][-1] + _EDGE_WIDTH)


def tails(system: System, species: Sequence[Distribution]) -> Tails:
    """The longest tails of any species."""
    beyond = [_beyond(equation, at) for equation, at in zip(system, species, strict=True)]
    return Tails(_SHELL * np.arange(_SHELLS), np.max(beyond, axis=0))


def _beyond(equation: Equation, at: Distribution) -> Array:
    """The share beyond each shell. In a cold and dense gas the far tail is a ripple, which has no mean
    over an element."""
    mesh = equation.mesh
    density, velocity, temperature = at.profiles
    shares = np.empty((len(at.f), _SHELLS))
    for i, lateral in enumerate(mesh.lines.squares(velocity)):
        squares = (mesh.vy.nodes[:, None] ** 2 + lateral) / temperature[i]
        speeds = np.sqrt(squares)
        shell = np.minimum(speeds / _SHELL, _SHELLS - 1).astype(int)
        cubes = at.f[i] * mesh.volumes * speeds * squares
        shares[i] = np.bincount(shell.ravel(), cubes.ravel(), _SHELLS) / cubes.sum()
    weights = mesh.y.weights[: len(at.f)].reshape(-1, mesh.y.order)  # [element, node]
    means = np.einsum("en,ens->es", weights, shares.reshape(*weights.shape, _SHELLS))
    beyond = np.cumsum(means[:, ::-1], axis=1)[:, ::-1] / weights.sum(axis=1, keepdims=True)
    if equation.slab.open_above:
        masses = np.sum(weights * density.reshape(weights.shape), axis=1)
        above = np.cumsum(masses[::-1])[::-1] / masses.sum()
        beyond *= np.minimum(above / _THIN, 1)[:, None]
    return np.abs(beyond).max(axis=0)
