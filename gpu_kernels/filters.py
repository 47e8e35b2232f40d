"""Zero-phase Butterworth filters, applied as spectra to signals mirrored at both ends."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.primitives import cosine_series, dct, to_backend

BASELINE_RATE_RATIO = 0.025


def butterworth_gain(frequencies: np.ndarray, cutoff: float, order: int, fs: float) -> np.ndarray:
    """Gain of a digital Butterworth low-pass run forward and backward; zero past ``fs / 2``."""
    warped = np.tan(np.pi * np.minimum(frequencies / fs, 0.5)) / np.tan(np.pi * cutoff / fs)
    with np.errstate(over="ignore"):
        return np.where(frequencies < fs / 2, 1 / (1 + warped ** (2 * order)), 0.0)


def butterworth_reach(cutoff: float, order: int, fs: float, dtype: str) -> int:
    """Samples after which that filter's response to an impulse is under rounding."""
    slowest_pole = np.tan(np.pi * cutoff / fs) * np.exp(0.5j * np.pi * (1 + 1 / order))
    decay = max(abs((1 + slowest_pole) / (1 - slowest_pole)), 0.1)
    return int(np.ceil(np.log(np.finfo(dtype).eps) / np.log(decay)))


def without_negligible(gains: np.ndarray, dtype: str) -> np.ndarray:
    """Cast, with zero for gains far under rounding: subnormal numbers slow a CPU greatly."""
    floor = np.finfo(dtype).eps ** 2 * np.abs(gains).max(axis=-1, keepdims=True)
    return np.where(np.abs(gains) < floor, 0.0, gains).astype(dtype)


def lowpass(
    signals: Any,
    fs: float,
    cutoff: float = 30.0,
    *,
    order: int = 10,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Array:
    """Low-pass ``(..., samples)`` signals at ``cutoff`` Hz, forward and backward.

    The result has the input's shape. A lead that holds a NaN becomes all NaN.
    ``backend``, ``dtype`` and ``memory_mb`` are as in `wavelet_df`.

    Returns
    -------
    array
        (..., samples) in the input's unit.

    Examples
    --------
    >>> lowpass(np.zeros((3, 2000)), 500).shape
    (3, 2000)
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    gain = _gain(batch, cutoff, order, batch.fs)

    def kernel(chunk: Array) -> tuple[Array]:
        smooth = _apply(gain, batch.levelled(chunk))
        return (smooth + batch.backend.xp.astype(batch.level(chunk), smooth.dtype),)

    return batch.map(kernel, 10 * batch.n_samples)[0]


def remove_baseline(
    signals: Any,
    fs: float,
    cutoff: float = 0.5,
    *,
    order: int = 10,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Array:
    """Subtract from ``(..., samples)`` signals their baseline, the part below ``cutoff`` Hz.

    The baseline is the signal decimated to ``0.025 * fs``, low-passed forward and backward and
    interpolated back. Both rate changes are ideal, as they are done on the spectrum.
    A lead that holds a NaN becomes all NaN. Other arguments are as in `lowpass`.

    Returns
    -------
    array
        (..., samples) in the input's unit.

    Examples
    --------
    >>> remove_baseline(np.ones((3, 2000)), 500).shape
    (3, 2000)
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    gain = _gain(batch, cutoff, order, BASELINE_RATE_RATIO * batch.fs)

    def kernel(chunk: Array) -> tuple[Array]:
        levelled = batch.levelled(chunk)
        return (levelled - _apply(gain, levelled),)

    return batch.map(kernel, 10 * batch.n_samples)[0]


def _apply(gain: Array, signals: Array) -> Array:
    return cosine_series(dct(signals)[:, : gain.shape[0]] * gain, signals.shape[-1])


def _gain(batch: Batch, cutoff: float, order: int, filter_rate: float) -> Array:
    cutoff = checks.cutoff_frequency("cutoff", cutoff, filter_rate)
    order = checks.count("order", order)
    return _design(
        batch.n_samples, batch.fs, cutoff, order, filter_rate, batch.dtype, batch.backend
    )


@lru_cache(maxsize=8)
def _design(
    n: int, fs: float, cutoff: float, order: int, filter_rate: float, dtype: str, backend: Backend
) -> Array:
    gain = butterworth_gain(np.arange(n) * fs / (2 * n), cutoff, order, filter_rate)
    return to_backend(np.trim_zeros(without_negligible(gain, dtype), "b"), backend)
