"""The electrogram methods for one lead, written plainly with SciPy and PyWavelets.

They are the benchmark's peers and the tests' references. Filters are designed once, outside the
loop over leads. They share no code with the product, and leave out its checks for noise.
"""

from __future__ import annotations

from functools import cache

import numpy as np
import pywt
from scipy import ndimage, signal

LOG_AXIS = 2.5 * 2 ** (np.arange(160) / 48)


@cache
def _butterworth(order: int, edges: float | tuple[float, float], kind: str, fs: float):
    return signal.butter(order, edges, kind, fs=fs, output="sos")


def dominant_frequency(x: np.ndarray, fs: float) -> tuple[float, float]:
    """DF and organisation index."""
    sharp = signal.sosfiltfilt(_butterworth(4, (40, 250), "bandpass", fs), x)
    envelope = signal.sosfiltfilt(_butterworth(4, 20, "lowpass", fs), np.abs(sharp))
    length = round(2.7 * fs)
    f, power = signal.welch(envelope, fs, "hann", length, round(0.9 * length), round(10 * fs))
    band = (f > 2.99) & (f < 15.01)
    df = f[band][power[band].argmax()]
    f, power = f[25:206], power[25:206]
    multiple = np.clip(np.round(f / df), 1, 20.001 // df) * df
    return df, power[np.abs(f - multiple) < 0.501].sum() / power.sum()


@cache
def _equiripple(fs: float) -> np.ndarray:
    return signal.remez(int(0.047 * fs) | 1, [0, 120, 150, fs / 2], [1, 0], fs=fs)


def teager_spectrum(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    levels = [x]
    for _ in range(9):
        levels.append(pywt.downcoef("a", levels[-1], "db11"))
    baseline = levels.pop()
    while levels:
        baseline = pywt.idwt(baseline, None, "db11")[: len(levels.pop())]
    clean = ndimage.convolve1d(x - baseline, _equiripple(fs))
    energy = clean[1:-1] ** 2 - clean[2:] * clean[:-2]
    envelope = ndimage.gaussian_filter1d(energy, 5.52e-3 * fs)
    spectrum = np.abs(np.fft.rfft(envelope - envelope.mean(), 8192)) * 2 / len(x)
    f = np.fft.rfftfreq(8192, 1 / fs)
    return f[f < 31.5], spectrum[f < 31.5]


def characteristic_frequencies(x: np.ndarray, fs: float) -> list[tuple[float, float, float]]:
    """Frequency, OI and EDI of each, strongest first."""
    f, spectrum = teager_spectrum(x, fs)
    peaks = signal.find_peaks(spectrum)[0]
    inside = sorted((k for k in peaks if 4 <= f[k] <= 10), key=lambda k: -spectrum[k])
    candidates = [
        f[k]
        for k in inside
        if spectrum[k] >= spectrum[inside[0]] / 2
        and all(np.abs(peaks - i * k).min() <= 1 + i // 2 for i in range(2, int(30 / f[k]) + 1))
    ]
    kept: list[float] = []
    for rate in candidates:
        double = any(abs(rate - 2 * other) < 0.25 for other in candidates)
        near = any(abs(rate - other) < 0.9 for other in kept)
        half = any(abs(max(rate, k) - 1.5 * min(rate, k)) < 0.15 for k in kept)
        if not (double or near or half):
            kept.append(rate)
    total, found = spectrum[(f >= 3.5) & (f <= 30.5)].sum(), []
    for rate in kept:
        multiples = rate * np.arange(1, int(30 / rate) + 1)
        oi = spectrum[np.abs(f[:, None] - multiples).min(axis=1) <= 0.5].sum() / total
        found.append((rate, oi, oi * 27 / len(multiples)))
    return found


def complex_stages(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The denoised signal at 1 kHz, and its normalised level-3 detail."""
    approximation, *details = pywt.wavedec(x, "coif4", level=5)
    limits = (0.008, 0.008, 0.008, 0.04, 0.02)
    details = [pywt.threshold(d, limit, "soft") for d, limit in zip(details, limits, strict=True)]
    denoised = pywt.waverec([approximation, *details], "coif4")[: len(x)]
    denoised[np.abs(denoised) < 0.003] = 0
    levels = pywt.wavedec(denoised, "coif4", level=5)
    only_third = [c if index == 3 else np.zeros_like(c) for index, c in enumerate(levels)]
    detail = pywt.waverec(only_third, "coif4")[: len(x)]
    return denoised, detail / np.abs(detail).max()


def signal_complexes(x: np.ndarray) -> np.ndarray:
    """``(n, 2)`` first and last sample of each complex."""
    active = np.flatnonzero(np.abs(complex_stages(x)[1]) > 0.014)
    breaks = np.flatnonzero(np.diff(active) >= 5)
    return np.column_stack([active[np.r_[0, breaks + 1]], active[np.r_[breaks, -1]]])


def complex_descriptors(x: np.ndarray) -> tuple[float, ...]:
    """Count, width, gap and active fraction."""
    first, last = signal_complexes(x).T
    width, gaps = last - first, first[1:] - last[:-1]
    return len(first), width.mean(), gaps.mean(), width.sum() / len(x)


def cycle_curves(x: np.ndarray) -> np.ndarray:
    """``M`` at 1 kHz as (windows, lengths from 120 to 220 ms)."""
    power = ndimage.gaussian_filter1d(x * x, 5.0, mode="constant") * 5 * np.sqrt(2 * np.pi)
    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(power, 110), len(x))
    lengths = np.arange(120, 221)
    pairs = shifted[110 - lengths // 2] + shifted[110 - lengths // 2 + lengths]
    return np.array([pairs[:, at : at + 500].max(axis=1) for at in range(0, len(x) - 499, 250)])


def cycle_lengths(x: np.ndarray) -> np.ndarray:
    """The histogram's modes in ms, commonest first."""
    histogram = np.zeros(101)
    for curve in cycle_curves(x):
        histogram[signal.find_peaks(curve, prominence=0.1 * curve.max())[0]] += 1
    smooth = ndimage.gaussian_filter1d(histogram, 3.0, mode="constant")
    modes = signal.find_peaks(smooth, prominence=0.15 * smooth.max())[0]
    return 120 + modes[np.argsort(-smooth[modes])]


@cache
def _log_transform() -> np.ndarray:
    taper = signal.get_window("hann", 128)[:, None]
    return taper * np.exp(-2j * np.pi * np.outer(np.arange(128), LOG_AXIS) / 50)


@cache
def _decimation_taps(factor: int) -> np.ndarray:
    return signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0))


@cache
def _mains_notches(fs: float) -> np.ndarray:
    return np.vstack([signal.tf2sos(*signal.iirnotch(f, 30, fs)) for f in (50, 60)])


def spectral_profile(x: np.ndarray, fs: float, kind: str) -> tuple[np.ndarray, list[float]]:
    """Each window's frequency and decay; ``fs`` must be a multiple of 50 Hz."""
    weight, factor = np.ones(len(LOG_AXIS)), round(fs / 50)
    if kind == "egm":
        sections = np.vstack([_butterworth(2, (40, 250), "bandpass", fs), _mains_notches(fs)])
        x = np.abs(signal.sosfiltfilt(sections, x))
        x, weight = x / (x + 4 * x.mean()), 1 - LOG_AXIS / 30
    slow = signal.resample_poly(x - x.mean(), 1, factor, window=_decimation_taps(factor))
    slow = signal.sosfiltfilt(_butterworth(4, 1, "highpass", 50), slow)
    frames = np.lib.stride_tricks.sliding_window_view(slow, 128)[::50]
    spectra = np.abs(frames @ _log_transform()) * weight
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
    # The profile has its fundamental at bin 109, so a lag of 0 is 12 Hz and one of 96 is 3 Hz.
    profile, lag = np.zeros(256), 96 - spectra.mean(axis=0)[13:110].argmax()
    profile[lag : lag + 160] = spectra.mean(axis=0)
    frequencies, decays = [], []
    for spectrum in spectra:
        norms = np.sqrt(signal.correlate(profile**2, np.ones(160), "valid"))
        lag = (signal.correlate(profile, spectrum, "valid") / norms).argmax()
        profile[lag : lag + 160] += 0.2 * (spectrum - profile[lag : lag + 160])
        frequencies.append(LOG_AXIS[109 - lag])
        orders = np.arange(min(4, max(2, int(24 / frequencies[-1]))))
        heights = profile[109 + np.round(48 * np.log2(orders + 1)).astype(int)]
        decays.append(-np.polyfit(orders, np.log(heights + 1e-9), 1)[0])
    return np.array(frequencies), decays
