"""The peaks of the leads' joint amplitude in the QRS band: the candidates for beats."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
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


def find_peaks(signals: np.ndarray, fs: float, starts: Sequence[float]) -> list[Peaks]:
    """The peaks of each of ``(blocks, leads, samples)``, which begin at ``starts`` s."""
    envelopes, levels = _envelopes(signals, fs, QRS_BAND)
    places = [_peak_places(envelope, fs) for envelope in envelopes]
    measured = _measured(envelopes, places, fs)
    clear = [bool((contrasts > CONTRAST).any()) for _, contrasts in measured]
    wide = _measured(_envelopes(signals, fs, WIDE_BAND)[0], places, fs) if any(clear) else measured
    found = []
    for k, (start, at) in enumerate(zip(starts, places, strict=True)):
        columns = start + at / fs, *measured[k], *wide[k]
        times, heights, contrasts, wide_heights, wide_contrasts = (
            column if clear[k] else column[:0] for column in columns
        )
        found.append(Peaks(times, heights, contrasts, wide_heights, wide_contrasts, levels[k]))
    return found


def _peak_places(envelope: np.ndarray, fs: float) -> np.ndarray:
    highest = running_max(envelope, round(1.2 * REFRACTORY_SECONDS * fs) | 1)
    at = np.flatnonzero((envelope == highest) & (np.diff(envelope, prepend=0) > 0))
    kept, reach = np.ones(len(at), dtype=bool), REFRACTORY_SECONDS * fs
    firsts = np.searchsorted(at, at - reach, "right").tolist()
    lasts = np.searchsorted(at, at + reach).tolist()
    for peak in np.argsort(-envelope[at]).tolist():
        if kept[peak] and lasts[peak] - firsts[peak] > 1:
            kept[firsts[peak] : lasts[peak]] = False
            kept[peak] = True
    return at[kept]


def _measured(
    envelopes: np.ndarray, places: Sequence[np.ndarray], fs: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each block's heights and contrasts at its ``places``."""
    coarse, step = _background(envelopes, fs)
    knots = step * np.arange(coarse.shape[1])
    return [
        (envelope[at], envelope[at] / (np.interp(at, knots, level) + 1e-3))
        for envelope, level, at in zip(envelopes, coarse, places, strict=True)
    ]


def _envelopes(
    signals: np.ndarray, fs: float, band: tuple[float, float]
) -> tuple[np.ndarray, list[float]]:
    """Each block's joint amplitude, whatever a lead's gain and polarity; and its unit in mV."""
    passed = band_pass(signals, fs, *band)
    envelopes, units = zip(*(_envelope(block, fs) for block in passed), strict=True)
    return np.array(envelopes), list(units)


def _envelope(passed: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
    power = np.square(passed, dtype=float)
    for seconds in (SMOOTHING_SECONDS, SMOOTHING_SECONDS / 2):
        power = running_mean(power, round(seconds * fs) | 1)
    stretches = np.arange(0, max(1, power.shape[1] - round(fs)), round(1.5 * fs))
    tops = np.sort(np.maximum.reduceat(power, stretches, axis=1))
    # Their quantile, without the time that np.quantile spends on its arguments.
    below, share = divmod(0.6 * (len(stretches) - 1), 1)
    level = tops[:, int(below)] * (1 - share) + tops[:, int(below) + (share > 0)] * share
    # A lead that is silent for most of the time would otherwise have its rounding magnified.
    level = np.maximum(level, 1e-3 * tops[:, -1])
    alive = level > 0
    if not alive.any():
        return np.zeros(power.shape[1]), 0.0
    power, level = (power, level) if alive.all() else (power[alive], level[alive])
    power *= 1 / level[:, None]
    power, unit = power.astype(np.float32), math.sqrt(statistics.median(level.tolist()))
    if len(power) >= LEADS_TO_VOTE:
        # Sorting a few values is several times quicker than np.median's selection.
        middle = np.sort(np.ascontiguousarray(power.T))[:, (len(power) - 1) // 2 :]
        return np.sqrt((middle[:, 0] + middle[:, 1 - len(power) % 2]) / 2, dtype=float), unit
    # Each moment is judged from the leads that are quietest around it.
    coarse, step = _background(power, fs)
    ends = np.stack([coarse + 0.003, np.diff(coarse, append=coarse[:, -1:])], axis=-1)
    between = ends @ np.array([np.ones(step), np.arange(step) / step], np.float32)
    weights = 1 / between.reshape(len(power), -1)[:, : power.shape[1]]
    return np.sqrt((weights * power).sum(axis=0) / weights.sum(axis=0), dtype=float), unit


def _background(envelopes: np.ndarray, fs: float) -> tuple[np.ndarray, int]:
    """The level between the peaks, over 1.5 s, at every so many samples."""
    step = max(1, round(fs / 50))
    return running_quantile(envelopes[..., ::step].astype(np.float32), 75, 0.35), step
