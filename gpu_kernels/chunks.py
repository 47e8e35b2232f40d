"""Cut rows of work into chunks that fit the memory, run them, and gather their results."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Collection

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.device_memory import bound_plan_cache, is_out_of_memory, release_cached
from gpu_kernels.primitives import all_to_backend, free_bytes
from gpu_kernels.threads import for_each, thread_count

# On a CPU, larger chunks leave the cache, and smaller ones spend their time in Python.
CPU_CHUNK_BYTES = 24 * 2**20
# The compiled loops work on up to this many rows at once, and SciPy's FFT on a quarter of them.
SIMD_ROWS = 16
# The budget is cut so that this many chunks fit it at once, however many threads there are.
SIDE_BY_SIDE = 4


def run_chunks(
    work: Callable[[slice], tuple[Array, ...]],
    n_rows: int,
    row_bytes: int,
    backend: Backend,
    budget: float,
    ragged: Collection[int],
    target: Backend,
) -> tuple[Array, ...]:
    """The results of ``work`` for all rows, on ``target``. Out of memory halves the chunk."""
    size, threads = _chunking(n_rows, row_bytes, backend, budget)
    collector = _Collector(n_rows, ragged, target)

    fitting = size

    def attempt(rows: slice) -> bool:
        """False if memory ran out. Returning frees the arrays that the traceback holds."""
        try:
            collector.add(rows, work(rows))
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            return False
        return True

    def run_chunk(start: int) -> None:
        nonlocal fitting
        stop = min(start + size, n_rows)
        # A broken lead turns into NaN by design; that is no cause for a warning here.
        with backend.activated(), np.errstate(all="ignore"):
            while start < stop:
                rows = slice(start, min(start + fitting, stop))
                if attempt(rows):
                    start = rows.stop
                    bound_plan_cache(backend)
                    continue
                release_cached(backend)
                if rows.stop - start == 1:
                    raise MemoryError(
                        f"The {backend.name} back end has no memory left for even one "
                        "lead. Analyse fewer leads or a shorter part."
                    )
                fitting = (rows.stop - start) // 2

    for_each(run_chunk, range(0, n_rows, size), threads)
    with target.activated():
        return collector.outputs()


def _chunking(n_rows: int, row_bytes: int, backend: Backend, budget: float) -> tuple[int, int]:
    """Rows per chunk, and threads. Chunks are equal, so that threads finish together.

    Their size does not depend on the threads, so neither does the rounding of a matrix product.
    """
    free = free_bytes(backend)
    affordable = max(1, int((budget if free is None else min(budget, free / 2)) // row_bytes))
    if not backend.is_numpy:
        return math.ceil(n_rows / math.ceil(n_rows / affordable)), 1
    largest = max(1, affordable // SIDE_BY_SIDE)
    n_chunks = math.ceil(n_rows / max(1, min(largest, CPU_CHUNK_BYTES // row_bytes)))
    if n_chunks > 1 or 2 * n_rows * row_bytes > CPU_CHUNK_BYTES:
        n_chunks += n_chunks % 2
    size = math.ceil(n_rows / n_chunks)
    size = min(largest, size + -size % SIMD_ROWS)
    return size, min(thread_count(), affordable // size)


class _Collector:
    """Gathers the chunks' results without holding a large output twice."""

    def __init__(self, n_rows: int, ragged: Collection[int], target: Backend) -> None:
        self._n_rows = n_rows
        self._target = target
        self._whole: dict[int, Array] = {}
        self._pieces: dict[int, list[tuple[slice, Array]]] = {index: [] for index in ragged}
        self._allocating = threading.Lock()

    def add(self, rows: slice, results: tuple[Array, ...]) -> None:
        for index, result in enumerate(all_to_backend(results, self._target)):
            if index in self._pieces:
                self._pieces[index].append((rows, result))
                continue
            with self._allocating:
                if index not in self._whole:
                    shape = (self._n_rows, *result.shape[1:])
                    self._whole[index] = self._target.xp.empty(
                        shape, dtype=result.dtype, device=self._target.device
                    )
            self._whole[index][rows, ...] = result

    def outputs(self) -> tuple[Array, ...]:
        for index, pieces in self._pieces.items():
            width = max(piece.shape[-1] for _, piece in pieces)
            shape = (self._n_rows, *pieces[0][1].shape[1:-1], width)
            padded = self._target.xp.full(
                shape, math.nan, dtype=pieces[0][1].dtype, device=self._target.device
            )
            for rows, piece in pieces:
                padded[rows, ..., : piece.shape[-1]] = piece
            self._whole[index] = padded
        return tuple(self._whole[index] for index in sorted(self._whole))
