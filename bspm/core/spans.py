"""Signals too large to hold: those that stay in their file, and working copies on disk."""

from __future__ import annotations

import errno
import math
import mmap
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

# Larger signals stay in their file, and larger working copies go to a temporary one.
HELD_BYTES = 128_000_000
PIECE_VALUES = 4_000_000

_mapped: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()


class StreamedSignals:
    """``(leads, samples)`` signals that are read when indexed, as ``[leads, start:stop]``.

    ``load`` takes a list of rows and a slice of samples, and gives an array of the caller's own.
    """

    def __init__(
        self,
        load: Callable[[list[int], slice], np.ndarray],
        shape: tuple[int, int],
        dtype: DTypeLike,
    ) -> None:
        self._load, self.shape, self.dtype = load, shape, np.dtype(dtype)
        self._whole: np.ndarray | None = None
        self.hashes: dict[bytes, str] = {}

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: tuple[Any, slice]) -> np.ndarray:
        if self._whole is not None:
            return np.array(self._whole[key])
        rows, samples = np.arange(len(self))[key[0]], range(self.shape[1])[key[1]]
        if not rows.size or not samples:
            return np.empty((*rows.shape, len(samples)), self.dtype)
        part = self._load(rows.ravel().tolist(), slice(samples.start, samples.stop))
        return part[:, :: samples.step].reshape(*rows.shape, -1)

    def whole(self) -> np.ndarray:
        """All of them as an array, which is made once, and on disk if it is large."""
        if self._whole is None:
            self._whole = copied(self)
        return self._whole


Spans: TypeAlias = "np.ndarray | StreamedSignals"


def part_of(
    signals: Spans, rows: Sequence[int] | np.ndarray | None = None, samples: slice = slice(None)
) -> Spans:
    """``signals[rows, samples]``, of which no copy is made if they are on disk."""
    if isinstance(signals, np.ndarray) and (rows is None or not is_on_disk(signals)):
        return signals[slice(None) if rows is None else rows, samples]
    chosen = np.arange(len(signals)) if rows is None else np.asarray(rows)
    first, last, _ = samples.indices(signals.shape[1])

    def load(some: list[int], span: slice) -> np.ndarray:
        return signals[chosen[some], first + span.start : first + span.stop]

    return StreamedSignals(load, (len(chosen), last - first), signals.dtype)


def stacked(first: Spans, second: Spans) -> Spans:
    """The leads of one, and then those of the other."""
    if isinstance(first, np.ndarray):
        return np.vstack([first, second[:, :]])

    def load(rows: list[int], span: slice) -> np.ndarray:
        return np.vstack([first[:, span], second[:, span]])[rows]

    return StreamedSignals(load, (len(first) + len(second), first.shape[1]), first.dtype)


def is_on_disk(signals: Spans) -> bool:
    base: Any = signals
    while isinstance(base, np.ndarray):
        base = base.base
    return isinstance(base, StreamedSignals) or (isinstance(base, mmap.mmap) and base in _mapped)


def pieces(shape: tuple[int, ...], values: int | None = None) -> Iterator[slice]:
    """Spans of samples that hold a bounded number of values of all the leads."""
    step = max(1, (values or PIECE_VALUES) // max(1, shape[0]))
    for start in range(0, shape[1], step):
        yield slice(start, min(start + step, shape[1]))
        release_pages()


def row_by_row(signals: Spans) -> Iterator[np.ndarray]:
    """All values in the order of a C array, a bounded number at a time."""
    (n_leads, n), most = signals.shape, 2 * PIECE_VALUES
    together = max(1, most // n)
    for first in range(0, n_leads, together):
        for span in pieces((1, n), most):
            yield np.ascontiguousarray(signals[first : first + together, span])


def copied(signals: Spans, rows: np.ndarray | None = None) -> np.ndarray:
    """A working copy of all the leads, or of these."""
    shape = (len(signals if rows is None else rows), signals.shape[1])
    result = working_array(shape, signals.dtype)
    for span in pieces(shape):
        result[:, span] = signals[slice(None) if rows is None else rows, span]
    return result


def fill(signals: np.ndarray, value: float) -> None:
    """Set all of a ``(leads, samples)`` view."""
    for span in pieces(signals.shape):
        signals[:, span] = value


def extremes(signals: Spans) -> tuple[np.ndarray, np.ndarray]:
    """Each lead's lowest and highest value; NaN if it holds one."""
    parts = (signals[:, span] for span in pieces(signals.shape))
    lows, highs = zip(*((part.min(axis=1), part.max(axis=1)) for part in parts), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def working_array(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> np.ndarray:
    """An empty array; if it is large, in a temporary file.

    The file has no name, so the system removes it however the process ends.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= HELD_BYTES:
        return np.empty(shape, dtype)
    folder = tempfile.gettempdir()
    try:
        if shutil.disk_usage(folder).free < size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        with tempfile.TemporaryFile(prefix="bspm-") as file:
            file.truncate(size)
            if sys.platform == "linux":
                # A disk that filled up later would end the process without a word.
                os.posix_fallocate(file.fileno(), 0, size)
            mapped = mmap.mmap(file.fileno(), size)
    except OSError as error:
        raise OSError(
            f"A working copy of {size / 1e6:.0f} MB does not fit in {folder} ({error.strerror}). "
            "Make room, set TMPDIR to a folder on a larger disk, or read a part with --start "
            "and --stop."
        ) from None
    _mapped.add(mapped)
    return np.ndarray(shape, dtype, mapped)


def release_pages() -> None:
    """Give back the memory of what has been used of the working copies. Their values stay."""
    if sys.platform != "win32":
        for mapped in list(_mapped):
            mapped.madvise(mmap.MADV_DONTNEED)
