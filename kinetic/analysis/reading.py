"""What every reader of a result checks before it takes the numbers at their word."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.analysis.points import COMPONENTS, swept
from kinetic.errors import InputError
from kinetic.results.dataset import grid_of
from kinetic.results.provenance import require_shared, restored
from kinetic.results.variables import AXES
from kinetic.velocity.grid import Grid


def require_reduced(result: Any) -> xr.Dataset:
    """The result with its true attributes, if it is one of our datasets in reduced units."""
    if isinstance(result, xr.Dataset):
        if empty := [dim for dim, size in result.sizes.items() if not size]:
            raise InputError(
                f"This selection is empty along {empty[0]}: select at least one value."
            )
        result = restored(result)
        require_shared(result, "solver", "swept_solver", "dim", "unit_system")
    if not isinstance(result, xr.Dataset) or not {"solver", "dim"} <= result.attrs.keys():
        raise InputError(
            f"This {type(result).__name__} is not a whole result: pass the dataset that a solver or "
            "kinetic.load returned, with its attributes."
        )
    if "unit_system" in result.attrs:
        raise InputError(
            "This result is in SI units, and reduced ones are needed here: pass the result as it "
            "was before to_si."
        )
    require_variables(result, *(dim for dim in ("time", *COMPONENTS) if dim in result.dims))
    unlabelled = [dim for dim in swept(result) if dim not in result.coords]
    return result.assign_coords({dim: np.arange(result.sizes[dim]) for dim in unlabelled})


def require_variables(result: xr.Dataset, *names: str) -> None:
    for name in [name for name in names if name not in result.variables]:
        raise InputError(f"This dataset has lost its {name}: select without dropping that.")


def distribution_of(result: xr.Dataset) -> tuple[Grid, xr.DataArray]:
    """The grid, and the whole f with its velocity dimensions last."""
    result = require_reduced(result)
    if "f" not in result:
        raise InputError("This dataset holds no distribution f: pass the result of a single run.")
    grid = grid_of(result)
    axes = AXES[: grid.dim]
    if all(axis in result.indexes for axis in axes):
        result = result.sortby(list(axes)) if any(result[v][0] > 0 for v in axes) else result
    if not all(
        result.f.sizes.get(axis) == grid.points and np.allclose(result[axis], grid.nodes)
        for axis in axes
    ):
        raise InputError(
            "The velocities of this result were cut or changed: select times and species only."
        )
    return grid, result.f.transpose(..., *axes)
