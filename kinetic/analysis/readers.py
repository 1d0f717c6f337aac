"""The distributions in a result, one for each time or place, species and run.

`distributions` is the one way to read f. What differs between a homogeneous gas and one between walls is
answered here, so its callers do not ask which they hold.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.analysis.selection import require_variables, trusted_height
from kinetic.errors import InputError, warn
from kinetic.numerics import Array
from kinetic.numerics.interpolation import decaying_interpolation
from kinetic.numerics.panels import Panels
from kinetic.numerics.rules import composite_gauss, solid_angle, widening_panels
from kinetic.results.problem import flow_class, problem_of
from kinetic.results.run import grid_of, setting_of
from kinetic.results.variables import AXES, DEGREES
from kinetic.values.snapshots import GridSnapshot, MeshSnapshot, Snapshot
from kinetic.values.storage import origins_of, shapes_of
from kinetic.velocity.moments import (
    Moments,
    equilibrium_moment,
    gaussian,
    monomials,
    summed_over,
    trace,
)
from kinetic.velocity.resolution import edge_limits, edge_window

_NOISE_LIMIT = 2e-3
"""The most of a moment that negative values, or between walls the outermost nodes, may hold."""
_CORE = 2.0
"""The square of the speed below which an odd power of it is integrated between the nodes."""
_KINK_ERROR = 1e-3
"""Between walls the nodes integrate the kink of such a power, and may do so this badly."""
_TRUSTED = {"quick": 1e-2, "standard": 1e-3, "fine": 1e-4}
"""The share of its peak below which f between walls may err by over a tenth: see the group `walls`."""
_SAME_PLACE = 1e-9
"""Positions that differ by this share of the width count as one."""
EVERYWHERE = "all"
"""In place of a position: all the particles, wherever they are."""
AT_WALLS = {
    "f": "wall_f",
    "density": "wall_density",
    "velocity": "wall_gas_velocity",
    "temperature": "wall_gas_temperature",
}
"""The variables that hold the values of a profile at the walls themselves."""

Powers = list[int] | float
"""The exponent of each component, or that of the speed."""


def distributions(result: xr.Dataset, y: Any = None) -> "Distributions":
    """Those of a `checked` result. Between walls they are at `y`, or else at its own positions."""
    homogeneous = flow_class(result).homogeneous
    if y is not None and homogeneous:
        raise InputError("y applies between walls only, and this gas is homogeneous: omit it.")
    if "f" not in result:
        raise InputError("This dataset holds no distribution f: pass the result of a single run.")
    return OnGrid(result) if homogeneous else BetweenWalls(result, y)


class Distributions(ABC):
    """`f` has its velocity dimensions last, and `leading` has all its others."""

    variance: ClassVar[str]
    """The square of the unit of velocity."""
    normalised = False
    """Each integrates to 1, and not to a density."""

    def __init__(self, result: xr.Dataset, f: xr.DataArray) -> None:
        self.result, self.axes = result, AXES[: result.attrs["dim"]]
        self.f = f.transpose(..., *self.axes)
        self.leading = self.f.isel(dict.fromkeys(self.axes, 0), drop=True)
        self._stack = np.asarray(self.f, float).reshape(-1, *self.f.shape[self.leading.ndim :])

    @property
    @abstractmethod
    def snapshots(self) -> Sequence[Snapshot]:
        """The distribution at each element of `leading`."""

    @abstractmethod
    def moment(self, powers: Powers, name: str) -> Array:
        """A moment of each, in its own thermal speed. One that is not converged gives a warning."""

    def isotropised(self) -> Sequence[GridSnapshot]:
        """The snapshots, if they have a distribution of speeds."""
        raise InputError(
            "Between walls there is no distribution of speeds: use the marginals or evaluate."
        )

    def labelled(self, values: Any, points: xr.DataArray) -> xr.DataArray:
        """The `values` of all snapshots, with the leading dimensions and then those of `points`."""
        if shared := set(points.dims) & set(self.leading.dims):
            raise InputError(f"The velocities vary with {shared.pop()}: select one from both.")
        shape, dims = (*self.leading.shape, *points.shape), (*self.leading.dims, *points.dims)
        coords = {**points.coords, **self.leading.coords}
        return xr.DataArray(np.reshape(values, shape), coords, dims)


class OnGrid(Distributions):
    """Those of a homogeneous gas, in peculiar velocities and in each species' own thermal speed."""

    variance = "T/m"

    def __init__(self, result: xr.Dataset) -> None:
        self.grid = grid = grid_of(result)
        result = _ordered(result, *AXES[: grid.dim])
        for axis in AXES[: grid.dim]:
            if result.f.sizes.get(axis) != grid.points or not np.allclose(result[axis], grid.nodes):
                raise InputError(
                    "The velocities of this result were cut or changed: select times and species only."
                )
        super().__init__(result, result.f)

    @cached_property
    def snapshots(self) -> list[GridSnapshot]:
        result, sizes = self.result, dict(self.leading.sizes)
        require_variables(result, "trusted_speed")
        if not np.isfinite(self._stack).all() or set(result.trusted_speed.dims) - set(sizes):
            raise InputError(
                "The values of f were masked, or joined with others on another grid: pass the result "
                "of a single run."
            )
        speeds, floors = (
            result.get(name, xr.DataArray(0.0)).variable.set_dims(sizes).values.ravel().tolist()
            for name in ("trusted_speed", "trusted_f")
        )
        shapes, origins = shapes_of(result), origins_of(result, sizes)
        parts = zip(self._stack, speeds, shapes, floors, origins, strict=True)
        return [GridSnapshot(self.grid, *part) for part in parts]

    def isotropised(self) -> list[GridSnapshot]:
        return self.snapshots

    def moment(self, powers: Powers, name: str) -> Array:
        grid, degree, weight = self.grid, float(np.sum(powers)), _power(self.grid.mesh, powers)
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
        """The solver's verdict on the nearest degree, and beyond its degrees the same test again."""
        nearest = min((k for k in DEGREES if k >= degree), default=DEGREES[-1])
        require_variables(self.result, "moment_converged", "degree")
        flags, grid, f = self.result.moment_converged, self.grid, self._stack
        if nearest not in flags.degree:
            raise InputError(
                f"This dataset has lost the degree {nearest}: keep it in the selection."
            )
        if not flags.where(flags.degree == nearest, 1).all():
            return False
        total = grid.integrate(size * f)
        limit = edge_limits(problem_of(self.result)[0].traits.algebraic)[-1] / 2
        edge, noise = np.abs(grid.integrate(size * [edge_window(grid) * f, np.minimum(f, 0)]))
        clean = (edge <= limit * total) & (noise <= _NOISE_LIMIT * total)
        return degree <= nearest or bool(clean.all())


class BetweenWalls(Distributions):
    """Those between walls, in the velocities of the laboratory. Each integrates to the local density."""

    variance = "T(0)/m"

    def __init__(self, result: xr.Dataset, y: Any) -> None:
        axes = AXES[: result.attrs["dim"]]
        require_variables(result, *axes, *(f"d{axis}" for axis in axes))
        if y is not None and "y" not in result.f.dims:
            raise InputError("A position has been selected from this result already: omit y.")
        result = _ordered(result, *axes)
        self.normalised = is_everywhere(y)
        if self.normalised:
            f = _of_all_particles(_ordered(result, "y"))
        else:
            f = result.f if y is None else profile_at(_ordered(result, "y"), "f", y)
            _warn_of_the_top(result, f)
        if not set(axes) <= set(f.dims) or f.isnull().any():
            raise InputError("The velocities of this f were cut or changed: select along y only.")
        super().__init__(result, f)
        self._nodes = [f[axis].values for axis in axes]
        self._weights = [f[f"d{axis}"].values for axis in axes]
        # The cells of a whole axis fill it, out to where f vanishes.
        for k, (nodes, widths) in enumerate(zip(self._nodes, self._weights, strict=True)):
            mass = np.array([summed_over(np.abs(one), self._weights, [k]) for one in self._stack])
            gapless = abs(widths.sum() - np.ptp(nodes)) < widths[[0, -1]].sum()
            if not gapless or (mass[:, [0, -1]].max(1) > 0.01 * mass.max(1)).any():
                raise InputError(f"The axis {axes[k]} of this result was cut: select along y only.")

    @cached_property
    def snapshots(self) -> list[MeshSnapshot]:
        def interpolation(component: int, targets: Array) -> Array:
            return axis_interpolation(self.result, AXES[component], targets)

        share = _TRUSTED[self.result.attrs.get("accuracy", "quick")]
        cusp = float(self.result.get("cusp_exponent", xr.DataArray(np.inf)).fillna(np.inf).min())
        falls = flow_class(self.result).open_above or setting_of(self.result, "gravity")
        falling = _panels(self.result, "vy") if falls and "vy_edges" in self.result else None
        return [
            MeshSnapshot(self._nodes, self._weights, interpolation, f, share, cusp, falling)
            for f in self._stack
        ]

    def moment(self, powers: Powers, name: str) -> Array:
        values, degree, dim, kinked, lost = [], np.sum(powers), len(self.axes), False, False
        for f in self._stack:
            moments = Moments.from_monomials(monomials(self._nodes, self._weights, f, 2), dim)
            speed = np.sqrt(trace(moments.covariance) / dim)
            peculiar = [(v - u) / speed for v, u in zip(self._nodes, moments.mean, strict=True)]
            masses = f / moments.mass * math.prod(np.ix_(*self._weights))
            parts = masses * _power(np.ix_(*peculiar), powers)
            edge = sum(np.abs(parts.take([0, -1], axis)).sum() for axis in range(dim))
            lost |= edge + np.abs(parts[f < 0]).sum() > _NOISE_LIMIT * np.abs(parts).sum()
            kinked |= 0.1 * (self._weights[0].min() / speed / 2) ** (degree + dim) > _KINK_ERROR
            values.append(parts.sum())
        if kinked and np.ndim(powers) == 0 and degree % 2:
            warn(f"The nodes integrate the kink of {name} only roughly: raise accuracy.")
        if lost:
            warn(
                f"The moment {name} is not converged, because too much of it lies near the edge of the "
                "box or in noise: raise accuracy, or lower the degree."
            )
        return np.array(values)


def is_everywhere(y: Any) -> bool:
    """Whether `y` asks for the whole cell."""
    return isinstance(y, str) and y.strip().lower() == EVERYWHERE


def _of_all_particles(result: xr.Dataset) -> xr.DataArray:
    """∫f dy over ∫n dy."""
    require_variables(result, "density")
    weights = xr.DataArray(_panels(result, "y").weights, dims="y")
    total = xr.dot(result.f, weights, dim="y") / xr.dot(result.density, weights, dim="y")
    units = "(T(0)/m)^(-d/2)"
    return total.assign_attrs(long_name="velocity distribution of all particles", units=units)


def _warn_of_the_top(result: xr.Dataset, f: xr.DataArray) -> None:
    if flow_class(result).open_above:
        require_variables(result, "y", "trusted_height")
    height = trusted_height(result)
    if "y" in f.coords and (f["y"] > height).any():
        warn(
            f"Above its trusted_height, y = {height:.4g}, the bed is too thin for f to keep its "
            f"accuracy: give a y below that, or y={EVERYWHERE!r} for the whole bed."
        )


def _power(mesh: Sequence[Array], powers: Powers) -> Array:
    if isinstance(powers, list):
        return np.asarray(math.prod(v**n for v, n in zip(mesh, powers, strict=True)))
    return np.sqrt(sum(v**2 for v in mesh)) ** powers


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

    v, dv = composite_gauss(*widening_panels(1e-3, 1.5, 1.0, 6.0), 4)
    shells = solid_angle(grid.dim) * v ** (grid.dim - 1)
    shells *= one.shape.mean_over_directions(v, grid.dim)
    return float(grid.integrate(smooth(speeds) * one.f) + dv @ (shells * (v**degree - smooth(v))))


def axis_interpolation(result: xr.Dataset, axis: str, targets: Array) -> Array:
    """The matrix [target, node] that interpolates along "y", "vx", "vy" or "vz".

    Beyond the mesh it gives 0, and at v_y = 0, where f may jump, the mean of both sides.
    """
    nodes, targets = np.atleast_1d(result[axis].values), np.ravel(targets).astype(float)
    if axis in ("y", "vy"):
        return _panels(result, axis).interpolation(targets)
    return decaying_interpolation(nodes, targets)


def profile_at(result: xr.Dataset, name: str, y: Any) -> xr.DataArray:
    """A variable at one position or at several. At a wall itself, n, u, T and f are the wall's own.

    The top of a bed's column is no wall.
    """
    is_bed = flow_class(result).open_above
    y = checks.magnitude("y", y)
    places = np.array([checks.number("y", one) for one in np.ravel(y).tolist()])
    ends = _panels(result, "y").edges[[0, -1]]
    touches = np.abs(places[:, None] - ends) <= _SAME_PLACE * (ends[1] - ends[0])
    if (outside := (np.clip(places, *ends) != places) & ~touches.any(axis=1)).any():
        bounds = "the floor and the top of the bed" if is_bed else "the walls"
        raise InputError(
            f"y must lie between {bounds}, from {ends[0]:g} to {ends[1]:g}, not "
            f"{places[outside][0]:g}."
        )
    variable = result[name].drop_vars(["y", "dy"], errors="ignore").transpose("y", ...)
    matrix = axis_interpolation(result, "y", np.clip(places, *ends))
    used = matrix.any(axis=0)
    values = np.tensordot(matrix[:, used], variable.values[used], 1)
    if AT_WALLS.get(name) in result:
        rows, walls = np.nonzero(touches[:, :1] if is_bed else touches)
        values[rows] = result[AT_WALLS[name]].transpose("wall", *variable.dims[1:]).values[walls]
    found = xr.DataArray(values, variable.coords, variable.dims, name, variable.attrs)
    found = found.assign_coords(y=("y", places, result["y"].attrs))
    return found if np.ndim(y) else found.isel(y=0)


def _panels(result: xr.Dataset, axis: str) -> Panels:
    nodes = np.atleast_1d(result[axis].values)
    if f"{axis}_edges" in result.coords:
        edges = result[f"{axis}_edges"].values
        order, close = max(len(nodes) // max(len(edges) - 1, 1), 1), _SAME_PLACE * np.ptp(edges)
        for panels in (Panels(edges, order), Panels(edges, order, root=edges[-1])):
            if len(panels) == len(nodes) and np.allclose(panels.nodes, nodes, 0, close):
                return panels
    raise InputError(
        f"Interpolation along {axis} needs all its nodes in their order, and {axis}_edges: pass the "
        "result before selecting from it."
    )


def _ordered(data: Any, *dims: str) -> Any:
    """The dataset with these dimensions, and the edges of their panels, in increasing order."""
    known = [dim for dim in (*dims, *(f"{dim}_edges" for dim in dims)) if dim in data.indexes]
    return data.sortby([d for d in known if not data.indexes[d].is_monotonic_increasing])
