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
from kinetic.docstrings import documented
from kinetic.models.composition import Composition
from kinetic.models.passages import PASSAGES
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
    """The distributions of all species on a velocity grid, as a solver hands them to a `Term`.

    Each species has its own frame: for species i, the node V stands for the velocity
    ``centre[i] + scale[i] * V``. Velocities are in units of √(T/m) at T = 1, with the mass of the
    last species. A single gas is a mixture of one species.

    Parameters
    ----------
    grid : kinetic.Grid
        The grid.
    f : ndarray
        The values at the nodes, of shape (species, ``*grid.shape``). A distribution that integrates
        to 1 on the grid has the nominal density of its species.
    scale : ndarray
        The unit of velocity of each species' grid, of shape (species,).
    centre : ndarray
        The velocity at the centre of each species' grid, of shape (species, d).
    shear_rate : float, default 0
        The shear rate a, in units of ν₀ at T = 1. The collisions of a dense gas depend on it.
    accuracy : float, default 0
        The relative error that the caller accepts in the rates, if that makes them cheaper.

    Attributes
    ----------
    density : ndarray
        The density of each species over its nominal one, of shape (species,).
    velocity : ndarray
        The mean velocity of each species, of shape (species, d).
    covariance : ndarray
        The covariance of each species' velocity, of shape (species, d, d).
    variance : ndarray
        T_i/m_i about each species' own mean velocity, of shape (species,).
    moments : Moments
        The ``mass``, the ``mean`` and the ``covariance`` of each species in the units of its grid.
    """

    grid: Grid
    f: Array
    scale: Array
    centre: Array
    shear_rate: float = 0.0
    accuracy: float = 0.0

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
    """The rates of change that a `Term` gives to a `State`.

    Times are in units of 1/ν₀ and velocities in units of √(T/m), both at T = 1.

    Parameters
    ----------
    change : ndarray
        ∂f/∂t at the nodes, in the shape of the state's f. It leaves out the `drag`, the `diffusion`
        and the `acceleration`.
    force : ndarray
        The rate of change of each species' mean velocity that `change` should cause, of shape
        (species, d). For a collision integral it is in proportion to the species' own density, as
        `change` is.
    heating : ndarray
        The rate of change of each species' T_i/m_i that `change` should cause, of shape (species,).
        For a collision integral it is in proportion to the species' own density.
    dissipation : float, default 0
        ζT: the rate at which inelasticity or drag lowers the temperature of the whole gas.
    collisional_pressure : ndarray, optional
        The tensor P_c of a dense gas, Eq. (B4), per particle, of shape (d, d).
    stress : ndarray, optional
        The rate of change of a single gas's covariance on the grid, of shape (d, d), if the term
        can tell it.

    Attributes
    ----------
    drag : ndarray
        The coefficient γ_i of a term γ_i ∂/∂v·[(v − u_i) f_i], of shape (species,).
    diffusion : ndarray
        The coefficient D_i of a term D_i ∂²f_i/∂v², of shape (species,).
    acceleration : ndarray
        The acceleration a_i of a term −a_i·∂f_i/∂v, of shape (species, d).

    Notes
    -----
    The three attributes start at 0, and a term adds to them in place. They are kept apart from
    `change` so that the solver can join them to the flow's own motion in velocity space.
    """

    change: Array
    force: Array
    heating: Array
    dissipation: float = 0.0
    collisional_pressure: Array | None = None
    stress: Array | None = None
    drag: Array = field(init=False)
    diffusion: Array = field(init=False)
    acceleration: Array = field(init=False)

    def __post_init__(self) -> None:
        self.drag = np.zeros(len(self.change))
        self.diffusion = np.zeros(len(self.change))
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
    """The base class of a model's collision term on one velocity grid.

    Calling a term with a `State` gives its `Rates`. A subclass must define that call and
    `frequency`. For the coefficient of self-diffusion it also needs `tagged`.

    See Also
    --------
    Relaxation : A ready term that relaxes to Gaussians.
    Model.term : The method that builds a term.
    """

    @abstractmethod
    @documented(PASSAGES)
    def __call__(self, state: State) -> Rates:
        """The rates of change that this term gives to a state.

        Parameters
        ----------
        {state}

        Returns
        -------
        Rates
            ∂f/∂t, with the exchange of momentum and energy that it should cause.
        """

    @abstractmethod
    @documented(PASSAGES)
    def frequency(self, state: State) -> Array:
        """Roughly the rate at which each species is lost from each node.

        Parameters
        ----------
        {state}

        Returns
        -------
        ndarray
            The rates in units of ν₀ at T = 1, in a shape that broadcasts to that of the state's f.
        """

    @documented(PASSAGES)
    def likeness(self, state: State) -> Likeness:
        """A simple operator that damps f roughly as this term does, for the preconditioner.

        Parameters
        ----------
        {state}

        Returns
        -------
        frequency : ndarray
            A rate of loss in the shape of the state's f, by default that of `frequency`. This and
            the next two are the fields of a named tuple.
        drag, diffusion : ndarray
            One coefficient of each for each species, as in `Rates`. By default they are 0.
        """
        frequency = np.broadcast_to(self.frequency(state), state.f.shape)
        return Likeness(frequency, drag=np.zeros(len(state.f)), diffusion=np.zeros(len(state.f)))

    def tagged(self, state: State, g: Array) -> Array:
        """The rate of change of the distribution of tagged particles in a single gas, without drag.

        Parameters
        ----------
        state : State
            The gas that the tagged particles collide with.
        g : ndarray
            Their distribution, in the shape of the grid. It may be negative.

        Returns
        -------
        ndarray
            ∂g/∂t, which is linear in `g` and has its shape.

        Raises
        ------
        NotImplementedError
            Unless a subclass defines this method.
        """
        raise NotImplementedError

    @documented(PASSAGES)
    def collisions(self, state: State) -> Collisions | None:
        """The collisions that make up the term, from which f is found between the nodes.

        Parameters
        ----------
        {state}

        Returns
        -------
        Collisions or None
            The pairs of species and their rates, if the term is one of the package's collision
            integrals. The default is None.
        """
        return None

    @documented(PASSAGES)
    def sources(self, state: State) -> list[list[Source]] | None:
        """The Gaussians that each species relaxes to, from which f is found between the nodes.

        Parameters
        ----------
        {state}

        Returns
        -------
        list of list of Source, or None
            For each species, the ``rate``, the ``mean`` and the ``covariance`` of each Gaussian, in
            the units of its grid. It is None, the default, if the term is more than such a
            relaxation.
        """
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
    """A model's collision term as the radial solver needs it, which follows isotropic states.

    Parameters
    ----------
    gas : Composition
        The ``composition`` of the model.
    alpha : float or ndarray or callable, default 1
        The restitution of the collisions J_ij: a number, the matrix α_ij, or a function of an array
        of impact speeds.
    beta : float or ndarray, default 1
        The factor β_ij of the rate of these collisions. With 0 there are none.
    hard : bool, default True
        Whether they are those of hard spheres. Otherwise they are those of Maxwell particles.
    drag : float, default 0
        The strength of the drag, as a multiple of ζ₀ of Eq. (2.13), or in a mixture of Eq. (A27).
    relaxation : float, default 0
        The rate of relaxation in units of ν₀. The reference is the steady state of the model's
        ``prerequisite``, at the temperature of f.

    Attributes
    ----------
    encounters : list of Encounter
        The pairs of species that collide, each with its restitution.
    smooth : bool
        False if the gas has a law of restitution with a jump or a corner.

    Notes
    -----
    The term that is described is::

        Σ_j β_ij J_ij[f_i, f_j] − relaxation·ν₀ (f − reference) + drag·(ζ₀/2) ∂/∂v·(V f).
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
        pairs = np.argwhere(self.beta * self.gas.encounters).tolist()
        if callable(self.alpha):
            return [Encounter(i, j, share[j, i], self.alpha, self.hard) for i, j in pairs]
        alpha = np.broadcast_to(self.alpha, share.shape)
        return [Encounter(i, j, share[j, i], alpha[i, j], self.hard) for i, j in pairs]

    @property
    def smooth(self) -> bool:
        return self.gas.law is None or self.gas.law.smooth

    def rates(self, variance: Array) -> Array:
        """The factor before each pair's integral over directions in Eqs. (A10), (B2) and (C1).

        Parameters
        ----------
        variance : ndarray
            T_i/m_i of each species.

        Returns
        -------
        ndarray
            The factors, with β_ij, as a matrix indexed [species, partner].
        """
        gas = self.gas
        if self.hard:
            return self.beta * gas.encounters * gas.cross_section
        maxwell = (gas.dim + 2) / solid_angle(gas.dim) * np.sqrt(variance)[:, None]
        return self.beta * gas.encounters * maxwell

    def drags(self, variance: Array) -> Array:
        """The coefficient of each species' drag.

        Parameters
        ----------
        variance : ndarray
            T_i/m_i of each species.

        Returns
        -------
        ndarray
            ``drag`` times ζ_i/2, with ζ_i = Σ_j ζ_ij of Eq. (A27). An isotropic dense gas has no
            shear, so Eq. (B10) gives the same.
        """
        if not self.drag:
            return np.zeros_like(variance)
        return self.drag / 2 * self.gas.cooling_rates(variance).sum(1)


class Gain(Enum):
    """What the gain term of a model consists of, which decides how its far tail is computed.

    `Model.tail_gain` returns one of these members.

    Attributes
    ----------
    GAUSSIAN
        Maxwellians or Gaussians, as in a `Relaxation`.
    EXPANDED
        The Maxwellian of the gas times a quadratic polynomial, which is negative in places.
    REFERENCE
        The steady state of the model's ``prerequisite``.
    COLLISIONS
        The collision integral of hard spheres.
    """

    GAUSSIAN = auto()
    EXPANDED = auto()
    REFERENCE = auto()
    COLLISIONS = auto()
