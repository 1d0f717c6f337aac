"""The contract between a model and the solvers: a state goes in, and its rates of change come out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.collision.gain import Collisions
from kinetic.collision.operator import Method
from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import Moments, trace
from kinetic.velocity.symmetry import Symmetry


@dataclass(frozen=True)
class Discretisation:
    """The grid, the method of collisions and the symmetry for which a model builds its term."""

    grid: Grid
    method: Method
    symmetry: Symmetry
    reference: Array | None = None
    """The steady distribution of the model's `prerequisite`, on this grid."""


@dataclass(frozen=True, eq=False)
class State:
    """The distributions of all species on a grid. For species i the node V stands for centre[i] +
    scale[i]·V.

    A distribution that integrates to 1 holds its species' nominal density. Its `moments` are those on
    the grid, while `density`, `velocity` and `covariance` are physical.
    """

    grid: Grid
    f: Array
    scale: Array
    centre: Array
    shear_rate: float = 0.0
    accuracy: float = 0.0
    """The relative error that the caller accepts in the rates, if that makes them cheaper."""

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
    kept apart from it, so that they join the flow's own motion in velocity space. For a collision
    integral, `force` and `heating` are in proportion to the species' own density, as `change` is.
    """

    change: Array
    force: Array
    heating: Array
    dissipation: float = 0.0
    """ζT: the loss of temperature to inelasticity or drag."""
    collisional_pressure: Array | None = None
    """The tensor P_c of a dense gas, Eq. (B4), per particle."""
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
    """A loss, a drag and a diffusion for each species, which together damp f roughly as a term does."""

    frequency: Array
    drag: Array
    diffusion: Array


class Term(ABC):
    """A model's right-hand side on one grid. Calling it with a `State` gives its `Rates`."""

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


class Encounter(NamedTuple):
    """The collisions of one species with a partner. The rate of `hard` ones goes as |u|."""

    species: int
    partner: int
    share: float
    """μ_ji, Eq. (A3)."""
    restitution: float | Callable[[Array], Array]
    hard: bool

    def alpha(self, u: Array) -> Array | float:
        return self.restitution(u) if callable(self.restitution) else self.restitution

    def transfer(self, u: Array) -> Array | float:
        """p: the species' normal velocity changes by p·u."""
        return self.share * (1 + self.alpha(u))


@dataclass(frozen=True)
class RadialTerm:
    """A model's right-hand side as the radial solver needs it, which follows isotropic states:

        Σ_j β_ij J_ij[f_i, f_j] − relaxation·ν₀ (f − reference) + drag·(ζ₀/2) ∂/∂v·(V f).

    `gas` is the model's `composition`. J has the restitution `alpha`, and is that of `hard` spheres or
    else of Maxwell particles. The reference is the model's `prerequisite`, at the temperature of f.
    """

    gas: Composition
    alpha: Array | float | Callable[[Array], Array] = 1.0
    beta: Array | float = 1.0
    hard: bool = True
    drag: float = 0.0
    relaxation: float = 0.0

    @property
    def encounters(self) -> list[Encounter]:
        share = self.gas.mass_share
        alpha = self.alpha if callable(self.alpha) else np.broadcast_to(self.alpha, share.shape)
        return [
            Encounter(i, j, share[j, i], alpha if callable(alpha) else alpha[i, j], self.hard)
            for i, j in np.argwhere(self.beta * self.gas.encounters).tolist()
        ]

    @property
    def smooth(self) -> bool:
        return self.gas.law is None or self.gas.law.smooth

    def rates(self, variance: Array) -> Array:
        """The factor before each pair's integral over directions: Eqs. (A10), (B2) and (C1)."""
        gas = self.gas
        maxwell = (gas.dim + 2) / solid_angle(gas.dim) * np.sqrt(variance)[:, None]
        return self.beta * gas.encounters * (gas.cross_section if self.hard else maxwell)

    def drags(self, variance: Array) -> Array:
        """ζ_i/2 of Eq. (A27). A dense gas with drag is Maxwellian, so Eq. (B10) gives the same."""
        if not self.drag:
            return np.zeros_like(variance)
        return self.drag / 2 * self.gas.cooling_rates(variance).sum(1)


class Gain(Enum):
    """What the gain term of a model consists of, which decides how its far tail is computed."""

    GAUSSIAN = auto()
    """Maxwellians or Gaussians, as in a `Relaxation`."""
    EXPANDED = auto()
    """The Maxwellian of the gas times a quadratic polynomial, which is negative in places."""
    REFERENCE = auto()
    """The steady state of the model's `prerequisite`."""
    COLLISIONS = auto()
    """The collision integral of hard spheres."""
