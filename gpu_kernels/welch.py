"""Dominant frequency from a Welch periodogram, computed only inside the band searched."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_kernels import checks
from gpu_kernels.backend import Array, BackendChoice
from gpu_kernels.batch import DEFAULT_MEMORY_MB, Batch
from gpu_kernels.welch_plans import Segments, welch_plan

MAX_OVERLAP = 0.99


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
    mixing: Array | None = None,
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
    overlap : share of a segment that the next one repeats, from 0 to 0.99
    resolution : step between bins in Hz, reached by zero-padding
    mixing, backend, dtype, memory_mb : as in `wavelet_df`

    Returns
    -------
    WelchDF
        For each lead, its ``df`` in Hz and its (..., bins) ``spectrum`` in the band.

    References
    ----------
    Marques VG, Rodrigo M, Guillem MS, Salinet J. A wavelet-based method for non-invasive dominant
    frequency detection in atrial fibrillation.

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
    if not 0 <= overlap <= MAX_OVERLAP:
        raise ValueError(
            f"overlap={overlap!r} is not allowed; "
            f"give a share from 0 to the overlap limit of {MAX_OVERLAP}."
        )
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
    segments = Segments(length, step, nfft, bins, fs, batch.dtype, batch.backend)
    df, spectrum = batch.estimate(welch_plan(segments, batch.n_samples, batch.n_rows), mixing)
    parameters = {
        "fs": fs,
        "band": band,
        "segment": segment,
        "overlap": float(overlap),
        "resolution": resolution,
        "dtype": batch.dtype,
    }
    return WelchDF(df, spectrum, np.array(bins) * fs / nfft, batch.backend.name, parameters)
