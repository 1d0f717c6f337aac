"""Orders of convergence

Each case refines one setting alone against an exact result. The order is the slope of a straight
line through log(error) against log(resolution); for the time step the resolution is the number of
steps. The bound on the error applies to the finest run.
"""

from collections.abc import Iterator, Sequence

import numpy as np

import kinetic as kn
from kinetic.models.base import Model
from kinetic.results.run import grid_of
from validation import exact
from validation.cases import DIMS, Case, Check, distance, evolve
from validation.groups.collision_term import TILTED, stress
from validation.reference import gaussian


def _observed(
    setting: str, counts: Sequence[float], errors: Sequence[float], order: float, bound: float
) -> Iterator[Check]:
    for count, error in zip(counts[:-1], errors, strict=False):
        yield Check(f"error with {count} {setting}", error)
    yield Check(f"error with {counts[-1]} {setting}", errors[-1], bound)
    slope = np.polyfit(np.log(counts), np.log(errors), 1)[0]
    yield Check(f"order in {setting}", float(-slope), order, at_least=True)


def collision_grid(gas: Model) -> Iterator[Check]:
    """The L¹ error of the collision term of a Gaussian."""
    pressure, errors = TILTED[gas.dim], []
    counts, directions = ((20, 28, 40, 56), 48) if gas.dim == 2 else ((20, 26, 32), (14, 12))
    for points in counts:
        grid = kn.Grid(gas.dim, points, 7.5)
        f = gaussian.gaussian(grid.axes, pressure)
        term = gaussian.collision_term(grid.axes, pressure, gas.alpha, tolerance=1e-4)
        errors.append(
            distance(grid, kn.CollisionOperator(gas, grid, directions=directions)(f), term)
        )
    yield from _observed("points", counts, errors, 6, 1e-5 if gas.dim == 2 else 1e-3)


def advection_grid(gas: Model) -> Iterator[Check]:
    """The L¹ error of a sheared Gaussian, which stays one if collisions are negligible."""
    counts, errors = (32, 48, 64) if gas.dim == 2 else (24, 32, 48), []
    strain = np.eye(gas.dim)
    strain[0, 1] = -1
    pressure = gas.dim * strain @ strain.T / np.sum(strain**2)
    for points in counts:
        options = {"points": points, "extent": 9.0, "stretch": 0.0, "step_tolerance": 1e-8}
        result = evolve(gas, kn.Shear(1.0), 1.0, **options)
        grid = grid_of(result)
        errors.append(distance(grid, result.f, gaussian.gaussian(grid.axes, pressure)))
    yield from _observed("points", counts, errors, 5, 1e-3 if gas.dim == 2 else 5e-3)


def contact_directions(gas: Model) -> Iterator[Check]:
    """The error of the stress rate of a Gaussian. In 3D there are as many elevations as azimuths."""
    grid, pressure = kn.Grid(gas.dim, 64 if gas.dim == 2 else 40, 8.0), TILTED[gas.dim]
    f, rate = gaussian.gaussian(grid.axes, pressure), gaussian.stress_rate(pressure, gas.alpha)
    counts, errors = (3, 4, 6, 8), []
    for count in counts:
        operator = kn.CollisionOperator(gas, grid, directions=(count, count ** (gas.dim - 2)))
        errors.append(float(np.abs(stress(grid, operator(f)) - rate).max()))
    yield from _observed("azimuths", counts, errors, 4, 1e-4)


def time_step(gas: Model) -> Iterator[Check]:
    """The error of T and P under shear. The scheme has order 4."""
    truth, counts, errors = exact.shear_history(gas, 0.5, [6.0]), [], []
    for tolerance in (1e-4, 1e-5, 1e-6, 1e-7):
        result = evolve(gas, kn.Shear(0.5), [6.0], step_tolerance=tolerance)
        counts.append(result.attrs["steps"])
        errors.append(max(float(np.abs(result[name].values - truth[name]).max()) for name in truth))
    yield from _observed("steps", counts, errors, 3.5, 1e-6)


def cases() -> Iterator[Case]:
    for dim in DIMS:
        yield Case(collision_grid, kn.IHS(0.6, dim), quick=dim == 2)
        yield Case(advection_grid, kn.BGK(1.0, dim, beta=1e-9))
        yield Case(contact_directions, kn.IHS(0.6, dim), quick=dim == 2)
    yield Case(time_step, kn.BGK(0.7, 2), quick=True)
    yield Case(time_step, kn.ES(0.8, 3))
