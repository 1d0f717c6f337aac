"""A gas between walls on one mesh: its residual, and the step that nearly cancels it.

Both act on the distinct nodes in y alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.flows.channel import Channel
from kinetic.velocity.grid import Array
from kinetic.walls.bulk import Bulk, Profiles, about, low_moments
from kinetic.walls.collisions import Collided, along_each, collide, contractions
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Linearised, Surrogate

_FLIGHTS = 8.0
"""A typical error in f varies over the width divided by this, and flies apart as fast."""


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


class Preconditioner:
    """The surrogate's step, near one state.

    The surrogate knows the rates of the low moments. The rest of a residual is first scaled by
    what it lacks: a collision frequency that grows with speed, and the drag.
    """

    def __init__(self, equation: Equation, surrogate: Surrogate, now: Evaluation) -> None:
        mesh, (_, velocity, temperature) = equation.mesh, now.profiles
        self._equation, self.profiles = equation, now.profiles
        self._linear = Linearised(
            surrogate, equation.streaming, mesh.unfold_reduced(mesh.reduced(now.f))
        )
        self._bulk = Bulk(mesh.vy, mesh.dim, velocity, temperature)
        self._lifts = mesh.lifts(velocity, temperature)
        rate, drag = self._linear.rate[: len(now.f)], now.collided.drag
        speeds = np.sqrt(temperature)[:, None, None] + _FLIGHTS * abs(mesh.vy.nodes)[:, None]
        escape = speeds / np.ptp(mesh.y.edges)
        decay = escape + now.collided.loss
        self._scale, self._filters = (escape + rate[:, None, None]) / decay, []
        # Half the drag along each axis: the product of whole ones would overstate it.
        motions = contractions(mesh, now.profiles, drag / 2) if drag.any() else []
        for axis, matrices in enumerate(motions):
            slowest = mesh.boxed(decay).min(tuple(k + 1 for k in range(mesh.dim) if k != axis))
            identity = np.eye(len(mesh.axes[axis]))
            self._filters.append(np.linalg.inv(identity - matrices / slowest[..., None]))

    def __call__(self, now: Evaluation) -> Array:
        equation, mesh, count = self._equation, self._equation.mesh, len(now.f)
        source = now.residual * self._scale
        for axis, matrices in enumerate(self._filters):
            source = along_each(mesh, matrices, source, axis)
        reduced = mesh.reduced(source)
        lost = low_moments(mesh.vy, mesh.reduced(now.residual) - reduced)
        restored = self._bulk(about(self.profiles.velocity, lost))
        mass = mesh.y.weights[:count] @ now.profiles.density / mesh.y.weights[:count].sum()
        gain, fluxes = self._linear.feedback(mesh.unfold_reduced(reduced + restored), 1 - mass)
        source += (restored + gain[:count]) @ self._lifts
        return self._linear.step(mesh.unfold(source), fluxes, equation.spreads)[:count]
