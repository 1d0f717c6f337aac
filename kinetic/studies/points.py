"""The points of a sweep: the task of computing one, and the folder that keeps a netCDF file for each."""

import atexit
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from kinetic.errors import ConvergenceError, InputError, silently
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.progress import quietly
from kinetic.results.files import PathLike, check_writable, load, replacing
from kinetic.results.identity import fingerprint
from kinetic.solvers.evolve import evolve
from kinetic.solvers.steady import steady
from kinetic.solvers.transport import transport

# Writing and reading a point of 3D shear in netCDF-4 takes 1.7 times as long as solving it, and in
# the classic format a tenth. But that cannot hold large variables.
_CLASSIC_BYTES = 200e6
SOLVER_FUNCTIONS: dict[str, Any] = {"steady": steady, "evolve": evolve, "transport": transport}


class Failure(NamedTuple):
    """Why a point has no result."""

    reason: str
    refused: bool = False
    """The solver took the request for bad input."""
    lost: bool = False
    """The worker died."""
    foreign: bool = False
    """The worker lacks the code of the caller."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        ours = isinstance(error, InputError | ConvergenceError)
        reason = str(error) if ours else f"{type(error).__name__}: {error}"
        return cls(reason, isinstance(error, InputError))


@dataclass(frozen=True)
class Task:
    """One point of a sweep, with a name that stands for everything that determines its result."""

    name: str
    solver: str
    gas: Model
    flow: Flow
    keywords: dict[str, Any]

    def solve(self, start: dict[str, Any]) -> xr.Dataset:
        """The result, given `initial` or `after`. It keeps its warnings as an attribute."""
        with silently(), quietly():
            return SOLVER_FUNCTIONS[self.solver](self.gas, self.flow, **self.keywords, **start)


def task_name(gas: Model, *settings: object) -> str:
    """The name of a point: its model and α for a reader, then a fingerprint of all settings."""
    alpha = f"_alpha{gas.alpha:g}" if isinstance(gas.alpha, float) else ""
    return f"{re.sub(r'[^A-Za-z0-9]', '-', gas.name)}{alpha}_{fingerprint(gas, *settings)}"


def encode(result: xr.Dataset, name: str) -> bytes:
    """The content of the file of the point `name`."""
    named = result.assign_attrs(point_id=name)
    return bytes(named.to_netcdf(engine="scipy" if named.nbytes < _CLASSIC_BYTES else "h5netcdf"))


@dataclass(frozen=True)
class Store:
    """The folder that keeps the full result of each point."""

    folder: Path
    fresh: dict[str, xr.Dataset] = field(default_factory=dict)
    """Results that this process has just saved, which `read` hands over once without reading."""

    def write(self, name: str, content: bytes) -> None:
        with replacing(self._path(name)) as draft:
            draft.write_bytes(content)

    def read(self, name: str) -> xr.Dataset | None:
        """The result of a point, or None if its file is missing, is damaged or holds another."""
        if name in self.fresh:
            return self.fresh.pop(name)
        try:
            result = load(self._path(name))
        except InputError:
            return None
        if result.attrs.pop("point_id", None) != name:
            return None
        # The classic format has neither fixed strings nor 64-bit integers.
        kinds = {"i": str, "j": str, "degree": int, "species": int, "partner": int}
        restored = {n: result[n].variable.astype(kinds[n]) for n in kinds if n in result.coords}
        return result.drop_encoding().assign_coords(restored)

    def _path(self, name: str) -> Path:
        return self.folder / f"{Path(name).name}.nc"


@contextmanager
def open_store(folder: PathLike | None, keep: bool) -> Iterator[Store]:
    """The user's folder, or a temporary one that goes at exit unless it is to `keep`."""
    if folder is None:
        path = Path(tempfile.mkdtemp(prefix="kinetic-sweep-"))
        made = True
        if not keep:
            atexit.register(shutil.rmtree, path, ignore_errors=True)
    else:
        path = Path(folder).expanduser().resolve()
        made = not path.exists()
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make the folder {folder} for the points ({error.strerror}): choose another "
                "store."
            ) from None
    try:
        check_writable(path / "point.nc")
        yield Store(path)
    finally:
        if made:
            with suppress(OSError):  # It goes only if it is empty.
                path.rmdir()
