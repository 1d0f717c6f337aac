"""From the labels of a point in a table to its full result: from its file, or solved again by a recipe."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import ConvergenceError, InputError, warn
from kinetic.flows import FLOWS
from kinetic.models import MODELS
from kinetic.models.base import Model
from kinetic.results.files import PathLike
from kinetic.results.problem import flow_from, flow_keywords, gas_from
from kinetic.results.variables import QUANTITIES
from kinetic.studies.coordinates import DIMENSIONS, Label, label_of
from kinetic.studies.plan import Plan
from kinetic.studies.points import Store, Task


def full_result(table: xr.Dataset, *, store: PathLike | None = None, **labels: Any) -> xr.Dataset:
    """The whole result of one point of a sweep, with its f, its grid and its profiles.

    Parameters
    ----------
    table : xarray.Dataset
        The table of `sweep` or `convergence`, which may have been saved and loaded, or selected
        from.
    store : str or path-like, optional
        A folder in which to look for the point first. It is then sought in the folder that the
        sweep used, and in one of that name beside the table's own file.
    **labels
        The value of the point along each dimension, such as ``model="ihs", alpha=0.7``. A label
        that makes no difference may be left out.

    Returns
    -------
    xarray.Dataset
        The result as the solver returned it.

    Raises
    ------
    InputError
        If the labels match no point or several, or if the point is in no folder and cannot be
        reproduced.
    ConvergenceError
        If the point failed in the sweep.

    Warns
    -----
    AccuracyWarning
        If the point is solved again, and has warnings.

    See Also
    --------
    sweep

    Notes
    -----
    A point that is in none of the folders is solved again, and must agree with the table. That is
    impossible if the sweep had `initial`, `after`, `grid`, a law of restitution as an object, or a
    model of your own.

    Examples
    --------
    >>> import kinetic as kn
    >>> table = kn.sweep(kn.steady, "bgk", kn.Shear(), alpha=[0.7, 0.9], dim=2)
    >>> kn.full_result(table, alpha=0.9).f.dims
    ('vx', 'vy')
    """
    if not isinstance(table, xr.Dataset) or "point_id" not in table:
        raise InputError("full_result takes the table of a sweep, with its variable point_id.")
    row = _row(table, labels)
    name = row["point_id"].item()
    if not isinstance(name, str):
        raise InputError("The table has no point there, only a gap from a join: choose another.")
    if "status" in row and row["status"].item() != "ok":
        reason = row["message"].item() if "message" in row else ""
        raise ConvergenceError(f"This point failed, and has no result. {reason}")
    used = Path(table.attrs.get("store", "."))
    home = Path(table.encoding.get("source", ".")).parent
    folders = [home / used, home / used.name]
    if store:
        folders.insert(0, Path(store).expanduser())
    for folder in folders:
        result = Store(folder).read(name)
        if result is not None:
            return result

    found = {str(n): c.item() for n, c in row.coords.items() if not c.dims}
    # The recipe may be that of another table, which this one was joined to.
    with suppress(InputError, ConvergenceError, KeyError):
        task = task_of(table.attrs["recipe"], found)
        if task:
            again = task.solve({})
            if _agrees(again, row, same=task.name == name):
                if "warnings" in again.attrs:
                    warn(again.attrs["warnings"])
                return again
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
            wanted = label_of(next((k for k in DIMENSIONS if DIMENSIONS[k] == name), name), value)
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
    open_ = [str(dim) for dim in names.dims if (names != names.isel({dim: 0}, drop=True)).any()]
    if open_:
        raise InputError(f"Several points match: give {' and '.join(open_)} too.")
    return table.isel(dict.fromkeys(names.dims, 0))


def _agrees(result: xr.Dataset, row: xr.Dataset, same: bool) -> bool:
    """Whether a new run reproduces a row of a table.

    `same` says that the run has the name of the row's, so that no value needs to prove it.
    """
    shared = QUANTITIES.keys() & result.data_vars.keys() & row.data_vars.keys()
    for name in shared:
        at = {dim: row[dim].values for dim in result[name].dims if dim in row.coords}
        new, old = xr.broadcast(result[name].sel(at), row[name])
        if not np.allclose(new, old, rtol=1e-9, atol=1e-11, equal_nan=True):
            return False
    return same or len(shared) > 2


def write_recipe(plan: Plan) -> str | None:
    """The sweep as JSON, or None if it needs more than plain values, such as an initial f."""
    objects = {name: one for name, one in plan.models.items() if isinstance(one, Model)}
    kinds = {one if isinstance(one, type) else type(one) for one in plan.models.values()}
    if not kinds <= set(MODELS.values()) or plan.start or plan.laws:
        return None
    recipe = {
        "solver": plan.solver,
        "flow": plan.flow.name,
        "flow_parameters": None if isinstance(plan.flow, type) else flow_keywords(plan.flow),
        "models": {name: one.parameters for name, one in objects.items()},
        "fixed": plan.fixed,
        "varied": list(plan.axes),
    }
    try:
        return json.dumps(recipe, default=lambda array: array.tolist())
    except AttributeError:
        return None


def task_of(text: str, labels: dict[str, Label]) -> Task | None:
    """The point that has these labels along the table's dimensions. None if one is missing."""
    recipe = json.loads(text)
    values = {name: labels.get(DIMENSIONS.get(name, name)) for name in recipe["varied"]}
    if None in values.values():
        return None
    name = str(values.pop("model"))
    model = gas_from(MODELS[name], recipe["models"][name]) if name in recipe["models"] else name
    parameters = {keyword: [one] for keyword, one in values.items()} | recipe["fixed"]
    if isinstance(parameters.get("directions"), list):
        parameters["directions"] = tuple(parameters["directions"])
    own = recipe.get("flow_parameters")
    flow = flow_from(FLOWS[recipe["flow"]], own) if own else recipe["flow"]
    plan = Plan(recipe["solver"], model, flow, parameters)
    task, _ = plan.task({name: labels[0] for name, labels in plan.axes.items()})
    return task
