"""From the rhythm of each stretch to the episodes of a recording."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from bspm.cleaning.rhythm.stretches import RhythmStretch
from bspm.methods.verdict.result import episode_columns
from bspm.methods.verdict.wording import FIBRILLATION, FLUTTER, NEITHER, UNCLEAR
from bspm.methods.windows import median_of_known

# A stretch, or a recording, is too noisy to judge if that is more probable than this.
NOISY = 0.5


def stretch_rhythm(stretch: RhythmStretch) -> str:
    if stretch.features is None or stretch.noise > NOISY:
        return UNCLEAR
    if stretch.in_episode:
        return FLUTTER if stretch.flutter > stretch.fibrillation else FIBRILLATION
    return UNCLEAR if stretch.suspect else NEITHER


def atrial_stretches(stretches: Sequence[RhythmStretch]) -> list[RhythmStretch]:
    """Those of AF or flutter; none, if they are too few and scattered to be an episode."""
    return [stretch for stretch in stretches if stretch_rhythm(stretch) in (FIBRILLATION, FLUTTER)]


def sinus_samples(stretches: Sequence[RhythmStretch]) -> list[slice]:
    """What must stay out of the rate of a paroxysmal recording."""
    if not atrial_stretches(stretches):
        return []
    return [stretch.own for stretch in stretches if stretch.features and not stretch.in_episode]


def burden(stretches: Sequence[RhythmStretch], rhythms: Sequence[str]) -> tuple[float, float]:
    """The share of the time with a clear rhythm that is AF or flutter, and that time's share."""
    lengths = np.array([stretch.own.stop - stretch.own.start for stretch in stretches])
    clear, atrial = np.not_equal(rhythms, UNCLEAR), np.isin(rhythms, (FIBRILLATION, FLUTTER))
    if not clear.any():
        return math.nan, 0.0
    return float(lengths @ atrial / (lengths @ clear)), float(lengths @ clear / lengths.sum())


def episode_table(
    stretches: Sequence[RhythmStretch], rhythms: Sequence[str], rates: np.ndarray, fs: float
) -> dict[str, np.ndarray]:
    """Each run of AF or flutter. Noise inside one does not end it."""
    rows = []
    for inside, run in groupby(range(len(stretches)), lambda k: stretches[k].in_episode):
        if inside and (own := [k for k in run if rhythms[k] in (FIBRILLATION, FLUTTER)]):
            flutter = [k for k in own if rhythms[k] == FLUTTER]
            rhythm, named = (
                (FLUTTER, flutter) if 2 * len(flutter) > len(own) else (FIBRILLATION, own)
            )
            start, stop = stretches[own[0]].own.start / fs, stretches[own[-1]].own.stop / fs
            rows.append((start, stop, rhythm, float(median_of_known(rates[named], 0))))
    return episode_columns(rows)
