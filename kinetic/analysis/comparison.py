"""A result beside the paper's theory."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from kinetic.analysis import selection
from kinetic.analysis.passages import PASSAGES
from kinetic.analysis.predictions import predict
from kinetic.analysis.samples import Sample
from kinetic.docstrings import documented
from kinetic.errors import silently
from kinetic.models.knowledge import Prediction, Predictions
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


@documented(PASSAGES)
def compare(result: xr.Dataset, particles: object = None) -> pd.DataFrame:
    """A table that sets each computed quantity beside its closed form, and beside your own data.

    Parameters
    ----------
    result : xarray.Dataset
        The result of a solver or the table of a `sweep`, in reduced units.
    {particles}
        Each species needs at least 100 particles.

    Returns
    -------
    pandas.DataFrame
        A row for each component of each quantity that has a closed form or a value in the sample.
        The index holds the dimensions of a sweep, `time` and `y`, as far as the result has them,
        and then the `quantity`, such as "pressure_xy". If nothing can be compared, there are no
        rows. The columns, in the reduced units of each quantity, are:

        computed
            The value in the result.
        error
            Its estimated error, if the run had a `tolerance`.
        sample, sample_error
            With `particles`, their value and its standard error, the same at every time and point.
        theory
            The closed form. It is NaN past a pole, and where only the sample has the quantity.
        difference
            `computed` less `theory`.
        kind
            "exact" if the difference is the numerical error alone, and "approximate" if it holds
            the theory's own error too.
        source
            Where the closed form comes from. A number such as (4.29) is an equation of Santos and
            Astillero, Phys. Rev. E 72, 031308 (2005).
        converged
            Whether the computed value can be trusted. It cannot if the box of velocities does not
            hold its moment, or above the `trusted_height` of a bed.

    Raises
    ------
    InputError
        If the result is in SI units or has lost a parameter of its problem, or if the `particles`
        cannot be read or do not fit the gas.

    Warns
    -----
    AccuracyWarning
        If the sample of `particles` is doubtful: see `Particles`.

    See Also
    --------
    kinetic.theory : The closed forms themselves.
    kinetic.plot.curves : The same comparison as a figure.

    Notes
    -----
    `sample_error` comes from the scatter between up to 100 random parts of the sample, so it takes
    the particles to be independent. Those of frames close in time are not.

    Examples
    --------
    {sheared_state}
    >>> row = kn.compare(state).loc["viscosity"]
    >>> print(f"{row.computed:.4f} {row.theory:.4f} {row.kind} {row.source}")
    0.7716 0.7716 exact (4.30)
    """
    result = selection.checked(result)
    sample = xr.Dataset() if particles is None else Sample.of(particles, result).moments()
    levels = [*selection.swept(result), *(dim for dim in ("time", "y") if dim in result.dims)]
    rows: list[dict[str, object]] = []
    for _, point in selection.points(result):
        theory = expected(point)
        for name in QUANTITIES:
            if name in theory or (name in sample and name in point):
                rows += _rows(point, name, theory.get(name), sample, levels)
    unused = {"error", "sample", "sample_error"}.difference(*rows)
    names = [*levels, "quantity", *(name for name in _COLUMNS if name not in unused)]
    frame = _Table(rows, columns=names)
    frame["difference"] = frame["computed"] - frame["theory"]
    return frame.set_index([*levels, "quantity"])


def _rows(
    point: xr.Dataset, name: str, theory: Prediction | None, sample: xr.Dataset, levels: list[str]
) -> Iterator[dict[str, object]]:
    """The rows of one quantity at one point of a sweep: for each component, time and position."""
    columns = {"computed": point[name], "converged": selection.converged(point, name)}
    texts = {"kind": "", "source": ""}
    if theory is not None:
        columns["theory"] = theory.values
        texts = {"kind": "exact" if theory.exact else "approximate", "source": theory.source}
    if name in sample:
        columns["sample"] = _shaped(sample[name], point[name])
        columns["sample_error"] = _shaped(sample[f"{name}_error"], point[name])
    if f"{name}_error" in point:
        columns["error"] = point[f"{name}_error"]
    table = xr.Dataset(columns)
    for at in selection.components(table.computed):
        one = table.sel(at)
        labels = {
            dim: one[dim].values.tolist() for dim in selection.COMPONENTS if dim in one.coords
        }
        texts["quantity"] = selection.component_name(name, labels)
        # What belongs to a wall or to the whole gas has no y.
        cells = {key: np.atleast_1d(one.get(key, np.nan)) for key in [*columns, *levels]}
        for row in zip(*np.broadcast_arrays(*cells.values()), strict=True):
            yield dict(zip(cells, row, strict=True)) | texts


def expected(point: xr.Dataset) -> Predictions:
    """The theory for the variables at one point, each in the shape of its variable."""
    with silently():  # A pole shows as NaN.
        found = predict(point)
    names = [name for name in QUANTITIES if name in found and name in point]
    return {n: found[n]._replace(values=_shaped(found[n].values, point[n])) for n in names}


def _shaped(values: float | xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    array = xr.DataArray(values)
    needed = [str(dim) for dim in array.dims if dim in selection.COMPONENTS]
    selection.require_variables(like.to_dataset(name="values"), *needed)
    chosen = {dim: like[dim].values for dim in needed}
    sizes = dict(like.sizes)
    return like.copy(data=array.sel(chosen).variable.set_dims(sizes).transpose(*sizes).values)
