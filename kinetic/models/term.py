"""The contract between a model and the equation: a state goes in, rates come out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.collision.gain import Collisions
from kinetic.collision.operator import Method
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import Moments, trace
from kinetic.velocity.symmetry import Symmetry


@dataclass(frozen=True)
class Discretisation:
    grid: Grid
    method: Method
    symmetry: Symmetry
    reference: Array | None = None
    """The steady distribution of the model's `prerequisite`, on this grid."""


@dataclass(frozen=True, eq=False)
class State:
    """A stack of distributions. For species i the node V stands for centre[i] + scale[i]·V.

    A distribution that integrates to 1 holds its species' nominal density.
    """

    grid: Grid
    f: Array
    scale: Array
    centre: Array
    shear_rate: float = 0.0

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(self.grid, self.f)

    @property
    def density(self) -> Array:
        return self.moments.mass

    @cached_property
    def velocity(self) -> Array:
        return self.centre + self.scale[:, None] * self.moments.mean

    @cached_property
    def covariance(self) -> Array:
        return self.scale[:, None, None] ** 2 * self.moments.covariance

    @cached_property
    def variance(self) -> Array:
        """T_i/m_i, about each species' own mean velocity."""
        return trace(self.covariance) / self.grid.dim


@dataclass
class Rates:
    """What a model does to a state.

    `change` is ∂f/∂t on the grid, and `force` and `heating` are the rates of change of each
    species' velocity and variance that it should cause. `drag`, `diffusion` and `acceleration` are
    kept apart from it, so that they join the flow's own motion in velocity space.
    """

    change: Array
    force: Array
    heating: Array
    dissipation: float = 0.0
    """ζT: the loss of temperature to inelasticity or drag."""
    collisional_pressure: Array | None = None
    stress: Array | None = None
    """The rate of change of a single gas's covariance on the grid, if the term can tell it."""
    drag: Array = field(init=False)
    diffusion: Array = field(init=False)
    acceleration: Array = field(init=False)

    def __post_init__(self) -> None:
        self.drag, self.diffusion = np.zeros((2, len(self.change)))
        self.acceleration = np.zeros_like(self.force)


class Source(NamedTuple):
    """A term rate·(G − f), with G the Gaussian of this mean and covariance on the grid."""

    rate: float
    mean: Array
    covariance: Array


class Likeness(NamedTuple):
    """A loss, a drag and a diffusion on the grid, by species, that damp f roughly as a term does."""

    frequency: Array
    drag: Array
    diffusion: Array


class Term(ABC):
    """A model's right-hand side on one grid."""

    @abstractmethod
    def __call__(self, state: State) -> Rates: ...

    @abstractmethod
    def frequency(self, state: State) -> Array:
        """Roughly the rate at which each species is lost from each node, broadcastable to f."""

    def likeness(self, state: State) -> Likeness:
        """What the preconditioner puts in this term's place."""
        frequency = np.broadcast_to(self.frequency(state), state.f.shape)
        return Likeness(frequency, *np.zeros((2, len(state.f))))

    def tagged(self, state: State, g: Array) -> Array:
        """∂g/∂t, drag apart, of tagged particles of a single gas in this state."""
        raise NotImplementedError

    def collisions(self, state: State) -> Collisions | None:
        """The collisions that make up `change`, if it is a collision integral."""
        return None

    def sources(self, state: State) -> list[list[Source]] | None:
        """Each species' sources, if `change` is nothing but relaxation to Gaussians."""
        return None
