"""Long stretches without beats: pauses that show the atria, or leads that came off."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bspm.cleaning.blocks import MARGIN_SECONDS
from bspm.core.corrections import Span, merged
from bspm.core.spans import release_pages
from gpu_kernels.conditioning import band_pass

# Seconds that a pause keeps clear of the centres of the beats before and after it.
AFTER_BEAT = 0.5
BEFORE_BEAT = 0.1
SHORTEST_DROPOUT, LONGEST_TESTED = 3.0, 8.0
# The piece before a beat that shows the size of the atrial waves.
PIECE_SECONDS = 0.2
NEAREST_BEATS = 12
# A stretch is atrial if its spectrum has a peak this far above its flanks, or a lesser peak and
# waves of about the size that they have between the beats.
CLEAR_PEAK, FAIR_PEAK = 5.0, 1.7
# In one or two leads, drift alone gives the first of these once in a hundred.
FEW_LEADS_PEAKS = {1: (7.3, 15.0), 2: (4.2, 8.0)}
USUAL_SIZE = (0.5, 2.0)


def find_pause(
    probes: np.ndarray, fs: float, beats: np.ndarray, seconds: float, left_out: Sequence[Span] = ()
) -> slice | None:
    """``seconds`` in the middle of the longest stretch without beats, if one is long enough.

    A stretch where the leads came off, or where noise hid the beats, is no pause.
    """
    length = round(seconds * fs)
    starts, stops = _clear_stretches(_with_unseen(beats, left_out), fs, probes.shape[1])
    for gap in np.argsort(starts - stops, kind="stable"):
        if stops[gap] - starts[gap] < length:
            break
        release_pages()
        start = int(starts[gap] + stops[gap] - length) // 2
        pause = slice(start, start + length)
        if _is_even(probes, fs, beats, pause) and _is_atrial(probes, fs, beats, pause):
            return pause
    return None


def find_dropouts(
    probes: np.ndarray, fs: float, beats: np.ndarray, left_out: Sequence[Span] = ()
) -> list[slice]:
    """The long stretches that hold neither beats nor atrial waves."""
    dropouts = []
    starts, stops = _clear_stretches(_with_unseen(beats, left_out), fs, probes.shape[1])
    for gap in np.flatnonzero(stops - starts >= SHORTEST_DROPOUT * fs):
        release_pages()
        start, stop = int(starts[gap]), int(stops[gap])
        spare = max(0, stop - start - round(LONGEST_TESTED * fs)) // 2
        if not _is_atrial(probes, fs, beats, slice(start + spare, stop - spare)):
            dropouts.append(slice(start if gap else 0, stop))
    return dropouts


def stretch_around(pause: slice, beats: np.ndarray, fs: float, n: int) -> slice:
    """The pause with as much of a filter's margin as the beats leave free."""
    starts, stops = _clear_stretches(beats, fs, n)
    gap, margin = np.searchsorted(stops, pause.stop), round(MARGIN_SECONDS * fs)
    return slice(max(starts[gap], pause.start - margin), min(stops[gap], pause.stop + margin))


def with_cut_beats(spans: Sequence[Span], beats: np.ndarray, duration: float) -> list[Span]:
    """Each span with what its ends leave of a beat: a QRS's onset, or a T wave."""
    wider = []
    for start, stop in spans:
        following = beats[beats > stop].min(initial=np.inf)
        end = max(stop, min(stop + AFTER_BEAT, following - BEFORE_BEAT, duration))
        wider.append((max(0.0, start - BEFORE_BEAT), float(end)))
    return merged(wider)


def _with_unseen(beats: np.ndarray, left_out: Sequence[Span]) -> np.ndarray:
    """An excluded span may hold a beat anywhere."""
    unseen = (np.append(np.arange(start, stop, AFTER_BEAT), stop) for start, stop in left_out)
    return np.sort(np.concatenate([beats, *unseen]))


def _clear_stretches(beats: np.ndarray, fs: float, n: int) -> tuple[np.ndarray, np.ndarray]:
    # A beat may have come just before the recording began.
    starts = np.ceil((np.append(0, beats) + AFTER_BEAT) * fs).astype(int)
    return starts, np.append(np.floor((beats - BEFORE_BEAT) * fs).astype(int), n)


def _nearest(beats: np.ndarray, fs: float, pause: slice, count: int) -> np.ndarray:
    return np.round(beats[np.argsort(np.abs(beats - pause.start / fs))[:count]] * fs).astype(int)


def _is_even(probes: np.ndarray, fs: float, beats: np.ndarray, pause: slice) -> bool:
    """Whether no quarter of it is silent, or holds something of a QRS's size."""
    half = round(0.25 * fs)
    around = [probes[:, max(0, at - half) : at + half] for at in _nearest(beats, fs, pause, 5)]
    qrs = np.median([np.ptp(band_pass(part, fs, 3.0, 30.0), axis=1) for part in around], axis=0)
    inside = band_pass(probes[:, pause], fs, 3.0, 30.0)
    quarters = np.array([np.ptp(part, axis=1) for part in np.array_split(inside, 4, axis=1)])
    share = np.median(quarters / (qrs + 1e-30), axis=1)
    return bool(share.min() > max(0.003, 0.15 * share.max()) and share.max() < 0.6)


def _is_atrial(probes: np.ndarray, fs: float, beats: np.ndarray, pause: slice) -> bool:
    peak = _peak_contrast(probes[:, pause], fs)
    fair, clear = FEW_LEADS_PEAKS.get(len(probes), (FAIR_PEAK, CLEAR_PEAK))
    if not fair < peak < clear:
        return peak >= clear
    length = round(PIECE_SECONDS * fs)
    before = _nearest(beats, fs, pause, NEAREST_BEATS) - round(BEFORE_BEAT * fs) - length
    inside = np.arange(pause.start, pause.stop - length, length)
    # The lower quartile passes over the pieces that hold a T wave.
    here, between = (
        np.quantile(_wave_sizes(probes, np.maximum(starts, 0), length), 0.25, axis=1)
        for starts in (inside, before)
    )
    return bool(USUAL_SIZE[0] < np.median(here / (between + 1e-30)) < USUAL_SIZE[1])


def _wave_sizes(probes: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    # A filter would smear the QRS into the pieces. Polynomials leave out trend and hiss.
    waves = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 7, increasing=True))[0][:, 2:]
    return np.linalg.norm(probes[:, starts[:, None] + np.arange(length)] @ waves, axis=2)


def _peak_contrast(signals: np.ndarray, fs: float) -> float:
    """Of the leads' mean spectrum. Drift and noise fall or lie level, and give about 1."""
    n = signals.shape[1]
    frequencies = np.fft.rfftfreq(2 * n, 1 / fs)
    band = (frequencies > 0.5) & (frequencies < 15)
    slopes = np.diff(signals, axis=1).astype(float) * np.sqrt(np.hanning(n - 1))
    power = np.abs(np.fft.rfft(slopes, 2 * n)[:, band]) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
    apart = frequencies[band] - np.arange(3.5, 11, 0.1)[:, None]
    below, about, above = (
        np.average(np.broadcast_to(power, apart.shape), 1, np.abs(apart - centre) <= half)
        for centre, half in ((-1.75, 0.75), (0, 0.5), (1.75, 0.75))
    )
    return float(np.max(about / (np.sqrt(below * above) + 1e-300)))
