"""From the labels of a point in a table to its full result."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import ConvergenceError, InputError
from kinetic.results.diagnostics import announce
from kinetic.results.files import PathLike
from kinetic.results.variables import PHYSICAL
from kinetic.studies.coordinates import DIMENSIONS, label
from kinetic.studies.recipe import task_of
from kinetic.studies.store import Store


def full_result(table: xr.Dataset, *, store: PathLike | None = None, **labels: Any) -> xr.Dataset:
    """The result of one point of a sweep or a convergence study, with its f and its grid.

        full_result(table, model="ihs", alpha=0.7)

    A label that makes no difference may be left out. The file is sought in `store`, in the folder
    that the sweep used, and in one of that name beside the table's own file. If it is in none, the
    point is solved again, and must agree with the table.
    """
    if not isinstance(table, xr.Dataset) or "point_id" not in table:
        raise InputError("full_result takes the table of a sweep, with its variable point_id.")
    row = _row(table, labels)
    if not isinstance(name := row["point_id"].item(), str):
        raise InputError(
            "The table has no point there, only the gap that a join left: choose another."
        )
    if "status" in row and row["status"].item() != "ok":
        reason = row["message"].item() if "message" in row else ""
        raise ConvergenceError(f"This point failed, and has no result. {reason}")
    used = Path(table.attrs.get("store", "."))
    home = Path(table.encoding.get("source", ".")).parent
    for folder in ([Path(store).expanduser()] if store else []) + [home / used, home / used.name]:
        if (result := Store(folder).read(name)) is not None:
            return result

    found = {str(n): c.item() for n, c in row.coords.items() if not c.dims}
    # The recipe may be that of another table, which this one was joined to.
    with suppress(InputError, ConvergenceError, KeyError):
        task = task_of(table.attrs["recipe"], found)
        if task and _agrees(again := task.solve({}), row, same=task.name == name):
            return announce(again)
    raise InputError(
        f"The file {name}.nc is not in {store or used}, and the point cannot be reproduced from the "
        "table: give the folder that holds it as store=, or run the sweep again."
    )


def _row(table: xr.Dataset, labels: dict[str, Any]) -> xr.Dataset:
    dims = set(table["point_id"].dims)
    varied = [str(n) for n, one in table.coords.items() if one.ndim < 2 and set(one.dims) <= dims]
    for keyword, value in labels.items():
        name = checks.choice("label", DIMENSIONS.get(keyword, keyword), varied)
        known = np.atleast_1d(table[name].values).tolist()
        matches = [k for k, one in enumerate(known) if isinstance(value, str) and one == value]
        if not matches:
            wanted = label(next((k for k in DIMENSIONS if DIMENSIONS[k] == name), name), value)
            prefix = f"{value.name} " if callable(value) and hasattr(value, "nominal") else ""
            matches = [k for k, one in enumerate(known) if one in (wanted, f"{prefix}{wanted}")]
        if not matches:
            raise InputError(
                f"The table has no {name} {value!r}: choose from {', '.join(map(str, known))}."
            )
        table = table.isel(dict.fromkeys(table[name].dims, matches))
    names = table["point_id"]
    if not names.size:
        raise InputError("This table holds no point: select at least one.")
    if open_ := [
        str(dim) for dim in names.dims if (names != names.isel({dim: 0}, drop=True)).any()
    ]:
        raise InputError(f"Several points match: give {' and '.join(open_)} too.")
    return table.isel(dict.fromkeys(names.dims, 0))


def _agrees(result: xr.Dataset, row: xr.Dataset, same: bool) -> bool:
    """`same` says that the run has the name of the row's, so that no value needs to prove it."""
    shared = PHYSICAL.keys() & result.data_vars.keys() & row.data_vars.keys()
    for name in shared:
        at = {dim: row[dim].values for dim in result[name].dims if dim in row.coords}
        new, old = xr.broadcast(result[name].sel(at), row[name])
        if not np.allclose(new, old, rtol=1e-9, atol=1e-11, equal_nan=True):
            return False
    return same or len(shared) > 2
