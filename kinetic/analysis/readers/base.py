"""What the distributions of a homogeneous gas and those between walls have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.results.variables import AXES
from kinetic.values.snapshots import GridSnapshot, Snapshot

NOISE_LIMIT = 2e-3
"""The most of a moment that negative values, or between walls the outermost nodes, may hold."""

Powers = list[int] | float
"""The exponent of each component, or that of the speed."""


class Distributions(ABC):
    """The distributions in a result. `f` has its velocity dimensions last, and `leading` the others."""

    variance: ClassVar[str]
    """The square of the unit of velocity."""
    normalised = False
    """Whether each distribution integrates to 1, and not to a density."""

    def __init__(self, result: xr.Dataset, f: xr.DataArray) -> None:
        self.result = result
        self.axes = AXES[: result.attrs["dim"]]
        self.f = f.transpose(..., *self.axes)
        self.leading = self.f.isel(dict.fromkeys(self.axes, 0), drop=True)
        self._stack = np.asarray(self.f, float).reshape(-1, *self.f.shape[self.leading.ndim :])

    @property
    @abstractmethod
    def snapshots(self) -> Sequence[Snapshot]:
        """The distribution at each element of `leading`."""

    @abstractmethod
    def moment(self, powers: Powers, name: str) -> Array:
        """A moment of each distribution, in its own thermal speed. It warns if that is not converged."""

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
        shape = (*self.leading.shape, *points.shape)
        dims = (*self.leading.dims, *points.dims)
        coords = {**points.coords, **self.leading.coords}
        return xr.DataArray(np.reshape(values, shape), coords, dims)


def power_of(mesh: Sequence[Array], powers: Powers) -> Array:
    """The integrand of a moment: a product of powers of the components, or a power of the speed."""
    if isinstance(powers, list):
        return np.asarray(math.prod(v**n for v, n in zip(mesh, powers, strict=True)))
    return np.sqrt(sum(v**2 for v in mesh)) ** powers


def ordered(data: xr.Dataset, *dims: str) -> xr.Dataset:
    """The dataset with these dimensions, and the edges of their panels, in increasing order."""
    known = [dim for dim in (*dims, *(f"{dim}_edges" for dim in dims)) if dim in data.indexes]
    return data.sortby([d for d in known if not data.indexes[d].is_monotonic_increasing])
