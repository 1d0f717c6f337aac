"""What every reader of a result checks before it takes the numbers at their word."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.results.dataset import grid_of
from kinetic.results.variables import AXES
from kinetic.velocity.grid import Grid


def require_reduced(result: Any) -> None:
    """Raise unless this is one of our datasets, in reduced units."""
    if not isinstance(result, xr.Dataset) or not {"solver", "flow"} <= result.attrs.keys():
        raise InputError(
            f"This {type(result).__name__} is not a whole result: pass the dataset that a solver or "
            "kinetic.load returned, with its attributes."
        )
    if "unit_system" in result.attrs:
        raise InputError(
            "This result is in SI units, and reduced ones are needed here: pass the result as it "
            "was before to_si."
        )


def distribution_of(result: xr.Dataset) -> tuple[Grid, xr.DataArray]:
    """The grid, and the whole f with its velocity dimensions last."""
    require_reduced(result)
    if "f" not in result:
        raise InputError("This dataset holds no distribution f: pass the result of a single run.")
    grid = grid_of(result)
    axes = AXES[: grid.dim]
    if not all(
        result.f.sizes.get(axis) == grid.points and np.allclose(result[axis], grid.nodes)
        for axis in axes
    ):
        raise InputError(
            "The velocities of this result were cut or changed: select times and species only."
        )
    return grid, result.f.transpose(..., *axes)
