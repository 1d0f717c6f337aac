"""A `Run`, which every discretisation returns, and the dataset that is built from it at the very end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import Code, Finding, warn
from kinetic.flows import WALLS
from kinetic.results.observables import implausible
from kinetic.results.provenance import require_shared, stamp
from kinetic.results.variables import AXES, DEGREES, VALUES, Record, annotate
from kinetic.velocity.grid import Grid

_WEIGHTS = ("dy", *(f"d{axis}" for axis in AXES))
_NO_NODE = ("node", [0], {"long_name": VALUES["node"].long_name, "units": "1"})


@dataclass(frozen=True, eq=False)
class Run:
    """The outcome of one solve, in reduced units. A single gas has a dimension `species` of length 1."""

    record: Record
    attributes: dict[str, Any]
    findings: tuple[Finding, ...] = ()
    resolution: Any = None
    """The numerical settings, in the form that its discretisation gives them."""
    solution: Any = None
    """What that discretisation needs in order to go on from this run."""

    def __contains__(self, name: str) -> bool:
        return name in self.record

    def __getitem__(self, name: str) -> xr.Variable:
        return xr.Variable(*self.record[name])

    def updated(
        self, record: Record | None = None, findings: Iterable[Finding] = (), **attributes: Any
    ) -> "Run":
        """The run with further variables, findings and attributes."""
        record, attributes = self.record | (record or {}), self.attributes | attributes
        return Run(record, attributes, (*self.findings, *findings), self.resolution, self.solution)

    def dataset(self) -> xr.Dataset:
        """The finished result, whose findings are announced as one warning."""
        sizes = {d: np.shape(x)[k] for dims, x in self.record.values() for k, d in enumerate(dims)}
        components = list("xyz"[: self.attributes["dim"]])
        labels = {"i": components, "j": components, "degree": list(DEGREES), "wall": list(WALLS)}
        # Numbered nodes let xarray join results that have more and fewer of them.
        labels |= {dim: [*range(1, sizes.get(dim, 0) + 1)] for dim in ("species", "partner")}
        labels |= {"node": [*range(sizes.get("node", 0))]}
        labels = {dim: labels[dim] for dim in labels if dim in sizes}
        result = xr.Dataset(self.record, labels, self.attributes)
        result = result.set_coords([name for name in _WEIGHTS if name in self])
        if sizes.get("species") == 1:
            result = result.squeeze("species", drop=True)
        if "f_checksum" in self:  # So that the loss of the values between the nodes would show.
            result.attrs["stored_values"] = 1
        return announce(annotate(result), self.findings)


def announce(result: xr.Dataset, findings: Iterable[Finding]) -> xr.Dataset:
    """Warn once of all findings, at the caller's line, and keep them in the result for its file."""
    if findings := [*findings, *implausible(result)]:
        result.attrs["warnings"] = " ".join(text for _, text in findings if text)
        result.attrs["findings"] = " ".join(dict.fromkeys(code for code, _ in findings))
        warn(result.attrs["warnings"])
    # xarray joins only results that have the same coordinates.
    lacks_node = "f" in result and "node" not in result.coords
    return stamp(result, **({"node": _NO_NODE} if lacks_node else {}))


def codes_of(result: xr.Dataset) -> set[Code]:
    """The kinds of finding of a result, or of one point of a sweep."""
    if (codes := setting_of(result, "findings")) is not None:
        return {code for code in Code if code in str(codes).split()}
    # Earlier releases kept only the text, which asked to raise a setting if the grid was too coarse.
    text = setting_of(result, "message", result.attrs.get("warnings", ""))
    return {Code.UNRESOLVED} if "raise" in str(text) else set()


def setting_of(result: xr.Dataset, name: str, default: Any = None) -> Any:
    """What a single run has as an attribute, and a point of a sweep may have as a variable."""
    return result[name].item() if name in result.variables else result.attrs.get(name, default)


def stack(records: Sequence[Record]) -> Record:
    """The records of successive times, as one with a leading dimension `time`."""
    return {
        name: (("time", *dims), np.stack([record[name][1] for record in records]))
        for name, (dims, _) in records[0].items()
    }


def grid_record(grid: Grid) -> Record:
    """The nodes and the quadrature weights along each axis of velocity."""
    nodes: Record = {axis: ((axis,), grid.nodes.copy()) for axis in AXES[: grid.dim]}
    return nodes | {f"d{axis}": ((axis,), grid.weights.copy()) for axis in nodes}


def grid_of(result: xr.Dataset) -> Grid:
    """The grid of a homogeneous result."""
    require_shared(result, "dim", "points", "extent", "stretch")
    return Grid(*(result.attrs[name] for name in ("dim", "points", "extent", "stretch")))
