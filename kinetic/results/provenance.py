"""Lets a result's attributes travel with its data.

`xarray.concat` keeps the first dataset's attributes for all. So a result also holds them as text in
the coordinate `provenance`, which is concatenated and selected along with the numbers. Its
dimension is one that no variable uses: a scalar coordinate would follow every `DataArray`, and
those of two runs could then not be merged. Where that coordinate is lost, a checksum of the
values tells whether the attributes still describe them.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.laboratory import ATTRIBUTES
from kinetic.parameters import FLOW, GAS
from kinetic.results.variables import QUANTITIES

_NAME, _DIM = "provenance", "record"
# These tell how a result came about or was stored, and not what it is.
_CIRCUMSTANCES = {
    "store",
    "reused",
    "recipe",
    "resumed_at",
    "point_id",
    "backend",
    "format_version",
}
_MOST_VALUES = 2000
"""The checksum of a larger dataset would not fit into an attribute."""


def stamp(result: xr.Dataset, **coords: Any) -> xr.Dataset:
    """The result with its attributes as they are now recorded for good, and with further `coords`."""
    sums = np.unique(_sums(result))
    checksum = {"checksum": sums.tobytes().hex() if len(sums) <= _MOST_VALUES else ""}
    kept = {name: value for name, value in result.attrs.items() if name not in _CIRCUMSTANCES}
    text = json.dumps(kept | checksum, default=lambda x: np.asarray(x).tolist(), sort_keys=True)
    meaning = {"long_name": "the attributes of the run, as JSON", "units": "1"}
    result = result.assign_coords(coords | {_NAME: (_DIM, [text], meaning)})
    result.attrs.update(checksum)
    return result


def restored(result: xr.Dataset) -> xr.Dataset:
    """The dataset with the attributes of the runs that it holds.

    Of several runs, only what they share is kept. The attribute `mixed` names the rest.
    """
    if _NAME not in result.variables:
        return _verified(result)
    texts = dict.fromkeys(np.ravel(result[_NAME].values).tolist())
    try:
        records = [json.loads(text) for text in texts if isinstance(text, str | bytes) and text]
    except ValueError:
        raise InputError(
            "The provenance of this dataset was cut, as xarray does to texts that it saves with the "
            "width of another file: join the results again, and write them with kinetic.save."
        ) from None
    if not records:
        raise InputError("This dataset holds no run: select at least one.")
    if len(records) == 1 and _is_current(records[0], result.attrs):
        return _verified(result)
    names = {name for record in records for name in record}
    mixed = {n for n in names if len({json.dumps(record.get(n)) for record in records}) > 1}
    attributes = {n: v for n, v in result.attrs.items() if n in _CIRCUMSTANCES}
    attributes |= {n: np.array(v) if isinstance(v, list) else v for n, v in records[0].items()}
    return _verified(_described(result, attributes, mixed))


def _is_current(record: dict[str, Any], attributes: dict[Any, Any]) -> bool:
    """Whether these are the record's attributes. Experiments of other sizes may share all values."""
    same_size = all(record.get(name) == attributes.get(name) for name in ATTRIBUTES.values())
    return same_size and (record["checksum"] or None) == attributes.get("checksum", "")


def require_shared(result: xr.Dataset, *names: str) -> None:
    """Raise if the runs of a `restored` dataset differ in one of these attributes."""
    if differing := set(names) & set(result.attrs.get("mixed", "").split()):
        name = min(differing)
        raise InputError(
            f"This dataset does not tell its {name}, because it joins several runs or its values "
            "were changed: select one run, without drop=True, and keep its coordinate provenance."
        )


def _verified(result: xr.Dataset) -> xr.Dataset:
    known = np.frombuffer(bytes.fromhex(str(result.attrs.get("checksum", ""))), "<u2")
    if not len(known) or np.isin(_sums(result), known).all():
        return result
    lost = {*GAS, *FLOW, "rate", "beta_choice", "checksum"} - {"dim", "flow"}
    return _described(result, result.attrs, lost)


def _described(result: xr.Dataset, attributes: dict[Any, Any], mixed: set[str]) -> xr.Dataset:
    result = result.copy()
    result.attrs = {name: value for name, value in attributes.items() if name not in mixed}
    return result.assign_attrs(mixed=" ".join(sorted(mixed))) if mixed else result


def _sums(result: xr.Dataset) -> np.ndarray:
    """Sixteen bits of each physical value, which survive being saved in single precision."""
    arrays = [np.ravel(result.variables[n].values) for n in QUANTITIES if n in result.variables]
    with np.errstate(over="ignore"):
        values = np.concatenate([np.zeros(0), *arrays]).astype("<f4")
    bits = values[np.isfinite(values) & (np.abs(values) > 1e-9)].view("<u4")
    return (bits ^ (bits >> 16)).astype("<u2")
