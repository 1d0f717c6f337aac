"""A reduced f together with its mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.bulk import NORMAL, Profiles, low_moments
from kinetic.walls.streaming import Streaming


@dataclass(frozen=True, eq=False)
class ReducedState:
    """A reduced f at all nodes in y, in a gas of this dimension."""

    streaming: Streaming
    reduced: Array
    dim: int

    @cached_property
    def profiles(self) -> Profiles:
        return Profiles.of(low_moments(self.streaming.vy, self.reduced), self.dim)

    @property
    def missing(self) -> float:
        """The share of the slab's mass that it lacks."""
        return float(1 - self.streaming.content(self.reduced)[0])

    @cached_property
    def weight_above(self) -> Array:
        """The share of an open bed above each node, which is the pressure there over the weight."""
        slab, pressure = (
            self.streaming.slab,
            low_moments(self.streaming.vy, self.reduced)[:, NORMAL],
        )
        return np.minimum.accumulate(pressure / (slab.gravity * slab.mass))

    @property
    def trusted(self) -> np.ndarray:
        """Which nodes in y keep the promise: all of them, but for the thin top of an open bed."""
        if self.streaming.slab.open_above:
            return self.weight_above > TRUSTED
        return np.ones(len(self.reduced), bool)

    def resampled(self, streaming: Streaming) -> "ReducedState":
        """The same function on another mesh."""
        in_y = self.streaming.moved(self.reduced, streaming.y)
        return ReducedState(
            streaming, self.streaming.vy.interpolation(streaming.vy.nodes) @ in_y, self.dim
        )

    def plus(self, change: Array) -> "ReducedState":
        return ReducedState(self.streaming, self.reduced + change, self.dim)
