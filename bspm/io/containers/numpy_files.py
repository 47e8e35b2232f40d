"""NumPy's ``.npy`` and ``.npz``. Headers are read first, and pickles never."""

from __future__ import annotations

import functools
import math
import os
import struct
import tokenize
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from zlib_ng import zlib_ng

from bspm.core.errors import InputError
from bspm.io.containers.binary import matrix_part
from bspm.io.containers.variables import Variable, Variables
from bspm.io.source import Request, damaged

# In a zip member's own header: the lengths of the two fields that come before its data.
_NAME_LENGTHS_AT = 26
_PICKLED = "pickled Python objects, which are never loaded; save plain arrays of numbers or text"


def open_numpy(file: Path, request: Request) -> Variables:
    with file.open("rb") as stream:
        if stream.read(2) == b"PK":
            return _open_archive(file, request)
        stream.seek(0)
        shape, fortran, dtype = _header(stream)
        offset = stream.tell()
    present = file.stat().st_size - offset
    if dtype.hasobject:
        raise InputError(f"it holds {_PICKLED}.")
    if present < math.prod(shape) * dtype.itemsize:
        request.check_size(math.prod(shape) * dtype.itemsize)
        raise damaged(f"the header promises an array of {shape}, but only {present} bytes follow")

    def read_part(rows: list[int] | slice, columns: list[int] | slice) -> np.ndarray:
        if fortran:
            return matrix_part(file, offset, shape[::-1], dtype, columns, rows).T
        return matrix_part(file, offset, shape, dtype, rows, columns)

    read = functools.partial(np.load, file, allow_pickle=False)
    array = Variable(shape, dtype, read, read_part if len(shape) == 2 else None, fortran)
    return Variables("NumPy .npy", 0, request, {"array": array})


def _open_archive(file: Path, request: Request) -> Variables:
    variables = Variables("NumPy .npz", 0, request)
    try:
        with zipfile.ZipFile(file) as archive:
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
            variables.count(len(members))
            for info in members:
                if info.flag_bits & 1:
                    raise InputError("it is locked with a password; unpack it first.")
                with archive.open(info) as stream:
                    shape, fortran, dtype = _header(stream)
                    read = functools.partial(
                        _read_member, file, info, stream.tell(), shape, fortran, dtype
                    )
                if dtype.hasobject:
                    variables.unreadable[info.filename[:-4]] = _PICKLED
                else:
                    variables.entries[info.filename[:-4]] = Variable(shape, dtype, read)
    except (RuntimeError, OSError) as error:  # such as a directory that points nowhere
        raise damaged(error) from None
    if not variables.entries and not variables.unreadable:
        raise InputError("it is a zip archive with no NumPy arrays; unpack it first.")
    return variables


def _read_member(
    file: Path,
    info: zipfile.ZipInfo,
    header_bytes: int,
    shape: tuple[int, ...],
    fortran: bool,
    dtype: np.dtype,
) -> np.ndarray:
    n_bytes = math.prod(shape) * dtype.itemsize
    if info.compress_type != zipfile.ZIP_STORED or header_bytes + n_bytes != info.file_size:
        with zipfile.ZipFile(file) as archive, archive.open(info) as packed:
            try:
                return np.lib.format.read_array(packed, allow_pickle=False)
            except ValueError as error:
                raise damaged(error) from None
    # Straight into the array: through zipfile, every byte is copied twice more.
    content = np.empty(n_bytes, np.uint8)
    with file.open("rb") as stream:
        stream.seek(info.header_offset + _NAME_LENGTHS_AT)
        stream.seek(sum(struct.unpack("<2H", stream.read(4))), os.SEEK_CUR)
        checksum = zlib_ng.crc32(stream.read(header_bytes))
        if (
            stream.readinto(content.data) < n_bytes
            or zlib_ng.crc32(content.data, checksum) != info.CRC
        ):
            raise damaged(f"the checksum of {info.filename} is wrong")
    return np.ndarray(shape, dtype, content.data, order="F" if fortran else "C")


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is in Fortran's order, and the type."""
    try:
        if np.lib.format.read_magic(stream) == (1, 0):
            return np.lib.format.read_array_header_1_0(stream)
        return np.lib.format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise damaged("an array's header cannot be read") from None
