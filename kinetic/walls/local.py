"""A model's term at every y, from its term for a homogeneous gas in the local frames of the species.

The term is evaluated at unit density of the whole gas. A dilute gas of density n changes n² times as fast.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.errors import InputError
from kinetic.models.base import Model
from kinetic.models.composition import Composition
from kinetic.models.term import Discretisation, Source, State, Term
from kinetic.numerics import Array
from kinetic.numerics.interpolation import along
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import Symmetry
from kinetic.walls.bulk import Profiles, padded
from kinetic.walls.mesh import Distribution, profiles_of
from kinetic.walls.transfer import Frames, each_outer

_RAREST = 1e-9
"""No species counts as rarer than this, over its share of the whole gas. Single precision ends there."""


@dataclass
class Collided:
    """What the model's term does to one species at every y."""

    change: Array
    """∂f/∂t, without the drag."""
    loss: Array
    """The collision frequency, which broadcasts to the shape of f."""
    force: Array
    """The acceleration [y, along x or y] that `change` is meant to cause."""
    heating: Array
    """The rate of change of T/m that `change` is meant to cause."""
    drag: Array
    """The rate γ of the model's drag."""

    def plus(self, other: "Collided", factor: float = 1.0) -> "Collided":
        """This term with a multiple of another. It keeps its own `loss`."""
        return Collided(
            self.change + factor * other.change,
            self.loss,
            self.force + factor * other.force,
            self.heating + factor * other.heating,
            self.drag + factor * other.drag,
        )


class Neighbourhood(NamedTuple):
    """What each species meets at each y. All but the `density` are indexed [species, y]."""

    profiles: Profiles
    density: Array
    """The density of the whole gas."""
    abundance: Array
    """The local mole fraction over the overall one. For a tracer it is 1."""
    speed: Array

    @classmethod
    def of(cls, gas: Composition, species: Sequence[Distribution]) -> "Neighbourhood":
        profiles = Profiles.stacked(profiles_of(species))
        density = gas.fractions @ profiles.density
        abundance = np.maximum(profiles.density / density, _RAREST)
        abundance[gas.fractions == 0] = 1
        return cls(profiles, density, abundance, np.sqrt(profiles.temperature))


class LossTerms(NamedTuple):
    """The coefficients of a collision frequency Σ √(a + bV²), with the partners along the last axis."""

    at_rest: Array
    slope: Array

    def __call__(self, speed_squared: Array) -> Array | float:
        """The frequency, if the partners are the only axis."""
        return sum(np.sqrt(a + b * speed_squared) for a, b in zip(*self, strict=True))

    def at(self, *index: int | slice) -> "LossTerms":
        return LossTerms(self.at_rest[index], self.slope[index])


def among(gas: Model, partner: int) -> Model:
    """The gas in which all species but this one are tracers, so that they collide with it alone."""
    count = len(gas.composition)
    if count == 1:
        return gas
    if "fractions" not in [one.name for one in fields(gas)]:
        raise InputError(
            f"The model {gas.name} has several species but no argument fractions, which a mixture "
            "between walls needs: derive it from Spheres."
        )
    changes: dict[str, Any] = {"fractions": np.eye(count)[partner].tolist()}
    return replace(gas, **changes)


class LocalTerm(ABC):
    """The model's term on one grid, whose unit of velocity is the local √(T/m) of each species."""

    cheaper_with_slack = False
    """Whether it is cheaper with some `slack`."""

    def __init__(self, gas: Model, grid: Grid, method: Method, axial: bool = False) -> None:
        self.gas, self.grid = gas, grid
        symmetry = Symmetry(mirror=True, axial=axial).on(grid)
        self.discretisation = Discretisation(grid, method, symmetry)
        self.term = gas.term(self.discretisation)
        self.maxwellian = gaussian(grid)
        self.maxwellians = np.array([self.maxwellian] * len(gas.composition))

    @abstractmethod
    def __call__(self, species: Sequence[Distribution], slack: float) -> list[Collided]:
        """The term of each species. It may have the relative error `slack`."""

    def state(self, f: Array, speeds: Array, velocities: Array | float = 0.0) -> State:
        """The state of all species on the grid, in frames with these thermal speeds and velocities."""
        centres = np.zeros((len(f), self.grid.dim))
        centres[:, 0] = velocities
        return State(self.grid, f, speeds, centres)

    def local_state(self, f: Array, around: Neighbourhood, node: int) -> State:
        """The state at a node in y, from distributions that have unit density."""
        abundance = around.abundance[:, node].reshape(-1, *[1] * self.grid.dim)
        return self.state(abundance * f, around.speed[:, node], around.profiles.velocity[:, node])

    @cached_property
    def unit_state(self) -> State:
        """Maxwellians at rest, all of unit density and thermal speed."""
        return self.state(self.maxwellians, np.ones(len(self.maxwellians)))

    @cached_property
    def partner_terms(self) -> list[Term]:
        """For each species, the term of the gas in which all others collide with it alone."""
        if len(self.maxwellians) == 1:
            return [self.term]
        partners = range(len(self.maxwellians))
        return [among(self.gas, partner).term(self.discretisation) for partner in partners]

    @cached_property
    def unit_losses(self) -> LossTerms:
        """The loss [species, partner] among Maxwellians of unit density and thermal speed."""
        state = self.unit_state
        frequencies = [term.frequency(state) for term in self.partner_terms]
        values = np.stack([np.broadcast_to(one, state.f.shape) for one in frequencies], axis=1)
        values = values.reshape(*values.shape[:2], -1) ** 2
        squares = self.grid.speed_squared.ravel()
        slow, fast = squares.argmin(), squares.argmax()
        growth = (values[..., fast] - values[..., slow]) / (squares[fast] - squares[slow])
        slope = np.maximum(growth, 0.0)
        return LossTerms(values[..., slow] - slope * squares[slow], slope)

    def losses(self, shares: Array, speeds: Array) -> LossTerms:
        """The loss [species, y, partner] among Maxwellians with these mole fractions and thermal speeds.

        Both are indexed [species, y]. The frequency, like V, is in the species' own thermal speed.
        """
        at_rest = self.unit_losses.at_rest[:, None]
        slope = self.unit_losses.slope[:, None]
        ratios = (speeds.T / speeds[..., None]) ** 2
        # A hard sphere at rest is hit at the speed of its partners. Other rates go as the relative speed.
        spreads = np.where(slope > 0, ratios, (1 + ratios) / 2)
        return LossTerms(shares.T**2 * at_rest * spreads, shares.T**2 * slope)

    def local_losses(self, around: Neighbourhood) -> LossTerms:
        """The `losses` at unit density of the whole gas."""
        fractions = self.gas.composition.fractions
        found = self.losses(fractions[:, None] * around.abundance, around.speed)
        present = np.flatnonzero(fractions)
        return LossTerms(found.at_rest.take(present, 2), found.slope.take(present, 2))


class LocalRelaxation(LocalTerm):
    """Relaxation to Gaussians, which are evaluated on the mesh. The grid carries only moments."""

    def __init__(self, gas: Model, method: Method) -> None:
        super().__init__(gas, Grid(gas.dim, 8, 4.0), method)
        self._from_moments = np.linalg.inv(np.vander(self.grid.nodes, increasing=True).T)

    @property
    def applies(self) -> bool:
        """Whether the model's term is nothing but relaxation to Gaussians, and drag."""
        return self.term.sources(self.unit_state) is not None

    def __call__(self, species: Sequence[Distribution], slack: float) -> list[Collided]:
        around = Neighbourhood.of(self.gas.composition, species)
        count = len(around.density)
        on_grid = np.stack([padded(self._on_grid(one), count) for one in species], axis=1)
        states = [self.local_state(f, around, node) for node, f in enumerate(on_grid)]
        rates = [self.term(state) for state in states]
        sources = [self.term.sources(state) or [] for state in states]
        found = []
        for s, one in enumerate(species):
            density = around.density[: len(one.f)]
            own = rates[: len(one.f)]
            change, loss = _relaxed(one, [each[s] for each in sources[: len(one.f)]], density)
            force = density[:, None] * [each.force[s, :2] for each in own]
            heating = density * [each.heating[s] for each in own]
            drag = density * [each.drag[s] for each in own]
            found.append(Collided(change, loss[:, None, None], force, heating, drag))
        return found

    def _on_grid(self, at: Distribution) -> Array:
        """Values [y, V_x, V_y, V_z] that have the moments of f/n in the local frame."""
        values = Frames.of(at.profiles).moments(at.mesh, at.f, self.grid.points)
        values /= at.profiles.density.reshape(-1, *[1] * at.mesh.dim)
        for axis in range(at.mesh.dim):
            values = along(self._from_moments, values, axis + 1)
        return values.swapaxes(1, 2)


def _relaxed(
    at: Distribution, sources: list[list[Source]], gas_density: Array
) -> tuple[Array, Array]:
    """∂f/∂t and the rate of the loss, for these sources at each y, in a gas of this density."""
    mesh = at.mesh
    frames = Frames.of(at.profiles)
    scaled = [frames.scaled(index, axis.nodes) for index, axis in enumerate(mesh.axes)]
    loss = gas_density * [sum(source.rate for source in local) for local in sources]
    change = -loss[:, None, None] * at.f
    heights = gas_density * at.profiles.density / frames.speed**mesh.dim
    for node, local in enumerate(sources):
        nodes = [axis[node] for axis in scaled]
        for rate, mean, covariance in local:
            change[node] += _gaussian(nodes, mean, covariance, rate * heights[node])
    return change, loss


def _gaussian(nodes: list[Array], mean: Array, covariance: Array, mass: float) -> Array:
    """A Gaussian on the nodes of V_y, V_x and V_z, indexed [v_y, line]. It is even in V_z."""
    (xx, xy), (_, yy) = covariance[:2, :2].tolist()
    determinant = xx * yy - xy**2
    x = nodes[1] - mean[0]
    y = nodes[0][:, None] - mean[1]
    exponent = (xy * x * y - yy * x**2 / 2 - xx * y**2 / 2) / determinant
    plane = mass / (2 * np.pi * np.sqrt(determinant)) * np.exp(exponent)
    if len(nodes) == 2:  # In 3D the second axis is then radial.
        return plane / np.sqrt(2 * np.pi * covariance[2, 2]) if len(mean) == 3 else plane
    zz = covariance[2, 2]
    across = np.exp(-(nodes[2] ** 2) / (2 * zz)) / np.sqrt(2 * np.pi * zz)
    return each_outer([plane, across[None]])
