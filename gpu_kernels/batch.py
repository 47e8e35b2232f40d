"""Run a kernel over the leads of a ``(..., samples)`` array, in chunks under a memory budget."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Collection
from typing import Any, Protocol

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, Backend, BackendChoice, backend_of, select_backend
from gpu_kernels.primitives import free_bytes, to_backend
from gpu_kernels.threads import for_each, thread_count

DEFAULT_MEMORY_MB = 256.0
# On a CPU, chunks that stay near the cache beat the largest that the budget allows.
CPU_CHUNK_BYTES = 12 * 2**20
# A matrix product wants many rows at once to repay packing its right-hand side.
MIXING_CHUNK_BYTES = 24 * 2**20

Kernel = Callable[[Array], tuple[Array, ...]]


class Estimator(Protocol):
    """A method split after its last linear step, where leads can be mixed most cheaply."""

    @property
    def values_per_lead(self) -> int:
        """Working memory for one lead, in floats."""

    def transform(self, signals: Array) -> Array:
        """Linear map from ``(leads, samples)``, which may be overwritten, to features per lead."""

    def estimate(self, features: Array) -> tuple[Array, ...]:
        """The results, each with one row per row of ``features``."""


class Batch:
    """Checked signals, with the back end, precision and budget to process them under.

    Chunks go to the computing back end one by one; results return to where the input lives.
    """

    def __init__(
        self,
        signals: Any,
        fs: float,
        backend: BackendChoice = None,
        dtype: Any = "float32",
        memory_mb: float = DEFAULT_MEMORY_MB,
    ) -> None:
        signals = checks.real_signals(signals)
        self.fs = checks.sampling_rate(fs)
        self.dtype = checks.precision(dtype)
        self.home = backend_of(signals)
        self.backend = select_backend(backend, self.home)
        self.budget = checks.positive("memory_mb", memory_mb, "MB") * 1e6
        self.shape = tuple(signals.shape[:-1])
        self.n_samples = int(signals.shape[-1])
        self.rows = self.home.xp.reshape(signals, (-1, self.n_samples))

    def map(
        self, kernel: Kernel, values_per_lead: int, ragged: Collection[int] = ()
    ) -> tuple[Array, ...]:
        """Apply ``kernel`` to ``(leads, samples)`` chunks of the signals as given.

        ``values_per_lead`` is the kernel's working memory for one lead, in floats. Outputs
        whose index is in ``ragged`` are 2-D, may differ in width, and are padded with NaN.
        """
        outputs = self._run(
            lambda rows: kernel(to_backend(self.rows[rows, :], self.backend)),
            self.rows.shape[0],
            values_per_lead,
            ragged,
            self.home,
        )
        return tuple(self.home.xp.reshape(out, (*self.shape, *out.shape[1:])) for out in outputs)

    def estimate(
        self, method: Estimator, mixing: np.ndarray | None = None, ragged: Collection[int] = ()
    ) -> tuple[Array, ...]:
        """Run ``method`` on every lead, or on every row of ``mixing @ signals``."""
        if mixing is None:
            return self.map(
                lambda chunk: method.estimate(method.transform(self.levelled(chunk))),
                method.values_per_lead,
                ragged,
            )
        if mixing.ndim != 2 or mixing.shape[1:] != self.shape or not mixing.shape[0]:
            raise ValueError(
                f"mixing has shape {mixing.shape}; it must be (outputs, leads) for signals of "
                f"(leads, samples), which are {(*self.shape, self.n_samples)}."
            )
        xp = self.backend.xp
        used = to_backend(mixing.any(axis=0).reshape(-1, 1), self.backend)
        weights = to_backend(mixing.astype(self.dtype, copy=False), self.backend)

        def transform(rows: slice) -> tuple[Array]:
            features = method.transform(self.levelled(to_backend(self.rows[rows, :], self.backend)))
            # A weight of zero alone would not keep a broken lead's NaN out of the product.
            return (xp.where(used[rows, :], features, 0.0),)

        (features,) = self._run(transform, self.shape[0], method.values_per_lead, (), self.backend)
        return self._run(
            lambda rows: method.estimate(weights[rows, :] @ features),
            mixing.shape[0],
            method.values_per_lead,
            ragged,
            self.home,
            MIXING_CHUNK_BYTES,
        )

    def level(self, chunk: Array) -> Array:
        """Each lead's middle sample, ``(leads, 1)``, in a float type that holds it exactly."""
        xp, middle = self.backend.xp, self.n_samples // 2
        exact = xp.float32 if self._fits_float32(chunk) else xp.float64
        return xp.astype(chunk[:, middle : middle + 1], exact)

    def levelled(self, chunk: Array) -> Array:
        """The chunk in the working precision, with each lead's offset taken off first.

        Amplifier offsets would use up float32's digits. One of the lead's own samples serves
        as well as its mean, costs no pass over the data, and leaves a flat lead exactly zero.
        """
        xp, level = self.backend.xp, self.level(chunk)
        centred = xp.astype(chunk, level.dtype, copy=False) - level
        return xp.astype(centred, getattr(xp, self.dtype), copy=False)

    def _fits_float32(self, chunk: Array) -> bool:
        return self.dtype == "float32" and chunk.dtype == self.backend.xp.float32

    def _run(
        self,
        work: Callable[[slice], tuple[Array, ...]],
        n_rows: int,
        values_per_row: int,
        ragged: Collection[int],
        target: Backend,
        cpu_chunk_bytes: int = CPU_CHUNK_BYTES,
    ) -> tuple[Array, ...]:
        # Levelling may hold a lead twice in float64 beside what the kernel needs.
        row_bytes = values_per_row * np.dtype(self.dtype).itemsize + 16 * self.n_samples
        free = free_bytes(self.backend)
        budget = self.budget if free is None else min(self.budget, free / 2)
        affordable = max(1, int(budget // row_bytes))
        threads, size = 1, affordable
        if self.backend.is_numpy:
            threads = min(thread_count(), affordable)
            size = max(1, min(affordable // threads, cpu_chunk_bytes // row_bytes))
        n_chunks = math.ceil(n_rows / size)
        if n_chunks > 1:
            n_chunks = math.ceil(n_chunks / threads) * threads
        size = math.ceil(n_rows / n_chunks)
        collector = _Collector(n_rows, ragged, target)

        def run_chunk(start: int) -> None:
            rows = slice(start, min(start + size, n_rows))
            # A broken lead turns into NaN by design; that is no cause for a warning here.
            with self.backend.activated(), np.errstate(all="ignore"):
                collector.add(rows, work(rows))

        for_each(run_chunk, range(0, n_rows, size), threads)
        with target.activated():
            return collector.outputs()


class _Collector:
    """Gathers the chunks' results without holding a large output twice."""

    def __init__(self, n_rows: int, ragged: Collection[int], target: Backend) -> None:
        self._n_rows = n_rows
        self._target = target
        self._whole: dict[int, Array] = {}
        self._pieces: dict[int, list[tuple[slice, Array]]] = {index: [] for index in ragged}
        self._allocating = threading.Lock()

    def add(self, rows: slice, results: tuple[Array, ...]) -> None:
        for index, result in enumerate(results):
            result = to_backend(result, self._target)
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
            shape = (self._n_rows, max(piece.shape[1] for _, piece in pieces))
            padded = self._target.xp.full(
                shape, math.nan, dtype=pieces[0][1].dtype, device=self._target.device
            )
            for rows, piece in pieces:
                padded[rows, : piece.shape[1]] = piece
            self._whole[index] = padded
        return tuple(self._whole[index] for index in sorted(self._whole))
