"""A few seconds of a few leads before and after cleaning, for a user to check it by."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bspm.cleaning.blocks import spread
from bspm.cleaning.cleaned import Cleaned
from bspm.core.recording import Recording

SECONDS, LEADS, HIGHEST_RATE = 10.0, 6, 600.0
# Where atrial waves show best, if the leads are the standard ones.
FIRST_CHOICE = ("ii", "v1")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CleaningExcerpt:
    """Up to 10 s of up to 6 leads, in mV.

    Attributes
    ----------
    leads, names : their indices in the recording, and their names
    fs, start : the sampling rate, and where in the input the excerpt begins, in seconds
    raw : (leads, samples) the input at that rate, less each lead's median
    left : (leads, samples) what is analysed; NaN outside a pause that was taken
    beats : (n,) the beats in the excerpt, in seconds of the input
    """

    leads: np.ndarray
    names: list[str]
    fs: float
    start: float
    raw: np.ndarray
    left: np.ndarray
    beats: np.ndarray

    def __repr__(self) -> str:
        return f"<CleaningExcerpt of {len(self.names)} leads from {self.start:g} s>"

    @property
    def times(self) -> np.ndarray:
        """(samples,) in seconds of the input."""
        return self.start + np.arange(self.raw.shape[1]) / self.fs

    @property
    def subtracted(self) -> np.ndarray:
        """(leads, samples) all that cleaning took away: beats, wander, hum and artefacts."""
        return self.raw - self.left


def cleaning_excerpt(raw: Recording, cleaned: Cleaned, centre: float) -> CleaningExcerpt | None:
    """The seconds about ``centre``; None if cleaning changed nothing, or left no lead."""
    left = cleaned.recording
    usable = np.array([lead for lead in range(raw.n_leads) if lead not in left.bad_leads], int)
    if not cleaned.changed or not usable.size:
        return None
    named = np.array([raw.names[lead].casefold() in FIRST_CHOICE for lead in usable])
    first = usable[named][:LEADS]
    leads = np.sort(np.append(first, spread(usable[~named], LEADS - len(first))))
    factor, step = round(raw.fs / left.fs), math.ceil(left.fs / HIGHEST_RATE)
    n, length = math.ceil(raw.n_samples / factor), round(SECONDS * left.fs)
    start = max(0, min(round(centre * left.fs) - length // 2, n - length))
    samples = np.arange(start, min(n, start + length), step)
    before = raw.spans[leads, start * factor : samples[-1] * factor + 1 : step * factor]
    before = np.where(np.isfinite(before), before, np.nan)
    levels = [np.median(row[known]) if (known := ~np.isnan(row)).any() else 0 for row in before]
    at = samples - round(cleaned.start * left.fs)
    after = left.signals[leads[:, None], np.clip(at, 0, left.n_samples - 1)]
    inside = (cleaned.beats >= start / left.fs) & (cleaned.beats <= samples[-1] / left.fs)
    return CleaningExcerpt(
        leads=leads,
        names=[raw.names[lead] for lead in leads],
        fs=left.fs / step,
        start=start / left.fs,
        raw=(before - np.array(levels)[:, None]).astype(np.float32),
        left=np.where((at >= 0) & (at < left.n_samples), after, np.nan).astype(np.float32),
        beats=cleaned.beats[inside],
    )
