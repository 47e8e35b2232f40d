"""NumPy's ``.npy`` and ``.npz``. Headers are read first, and pickles never."""

from __future__ import annotations

import functools
import math
import tokenize
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from bspm.core.errors import InputError
from bspm.io.source import Request, damaged
from bspm.io.variables import Variable, Variables

_PICKLED = "pickled Python objects, which are never loaded; save plain arrays of numbers or text"


def open_numpy(file: Path, request: Request) -> Variables:
    with file.open("rb") as stream:
        if stream.read(2) == b"PK":
            return _open_archive(file, request)
        stream.seek(0)
        shape, dtype = _header(stream)
        present = file.stat().st_size - stream.tell()
    if dtype.hasobject:
        raise InputError(f"it holds {_PICKLED}.")
    request.check_size(math.prod(shape) * dtype.itemsize)
    if present < math.prod(shape) * dtype.itemsize:
        raise damaged(f"the header promises an array of {shape}, but only {present} bytes follow")
    array = Variable(shape, dtype, lambda: np.load(file, allow_pickle=False))
    return Variables("NumPy .npy", 0, request, {"array": array})


def _open_archive(file: Path, request: Request) -> Variables:
    variables = Variables("NumPy .npz", 0, request)
    try:
        with zipfile.ZipFile(file) as archive:
            for name in archive.namelist():
                if not name.endswith(".npy"):
                    continue
                with archive.open(name) as stream:
                    shape, dtype = _header(stream)
                if dtype.hasobject:
                    variables.unreadable[name[:-4]] = _PICKLED
                else:
                    read = functools.partial(_read_member, file, name)
                    variables.entries[name[:-4]] = Variable(shape, dtype, read)
    except (RuntimeError, OSError) as error:  # encrypted, or a directory that points nowhere
        raise damaged(error) from None
    if not variables.entries and not variables.unreadable:
        raise InputError("it is a zip archive with no NumPy arrays; unpack it first.")
    return variables


def _read_member(file: Path, name: str) -> np.ndarray:
    with zipfile.ZipFile(file) as archive, archive.open(name) as stream:
        try:
            return np.lib.format.read_array(stream, allow_pickle=False)
        except ValueError as error:
            raise damaged(error) from None


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    try:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise damaged("an array's header cannot be read") from None
    return shape, dtype
