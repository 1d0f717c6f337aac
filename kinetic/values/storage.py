"""Shapes as variables of a result, and back. docs/file-format.md describes the variables.

Two checksums tie them to `f`. They are not linear, so they also notice a mean over several runs.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.results.dataset import Record, grid_of, marked
from kinetic.results.variables import AXES, VALUES, label
from kinetic.values.characteristics import Swept
from kinetic.values.gaussians import Gaussians, GaussianSum
from kinetic.values.nodes import at_nodes
from kinetic.values.shapes import Direct, Shape
from kinetic.values.table import Table
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array, Grid

_OWN_AXES = ("wx", "wy", "wz")
_MOTION = ("flow_shear", "flow_drag", "flow_diffusion")
_ENTRIES = ([0, 0, 1, 2], [0, 1, 1, 2])
"""Of a covariance: xx, xy, yy and zz."""
_TOLERANCE = 2e-6
"""The checksums survive single precision."""
_SEEDS = {"f_checksum", "values_checksum", "trusted_f"}

Variables = dict[str, tuple[tuple[str, ...], Array]]


def record_values(
    grid: Grid,
    shapes: Sequence[Shape],
    f: Array | None,
    floors: Sequence[float] | Array,
    speeds: Sequence[float] | Array | None = None,
    signed: bool = False,
) -> Record:
    """All variables that describe the values of each species, whose shapes are of one kind.

    The nodes get the moments of the grid solution `f`, or else only its mass and temperature. A
    shape is right in the relative sense down to its floor, and in the mean over directions up to
    its speed: by default the largest at which it reaches the floor.
    """
    known = [None] * len(shapes) if f is None else f
    nodes = [at_nodes(grid, *pair, signed) for pair in zip(shapes, known, strict=True)]
    if speeds is None:
        speeds = [one.reach(floor, grid.dim) for one, floor in zip(shapes, floors, strict=True)]
    parts = [_variables(shape, grid) for shape in shapes]
    record: Record = {}
    for name, (dims, values) in parts[0].items():
        if dims == (name,):
            record[name] = (dims, values)
        else:
            record[name] = (("species", *dims), _padded([part[name][1] for part in parts]))
    stored = [record[name][1] for name in VALUES if name in record and name not in _OWN_AXES]
    per_species = {
        "trusted_f": floors,
        "trusted_speed": speeds,
        "f_checksum": [_checksum([one]) for one in nodes],
        "values_checksum": [_checksum(part) for part in zip(*stored, strict=True)],
    }
    record |= {name: (("species",), np.array(one, float)) for name, one in per_species.items()}
    return record | {"f": (("species", *AXES[: grid.dim]), np.stack(nodes))}


def with_shapes(
    result: xr.Dataset,
    shapes: Sequence[Shape],
    floors: Sequence[float] | Array,
    speeds: Sequence[float] | Array | None = None,
    keep_moments: bool = True,
    signed: bool = False,
) -> xr.Dataset:
    """A single steady result with these values in place of its own. See `record_values`."""
    grid = grid_of(result)
    f = result.f.values.reshape(-1, *grid.shape) if keep_moments else None
    return with_record(result, record_values(grid, shapes, f, floors, speeds, signed))


def with_record(result: xr.Dataset, record: Record) -> xr.Dataset:
    """A single steady result with the variables of `record` in place of its stored values."""
    if "species" not in result.dims:
        record = {
            name: (dims[1:], values[0]) if "species" in dims else (dims, values)
            for name, (dims, values) in record.items()
        }
    kept = {name: one for name, one in result.variables.items() if name not in VALUES}
    coords = {name: kept.pop(name) for name in result.coords if name in kept}
    return label(marked(xr.Dataset(kept | record, coords, result.attrs)))


def shapes_of(result: xr.Dataset) -> list[Shape | None]:
    """The shape behind each distribution in `f`, in the order of its leading dimensions.

    It is None where the nodes are all that is known: in most transients, in files of format 1, and
    where `f` was changed.
    """
    axes = AXES[: result.attrs["dim"]]
    f = result.f.transpose(..., *axes)
    names = [name for name in VALUES if name in result.variables]
    stored = result[names].sortby([dim for dim in (*axes, *_OWN_AXES) if dim in result[names].dims])
    expected = "stored_values" in result.attrs
    shapes = []
    for index in np.ndindex(f.shape[: -len(axes)]):
        one = stored.isel(dict(zip(f.dims, index, strict=False)), missing_dims="ignore")
        try:
            shapes.append(_read(one, f[index].sortby(list(axes)).values, expected))
        except (KeyError, ValueError, TypeError) as error:
            raise InputError(
                "The variables that give f between its nodes were dropped, cut or changed: pass the "
                "whole result, and select only times, species and runs."
            ) from error
    return shapes


def _variables(shape: Shape, grid: Grid) -> Variables:
    if isinstance(shape, Direct):
        return _tables(grid, log_f=shape.log_f)
    if isinstance(shape, GaussianSum):
        return _gaussians("gaussian_weight", shape.weights, shape.covariances)
    assert isinstance(shape, Swept | Gaussians)
    motion = shape.motion.shear, shape.motion.drag, shape.motion.diffusion
    found: Variables = {name: ((), np.array(v)) for name, v in zip(_MOTION, motion, strict=True)}
    found["age_refinement"] = ((), np.array(float(shape.refinement)))
    if isinstance(shape, Gaussians):
        return found | _gaussians("gaussian_rate", shape.rates, shape.covariances)
    return found | _tables(grid, log_gain=shape.log_gain, loss_rate=shape.loss)


def _tables(grid: Grid, **tables: Table) -> Variables:
    axes = next(iter(tables.values())).axes
    if len(axes) == 1:
        found: Variables = {f"radial_{n}": (("node",), one.values) for n, one in tables.items()}
        return found | {"radial_speed": (("node",), axes[0])}
    if len(axes[0]) == grid.points and all(np.array_equal(nodes, axes[0]) for nodes in axes):
        found = {name: (AXES[: grid.dim], one.values) for name, one in tables.items()}
        return found | {"table_node": (("vx",), axes[0])}
    found = {f"own_{name}": (_OWN_AXES[: grid.dim], one.values) for name, one in tables.items()}
    return found | {name: ((name,), v.copy()) for name, v in zip(_OWN_AXES, axes, strict=False)}


def _gaussians(name: str, weights: Array, covariances: Array) -> Variables:
    entries = zip(("xx", "xy", "yy", "zz")[: covariances.shape[1] + 1], *_ENTRIES, strict=False)
    found: Variables = {f"gaussian_{n}": (("node",), covariances[:, i, j]) for n, i, j in entries}
    return found | {name: (("node",), weights)}


def _padded(arrays: Sequence[Array]) -> Array:
    """A species with fewer terms than another gets terms that are all zero."""
    if arrays[0].ndim != 1:
        return np.stack(arrays)
    return np.stack([np.pad(one, (0, max(map(len, arrays)) - len(one))) for one in arrays])


def _checksum(arrays: Iterable[Array]) -> float:
    values = np.sqrt(np.abs(np.concatenate([np.ravel(one) for one in arrays]), dtype=float))
    return float(values @ (1 + np.arange(len(values)) % 7))


def _agrees(stored: Any, arrays: Iterable[Array]) -> bool:
    return bool(abs(_checksum(arrays) - float(stored)) <= _TOLERANCE * float(stored))


def _read(one: xr.Dataset, f: Array, expected: bool) -> Shape | None:
    """Joining unlike results fills variables with NaN, which are left out here."""
    found: dict[str, xr.DataArray] = {}
    for name in [name for name in VALUES if name in one.data_vars and one[name].notnull().any()]:
        array = one[name].transpose(*sorted(map(str, one[name].dims))).astype(float)
        for dim in array.dims if array.isnull().any() else ():
            array = array.dropna(dim, how="all")
        found[name] = array
    if not (expected or "f_checksum" in found) or not _agrees(found["f_checksum"], [f]):
        return None
    values = {name: one.values.copy() for name, one in found.items() if name not in _SEEDS}
    if not _agrees(found["values_checksum"], values.values()) or "trusted_f" not in found:
        raise ValueError

    def table(name: str) -> Table | None:
        if f"radial_{name}" in found:
            return Table((values["radial_speed"],), values[f"radial_{name}"])
        if name in found:
            return Table((values["table_node"],) * f.ndim, values[name])
        if (array := found.get(f"own_{name}")) is None:
            return None
        return Table(tuple(array[dim].values.astype(float) for dim in array.dims), array.values)

    if log_f := table("log_f"):
        return Direct(log_f)
    if "gaussian_weight" in found:
        return GaussianSum(*_terms(values, "gaussian_weight", f.ndim))
    motion = Motion(*(float(values[name]) for name in _MOTION))  # type: ignore[arg-type]
    refinement = float(values["age_refinement"])
    if (log_gain := table("log_gain")) and (loss := table("loss_rate")):
        return Swept(log_gain, loss, motion, refinement)
    return Gaussians(*_terms(values, "gaussian_rate", f.ndim), motion, refinement)


def _terms(values: dict[str, Array], name: str, dim: int) -> tuple[Array, Array]:
    used = values[name] != 0
    covariances = np.zeros((used.sum(), dim, dim))
    for entry, i, j in zip(("xx", "xy", "yy", "zz")[: dim + 1], *_ENTRIES, strict=False):
        covariances[:, i, j] = covariances[:, j, i] = values[f"gaussian_{entry}"][used]
    return values[name][used], covariances
