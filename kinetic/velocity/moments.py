"""Velocity moments of distributions on a grid, and Gaussians with given moments."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import along
from kinetic.velocity.grid import Grid


def monomials(axes: Sequence[Array], weights: Sequence[Array], f: Array, degree: int) -> Array:
    """∫ vx^a vy^b vz^c f for all exponents up to `degree`, indexed [..., a, b, c]."""
    for k, (nodes, widths) in enumerate(zip(axes, weights, strict=True)):
        f = along(np.vander(nodes, degree + 1, True).T * widths, f, f.ndim - len(axes) + k)
    return f


def grid_monomials(grid: Grid, f: Array, degree: int) -> Array:
    for axis in range(f.ndim - grid.dim, f.ndim):
        f = along(grid.powers[: degree + 1], f, axis)
    return f


def speed_moment(table: Array, dim: int, degree: int) -> Array:
    """∫ |v|^degree f for an even degree, from the table of `monomials`."""
    factors = itertools.product(2 * np.eye(dim, dtype=int), repeat=degree // 2)
    return np.sum([table[(..., *np.sum(powers, axis=0))] for powers in factors], axis=0)


def skew_moment(table: Array, dim: int) -> Array:
    """∫ v v² f, indexed [distribution, component], from a stack of tables of `monomials`."""
    unit = np.eye(dim, dtype=int)
    return np.array([sum(table[(..., *(k + 2 * other))] for other in unit) for k in unit]).T


@dataclass(frozen=True)
class Moments:
    """∫f, ∫vf and ∫vvf, for each distribution of a stack."""

    mass: Array
    first: Array
    second: Array

    @classmethod
    def of(cls, grid: Grid, f: Array) -> "Moments":
        return cls.from_monomials(grid_monomials(grid, f, 2), grid.dim)

    @classmethod
    def from_monomials(cls, table: Array, dim: int) -> "Moments":
        flat = table.reshape(*table.shape[:-dim], -1)
        unit = table.shape[-1] ** np.arange(dim)[::-1]  # The place of each component's first power.
        return cls(flat[..., 0], flat[..., unit], flat[..., unit[:, None] + unit])

    @property
    def mean(self) -> Array:
        return self.first / self.mass[..., None]

    @property
    def covariance(self) -> Array:
        return self.second / self.mass[..., None, None] - outer(self.mean)


def outer(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]


def trace(tensors: Array) -> Array:
    return tensors.trace(0, -2, -1)


def equilibrium_moment(dim: int, degree: int) -> float:
    """⟨V^degree⟩ of the Maxwellian at T/m = 1."""
    return 2 ** (degree / 2) * math.gamma((dim + degree) / 2) / math.gamma(dim / 2)


def gaussian(grid: Grid, covariance: Array | float = 1.0, mean: Array | None = None) -> Array:
    """The normalised Gaussian on the nodes. A number as `covariance` stands for a Maxwellian."""
    matrix = covariance * np.eye(grid.dim) if np.ndim(covariance) == 0 else np.asarray(covariance)
    inverse = np.linalg.inv(matrix)
    v = grid.mesh if mean is None else [v - u for v, u in zip(grid.mesh, mean, strict=True)]
    norm = np.linalg.det(2 * np.pi * matrix) ** -0.5
    # The exponent in the xy plane and the rest are kept apart where they are independent,
    # which spares an exponential at every node.
    plane, rest = np.zeros(()), np.zeros(())
    for i, j in itertools.product(range(grid.dim), repeat=2):
        if max(i, j) < 2:
            plane = plane - 0.5 * inverse[i, j] * v[i] * v[j]
        elif abs(inverse[i, j]) > 1e-14 * inverse[i, i]:
            rest = rest - 0.5 * inverse[i, j] * v[i] * v[j]
    if rest.size > grid.points:
        return norm * np.exp(plane + rest)
    return norm * np.exp(plane) * np.exp(rest)


def summed_over(f: Array, weights: Sequence[Array], kept: Sequence[int]) -> Array:
    """`f`, integrated with these `weights` over all its axes but the `kept` ones."""
    for axis in reversed([k for k in range(f.ndim) if k not in kept]):
        f = np.tensordot(f, weights[axis], (axis, 0))
    return f
