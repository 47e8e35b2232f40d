"""The user's corrections of what was found: leads, beats and artefacts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bspm.core.corrections import ADD_BEAT, GOOD_LEAD, INCLUDE, REMOVE_BEAT, Span
from bspm.core.errors import listed
from bspm.core.exclusions import overlapping, own_clock
from bspm.core.recording import Recording

# A time this near a beat means that beat.
SAME_BEAT_SECONDS = 0.15


def good_leads(recording: Recording) -> list[int]:
    named = set(recording.corrections.leads(GOOD_LEAD))
    return [lead for lead, name in enumerate(recording.names) if name in named]


def but_good(faults: dict[int, str], recording: Recording) -> dict[int, str]:
    """The faults that were found, less those of the leads that the user calls good."""
    good = good_leads(recording)
    return {lead: why for lead, why in faults.items() if lead not in good}


def but_included(artefacts: Sequence[Span], recording: Recording) -> list[Span]:
    """What is left of the artefacts outside the spans that the user wants kept."""
    spans = list(artefacts)
    for first, last in own_clock(recording.corrections.spans(INCLUDE), recording):
        parts = (((start, min(stop, first)), (max(start, last), stop)) for start, stop in spans)
        spans = [part for pair in parts for part in pair if part[1] - part[0] > 0.01]
    return spans


def corrected_beats(
    found: np.ndarray, recording: Recording, left_out: Sequence[Span]
) -> tuple[np.ndarray, list[str]]:
    """The beats as the user has them, outside the spans; and a warning of any idle removal."""
    given, offset = recording.corrections, recording.offset

    def inside(times: np.ndarray) -> np.ndarray:
        times = times[(times >= offset) & (times < offset + recording.duration)] - offset
        return times[~overlapping(left_out, times, times)]

    beats = found[~overlapping(left_out, found, found)]
    if given.beats is not None:
        beats = inside(given.beats)
        beats = beats[np.diff(beats, prepend=-np.inf) > SAME_BEAT_SECONDS]
    idle = []
    for time in inside(given.times(REMOVE_BEAT)):
        if np.abs(beats - time).min(initial=np.inf) <= SAME_BEAT_SECONDS:
            beats = np.delete(beats, np.abs(beats - time).argmin())
        else:
            idle.append(f"{offset + time:g} s")
    for time in inside(given.times(ADD_BEAT)):
        if np.abs(beats - time).min(initial=np.inf) > SAME_BEAT_SECONDS:
            beats = np.sort(np.append(beats, time))
    text = f"There is no beat to remove within {SAME_BEAT_SECONDS:g} s of {listed(idle, 8)}."
    return beats, [text] * bool(idle)
