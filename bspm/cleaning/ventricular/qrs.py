"""Find the ventricular beats, or find that there are none."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import blocks
from bspm.cleaning.ventricular.envelope import (
    CONTRAST,
    LEADS_TO_VOTE,
    REFRACTORY_SECONDS,
    Peaks,
    find_peaks,
)
from bspm.core.blockwise import each_block
from bspm.core.spans import Spans, part_of
from gpu_kernels.conditioning import band_pass

BLOCK_SECONDS = 20.0
# The blocks of few leads are filtered together, as up to so many rows.
ROWS = 32
T_WAVE_SECONDS = 0.36
# Shares of the usual beat's height: for any beat, a wide one, and one in a long RR interval.
THRESHOLD = 0.4
WIDE_THRESHOLD = 0.2
GAP_THRESHOLD = 0.15
# A gap of this many seconds is searched alone, for beats that are larger than P waves.
SEARCHED_GAP, SMALLEST_SHARE = 4.0, 0.17
# A recording has ventricles if its beats have this contrast. One lead's f-waves wax and wane
# more than the median of many does.
VENTRICULAR_CONTRAST_FEW_LEADS = 4.5
VENTRICULAR_CONTRAST_MANY_LEADS = 3.5
LEAST_WIDE_CONTRAST = 1.7
# Peaks that are usually closer than this are flutter waves: it is 215 a minute.
SHORTEST_USUAL_RR = 0.28
# Up to this interval a regular train may be either, and a small or sawtooth one is atrial.
LONGEST_FLUTTER_CYCLE = 0.42
SAWTOOTH_KURTOSIS = 2.2
SMALLEST_QRS_MV = 0.05  # RMS in the QRS band


def beat_times(signals: Spans, fs: float) -> np.ndarray:
    """Seconds of each beat's centre in a few finite ``(leads, samples)`` signals."""
    if not len(signals) or signals.shape[1] < fs:
        return np.empty(0)
    times, size = _beats(signals, fs)
    # Beats that shrink for a while, as the posture or the conduction changes, look like a pause.
    edges = np.r_[-T_WAVE_SECONDS, times, signals.shape[1] / fs + REFRACTORY_SECONDS]
    for gap in np.flatnonzero(np.diff(edges) > SEARCHED_GAP) if times.size else ():
        start, stop = edges[gap] + T_WAVE_SECONDS, edges[gap + 1] - REFRACTORY_SECONDS
        first = round(start * fs)
        inner, inner_size = _beats(part_of(signals, None, slice(first, round(stop * fs))), fs)
        if len(inner) >= (stop - start) / 2 and inner_size > SMALLEST_SHARE * size:
            times = np.sort(np.r_[times, first / fs + inner])
    return times


def _beats(signals: Spans, fs: float) -> tuple[np.ndarray, float]:
    """Their times, and their usual size."""

    def of_run(run: list[tuple[slice, slice]]) -> np.ndarray:
        found = []
        for length in sorted({wide.stop - wide.start for wide, _ in run}):
            wides, owns = zip(*(b for b in run if b[0].stop - b[0].start == length), strict=True)
            parts = np.array([signals[:, wide] for wide in wides])
            found += list(map(chosen, find_peaks(parts, fs, [w.start / fs for w in wides]), owns))
        return np.hstack(found)

    def chosen(peaks: Peaks, own: slice) -> np.ndarray:
        # Both blocks keep a beat on their border, which they may place a little apart.
        inside = (peaks.times >= own.start / fs - 0.05) & (peaks.times < own.stop / fs + 0.05)
        features = peaks.times, peaks.heights * peaks.level, peaks.contrasts, peaks.wide_contrasts
        return np.array(features)[:, _choose(peaks) & inside]

    spans, size = list(blocks(signals.shape[1], fs, BLOCK_SECONDS)), max(1, ROWS // len(signals))
    runs = (spans[first : first + size] for first in range(0, len(spans), size))
    beats = np.hstack(list(each_block(of_run, runs, "Finding beats")))
    if not beats.size:
        return np.empty(0), 0.0
    beats = beats[:, np.argsort(beats[0])]
    beats = beats[:, np.diff(beats[0], prepend=-np.inf) > REFRACTORY_SECONDS / 2]
    # A block that lies wholly in a pause has taken its tallest f-waves for beats.
    usual = np.median(beats[1, beats[2] >= np.median(beats[2])])
    beats = beats[:, (beats[1] > 0.25 * usual) | ((beats[1] > 0.05 * usual) & (beats[2] > 5))]
    ventricular = _are_ventricular(beats, signals, fs)
    return beats[0] if ventricular else np.empty(0), float(usual)


def _are_ventricular(beats: np.ndarray, signals: Spans, fs: float) -> bool:
    times, sizes, contrasts, wide_contrasts = beats
    few, duration = len(signals) < LEADS_TO_VOTE, signals.shape[1] / fs
    needed = VENTRICULAR_CONTRAST_FEW_LEADS if few else VENTRICULAR_CONTRAST_MANY_LEADS
    # Many beats are evidence in themselves, and a fast rhythm leaves little room for contrast.
    if len(times) >= 1.5 * duration:
        needed *= 0.8
    if len(times) < duration / 15 or np.median(contrasts) < needed:
        return False
    if len(times) < 3:
        return bool(np.median(wide_contrasts) > needed)
    intervals = np.diff(times)
    usual = np.median(intervals)
    if usual < SHORTEST_USUAL_RR:
        return False
    if np.median(wide_contrasts) < LEAST_WIDE_CONTRAST:
        return False
    if usual < LONGEST_FLUTTER_CYCLE and np.median(np.abs(intervals - usual)) < 0.06 * usual:
        waves = band_pass(signals[:, : round(BLOCK_SECONDS * fs)], fs, 1.0, 32.0).astype(float)
        peaked = np.mean(waves**4, axis=1) > SAWTOOTH_KURTOSIS * np.mean(waves**2, axis=1) ** 2
        return bool(peaked.any() and np.median(sizes) > SMALLEST_QRS_MV)
    return True


def _choose(peaks: Peaks) -> np.ndarray:
    """Which of one block's peaks are beats, if the recording has any."""
    times, heights = peaks.times, peaks.heights
    lag = times[:, None] - times
    follows = (lag > 0) & (lag < T_WAVE_SECONDS)
    t_wave = (follows & (heights > 2 * heights[:, None])).any(axis=1)
    clear = (peaks.contrasts > CONTRAST) & ~t_wave
    if not clear.any():
        return clear
    # The tallest few set the scale: in a pause, most clear peaks are f-waves.
    tallest = np.sort(heights[clear])[-max(1, round((times[-1] - times[0]) / 3)) :]
    sure = clear & (heights > 0.3 * np.median(tallest))
    nearest = np.argsort(np.abs(lag[:, sure]), axis=1)[:, :9]
    share, wide_share = (
        h / np.median(h[sure][nearest], axis=1) for h in (heights, peaks.wide_heights)
    )
    chosen = (share > THRESHOLD) & ~t_wave
    chosen |= clear & (share > WIDE_THRESHOLD) & (wide_share > 0.5) & (peaks.wide_contrasts > 3)
    if chosen.sum() > 2:
        _search_gaps(times, chosen, (share > GAP_THRESHOLD) & (peaks.contrasts > 4), share)
    return chosen


def _search_gaps(
    times: np.ndarray, chosen: np.ndarray, eligible: np.ndarray, share: np.ndarray
) -> None:
    """Add small beats, tallest first, where the RR intervals have room for them."""
    usual = np.median(np.diff(times[chosen]))
    for peak in sorted(np.flatnonzero(eligible & ~chosen), key=lambda peak: -share[peak]):
        lags = times[peak] - times[chosen]
        since, until = lags[lags > 0].min(initial=np.inf), (-lags[lags < 0]).min(initial=np.inf)
        if since > T_WAVE_SECONDS and until > 0.3 and 1.5 * usual < since + until < 4 * usual:
            chosen[peak] = True
