"""Carries f from the mesh to a uniform grid in the local frame of each y, and smooth functions back.

On the grid an array is indexed [y, V_y, V_x, V_z], like f on the mesh. It is even in V_z, and only its
lower half is stored. If f is symmetric about the y axis, the array holds rings in place of the
plane (V_x, V_z).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.compiled import compiled
from kinetic.numerics.interpolation import uniform_stencils
from kinetic.numerics.panels import Panels
from kinetic.velocity.grid import Grid
from kinetic.walls.bulk import Profiles
from kinetic.walls.lines import Axis, LateralAxis, RadialAxis
from kinetic.walls.mesh import Mesh

_ALIASING = 0.6
"""Masses that are deposited from nodes at most so many cells of the grid apart leave no ripple."""
_RING_SPACING = 0.7
"""The spacing of the rings of v_⊥ that are deposited, in cells of the grid."""
_WINDOW = 0.52, 0.87
"""The shares of a grid's extent between which its window falls from 1 to 0. The margin beyond holds the
products of the collisions, which a coarse grid and a fine one would cut off differently."""


class Frames(NamedTuple):
    """The mean velocity and the thermal speed at each y."""

    velocity: Array
    speed: Array

    @classmethod
    def of(cls, profiles: Profiles) -> "Frames":
        return cls(profiles.velocity, np.sqrt(profiles.temperature))

    def scaled(self, axis: int, nodes: Array) -> Array:
        """Velocities along an axis of the mesh in each frame, indexed [y, node]."""
        if axis == 1:  # Only v_x has a mean.
            nodes = nodes - self.velocity[:, None]
        return nodes / self.speed[:, None]

    def moments(self, mesh: Mesh, f: Array, count: int) -> Array:
        """∫ V_y^a V_x^b V_z^c f in each frame for the powers below `count`, indexed [y, a, b, c]."""
        tests = [self._monomials(index, axis, count) for index, axis in enumerate(mesh.axes)]
        return each_transformed(mesh.lines.boxed(f), tests).reshape(len(f), *[count] * mesh.dim)

    def gaussian(self, index: int, axis: Panels | Axis) -> Array:
        """The factor that an axis contributes to each frame's Maxwellian."""
        height = 1 / (np.sqrt(2 * np.pi) * self.speed[:, None])
        if isinstance(axis, RadialAxis):
            height = height**2
        return height * np.exp(-(self.scaled(index, axis.nodes) ** 2) / 2)

    def _monomials(self, index: int, axis: Panels | Axis, count: int) -> Array:
        """The matrices [y, power, node] that give the moments along an axis."""
        nodes = self.scaled(index, axis.nodes)
        exponents = np.arange(count)
        powers = np.vander(nodes.ravel(), 2 * count - 1, increasing=True).reshape(*nodes.shape, -1)
        if isinstance(axis, RadialAxis):
            angles = np.pi * np.arange(2 * count)[:, None] / count
            means = (np.cos(angles) ** exponents).T @ np.sin(angles) ** exponents / (2 * count)
            powers = powers[..., np.add.outer(exponents, exponents).ravel()] * means.ravel()
        else:
            powers = powers[..., :count]
        if isinstance(axis, LateralAxis) and axis.even:
            powers[..., 1::2] = 0
        return powers.swapaxes(1, 2) * axis.weights


class Transfer:
    """The matrices between the mesh and the grid. A `windowed` grid takes only the core of f."""

    def __init__(
        self, mesh: Mesh, frames: Frames, grid: Grid, stencil: int, windowed: bool
    ) -> None:
        self.mesh, self.frames, self._grid = mesh, frames, grid
        radial = isinstance(mesh.axes[-1], RadialAxis)
        self._rings = _rings(grid.points, stencil) if radial else None
        self.gaussians, self.windows = list[Array](), list[Array]()
        """The factors [y, node] of the Maxwellian and of the window, for each axis of the mesh."""
        self._deposits, self._returns = list[Array](), list[Array]()
        for index, axis in enumerate(mesh.axes):
            deposit = self._deposit(index, axis, stencil)  # [y, node of the grid, node of the mesh]
            back = deposit / axis.weights
            if index == 2:
                images = np.bincount(self._mirrored)
                deposit = deposit[:, : len(images)]
                back = back[:, : len(images)] * images[:, None]
            reach = np.abs(frames.scaled(index, axis.nodes)) / grid.extent
            window = _falling(reach) if windowed else np.ones_like(reach)
            self.gaussians.append(frames.gaussian(index, axis))
            self.windows.append(window)
            self._deposits.append(deposit * window[:, None] / grid.spacing ** self._dim_of(axis))
            self._returns.append(back.swapaxes(1, 2))

    def departure(self, f: Array, density: Array) -> Array:
        """f/n less the Maxwellian, on the grid. The deposit keeps its moments."""
        first, *others = self._deposits
        found = each_transformed(
            self.mesh.lines.boxed(f), [first / density[:, None, None], *others]
        )
        found -= self._maxwellians(slice(None)).reshape(found.shape)
        return found

    def returned(self, values: Array) -> Array:
        """A smooth function on the mesh, from its `packed` values. This is the deposit's adjoint."""
        found = each_transformed(values, self._returns, backward=True)
        return found.reshape(len(found), *self.mesh.shape[1:])

    def unpacked(self, stored: Array) -> Array:
        """What was deposited at one y, in the order of the grid itself: [V_x, V_y, V_z]."""
        if self._rings is not None:
            stored = (stored @ self._rings.T).reshape(self._grid.shape)
        elif self._grid.dim == 3:
            stored = stored.take(self._mirrored, axis=2)
        return np.ascontiguousarray(stored.swapaxes(0, 1))

    def packed(self, values: Array) -> Array:
        """A function on the grid at the stored nodes, or its mean on each ring."""
        values = values.swapaxes(0, 1)
        if self._rings is not None:
            return values.reshape(len(values), -1) @ self._rings
        return values[..., : self._mirrored.max() + 1] if self._grid.dim == 3 else values

    def moments(self, stored: Array, tests: list[Array]) -> Array:
        """The integrals [y, test] of what was deposited, against some functions on the grid."""
        volume = self._grid.spacing**self._grid.dim * (2 if len(self.mesh.axes) == 3 else 1)
        rows = np.array([self.packed(test).ravel() for test in tests])
        return volume * stored.reshape(len(stored), -1) @ rows.T

    def products(self, stored: Array, weight: Array) -> Array:
        """The inner products [y, y] of what was deposited, times a weight. A Maxwellian has the norm 1."""
        weights = self.packed(weight)
        if self._rings is not None:  # A ring holds a mass, which is spread over its area.
            weights = weights * np.linalg.norm(self._rings, axis=0)
        weights = weights.ravel() / np.linalg.norm(weights.ravel() * self._maxwellians(slice(1)))
        rows = stored.reshape(len(stored), -1) * weights
        return rows @ rows.T

    def _maxwellians(self, nodes: slice) -> Array:
        """The deposits of the local Maxwellians at some nodes in y, each flattened."""
        pairs = zip(self._deposits, self.gaussians, strict=True)
        return each_outer(
            [np.einsum("ygn,yn->yg", one[nodes], gaussian[nodes]) for one, gaussian in pairs]
        )

    @staticmethod
    def _dim_of(axis: Panels | Axis) -> int:
        return 2 if isinstance(axis, RadialAxis) else 1

    @property
    def _mirrored(self) -> np.ndarray:
        """The stored node along V_z that stands for each node of the grid."""
        nodes = np.arange(self._grid.points)
        return np.minimum(nodes, nodes[::-1])

    def _deposit(self, index: int, axis: Panels | Axis, stencil: int) -> Array:
        """The matrices from values on an axis to masses on the grid, by way of finer nodes."""
        grid, frames = self._grid, self.frames
        first = grid.nodes[0]
        spacing, count = grid.spacing, grid.points
        if isinstance(axis, RadialAxis):  # It goes to evenly spaced rings.
            spacing = _RING_SPACING * grid.spacing
            count = _rings(grid.points, stencil).shape[1]
            first = -(stencil // 2) * spacing
        covered = np.abs(frames.scaled(index, axis.nodes)) < grid.extent + grid.spacing
        slowest = np.where(covered, frames.speed[:, None], np.inf).min(axis=0)
        nodes, masses = axis.quadrature(_ALIASING * spacing * slowest)
        cells = (frames.scaled(index, nodes) - first) / spacing
        starts, weights = uniform_stencils(cells.ravel(), stencil)
        matrices = np.zeros((len(cells), count, len(axis)))
        _scatter(starts, weights, np.ascontiguousarray(masses), matrices)
        return matrices


@lru_cache(maxsize=16)
def _rings(points: int, stencil: int) -> Array:
    """The masses [node of the plane (V_x, V_z), ring] of unit rings about the axis V_y.

    The radii start half a stencil below 0, for a ring depends smoothly on its radius as an even function.
    """
    radii = _RING_SPACING * (np.arange(int(points / 2 / _RING_SPACING) + stencil) - stencil // 2)
    angles = np.pi / 2 * (np.arange(2 * points) + 0.5) / (2 * points)  # A quarter of the circle.
    cells = (np.outer(radii, np.cos(angles)) + (points - 1) / 2).ravel()
    along_x = np.zeros((len(radii), points, len(angles)))
    _scatter(*uniform_stencils(cells, stencil), np.eye(len(angles)), along_x)
    along_x = (along_x + along_x[:, ::-1]) / 2
    plane = along_x @ along_x[..., ::-1].swapaxes(1, 2) / len(angles)  # [ring, V_x, V_z]
    return np.ascontiguousarray(plane.reshape(len(radii), -1).T)


def each_transformed(values: Array, matrices: Sequence[Array], backward: bool = False) -> Array:
    """Apply matrices[axis][y] along each axis of values[y, ...], from the first or else `backward`."""
    axes = range(len(matrices))
    for axis in reversed(axes) if backward else axes:
        stack = matrices[axis]
        shape = list(values.shape)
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
    start, end = _WINDOW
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
