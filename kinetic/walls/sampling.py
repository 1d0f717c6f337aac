"""Chooses the nodes in y at which the collision integral is evaluated, and the weights for the others."""

from typing import NamedTuple

import numpy as np

from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.skeleton import Skeleton
from kinetic.velocity.grid import Grid
from kinetic.walls.local import Neighbourhood
from kinetic.walls.transfer import Transfer

_LEAST_ERROR = 1e-6
"""Inner products cannot show a smaller error, so below it every y collides."""
_FAINT = 0.05
"""A departure from the Maxwellian below this share of the largest counts as this much."""
_DECISIVE = 5.0
"""The moments that drive the transport and the cooling count this many times as much as the rest."""
_WARMING = 3.0
"""The change of ln T over which the term may change in its own frame, as it does under a law α(u)."""


class Deposited(NamedTuple):
    """The f of one species on the grid."""

    transfer: Transfer
    departure: Array
    """f/n − M, which is 0 above the top of that species."""


def colliding_nodes(
    gas: Composition, grid: Grid, around: Neighbourhood, deposited: list[Deposited], sampling: float
) -> Skeleton:
    """The nodes in y that collide, if the term may have the relative error `sampling`.

    With g = f/n − M, the term is linear in a constant, in g and in g⊗g. So a combination of nodes
    that has the same three has the same term. The norm weights V³, as the loss of energy does. In
    a mixture the coefficients of these three change smoothly with the composition and the frames.
    """
    if sampling < _LEAST_ERROR:
        return Skeleton.complete(len(around.density))
    weight = 1 + (grid.speed_squared / grid.dim) ** 1.5
    products = np.array([transfer.products(g, weight) for transfer, g in deposited])
    sizes = np.sqrt(products.diagonal(axis1=1, axis2=2))  # [species, y]
    largest = max(sizes.max(), 1e-12)
    least = np.where(sizes > 0, sizes, largest).min(axis=0)
    allowed = sampling * np.maximum(least, _FAINT * largest)

    linear = products.sum(axis=0)
    tests = _decisive(grid)
    moments = [_DECISIVE * transfer.moments(g, tests) for transfer, g in deposited]
    decisive = np.hstack([*moments, _disparities(gas, around).T])
    constant = largest**2 * _likeness(2 * np.log(around.speed[-1:]) / _WARMING)
    kernel = constant + linear + linear**2 + decisive @ decisive.T
    shares = gas.fractions[:, None] * around.abundance
    return Skeleton.of(kernel * _likeness(np.vstack([shares, _disparities(gas, around)])), allowed)


def _decisive(grid: Grid) -> list[Array]:
    """The functions whose means are the stresses, the heat flux and ⟨V³⟩."""
    vx, vy, *_ = grid.mesh
    squares = grid.speed_squared / grid.dim
    return list(np.broadcast_arrays(vx * vy, vy**2, vy * squares, squares**1.5))


def _disparities(gas: Composition, around: Neighbourhood) -> Array:
    """How far the thermal speed and the velocity of each species are from equilibrium with the last."""
    _, velocity, variance = around.profiles
    temperatures = gas.masses[:, None] * variance
    warmer = np.log(temperatures[:-1] / temperatures[-1]) / 2
    faster = (velocity[:-1] - velocity[-1]) / np.sqrt(variance[:-1] + variance[-1])
    return np.vstack([warmer, faster])


def _likeness(parameters: Array) -> Array:
    """The inner products [y, y] that stand for any smooth function of parameters[k, y]."""
    return np.exp(-np.sum((parameters[:, None] - parameters[:, :, None]) ** 2, axis=0) / 2)
