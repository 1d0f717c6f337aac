"""The distributions of a homogeneous gas, which are given on a grid of velocities."""

from functools import cached_property

import numpy as np
import xarray as xr

from kinetic.analysis.readers.base import NOISE_LIMIT, Distributions, Powers, ordered, power_of
from kinetic.analysis.selection import require_variables
from kinetic.errors import InputError, warn
from kinetic.numerics import Array
from kinetic.numerics.rules import composite_gauss, solid_angle, widening_panels
from kinetic.results.problem import problem_of
from kinetic.results.run import grid_of
from kinetic.results.variables import AXES, DEGREES
from kinetic.values.snapshots import GridSnapshot
from kinetic.values.storage import origins_of, shapes_of
from kinetic.velocity.moments import (
    equilibrium_moment,
    gaussian,
)
from kinetic.velocity.resolution import edge_limits, edge_window

_CORE = 2.0
"""The square of the speed below which an odd power of it is integrated between the nodes."""
_CORE_PANELS = {"first": 1e-3, "growth": 1.5, "widest": 1.0, "end": 6.0}
_CORE_ORDER = 4
"""The panels of that integral over the speed, and the nodes of each."""


class OnGrid(Distributions):
    """The distributions of a homogeneous gas, in each species' peculiar velocity and thermal speed."""

    variance = "T/m"

    def __init__(self, result: xr.Dataset) -> None:
        self.grid = grid = grid_of(result)
        result = ordered(result, *AXES[: grid.dim])
        for axis in AXES[: grid.dim]:
            if result.f.sizes.get(axis) != grid.points or not np.allclose(result[axis], grid.nodes):
                raise InputError(
                    "The velocities of this result were cut or changed: select times and species only."
                )
        super().__init__(result, result.f)

    @cached_property
    def snapshots(self) -> list[GridSnapshot]:
        result = self.result
        sizes = dict(self.leading.sizes)
        require_variables(result, "trusted_speed")
        if not np.isfinite(self._stack).all() or set(result.trusted_speed.dims) - set(sizes):
            raise InputError(
                "The values of f were masked, or joined with others on another grid: pass the result "
                "of a single run."
            )
        speeds = self._for_each(result["trusted_speed"]).tolist()
        floors = self._for_each(result.get("trusted_f", xr.DataArray(0.0))).tolist()
        shapes = shapes_of(result)
        origins = origins_of(result, sizes)
        parts = zip(self._stack, speeds, shapes, floors, origins, strict=True)
        return [GridSnapshot(self.grid, *part) for part in parts]

    def isotropised(self) -> list[GridSnapshot]:
        return self.snapshots

    def moment(self, powers: Powers, name: str) -> Array:
        grid = self.grid
        degree = float(np.sum(powers))
        weight = power_of(self.grid.mesh, powers)
        values = grid.integrate(weight * self._stack)
        if np.ndim(powers) == 0 and degree % 2 and degree < 4:
            values = np.array([_kinked_moment(one, degree) for one in self.snapshots])
        if degree and not self._holds(np.abs(weight), degree):
            warn(
                f"The moment {name} is not converged, because too much of it lies near the edge of the "
                f"box or in noise: raise extent above {grid.extent:g} and points above {grid.points}, or "
                "lower the degree."
            )
        return values

    def _holds(self, size: Array, degree: float) -> bool:
        """Whether the box holds a moment of this degree, whose integrand is `size` times f.

        The solver has tested the nearest of its own degrees. A higher one is tested here as well.
        """
        nearest = min((k for k in DEGREES if k >= degree), default=DEGREES[-1])
        require_variables(self.result, "moment_converged", "degree")
        flags = self.result.moment_converged
        grid = self.grid
        f = self._stack
        if nearest not in flags.degree:
            raise InputError(
                f"This dataset has lost the degree {nearest}: keep it in the selection."
            )
        if not flags.where(flags.degree == nearest, 1).all():
            return False
        total = grid.integrate(size * f)
        gas, _ = problem_of(self.result)
        limit = edge_limits(gas.traits.algebraic)[-1] / 2
        edge, noise = np.abs(grid.integrate(size * [edge_window(grid) * f, np.minimum(f, 0)]))
        clean = (edge <= limit * total) & (noise <= NOISE_LIMIT * total)
        return degree <= nearest or bool(clean.all())


def _kinked_moment(one: GridSnapshot, degree: float) -> float:
    """⟨|V|^k⟩ of a low degree, whose kink at V = 0 a sum over the nodes misses."""
    grid = one.grid
    speeds = np.sqrt(grid.speed_squared)
    if one.shape is None:  # It misses as much as for a Gaussian of equal height.
        exact = equilibrium_moment(grid.dim, degree)  # type: ignore[arg-type]
        missed = exact - grid.integrate(speeds**degree * gaussian(grid))
        height = one.at(np.zeros((1, grid.dim))).values[0] * (2 * np.pi) ** (grid.dim / 2)
        return float(grid.integrate(speeds**degree * one.f) + missed * height)

    def smooth(v: Array) -> Array:
        """|V|^k, made flat around V = 0, so that the nodes do integrate it."""
        squares = v**2
        return (squares + _CORE * np.exp(-squares / _CORE)) ** (degree / 2)

    v, dv = composite_gauss(*widening_panels(**_CORE_PANELS), _CORE_ORDER)
    shells = solid_angle(grid.dim) * v ** (grid.dim - 1)
    shells *= one.shape.mean_over_directions(v, grid.dim)
    return float(grid.integrate(smooth(speeds) * one.f) + dv @ (shells * (v**degree - smooth(v))))
