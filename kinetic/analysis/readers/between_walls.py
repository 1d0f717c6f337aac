"""The distributions of a gas between walls or in a bed, at any position or of all particles."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.analysis.profiles import axis_interpolation, panels_of, profile_at
from kinetic.analysis.readers.base import NOISE_LIMIT, Distributions, Powers, ordered, power_of
from kinetic.analysis.selection import require_variables
from kinetic.dimensions import REFERENCE_SPEED
from kinetic.errors import InputError, warn
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.problem import flow_class
from kinetic.results.run import setting_of
from kinetic.results.species import is_mixture, trusted_heights
from kinetic.results.variables import AXES
from kinetic.values.snapshots import MeshSnapshot
from kinetic.velocity.moments import (
    Moments,
    monomials,
    summed_over,
    trace,
)

_KINK_ERROR = 1e-3
"""The nodes may miss this much of an odd power of the speed, which has a kink at V = 0."""
_KINK_FACTOR = 0.1
"""They miss about this times (half the narrowest cell)^(degree + d), in thermal speeds."""
_CUT_SHARE = 0.01
"""An axis was cut if the marginal of f at one of its ends exceeds this share of its peak."""
_TRUSTED = {"quick": 1e-2, "standard": 1e-3, "fine": 1e-4}
"""The share of its peak below which f between walls may err by over a tenth: see the group `walls`."""
_PER_VELOCITY = "(T(0)/m)^(-d/2)"
EVERYWHERE = "all"
"""In place of a position: all the particles, wherever they are."""


class _Frame(NamedTuple):
    """Where the nodes of a species lie in the laboratory: as numbers, or as arrays over the species."""

    drift: Any
    """The velocity, along x, that the origin of the nodes stands for."""
    speed: Any
    """The unit in which the nodes are counted."""

    def origin(self, axis: str) -> Any:
        return self.drift if axis == "vx" else 0.0

    def velocities(self, axis: str, nodes: Any) -> Any:
        return self.speed * nodes + self.origin(axis)


class BetweenWalls(Distributions):
    """The distributions between walls, in laboratory velocities. Each integrates to the local density.

    The species of a mixture share the coordinates of `f`, but each has a `_Frame` of its own.
    """

    variance = "T(0)/m"

    def __init__(self, result: xr.Dataset, y: object) -> None:
        axes = AXES[: result.attrs["dim"]]
        require_variables(result, *axes, *(f"d{axis}" for axis in axes))
        if y is not None and "y" not in result.f.dims:
            raise InputError("A position has been selected from this result already: omit y.")
        result = ordered(result, *axes)
        self._frame = _frame_of(result)
        self.normalised = is_everywhere(y)
        if self.normalised:
            f = _of_all_particles(ordered(result, "y"))
        else:
            f = result.f if y is None else profile_at(ordered(result, "y"), "f", y)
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
            reaches_end = mass[:, [0, -1]].max(1) > _CUT_SHARE * mass.max(1)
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
        exponents = self.result.get("cusp_exponent", xr.DataArray(np.inf))
        cusps = self._for_each(exponents.fillna(np.inf))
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
            nodes = values[axis]
            widths = values[f"d{axis}"]
            dim = f"node_{axis[1]}" if frame.speed.ndim else axis
            velocities = frame.velocities(axis, xr.Variable(dim, nodes.values))
            weights = frame.speed * xr.Variable(dim, widths.values)
            velocities.attrs, weights.attrs = nodes.attrs, widths.attrs
            values = values.drop_vars([axis, f"d{axis}"]).rename({axis: dim})
            values = values.assign_coords({axis: velocities, f"d{axis}": weights})
        return values

    def moment(self, powers: Powers, name: str) -> Array:
        # A moment in the distribution's own thermal speed is the same in every frame.
        degree = np.sum(powers)
        dim = len(self.axes)
        values = []
        kinked = lost = False
        for f in self._stack:
            if not f.any():  # A species that never gets there.
                values.append(np.nan)
                continue
            moments = Moments.from_monomials(monomials(self._nodes, self._weights, f, 2), dim)
            speed = np.sqrt(trace(moments.covariance) / dim)
            peculiar = [(v - u) / speed for v, u in zip(self._nodes, moments.mean, strict=True)]
            masses = f / moments.mass * math.prod(np.ix_(*self._weights))
            parts = masses * power_of(np.ix_(*peculiar), powers)
            edge = sum(np.abs(parts.take([0, -1], axis)).sum() for axis in range(dim))
            lost |= edge + np.abs(parts[f < 0]).sum() > NOISE_LIMIT * np.abs(parts).sum()
            half_cell = self._weights[0].min() / speed / 2
            kinked |= _KINK_FACTOR * half_cell ** (degree + dim) > _KINK_ERROR
            values.append(parts.sum())
        if kinked and np.ndim(powers) == 0 and degree % 2:
            warn(f"The nodes integrate the kink of {name} only roughly: raise accuracy.")
        if lost:
            warn(
                f"The moment {name} is not converged, because too much of it lies near the edge of the "
                "box or in noise: raise accuracy, or lower the degree."
            )
        return np.array(values)


def is_everywhere(y: object) -> bool:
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
    f.attrs["units"] = _PER_VELOCITY if normalised else f"n {_PER_VELOCITY}"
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
