"""A gas between walls on one mesh, as a residual at the distinct nodes in y."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.flows.channel import Channel
from kinetic.velocity.grid import Array
from kinetic.walls.bulk import Profiles, low_moments
from kinetic.walls.collisions import Collided, collide
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.streaming import Streaming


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
