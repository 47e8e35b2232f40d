"""The spans of a recording that are left out, in its own samples."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bspm.core.corrections import EXCLUDE, Span, merged
from bspm.core.errors import InputError, listed
from bspm.core.recording import Recording
from bspm.core.spans import fill

IN_PART = "excluded for part of the time"
SHORTEST_CLEAR_SECONDS = 1.0


@dataclass(frozen=True)
class Exclusions:
    """Spans in seconds of the recording itself: those ``shared`` by all leads, and a lead's own."""

    shared: list[Span] = field(default_factory=list)
    own: dict[int, list[Span]] = field(default_factory=dict)

    @classmethod
    def of(cls, recording: Recording) -> Exclusions:
        """Those of its corrections."""
        given, named = recording.corrections, set(recording.corrections.leads(EXCLUDE))
        own = {
            lead: spans
            for lead, name in enumerate(recording.names if named else ())
            if name in named and (spans := own_clock(given.spans(EXCLUDE, name), recording))
        }
        return cls(own_clock(given.spans(), recording), own)

    def __bool__(self) -> bool:
        return bool(self.shared or self.own)

    def of_lead(self, lead: int) -> list[Span]:
        return merged([*self.shared, *self.own[lead]]) if lead in self.own else self.shared

    def silence(self, signals: np.ndarray, fs: float, value: float = 0.0) -> None:
        """Set them to ``value``, in place."""
        own = ((slice(lead, lead + 1), spans) for lead, spans in self.own.items())
        for rows, spans in ((slice(None), self.shared), *own):
            for span in spans:
                fill(signals[rows, span_samples(span, fs)], value)

    def touching(self, n_leads: int, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """``(leads, windows)``: True where a window, in seconds, holds some of a span."""
        touched = np.tile(overlapping(self.shared, starts, stops), (n_leads, 1))
        for lead, spans in self.own.items():
            touched[lead] |= overlapping(spans, starts, stops)
        return touched


def own_clock(spans: Iterable[Span], recording: Recording) -> list[Span]:
    """Spans of the input file, as far as they lie in the recording and in its seconds."""
    offset, duration = recording.offset, recording.duration
    moved = ((max(start - offset, 0.0), min(stop - offset, duration)) for start, stop in spans)
    return [(start, stop) for start, stop in moved if stop - start > 1e-9]


def span_samples(span: Span, fs: float) -> slice:
    return slice(math.floor(span[0] * fs + 1e-6), math.ceil(span[1] * fs - 1e-6))


def span_mask(spans: Sequence[Span], fs: float, n: int, first: int = 0) -> np.ndarray:
    """True in the merged ``spans``, of the ``n`` samples from the ``first`` on."""
    mask = np.zeros(n, dtype=bool)
    for span in _meeting(spans, first / fs, (first + n) / fs):
        samples = span_samples(span, fs)
        mask[max(0, samples.start - first) : max(0, samples.stop - first)] = True
    return mask


def overlapping(spans: Sequence[Span], starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """True for each interval, or moment, that meets one of the merged ``spans``."""
    first, last = np.reshape(spans, (-1, 2)).T
    return np.searchsorted(first, stops - 1e-9) > np.searchsorted(last, starts + 1e-9)


def longest_clear(spans: Sequence[Span], start: float, stop: float) -> Span:
    """The longest stretch between two times that is clear of the merged ``spans``."""
    edges = np.clip([start, *np.ravel(_meeting(spans, start, stop)), stop], start, stop)
    edges = edges.reshape(-1, 2)
    first, last = edges[np.argmax(edges[:, 1] - edges[:, 0])].tolist()
    return first, last


def _meeting(spans: Sequence[Span], start: float, stop: float) -> Sequence[Span]:
    """Those of the merged ``spans`` that reach in between two times. A day may have thousands."""
    first = bisect_left(spans, start, key=lambda span: span[1])
    return spans[first : bisect_right(spans, stop, key=lambda span: span[0])]


def span_text(spans: Iterable[Span], offset: float = 0.0) -> str:
    return listed((f"{offset + start:.1f}–{offset + stop:.1f} s" for start, stop in spans), 8)


def clear_part(recording: Recording) -> tuple[Recording, list[str]]:
    """For a method that takes all at once: the longest clear stretch, and a warning if it is less.

    A lead with a span of its own in that stretch is marked bad.
    """
    if not (left_out := Exclusions.of(recording)):
        return recording, []
    span = longest_clear(left_out.shared, 0.0, recording.duration)
    if span[1] - span[0] < min(SHORTEST_CLEAR_SECONDS, recording.duration):
        raise InputError(
            f"Less than {SHORTEST_CLEAR_SECONDS:g} s is clear of the spans left out "
            f"({span_text(left_out.shared, recording.offset)}). Exclude less."
        )
    part = recording.crop(*span)
    bad = dict.fromkeys(Exclusions.of(part).own, IN_PART) | part.bad_leads
    text = f"Only {span_text([span], recording.offset)} is analysed: the longest clear stretch."
    rest = tuple(row for row in part.corrections.rows if row.action != EXCLUDE)
    return part.replace(bad_leads=bad, corrections=replace(part.corrections, rows=rest)), [
        text
    ] * bool(left_out.shared)
