"""From the rhythm of each stretch to that of the recording."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from bspm.cleaning.rhythm.stretches import RhythmStretch
from bspm.methods.verdict.wording import FIBRILLATION, FLUTTER, NEITHER, UNCLEAR

FASTEST_FLUTTER = 5.7
# Waves that repeat this well over a second are a flutter's, if they outlast the cancellation.
STEADY, LEAST_PEAK = 0.62, 0.55
# In a recording that is mostly sinus rhythm, an episode is a run of stretches with at most this
# probability of it: a short run if it is this share of the recording, else one of about 30 s.
SURELY_NOT_SINUS = 0.1
SHORT_RUN, SHORT_RUN_SHARE, LONG_RUN = 2, 0.03, 5


def stretch_rhythm(stretch: RhythmStretch) -> str:
    if stretch.features is None:
        return UNCLEAR
    if stretch.sinus >= 0.5:
        return NEITHER
    steady = stretch.features.steadiness >= STEADY and stretch.features.peak >= LEAST_PEAK
    free = steady and stretch.features.free_rate <= FASTEST_FLUTTER
    return FLUTTER if free or stretch.locked_flutter else FIBRILLATION


def flutter_rate(stretch: RhythmStretch) -> float:
    assert stretch.features is not None
    return stretch.features.locked_rate if stretch.locked_flutter else stretch.features.free_rate


def atrial_stretches(stretches: Sequence[RhythmStretch]) -> list[RhythmStretch]:
    """Those of AF or flutter; none, if they are too few and scattered to be an episode."""
    judged = [stretch for stretch in stretches if stretch.features is not None]
    atrial = [stretch for stretch in judged if stretch.sinus < 0.5]
    runs = groupby(stretch.sinus < SURELY_NOT_SINUS for stretch in judged)
    longest = max((len(list(run)) for sure, run in runs if sure), default=0)
    episode = longest >= min(LONG_RUN, max(SHORT_RUN, SHORT_RUN_SHARE * len(judged)))
    return atrial if episode or 2 * len(atrial) > len(judged) else []


def sinus_samples(stretches: Sequence[RhythmStretch]) -> list[slice]:
    """What must stay out of the rate of a paroxysmal recording."""
    if not atrial_stretches(stretches):
        return []
    return [stretch.own for stretch in stretches if stretch_rhythm(stretch) == NEITHER]
