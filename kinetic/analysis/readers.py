"""The distributions in a result, one for each time or place, species and run.

`distributions` is the one way to read f. What differs between a homogeneous gas and one between walls is
answered here, so its callers do not ask which they hold.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from kinetic.analysis.profiles import axis_interpolation, panels_of, profile_at
from kinetic.analysis.selection import require_variables
from kinetic.dimensions import REFERENCE_SPEED
from kinetic.errors import InputError, warn
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.numerics.rules import composite_gauss, solid_angle, widening_panels
from kinetic.results.problem import flow_class, problem_of
from kinetic.results.run import grid_of, setting_of
from kinetic.results.species import is_mixture, trusted_heights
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
_PER_VELOCITY = "(T(0)/m)^(-d/2)"
EVERYWHERE = "all"
"""In place of a position: all the particles, wherever they are."""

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

    def _for_each(self, values: xr.DataArray) -> Array:
        """One of the `values` for each snapshot."""
        if extra := set(values.dims) - set(self.leading.dims):
            raise InputError(
                f"This f lacks the dimension {extra.pop()} of its result: select from the whole result."
            )
        return values.variable.set_dims(dict(self.leading.sizes)).values.ravel()

    def isotropised(self) -> Sequence[GridSnapshot]:
        """The snapshots, if they have a distribution of speeds."""
        raise InputError(
            "Between walls there is no distribution of speeds: use the marginals or evaluate."
        )

    def with_nodes(self, values: xr.DataArray) -> xr.DataArray:
        """The `values` at the nodes of `f`, labelled with the velocities that the nodes stand for."""
        return values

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
            self._for_each(result.get(name, xr.DataArray(0.0))).tolist()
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


class _Frame(NamedTuple):
    """The laboratory velocity of the origin of the nodes, which lies along x, and that of their unit."""

    drift: Any
    speed: Any

    def origin(self, axis: str) -> Any:
        return self.drift if axis == "vx" else 0.0

    def velocities(self, axis: str, nodes: Any) -> Any:
        return self.speed * nodes + self.origin(axis)


class BetweenWalls(Distributions):
    """Those between walls, in the velocities of the laboratory. Each integrates to the local density.

    The species of a mixture share the coordinates of `f`, but each has a `_Frame` of its own.
    """

    variance = "T(0)/m"

    def __init__(self, result: xr.Dataset, y: Any) -> None:
        axes = AXES[: result.attrs["dim"]]
        require_variables(result, *axes, *(f"d{axis}" for axis in axes))
        if y is not None and "y" not in result.f.dims:
            raise InputError("A position has been selected from this result already: omit y.")
        result = _ordered(result, *axes)
        self._frame = _frame_of(result)
        self.normalised = is_everywhere(y)
        if self.normalised:
            f = _of_all_particles(_ordered(result, "y"))
        else:
            f = result.f if y is None else profile_at(_ordered(result, "y"), "f", y)
            _warn_of_the_top(result, f)
        if not set(axes) <= set(f.dims) or f.isnull().any():
            raise InputError("The velocities of this f were cut or changed: select along y only.")
        if is_mixture(result):
            f = _per_laboratory_velocity(f, self._frame.speed, axes, self.normalised)
        super().__init__(result, f)
        drifts, speeds = map(self._for_each, self._frame)
        self._frames = list(map(_Frame, drifts, speeds))
        self._nodes = [f[axis].values for axis in axes]
        self._weights = [f[f"d{axis}"].values for axis in axes]
        self._check_whole_axes()

    def _check_whole_axes(self) -> None:
        """The cells of a whole axis fill it, out to where f vanishes, unless f itself is noise."""
        noise = np.zeros(len(self._stack), bool)
        if "y" in self.leading.coords:
            noise = self._for_each(self.leading["y"] > trusted_heights(self.result, "f"))
        for k, (nodes, widths) in enumerate(zip(self._nodes, self._weights, strict=True)):
            mass = np.array([summed_over(np.abs(one), self._weights, [k]) for one in self._stack])
            gapless = abs(widths.sum() - np.ptp(nodes)) < widths[[0, -1]].sum()
            reaches_end = mass[:, [0, -1]].max(1) > 0.01 * mass.max(1)
            if not gapless or (reaches_end & ~noise).any():
                raise InputError(
                    f"The axis {self.axes[k]} of this result was cut: select along y only."
                )

    @cached_property
    def snapshots(self) -> list[MeshSnapshot]:
        def interpolation(frame: _Frame, component: int, targets: Array) -> Array:
            axis = AXES[component]
            reduced = (targets - frame.origin(axis)) / frame.speed
            return axis_interpolation(self.result, axis, reduced)

        share = _TRUSTED[self.result.attrs.get("accuracy", "quick")]
        cusps = self._for_each(
            self.result.get("cusp_exponent", xr.DataArray(np.inf)).fillna(np.inf)
        )
        falls = flow_class(self.result).open_above or setting_of(self.result, "gravity")
        falling = panels_of(self.result, "vy") if falls and "vy_edges" in self.result else None
        # The species of a mixture are solved on other panels than those that they share here.
        smoothed = is_mixture(self.result) and _lid_makes_jump(self.result)
        snapshots = []
        for f, frame, cusp in zip(self._stack, self._frames, cusps.tolist(), strict=True):
            nodes = list(map(frame.velocities, self.axes, self._nodes))
            weights = [frame.speed * widths for widths in self._weights]
            panels = Panels(frame.speed * falling.edges, falling.order) if falling else None
            between = partial(interpolation, frame)
            snapshots.append(
                MeshSnapshot(nodes, weights, between, f, share, cusp, panels, smoothed)
            )
        return snapshots

    def with_nodes(self, values: xr.DataArray) -> xr.DataArray:
        """Where the velocities differ between species, they run along `node_x`, as in `to_si`."""
        if not is_mixture(self.result):
            return values
        frame = _Frame(*(one.variable for one in self._frame))
        for axis in [axis for axis in self.axes if axis in values.dims]:
            nodes, widths = values[axis], values[f"d{axis}"]
            dim = f"node_{axis[1]}" if frame.speed.ndim else axis
            velocities = frame.velocities(axis, xr.Variable(dim, nodes.values))
            weights = frame.speed * xr.Variable(dim, widths.values)
            velocities.attrs, weights.attrs = nodes.attrs, widths.attrs
            values = values.drop_vars([axis, f"d{axis}"]).rename({axis: dim})
            values = values.assign_coords({axis: velocities, f"d{axis}": weights})
        return values

    def moment(self, powers: Powers, name: str) -> Array:
        # A moment in the distribution's own thermal speed is the same in every frame.
        values, degree, dim, kinked, lost = [], np.sum(powers), len(self.axes), False, False
        for f in self._stack:
            if not f.any():  # A species that never gets there.
                values.append(np.nan)
                continue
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


def _lid_makes_jump(result: xr.Dataset) -> bool:
    if flow_class(result).open_above:
        return False
    emits = np.ravel(result.attrs.get("accommodation", 1.0))[-1] > 0
    return bool(emits) or result.attrs.get("waveform") == "sawtooth"


def _frame_of(result: xr.Dataset) -> _Frame:
    if not is_mixture(result):
        return _Frame(xr.DataArray(0.0), xr.DataArray(1.0))
    require_variables(result, "frame_velocity", "thermal_speed")
    frame = _Frame(result["frame_velocity"], result["thermal_speed"])
    if any(set(one.dims) - set(result.f.dims) or one.isnull().any() for one in frame):
        raise InputError(
            "This f has lost the thermal_speed of its species: select a species from the whole result."
        )
    return frame


def _per_laboratory_velocity(
    f: xr.DataArray, speeds: xr.DataArray, axes: Sequence[str], normalised: bool
) -> xr.DataArray:
    """The f of a mixture, with the values and the units that a single gas has."""
    f = f.copy(data=(f.variable / speeds.variable ** len(axes)).transpose(*f.dims).values)
    f.attrs["units"] = "n " * (not normalised) + _PER_VELOCITY
    for axis in axes:
        f[axis].attrs["units"] = f[f"d{axis}"].attrs["units"] = REFERENCE_SPEED.text
    return f


def _of_all_particles(result: xr.Dataset) -> xr.DataArray:
    """∫f dy over ∫n dy, for each species."""
    density = "species_density" if is_mixture(result) else "density"
    require_variables(result, density)
    weights = xr.DataArray(panels_of(result, "y").weights, dims="y")
    total = xr.dot(result.f, weights, dim="y") / xr.dot(result[density], weights, dim="y")
    meaning = "velocity distribution of all particles"
    return total.assign_attrs(long_name=meaning, units=_PER_VELOCITY)


def _warn_of_the_top(result: xr.Dataset, f: xr.DataArray) -> None:
    mixed = is_mixture(result)
    if flow_class(result).open_above:
        require_variables(result, "y", "species_trusted_height" if mixed else "trusted_height")
    heights = trusted_heights(result, "f")
    height = float(heights.min())
    if "y" not in f.coords or not (f["y"] > height).any():
        return
    if not mixed:
        warn(
            f"Above its trusted_height, y = {height:.4g}, the bed is too thin for f to keep its "
            f"accuracy: give a y below that, or y={EVERYWHERE!r} for the whole bed."
        )
        return
    lowest = heights.isel(heights.argmin(...)) if heights.ndim else heights
    which = f"species {lowest['species'].item()}" if "species" in lowest.coords else "this species"
    warn(
        f"Above its species_trusted_height, y = {height:.4g}, {which} is too rare for its f to keep "
        f"its accuracy: give a y below that or y={EVERYWHERE!r}, or select another species."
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


def _ordered(data: Any, *dims: str) -> Any:
    """The dataset with these dimensions, and the edges of their panels, in increasing order."""
    known = [dim for dim in (*dims, *(f"{dim}_edges" for dim in dims)) if dim in data.indexes]
    return data.sortby([d for d in known if not data.indexes[d].is_monotonic_increasing])
