"""Load the compiled loops that suit this CPU, and hand arrays to them.

``BSPM_COMPILED`` may be ``off`` or name the widest instruction set to use. ``BSPM_COMPILED_DIR``
is another folder of libraries, such as those built with a sanitizer.
"""

from __future__ import annotations

import ctypes
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpu_kernels.backend import Backend
from gpu_kernels.compiled.build import FOLDER, INSTRUCTION_SETS, library_paths

# With fewer, most of a vector's lanes would idle.
FEWEST_ROWS = 6
REBUILD = "install GCC or Clang, then run python -m gpu_kernels.compiled.build"


class Loops(NamedTuple):
    """The library, or None; and for a person, which path runs and why."""

    library: ctypes.CDLL | None
    description: str


@cache
def loops() -> Loops:
    wanted = os.environ.get("BSPM_COMPILED") or "avx512"
    if wanted == "off":
        return Loops(None, "NumPy and SciPy, as BSPM_COMPILED is off")
    if wanted not in INSTRUCTION_SETS:
        allowed = ", ".join(["off", *INSTRUCTION_SETS])
        raise ValueError(f"BSPM_COMPILED={wanted!r} is unknown; unset it, or use {allowed}.")
    paths = library_paths(Path(os.environ.get("BSPM_COMPILED_DIR") or FOLDER))
    if not paths["baseline"].exists():
        return Loops(None, f"NumPy and SciPy, which is slower. For the compiled loops, {REBUILD}")
    try:
        widest = ctypes.CDLL(str(paths["baseline"])).widest_lanes()
        most = min(widest, INSTRUCTION_SETS[wanted][0])
        *_, name = (n for n in paths if INSTRUCTION_SETS[n][0] <= most and paths[n].exists())
        return Loops(ctypes.CDLL(str(paths[name])), f"compiled loops, {name}")
    except OSError as error:
        return Loops(None, f"NumPy and SciPy, as the compiled loops do not load ({error})")


def available() -> bool:
    return loops().library is not None


def cpu_path() -> str:
    """Which code runs on the CPU, and the cure if it is the slower."""
    return loops().description


def suits(backend: Backend, dtype: str, n_rows: int) -> bool:
    """Whether the loops should stand in for a matrix product on this many rows."""
    return backend.is_numpy and dtype == "float32" and n_rows >= FEWEST_ROWS and available()


def takes(array: Any) -> bool:
    """Whether the loops are there, and ``array`` is of their kind."""
    return isinstance(array, np.ndarray) and array.dtype == np.float32 and available()


class Record:
    """A C struct of 64-bit fields: whole numbers, and addresses of arrays that it keeps alive."""

    def __init__(self, *fields: int | np.ndarray | None) -> None:
        self._fields = fields
        self.words = (ctypes.c_int64 * len(fields))(*map(_word, fields))


class Rows(Record):
    """The rows of ``(..., samples)`` values, read where they lie.

    Parameters
    ----------
    picks : which rows of a matrix, if not all
    starts : cut each row into pieces that start at these samples
    level : take each row's middle sample off it, as `Batch.levelled` does
    """

    def __init__(
        self,
        values: np.ndarray,
        *,
        picks: np.ndarray | None = None,
        starts: list[int] | None = None,
        level: bool = False,
    ) -> None:
        if values.dtype not in (np.float32, np.float64):
            values = values.astype(np.float64)
        if values.strides[-1] != values.itemsize or not values.flags.aligned:
            values = np.array(values, order="C")
        self._values = values
        addresses = np.array(values.ctypes.data, np.int64)
        for count, stride in zip(values.shape[:-1], values.strides, strict=False):
            addresses = addresses[..., None] + np.arange(count) * stride
        levels = values[..., values.shape[-1] // 2].astype(np.float64).ravel() if level else None
        if picks is not None:
            addresses = addresses[picks]
        if starts is not None:
            addresses = addresses[..., None] + np.array(starts) * values.itemsize
            levels = None if levels is None else levels.repeat(len(starts))
        self.count = addresses.size
        super().__init__(addresses.ravel(), levels, self.count, values.itemsize == 8)


def call(function: str, *arguments: int | np.ndarray | Record | None) -> None:
    """Run a loop, with Python's lock released."""
    given = (a.words if isinstance(a, Record) else ctypes.c_int64(_word(a)) for a in arguments)
    if getattr(loops().library, function)(*given):
        raise MemoryError(f"There is no memory left for the compiled {function}.")


def _word(value: int | np.ndarray | None) -> int:
    if isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        return value.ctypes.data
    return int(value or 0)
