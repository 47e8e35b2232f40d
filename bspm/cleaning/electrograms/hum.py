"""Mains hum, subtracted from electrograms without the ringing of a notch.

The hum is measured where the lead is quiet, between its deflections. So these keep their shape,
and regular activations keep their own harmonic at the mains frequency.
"""

from __future__ import annotations

import numpy as np

from bspm.cleaning.hum import MAINS
from gpu_kernels.egm.rows import vertex
from gpu_kernels.tiling import quick_length

HARMONICS = 5
SURVEY_SECONDS, MOST_SURVEYS = 4.0, 16
# A line is looked at if it has this many times the power beside it.
CONTRAST = 10.0
BLOCK_SECONDS, SMOOTHING_SECONDS = 0.1, 0.7
ROUNDS = 4
# The fit was of hum if it lowers the lead's baseline to this share or less.
QUIETER = 0.9


def remove_hum(signals: np.ndarray, fs: float) -> dict[float, list[int]]:
    """Subtract hum in place, and return the leads that held it, by mains frequency."""
    removed = {}
    for mains, (rows, measured) in _lines(signals, fs).items():
        period = round(fs / mains)
        before = signals[rows] - signals[rows, :1]
        hum = _fitted(before, fs, measured, period)
        was, now = (
            np.median(np.abs(_fast_part(x, period)), axis=1) for x in (before, before - hum)
        )
        if (real := now <= QUIETER * was).any():
            signals[rows[real]] -= hum[real]
            removed[mains] = rows[real].tolist()
    return removed


def _lines(signals: np.ndarray, fs: float) -> dict[float, tuple[np.ndarray, np.ndarray]]:
    """By mains frequency: the leads with a line there or at a harmonic, and each one's mains."""
    n = signals.shape[1]
    length = min(n, round(SURVEY_SECONDS * fs))
    starts = np.linspace(0, n - length, min(n // length, MOST_SURVEYS)).astype(int)
    points, taper = quick_length(2 * length), np.hanning(length)
    parts = (signals[:, at : at + length] - signals[:, at : at + 1] for at in starts)
    power = np.zeros((len(signals), points // 2 + 1), signals.dtype)
    for part in parts:
        power += np.abs(np.fft.rfft(part * taper.astype(part.dtype), points)) ** 2
    axis, found = np.fft.rfftfreq(points, 1 / fs), {}
    rows = np.arange(len(signals))
    for mains in MAINS:
        best, measured = np.full(len(rows), CONTRAST), np.full(len(rows), np.nan)
        for k in (k for k in (1, 2, 3) if k * mains + 10 < fs / 2 and n >= fs / 2):
            distance = np.abs(axis - k * mains)
            near = np.flatnonzero(distance <= 0.5 + axis[1])
            at = near[power[:, near].argmax(axis=1)]
            beside = np.median(power[:, (distance > 2) & (distance < 10)], axis=1)
            contrast = power[rows, at] / (beside + 1e-20)
            offset, _ = vertex(*(np.log(power[rows, at + side] + 1e-30) for side in (-1, 0, 1)))
            measured = np.where(contrast > best, (at + offset) * axis[1] / k, measured)
            best = np.fmax(best, contrast)
        if (humming := np.flatnonzero(np.isfinite(measured))).size:
            found[mains] = humming, measured[humming]
    return found


def _fast_part(signals: np.ndarray, period: int) -> np.ndarray:
    """Less the mean over one period of the mains, which holds the wander and no hum."""
    from scipy import ndimage

    return signals - ndimage.uniform_filter1d(signals, period, axis=1)


def _fitted(signals: np.ndarray, fs: float, mains: np.ndarray, period: int) -> np.ndarray:
    """The hum, whose amplitudes and phases may drift over seconds."""
    from scipy import ndimage

    (leads, n), size = signals.shape, round(BLOCK_SECONDS * fs)
    numbers = np.arange(1, min(HARMONICS, int(0.49 * fs / mains.max())) + 1)
    turn = 2j * np.pi * mains[:, None, None] * numbers / fs
    within, across = (
        np.exp(turn * samples[:, None]).astype(np.result_type(signals, 1j))
        for samples in (np.arange(size), np.arange(0, n, size))
    )

    def blocks(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, 0), (0, -n % size))).reshape(leads, -1, size)

    def smooth(values: np.ndarray) -> np.ndarray:
        sigma = SMOOTHING_SECONDS / BLOCK_SECONDS
        return ndimage.gaussian_filter1d(values, sigma, axis=1, mode="constant")

    hum = np.zeros_like(signals)
    for _ in range(ROUNDS):
        rest = _fast_part(signals - hum, period)
        energy = np.abs(ndimage.uniform_filter1d(rest * rest, period, axis=1))
        quiet = np.quantile(energy[:, ::period], 0.25, axis=1, keepdims=True) + 1e-20
        weights = quiet / (energy + quiet)
        sums = smooth(blocks(weights * rest) @ within.conj() * across.conj())
        amplitudes = 2 * sums / smooth(blocks(weights).sum(axis=2, keepdims=True))
        hum += ((amplitudes * across) @ within.transpose(0, 2, 1)).real.reshape(leads, -1)[:, :n]
    return hum
