"""The distributions in a result, one for each time, species and run, each with its errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from kinetic.analysis.reading import distribution_of, require_reduced, require_variables
from kinetic.analysis.sampling import TOLERATED, Estimate, Nodal
from kinetic.errors import InputError
from kinetic.results.variables import AXES
from kinetic.values.gaussians import Gaussians, GaussianSum
from kinetic.values.shapes import Shape
from kinetic.values.storage import shapes_of
from kinetic.values.table import speeds_on
from kinetic.velocity.grid import Array, Grid

_WIDTH = 2.0
"""Roughly the width of the tail across one component, in thermal speeds."""
_ROUGH, _ROUGH_ERROR = 5e-3, 0.1
"""With a floor above this share of the peak, single values in the bulk err by up to this much."""
_MARGIN = 1.3
"""Marginals integrate out to this multiple of the trusted speed."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One distribution: from its stored `shape`, which is right down to `floor`, or else its nodes."""

    grid: Grid
    f: Array
    trusted_speed: float
    shape: Shape | None
    floor: float

    def at(self, points: Array) -> Estimate:
        """Far outside the box, where nothing is known, f is NaN."""
        if self.shape is None:
            return self._bounded(self._nodal.at(points), np.linalg.norm(points, axis=1))
        points = np.clip(points, -1e100, 1e100)
        found = self._bounded(self._stored(self.shape.at(points)), np.linalg.norm(points, axis=1))
        known = found.within() | (np.abs(points).max(axis=1, initial=0) <= self.grid.nodes[-1])
        return found._replace(values=np.where(known, found.values, np.nan))

    def marginal(self, targets: Sequence[Array | None]) -> Estimate:
        """On the product of `targets`, and integrated over each component that is None."""
        kept = [v for v in targets if v is not None]
        if self.shape is None:
            return self._bounded(self._nodal.marginal(targets), speeds_on(kept))
        values = self.shape.marginal(targets, _MARGIN * max(self.trusted_speed, 5.0))
        found = self._stored(values, _WIDTH ** (len(targets) - len(kept)))
        return self._bounded(found, speeds_on(kept))

    def mean_over_directions(self, speeds: Array) -> Estimate:
        """It is NaN beyond the trusted speed."""
        found = np.full((2, len(speeds)), np.nan)
        if (trusted := speeds <= self.trusted_speed).any():
            if self.shape is None:
                found[:, trusted] = self._nodal.mean_over_directions(speeds[trusted])
            else:
                values = self.shape.mean_over_directions(speeds[trusted], self.grid.dim)
                found[:, trusted] = self._stored(values, 0.0)
        return Estimate(*found)

    @property
    def rough(self) -> bool:
        """Whether the grid misses even the gain, as that of a heavy species may."""
        return self.shape is None or self.floor > _ROUGH * self.f.max()

    @cached_property
    def _nodal(self) -> Nodal:
        return Nodal(self.grid, self.f)

    def _stored(self, values: Array, width: float = 1.0) -> Estimate:
        values = values if self.f.min() < 0 else np.maximum(values, 0)
        errors = np.full(values.shape, TOLERATED * self.floor * width)
        if self.rough and (values.ndim > 1 or width == 1):
            errors += _ROUGH_ERROR * np.abs(values)
        return Estimate(values, errors)

    def _bounded(self, found: Estimate, speeds: Array) -> Estimate:
        if isinstance(self.shape, Gaussians | GaussianSum):  # The box does not limit these.
            return found
        return found._replace(errors=np.where(speeds > self.trusted_speed, np.inf, found.errors))


def snapshots(result: xr.Dataset) -> tuple[xr.DataArray, list[Snapshot]]:
    """An array with the leading dimensions of f, and the distribution at each of its elements."""
    grid, f = distribution_of(result)
    result = require_reduced(result)
    require_variables(result, "trusted_speed")
    leading = f.isel(dict.fromkeys(AXES[: grid.dim], 0), drop=True)
    if not np.isfinite(f.values).all() or set(result.trusted_speed.dims) - set(leading.dims):
        raise InputError(
            "The values of f were masked, or joined with others on another grid: pass the result "
            "of a single run."
        )
    speeds, floors = (
        result.get(name, xr.DataArray(0.0)).variable.set_dims(dict(leading.sizes)).values.ravel()
        for name in ("trusted_speed", "trusted_f")
    )
    stack = f.values.reshape(-1, *grid.shape).astype(float, copy=False)
    parts = zip(stack, speeds.tolist(), shapes_of(result), floors.tolist(), strict=True)
    return leading, [Snapshot(grid, *part) for part in parts]
