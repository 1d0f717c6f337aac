"""A model's term at every y, from its term for a homogeneous gas in the local frame.

The term is evaluated at unit density. A dilute gas of density n changes n² times as fast.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinetic.collision.operator import Method
from kinetic.models.base import Model
from kinetic.models.term import Discretisation, State
from kinetic.numerics import Array
from kinetic.numerics.interpolation import along
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import Symmetry
from kinetic.walls.bulk import Profiles
from kinetic.walls.mesh import Mesh
from kinetic.walls.transfer import Frames, each_outer


@dataclass
class Collided:
    """What the model's term does at every y."""

    change: Array
    """∂f/∂t, without the drag."""
    loss: Array
    """The collision frequency, which broadcasts to the shape of f."""
    heating: Array
    """The rate of change of T that `change` is meant to cause."""
    drag: Array
    """The rate γ of the model's drag."""

    def plus(self, other: "Collided", factor: float = 1.0) -> "Collided":
        """This term with a multiple of another. It keeps its own `loss`."""
        change, heating = self.change + factor * other.change, self.heating + factor * other.heating
        return Collided(change, self.loss, heating, self.drag + factor * other.drag)


class LocalTerm(ABC):
    """The model's term on one grid, whose unit of velocity is the local √T."""

    can_save = False
    """Whether it is cheaper with some `slack`."""

    def __init__(self, gas: Model, grid: Grid, method: Method, axial: bool = False) -> None:
        self.gas, self.grid = gas, grid
        symmetry = Symmetry(mirror=True, axial=axial).on(grid)
        self.discretisation = Discretisation(grid, method, symmetry)
        self.term = gas.term(self.discretisation)
        self.maxwellian = gaussian(grid)

    @abstractmethod
    def __call__(self, mesh: Mesh, f: Array, profiles: Profiles, slack: float) -> Collided:
        """The term for an f that has these profiles. It may have the relative error `slack`."""

    def state(
        self, f: Array, velocity: float = 0.0, speed: float = 1.0, accuracy: float = 0.0
    ) -> State:
        """The state of an f on the grid, in a frame with this velocity and thermal speed."""
        centre = velocity * np.eye(1, self.grid.dim)
        return State(self.grid, f[None], np.array([speed]), centre, accuracy=accuracy)

    def loss(self, speed_squared: Array) -> Array:
        """The collision frequency in a Maxwellian at T = 1, continued beyond the grid as √(a + bV²)."""
        at_rest, slope = self.loss_terms
        return np.sqrt(at_rest + slope * speed_squared)

    @cached_property
    def loss_terms(self) -> tuple[float, float]:
        """The coefficients a and b of the collision frequency √(a + bV²)."""
        frequency = self.term.frequency(self.state(self.maxwellian))
        values = np.broadcast_to(frequency, (1, *self.grid.shape)).ravel() ** 2
        squares = self.grid.speed_squared.ravel()
        slow, fast = squares.argmin(), squares.argmax()
        slope = max((values[fast] - values[slow]) / (squares[fast] - squares[slow]), 0.0)
        return values[slow] - slope * squares[slow], slope


class LocalRelaxation(LocalTerm):
    """Relaxation to Gaussians, which are evaluated on the mesh. The grid carries only moments."""

    def __init__(self, gas: Model, method: Method) -> None:
        super().__init__(gas, Grid(gas.dim, 8, 4.0), method)
        self._from_moments = np.linalg.inv(np.vander(self.grid.nodes, increasing=True).T)

    @property
    def applies(self) -> bool:
        """Whether the model's term is nothing but relaxation to Gaussians, and drag."""
        return self.term.sources(self.state(self.maxwellian)) is not None

    def __call__(self, mesh: Mesh, f: Array, profiles: Profiles, slack: float) -> Collided:
        density, velocity, temperature = profiles
        frames = Frames(velocity, np.sqrt(temperature))
        scaled = [frames.scaled(index, axis.nodes) for index, axis in enumerate(mesh.axes)]
        on_grid = frames.moments(mesh, f, self.grid.points)
        for axis in range(mesh.dim):
            on_grid = along(self._from_moments, on_grid, axis + 1)
        change = np.empty_like(f)
        loss, heating, drag = np.empty((3, len(f)))
        for i, n in enumerate(density):
            state = self.state(on_grid[i].swapaxes(0, 1) / n, velocity[i], frames.speed[i])
            rates, (sources,) = self.term(state), self.term.sources(state) or [[]]
            loss[i] = n * sum(source.rate for source in sources)
            heating[i], drag[i] = n * rates.heating[0], n * rates.drag[0]
            np.multiply(f[i], -loss[i], out=change[i])
            for rate, mean, covariance in sources:
                height = n * n * rate / frames.speed[i] ** mesh.dim
                change[i] += _gaussian([nodes[i] for nodes in scaled], mean, covariance, height)
        return Collided(change, loss[:, None, None], heating, drag)


def _gaussian(nodes: list[Array], mean: Array, covariance: Array, mass: float) -> Array:
    """A Gaussian on the nodes of V_y, V_x and V_z, indexed [v_y, line]. It is even in V_z."""
    (xx, xy), (_, yy) = covariance[:2, :2].tolist()
    determinant = xx * yy - xy**2
    x, y = nodes[1] - mean[0], nodes[0][:, None] - mean[1]
    exponent = (xy * x * y - yy * x**2 / 2 - xx * y**2 / 2) / determinant
    plane = mass / (2 * np.pi * np.sqrt(determinant)) * np.exp(exponent)
    if len(nodes) == 2:  # In 3D the second axis is then radial.
        return plane / np.sqrt(2 * np.pi * covariance[2, 2]) if len(mean) == 3 else plane
    across = np.exp(-(nodes[2] ** 2) / (2 * covariance[2, 2])) / np.sqrt(
        2 * np.pi * covariance[2, 2]
    )
    return each_outer([plane, across[None]])
