"""Carries f from the mesh to a uniform grid in the local frame of each y, and smooth functions back.

On the grid an array is indexed [y, V_y, V_x, V_z], like f on the mesh. It is even in V_z, and only its
lower half is stored.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.interpolation import uniform_stencils
from kinetic.numerics.panels import Panels
from kinetic.velocity.grid import Grid
from kinetic.walls.lines import LateralAxis
from kinetic.walls.mesh import Mesh

_ALIASING = 0.6
"""In cells of the grid. Masses that are deposited from nodes this close together leave no ripple."""
WINDOW = 0.62, 0.97
"""The shares of a grid's extent between which its window falls from 1 to 0."""


class Frames(NamedTuple):
    """The mean velocity and the thermal speed at each y."""

    velocity: Array
    speed: Array

    def scaled(self, axis: int, nodes: Array) -> Array:
        """Velocities along an axis of the mesh in each frame, indexed [y, node]."""
        return (nodes - self.velocity[:, None] * (axis == 1)) / self.speed[:, None]

    def monomials(self, index: int, axis: Panels | LateralAxis, count: int) -> Array:
        """The matrices [y, power, node] that give the first `count` moments along an axis."""
        nodes = self.scaled(index, axis.nodes)
        powers = np.vander(nodes.ravel(), count, increasing=True)
        if index == 2:  # f is even in v_z.
            powers[:, 1::2] = 0
        return powers.reshape(*nodes.shape, count).swapaxes(1, 2) * axis.weights

    def bell(self, axis: int, nodes: Array) -> Array:
        """The factor that this axis contributes to each frame's Maxwellian."""
        height = 1 / (np.sqrt(2 * np.pi) * self.speed[:, None])
        return height * np.exp(-(self.scaled(axis, nodes) ** 2) / 2)


class Transfer:
    """The matrices between the mesh and the grid. A `windowed` grid takes only the core of f."""

    def __init__(
        self, mesh: Mesh, frames: Frames, grid: Grid, stencil: int, windowed: bool
    ) -> None:
        self.mesh, self.frames, self._grid = mesh, frames, grid
        self.bells, self.windows = list[Array](), list[Array]()
        """The factors [y, node] of the Maxwellian and of the window, for each axis of the mesh."""
        self._deposits, self._returns = list[Array](), list[Array]()
        for index, axis in enumerate(mesh.axes):
            deposit = self._deposit(index, axis, stencil)  # [y, node of the grid, node of the mesh]
            back = deposit / axis.weights
            if index == 2:
                images = np.bincount(self._mirrored)
                deposit, back = deposit[:, : len(images)], back[:, : len(images)] * images[:, None]
            reach = np.abs(frames.scaled(index, axis.nodes)) / grid.extent
            window = _falling(reach) if windowed else np.ones_like(reach)
            self.bells.append(frames.bell(index, axis.nodes))
            self.windows.append(window)
            self._deposits.append(deposit * window[:, None] / grid.spacing)
            self._returns.append(back.swapaxes(1, 2))

    def departure(self, f: Array, density: Array) -> Array:
        """f/n less the Maxwellian, on the grid. The deposit keeps its moments."""
        first, *others = self._deposits
        found = each_transformed(
            self.mesh.lines.boxed(f), [first / density[:, None, None], *others]
        )
        pairs = zip(self._deposits, self.bells, strict=True)
        bells = [np.einsum("ygn,yn->yg", deposit, bell) for deposit, bell in pairs]
        found -= each_outer(bells).reshape(found.shape)
        return found

    def returned(self, values: Array) -> Array:
        """A smooth function on the mesh, from its values on the grid. This is the deposit's adjoint."""
        found = each_transformed(values, self._returns, backward=True)
        return found.reshape(len(found), *self.mesh.shape[1:])

    def unpacked(self, stored: Array) -> Array:
        """The values of one y in the order of the grid itself: [V_x, V_y, V_z]."""
        whole = stored.take(self._mirrored, axis=2) if self._grid.dim == 3 else stored
        return np.ascontiguousarray(whole.swapaxes(0, 1))

    def packed(self, values: Array) -> Array:
        """The inverse of `unpacked`."""
        half = values[..., : self._mirrored.max() + 1] if self._grid.dim == 3 else values
        return half.swapaxes(0, 1)

    @property
    def _mirrored(self) -> np.ndarray:
        """The stored node along V_z that stands for each node of the grid."""
        nodes = np.arange(self._grid.points)
        return np.minimum(nodes, nodes[::-1])

    def _deposit(self, index: int, axis: Panels | LateralAxis, stencil: int) -> Array:
        """From values on an axis to masses on the grid, by way of finer nodes."""
        grid, frames = self._grid, self.frames
        covered = np.abs(frames.scaled(index, axis.nodes)) < grid.extent + grid.spacing
        slowest = np.where(covered, frames.speed[:, None], np.inf).min(axis=0)
        nodes, masses = axis.quadrature(_ALIASING * grid.spacing * slowest)
        cells = (frames.scaled(index, nodes) - grid.nodes[0]) / grid.spacing
        starts, weights = uniform_stencils(cells.ravel(), stencil)
        matrices = np.zeros((len(cells), grid.points, len(axis)))
        _scatter(starts, weights, np.ascontiguousarray(masses), matrices)
        return matrices


def each_transformed(values: Array, matrices: Sequence[Array], backward: bool = False) -> Array:
    """Apply matrices[axis][y] along each axis of values[y, ...], from the first or else `backward`."""
    axes = range(len(matrices))
    for axis in reversed(axes) if backward else axes:
        stack, shape = matrices[axis], list(values.shape)
        if axis == axes[-1]:
            values = values.reshape(len(stack), -1, shape[-1]) @ stack.swapaxes(1, 2)
        else:
            outer = int(np.prod(shape[1 : axis + 1]))
            values = stack[:, None] @ values.reshape(len(stack), outer, shape[axis + 1], -1)
        shape[axis + 1] = stack.shape[1]
        values = values.reshape(shape)
    return values


def each_outer(factors: Sequence[Array]) -> Array:
    """The outer product of factors[axis][y, node] at each y, with its axes flattened."""
    product, *others = factors
    for factor in others:
        product = (product[:, :, None] * factor[:, None]).reshape(len(product), -1)
    return product


def _falling(reach: Array) -> Array:
    start, end = WINDOW
    return np.cos(np.pi / 2 * np.clip((reach - start) / (end - start), 0, 1)) ** 2


@compiled
def _scatter(starts: np.ndarray, weights: Array, masses: Array, matrices: Array) -> None:
    """Add each finer node's row of `masses` to the rows of its stencil, in every frame."""
    count, points, u = len(masses), matrices.shape[1], np.uint64
    for node in range(count):
        used = np.flatnonzero(masses[node])
        for y in range(len(matrices) if len(used) else 0):
            start = starts[y * count + node]
            for k in range(max(-start, 0), min(weights.shape[1], points - start)):
                weight = weights[y * count + node, k]
                for column in range(used[0], used[-1] + 1):
                    matrices[y, u(start + k), u(column)] += weight * masses[node, u(column)]
