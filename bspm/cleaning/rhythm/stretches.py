"""The rhythm of a recording with beats, stretch by stretch."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bspm.cleaning.rhythm import model
from bspm.cleaning.rhythm.features import RhythmFeatures, rhythm_features
from bspm.cleaning.running import running_quantile
from bspm.core.corrections import Span
from bspm.core.exclusions import longest_clear, span_samples
from bspm.core.spans import Spans

WINDOW_SECONDS = 10.0
MOST_LEADS = 12
CLEARLY_ALIKE, CLEARLY_PERIODIC = 1.2, 0.6
FASTEST_LOCKED_FLUTTER = 6.2


@dataclass(frozen=True)
class RhythmStretch:
    """A window, and the seconds about its centre for which it speaks.

    Attributes
    ----------
    window, own : its samples, and those that are nearer its centre than any other's
    features : None where the beats are too few; the probabilities are then NaN
    in_step : the probability that the atrial waves keep step with the beats
    flutter : the probability that, if they do, they are a flutter's
    sinus : that of neither AF nor flutter; the median of its own and its neighbours'
    """

    window: slice
    own: slice
    features: RhythmFeatures | None
    in_step: float
    flutter: float
    sinus: float

    @property
    def locked_flutter(self) -> bool:
        """Whether templates of the beats hold a flutter's waves too."""
        found = self.features
        if found is None or not self.flutter > 0.5 > self.sinus:
            return False
        if found.regular:
            # A template of few beats leaves enough of a flutter for it to seem free.
            locked = self.in_step > 0.5 or found.p_likeness > CLEARLY_ALIKE
        else:
            locked = self.in_step > 0.5 and found.periodicity >= CLEARLY_PERIODIC
        return locked and found.locked_rate <= FASTEST_LOCKED_FLUTTER


def judge_stretches(
    raw: Spans, left: Spans, fs: float, beats: np.ndarray, left_out: Sequence[Span] = ()
) -> list[RhythmStretch]:
    """From the same few leads with and without their beats, clear of the spans ``left_out``."""
    windows = list(_windows(raw.shape[1], fs))
    clear = [
        span_samples(longest_clear(left_out, at.start / fs, at.stop / fs), fs) for at, _ in windows
    ]
    found = [rhythm_features(raw[:, at], left[:, at], fs, beats_in(at, beats, fs)) for at in clear]
    in_step, flutter = np.array([_probabilities(features) for features in found]).T
    sinus = in_step * (1 - flutter)
    # One window alone is more often an artefact than an episode.
    if (known := np.isfinite(sinus)).sum() >= 3:
        sinus[known] = running_quantile(np.pad(sinus[known], 1, "reflect"), 3, 0.5)[1:-1]
    rows = np.column_stack([in_step, flutter, sinus]).tolist()
    return [RhythmStretch(*at, f, *row) for at, f, row in zip(windows, found, rows, strict=True)]


def _probabilities(features: RhythmFeatures | None) -> tuple[float, float]:
    if features is None:
        return math.nan, math.nan
    flutter = model.probability("flutter", features) if math.isfinite(features.locked_rate) else 0.0
    return model.probability("in_step", features), flutter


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
