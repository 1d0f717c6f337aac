"""Shapes as variables of a result, and back. The page "File format" describes the variables.

Two checksums tie them to `f`. They are not linear, so they also notice a mean over several runs.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.results.run import Report, ReportT
from kinetic.results.variables import AXES, VALUES, Record
from kinetic.values.characteristics import Characteristics
from kinetic.values.gaussians import AgedGaussians, GaussianSum
from kinetic.values.nodes import at_nodes
from kinetic.values.shapes import Interpolated, Shape, Table
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Grid

_OWN_AXES = ("wx", "wy", "wz")
_MOTION = ("flow_shear", "flow_drag", "flow_diffusion")
_PLANE_ENTRIES = {"xx": (0, 0), "xy": (0, 1), "yy": (1, 1)}
_ENTRIES = {2: _PLANE_ENTRIES, 3: _PLANE_ENTRIES | {"zz": (2, 2)}}
"""By dimension: the entries of a covariance that are stored."""
_TOLERANCE = 2e-6
"""The checksums survive single precision."""
_SEEDS = {"f_checksum", "values_checksum", "trusted_f"}


def record_values(
    grid: Grid,
    shapes: Sequence[Shape],
    f: Array | None,
    floors: Sequence[float] | Array,
    speeds: Sequence[float] | Array | None = None,
) -> Record:
    """All variables that describe the values of each species, whose shapes are of one kind.

    The nodes get the moments of the grid solution `f`, or else only its mass and temperature. A
    shape is right in the relative sense down to its floor, and in the mean over directions up to
    its speed: by default the largest at which it reaches the floor.
    """
    known = [None] * len(shapes) if f is None else f
    nodes, defects = zip(*map(partial(at_nodes, grid), shapes, known), strict=True)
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
        "values_defect": defects,
        "f_checksum": [_checksum([one]) for one in nodes],
        "values_checksum": [_checksum(part) for part in zip(*stored, strict=True)],
    }
    record |= {name: (("species",), np.array(one, float)) for name, one in per_species.items()}
    return record | {"f": (("species", *AXES[: grid.dim]), np.stack(nodes))}


def with_shapes(run: ReportT, record: Record) -> ReportT:
    """The run with the values of `record_values` in place of those that it had stored."""
    kept = {name: entry for name, entry in run.record.items() if name not in VALUES}
    return replace(run, record=kept | record)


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


def record_origins(grids: Sequence[Grid]) -> Record:
    """The variables that name the uniform grid on which f was computed, at each time of a transient."""
    return {
        "computed_points": (("time",), np.array([float(grid.points) for grid in grids])),
        "computed_extent": (("time",), np.array([grid.extent for grid in grids])),
    }


def origins_of(result: xr.Dataset, sizes: dict[Any, int]) -> list[Grid | None]:
    """The grid on which each distribution along the dimensions `sizes` was computed, if it is named."""
    if not {"computed_points", "computed_extent"} <= set(result.variables):
        return [None] * math.prod(sizes.values())
    counts = result["computed_points"].variable.set_dims(sizes).values.ravel()
    extents = result["computed_extent"].variable.set_dims(sizes).values.ravel()
    return [
        Grid(result.attrs["dim"], round(points), float(extent)) if points > 0 else None
        for points, extent in zip(counts, extents, strict=True)
    ]


def stored_shape(run: Report) -> Shape:
    """The shape of a single gas in a steady run that has its values."""
    stored = xr.Dataset({name: entry for name, entry in run.record.items() if name in VALUES})
    shape = _read(stored.isel(species=0), run["f"].values[0], expected=True)
    assert shape is not None
    return shape


def _variables(shape: Shape, grid: Grid) -> Record:
    if isinstance(shape, Interpolated):
        return _tables(grid, log_f=shape.log_f)
    if isinstance(shape, GaussianSum):
        return _gaussians("gaussian_weight", shape.weights, shape.covariances)
    assert isinstance(shape, Characteristics | AgedGaussians)
    motion = shape.motion.shear, shape.motion.drag, shape.motion.diffusion
    found: Record = {name: ((), np.array(v)) for name, v in zip(_MOTION, motion, strict=True)}
    found["age_refinement"] = ((), np.array(float(shape.refinement)))
    if isinstance(shape, AgedGaussians):
        return found | _gaussians("gaussian_rate", shape.rates, shape.covariances)
    return found | _tables(grid, log_gain=shape.log_gain, loss_rate=shape.loss)


def _tables(grid: Grid, **tables: Table) -> Record:
    axes = next(iter(tables.values())).axes
    if len(axes) == 1:
        found: Record = {f"radial_{n}": (("node",), one.values) for n, one in tables.items()}
        return found | {"radial_speed": (("node",), axes[0])}
    if len(axes[0]) == grid.points and all(np.array_equal(nodes, axes[0]) for nodes in axes):
        found = {name: (AXES[: grid.dim], one.values) for name, one in tables.items()}
        return found | {"table_node": (("vx",), axes[0])}
    found = {f"own_{name}": (_OWN_AXES[: grid.dim], one.values) for name, one in tables.items()}
    return found | {name: ((name,), v.copy()) for name, v in zip(_OWN_AXES, axes, strict=False)}


def _gaussians(name: str, weights: Array, covariances: Array) -> Record:
    found: Record = {
        f"gaussian_{entry}": (("node",), covariances[:, i, j])
        for entry, (i, j) in _ENTRIES[covariances.shape[1]].items()
    }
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
    """The shape that the variables of one distribution describe, if they still belong to this `f`.

    Joining unlike results fills variables with NaN, which are left out here.
    """
    found: dict[str, xr.DataArray] = {}
    for name in [name for name in VALUES if name in one.data_vars and one[name].notnull().any()]:
        array = one[name].transpose(*sorted(map(str, one[name].dims))).astype(float)
        if array.isnull().any():
            for dim in array.dims:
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
        array = found.get(f"own_{name}")
        if array is None:
            return None
        axes = tuple(array[dim].values.astype(float) for dim in array.dims)
        return Table(axes, values[f"own_{name}"])

    log_f = table("log_f")
    if log_f:
        return Interpolated(log_f)
    if "gaussian_weight" in found:
        return GaussianSum(*_terms(values, "gaussian_weight", f.ndim))
    shear, drag, diffusion = (float(values[name]) for name in _MOTION)
    motion = Motion(shear, drag, diffusion)
    refinement = float(values["age_refinement"])
    log_gain = table("log_gain")
    loss = table("loss_rate")
    if log_gain and loss:
        return Characteristics(log_gain, loss, motion, refinement)
    return AgedGaussians(*_terms(values, "gaussian_rate", f.ndim), motion, refinement)


def _terms(values: dict[str, Array], name: str, dim: int) -> tuple[Array, Array]:
    used = values[name] != 0
    covariances = np.zeros((used.sum(), dim, dim))
    for entry, (i, j) in _ENTRIES[dim].items():
        covariances[:, i, j] = covariances[:, j, i] = values[f"gaussian_{entry}"][used]
    return values[name][used], covariances
