"""A `Run`, which every discretisation returns, and the dataset that is built from it at the very end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np
import xarray as xr

from kinetic.errors import Code, Finding, warn
from kinetic.flows import WALLS
from kinetic.results.observables import implausible
from kinetic.results.provenance import require_shared, stamp
from kinetic.results.variables import AXES, DEGREES, VALUES, Record, annotate, values_of
from kinetic.velocity.grid import Grid

_WEIGHTS = ("dy", *(f"d{axis}" for axis in AXES))
_NO_NODE = ("node", [0], {"long_name": VALUES["node"].long_name, "units": "1"})


ResolutionT = TypeVar("ResolutionT")
SolutionT = TypeVar("SolutionT")
ReportT = TypeVar("ReportT", bound="Report")


@dataclass(frozen=True, eq=False)
class Report:
    """What a solve tells, in reduced units. A single gas has a dimension `species` of length 1."""

    record: Record
    attributes: dict[str, Any]
    findings: tuple[Finding, ...]

    def __contains__(self, name: str) -> bool:
        return name in self.record

    def __getitem__(self, name: str) -> xr.Variable:
        return xr.Variable(*self.record[name])

    @property
    def codes(self) -> set[Code]:
        """The kinds of its findings."""
        return {finding.code for finding in self.findings}

    def updated(
        self, record: Record | None = None, findings: Iterable[Finding] = (), **attributes: object
    ) -> Self:
        """A copy with further variables, findings and attributes."""
        return replace(
            self,
            record=self.record | (record or {}),
            attributes=self.attributes | attributes,
            findings=(*self.findings, *findings),
        )

    def dataset(self) -> xr.Dataset:
        """The finished result, whose findings are announced as one warning."""
        sizes = {
            dim: size
            for dims, values in self.record.values()
            for dim, size in zip(dims, np.shape(values), strict=True)
        }
        components = list("xyz"[: self.attributes["dim"]])
        labels = {
            "i": components,
            "j": components,
            "degree": list(DEGREES),
            "wall": list(WALLS),
            "species": list(range(1, sizes.get("species", 0) + 1)),
            "partner": list(range(1, sizes.get("partner", 0) + 1)),
            # Numbered nodes let xarray join results that have more and fewer of them.
            "node": list(range(sizes.get("node", 0))),
        }
        labels = {dim: labels[dim] for dim in labels if dim in sizes}
        result = xr.Dataset(self.record, labels, self.attributes)
        result = result.set_coords([name for name in _WEIGHTS if name in self])
        if sizes.get("species") == 1:
            result = result.squeeze("species", drop=True)
        if "f_checksum" in self:  # So that the loss of the values between the nodes would show.
            result.attrs["stored_values"] = 1
        return announce(annotate(result), self.findings)


@dataclass(frozen=True, eq=False)
class Run(Report, Generic[ResolutionT, SolutionT]):
    """The report of one solve, with what its `Scheme` needs in order to go on from it."""

    resolution: ResolutionT
    """The numerical settings."""
    solution: SolutionT
    """The unknowns that were found, with the equation that they solve."""


def announce(result: xr.Dataset, findings: Iterable[Finding]) -> xr.Dataset:
    """Warn once of all findings, at the caller's line, and keep them in the result for its file."""
    findings = [*findings, *implausible(result)]
    if findings:
        result.attrs["warnings"] = " ".join(text for _, text in findings if text)
        result.attrs["findings"] = " ".join(dict.fromkeys(code for code, _ in findings))
        warn(result.attrs["warnings"])
    # xarray joins only results that have the same coordinates.
    if "f" in result and "node" not in result.coords:
        return stamp(result, node=_NO_NODE)
    return stamp(result)


def codes_of(result: xr.Dataset) -> set[Code]:
    """The kinds of finding of a result, or of one point of a sweep."""
    codes = setting_of(result, "findings")
    if codes is not None:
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
        name: (("time", *dims), np.stack([values_of(record, name) for record in records]))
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
