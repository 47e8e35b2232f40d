"""The scripts that a researcher would write without bspm."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pywt
from scipy import interpolate, signal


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


def mne_welch_df(signals: np.ndarray, fs: float) -> np.ndarray:
    from mne.time_frequency import psd_array_welch

    length, overlap, padded = welch_settings(fs)
    power, frequencies = psd_array_welch(
        signals, fs, 2 - 1e-6, 15 + 1e-6, padded, overlap, length, window="hann", verbose="error"
    )
    return frequencies[power.argmax(axis=1)]


def ssqueezepy_cwt(signals: np.ndarray, fs: float) -> np.ndarray:
    """``(leads, scales, samples)``, as `bspm.cwt` gives them."""
    import ssqueezepy

    coefficients, _ = ssqueezepy.cwt(
        signals, _ssqueezepy_wavelet(), scales(fs), l1_norm=False, padtype="symmetric"
    )
    return coefficients.imag


@functools.cache
def _ssqueezepy_wavelet() -> Any:
    """Our wavelet's spectrum over i, as ssqueezepy takes only real ones. It caches the tables."""
    from ssqueezepy import Wavelet

    def spectrum(w: np.ndarray) -> np.ndarray:
        return np.float32(-((2 * np.pi) ** 0.25)) * w * np.exp(-w * w / 4)

    return Wavelet(spectrum, dtype="float32")


def interpolated_pywt_df(signals: np.ndarray, fs: float, positions: np.ndarray) -> np.ndarray:
    """The 30 × 65 map: SciPy's spline on the cylinder, then PyWavelets at every node."""
    x, y, z = positions.T
    angles, heights = np.arctan2(y, x), z / np.hypot(x, y).mean()
    rows, columns = np.linspace(heights.max(), heights.min(), 30), np.arange(-32, 33)
    node_heights, node_angles = np.meshgrid(rows, columns * 2 * np.pi / 65, indexing="ij")

    def on_cylinder(angle: np.ndarray, height: np.ndarray) -> np.ndarray:
        return np.column_stack([np.cos(angle).ravel(), np.sin(angle).ravel(), height.ravel()])

    spline = interpolate.RBFInterpolator(on_cylinder(angles, heights), signals, kernel="cubic")
    nodes = spline(on_cylinder(node_angles, node_heights)).astype(signals.dtype)
    return pywt_df(nodes, fs).reshape(30, 65)
