"""What a reader of an ECG looks at, as a few numbers for some seconds of a few leads."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bspm.cleaning.interference import bridge
from bspm.cleaning.rhythm.periodicity import Repeats, atrial_waves

FEWEST_BEATS = 4
WORKING_RATE = 125.0
# Seconds from the QRS's onset in which a P wave lies.
P_WAVE = (-0.2, -0.01)
# Seconds from a beat's centre between which its QRS begins, and ends.
ONSETS, ENDS = (-0.1, -0.04), (0.04, 0.11)
QUIET_SLOPE = 0.15
LEADS_TO_HIDE_T = 3
REGULAR_SPREAD = 0.04
F_WAVE_RATES = np.arange(3.5, 9.5, 0.1)
PEAK_HALF_WIDTH = 0.6


@dataclass(frozen=True)
class RhythmFeatures:
    """Of one window. The first seven are what the model weighs.

    Attributes
    ----------
    p_likeness : Fisher's z of the likeness of the waves before the beats, in the usual lead
    irregularity : log of the difference within which 30 % of all pairs of RR intervals lie
    interval : log of the usual RR interval in seconds
    peak : the largest share of a lead's cancelled spectrum at one rate and its double
    remainder : log of the cancelled signal's size over that of the waves before the beats
    periodicity : how well the waves between the QRS complexes repeat at a flutter's cycle
    tachycardia : 0 up to 110 beats a minute, rising to 1.5 at 150, where 2:1 flutter is common
    regular : whether most RR intervals are like the one before
    locked_rate : the rate in Hz to which ``periodicity`` belongs, or NaN
    free_rate, steadiness : the rate that repeats best whatever the beats do, and how well it
        does over a second
    qrs : seconds from a beat's centre at which its QRS begins and ends
    """

    p_likeness: float
    irregularity: float
    interval: float
    peak: float
    remainder: float
    periodicity: float
    tachycardia: float
    regular: bool
    locked_rate: float
    free_rate: float
    steadiness: float
    qrs: tuple[float, float]


def rhythm_features(
    raw: np.ndarray, left: np.ndarray, fs: float, beats: np.ndarray
) -> RhythmFeatures | None:
    """From the same leads with and without their ``beats``; None if these are too few."""
    alive = np.ptp(raw, axis=1) > 0
    if len(beats) < FEWEST_BEATS or not alive.any() or np.ptp(beats) < raw.shape[1] / fs / 2:
        return None
    left = coarser(left[alive], fs)[0]
    raw, fs = coarser(raw[alive], fs)
    at = np.round(beats * fs).astype(int)
    qrs = _qrs_extent(raw, fs, at)
    lags = np.arange(raw.shape[1]) / fs - beats[:, None]
    in_qrs = ((lags > qrs[0]) & (lags < qrs[1])).any(axis=0)
    bridge(raw, in_qrs)
    waves, left = atrial_waves(raw, fs), atrial_waves(left, fs)

    offsets = np.arange(*(round((qrs[0] + edge) * fs) for edge in P_WAVE))
    before = waves[:, at[at + offsets[0] >= 0, None] + offsets]
    before -= before.mean(axis=2, keepdims=True)
    sizes = np.median(np.abs(left), axis=1) / (np.median(np.abs(before), axis=(1, 2)) + 1e-30)

    intervals = np.diff(beats)
    usual = float(np.median(intervals))
    regular = bool(np.median(np.abs(np.diff(intervals))) < REGULAR_SPREAD * usual)
    pairs = np.abs(np.log(intervals[:, None] / intervals))[np.triu_indices(len(intervals), 1)]
    repeats = Repeats(waves, ~in_qrs, fs)
    cycle, periodicity = repeats.strongest()
    free_cycle, steadiness = repeats.steadiness(cycle)
    locked_cycle = free_cycle
    if regular:
        if len(raw) >= LEADS_TO_HIDE_T:
            t_wave = np.arange(round(qrs[1] * fs), round(t_wave_end(usual) * fs))
            repeats = Repeats(_blind_to(waves, raw, at[:, None] + t_wave), ~in_qrs, fs)
        cycle, periodicity = repeats.strongest(usual)
        typical = intervals[np.abs(intervals - usual) <= 0.1 * usual]
        mean = float(typical.mean()) if typical.size else usual
        locked_cycle = mean / np.round(usual / cycle)
    return RhythmFeatures(
        p_likeness=_likeness(before),
        irregularity=math.log(np.quantile(pairs, 0.3) + 0.02),
        interval=math.log(min(usual, 1.5)),
        peak=_peak_share(left, fs),
        remainder=math.log(np.clip(np.median(sizes), 0.1, 2.0)),
        periodicity=periodicity,
        tachycardia=float(np.clip((0.55 - usual) / 0.1, 0, 1.5)),
        regular=regular,
        locked_rate=float(1 / locked_cycle),
        free_rate=1 / free_cycle,
        steadiness=steadiness,
        qrs=qrs,
    )


def t_wave_end(interval: float) -> float:
    """In seconds from a beat's centre, at this RR interval."""
    return min(0.4, 0.7 * interval)


def _blind_to(waves: np.ndarray, raw: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Mixtures of the leads in which the wave at ``(beats, samples)`` of ``raw`` cancels.

    In sinus tachycardia P and T alternate like two flutter waves, but only flutter repeats
    once the T wave is gone.
    """
    wave = raw[:, np.minimum(samples, raw.shape[1] - 1)].mean(axis=1)
    axis = np.linalg.svd(wave - wave.mean(axis=1, keepdims=True), full_matrices=False)[0][:, 0]
    return waves - np.outer(axis, np.einsum("l,ls->s", axis, waves))


def coarser(signals: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
    """Means of a few samples at a time, and their rate."""
    step = max(1, int(fs // WORKING_RATE))
    padded = np.pad(signals, ((0, 0), (step // 2, step)), "edge")
    n = math.ceil(signals.shape[1] / step)
    return padded[:, : n * step].reshape(len(signals), n, step).mean(axis=2, dtype=float), fs / step


def _qrs_extent(raw: np.ndarray, fs: float, at: np.ndarray) -> tuple[float, float]:
    """Where the usual beat's slopes die down, before and after its centre."""
    offsets = np.arange(-round(0.14 * fs), round(0.14 * fs) + 1)
    slopes = np.gradient(raw, axis=1)[:, np.clip(at[:, None] + offsets, 0, raw.shape[1] - 1)]
    slopes = np.median(slopes, axis=1) ** 2
    joint = np.sqrt((slopes / (slopes.max(axis=1, keepdims=True) + 1e-30)).mean(axis=0))
    # The slope also passes through zero at each peak of the QRS.
    joint = np.max([joint[:-2], joint[1:-1], joint[2:]], axis=0)
    quiet = offsets[1:-1][joint < QUIET_SLOPE * joint.max()] / fs
    onset, end = quiet[quiet < -0.02].max(initial=-1), quiet[quiet > 0.02].min(initial=1)
    return float(np.clip(onset, *ONSETS)), float(np.clip(end, *ENDS))


def _likeness(before: np.ndarray) -> float:
    """The upper quartile of the pairs' correlations, which premature beats leave high."""
    unit = before / (np.linalg.norm(before, axis=2, keepdims=True) + 1e-30)
    first, second = np.triu_indices(before.shape[1], 1)
    pairs = np.einsum("las,lbs->lab", unit, unit)[:, first, second]
    return math.atanh(np.median(np.quantile(pairs, 0.75, axis=1)) / 1.02)


def _peak_share(left: np.ndarray, fs: float) -> float:
    n = left.shape[1]
    frequencies = np.fft.rfftfreq(2 * n, 1 / fs)
    band = (frequencies > 2.5) & (frequencies < 15)
    power = np.abs(np.fft.rfft(left * np.sqrt(np.hanning(n)), 2 * n)[:, band]) ** 2
    near = sum(
        np.abs(frequencies[band, None] - k * F_WAVE_RATES) <= PEAK_HALF_WIDTH for k in (1, 2)
    )
    return float((np.einsum("lf,fr->lr", power, near).max(axis=1) / (power.sum(1) + 1e-30)).max())
