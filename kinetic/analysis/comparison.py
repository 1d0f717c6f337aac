"""A result beside the paper's theory."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.analysis import selection
from kinetic.analysis.predictions import predict
from kinetic.analysis.samples import Sample
from kinetic.errors import silently
from kinetic.models.knowledge import Predictions
from kinetic.results.variables import QUANTITIES

_COLUMNS = (
    "computed",
    "error",
    "sample",
    "sample_error",
    "theory",
    "difference",
    "kind",
    "source",
    "converged",
)


class _Table(pd.DataFrame):
    """A data frame that prints every column, however narrow the terminal."""

    @property
    def _constructor(self) -> type["_Table"]:
        return _Table

    def __repr__(self) -> str:
        if self.empty:
            return "The table has no rows."
        return str(self.to_string(max_rows=200, float_format="{:.6g}".format))


def compare(result: xr.Dataset, particles: Any = None) -> pd.DataFrame:
    """A row for each quantity of which the paper has a formula, at each time and point of a sweep.

    `difference` is `computed` less `theory`. Where `kind` is "exact" it is the numerical error;
    where "approximate", it holds the theory's own error too. `source` cites the equation,
    `converged` says whether the box holds the quantity, and `error` comes with `tolerance=`.

    `particles` are velocities of your own, in any form that `Particles` takes. Their moments get
    rows too, and stand beside every time and point as `sample`, with the standard `sample_error`.
    """
    result = selection.checked(result)
    sample = xr.Dataset() if particles is None else Sample.of(particles, result).moments()
    levels = [*selection.swept(result), *(dim for dim in ("time", "y") if dim in result.dims)]
    rows = []
    for _, point in selection.points(result):
        theory = expected(point)
        for name in [n for n in QUANTITIES if n in theory or (n in sample and n in point)]:
            columns = {"computed": point[name], "converged": selection.converged(point, name)}
            fixed = {"kind": "", "source": ""}
            if name in theory:
                columns["theory"], exact, source = theory[name]
                fixed = {"kind": "exact" if exact else "approximate", "source": source}
            if name in sample:
                columns["sample"] = _shaped(sample[name], point[name])
                columns["sample_error"] = _shaped(sample[f"{name}_error"], point[name])
            if f"{name}_error" in point:
                columns["error"] = point[f"{name}_error"]
            table = xr.Dataset(columns)
            for at in selection.components(table.computed):
                one = table.sel(at)
                labels = {
                    dim: one[dim].values.tolist()
                    for dim in selection.COMPONENTS
                    if dim in one.coords
                }
                fixed["quantity"] = selection.component_name(name, labels)
                # What belongs to a wall or to the whole gas has no y.
                cells = {key: np.atleast_1d(one.get(key, np.nan)) for key in [*columns, *levels]}
                arrays = np.broadcast_arrays(*cells.values())
                rows += [
                    dict(zip(cells, row, strict=True)) | fixed for row in zip(*arrays, strict=True)
                ]
    unused = {"error", "sample", "sample_error"}.difference(*rows)
    names = [*levels, "quantity", *(name for name in _COLUMNS if name not in unused)]
    frame = _Table(rows, columns=names)
    frame["difference"] = frame["computed"] - frame["theory"]
    return frame.set_index([*levels, "quantity"])


def expected(point: xr.Dataset) -> Predictions:
    """The theory for the variables at one point, each in the shape of its variable."""
    with silently():  # A pole shows as NaN.
        found = predict(point)
    names = [name for name in QUANTITIES if name in found and name in point]
    return {n: found[n]._replace(values=_shaped(found[n].values, point[n])) for n in names}


def _shaped(values: Any, like: xr.DataArray) -> xr.DataArray:
    array = xr.DataArray(values)
    needed = [str(dim) for dim in array.dims if dim in selection.COMPONENTS]
    selection.require_variables(like.to_dataset(name="values"), *needed)
    chosen = {dim: like[dim].values for dim in needed}
    sizes = dict(like.sizes)
    return like.copy(data=array.sel(chosen).variable.set_dims(sizes).transpose(*sizes).values)
