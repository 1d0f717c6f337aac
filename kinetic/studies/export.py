"""A result as a flat table, with a row for each point and time and a column for each component."""

import csv
import json
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.analysis.passages import PASSAGES
from kinetic.analysis.selection import COMPONENTS, all_components, component_name, unconverged
from kinetic.docstrings import documented
from kinetic.errors import Code, InputError
from kinetic.numerics import Array
from kinetic.parameters import FLOW, GAS
from kinetic.results.files import PathLike, replacing
from kinetic.results.provenance import restored
from kinetic.results.variables import AXES, DIAGNOSTICS, QUANTITIES, SUFFIXES, TRANSPORT, VARIABLES
from kinetic.studies.coordinates import DIMENSIONS

_TABULATED = {name + suffix for name in QUANTITIES for suffix in ("", *SUFFIXES)} | {
    *DIAGNOSTICS,
    *("cusp_exponent", "thermal_speed", "initial_speed", "initial_velocity"),
}
_NOTES = {"warnings": "message", "unconverged": "unconverged"}
_LAST = ("unconverged", "message", "findings", "point_id")
TALLIES = (
    "points",
    "extent",
    "iterations",
    "steps",
    "tolerance_reached",
    "tails_reached",
    "unconverged",
)
"""Attributes of a single result that the table of a sweep keeps for each point."""
_DIAGNOSTIC = {*DIAGNOSTICS, *TALLIES, "status", "thermal_speed", "collision_frequency"}
"""These variables tell of the run, and so do the first Sonine values."""
CLOSURES = "closures"
"""The attribute `table` of a table of closures."""


def tabulated(result: xr.Dataset) -> xr.Dataset:
    """The result without f, and without the variables that serve only to evaluate it."""
    unwanted = (VARIABLES.keys() - _TABULATED) & result.data_vars.keys()
    result = result.drop_vars(unwanted).drop_dims(AXES, errors="ignore")
    used = {dim for name in result.data_vars for dim in result.variables[name].dims}
    return result.drop_dims(result.sizes.keys() - used - {"record"})


def _with_runs(result: xr.Dataset) -> xr.Dataset:
    """What differs between runs that were concatenated becomes a variable, as it is in a sweep."""
    mixed = set(result.attrs.get("mixed", "").split())
    if not mixed or "provenance" not in result.variables:
        return result
    texts = result.variables["provenance"].isel(record=0, missing_dims="ignore")
    runs: list[dict[str, Any]] = [
        json.loads(text) if isinstance(text, str) and text else {} for text in texts.values.flat
    ]
    for name in [name for name in (*GAS, *FLOW, "rate", *_NOTES) if name in mixed and texts.ndim]:
        values = [" ".join(map(str, np.ravel(run.get(name, "")))) for run in runs]
        column = {_NOTES.get(name, name): (texts.dims, np.reshape(values, texts.shape))}
        if not column.keys() & result.variables.keys():
            result = result.assign(column) if name in _NOTES else result.assign_coords(column)
    return result


class Column(NamedTuple):
    variable: str
    at: dict[str, Any]
    """The labels of one component."""

    @property
    def name(self) -> str:
        return component_name(self.variable, self.at)


class Rows:
    """The variables of `result` that have no velocity dimension, flattened over `dims`."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result = result = _with_runs(tabulated(restored(result)))
        if not result.data_vars:
            raise InputError("This dataset holds nothing for a table: keep a variable besides f.")
        named = {*COMPONENTS, *DIMENSIONS.values(), "time", "y"}
        if unlabelled := named & (result.sizes.keys() - result.coords.keys()):
            dim = min(map(str, unlabelled))
            raise InputError(f"This dataset has lost the labels of {dim}: keep that coordinate.")
        variables = sorted(result.data_vars.values(), key=lambda variable: -variable.ndim)
        order = dict.fromkeys(dim for one in variables for dim in one.dims)
        self.dims = [str(dim) for dim in order if dim not in COMPONENTS]
        self._sizes = {dim: result.sizes[dim] for dim in self.dims}
        self._solver = result.attrs.get("swept_solver", result.attrs.get("solver", ""))

    def __len__(self) -> int:
        return math.prod(self._sizes.values())

    def flat(self, variable: str | xr.DataArray) -> Array:
        """One value for each row."""
        array = self.result[variable] if isinstance(variable, str) else variable
        return array.variable.set_dims(self._sizes).transpose(*self.dims).values.ravel()

    def text(self, name: str, attribute: str) -> Array:
        """For each row, what a sweep has as a variable and a single result as an attribute."""
        if name in self.result:
            return self.flat(name)
        return np.full(len(self), self.result.attrs.get(attribute, ""), dtype=object)

    def columns(self, names: Iterable[str]) -> list[Column]:
        present = filter(self.result.data_vars.__contains__, names)
        return [Column(name, at) for name in present for at in all_components(self.result[name])]

    def values(self, column: Column) -> Array:
        return self.flat(self.result[column.variable].sel(column.at))

    def beside(self, column: Column, suffix: str) -> Column | None:
        name = column.variable + suffix
        return Column(name, column.at) if name in self.result else None

    def poles(self, column: Column) -> Array:
        """The rows in which a transport coefficient does not exist."""
        if self._solver != "transport" or column.variable.removesuffix("_sonine") not in TRANSPORT:
            return np.zeros(len(self), bool)
        found = [Code.POLE in str(codes).split() for codes in self.text("findings", "findings")]
        return np.isnan(self.values(column)) & np.array(found)

    def unconverged(self, column: Column) -> Array:
        """The rows in which the box does not hold this quantity."""
        if not self._doubtful:
            return np.zeros(len(self), bool)
        return self.flat(unconverged(self.result, column.variable).sel(column.at))

    @cached_property
    def _doubtful(self) -> bool:
        """Whether any value may be unconverged. Asking each column takes half as long as a solve."""
        held = self.result.variables.get("moment_converged")
        lost = held is not None and 0 in held.values
        heights = self.result.keys() & {"trusted_height", "species_trusted_height"}
        topped = bool(heights) and "y" in self.result.coords
        return lost or topped or any(self.text("unconverged", "unconverged"))


@documented(PASSAGES)
def to_csv(
    table: xr.Dataset,
    path: PathLike,
    *,
    units: bool | None = None,
    diagnostics: bool | None = None,
) -> None:
    """Write a table or a result, without its f, as a CSV file.

    There is a row for each point of a sweep, each time and each `y`. Each component has a column,
    such as `pressure_xy`, `moment_ratio_4`, or `a2_1` for species 1. Numbers keep all their digits.

    Parameters
    ----------
    table : xarray.Dataset
        The table of `sweep`, `convergence` or `closures`, or the result of a solver, in reduced or
        SI units.
    path : str or path-like
        The file. An existing one is replaced only once the new one is whole.
    units : bool, optional
        Whether the heading of each column of numbers ends in its unit, as in "viscosity [Pa s]".
        By default only the headings of a table of `closures` do.
    diagnostics : bool, optional
        Whether there are columns for the diagnostics, the first Sonine values, the `status`, the
        names of the columns that are `unconverged`, and the `message` that says why. By default
        all tables have them but one of `closures`.

    Raises
    ------
    InputError
        If the dataset holds nothing but f or has lost the labels of a dimension, or if no file can
        be made at `path`.

    See Also
    --------
    save : The whole result as a netCDF file.

    Examples
    --------
    {sheared_state}
    >>> kn.to_csv(state[["viscosity", "pressure"]], "shear.csv", diagnostics=False)
    >>> with open("shear.csv") as file:
    ...     print(file.readline().strip())
    viscosity,pressure_xx,pressure_xy,pressure_yx,pressure_yy
    """
    if not isinstance(table, xr.Dataset):
        raise InputError(f"to_csv takes a dataset and then a path, not a {type(table).__name__}.")
    cells = cells_of(table, units, diagnostics)
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(cells)
        writer.writerows(zip(*cells.values(), strict=True))


def cells_of(table: xr.Dataset, units: bool | None, diagnostics: bool | None) -> dict[str, Any]:
    """The values of each column of `to_csv`, by its heading."""
    rows = Rows(table)
    is_closures = rows.result.attrs.get("table") == CLOSURES
    units = is_closures if units is None else units
    diagnostics = not is_closures if diagnostics is None else diagnostics

    def heading(column: Column) -> str:
        variable = rows.result[column.variable]
        shown = units and variable.dtype.kind in "iuf" and "units" in variable.attrs
        return f"{column.name} [{variable.attrs['units']}]" if shown else column.name

    along = [str(n) for n, one in rows.result.coords.items() if set(one.dims) <= set(rows.dims)]
    labels = [name for name in along if name not in (*rows.dims, "provenance")]
    scalars = [name for name in labels if not rows.result[name].dims]
    cells: dict[str, Any] = {
        heading(Column(name, {})): rows.flat(name) for name in [*scalars, *rows.dims, *labels]
    }
    names = [str(name) for name in rows.result.data_vars if name not in _LAST]
    if not diagnostics:
        names = [n for n in names if n not in _DIAGNOSTIC and not n.endswith("_sonine")]
    columns = rows.columns(sorted(names, key=lambda name: name != "status"))
    cells |= {heading(column): rows.values(column) for column in columns}
    if diagnostics:
        doubts = {column.name: rows.unconverged(column) for column in columns}
        listed = ([name for name in doubts if doubts[name][k]] for k in range(len(rows)))
        cells["unconverged"] = [" ".join(names) for names in listed]
        cells["message"] = rows.text("message", "warnings")
    return cells
