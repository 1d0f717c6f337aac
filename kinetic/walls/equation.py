"""The model's term at every y, with exact balances of mass, momentum and energy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.flows import Channel
from kinetic.numerics import Array
from kinetic.walls.bulk import LATERAL, NORMAL, NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.drag import contracted
from kinetic.walls.local import Frame, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.streaming import Streaming


class Collided(NamedTuple):
    change: Array
    """∂f/∂t."""
    loss: Array
    """The collision frequency, in the shape of f."""
    cooling: Array
    """ζ."""
    defect: Array
    """The rate of change of the energy that had to be corrected, over the energy."""


def collide(mesh: Mesh, terms: Sequence[LocalTerm], f: Array, profiles: Profiles) -> Collided:
    """With one term for each node of f in y."""
    dim, (density, velocity, temperature) = mesh.dim, profiles
    speed, squares = np.sqrt(temperature), mesh.lateral_squares(velocity)
    change, loss = np.empty((2, *f.shape))
    drag, cooling = np.empty((2, len(f)))
    for i, (term, n) in enumerate(zip(terms, density, strict=True)):
        frame = Frame(float(velocity[i]), float(speed[i]))
        own = speed[i] * term.loss((mesh.vy.nodes[:, None] ** 2 + squares[i]) / temperature[i])
        local, rates = term(mesh, mesh.boxed(f[i] / n), frame, mesh.boxed(own))
        np.multiply(local.reshape(own.shape), n * n, out=change[i])
        np.multiply(own, n, out=loss[i])
        drag[i] = n * rates.drag[0]
        cooling[i] = 2 * drag[i] - n * rates.heating[0] / temperature[i]
    if drag.any():
        change += drag[:, None, None] * contracted(mesh, f, profiles)

    found = about(velocity, low_moments(mesh.vy, mesh.reduced(change)))
    energy = dim * density * temperature
    found[:, NORMAL] += cooling * energy
    wrong = NearEquilibrium(mesh.vy, dim, velocity, temperature).maxwellian(found)
    change -= wrong @ mesh.lifts(velocity, temperature)
    return Collided(change, loss, cooling, (found[:, NORMAL] + found[:, LATERAL]) / energy)


class Evaluation(NamedTuple):
    f: Array
    profiles: Profiles
    collided: Collided
    residual: Array


class Equation:
    def __init__(self, flow: Channel, mesh: Mesh) -> None:
        self.flow, self.mesh = flow, mesh
        self.streaming = Streaming(flow, mesh.y, mesh.vy)
        squares = mesh.lateral_squares(np.array(flow.wall_velocities))
        exponents = (squares.min(axis=1, keepdims=True) - squares) / 2
        spreads = np.exp(exponents / np.array(flow.wall_temperatures)[:, None])
        self.spreads = spreads / (spreads @ mesh.areas)[:, None]
        """Each wall's Maxwellian on the lines."""

    def profiles(self, f: Array) -> Profiles:
        return Profiles.of(low_moments(self.mesh.vy, self.mesh.reduced(f)), self.mesh.dim)

    def at_walls(self, whole: Array) -> Array:
        return self.streaming.at_walls(whole, self.mesh.areas, self.spreads)

    def __call__(self, terms: Sequence[LocalTerm], f: Array, profiles: Profiles) -> Evaluation:
        collided, whole = collide(self.mesh, terms, f, profiles), self.mesh.unfold(f)
        residual = self.streaming(whole, self.at_walls(whole), len(f))
        residual += collided.change
        return Evaluation(f, profiles, collided, residual)
