"""The peaks of the leads' joint amplitude in the QRS band: the candidates for beats."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bspm.cleaning.running import running_max, running_mean, running_quantile
from gpu_kernels.conditioning import band_pass

QRS_BAND = (9.0, 32.0)
# Ectopic beats are wide, and stand out better with their slower part.
WIDE_BAND = (3.0, 32.0)
SMOOTHING_SECONDS = 0.09
REFRACTORY_SECONDS = 0.2
# How many times its surroundings a peak must be to pass for a beat.
CONTRAST = 2.5
# From this many leads on, their median outvotes the broken ones.
LEADS_TO_VOTE = 5


@dataclass(frozen=True)
class Peaks:
    """One value per peak. Heights are near 1 for the usual beat, which is ``level`` mV."""

    times: np.ndarray
    heights: np.ndarray
    contrasts: np.ndarray
    wide_heights: np.ndarray
    wide_contrasts: np.ndarray
    level: float


def find_peaks(signals: np.ndarray, fs: float, start: float = 0.0) -> Peaks:
    """The peaks of some seconds of ``(leads, samples)`` signals that begin at ``start`` s."""
    envelope, level = _envelope(signals, fs, QRS_BAND)
    highest = running_max(envelope, round(1.2 * REFRACTORY_SECONDS * fs) | 1)
    at = np.flatnonzero((envelope == highest) & (np.diff(envelope, prepend=0) > 0))
    kept = np.ones(len(at), dtype=bool)
    for peak in np.argsort(-envelope[at]):
        if kept[peak]:
            kept &= np.abs(at - at[peak]) >= REFRACTORY_SECONDS * fs
            kept[peak] = True
    at = at[kept]
    contrast = envelope[at] / (_background(envelope, fs)[at] + 1e-3)
    if not (contrast > CONTRAST).any():
        none = np.empty(0)
        return Peaks(none, none, none, none, none, level)
    wide = _envelope(signals, fs, WIDE_BAND)[0]
    wide_contrast = wide[at] / (_background(wide, fs)[at] + 1e-3)
    return Peaks(start + at / fs, envelope[at], contrast, wide[at], wide_contrast, level)


def _envelope(
    signals: np.ndarray, fs: float, band: tuple[float, float]
) -> tuple[np.ndarray, float]:
    """The leads' joint amplitude, whatever each one's gain and polarity; and its unit in mV."""
    power = band_pass(signals, fs, *band).astype(np.float64)
    power *= power
    for seconds in (SMOOTHING_SECONDS, SMOOTHING_SECONDS / 2):
        power = running_mean(power, round(seconds * fs) | 1)
    power = np.maximum(power, 0)
    stretches = np.arange(0, max(1, power.shape[1] - round(fs)), round(1.5 * fs))
    level = np.quantile(np.maximum.reduceat(power, stretches, axis=1), 0.6, axis=1)
    # A lead that is silent for most of the time would otherwise have its rounding magnified.
    level = np.maximum(level, 1e-3 * power.max(axis=1))
    alive = level > 0
    if not alive.any():
        return np.zeros(power.shape[1]), 0.0
    power, unit = power[alive] / level[alive, None], float(np.sqrt(np.median(level[alive])))
    if len(power) >= LEADS_TO_VOTE:
        # Sorting a few values is several times quicker than np.median's selection.
        middle = np.sort(power.T.astype(np.float32, order="C"))[:, (len(power) - 1) // 2 :]
        return np.sqrt((middle[:, 0] + middle[:, 1 - len(power) % 2]) / 2, dtype=float), unit
    # Each moment is judged from the leads that are quietest around it.
    weights = 1 / (_background(power, fs) + 0.003)
    return np.sqrt((weights * power).sum(axis=0) / weights.sum(axis=0)), unit


def _background(envelope: np.ndarray, fs: float) -> np.ndarray:
    """The level between the peaks, over 1.5 s."""
    step = max(1, round(fs / 50))
    coarse = running_quantile(envelope[..., ::step].astype(np.float32), 75, 0.35)
    rises = np.diff(coarse, append=coarse[..., -1:])
    fine = np.multiply.outer(np.arange(step) / step, rises) + coarse
    return np.moveaxis(fine, 0, -1).reshape(*envelope.shape[:-1], -1)[..., : envelope.shape[-1]]
