"""Be rid of the ventricles: find a pause between beats, or cancel the beats."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.beats import group_beats, guide_signals
from bspm.cleaning.blocks import MARGIN_SECONDS, by_blocks
from gpu_kernels.backend import BackendChoice
from gpu_kernels.beat_subtraction import FADE_OUT, subtract_beats
from gpu_kernels.conditioning import band_pass

# Seconds that a pause keeps clear of the centres of the beats before and after it.
AFTER_BEAT = 0.5
BEFORE_BEAT = 0.1
# The stretch before a beat in which to look for atrial waves that keep step with it.
BEFORE_QRS = (-0.30, -0.10)
REGULAR_SPREAD = 0.04


def find_pause(probes: np.ndarray, fs: float, beats: np.ndarray, seconds: float) -> slice | None:
    """``seconds`` in the middle of the longest stretch without beats, if one is long enough.

    A stretch where the leads came off, or where noise hid the beats, is no pause.
    """
    length = round(seconds * fs)
    starts, stops = _clear_stretches(beats, fs, probes.shape[1])
    for gap in np.argsort(starts - stops, kind="stable"):
        if stops[gap] - starts[gap] < length:
            break
        start = int(starts[gap] + stops[gap] - length) // 2
        if _is_atrial(probes, fs, beats, slice(start, start + length)):
            return slice(start, start + length)
    return None


def stretch_around(pause: slice, beats: np.ndarray, fs: float, n: int) -> slice:
    """The pause with as much of a filter's margin as the beats leave free."""
    starts, stops = _clear_stretches(beats, fs, n)
    gap, margin = np.searchsorted(stops, pause.stop), round(MARGIN_SECONDS * fs)
    return slice(max(starts[gap], pause.start - margin), min(stops[gap], pause.stop + margin))


def _clear_stretches(beats: np.ndarray, fs: float, n: int) -> tuple[np.ndarray, np.ndarray]:
    # A beat may have come just before the recording began.
    starts = np.ceil((np.append(0, beats) + AFTER_BEAT) * fs).astype(int)
    return starts, np.append(np.floor((beats - BEFORE_BEAT) * fs).astype(int), n)


def _is_atrial(probes: np.ndarray, fs: float, beats: np.ndarray, pause: slice) -> bool:
    nearest = np.sort(beats[np.argsort(np.abs(beats - pause.start / fs))[:5]])
    half = round(0.25 * fs)
    around = [probes[:, max(0, at - half) : at + half] for at in np.round(nearest * fs).astype(int)]
    qrs = np.median([np.ptp(band_pass(part, fs, 3.0, 30.0), axis=1) for part in around], axis=0)
    inside = band_pass(probes[:, pause], fs, 3.0, 30.0)
    quarters = np.array([np.ptp(part, axis=1) for part in np.array_split(inside, 4, axis=1)])
    share = np.median(quarters / (qrs + 1e-30), axis=1)
    return bool(share.min() > max(0.003, 0.15 * share.max()) and share.max() < 0.6)


def cancel(
    signals: np.ndarray,
    fs: float,
    beats: np.ndarray,
    probes: np.ndarray,
    band: tuple[float, float],
    backend: BackendChoice,
) -> int:
    """Subtract the beats, in place. Each block has its own templates, which so follow drift.

    Returns the number of lone beats, whose template is themselves.
    """
    lone_beats: list[float] = []

    def work(block: np.ndarray, start: float) -> np.ndarray:
        duration = block.shape[1] / fs
        times = beats[(beats >= start) & (beats < start + duration)] - start
        if not times.size:
            return band_pass(block, fs, *band, backend=backend)
        guides = guide_signals(block[probes], fs, times)
        grouped = group_beats(guides, fs, times)
        counts = np.bincount(grouped.groups)
        lone = grouped.times[counts[grouped.groups] == 1]
        first = MARGIN_SECONDS if start else 0
        last = duration - MARGIN_SECONDS * (round(start * fs) + block.shape[1] < signals.shape[1])
        lone_beats.extend(lone[(lone >= first) & (lone < last)])
        return subtract_beats(block, fs, grouped, guides, band, backend=backend)

    by_blocks(signals, fs, work, overwrite=True)
    return len(lone_beats)


def is_regular(beats: np.ndarray) -> bool:
    """Whether most RR intervals are like the one before, as they never are in AF."""
    intervals = np.diff(beats)
    if len(intervals) < 4:
        return False
    return bool(np.median(np.abs(np.diff(intervals)) / intervals[1:]) < REGULAR_SPREAD)


def locked_share(probes: np.ndarray, fs: float, beats: np.ndarray) -> float:
    """The share of atrial power just before the beats that their mean holds, beyond chance.

    That share goes into the templates. NaN if too few beats come clear of the last T wave.
    """
    clear = beats[np.diff(beats, prepend=0) > FADE_OUT[0] - BEFORE_QRS[0] - 0.05]
    if len(clear) < 5:
        return np.nan
    offsets = np.arange(round(BEFORE_QRS[0] * fs), round(BEFORE_QRS[1] * fs))
    # A filter would smear the QRS into these stretches. Polynomials leave out trend and hiss.
    waves = np.linalg.qr(np.vander(np.linspace(-1, 1, len(offsets)), 7, increasing=True))[0][:, 2:]
    shares = []
    for run in np.array_split(clear, max(1, len(clear) // 40)):
        parts = probes[:, np.round(run * fs).astype(int)[:, None] + offsets].astype(np.float64)
        parts = parts @ waves
        parts /= np.linalg.norm(parts, axis=2, keepdims=True) + 1e-30
        coherence = (parts.mean(axis=1) ** 2).sum(axis=1)
        shares.append(np.median((len(run) * coherence - 1) / (len(run) - 1)))
    return float(np.median(shares))
