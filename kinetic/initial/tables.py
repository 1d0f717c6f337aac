"""Reads a distribution from an xarray object, whoever wrote it."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.initial.shape import InitialShape, real_array
from kinetic.initial.tabulated import from_table, require_written
from kinetic.numerics import Array
from kinetic.results.variables import AXES

_METRES = dict(m=1.0, km=1e3, cm=1e-2, mm=1e-3, nm=1e-9) | dict.fromkeys(("um", "µm", "μm"), 1e-6)
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
# Packed values that step by more than this share of the peak have lost the tail that ⟨V⁴⟩ needs.
_COARSEST_PACKING = 1e-4


def distribution_in(data: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """The variable that holds f, at its last time, with the widths of its bins as coordinates."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="f" if data.name in (None, *data.coords) else data.name)
    if _encoded(data):
        data = xr.decode_cf(data, decode_times=False, decode_timedelta=False)
    for name in list(data.coords):
        bounds = str(data[name].attrs.get("bounds") or data[name].encoding.get("bounds"))
        if bounds in data.variables and data[bounds].shape == (data[name].size, 2):
            sizes = np.abs(np.diff(data[bounds].values)[:, 0])
            data = data.drop_vars(bounds).assign_coords({f"d{name}": (data[name].dims, sizes)})
    names = ["f"] if "f" in data else [n for n in data.data_vars if data[n].ndim >= 2]
    if len(data.data_vars) == 1:
        names = list(data.data_vars)
    if len(names) != 1:
        raise InputError(
            f"Cannot tell which variable is the initial distribution among "
            f"{[str(name) for name in data.data_vars]}: name it f."
        )
    widths = [n for n in data.data_vars if re.fullmatch(r"d_?[vcu]_?[xyz]", str(n).lower())]
    return at_last_time(data.set_coords(widths)[names[0]])


def at_last_time(data: xr.DataArray) -> xr.DataArray:
    if "time" not in data.dims:
        return data
    if not data.sizes["time"]:
        raise InputError("The initial distribution holds no time: select one that it has.")
    return data.isel(time=int(np.argmax(data["time"].values)))


def _encoded(data: xr.Dataset) -> bool:
    marks = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
    return any(marks & one.attrs.keys() for one in data.data_vars.values())


def profile_of(f: xr.DataArray, dim: int) -> tuple[InitialShape, str]:
    """The distribution, and the unit of its velocities: "m/s" if it could be converted to that.

    Dimensions may come in any order, and their coordinates may descend or be uneven.
    """
    encoding = f.encoding
    f = f.squeeze()
    names = _velocity_names(f, dim)
    f = f.swap_dims({f[name].dims[0]: name for name in names}).transpose(*names).sortby(names)
    units = [str(f[name].attrs.get("units", "")).strip() for name in names]
    factors = [_in_metres_per_second(unit) for unit in units]
    if len(set(units) - {""}) > 1 and not all(factors):
        raise InputError(
            f"The initial distribution's velocities have different units ({', '.join(units)}): convert "
            "them to one."
        )
    factors = [factor or max(factors) or 1.0 for factor in factors]
    nodes = [_nodes(f[name]) for name in names]
    axes = [factor * x for factor, x in zip(factors, nodes, strict=True)]
    values = real_array(f.values)
    declared = encoding.get("_FillValue", encoding.get("missing_value"))
    if declared is not None and np.isfinite(declared).all():  # Masked cells are empty.
        values = np.where(np.isnan(values), 0, values)

    widths = [_widths(f, name) for name in names]
    fitting = [w is not None and _are_bins(x, w) for x, w in zip(nodes, widths, strict=True)]
    bins = [
        factor * (w if fits and w is not None else np.gradient(x))
        for factor, x, w, fits in zip(factors, nodes, widths, fitting, strict=True)
    ]
    counted = bool(re.search(r"\bcounts?\b", f"{f.name} {f.attrs.get('units')}".lower()))
    if counted:
        for axis, w in enumerate(bins):
            values = values / np.expand_dims(w, [k for k in range(dim) if k != axis])
    binned = counted or (any(fitting) and _complete(nodes, fitting))
    profile = from_table(axes, values, bins if binned else None)

    doubts = list(profile.doubts)
    if f.dtype.kind in "iu" and not counted and not all(np.allclose(w, w[0], 1e-3) for w in bins):
        doubts.append(
            "The initial table holds whole numbers on uneven bins, and is read as a density: if they "
            "are counts, name the variable counts."
        )
    packed = np.dtype(encoding.get("dtype", float)).kind in "iu" and "scale_factor" in encoding
    step = abs(encoding["scale_factor"]) / values.max() if packed else 0.0
    if step > _COARSEST_PACKING:
        doubts.append(
            f"The initial table is packed in steps of {step:.1e} of its peak, which cuts off its tail "
            "and lowers its higher moments: store it as floats."
        )
    physical = any(map(_in_metres_per_second, units))
    return replace(profile, doubts=tuple(doubts)), "m/s" if physical else max(units)


def _complete(axes: list[Array], fitting: list[bool]) -> bool:
    """Whether each axis has its widths, or needs none."""
    gaps = map(np.diff, axes)
    return all(fits or np.allclose(g, g[0], 1e-3, 0) for g, fits in zip(gaps, fitting, strict=True))


def _velocity_names(f: xr.DataArray, dim: int) -> list[str]:
    """The coordinate of each component. It need not be an index: in SI units it often is none."""
    found = {}
    for axis in map(str, f.dims):
        along = [str(name) for name in f.coords if f[name].dims == (axis,)]
        found[axis] = next((name for name in [axis, *along] if _component(name)), axis)
    # Beside vx and vy, a dimension y is a position.
    bare = all(len(name) == 1 for name in found.values() if _component(name))
    names = {_component(n): n for n in found.values() if _component(n) and (bare or len(n) > 1)}
    if len(names) == f.ndim != dim:
        raise InputError(
            f"The initial distribution has {f.ndim} velocity dimensions and the gas has {dim}: give "
            f"a distribution of {', '.join(AXES[:dim])}, or change dim."
        )
    if set(names) != set("xyz"[:dim]) or f.ndim != dim:
        raise InputError(
            f"The initial distribution has the dimensions {', '.join(map(str, f.dims))}: rename or "
            f"select them, to leave {', '.join(AXES[:dim])}."
        )
    for name in names.values():
        if name not in f.coords or f[name].dtype.kind not in "fiu":
            raise InputError(
                f"The initial distribution has no velocities along {name}: add that coordinate."
            )
    return [names[letter] for letter in "xyz"[:dim]]


def _nodes(coordinate: xr.DataArray) -> Array:
    nodes = real_array(coordinate.values)
    if not np.isfinite(nodes).all() or len(np.unique(nodes)) != len(nodes) or len(nodes) < 4:
        raise InputError(
            f"The coordinate {coordinate.name} must hold four or more distinct, finite velocities."
        )
    require_written(nodes)
    # Even nodes that were stored in single precision, or with few digits, are meant to be even.
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    return even if np.abs(nodes - even).max() < 1e-3 * (even[1] - even[0]) else nodes


def _widths(f: xr.DataArray, name: str) -> Array | None:
    for other in f.coords:
        spelled = str(other).lower().replace("_", "")
        if spelled == f"d{name}".lower().replace("_", "") and f[other].dims == (name,):
            return real_array(f[other].values)
    return None


def _are_bins(nodes: Array, widths: Array) -> bool:
    """Whether cells of these widths, side by side, hold one node each. A gap at zero is allowed.

    Widths that were made for other nodes, before a selection or a change of units, fail this.
    """

    def tile(side: Array) -> bool:
        x, w = nodes[side], widths[side]
        ends = np.cumsum(w)
        return not len(x) or bool(np.max(x - ends - 0.01 * w) <= np.min(x - ends + 1.01 * w))

    spans = 0.5 < widths[1:-1].sum() / (nodes[-1] - nodes[0]) < 1.05 or len(nodes) < 16
    return bool(np.all(widths > 0) and spans and tile(nodes < 0) and tile(nodes > 0))


def _in_metres_per_second(unit: str) -> float:
    """The size of a unit of speed such as "cm/s" or "m s-1", or 0 if it is none that we know."""
    text = re.sub(r"met(er|re)s?", "m", unit.lower().replace("⁻¹", "-1").replace("−", "-"))
    found = re.fullmatch(
        r"(\w+?)(?:\s*(?:/|\sper\s)\s*(\w+)|[\s.*·]*(s|(?<=[\s.*·])\w+)[\^*{(]*-1[})]?)", text
    )
    if not found:
        return 0.0
    return _METRES.get(found[1], 0.0) / _SECONDS.get(found[2] or found[3], np.inf)


def _component(name: str) -> str | None:
    match = re.fullmatch(r"(?:[vcu]|velocity)?_?([xyz])", name.lower())
    return match.group(1) if match else None
