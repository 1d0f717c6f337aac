"""The reduced f of each species, together with its mesh. It is ∫(1, v_x, v_⊥²) f dv_x dv_z with v_⊥²
= v_x² + v_z², and is indexed [y, v_y, one of those three]."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.bulk import LATERAL, Profiles, low_moments, padded
from kinetic.walls.streaming import Streaming


@dataclass(frozen=True, eq=False)
class ReducedState:
    """The reduced f of one species at all its nodes in y, in a gas of this dimension."""

    streaming: Streaming
    reduced: Array
    dim: int

    @cached_property
    def profiles(self) -> Profiles:
        return Profiles.of(low_moments(self.streaming.vy, self.reduced), self.dim)

    @property
    def lateral_variance(self) -> Array:
        """The variance of each component of the velocity along the walls, on average."""
        density, velocity, _ = self.profiles
        squares = low_moments(self.streaming.vy, self.reduced)[:, LATERAL] / density
        return (squares - velocity**2) / (self.dim - 1)

    @property
    def narrowness(self) -> float:
        """The least width of f along the walls or across them, in the local √T."""
        lateral = (self.lateral_variance / self.profiles.temperature)[self.trusted]
        normal = self.dim - (self.dim - 1) * lateral
        return float(np.sqrt(max(min(lateral.min(), normal.min()), 0.0)))

    @property
    def missing(self) -> float:
        """The share of the slab's mass that it lacks."""
        return float(1 - self.streaming.content(self.reduced)[0])

    @cached_property
    def weight_above(self) -> Array:
        """The share of the species that lies above each node. On a mesh that reaches a lid it is 1."""
        y, slab = self.streaming.y, self.streaming.slab
        density, _, temperature = self.profiles
        if not slab.open_above:
            return np.ones(len(y))
        # nT/g lies above the top. The inverse of the downward derivative gives −∫n dy up to the top.
        beyond = density[-1] * temperature[-1] / slab.gravity
        _, downward = y.upwind
        above = beyond - np.linalg.solve(downward, density)
        return np.minimum.accumulate(above / slab.column_density)

    @property
    def trusted(self) -> np.ndarray:
        """Which nodes in y keep the promise: all of them, but for the thin top of an open mesh."""
        return self.weight_above > TRUSTED

    def resampled(self, streaming: Streaming) -> "ReducedState":
        """The same function on another mesh."""
        in_y = self.streaming.moved(self.reduced, streaming.y)
        return ReducedState(
            streaming, self.streaming.vy.interpolation(streaming.vy.nodes) @ in_y, self.dim
        )

    def plus(self, change: Array) -> "ReducedState":
        return ReducedState(self.streaming, self.reduced + change, self.dim)


@dataclass(frozen=True, eq=False)
class GasState:
    """The states of all species. They share their elements in y, but each may end at a top of its own."""

    species: Sequence[ReducedState]

    def __iter__(self) -> Iterator[ReducedState]:
        return iter(self.species)

    @property
    def streamings(self) -> list[Streaming]:
        return [one.streaming for one in self]

    @property
    def y(self) -> Panels:
        """The elements of the species that reaches highest."""
        return max((one.streaming.y for one in self), key=len)

    @property
    def profiles(self) -> list[Profiles]:
        return [one.profiles for one in self]

    @property
    def missing(self) -> list[float]:
        return [one.missing for one in self]

    @property
    def weights_above(self) -> Array:
        """The `weight_above` of each species, indexed [species, y]."""
        return np.array([padded(one.weight_above, len(self.y), 0.0) for one in self])

    def resampled(self, streamings: Sequence[Streaming]) -> "GasState":
        return GasState([one.resampled(new) for one, new in zip(self, streamings, strict=True)])

    def plus(self, changes: Sequence[Array]) -> "GasState":
        return GasState([one.plus(change) for one, change in zip(self, changes, strict=True)])
