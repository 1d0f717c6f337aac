"""The commands that solve, and where their results go: to files, checked first, and to the screen."""

import sys
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from kinetic import checks
from kinetic.cli.console import say, show
from kinetic.cli.printout import render
from kinetic.errors import ConvergenceError, InputError, silently
from kinetic.flows import FLOWS, Flow
from kinetic.models import MODELS
from kinetic.models.base import Model
from kinetic.parameters import FLOW, GAS
from kinetic.results.files import check_writable, save
from kinetic.results.problem import BINARY, flow_from, gas_from, takes_pair
from kinetic.solvers.evolve import evolve
from kinetic.studies.closures import closures
from kinetic.studies.export import to_csv
from kinetic.studies.points import SOLVER_FUNCTIONS
from kinetic.studies.sweep import sweep
from kinetic.studies.table import remarks

_FIGURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
_DIGEST = "[0-9a-f]" * 24
_CHECKPOINT_FILES = (f"{_DIGEST}.nc", f".{_DIGEST}.*.part")


@dataclass(frozen=True)
class Outputs:
    """The files that a command writes. They are checked before anything is computed."""

    netcdf: Path | None
    csvs: tuple[Path, ...]
    given: tuple[str, ...]
    """The options that the user chose."""
    diagnostics: bool | None = None
    """Whether the CSV files have them. None leaves that to the kind of table."""

    @classmethod
    def checked(cls, output: str | None, csv: str | None, given: Iterable[str]) -> "Outputs":
        """The files that `-o` and `--csv` name, if they can be written."""
        names = [name for name in (output, csv) if name]
        paths = [Path(name).expanduser() for name in names]
        for name, path in zip(names, paths, strict=True):
            if name.endswith(("/", "\\")):
                raise InputError(f"{name} names a folder: give the name of a file.")
            if path.suffix.lower() in _FIGURES:
                raise InputError(
                    f"{name} names a figure: write run.nc, then use kinetic plot run.nc -o {name}."
                )
            check_writable(path)
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError(f"-o and --csv both name {csv}: give each a file of its own.")
        if csv and paths[-1].suffix.lower() == ".nc":
            raise InputError(f"{csv} names a netCDF file: give it to -o, or end it in .csv.")
        netcdf = paths.pop(0) if output and paths[0].suffix.lower() != ".csv" else None
        return cls(netcdf, tuple(paths), tuple(given))

    @property
    def first(self) -> Path | None:
        """The file beside which work in progress is kept."""
        return self.netcdf or next(iter(self.csvs), None)

    def deliver(self, result: xr.Dataset) -> None:
        """Write the files and print the table. One that fails does not stop the others."""
        writers: dict[Path, Any] = {self.netcdf: save} if self.netcdf else {}
        writers |= dict.fromkeys(self.csvs, partial(to_csv, diagnostics=self.diagnostics))
        failures = []
        for path, write in writers.items():
            try:
                write(result, path)
            except (OSError, InputError) as error:
                cause = error.strerror if isinstance(error, OSError) else None
                failures.append(f"Could not write {path} ({cause or error}).")
        show(render(result, self.given))
        if failures:
            raise OSError(" ".join(failures))


def solve_and_deliver(
    solver: str, model: str, output: str | None = None, csv: str | None = None, **keywords: Any
) -> None:
    """Run one of the commands `steady`, `evolve` and `transport`."""
    of_gas = {name: keywords.pop(name) for name in GAS if name in keywords}
    of_flow = {name: keywords.pop(name) for name in FLOW if name in keywords}
    gas_class = MODELS[checks.choice("model", model, MODELS)]
    gas = gas_from(gas_class, of_gas | {"alpha": _restitution(of_gas)})
    flow_name = checks.choice("flow", of_flow.pop("flow", "cooling"), FLOWS)
    flow = flow_from(FLOWS[flow_name], of_flow)
    outputs = Outputs.checked(output, csv, keywords)
    if solver == "evolve" and outputs.first:
        _evolve_and_deliver(outputs, outputs.first, gas, flow, **keywords)
    else:
        outputs.deliver(SOLVER_FUNCTIONS[solver](gas, flow, **keywords))


def _evolve_and_deliver(
    outputs: Outputs, file: Path, gas: Model, flow: Flow, **keywords: Any
) -> None:
    """Keep a checkpoint beside the output `file` until that is whole."""
    folder = file.with_name(f"{file.name}.checkpoint")
    try:
        result = evolve(gas, flow, checkpoint=folder, **keywords)
        if "resumed_at" in result.attrs:
            say(f"Resumed from the checkpoint at t = {result.attrs['resumed_at']:.6g}.")
        outputs.deliver(result)
        for path in _files(folder):
            path.unlink(missing_ok=True)
    except KeyboardInterrupt as stop:
        if _files(folder):
            stop.add_note(f"The same command resumes from the checkpoint in {folder}.")
        raise
    finally:
        with suppress(OSError):  # It goes only if it is empty.
            folder.rmdir()


def _files(folder: Path) -> list[Path]:
    return [path for pattern in _CHECKPOINT_FILES for path in folder.glob(pattern)]


def sweep_and_deliver(
    command: str,
    output: str | None = None,
    csv: str | None = None,
    store: str | None = None,
    diagnostics: bool | None = None,
    **keywords: Any,
) -> None:
    """Run `sweep` or `closures`, which keep their points beside the output and say what became of each."""
    outputs = replace(Outputs.checked(output, csv, keywords), diagnostics=diagnostics)
    species = _species(keywords)
    fractions = keywords.get("fractions", [])
    if species > 1 and len(fractions) > species:
        keywords["fractions"] = _in_groups(fractions, species)
    flow = FLOWS[checks.choice("flow", keywords.get("flow", "cooling"), FLOWS)]
    for name, words in keywords.items():
        if takes_pair(flow, name) and checks.is_list(words) and len(words) > 2:
            keywords[name] = _in_groups(words, 2)
    folder = store or (outputs.first and outputs.first.with_suffix(".points"))
    try:
        with (
            nullcontext(folder) if folder else TemporaryDirectory() as place,
            silently(),
        ):
            study = closures if command == "closures" else sweep
            table = study(**keywords, store=place, progress=sys.stderr.isatty() or None)
    except KeyboardInterrupt as stop:
        if folder and Path(folder).is_dir():
            stop.add_note(f"The same command goes on from the points in {folder}.")
        raise
    names = table["point_id"].values
    failed = table["status"].values == "failed"
    total = len(set(names.flat))
    failures = len(set(names[failed]))
    reused = table.attrs["reused"]
    where = f" The full results are in {folder}." if folder and failures < total else ""
    say(f"Points: {total - reused - failures} computed, {reused} reused.{where}")
    try:
        outputs.deliver(table)
    finally:
        places: dict[tuple[str, str], list[str]] = {}
        for status, where, message in remarks(table):  # Each distinct message is given once.
            places.setdefault((status, message), []).append(where)
        for (status, message), points in places.items():
            say(f"{'Warning' if status == 'ok' else 'Failed'} at {', '.join(points)}: {message}")
    if failures:
        raise ConvergenceError(f"{failures} of {total} points failed, and are NaN in the table.")


def _restitution(parameters: dict[str, Any]) -> Any:
    """One number, or the matrix α_ij from its rows."""
    values = parameters["alpha"]
    if isinstance(values, str):
        return values
    species = max(_species(parameters), len(parameters.get("fractions", [])))
    if species == 1:
        raise InputError(
            f"A single gas has one alpha, not {len(values)}: give one, or use kinetic sweep."
        )
    if len(values) != species**2:
        raise InputError(
            f"For {species} species, --alpha takes one number or the {species**2} of the matrix row "
            f"by row, not {len(values)}."
        )
    return _in_groups(values, species)


def _species(parameters: dict[str, Any]) -> int:
    """How many species the flags other than --fractions describe."""
    if parameters.keys() & BINARY.keys():
        return 2
    return max(len(parameters.get(name, [1])) for name in ("masses", "diameters"))


def _in_groups(words: list[str], size: int) -> list[list[str]]:
    return [words[k : k + size] for k in range(0, len(words), size)]
