"""Dominant frequency from a Welch periodogram, computed only inside the band searched.

Detrending, window and Fourier transform of a segment are one linear map. For a narrow band
its rank is low, so two thin matrix products replace the padded FFT. The matrices depend on
the segment, not on the recording's length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, Backend, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.primitives import to_backend

# Past these sizes the matrices cost more to design and apply than the FFT they replace.
MAX_MATRIX_BINS = 400
MAX_MATRIX_VALUES = 4_000_000


@dataclass(frozen=True, eq=False, repr=False)
class WelchDF:
    """Result of `welch_df`.

    Attributes
    ----------
    df : (...) float64 dominant frequency in Hz; NaN for a flat or non-finite lead
    spectrum : (..., bins) power density in the band, in the signal's unit squared per Hz
    frequencies : (bins,) NumPy array in Hz; the other arrays live where the input does
    backend : the back end that ran
    parameters : the settings used
    """

    df: Array
    spectrum: Array
    frequencies: np.ndarray
    backend: str
    parameters: dict[str, Any]

    def __repr__(self) -> str:
        return f"<WelchDF of {tuple(self.df.shape)} leads, {self.backend}>"


def welch_df(
    signals: Any,
    fs: float,
    *,
    band: tuple[float, float] = (2.0, 15.0),
    segment: float = 2.7,
    overlap: float = 0.9,
    resolution: float = 0.1,
    mixing: np.ndarray | None = None,
    backend: BackendChoice = None,
    dtype: Any = "float32",
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> WelchDF:
    """Frequency of the largest in-band bin of every lead's Welch periodogram.

    Equal to `scipy.signal.welch` with a periodic Hann window and constant detrending.

    Parameters
    ----------
    signals : (..., samples) array, at least one segment long
    fs : sampling rate in Hz, from 100
    band : frequencies searched, in Hz, both ends included
    segment : length of a segment in seconds
    overlap : share of a segment that the next one repeats, from 0 to under 1
    resolution : step between bins in Hz, reached by zero-padding
    mixing, backend, dtype, memory_mb : as in `wavelet_df`

    Examples
    --------
    >>> t = np.arange(2000) / 500
    >>> float(welch_df(np.sin(2 * np.pi * 6.4 * t), 500).df)
    6.4
    """
    batch = Batch(signals, fs, backend, dtype, memory_mb)
    fs = batch.fs
    band = checks.frequency_band(band, fs)
    segment = checks.positive("segment", segment, "seconds")
    resolution = checks.positive("resolution", resolution, "Hz")
    length, nfft = round(segment * fs), round(fs * (1 / resolution))
    if length < 4:
        raise ValueError(f"segment={segment:g} s holds under 4 samples; give a longer one.")
    if not 0 <= overlap < 1:
        raise ValueError(f"overlap={overlap!r} is not allowed; give a share from 0 to under 1.")
    if batch.n_samples < length:
        raise ValueError(
            f"The recording is too short for Welch: {batch.n_samples / fs:.4g} s "
            f"({batch.n_samples} samples at {fs:g} Hz), but one segment is {segment:g} s. "
            "Give a longer recording, a shorter segment, or use the wavelet method."
        )
    if nfft < length:
        raise ValueError(
            f"resolution={resolution:g} Hz is too coarse for segment={segment:g} s; "
            f"give at most {1 / segment:.4g} Hz."
        )
    # The slack keeps a band edge that is a bin's frequency but for rounding.
    bins = range(math.ceil(band[0] * nfft / fs - 1e-9), math.floor(band[1] * nfft / fs + 1e-9) + 1)
    if not bins:
        raise ValueError(f"band={band} holds no bin; widen it or give a finer resolution.")
    step = max(1, length - round(overlap * length))
    spectra = _segment_spectra(length, nfft, bins, fs, batch.dtype, batch.backend)
    df, spectrum = batch.estimate(WelchPlan(batch.n_samples, step, spectra), mixing)
    parameters = {
        "fs": fs,
        "band": band,
        "segment": segment,
        "overlap": float(overlap),
        "resolution": resolution,
        "dtype": batch.dtype,
    }
    return WelchDF(df, spectrum, np.array(bins) * fs / nfft, batch.backend.name, parameters)


class SegmentSpectra:
    """The map from one segment to its in-band spectrum, as ``expand(compress(segment))``."""

    def __init__(
        self, length: int, nfft: int, bins: range, fs: float, dtype: str, backend: Backend
    ) -> None:
        self.length, self.nfft, self.bins, self.backend = length, nfft, bins, backend
        index = np.array(bins)
        window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
        window /= math.sqrt(fs * np.sum(window**2))
        self.frequencies = to_backend(index * fs / nfft, backend)
        self.sides = to_backend(np.where(2 * index == nfft, 1, 2).astype(dtype), backend)
        self.window = to_backend(window.astype(dtype), backend)
        self.width = 2 * len(bins)
        self.basis = self.expansion = None
        if len(bins) > MAX_MATRIX_BINS or length * self.width > MAX_MATRIX_VALUES:
            return
        phase = 2 * np.pi / nfft * (np.outer(np.arange(length), index) % nfft)
        matrix = window[:, None] * np.hstack([np.cos(phase), np.sin(phase)])
        matrix -= matrix.mean(axis=0)
        if dtype == "float32":
            strength, directions = np.linalg.eigh(matrix.T @ matrix)
            directions = directions[:, strength > np.finfo(dtype).eps ** 2 * strength[-1]]
            matrix = matrix @ directions
            self.expansion = to_backend(np.ascontiguousarray(directions.T, dtype), backend)
            self.width = matrix.shape[1]
        self.basis = to_backend(matrix.astype(dtype), backend)

    def compress(self, segments: Array) -> Array:
        if self.basis is not None:
            return segments @ self.basis
        xp = self.backend.xp
        windowed = (segments - xp.mean(segments, axis=1, keepdims=True)) * self.window
        spectrum = xp.fft.rfft(windowed, n=self.nfft)[:, self.bins.start : self.bins.stop]
        return xp.concat([xp.real(spectrum), xp.imag(spectrum)], axis=1)

    def expand(self, compressed: Array) -> Array:
        """Real parts, then imaginary parts, along the last axis."""
        return compressed if self.expansion is None else compressed @ self.expansion


_segment_spectra = lru_cache(maxsize=8)(SegmentSpectra)


class WelchPlan:
    """Averages the segments of recordings of one length; a `batch.Estimator`."""

    def __init__(self, n: int, step: int, spectra: SegmentSpectra) -> None:
        self.spectra = spectra
        self.starts = range(0, n - spectra.length + 1, step)
        fft_values = 0 if spectra.basis is not None else 6 * spectra.nfft
        per_segment = 2 * spectra.width + 4 * len(spectra.bins)
        self.values_per_lead = n + len(self.starts) * per_segment + fft_values

    def transform(self, signals: Array) -> Array:
        xp, length = self.spectra.backend.xp, self.spectra.length
        parts = [self.spectra.compress(signals[:, at : at + length]) for at in self.starts]
        # Samples past the last segment count for nothing, but a NaN there marks the lead too.
        tail = signals[:, self.starts[-1] + length - 1 :]
        parts[-1] += 0 * xp.sum(tail, axis=1, keepdims=True)
        return xp.concat(parts, axis=1)

    def estimate(self, features: Array) -> tuple[Array, ...]:
        spectra, xp = self.spectra, self.spectra.backend.xp
        parts = spectra.expand(xp.reshape(features, (-1, spectra.width)))
        squares = xp.reshape(parts * parts, (features.shape[0], -1, len(spectra.bins)))
        power = xp.sum(squares, axis=1) * (spectra.sides / len(self.starts))
        peak = xp.max(power, axis=1)
        df = xp.take(spectra.frequencies, xp.argmax(power, axis=1))
        return xp.where((peak > 0) & xp.isfinite(peak), df, math.nan), power
