"""Values of a result between walls away from its nodes, by the polynomials that it was solved on."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.velocity.grid import Array
from kinetic.walls.axis import decaying_interpolation
from kinetic.walls.panels import Panels

AT_WALLS = {
    "f": "wall_f",
    "density": "wall_density",
    "velocity": "wall_gas_velocity",
    "temperature": "wall_gas_temperature",
}
_ROUNDING = 1e-9


def axis_interpolation(result: xr.Dataset, axis: str, targets: Array) -> Array:
    """The matrix [target, node] that interpolates along "y", "vx", "vy" or "vz".

    Beyond the mesh it gives 0, and at v_y = 0, where f may jump, the mean of both sides.
    """
    nodes, targets = np.atleast_1d(result[axis].values), np.ravel(targets).astype(float)
    if axis in ("y", "vy"):
        return _panels(result, axis).interpolation(targets)
    return decaying_interpolation(nodes, targets)


def profile_at(result: xr.Dataset, name: str, y: Any) -> xr.DataArray:
    """A variable at one position or at several. At a wall itself, n, u, T and f are the wall's own."""
    places = np.array([checks.number("y", one) for one in np.ravel(y)])
    ends = _panels(result, "y").edges[[0, -1]]
    touches = np.abs(places[:, None] - ends) <= _ROUNDING * (ends[1] - ends[0])
    if (outside := (np.clip(places, *ends) != places) & ~touches.any(axis=1)).any():
        raise InputError(
            f"y must lie between the walls, from {ends[0]:g} to {ends[1]:g}, not "
            f"{places[outside][0]:g}."
        )
    variable = result[name].drop_vars(["y", "dy"], errors="ignore").transpose("y", ...)
    matrix = axis_interpolation(result, "y", np.clip(places, *ends))
    used = matrix.any(axis=0)
    values = np.tensordot(matrix[:, used], variable.values[used], 1)
    if AT_WALLS.get(name) in result:
        rows, walls = np.nonzero(touches)
        values[rows] = result[AT_WALLS[name]].transpose("wall", *variable.dims[1:]).values[walls]
    found = xr.DataArray(values, variable.coords, variable.dims, name, variable.attrs)
    found = found.assign_coords(y=("y", places, result["y"].attrs))
    return found if np.ndim(y) else found.isel(y=0)


def f_at(result: xr.Dataset, y: Any) -> xr.DataArray:
    return profile_at(result, "f", y)


def _panels(result: xr.Dataset, axis: str) -> Panels:
    nodes = np.atleast_1d(result[axis].values)
    if f"{axis}_edges" in result.coords:
        edges = result[f"{axis}_edges"].values
        panels = Panels(edges, max(len(nodes) // max(len(edges) - 1, 1), 1))
        close = _ROUNDING * np.ptp(edges)
        if len(panels) == len(nodes) and np.allclose(panels.nodes, nodes, 0, close):
            return panels
    raise InputError(
        f"Interpolation along {axis} needs all its nodes in their order, and {axis}_edges: pass the "
        "result before selecting from it."
    )
