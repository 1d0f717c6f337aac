"""Tells what a file holds by its content, and reads the columns of one with particles."""

import gzip
import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.readers.columns import Choice, Columns, from_array, from_mapping
from kinetic.initial.readers.text import read_text
from kinetic.results.files import PathLike

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".h5", ".hdf5")


def is_netcdf(path: PathLike) -> bool:
    """Also for a file that only has such a name, so that its reader can say what is wrong."""
    with _opened(path) as file:
        return file.read(4) in _NETCDF or Path(path).suffix.lower() in _NETCDF_SUFFIXES


def read_columns(path: PathLike, choice: Choice) -> Columns:
    """From .npy, .npz or text in any encoding, also through gzip."""
    name = os.fspath(path)
    with _opened(path) as file:
        if _start(file).startswith(b"\x1f\x8b"):
            try:
                file = io.BytesIO(gzip.decompress(file.read()))
            except (OSError, EOFError, zlib.error):
                raise InputError(f"{name} is truncated or damaged: compress it again.") from None
        if _start(file).startswith((b"\x93NUMPY", b"PK\x03\x04")):
            return _from_numpy(file, name, choice)
        return read_text(_narrowed(file, name), name, choice)


def _opened(path: PathLike) -> BinaryIO:
    try:
        file = Path(path).expanduser().open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}): check the path.") from None
    if not file.seekable():
        file.close()
        raise InputError(f"{path} is a pipe or a device: save its content to a file first.")
    return file


def _start(file: BinaryIO) -> bytes:
    start = file.read(1024)
    file.seek(0)
    return start


def _from_numpy(file: BinaryIO, name: str, choice: Choice) -> Columns:
    try:
        loaded = np.load(file, allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name} is damaged, or holds Python objects: save the velocities as an array of numbers."
        ) from error
    if not all(isinstance(array, np.ndarray) for array in arrays.values()) or not arrays:
        raise InputError(f"{name} is a spreadsheet or an archive: save the particles as CSV.")
    if len(arrays) == 1:
        return from_array(arrays.popitem()[1], choice, name)
    return from_mapping(arrays, choice, name)


def _narrowed(file: BinaryIO, name: str) -> BinaryIO:
    """The file, in UTF-8 if it was in UTF-16 or UTF-32, with or without a byte-order mark."""
    start = _start(file)
    if b"\0" not in start:
        return file
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, "replace")
        if 2 * sum(" " <= letter <= "~" for letter in text) > len(text) and "\0" not in text:
            return io.BytesIO(file.read().decode(encoding, "replace").encode())
    raise InputError(
        f"{name} is a binary file of an unknown kind: give a netCDF file with f, or particles as CSV, "
        "text, .npy or a LAMMPS dump in text."
    )
