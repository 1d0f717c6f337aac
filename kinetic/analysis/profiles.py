"""The values of a result between walls away from its nodes: at any position, and at the walls."""

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import WALLS
from kinetic.numerics import Array
from kinetic.numerics.interpolation import decaying_interpolation
from kinetic.numerics.panels import Panels
from kinetic.results.problem import flow_class
from kinetic.results.species import SAME_PLACE
from kinetic.results.variables import AXES

_AT_WALLS = {
    "f": "wall_f",
    "density": "wall_density",
    "velocity": "wall_gas_velocity",
    "temperature": "wall_gas_temperature",
}
"""The variables that hold the values of a profile at the walls themselves."""


def axis_interpolation(result: xr.Dataset, axis: str, targets: Array) -> Array:
    """The matrix [target, node] that interpolates along "y", "vx", "vy" or "vz".

    Beyond the mesh it gives 0, and at v_y = 0, where f may jump, the mean of both sides.
    """
    nodes = np.atleast_1d(result[axis].values)
    targets = np.ravel(targets).astype(float)
    if axis in ("y", "vy"):
        return panels_of(result, axis).interpolation(targets)
    return decaying_interpolation(nodes, targets)


def profile_at(result: xr.Dataset, name: str, y: object) -> xr.DataArray:
    """A variable at one position or at several. At a wall itself, n, u, T and f are the wall's own.

    The top of a bed's column is no wall.
    """
    is_bed = flow_class(result).open_above
    given = checks.magnitude("y", y)
    places = np.array([checks.number("y", one) for one in np.ravel(given).tolist()])
    ends = panels_of(result, "y").edges[[0, -1]]
    touches = np.abs(places[:, None] - ends) <= SAME_PLACE * (ends[1] - ends[0])
    outside = (np.clip(places, *ends) != places) & ~touches.any(axis=1)
    if outside.any():
        bounds = "the floor and the top of the bed" if is_bed else "the walls"
        raise InputError(
            f"y must lie between {bounds}, from {ends[0]:g} to {ends[1]:g}, not "
            f"{places[outside][0]:g}."
        )
    variable = result[name].drop_vars(["y", "dy"], errors="ignore").transpose("y", ...)
    matrix = axis_interpolation(result, "y", np.clip(places, *ends))
    used = matrix.any(axis=0)
    values = np.tensordot(matrix[:, used], variable.values[used], 1)
    rows, walls = np.nonzero(touches[:, :1] if is_bed else touches)
    touching = at_walls(result, name) if len(rows) else None
    if touching is not None:
        labels = [WALLS[k] for k in walls]
        if "wall" not in touching.indexes or not set(labels) <= set(touching["wall"].values):
            raise InputError("A wall was cut from this result: keep both, and choose one by its y.")
        values[rows] = touching.sel(wall=labels).transpose("wall", *variable.dims[1:]).values
    found = xr.DataArray(values, variable.coords, variable.dims, name, variable.attrs)
    found = found.assign_coords(y=("y", places, result["y"].attrs))
    return found if np.ndim(given) else found.isel(y=0)


def at_walls(result: xr.Dataset, name: str) -> xr.DataArray | None:
    """The values of a profile in the gas that touches the walls, if the result knows them."""
    if name != "species_density":
        return result[_AT_WALLS[name]] if _AT_WALLS.get(name) in result else None
    axes = AXES[: result.attrs["dim"]]
    if "wall_f" not in result or not set(axes) <= set(result["wall_f"].dims):
        return None
    return xr.dot(result["wall_f"], *(result[f"d{axis}"] for axis in axes), dim=axes)


def panels_of(result: xr.Dataset, axis: str) -> Panels:
    """The panels on whose nodes the result is given, along "y" or "vy"."""
    nodes = np.atleast_1d(result[axis].values)
    if f"{axis}_edges" in result.coords:
        edges = result[f"{axis}_edges"].values
        order = max(len(nodes) // max(len(edges) - 1, 1), 1)
        close = SAME_PLACE * np.ptp(edges)
        for panels in (Panels(edges, order), Panels(edges, order, root=edges[-1])):
            if len(panels) == len(nodes) and np.allclose(panels.nodes, nodes, 0, close):
                return panels
    raise InputError(
        f"Interpolation along {axis} needs all its nodes in their order, and {axis}_edges: pass the "
        "result before selecting from it."
    )
