"""ECGSIM's matrices: the numbers of leads and samples, then the values lead by lead."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from bspm.io import limits
from bspm.io.containers.binary import matrix_part
from bspm.io.source import Request, Source, damaged, take
from bspm.io.text.decoding import is_text, read_text

_RATE = 1000.0
_DOUBLES = b";;mbfmat"


def is_ecgsim_matrix(file: Path, head: bytes) -> bool:
    """The usual form has no signature, but its two counts give its length."""
    offset, shape, dtype = _layout(head)
    return min(shape) > 0 and offset + shape[0] * shape[1] * dtype.itemsize == file.stat().st_size


def open_ecgsim_matrix(file: Path, head: bytes, request: Request) -> Source:
    offset, shape, dtype = _layout(head)
    matrix = None
    if not is_ecgsim_matrix(file, head):
        if not is_text(head):
            raise damaged(f"its length is not that of the {shape[0]} × {shape[1]} values it counts")
        matrix = _from_text(file, request)
        shape, dtype = (len(matrix), matrix.shape[1]), matrix.dtype
    limits.NODES.check(shape[0], f"it has {shape[0]} rows")

    def load(rows: list[int], samples: slice) -> np.ndarray:
        if matrix is None:
            return matrix_part(file, offset, shape, dtype, rows, samples)
        return take(matrix, rows, samples)

    return Source(
        format="ECGSIM",
        n_channels=shape[0],
        n_samples=shape[1],
        load=load,
        fs=request.fs or _RATE,
        units=["mV"] * shape[0],
        itemsize=dtype.itemsize,
        channel_major=True,
        notes=[] if request.fs else [f"Assumed ECGSIM's {_RATE:g} Hz; the file states no rate."],
    )


def _layout(head: bytes) -> tuple[int, tuple[int, int], np.dtype]:
    at, dtype = (16, "<f8") if head.startswith(_DOUBLES) else (0, "<f4")
    return at + 8, struct.unpack("<2i", head[at : at + 8].ljust(8, b"\0")), np.dtype(dtype)


def _from_text(file: Path, request: Request) -> np.ndarray:
    words = " ".join(read_text(file, request).lines).split()
    try:
        n_rows, n_columns = map(int, words[:2])
        if min(n_rows, n_columns) > 0:
            return np.array(words[2:], float).reshape(n_rows, n_columns)
    except ValueError:
        pass
    raise damaged("it should hold the numbers of its rows and columns, and then as many values")
