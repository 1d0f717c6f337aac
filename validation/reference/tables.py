"""Tabulated reference numbers. README.md in this folder gives their keys and origin."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

Record = dict[str, Any]

_FOLDER = Path(__file__).parent

TABLES = {
    "main": _FOLDER / "monte_carlo.json",
    "extra": _FOLDER / "monte_carlo_extra.json",
    "driven": _FOLDER / "driven.json",
    "driven_disks": _FOLDER / "driven_disks.json",
    "channel": _FOLDER / "channel.json",
    "channel_extra": _FOLDER / "channel_extra.json",
    "laboratory": _FOLDER / "laboratory.json",
    "wall_mixtures": _FOLDER / "wall_mixtures.json",
    "histograms": _FOLDER / "histograms.json",
    "diffusion": _FOLDER / "diffusion.json",
}

# Exact elastic transport coefficients over their first Sonine values, by dimension.
ELASTIC_TRANSPORT_RATIOS = {
    2: {"viscosity": 1.02197, "conductivity": 1.02972, "diffusion": 1.02709},
    3: {"viscosity": 1.016034, "conductivity": 1.025218, "diffusion": 1.018954},
}

# Equimolar elastic spheres, from KineticGas: m₁/m₂, σ₁/σ₂, φ, η, Λ, and the relative error of Λ.
ELASTIC_MIXTURES = [
    (2, 1, 0.0, 1.241112, 0.297331, 3e-5),
    (2, 1, 0.3, 4.909629, 1.789626, 1e-5),
    (4, 2, 0.0, 0.637402, 0.610636, 2e-4),
    (4, 2, 0.3, 2.370776, 0.943073, 2e-4),
]


def of_gases(name: str) -> list[Record]:
    """The records of "closures" or "dense_mixtures", whose `gas` holds the keywords of IHS."""
    return json.loads((_FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def load(table: str | None = None) -> list[Record]:
    """The Monte Carlo records of one of `TABLES`; by default those of "main" and "extra"."""
    if table is None:
        return [record for name in ("main", "extra") for record in load(name)]
    if table not in TABLES:
        raise ValueError(f"no table {table!r}; choose from {', '.join(TABLES)}")
    return json.loads(TABLES[table].read_text(encoding="utf-8"))


def values_of_f(section: str) -> list[Record]:
    """The deterministic values of f in the section "bulk", "isotropic" or "shear_tails"."""
    sections = json.loads((_FOLDER / "values.json").read_text(encoding="utf-8"))
    if section not in sections:
        raise ValueError(f"no section {section!r}; choose from {', '.join(sections)}")
    return sections[section]


def find(table: str | None = None, /, **params: Any) -> Record:
    """The one record of `load(table)` with exactly these parameters; `chi` may be left out."""
    for record in load(table):
        known = record["params"]
        if known == params or {key: known[key] for key in known if key != "chi"} == params:
            return record
    raise KeyError(f"no Monte Carlo record has the parameters {params}")


def dump(records: Iterable[Record], path: Path) -> None:
    """Write records in the tables' layout, one to a line."""
    lines = ",\n".join(json.dumps(record, allow_nan=False) for record in records)
    path.write_text(f"[\n{lines}\n]\n", encoding="utf-8")
