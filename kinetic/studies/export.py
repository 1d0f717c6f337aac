"""Tables as CSV."""

import csv
from typing import Any

import xarray as xr

from kinetic.errors import InputError
from kinetic.results.files import PathLike, replacing
from kinetic.studies.columns import Rows

_LAST = ("unconverged", "message", "point_id")


def to_csv(table: xr.Dataset, path: PathLike) -> None:
    """Write a sweep, or any result without its f, with a row for each point and time.

    Each component has a column, such as `pressure_xy`, and numbers keep all their digits. The column
    `unconverged` names those of its row that cannot be trusted, and `message` says why.
    """
    if not isinstance(table, xr.Dataset):
        raise InputError(f"to_csv takes a dataset and then a path, not a {type(table).__name__}.")
    rows = Rows(table)
    labels = [
        str(name)
        for name, coord in rows.result.coords.items()
        if set(coord.dims) <= set(rows.dims) and name not in (*rows.dims, "provenance")
    ]
    scalars = [name for name in labels if not rows.result[name].dims]
    cells: dict[str, Any] = {name: rows.flat(name) for name in [*scalars, *rows.dims, *labels]}
    names = [str(name) for name in rows.result.data_vars if name not in _LAST]
    columns = rows.columns(sorted(names, key=lambda name: name != "status"))
    cells |= {column.name: rows.values(column) for column in columns}
    doubts = {column.name: rows.unconverged(column) for column in columns}
    cells["unconverged"] = [" ".join(n for n in doubts if doubts[n][k]) for k in range(len(rows))]
    cells["message"] = rows.text("message", "warnings")
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(cells)
        writer.writerows(zip(*cells.values(), strict=True))
