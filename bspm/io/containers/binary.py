"""Part of a matrix that lies in a file row by row."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bspm.io.source import damaged

_BYTES_PER_READ = 32_000_000


def matrix_part(
    file: Path,
    offset: int,
    shape: tuple[int, ...],
    dtype: np.dtype,
    rows: list[int] | slice,
    columns: list[int] | slice,
) -> np.ndarray:
    """These rows and columns. The file is mapped a piece at a time, so it never fills memory."""
    wanted, across = np.arange(shape[0])[rows], np.arange(shape[1])[columns]
    if len(across) and (np.diff(across) == 1).all():
        columns = slice(across[0], across[-1] + 1)
    part, row_bytes = np.empty((len(wanted), len(across)), dtype), shape[1] * dtype.itemsize
    if offset + shape[0] * row_bytes > file.stat().st_size:
        raise damaged("it has become shorter since it was opened")
    step = max(1, _BYTES_PER_READ // max(1, row_bytes))
    for first in range(0, len(wanted) if part.size else 0, step):
        matrix, some = np.memmap(file, dtype, "r", offset, shape), wanted[first : first + step]
        unbroken = slice(some[0], some[-1] + 1) if (np.diff(some) == 1).all() else None
        picked = some if isinstance(columns, slice) else some[:, None]
        part[first : first + step] = matrix[unbroken or picked, columns]
    return part
