"""Jumps in offset, as at a break in the recording, which would pass for beats and ring."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import blocks
from bspm.core.blockwise import each_block
from bspm.core.spans import Spans

SURROUND_SECONDS = 0.03
LEVEL_SECONDS = 0.1
# A jump is this many times the lead's mean step, and the largest step around it.
OVER_MEAN, OVER_SURROUND = 12.0, 4.0
# It is this many times the lead's usual range between the beats, and mostly stays.
OVER_RANGE, LASTING_SHARE = 2.0, 0.6
# Edges that come more often belong to a wave.
SHORTEST_MEAN_INTERVAL = 3.0


def find_jumps(signals: Spans, rows: np.ndarray, fs: float) -> np.ndarray:
    """The first sample after each jump in any of the ``rows``."""
    n, level = signals.shape[1], round(LEVEL_SECONDS * fs)

    def jumps(wide: slice) -> set[int]:
        part = signals[rows, wide]
        with np.errstate(invalid="ignore"):
            steps = np.nan_to_num(np.abs(np.diff(part, axis=1)), copy=False, posinf=0)
        leads, at = np.nonzero(steps > OVER_MEAN * steps.mean(axis=1, keepdims=True))
        inside = (at >= level) & (at < part.shape[1] - level - 1)
        leads, at = leads[inside, None], at[inside, None]
        alone = steps[leads, at][:, 0] > OVER_SURROUND * steps[leads, at + _ring(fs)].max(axis=1)
        edges = zip(leads[alone, 0], (at[alone, 0] + 1).tolist(), strict=True)
        return {wide.start + first for lead, first in edges if _lasts(part[lead], first, level)}

    spans = [wide for wide, _ in blocks(n, fs)] if len(rows) and n >= fs else []
    found = set[int]().union(*each_block(jumps, spans, "Finding jumps"))
    rare = len(found) <= max(2, n / fs / SHORTEST_MEAN_INTERVAL)
    return np.array(sorted(found) if rare else [], dtype=int)


def level_jumps(signals: np.ndarray, jumps: np.ndarray, fs: float) -> None:
    """Shift each lead, in place, so that it runs on where it jumped."""
    ring, level = _ring(fs), round(LEVEL_SECONDS * fs)
    for at in jumps[(jumps >= level) & (jumps < signals.shape[1] - level)].tolist():
        step = signals[:, at] - signals[:, at - 1]
        around = np.abs(signals[:, at + ring] - signals[:, at + ring - 1]).max(axis=1)
        signals[:, at:] -= np.where(np.abs(step) > around, step, 0)[:, None]


def level_gaps(signals: np.ndarray, missing: np.ndarray, fs: float) -> None:
    """Shift each lead, in place, where it comes back at quite another offset from a gap of all."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    edges = edges[(edges[:, 0] > 0) & (edges[:, 1] < len(missing))]
    if not 0 < len(edges) <= max(2, len(missing) / fs / SHORTEST_MEAN_INTERVAL):
        return
    second, shifts = round(fs), []
    for start, stop in edges.tolist():
        before, after = (
            np.quantile(signals[:, side][:, ~missing[side]], (0.1, 0.5, 0.9), axis=1)
            for side in (slice(max(0, start - second), start), slice(stop, stop + second))
        )
        shifts.append((after[1] - before[1]) * ((after[0] > before[2]) | (after[2] < before[0])))
    totals = np.cumsum(shifts, axis=0, dtype=signals.dtype)
    for total, first, last in zip(totals, edges[:, 1], [*edges[1:, 1], None], strict=True):
        if total.any():
            signals[:, first:last] -= total[:, None]


def _ring(fs: float) -> np.ndarray:
    reach = max(3, round(SURROUND_SECONDS * fs))
    return np.r_[-reach:-1, 2 : reach + 1]


def _lasts(signal: np.ndarray, at: int, level: int) -> bool:
    step = signal[at] - signal[at - 1]
    with np.errstate(invalid="ignore"):
        change = np.median(signal[at : at + level]) - np.median(signal[at - level : at])
        ranges = np.ptp(signal[: len(signal) // level * level].reshape(-1, level), axis=1)
    usual = np.median(ranges[np.isfinite(ranges)]) if np.isfinite(ranges).any() else np.inf
    return bool(change / step > LASTING_SHARE and abs(step) > OVER_RANGE * usual > 0)
