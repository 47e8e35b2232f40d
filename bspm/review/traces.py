"""Signals as a screen shows them: the lowest and highest value under each column of pixels."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import spread
from bspm.cleaning.bursts import Bursts
from bspm.cleaning.running import running_mean, running_quantile
from bspm.core.recording import Recording
from bspm.core.spans import PIECE_VALUES

DRIFT_RATE, DRIFT_SECONDS = 25.0, 1.0
SURVEYED_LEADS, MOST_SURVEY_COLUMNS, SURVEY_RATE = 16, 6000, 10.0


def envelopes(
    recording: Recording, rows: range, span: tuple[float, float], columns: int, level: bool = False
) -> np.ndarray:
    """``(rows, columns, 2)`` in mV, for seconds of the input file; NaN where there is no signal.

    Where a column holds less than a sample, its two values are the signal between samples.
    With ``level``, each lead's drift is taken off; else only its median.
    """
    result = np.full((len(rows), columns, 2), np.nan, np.float32)
    edges = (np.linspace(*span, columns + 1) - recording.offset) * recording.fs
    inside = np.flatnonzero((edges[:-1] > -0.5) & (edges[:-1] <= recording.n_samples - 1))
    if not inside.size:
        return result
    first = max(0, int(edges[inside[0]]))
    last = min(recording.n_samples, int(edges[inside[-1] + 1]) + 2)
    at, together = np.maximum(edges[inside] - first, 0), max(1, PIECE_VALUES // (last - first))
    for begin in range(0, len(rows), together):
        some = rows[begin : begin + together]
        signals = recording.spans[some.start : some.stop, first:last]
        signals = np.where(np.isinf(signals), np.nan, signals)
        if edges[1] - edges[0] < 1:
            low = high = _between(signals, at)
        else:
            low, high = (f.reduceat(signals, at.astype(int), axis=1) for f in (np.fmin, np.fmax))
        baseline = _baseline(signals, recording.fs, at, level)
        result[begin : begin + together, inside] = np.stack([low - baseline, high - baseline], 2)
    return result


def _between(signals: np.ndarray, at: np.ndarray) -> np.ndarray:
    before = np.minimum(at.astype(int), signals.shape[1] - 1)
    after = np.minimum(before + 1, signals.shape[1] - 1)
    return signals[:, before] + at % 1 * (signals[:, after] - signals[:, before])


def _baseline(signals: np.ndarray, fs: float, at: np.ndarray, level: bool) -> np.ndarray:
    """A running median follows the drift, and unlike a filter neither rings nor minds a gap."""
    step = max(1, round(fs / DRIFT_RATE))
    coarse = signals[:, ::step]
    # NaN sorts last.
    known = np.count_nonzero(~np.isnan(coarse), axis=1, keepdims=True)
    median = np.take_along_axis(np.sort(coarse, axis=1), known // 2, axis=1)
    if not level:
        return median
    size = round(DRIFT_SECONDS * DRIFT_RATE) | 1
    drift = running_quantile(np.nan_to_num(coarse - median), size, 0.5)
    return median + _between(running_mean(drift, size // 2 | 1), at / step)


def remainder(atrial: Recording, bursts: Bursts | None) -> np.ndarray:
    """Over time, the cleaned signals' peaks in multiples of the usual: a missed beat stands out.

    The damping of ``bursts`` is undone, as it would hide just those.
    """
    good = np.setdiff1d(np.arange(atrial.n_leads), list(atrial.bad_leads))
    columns = int(np.clip(atrial.duration * SURVEY_RATE, 1, MOST_SURVEY_COLUMNS))
    if not good.size:
        return np.zeros(columns)
    starts = np.linspace(0, atrial.n_samples, columns, endpoint=False).astype(int)
    rows = spread(good, SURVEYED_LEADS)
    signals = np.nan_to_num(atrial.spans[rows, :], posinf=0, neginf=0)
    signals -= np.median(signals, axis=1, keepdims=True)
    if bursts is not None:
        frames = np.minimum(np.arange(atrial.n_samples) // bursts.frame, bursts.gains.shape[1] - 1)
        signals /= np.maximum(bursts.gains[rows], 1e-3)[:, frames]
    peaks = np.maximum.reduceat(np.abs(signals), starts, axis=1)
    # High enough to be a P wave's, if there are any.
    usual = np.array([np.quantile(row[row > 0], 0.9) if row.any() else 1 for row in peaks])
    return np.median(peaks / usual[:, None], axis=0)
