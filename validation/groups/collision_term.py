"""The collision term of a Gaussian

`CollisionOperator` with its defaults, on 32 points an axis and extent 7, against the exact term of
a tilted anisotropic Gaussian. The L¹ distance is relative to the norm of the exact term.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

import kinetic as kn
from kinetic import theory
from kinetic.models.base import Model
from kinetic.numerics import Array
from validation.cases import DIMS, Case, Check, absolute, allowance, distance
from validation.reference import gaussian

TILTED = {
    2: np.array([[1.25, -0.3], [-0.3, 0.75]]),
    3: np.array([[1.3, -0.3, 0.1], [-0.3, 0.8, 0.15], [0.1, 0.15, 0.9]]),
}


def stress(grid: kn.Grid, change: Array) -> Array:
    return np.array([[grid.integrate(u * v * change) for u in grid.mesh] for v in grid.mesh])


def tilted_gaussian(gas: Model, drift: float = 0.0) -> Iterator[Check]:
    grid, pressure, slack = kn.Grid(gas.dim, 32, 7.0), TILTED[gas.dim], allowance(gas.alpha)
    mean = drift * np.array([1.0, -0.5, 0.7][: gas.dim])
    axes = [grid.nodes - u for u in mean]
    f, alpha = gaussian.gaussian(axes, pressure), 1.0 if isinstance(gas, kn.EHS) else gas.alpha
    term = gaussian.collision_term(axes, pressure, alpha, tolerance=1e-4)
    rate = gaussian.stress_rate(pressure, alpha)
    if isinstance(gas, kn.EHS):  # Eq. (2.19).
        beta, zeta = (1 + gas.alpha) / 2, theory.cooling_rate(gas.alpha, dim=gas.dim)
        v = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        divergence = f * (gas.dim - np.sum(v @ np.linalg.inv(pressure) * v, axis=-1))
        term, rate = beta * term + zeta / 2 * divergence, beta * rate - zeta * pressure
    computed = kn.CollisionOperator(gas, grid)(f)
    yield absolute("stress rate", stress(grid, computed), rate, 2e-4 * slack)
    error = distance(grid, computed, term) / distance(grid, term, 0.0)
    yield Check("L¹ distance of J, relative", error, 5e-3 * slack)


def cases() -> Iterator[Case]:
    for dim, alpha in product(DIMS, (0.2, 0.5, 0.8, 1.0)):
        yield Case(tilted_gaussian, kn.IHS(alpha, dim), quick=alpha == 0.5)
    for dim in DIMS:
        yield Case(tilted_gaussian, kn.IHS(0.7, dim), drift=0.4)
        yield Case(tilted_gaussian, kn.EHS(0.6, dim), drift=0.3, quick=dim == 2)
