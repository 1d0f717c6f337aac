"""Tells what a file holds by its content, and reads the columns of one with particles."""

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import os
import re
import zlib
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile, ZipFile

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.readers.columns import Choice, Reading, from_array, from_mapping
from kinetic.initial.readers.formats import TEXT_FORMATS
from kinetic.initial.readers.text import read_text
from kinetic.initial.readers.vtk import VTK, read_vtk
from kinetic.results.files import PathLike

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".h5", ".hdf5")
_ZIP = b"PK\x03\x04"
_COMPRESSED = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_HEAD = 1 << 16
"""The bytes by which a format is known."""


def is_netcdf(path: PathLike) -> bool:
    """Also for a file that only has such a name, so that its reader can say what is wrong."""
    with _opened(path) as file:
        return file.read(4) in _NETCDF or Path(path).suffix.lower() in _NETCDF_SUFFIXES


def read_columns(path: PathLike, choice: Choice) -> Reading:
    """The columns of a file in any format but netCDF, in any encoding, and also compressed."""
    name = os.fspath(path)
    with _opened(path) as file:  # It is mapped, since only the end of a long dump is needed.
        content: Any = file.read(1) and mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        content = _unpacked(content)
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, BadZipFile):
        raise InputError(f"{name} is truncated, damaged or locked: compress it again.") from None
    if content[:6].startswith((b"\x93NUMPY", _ZIP)):
        return _from_numpy(io.BytesIO(content), name, choice)
    if not VTK.match(content[:1024]):  # It may be binary.
        content = _narrowed(content, name)
    content = _standard_text(content)
    if VTK.match(content[:1024]):
        return read_vtk(content, name, choice)
    readers = (one for mark, one in TEXT_FORMATS.items() if mark.search(content[:_HEAD]))
    return next(readers, read_text)(content, name, choice)


def _unpacked(content: bytes) -> bytes:
    """What was compressed. A zip of several files stays whole, since it may be a .npz file."""
    if content[:4] == _ZIP:
        archive = ZipFile(io.BytesIO(content))
        members = [one for one in archive.namelist() if one[-1] != "/" and "__MACOSX" not in one]
        content = archive.read(members[0]) if len(members) == 1 else content
    library = next((one for mark, one in _COMPRESSED.items() if content[:6].startswith(mark)), None)
    return library.decompress(content) if library else content


def _opened(path: PathLike) -> BinaryIO:
    try:
        file = Path(path).expanduser().open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}): check the path.") from None
    if not file.seekable():
        file.close()
        raise InputError(f"{path} is a pipe or a device: save its content to a file first.")
    return file


def _from_numpy(file: BinaryIO, name: str, choice: Choice) -> Reading:
    try:
        loaded = np.load(file, allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, EOFError, BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name} is damaged, or holds Python objects: save the velocities as an array of numbers."
        ) from error
    if not all(isinstance(array, np.ndarray) for array in arrays.values()) or not arrays:
        raise InputError(f"{name} is a spreadsheet or holds several files: give one CSV file.")
    if len(arrays) == 1:
        return from_array(arrays.popitem()[1], choice, name)
    return from_mapping(arrays, choice, name)


def _standard_text(content: bytes) -> bytes:
    """The file without a byte-order mark, and with line feeds if its lines end in carriage returns."""
    if content[:3] == codecs.BOM_UTF8:
        content = content[3:]
    if re.match(rb"[^\r\n]*\r(?!\r*\n)", content[:_HEAD]):
        content = content[:].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _narrowed(content: bytes, name: str) -> bytes:
    """The file, in UTF-8 if it was in UTF-16 or UTF-32, with or without a byte-order mark."""
    start = content[:1024]
    if b"\0" not in start:
        return content
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, "replace")
        if 2 * sum(" " <= letter <= "~" for letter in text) > len(text) and "\0" not in text:
            return str(content, encoding, "replace").encode()
    raise InputError(
        f"{name} is a binary file of an unknown kind: give a netCDF file with f, or particles as CSV, "
        "text, .npy, VTK or a LAMMPS dump in text."
    )
