"""From solved states to a dataset, in reduced units."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from kinetic.equation import Equation, Evaluation
from kinetic.flows import WhiteNoise
from kinetic.results.provenance import require_shared
from kinetic.results.variables import AXES, label
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import (
    Moments,
    equilibrium_moment,
    grid_monomials,
    outer,
    skew_moment,
    speed_moment,
    trace,
)

DEGREES = (2, 4, 6)

Record = dict[str, tuple[tuple[str, ...], Any]]
"""name: (dimensions, values), at one instant."""


def observe(equation: Equation, now: Evaluation) -> Record:
    """The physical quantities of a state."""
    gas, grid, state, dim = equation.gas, equation.grid, now.state, equation.grid.dim
    table = grid_monomials(grid, state.f, max(DEGREES))
    if equation.symmetry.mirror:  # Odd powers of V_z would hold nothing but rounding.
        table[..., 1::2] = 0
    flow, temperatures = gas.barycentric(state.centre, state.scale**2)
    temperature = float(gas.fractions @ temperatures)
    frequency = np.sqrt(temperature)
    speeds, slips = state.scale / frequency, (state.centre - flow) / frequency

    thermal = speeds[:, None, None] ** 2 * Moments.from_monomials(table, dim).second
    stresses = gas.masses[:, None, None] * (thermal + outer(slips))
    fluxes = speeds[:, None] ** 3 * skew_moment(table, dim) + 2 * np.einsum(
        "sij,sj->si", thermal, slips
    )
    fluxes += (trace(stresses) / gas.masses)[:, None] * slips
    pressure = np.tensordot(gas.fractions, stresses, 1)
    shear, noise = equation.flow.forcing(now.drive)

    record: Record = {
        "f": (("species", *AXES[:dim]), state.f),
        "pressure": (("i", "j"), pressure),
        "heat_flux": (("i",), (gas.fractions * gas.masses) @ fluxes / 2),
        **speed_ratios(table, dim, "species"),
        "shear_rate": ((), shear / frequency),
        "cooling_rate": ((), now.rates.dissipation / frequency**3),
        "temperature": ((), temperature),
    }
    if now.rates.collisional_pressure is not None:
        record["collisional_pressure"] = (("i", "j"), now.rates.collisional_pressure / temperature)
        pressure = pressure + record["collisional_pressure"][1]
    if shear:
        record["viscosity"] = ((), -pressure[0, 1] * frequency / shear)
    if isinstance(equation.flow, WhiteNoise):
        record["heating_rate"] = ((), noise / frequency**3)
    if len(gas) > 1:
        shares = temperatures / temperature
        record["species_temperature"] = (("species",), shares)
        record["species_pressure"] = (("species", "i", "j"), stresses / shares[:, None, None])
        record["species_velocity"] = (("species", "i"), slips)
        record["thermal_speed"] = (("species",), speeds)
    return record


def speed_ratios(table: Array, dim: int, along: str) -> Record:
    """The moment ratios and Sonine coefficients, from tables of monomials `along` a dimension."""
    ratios = np.stack(
        [speed_moment(table, dim, k) / equilibrium_moment(dim, k) for k in DEGREES], 1
    )
    return {
        "moment_ratio": ((along, "degree"), ratios),
        "a2": ((along,), ratios[:, 1] - 1),
        "a3": ((along,), 3 * ratios[:, 1] - ratios[:, 2] - 2),
    }


def stack(records: Sequence[Record]) -> Record:
    """The records of successive times, as one with a leading dimension `time`."""
    return {
        name: (("time", *dims), np.stack([record[name][1] for record in records]))
        for name, (dims, _) in records[0].items()
    }


def build_dataset(
    grid: Grid, record: Record, attributes: dict[str, Any], times: Array | None = None
) -> xr.Dataset:
    """The labelled dataset. A single gas has no dimension `species`."""
    sizes = {
        d: n
        for dims, values in record.values()
        for d, n in zip(dims, np.shape(values), strict=True)
    }
    components = list("xyz"[: grid.dim])
    labels: dict[str, Any] = {
        "time": times,
        "i": components,
        "j": components,
        "degree": list(DEGREES),
    }
    labels |= {axis: grid.nodes.copy() for axis in AXES}
    coords = {name: labels[name] for name in labels if name in sizes}
    coords |= {f"d{axis}": (axis, grid.weights.copy()) for axis in AXES if axis in sizes}
    if sizes.get("species", 1) > 1:
        coords["species"] = np.arange(1, sizes["species"] + 1)
    else:
        record = {name: _single(*entry) for name, entry in record.items()}
    return label(marked(xr.Dataset(record, coords, attributes)))


def marked(result: xr.Dataset) -> xr.Dataset:
    """A result that says if it stores the values of f between the nodes, so that their loss shows.

    Their nodes are numbered, which lets xarray join results that have more and fewer.
    """
    if "node" in result.dims:
        result = result.assign_coords(node=np.arange(result.sizes["node"]))
    if "f_checksum" in result:
        result.attrs["stored_values"] = 1
    return result


def grid_of(result: xr.Dataset) -> Grid:
    require_shared(result, "dim", "points", "extent", "stretch")
    return Grid(*(result.attrs[name] for name in ("dim", "points", "extent", "stretch")))


def _single(dims: tuple[str, ...], values: Any) -> tuple[tuple[str, ...], Any]:
    if "species" not in dims:
        return dims, values
    return tuple(d for d in dims if d != "species"), np.squeeze(values, dims.index("species"))
