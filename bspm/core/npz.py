"""Write an uncompressed ``.npz`` straight from the arrays' memory.

`numpy.savez` copies each array and uses zlib's slow CRC, which triples the time of the writing.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np
from zlib_ng.zlib_ng import crc32

# Past these, a ZIP file needs its 64-bit records, which are left to NumPy.
MOST_BYTES, MOST_ENTRIES = 2**30, 2**15
_VERSION, _UTF8_NAME, _FIRST_OF_1980, _READ_WRITE = 20, 0x800, 33, 0o600 << 16


def write_npz(file: BinaryIO, values: Mapping[str, Any]) -> None:
    """To an empty file. The values must hold no Python objects."""
    arrays: dict[str, Any] = {name: np.asarray(value) for name, value in values.items()}
    if sum(array.nbytes for array in arrays.values()) > MOST_BYTES or len(arrays) > MOST_ENTRIES:
        np.savez(file, **arrays)
        return
    directory, at = b"", 0
    for key, array in arrays.items():
        name, (header, data) = f"{key}.npy".encode(), _npy(array)
        size, crc = len(header) + len(data), crc32(data, crc32(header))
        entry = _VERSION, _UTF8_NAME, 0, 0, _FIRST_OF_1980, crc, size, size, len(name), 0
        start = struct.pack("<4s5H3I2H", b"PK\3\4", *entry) + name
        file.write(start + header)
        file.write(data)
        listing = b"PK\1\2", _VERSION, *entry, 0, 0, 0, _READ_WRITE, at
        directory += struct.pack("<4s6H3I5H2I", *listing) + name
        at += len(start) + size
    end = b"PK\5\6", 0, 0, len(arrays), len(arrays), len(directory), at, 0
    file.write(directory + struct.pack("<4s4H2IH", *end))


def _npy(array: np.ndarray) -> tuple[bytes, memoryview]:
    by_columns = array.flags.f_contiguous and not array.flags.c_contiguous
    flat = array.ravel("F" if by_columns else "C")
    return _header(array.dtype, array.shape, by_columns), flat.view(np.uint8).data


@lru_cache(maxsize=256)
def _header(dtype: np.dtype, shape: tuple[int, ...], by_columns: bool) -> bytes:
    facts = {
        "descr": np.lib.format.dtype_to_descr(dtype),
        "fortran_order": by_columns,
        "shape": shape,
    }
    np.lib.format.write_array_header_1_0(header := io.BytesIO(), facts)
    return header.getvalue()
