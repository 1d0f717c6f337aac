"""The full results of a sweep: a folder with one netCDF file for each point."""

import atexit
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from kinetic.errors import InputError
from kinetic.results.files import PathLike, check_writable, load, replacing

# Writing and reading a point of 3D shear in netCDF-4 takes 1.7 times as long as solving it, and in
# the classic format a tenth. But that cannot hold large variables.
_CLASSIC_BYTES = 200e6


def encode(result: xr.Dataset, name: str) -> bytes:
    """The content of the file of the point `name`."""
    named = result.assign_attrs(point_id=name)
    return bytes(named.to_netcdf(engine="scipy" if named.nbytes < _CLASSIC_BYTES else "h5netcdf"))


@dataclass(frozen=True)
class Store:
    folder: Path

    def write(self, name: str, content: bytes) -> None:
        with replacing(self._path(name)) as draft:
            draft.write_bytes(content)

    def read(self, name: str) -> xr.Dataset | None:
        """None if the point is missing or damaged, or if its file holds another."""
        try:
            result = load(self._path(name))
        except InputError:
            return None
        if result.attrs.pop("point_id", None) != name:
            return None
        # The classic format has neither fixed strings nor 64-bit integers.
        kinds = {"i": str, "j": str, "degree": int, "species": int}
        restored = {n: result[n].variable.astype(kinds[n]) for n in kinds if n in result.coords}
        return result.drop_encoding().assign_coords(restored)

    def _path(self, name: str) -> Path:
        return self.folder / f"{Path(name).name}.nc"


@contextmanager
def open_store(folder: PathLike | None, keep: bool) -> Iterator[Store]:
    """The user's folder, or a temporary one that goes at exit unless it is to `keep`."""
    if folder is None:
        path, made = Path(tempfile.mkdtemp(prefix="kinetic-sweep-")), True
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
