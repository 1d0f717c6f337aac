"""The short table that a command prints. It never shows a number that the dataset distrusts."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from kinetic.analysis.profiles import profile_at
from kinetic.analysis.selection import has_profiles, points
from kinetic.errors import InputError
from kinetic.parameters import FLOW, GAS
from kinetic.results.accuracy import digits, uncertainty
from kinetic.results.problem import flow_class
from kinetic.results.provenance import restored
from kinetic.results.species import is_mixture, trusted_height, trusted_heights
from kinetic.results.variables import QUANTITIES, SEGREGATION
from kinetic.studies.export import CLOSURES, Column, Rows, tabulated

_CHOICES = ("beta_choice", "chi_choice")
_HEADING = (*GAS, *_CHOICES, *FLOW, "rate", "continued_at", "accuracy", "tails", "points")
_USUAL: dict[str, Any] = {"packing_fraction": 0, "drag": "local", "gravity": 0, "rate": 0}
_USUAL |= {"vibration": (0, 0), "wall_restitution": (1, 1), "force": 0}
_OVERRIDES = ("points", "extent", "stretch", "directions", "stencil", "residual", "step_tolerance")
_KNOWN_AT_WALLS = ("temperature", "density", "velocity", "species_density")
_FIRST = (*_KNOWN_AT_WALLS, *SEGREGATION, "mean_temperature", "required_shear_rate")
_TENSORS = ("pressure", "species_pressure", "collisional_pressure")
_WALL_FLUXES = ("wall_stress", "wall_pressure", "wall_energy_flux", "wall_power")
_BESIDE_SPECIES = ("a2", "species_velocity", "normal_temperature", "lateral_temperature")
"""The profiles that make room for those of the species of a mixture."""
_MAIN_CLOSURES = {
    "hydrostatic_pressure": "hydrostatic_pressure",
    "viscosity": "viscosity",
    "bulk_viscosity": "bulk_viscosity",
    "granular_conductivity": "conductivity",
    "dissipation": "cooling_rate",
}
"""The closures that are printed, each with the quantity on which it rests."""
_ROUNDING = 1e-9
"""A column that stays this close to its trivial value is left out."""
_MOST_DIGITS = 6
"""No promise without an error bar is worth more digits."""
_PLACES = 11
"""Lines of a profile between walls."""


def render(result: xr.Dataset, given: Iterable[str] = ()) -> str:
    """One quantity to a line for a single state; otherwise one time, place or point to a line.

    `given` names the options that the user chose.
    """
    result = restored(result)
    if result.attrs.get("table") == CLOSURES:
        return "\n".join([_heading(result), "", *_aligned(_closure_lines(result))])
    table = tabulated(result)
    table = table.assign({f"{name}_bound": bound for name, bound in _bounds(table).items()})
    if flow_class(result).open_above and "wall" in table.dims:
        along_x = ["wall_stress", "wall_gas_velocity"]
        table = table.sel(wall=["lower"]).drop_vars(along_x, errors="ignore")
    parts = _between_walls(result, table) if has_profiles(table) else [table]
    lines = [_heading(result)]
    for rows in map(Rows, parts):
        columns = [column for column in rows.columns(QUANTITIES) if _worth_showing(column, rows)]
        cells = _by_row(rows, columns) if rows.dims else _by_quantity(rows, columns)
        lines += ["", *_aligned(cells)]
    notes = _notes_on_height(result) if has_profiles(table) else []
    if notes:
        lines += ["", *notes]
    overridden = [name for name in _OVERRIDES if name in given]
    if overridden and "tolerance" not in given:
        chosen = " and ".join(overridden).replace("_", " ")
        lines += ["", f"With your own {chosen}, fewer digits may hold: --tolerance tests them."]
    return "\n".join(lines)


def _notes_on_height(result: xr.Dataset) -> list[str]:
    """Where the profiles end before a lid, and the units of a bed."""
    heights = {"The profiles": trusted_height(result)}
    for label in result["species"].values if is_mixture(result) else []:
        species = result.sel(species=label)
        heights[f"The profiles of species {label}"] = trusted_height(species, "species_density")
    notes = [
        f"{whose} keep their bounds up to y = {height:.4g}."
        for whose, height in heights.items()
        if np.isfinite(height)
    ]
    if flow_class(result).open_above:
        notes.append("T(0) is mU^2, or that of a thermal floor, and lengths are in T(0)/mg.")
    if is_mixture(result):
        notes.append("The units have the mass and the diameter of the last species.")
    return notes


def _heading(result: xr.Dataset) -> str:
    still = "vibration" in result.attrs and not np.any(result.attrs["vibration"])
    names = [name for name in _HEADING if not (still and name == "waveform")]
    settings = [
        f"{name}={' '.join(map(_text, np.atleast_1d(result.attrs[name])))}"
        for name in names
        if name in result.attrs
        and np.asarray(result.attrs[name]).tolist() != np.asarray(_USUAL.get(name, "")).tolist()
    ]
    solver = " of ".join(result.attrs[n] for n in ("solver", "swept_solver") if n in result.attrs)
    return f"{solver}: {', '.join(settings)}"


def _closure_lines(result: xr.Dataset) -> list[list[str]]:
    """The main columns of a table of closures, with their units and the three digits that always hold."""
    rows = Rows(result)
    table = [[dim, "", *map(_text, rows.flat(dim))] for dim in rows.dims]
    for name, coefficient in _MAIN_CLOSURES.items():
        source = Column(coefficient, {})
        cells = zip(rows.flat(name), rows.poles(source), rows.unconverged(source), strict=True)
        texts = [_word(value, pole, doubt) or f"{value:.3g}" for value, pole, doubt in cells]
        table.append([name, result[name].attrs["units"], *texts])
    return [list(line) for line in zip(*table, strict=True)]


def _word(value: float, pole: bool, doubt: bool) -> str:
    """What stands in place of a number that is missing or distrusted."""
    if pole:
        return "pole"
    if doubt:
        return "not converged"
    return "-" if np.isnan(value) else ""


def _bounds(table: xr.Dataset) -> dict[str, xr.Variable]:
    """The error to reckon with in each quantity. It is NaN where nothing is known of it."""
    names = [name for name in QUANTITIES if name in table.data_vars]
    bounds = {name: xr.full_like(table.variables[name], np.nan) for name in names}
    for position, point in points(table):
        with suppress(InputError):
            for name in names:
                bounds[name][position] = uncertainty(point, name).variable
    return bounds


def _between_walls(result: xr.Dataset, table: xr.Dataset) -> list[xr.Dataset]:
    """What holds at the walls and for the whole gas, and the profiles at evenly spaced places."""
    ends = result["y_edges"].values[[0, -1]]
    table = table.sel(y=slice(None, trusted_height(result)))
    if flow_class(result).open_above:
        y = _round_heights(table["y"].values[-1])
    else:
        y = ends[1] * np.linspace(-1, 1, _PLACES).round(12)
    profiles = [str(name) for name in table.data_vars if has_profiles(table[name])]
    spaced = table[profiles].sel(y=y, method="nearest").assign_coords(y=y)
    shown = [name for name in profiles if name in QUANTITIES]
    spaced = spaced.assign({name: profile_at(result, name, y).variable for name in shown})
    for name in set(shown) - set(_KNOWN_AT_WALLS):
        spaced[name] = spaced[name].where((spaced["y"] > ends[0]) & (spaced["y"] < ends[1]))
    for name in shown:
        spaced[name] = spaced[name].where(spaced["y"] <= trusted_heights(result, name))
    omitted = ["a3", "cooling_rate"]
    if is_mixture(result):
        omitted += _BESIDE_SPECIES
    return [table.drop_dims("y"), spaced.drop_vars(omitted)]


def _round_heights(top: float) -> np.ndarray:
    """Heights from the floor of a bed to nearly `top`, in a step of two digits."""
    step = top / (_PLACES - 1)
    last_digit = 10 ** (np.floor(np.log10(step)) - 1)
    return np.floor(step / last_digit) * last_digit * np.arange(_PLACES)


def _worth_showing(column: Column, rows: Rows) -> bool:
    """Leaves out what is fixed by symmetry or by definition, and details where rows are many."""
    name, at = column.variable, column.at
    if rows.dims and name in ("moment_ratio", "species_pressure"):
        return False
    if at.get("degree") == 2 or at.get("i", "x") > at.get("j", "z"):
        return False
    if name.startswith("wall_") and rows.dims and name not in _WALL_FLUXES:
        return False
    vectors = "velocity", "flow_velocity", "species_velocity", "heat_flux"
    if name in (*_TENSORS, *vectors, "shear_rate"):
        diagonal = name in ("pressure", "species_pressure") and at["i"] == at["j"]
        # The pressure of a single state is always there to be read.
        if diagonal and name == "pressure" and not rows.dims:
            return True
        trivial = 1.0 if diagonal else 0.0
        return bool(np.any(np.abs(rows.values(column) - trivial) > _ROUNDING))
    return True


def _by_quantity(rows: Rows, columns: list[Column]) -> list[list[str]]:
    extras = {"_error": "error", "_sonine": "first Sonine"}
    extras = {k: v for k, v in extras.items() if any(rows.beside(c, k) for c in columns)}
    lines = [["quantity", "value", *extras.values(), "units"]]
    for column in columns:
        value, error = _cells(rows, column)[0]
        sonine = _sonine(rows, column)
        cells = {"_error": error, "_sonine": sonine[0] if sonine else ""}
        units = QUANTITIES[column.variable].unit.text
        if units == "1":
            units = ""
        lines.append([column.name, value, *(cells[k] for k in extras), units])
    return lines


def _by_row(rows: Rows, columns: list[Column]) -> list[list[str]]:
    table = {dim: _labels(rows, dim) for dim in rows.dims}
    for column in sorted(columns, key=lambda column: column.variable not in _FIRST):
        table[column.name] = [" ± ".join(filter(None, cell)) for cell in _cells(rows, column)]
        if sonine := _sonine(rows, column):
            table[f"{column.name}_sonine"] = sonine
    if "status" in rows.result:
        outcomes = zip(rows.flat("status"), rows.flat("message"), strict=True)
        table["status"] = [
            "warning" if status == "ok" and message else status for status, message in outcomes
        ]
    # A point that stands for several labels is shown once.
    return [list(table), *map(list, dict.fromkeys(zip(*table.values(), strict=True)))]


def _labels(rows: Rows, dim: str) -> list[str]:
    """Each row's label along `dim`. A dash marks a parameter that its model does not take."""
    labels = [_text(label) for label in rows.flat(dim)]
    names = rows.result.get("point_id")
    if names is None or names.sizes.get(dim, 1) == 1:
        return labels
    idle = rows.flat((names == names.isel({dim: 0}, drop=True)).all(dim))
    return ["-" if same else label for label, same in zip(labels, idle, strict=True)]


def _cells(rows: Rows, column: Column) -> list[tuple[str, str]]:
    """The value and its error, in each row."""
    values = rows.values(column)
    bar = rows.beside(column, "_error")
    bound = rows.beside(column, "_bound")
    errors, bounds = (rows.values(c) if c else np.full(len(values), np.nan) for c in (bar, bound))
    cells = []
    for value, error, limit, pole, doubt in zip(
        values, errors, bounds, rows.poles(column), rows.unconverged(column), strict=True
    ):
        if word := _word(value, pole, doubt):
            cells.append((word, ""))
        elif np.isinf(value):
            cells.append((_text(value), ""))
        elif error > 0:
            # Beside its error bar, a value goes down to the first digit of that.
            cells.append((_rounded(value, error / 5, 12), f"{error:.1e}"))
        else:
            cells.append((_rounded(value, limit, _MOST_DIGITS) if limit > 0 else _text(value), ""))
    return cells


def _rounded(value: float, error: float, most: int) -> str:
    """The digits that hold, with their zeros. What is lost in its error is 0 to as many places."""
    count = digits(value, error, most)
    if not count:
        places = digits(1.0, error, _MOST_DIGITS) - 1
        return f"{0:.{places}f}" if places >= 0 else "unresolved"
    return f"{value:#.{count}g}".replace(".e", "e").rstrip(".")


def _sonine(rows: Rows, column: Column) -> list[str]:
    sonine = rows.beside(column, "_sonine")
    return [value for value, _ in _cells(rows, sonine)] if sonine else []


def _text(value: object) -> str:
    return f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)


def _aligned(lines: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in lines
    ]
