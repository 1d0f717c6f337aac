"""Result files: plain netCDF-4, written so that a failure never harms an existing file."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

from kinetic.errors import InputError
from kinetic.results.problem import FORMAT_VERSION
from kinetic.results.provenance import stamp

PathLike = str | os.PathLike[str]


def save(result: xr.Dataset, path: PathLike) -> None:
    """Write a result to a netCDF-4 file.

    An existing file is replaced only once the new one is whole on disk, so a full disk or a kill
    loses nothing. A kill may leave a hidden ``.part`` file beside it, which you can delete.

    Parameters
    ----------
    result : xarray.Dataset
        The result of a solver or of a sweep, or a selection of one.
    path : str or path-like
        The file, whose name usually ends in ``.nc``. Its folder must exist.

    Raises
    ------
    InputError
        If `result` is no dataset, or if `path` is a folder, is write-protected or cannot be made.
    OSError
        If the disk is full.

    See Also
    --------
    load : Read the file again.
    to_csv : Write the numbers of a result as a table of text.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.IHS(0.8, dim=2), kn.Cooling())
    >>> kn.save(state, "cooling.nc")
    >>> kn.load("cooling.nc").equals(state)
    True
    """
    if not isinstance(result, xr.Dataset):
        raise InputError(f"save takes a dataset and then a path, not a {type(result).__name__}.")
    # In the C locale, a file's name holds its bytes, which are no valid text until decoded.
    texts = {name: value for name, value in result.attrs.items() if isinstance(value, str)}
    if "store" in texts and os.path.isabs(texts["store"]):  # A table moves with its points.
        with suppress(ValueError):  # They are on another drive.
            texts["store"] = os.path.relpath(texts["store"], _target(path).parent)
    result = result.assign_attrs(
        {n: t.encode(errors="surrogateescape").decode(errors="replace") for n, t in texts.items()}
    )
    # HDF5 does not survive a full disk cleanly, so it writes to memory.
    content = result.drop_encoding().to_netcdf(engine="h5netcdf")
    with replacing(path) as draft:
        draft.write_bytes(content)


def load(path: PathLike) -> xr.Dataset:
    """Read a result from its file into memory.

    The files of all earlier releases open whole. Nothing in a file is executed.

    Parameters
    ----------
    path : str or path-like
        A file that `save` or the command ``kinetic`` wrote.

    Returns
    -------
    xarray.Dataset
        The result as it was saved. Its attribute ``kinetic_version`` names the release that made it.

    Raises
    ------
    InputError
        If the file is missing or damaged, is no result of this package, or has the format of a
        later release.

    See Also
    --------
    save : Write a result.
    """
    # With the types of this file, texts would be cut and gaps filled once it is joined and saved.
    result = read_netcdf(path).drop_encoding()
    if "format_version" not in result.attrs:
        raise InputError(
            f"{path} is not a result of kinetic, since it has no format_version: open it with "
            "xarray.open_dataset, or pass it to evolve as an initial distribution."
        )
    store = result.attrs.get("store")
    if isinstance(store, str):
        home = Path(path).expanduser().resolve().parent
        result.attrs["store"] = os.path.normpath(home / os.fsdecode(store.encode()))
    result.encoding["source"] = os.path.abspath(os.path.expanduser(path))
    return result if "provenance" in result.variables else stamp(result)  # Version 1 had none.


def read_netcdf(path: PathLike) -> xr.Dataset:
    """Any netCDF file, unless a later release wrote it."""
    path = Path(path).expanduser()
    try:
        content = path.read_bytes()  # HDF5 would refuse a file that another process has locked.
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}): check the path.") from None
    engine = "scipy" if content.startswith(b"CDF") else "h5netcdf"
    source: io.BytesIO | Path = io.BytesIO(content)
    if content.startswith(b"CDF\x05"):
        if not find_spec("netCDF4"):
            raise InputError(
                f"{path} is in the netCDF format CDF-5, which needs the package netCDF4: install "
                "that, or convert the file with nccopy -k nc4."
            )
        engine, source = "netcdf4", path
    try:
        dataset = xr.load_dataset(source, engine=engine, decode_times=False, decode_timedelta=False)
    except Exception as error:  # The readers raise many types on a damaged file.
        raise InputError(
            f"{path} is truncated, damaged, still being written or not a netCDF file: write or copy "
            "it again."
        ) from error
    # The classic formats have no strings of fixed length.
    texts = {n: v.astype(str) for n, v in dataset.variables.items() if v.dtype == object}
    dataset = dataset.assign_coords({n: texts.pop(n) for n in dataset.coords if n in texts})
    dataset = dataset.assign(texts)
    dataset.encoding["source"] = str(path.resolve())
    version = dataset.attrs.get("format_version", FORMAT_VERSION)
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{path} has format_version {version}, and this release reads up to {FORMAT_VERSION}: "
            "upgrade granular-kinetic to a newer one."
        )
    return dataset


def check_writable(path: PathLike) -> None:
    """Raise now if a file could not be written there later."""
    draft = _create_draft(_target(path))
    draft.unlink()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a draft beside `path`, which takes its place if the block succeeds."""
    target = _target(path)
    draft = _create_draft(target)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _target(path: PathLike) -> Path:
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device: give the name of a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path} is write-protected: choose another name.")
    return target


def _create_draft(target: Path) -> Path:
    draft = target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"Cannot write {target} ({error.strerror}): choose a folder that exists and is writable."
        ) from None
    return draft
