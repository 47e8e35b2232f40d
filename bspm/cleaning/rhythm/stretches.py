"""The rhythm of a recording with beats, stretch by stretch."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from bspm.cleaning.rhythm import model
from bspm.cleaning.rhythm.features import RhythmFeatures, rhythm_features
from bspm.cleaning.rhythm.runs import find_runs
from bspm.core.blockwise import each_block
from bspm.core.corrections import Span
from bspm.core.exclusions import longest_clear, span_samples
from bspm.core.spans import Spans
from gpu_kernels.threads import one_blas_thread

WINDOW_SECONDS = 10.0
WINDOWS_AT_ONCE = 24
MOST_LEADS = 12
# A lead that is flat or left out for more of a window than this has no say in it.
EMPTY_SHARE = 0.4
FASTEST_FLUTTER, FASTEST_LOCKED_FLUTTER = 5.7, 6.2
# Waves that repeat this well over a second, and outlast the cancellation with such a peak, are
# a flutter's this often.
STEADY, LEAST_PEAK, STEADY_SHARE = 0.62, 0.55, 0.8
CLEARLY_ALIKE, CLEARLY_PERIODIC = 1.0, 0.6
# A wave is put back only if it is seen to repeat, and flutter is this probable.
LEAST_PERIODIC, PROBABLE_FLUTTER = 0.25, 0.6


@dataclass(frozen=True, slots=True)
class RhythmStretch:
    """A window, and the seconds about its centre for which it speaks.

    Attributes
    ----------
    window, own : its samples, and those that are nearer its centre than any other's
    features : None where the beats are too few; the probabilities are then 0
    other, fibrillation, flutter, noise : the probability of each, from this window alone
    suspect : whether it looks like AF or flutter, given the windows around it too
    in_episode : whether the run of such windows that it lies in is sure enough to count
    """

    window: slice
    own: slice
    features: RhythmFeatures | None
    other: float
    fibrillation: float
    flutter: float
    noise: float
    suspect: bool
    in_episode: bool

    @property
    def locked_flutter(self) -> bool:
        """Whether templates of the beats hold a flutter's waves too."""
        found = self.features
        if found is None or not self.in_episode or self.flutter < PROBABLE_FLUTTER:
            return False
        return _is_locked(found)

    @property
    def flutter_rate(self) -> float:
        """In Hz, if it is flutter; NaN if no wave repeats that slowly."""
        return math.nan if self.features is None else _flutter_rate(self.features)


def _is_locked(found: RhythmFeatures) -> bool:
    in_step = found.p_likeness > CLEARLY_ALIKE and found.periodicity >= CLEARLY_PERIODIC
    repeats = (found.regular and found.periodicity >= LEAST_PERIODIC) or in_step
    return repeats and found.locked_rate <= FASTEST_LOCKED_FLUTTER


def _flutter_rate(found: RhythmFeatures) -> float:
    if _is_locked(found):
        return found.locked_rate
    return found.free_rate if found.free_rate <= FASTEST_FLUTTER else math.nan


def judge_stretches(
    raw: Spans,
    left: Spans,
    fs: float,
    beats: np.ndarray,
    left_out: Sequence[Span] = (),
    leads: np.ndarray | None = None,
) -> list[RhythmStretch]:
    """From the same few ``leads`` with and without their beats, clear of the spans ``left_out``."""
    windows = list(_windows(raw.shape[1], fs))
    clear = [at for at, _ in windows]
    if len(left_out):
        clear = [
            span_samples(longest_clear(left_out, a.start / fs, a.stop / fs), fs) for a in clear
        ]
    numbers = np.arange(raw.shape[0]) if leads is None else leads

    def work(block: Sequence[slice]) -> list[RhythmFeatures | None]:
        # Rounding depends on the threads, and a batch's tables must not.
        with one_blas_thread():
            return list(_block_features(raw, left, fs, beats, block, numbers))

    blocks = (clear[at : at + WINDOWS_AT_ONCE] for at in range(0, len(clear), WINDOWS_AT_ONCE))
    return judged(windows, [row for rows in each_block(work, blocks, "Rhythm") for row in rows])


def judged(
    windows: Sequence[tuple[slice, slice]], found: Sequence[RhythmFeatures | None]
) -> list[RhythmStretch]:
    """The stretches that have these features."""
    classes = np.zeros((len(found), len(model.CLASSES)))
    with one_blas_thread():
        known = model.class_probabilities([row for row in found if row])
    classes[[row is not None for row in found]] = known
    other, fibrillation, flutter, _ = classes.T
    # Labels blur flutter with coarse AF, so the network is slow to name even a plain one.
    steady = [bool(row and row.steadiness >= STEADY and row.peak >= LEAST_PEAK) for row in found]
    moved = STEADY_SHARE * fibrillation * steady
    fibrillation -= moved
    flutter += moved
    # Waves that are too fast for flutter, or have no cycle, are AF's however steady they look.
    no_cycle = np.array([row is None or math.isnan(_flutter_rate(row)) for row in found])
    fibrillation += flutter * no_cycle
    flutter[no_cycle] = 0
    runs = find_runs(fibrillation + flutter, other)
    rows = zip(
        windows, found, classes.tolist(), runs.suspect.tolist(), runs.episodes.tolist(), strict=True
    )
    return [
        RhythmStretch(window, own, row, p[0], p[1], p[2], p[3], suspect, in_episode)
        for (window, own), row, p, suspect, in_episode in rows
    ]


def _block_features(
    raw: Spans,
    left: Spans,
    fs: float,
    beats: np.ndarray,
    windows: Sequence[slice],
    leads: np.ndarray,
) -> Iterator[RhythmFeatures | None]:
    """Neighbouring windows of one length and with the same live leads are measured together."""
    first, last = min(at.start for at in windows), max(at.stop for at in windows)
    before, after = raw[:, first:last], np.nan_to_num(left[:, first:last])
    empty = (after == 0) | ~np.isfinite(before)

    def kind(at: slice) -> tuple[int, list[bool]]:
        own = slice(at.start - first, at.stop - first, 8)
        if at.stop <= at.start:
            return 0, []
        alive = (empty[:, own].mean(axis=1) <= EMPTY_SHARE) & (np.ptp(before[:, own], axis=1) > 0)
        return at.stop - at.start, alive.tolist()

    for (length, alive), group in groupby(windows, kind):
        starts, rows = np.array([at.start for at in group]), np.flatnonzero(alive)
        span = slice(starts[0], starts[-1] + length)
        signals = (x[rows, span.start - first : span.stop - first] for x in (before, after))
        times = beats_in(span, beats, fs)
        for row in rhythm_features(
            next(signals), next(signals), fs, times, (starts - starts[0]) / fs, length / fs
        ):
            if row and row.stray_lead >= 0:
                row = row._replace(stray_lead=int(leads[rows[row.stray_lead]]))
            yield row


def beats_in(window: slice, beats: np.ndarray, fs: float) -> np.ndarray:
    """In seconds from its start."""
    first, last = np.searchsorted(beats, (window.start / fs, (window.stop - 1) / fs))
    return beats[first:last] - window.start / fs


def _windows(n: int, fs: float) -> Iterator[tuple[slice, slice]]:
    """Windows that overlap by about half."""
    length = round(WINDOW_SECONDS * fs)
    count = max(1, round(2 * n / length) - 1)
    length = n if count == 1 else length
    starts = np.linspace(0, n - length, count).round().astype(int)
    edges = [0, *((starts[1:] + starts[:-1] + length) // 2).tolist(), n]
    for start, own in zip(starts.tolist(), pairwise(edges), strict=True):
        yield slice(start, start + length), slice(*own)
