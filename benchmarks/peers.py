"""The scripts that a researcher would write without bspm."""

from __future__ import annotations

import numpy as np
import pywt
from scipy import signal


def scales(fs: float) -> np.ndarray:
    return np.linspace(0.2 * fs / 30, 0.2 * fs / 3, 40)


def pywt_cwt(signals: np.ndarray, fs: float) -> np.ndarray:
    """``(scales, leads, samples)``, of the opposite sign to `bspm.cwt`."""
    return pywt.cwt(signals, scales(fs), "gaus1", method="fft")[0]


def pywt_df(signals: np.ndarray, fs: float) -> np.ndarray:
    coefficients = pywt_cwt(signals, fs)
    best = np.einsum("slt,slt->sl", coefficients, coefficients).argmax(axis=0)
    sections = signal.butter(4, 30, fs=fs, output="sos")
    smooth = signal.sosfiltfilt(sections, -coefficients[best, np.arange(len(best))])
    peaks = [signal.find_peaks(lead)[0] for lead in smooth]
    return np.array([fs / np.diff(p).mean() if len(p) > 2 else np.nan for p in peaks])


def welch_settings(fs: float) -> tuple[int, int, int]:
    """Samples per segment, of overlap, and after padding."""
    return round(2.7 * fs), round(0.9 * round(2.7 * fs)), round(10 * fs)


def scipy_welch_df(signals: np.ndarray, fs: float) -> np.ndarray:
    frequencies, power = signal.welch(signals, fs, "hann", *welch_settings(fs))
    band = (frequencies > 2 - 1e-6) & (frequencies < 15 + 1e-6)
    return frequencies[band][power[:, band].argmax(axis=1)]
