"""The short table that a command prints. It never shows a number that the dataset distrusts."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from kinetic.parameters import GAS
from kinetic.results.variables import PHYSICAL
from kinetic.studies.columns import Column, Rows

_HEADING = (*GAS, "beta_choice", "flow", "rate", "accuracy", "points")
_TENSORS = ("pressure", "species_pressure", "collisional_pressure")
_ROUNDING = 1e-9


def render(result: xr.Dataset) -> str:
    """One quantity to a line for a single state; otherwise one time or point to a line."""
    rows = Rows(result)
    columns = [column for column in rows.columns(PHYSICAL) if _worth_showing(column, rows)]
    lines = _by_row(rows, columns) if rows.dims else _by_quantity(rows, columns)
    return "\n".join([_heading(result), "", *_aligned(lines)])


def _heading(result: xr.Dataset) -> str:
    settings = [
        f"{name}={' '.join(map(_text, np.atleast_1d(result.attrs[name])))}"
        for name in _HEADING
        if name in result.attrs and (name != "packing_fraction" or result.attrs[name])
    ]
    solver = " of ".join(result.attrs[n] for n in ("solver", "swept_solver") if n in result.attrs)
    return f"{solver}: {', '.join(settings)}"


def _worth_showing(column: Column, rows: Rows) -> bool:
    """Leaves out what is fixed by symmetry or by definition, and details where rows are many."""
    name, at = column.variable, column.at
    if rows.dims and name in ("moment_ratio", "species_pressure"):
        return False
    if at.get("degree") == 2 or at.get("i", "x") > at.get("j", "z"):
        return False
    if name in (*_TENSORS, "heat_flux", "species_velocity", "shear_rate"):
        trivial = name != "collisional_pressure" and name in _TENSORS and at["i"] == at["j"]
        # The pressure of a single state is always there to be read.
        if trivial and name == "pressure" and not rows.dims:
            return True
        return bool(np.any(np.abs(rows.values(column) - trivial) > _ROUNDING))
    return True


def _by_quantity(rows: Rows, columns: list[Column]) -> list[list[str]]:
    extras = {"_error": "error", "_sonine": "first Sonine"}
    extras = {k: v for k, v in extras.items() if any(rows.beside(c, k) for c in columns)}
    lines = [["quantity", "value", *extras.values(), "units"]]
    for column in columns:
        (value, error), sonine = _cells(rows, column)[0], _sonine(rows, column)
        cells = {"_error": error, "_sonine": sonine[0] if sonine else ""}
        units = PHYSICAL[column.variable][1]
        lines.append(
            [column.name, value, *(cells[k] for k in extras), units if units != "1" else ""]
        )
    return lines


def _by_row(rows: Rows, columns: list[Column]) -> list[list[str]]:
    table = {dim: _labels(rows, dim) for dim in rows.dims}
    for column in sorted(columns, key=lambda column: column.variable != "temperature"):
        table[column.name] = [" ± ".join(filter(None, cell)) for cell in _cells(rows, column)]
        if sonine := _sonine(rows, column):
            table[f"{column.name}_sonine"] = sonine
    if "status" in rows.result:
        outcomes = zip(rows.flat("status"), rows.flat("message"), strict=True)
        table["status"] = [
            "warning" if status == "ok" and message else status for status, message in outcomes
        ]
    # A point that stands for several labels is shown once.
    return [list(table), *map(list, dict.fromkeys(zip(*table.values(), strict=True)))]


def _labels(rows: Rows, dim: str) -> list[str]:
    """A dash marks a parameter that the row's model does not take."""
    labels = [_text(label) for label in rows.flat(dim)]
    names = rows.result.get("point_id")
    if names is None or names.sizes.get(dim, 1) == 1:
        return labels
    idle = rows.flat((names == names.isel({dim: 0}, drop=True)).all(dim))
    return ["-" if same else label for label, same in zip(labels, idle, strict=True)]


def _cells(rows: Rows, column: Column) -> list[tuple[str, str]]:
    """The value and its error, in each row."""
    values, companion = rows.values(column), rows.beside(column, "_error")
    errors = rows.values(companion) if companion else np.full(len(values), np.nan)
    cells = []
    for value, error, pole, doubt in zip(
        values, errors, rows.poles(column), rows.unconverged(column), strict=True
    ):
        if pole or doubt or np.isnan(value):
            cells.append(("pole" if pole else "not converged" if doubt else "-", ""))
        elif error > 0:
            digits = math.ceil(math.log10(max(abs(value) / error, 1))) + 1
            cells.append((f"{value:.{min(max(digits, 6), 12)}g}", f"{error:.1e}"))
        else:
            cells.append((_text(value), ""))
    return cells


def _sonine(rows: Rows, column: Column) -> list[str]:
    sonine = rows.beside(column, "_sonine")
    return [value for value, _ in _cells(rows, sonine)] if sonine else []


def _text(value: object) -> str:
    return f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)


def _aligned(lines: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    ]
