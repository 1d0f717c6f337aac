"""A model's term at one y, on a uniform grid about the local velocity and in the local √T."""

from dataclasses import replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from kinetic.collision.operator import SINGLE_PRECISION, Method
from kinetic.models.base import Model
from kinetic.models.term import Discretisation, Rates, State
from kinetic.numerics import Array
from kinetic.numerics.interpolation import transformed, uniform_stencils
from kinetic.numerics.panels import Panels
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import PLANAR, Symmetry
from kinetic.walls.lines import LateralAxis
from kinetic.walls.mesh import Mesh


class Frame(NamedTuple):
    """The mean velocity and the thermal speed at one y."""

    velocity: float
    speed: float

    def scaled(self, axis: int, nodes: Array) -> Array:
        """Velocities along an axis of the mesh, in this frame."""
        return (nodes - self.velocity * (axis == 1)) / self.speed


class LocalTerm:
    """The term at unit density. A dilute gas of density n changes n² times as fast."""

    carries_f = True
    """The grid must hold and resolve f."""

    def __init__(self, gas: Model, grid: Grid, method: Method, accuracy: float = 0.0) -> None:
        self.grid, self._gas, self._accuracy = grid, gas, accuracy
        self._discretisation = Discretisation(grid, method, Symmetry(mirror=True).on(grid))
        self.term = gas.term(self._discretisation)
        self.maxwellian, self._biases = gaussian(grid), dict[bool, Array]()

    def state(self, f: Array, frame: Frame = Frame(0.0, 1.0)) -> State:  # noqa: B008
        centre = frame.velocity * np.eye(1, self.grid.dim)
        return State(self.grid, f[None], np.array([frame.speed]), centre)

    def loss(self, speed_squared: Array) -> Array:
        """The collision frequency at T = 1, continued beyond the grid as √(a + bV²)."""
        at_rest, slope = self.loss_terms
        return np.sqrt(at_rest + slope * speed_squared)

    def __call__(self, mesh: Mesh, f: Array, frame: Frame, loss: Array) -> tuple[Array, Rates]:
        """∂f/∂t, drag apart, of an f[v_y, v_x, v_z] of unit mass that is lost at the rate `loss`.

        The loss stays on the mesh, where the jump of f is sharp. Only the departure from the
        Maxwellian goes to the grid, and only the smooth rest of the term comes back.
        """
        grid, dim = self.grid, self.grid.dim
        scaled = [frame.scaled(k, axis.nodes) for k, axis in enumerate(mesh.axes)]
        bells = [np.exp(-(v**2) / 2) / (np.sqrt(2 * np.pi) * frame.speed) for v in scaled]
        departure = f - reduce(np.multiply.outer, bells)
        deposits = [self._deposit(k, axis, frame) for k, axis in enumerate(mesh.axes)]
        local = transformed(departure, deposits).swapaxes(0, 1) / grid.spacing**dim
        accuracy = self._accuracy * grid.spacing**dim * float(np.abs(local).sum())
        rates = self.term(replace(self.state(self.maxwellian + local, frame), accuracy=accuracy))
        gain = rates.change[0] + frame.speed * (
            self._grid_loss * local - self._bias(accuracy >= SINGLE_PRECISION)
        )
        returns = [(one / axis.weights).T for one, axis in zip(deposits, mesh.axes, strict=True)]
        gain = transformed(gain.swapaxes(0, 1) / frame.speed**dim, returns)
        departure *= loss
        gain -= departure
        return gain, rates

    def _deposit(self, index: int, axis: Panels | LateralAxis, frame: Frame) -> Array:
        """From values on an axis to masses on the grid, through finer nodes, which do not alias."""
        grid, size = self.grid, self._discretisation.method.stencil
        nodes, masses = axis.quadrature(0.6 * grid.spacing * frame.speed)
        cells = (frame.scaled(index, nodes) - grid.nodes[0]) / grid.spacing
        starts, weights = uniform_stencils(cells, size)
        matrix = np.zeros((grid.points + 2, len(nodes)))
        rows = np.clip(starts[:, None] + np.arange(1, size + 1), 0, grid.points + 1)
        matrix[rows, np.arange(len(nodes))[:, None]] = weights
        return matrix[1:-1] @ masses

    @cached_property
    def loss_terms(self) -> tuple[float, float]:
        """The coefficients a and b of the collision frequency √(a + bV²)."""
        frequency = self.term.frequency(self.state(self.maxwellian))
        values = np.broadcast_to(frequency, (1, *self.grid.shape)).ravel() ** 2
        squares = self.grid.speed_squared.ravel()
        slow, fast = squares.argmin(), squares.argmax()
        slope = max((values[fast] - values[slow]) / (squares[fast] - squares[slow]), 0.0)
        return values[slow] - slope * squares[slow], slope

    @cached_property
    def _grid_loss(self) -> Array:
        return self.loss(self.grid.speed_squared)

    def _bias(self, single: bool) -> Array:
        """What the grid makes of elastic collisions in equilibrium. Without it that is exact."""
        if single not in self._biases:
            state = replace(self.state(self.maxwellian), accuracy=single * SINGLE_PRECISION)
            even = replace(self._discretisation, symmetry=PLANAR.on(self.grid))
            elastic = replace(self._gas, alpha=1.0).term(even)
            factor = np.mean(self.term.frequency(state)) / np.mean(elastic.frequency(state))
            self._biases[single] = factor * elastic(state).change[0]
        return self._biases[single]


class LocalRelaxation(LocalTerm):
    """Relaxation to Gaussians, which are evaluated on the mesh. The grid carries only moments."""

    carries_f = False

    def __init__(self, gas: Model, method: Method) -> None:
        super().__init__(gas, Grid(gas.dim, 8, 4.0), method)
        self._from_moments = np.linalg.inv(np.vander(self.grid.nodes, increasing=True).T)

    @classmethod
    def applies(cls, gas: Model, method: Method) -> bool:
        """Whether the model's term is nothing but relaxation to Gaussians, and drag."""
        local = cls(gas, method)
        return local.term.sources(local.state(local.maxwellian)) is not None

    def __call__(self, mesh: Mesh, f: Array, frame: Frame, loss: Array) -> tuple[Array, Rates]:
        deposits = [self._deposit(k, axis, frame) for k, axis in enumerate(mesh.axes)]
        state = self.state(transformed(f, deposits).swapaxes(0, 1), frame)
        sources = (self.term.sources(state) or [[]])[0]
        vy, vx, *vz = (frame.scaled(k, axis.nodes) for k, axis in enumerate(mesh.axes))
        change = f * -sum(source.rate for source in sources)
        for rate, mean, covariance in sources:
            (xx, xy), (_, yy) = np.linalg.inv(covariance[:2, :2])
            x, y = vx - mean[0], vy[:, None] - mean[1]
            shape = np.exp(-xx * x**2 / 2 - xy * x * y - yy * y**2 / 2)
            shape *= rate / np.sqrt(np.linalg.det(2 * np.pi * frame.speed**2 * covariance))
            across = np.exp(-(vz[0] ** 2) / (2 * covariance[2, 2])) if vz else 1.0
            change += np.multiply.outer(shape, across)
        return change, self.term(state)

    def _deposit(self, index: int, axis: Panels | LateralAxis, frame: Frame) -> Array:
        powers = np.vander(frame.scaled(index, axis.nodes), self.grid.points, increasing=True)
        if index == 2:
            powers[:, 1::2] = 0
        return self._from_moments @ (powers.T * axis.weights)
