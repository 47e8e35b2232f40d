"""What a reader of an ECG looks at, as a few numbers for each window of a block.

Nothing has a unit of voltage. A lead's features are pooled as the median lead's, or as the mean
of the best third of the leads, so that no one lead can spoil them.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bspm.cleaning.rhythm.periodicity import FLUTTER_CYCLES, Repeats, best_third
from bspm.cleaning.rhythm.waves import (
    RATE,
    SAME_SHAPE,
    BeatShapes,
    around,
    at_working_rate,
    atrial_waves,
    beat_shapes,
    quantiles,
    unit,
    without_qrs,
)
from gpu_kernels.tiling import quick_length

FEWEST_BEATS = 4
# Seconds from the QRS's onset in which a P wave lies, and the degree of the trend taken out there.
# A cubic takes the end of a T wave with it.
P_WAVE, NEAR_P_WAVE = (-0.28, -0.01, 3), (-0.2, -0.01, 1)
# QRS complexes that correlate this well come from one place.
ONE_ORIGIN = 0.7
LEADS_TO_HIDE_T = 3
REGULAR_SPREAD = 0.04
F_WAVE_RATES = np.arange(3.5, 9.5, 0.1)
F_BAND, PEAK_HALF_WIDTH = (4.5, 9.0), 0.6
# A lead's rhythm is its own if what cancellation leaves there is this many times any other's,
# this share of its waves before the beats, and has such a peak.
STRAY_SIZE, STRAY_REMAINDER, STRAY_PEAK = 2.0, 0.5, 0.35
EMPTY = 1e-9

Columns = dict[str, np.ndarray]


class RhythmFeatures(NamedTuple):
    """Of one window. Likenesses are Fisher's z of a correlation; sizes and spreads are logs."""

    # The RR intervals.
    interval: float  # the usual one, in seconds
    tachycardia: float  # 0 up to 110 beats a minute, rising to 1.5 at 150
    irregularity: float  # the usual change from one to the next
    unexplained: float  # the lesser differences among those between the same kinds of beat
    jitter: float  # the irregularity up to 5 %, which tell flutter from sinus
    spread: float  # between the longest and the shortest
    disorder: float  # how far each pair of them is from recurring, as it does in bigeminy
    too_short: float  # the share under 0.3 s
    # The QRS complexes.
    qrs_width: float  # of the normal beats, in seconds
    ectopic: float  # the share of beats of another shape
    qrs_likeness: float  # to the most similar other beat
    qrs_spread: float  # of their sizes
    # The P waves.
    p_likeness: float  # in the best leads, among beats of one shape
    p_after_pause: float  # in the median lead, after the longer intervals, clear of the T wave
    p_size: float  # beside the QRS, in the best leads
    # What cancellation leaves.
    remainder: float  # beside the waves before the beats, in the leads with least
    f_band: float  # the share of its power at the rates of f-waves
    peak: float  # the share at one rate and its double, in the median lead
    peak_rate: float  # in Hz
    # The waves between the QRS complexes.
    periodicity: float  # how well they repeat at a flutter's cycle
    alternation: float  # how much better than at half of it
    steadiness: float  # how well they repeat over a second
    baseline: float  # how far they are from ever resting on a flat line
    # Noise, beside the QRS or the remainder.
    swings: float
    hiss: float
    bursts: float
    # The model weighs none of the rest.
    locked_rate: float  # Hz, to which ``periodicity`` belongs; or NaN
    free_rate: float  # Hz, to which ``steadiness`` belongs; or NaN
    regular: bool
    qrs_onset: float  # seconds from a normal beat's centre
    qrs_end: float
    stray_lead: int  # the row that alone holds a large rhythmic wave, or -1


WEIGHED = RhythmFeatures._fields[: RhythmFeatures._fields.index("locked_rate")]


class _Windows:
    """Windows of one length. Their beats are ``(windows, beats)`` arrays, padded at the end."""

    def __init__(self, beats: BeatShapes, starts: np.ndarray, seconds: float, n: int) -> None:
        self.beats, self.length = beats, min(int(seconds * RATE), n)
        self.starts = np.minimum(np.round(starts * RATE).astype(int), n - self.length)
        first, last = np.searchsorted(beats.times, (starts, starts + seconds))
        index = first[:, None] + np.arange(max(FEWEST_BEATS, (last - first).max()))
        self.has, self.index = index < last[:, None], np.minimum(index, len(beats.times) - 1)
        self.count = np.maximum(last - first, 1)
        times = beats.times[self.index]
        span = (times * self.has).max(axis=1) - times[:, 0]
        self.enough = (self.count >= FEWEST_BEATS) & (span >= seconds / 2)
        self.intervals = np.maximum(np.diff(times), 0.05)
        self.usual = np.maximum(quantiles(self.intervals, self.has[:, 1:], 0.5)[0], 0.05)
        self.likeness = beats.likeness[self.index[:, :, None], self.index[:, None]]
        self.likeness *= self.has[:, :, None] & self.has[:, None]
        # In bigeminy, the normal beats are the narrower ones.
        widths = (beats.ends - beats.onsets)[self.index]
        model = ((self.likeness > SAME_SHAPE).sum(axis=2) / widths**2).argmax(axis=1)
        rows = np.arange(len(starts))
        self.model, self.normal = self.index[rows, model], self.likeness[rows, model] > ONE_ORIGIN
        self.qrs_sizes = quantiles(beats.sizes[:, self.index], self.has, 0.5)[0] + EMPTY

    def cut(self, signals: np.ndarray) -> np.ndarray:
        return sliding_window_view(signals, self.length, axis=-1)[..., self.starts, :]


def rhythm_features(
    raw: np.ndarray,
    left: np.ndarray,
    fs: float,
    beats: np.ndarray,
    starts: np.ndarray,
    seconds: float,
) -> list[RhythmFeatures | None]:
    """For windows of the same leads with and without their ``beats``; None where these are few."""
    if len(beats) < FEWEST_BEATS or not len(raw) or seconds < 1:
        return [None] * len(starts)
    raw, left = at_working_rate(raw, fs), at_working_rate(left, fs)
    shapes = beat_shapes(raw, left, beats)
    windows = _Windows(shapes, starts, seconds, raw.shape[1])
    bridged, free = without_qrs(raw, shapes)
    waves = atrial_waves(bridged)
    found = _timing(windows) | _complexes(windows) | _p_waves(windows, bridged)
    found |= _remainder(windows, left, waves)
    found |= _between_beats(windows, bridged, waves, free, found["regular"])
    rows = zip(*(found[name].tolist() for name in RhythmFeatures._fields), strict=True)
    return [
        RhythmFeatures(*row) if ok else None for row, ok in zip(rows, windows.enough, strict=True)
    ]


def t_wave_end(interval: np.ndarray | float) -> np.ndarray:
    """In seconds from a beat's centre, at this RR interval."""
    return np.clip(0.7 * interval, 0.12, 0.4)


@cache
def _pairs(count: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(count, 1)


def _fisher(correlation: np.ndarray) -> np.ndarray:
    return np.arctanh(np.clip(correlation, -1, 1) / 1.02)


def _or_else(pairs: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.where(pairs.sum(axis=1, keepdims=True) >= 3, pairs, others)


def _timing(windows: _Windows) -> Columns:
    logs, has, usual = np.log(windows.intervals), windows.has[:, 1:], windows.usual
    apart = np.abs(logs[:, :, None] - logs[:, None])
    first, second = _pairs(logs.shape[1])
    kinds = 2 * windows.normal[:, 1:] + windows.normal[:, :-1]
    same = _or_else((kinds[:, first] == kinds[:, second]) & has[:, second], has[:, second])
    change = quantiles(np.abs(np.diff(logs)), has[:, 1:], 0.5)[0]
    unlike = np.maximum(apart[:, 1:, 1:], apart[:, :-1, :-1])
    nearest = (unlike + np.eye(unlike.shape[1]) + ~has[:, None, 1:]).min(axis=2).clip(0, 0.5)
    # Among more beats, one comes nearer by chance.
    disorder = (quantiles(nearest, has[:, 1:], 0.5)[0] + 0.02) * np.sqrt(windows.count / 12)
    return {
        "interval": np.log(np.minimum(usual, 1.5)),
        "tachycardia": np.clip((0.55 - usual) / 0.1, 0, 1.5),
        "irregularity": np.log(change + 0.02),
        "unexplained": np.log(quantiles(apart[:, first, second], same, 0.4)[0] + 0.02),
        "jitter": np.log(np.minimum(change + 0.003, 0.05)),
        "spread": np.log(quantiles(apart[:, first, second], has[:, second], 0.9)[0] + 0.02),
        "disorder": np.log(disorder),
        "too_short": ((windows.intervals < 0.3) & has).sum(axis=1) / windows.count,
        "regular": change < REGULAR_SPREAD,
    }


def _complexes(windows: _Windows) -> Columns:
    beats, has = windows.beats, windows.has
    twins = (windows.likeness - np.eye(has.shape[1])).max(axis=2)
    low, high = quantiles(np.log(beats.sizes[:, windows.index] + EMPTY), has, 0.1, 0.9)
    return {
        "qrs_width": (beats.ends - beats.onsets)[windows.model],
        "ectopic": 1 - windows.normal.sum(axis=1) / windows.count,
        "qrs_likeness": _fisher(quantiles(twins, has, 0.5)[0]),
        "qrs_spread": np.median(np.log(high - low + 0.05), axis=0),
        "qrs_onset": beats.onsets[windows.model],
        "qrs_end": beats.ends[windows.model],
    }


@cache
def _detrending(samples: int, degree: int) -> np.ndarray:
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, samples), degree + 1))[0]
    return (np.eye(samples) - trends @ trends.T).astype(np.float32)


def _p_waves(windows: _Windows, bridged: np.ndarray) -> Columns:
    beats, index = windows.beats, windows.index
    first, second = _pairs(index.shape[1])
    onsets, smooth = beats.times + beats.onsets, bridged.copy()
    smooth[:, 1:-1] = (bridged[:, :-2] + 2 * bridged[:, 1:-1] + bridged[:, 2:]) / 4

    def before(start: float, stop: float, degree: int) -> np.ndarray:
        waves = around(smooth, onsets, start, stop)
        return (waves @ _detrending(waves.shape[2], degree))[:, index]

    def likeness(waves: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        shapes = unit(waves)
        return _fisher(quantiles((shapes @ shapes.mT)[:, :, first, second], pairs, 0.5)[0])

    seen = windows.has & (onsets[index] > -NEAR_P_WAVE[0])
    any_two = seen[:, first] & seen[:, second]
    alike = _or_else(any_two & (windows.likeness[:, first, second] > ONE_ORIGIN), any_two)
    waited, normal = np.diff(beats.times, prepend=beats.times[0])[index], seen & windows.normal
    late = normal & (waited >= quantiles(waited, normal, 0.45)[0][:, None])
    near = before(*NEAR_P_WAVE)
    after_pause = likeness(near, _or_else(late[:, first] & late[:, second], alike))
    usual = (near * late[:, :, None]).sum(axis=2) / np.maximum(late.sum(axis=1), 1)[:, None]
    return {
        "p_likeness": best_third(likeness(before(*P_WAVE), alike)),
        "p_after_pause": np.median(after_pause, axis=0),
        "p_size": best_third(np.log(usual.std(axis=2) / windows.qrs_sizes + 0.01)),
    }


def _levels(windowed: np.ndarray, *shares: float) -> np.ndarray:
    """Quantiles of the absolute values, one share after another."""
    ranked = np.sort(np.abs(windowed[..., ::2]))
    return np.stack([ranked[..., int(share * ranked.shape[-1])] for share in shares]) + EMPTY


@cache
def _spectrum_plan(samples: int) -> tuple[np.ndarray, int, np.ndarray, np.ndarray]:
    """The taper, the length, the bins used, and those near each f-wave's rate or, last, any."""
    length = quick_length(samples)
    frequencies = np.fft.rfftfreq(length, 1 / RATE)
    used = (frequencies > 2.5) & (frequencies < 15)
    at = frequencies[used, None]
    near = sum(np.abs(at - k * F_WAVE_RATES) <= PEAK_HALF_WIDTH for k in (1, 2))
    sums = np.hstack([near, (at > F_BAND[0]) & (at < F_BAND[1])]).astype(np.float32)
    return np.sqrt(np.hanning(samples)).astype(np.float32), length, used, sums


def _remainder(windows: _Windows, left: np.ndarray, waves: np.ndarray) -> Columns:
    beats, rest = windows.beats, windows.cut(atrial_waves(left))
    usual, loud = _levels(rest, 0.5, 0.95)
    before = around(waves, beats.times + beats.onsets, *NEAR_P_WAVE[:2]).std(axis=2)
    before = quantiles(before[:, windows.index], windows.has, 0.5)[0] + EMPTY
    hiss = windows.cut(np.abs(np.gradient(np.gradient(left, axis=1), axis=1))).mean(axis=2)

    taper, length, used, sums = _spectrum_plan(windows.length)
    power = np.abs(np.fft.rfft(rest * taper, length)[..., used]) ** 2
    shares = (power / (power.sum(axis=2, keepdims=True) + EMPTY**2)) @ sums
    peaks, largest = shares[..., :-1], usual.argmax(axis=0)
    own, others = (largest, np.arange(len(largest))), np.sort(usual, axis=0)[-2:][0]
    stray = (usual[own] > STRAY_SIZE * others) & (usual[own] > STRAY_REMAINDER * before[own])
    stray &= peaks[own].max(axis=1) > STRAY_PEAK
    f_band, bursts = np.median([shares[..., -1], np.log(loud / usual)], axis=1)
    return {
        "remainder": -best_third(-np.log(np.clip(usual / before, 0.05, 2))),
        "f_band": f_band,
        "peak": np.median(peaks, axis=0).max(axis=1),
        "peak_rate": F_WAVE_RATES[best_third(peaks).argmax(axis=1)],
        "hiss": -best_third(-np.log(hiss / windows.qrs_sizes + 0.002)),
        "bursts": np.minimum(bursts, 3),
        "stray_lead": np.where(stray, largest, -1),
    }


def _between_beats(
    windows: _Windows, bridged: np.ndarray, waves: np.ndarray, free: np.ndarray, regular: np.ndarray
) -> Columns:
    waves, free, usual = windows.cut(waves), windows.cut(free), windows.usual
    low, high, highest = _levels(waves, 0.3, 0.9, 0.97)
    repeats = Repeats(waves, free)
    cycles, periodicity = repeats.strongest()
    free_cycles, steadiness = repeats.steadiness(cycles)
    alternation, locked_cycles = repeats.alternation(cycles), free_cycles
    if regular.any():
        if len(waves) >= LEADS_TO_HIDE_T:
            repeats = Repeats(_blind_to_t(windows, bridged, waves), free, FLUTTER_CYCLES[1] + 0.01)
        cycles, locked = repeats.strongest(usual)
        typical = windows.has[:, 1:] & (np.abs(windows.intervals / usual[:, None] - 1) <= 0.1)
        mean = ((windows.intervals * typical).sum(axis=1) + usual) / (typical.sum(axis=1) + 1)
        periodicity = np.where(regular, locked, periodicity)
        alternation = np.where(regular, repeats.alternation(cycles), alternation)
        whole = np.maximum(np.round(usual / cycles), 1)
        locked_cycles = np.where(regular, mean / whole, free_cycles)
    return {
        "periodicity": periodicity,
        "alternation": alternation,
        "steadiness": steadiness,
        "baseline": best_third(np.log(low / high + 0.01)),
        "swings": -best_third(-np.log(highest / windows.qrs_sizes + 0.01)),
        "locked_rate": 1 / locked_cycles,
        "free_rate": 1 / free_cycles,
    }


def _blind_to_t(windows: _Windows, bridged: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Mixtures of the leads in which the T wave cancels.

    In sinus tachycardia P and T alternate like two flutter waves, but only flutter repeats
    once the T wave is gone.
    """
    start, stop = 0.08, 0.4
    each = around(bridged, windows.beats.times, start, stop)[:, windows.index]
    wave = np.einsum("lwbs,wb->wls", each, windows.has.astype(np.float32))
    inside = start + np.arange(wave.shape[2]) / RATE < t_wave_end(windows.usual)[:, None, None]
    wave = (wave - wave.mean(axis=2, keepdims=True, where=inside)) * inside
    axes = np.linalg.eigh(wave @ wave.mT)[1][:, :, -1].T
    return waves - axes[:, :, None] * np.einsum("lw,lws->ws", axes, waves)
