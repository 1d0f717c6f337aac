"""Where a result goes: to files that are checked before computing, and to the screen."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from kinetic.cli.console import show
from kinetic.cli.printout import render
from kinetic.errors import InputError
from kinetic.results.files import check_writable, save
from kinetic.studies.export import to_csv

_FIGURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


@dataclass(frozen=True)
class Outputs:
    netcdf: Path | None
    csvs: tuple[Path, ...]
    given: tuple[str, ...]
    """The options that the user chose."""

    @classmethod
    def checked(cls, output: str | None, csv: str | None, given: Iterable[str]) -> "Outputs":
        """From the values of `-o` and `--csv`."""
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
        writers = [(save, self.netcdf)] if self.netcdf else []
        failures = []
        for write, path in [*writers, *((to_csv, path) for path in self.csvs)]:
            try:
                write(result, path)
            except (OSError, InputError) as error:
                cause = error.strerror if isinstance(error, OSError) else None
                failures.append(f"Could not write {path} ({cause or error}).")
        show(render(result, self.given))
        if failures:
            raise OSError(" ".join(failures))
