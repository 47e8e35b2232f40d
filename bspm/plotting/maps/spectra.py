"""Activations and spectra for a figure, worked out from the signal where a result has none."""

from __future__ import annotations

import numpy as np

from gpu_kernels.wavelet.df import wavelet_df
from gpu_kernels.welch import welch_df

SEGMENT_SECONDS = 2.7


def activations(signals: np.ndarray, fs: float, stored: np.ndarray | None) -> np.ndarray:
    """``(..., most)`` seconds within ``signals``, padded with NaN."""
    times = wavelet_df(signals, fs).activation_times if stored is None else stored
    inside = times <= (signals.shape[-1] - 1) / fs
    return np.where(inside, times, np.nan)[..., : inside.sum(axis=-1).max()]


def spectra(
    signals: np.ndarray, fs: float, frequencies: np.ndarray | None, stored: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and ``(..., bins)`` Welch power density in µV²/Hz."""
    if frequencies is None or stored is None:
        found = welch_df(signals, fs, segment=min(SEGMENT_SECONDS, signals.shape[-1] / fs))
        frequencies, stored = found.frequencies, found.spectrum
    return frequencies, 1e6 * stored
