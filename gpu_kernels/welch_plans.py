"""Two ways to average a Welch periodogram's in-band bins; each is a `batch.Estimator`.

Detrending, window and Fourier transform of a segment are one linear map, and for a narrow band
its rank is low. `LowRankWelch` applies it as three thin products whose sizes do not depend on
the recording's length. `PaddedWelch` is the plain FFT, for bands too wide for that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.batch import Estimator
from gpu_kernels.compiled import library
from gpu_kernels.compiled.products import PanelTable, framed_product, mixed_welch_power, welch_power
from gpu_kernels.padding import zero_padded
from gpu_kernels.primitives import to_backend
from gpu_kernels.threads import one_blas_thread

# Past these sizes the matrices cost more to design and apply than the FFT they replace.
MAX_CYCLES = 150
MAX_MATRIX_VALUES = 8_000_000
MAX_STEPS_PER_SEGMENT = 100
MOST_SHARED_LEADS = 4


@dataclass(frozen=True)
class Segments:
    """Welch's settings in samples and bins, and where and how precisely to compute."""

    length: int
    step: int
    nfft: int
    bins: range
    fs: float
    dtype: str
    backend: Backend

    def count(self, n_samples: int) -> int:
        return (n_samples - self.length) // self.step + 1

    def window(self) -> np.ndarray:
        """Periodic Hann, scaled to give a density."""
        hann = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(self.length) / self.length)
        return hann / math.sqrt(self.fs * np.sum(hann**2))

    def on_device(self, table: np.ndarray) -> Array:
        return to_backend(np.ascontiguousarray(table, self.dtype), self.backend)


@lru_cache(maxsize=8)
def welch_plan(segments: Segments, n_samples: int, n_rows: int) -> LowRankWelch | PaddedWelch:
    narrow = (
        segments.bins.stop * segments.length / segments.nfft <= MAX_CYCLES
        and 2 * len(segments.bins) * segments.length <= MAX_MATRIX_VALUES
        and segments.length <= MAX_STEPS_PER_SEGMENT * segments.step
    )
    if not narrow:
        return PaddedWelch(segments, n_samples)
    compiled = library.suits(segments.backend, segments.dtype, n_rows)
    return (CompiledWelch if compiled else LowRankWelch)(segments, n_samples)


class _Welch(Estimator):
    def __init__(self, segments: Segments, n_samples: int) -> None:
        self.segments, self.xp = segments, segments.backend.xp
        self.n_segments = segments.count(n_samples)
        self.frequencies, self.sides = _bin_tables(segments)

    def peak(self, summed_power: Array) -> tuple[Array, ...]:
        xp, power = self.xp, summed_power * (self.sides / self.n_segments)
        best = xp.argmax(power, axis=1)
        # NumPy's maximum along short rows is slow, and its argmax finds a NaN too.
        peak = power[np.arange(len(best)), best] if xp is np else xp.max(power, axis=1)
        df = xp.take(self.frequencies, best)
        return xp.where((peak > 0) & xp.isfinite(peak), df, math.nan), power

    def _nan_if_broken(self, unused_samples: Array) -> Array:
        """Samples past the last segment count for nothing, but a NaN there marks the lead too."""
        return 0 * self.xp.sum(unused_samples, axis=1, keepdims=True)


class LowRankWelch(_Welch):
    """Compresses each step-long block once, though many segments overlap it."""

    def __init__(self, segments: Segments, n_samples: int) -> None:
        super().__init__(segments, n_samples)
        self.to_block, self.to_segment, self.to_real, self.to_imaginary = _factors(segments)
        self.span = math.ceil(segments.length / segments.step)
        self.n_blocks = self.n_segments + self.span - 1
        per_segment = 2 * sum(self.to_segment.shape) + 3 * len(segments.bins)
        self.values_per_lead = 2 * n_samples + self.n_segments * per_segment

    def transform(self, signals: Array) -> Array:
        xp, step = self.xp, self.segments.step
        used = self.n_blocks * step
        # The last block may overhang the signal, where every segment gives it no weight.
        overhang = used - signals.shape[1]
        blocks = signals[:, :used] if overhang <= 0 else zero_padded(signals, 0, overhang)
        features = xp.reshape(xp.reshape(blocks, (-1, step)) @ self.to_block, (blocks.shape[0], -1))
        if overhang < 0:
            features[:, :1] += self._nan_if_broken(signals[:, used:])
        return features

    def estimate(self, features: Array) -> tuple[Array, ...]:
        xp, leads, count = self.xp, features.shape[0], self.n_segments
        rank, even = self.to_block.shape[1], self.to_real.shape[0]
        if count < self.span:
            parts = [features[:, at * rank : (at + self.span) * rank] for at in range(count)]
            spans = xp.stack(parts, axis=1)
        else:
            blocks = xp.reshape(features, (leads, -1, rank))
            spans = xp.concat([blocks[:, at : at + count, :] for at in range(self.span)], axis=2)
        compressed = xp.reshape(spans, (leads * count, -1)) @ self.to_segment
        real, imaginary = (
            compressed[:, :even] @ self.to_real,
            compressed[:, even:] @ self.to_imaginary,
        )
        real *= real
        imaginary *= imaginary
        real += imaginary
        return self.peak(xp.sum(xp.reshape(real, (leads, count, -1)), axis=1))


class CompiledWelch(LowRankWelch):
    """The same products by the compiled loops, which keep each segment in the cache."""

    levels = True

    def __init__(self, segments: Segments, n_samples: int) -> None:
        super().__init__(segments, n_samples)
        self.block_table, *self.tables = _tables(segments)
        self.n_features = self.n_blocks * self.block_table.outputs
        self.values_per_lead = self.n_features + 3 * len(segments.bins)
        self._by_segment = _SegmentWelch(self)

    def transform(self, signals: Array) -> Array:
        step = self.segments.step
        features = framed_product(signals, self.block_table, step, self.n_features, level=True)
        features[:, :1] += self._nan_if_broken(signals[:, self.n_blocks * step :])
        return features

    def estimate(self, features: Array) -> tuple[Array, ...]:
        hop = self.block_table.outputs
        return self.peak(welch_power(features, self.tables, hop, self.n_segments))

    def for_mixing(self) -> Estimator:
        return self._by_segment


class _SegmentWelch(Estimator):
    """Splits a `CompiledWelch` one product later, so that only the last is left to the outputs."""

    levels = True

    def __init__(self, plan: CompiledWelch) -> None:
        self.plan, (self.to_segment, *self.to_bins) = plan, plan.tables
        self.n_features = plan.n_segments * self.to_segment.outputs
        self.values_per_lead = plan.values_per_lead + self.n_features

    def transform(self, signals: Array) -> Array:
        blocks, hop = self.plan.transform(signals), self.plan.block_table.outputs
        return framed_product(blocks, self.to_segment, hop, self.n_features)

    def estimate(self, features: Array) -> tuple[Array, ...]:
        tables, rank = [None, *self.to_bins], self.to_segment.outputs
        return self.plan.peak(welch_power(features, tables, rank, self.plan.n_segments))

    def estimate_groups(self, weights: Array, features: Array) -> tuple[Array, ...]:
        """Many mixings of a few leads, as in a sweep, are made of the leads' spectra."""
        if len(weights) < 2 * weights.shape[1] or weights.shape[1] > MOST_SHARED_LEADS:
            return super().estimate_groups(weights, features)
        return self.plan.peak(mixed_welch_power(features, weights, *self.to_bins))


class PaddedWelch(_Welch):
    def __init__(self, segments: Segments, n_samples: int) -> None:
        super().__init__(segments, n_samples)
        self.window = _window(segments)
        self.values_per_lead = n_samples + 6 * (segments.nfft + len(segments.bins))

    def transform(self, signals: Array) -> Array:
        return signals

    def estimate(self, features: Array) -> tuple[Array, ...]:
        xp, length, bins = self.xp, self.segments.length, self.segments.bins
        starts = range(0, self.n_segments * self.segments.step, self.segments.step)
        power = self._nan_if_broken(features[:, starts[-1] :])
        for start in starts:
            segment = features[:, start : start + length]
            windowed = (segment - xp.mean(segment, axis=1, keepdims=True)) * self.window
            spectrum = xp.fft.rfft(windowed, n=self.segments.nfft)[:, bins.start : bins.stop]
            power = power + xp.real(spectrum) ** 2 + xp.imag(spectrum) ** 2
        return self.peak(power)


@lru_cache(maxsize=8)
def _window(segments: Segments) -> Array:
    return segments.on_device(segments.window())


@lru_cache(maxsize=8)
def _bin_tables(segments: Segments) -> tuple[Array, Array]:
    """Each bin's frequency, and the factor that makes its power one-sided."""
    index = np.array(segments.bins)
    frequencies = to_backend(index * segments.fs / segments.nfft, segments.backend)
    return frequencies, segments.on_device(np.where(2 * index == segments.nfft, 1, 2))


@lru_cache(maxsize=8)
def _tables(segments: Segments) -> list[PanelTable]:
    return [PanelTable(factor) for factor in _factors(segments)]


# The factors are not unique, and LAPACK's choice among them depends on its threads.
@lru_cache(maxsize=8)
@one_blas_thread()
def _factors(segments: Segments) -> tuple[Array, ...]:
    """Block to coefficients; a segment's blocks to coefficients; those to each part of the bins."""
    length, step, nfft = segments.length, segments.step, segments.nfft
    span = math.ceil(length / step)
    # Phases from the window's middle split the map into an even and an odd half of half the rank.
    turns = np.outer(2 * np.arange(length) - length, np.array(segments.bins)) % (2 * nfft)
    waves = np.zeros((2, span * step, len(segments.bins)))
    for wave, function in zip(waves, (np.cos, np.sin), strict=True):
        wave[:length] = (
            segments.window()[:, None] * function(np.pi / nfft * np.arange(2 * nfft))[turns]
        )
        wave[:length] -= wave[:length].mean(axis=0)
    blocks = waves.reshape(2, span, step, -1)
    to_block = _column_space(blocks.transpose(2, 0, 1, 3).reshape(step, -1), segments.dtype)
    halves = (to_block.T @ blocks).reshape(2, -1, len(segments.bins))
    bases = [_column_space(half, segments.dtype) for half in halves]
    expansions = [basis.T @ half for basis, half in zip(bases, halves, strict=True)]
    return tuple(segments.on_device(table) for table in (to_block, np.hstack(bases), *expansions))


def _column_space(matrix: np.ndarray, dtype: str) -> np.ndarray:
    """Orthonormal columns that span those of ``matrix`` to the precision of ``dtype``."""
    if dtype == "float32":
        # Quicker than an SVD, and float64 has digits enough to square float32's.
        squares, directions = np.linalg.eigh(matrix @ matrix.T)
        strength = np.sqrt(np.maximum(squares, 0))
    else:
        directions, strength, _ = np.linalg.svd(matrix, full_matrices=False)
    return directions[:, strength >= max(np.finfo(dtype).eps, 1e-14) * strength.max()]
