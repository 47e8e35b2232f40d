"""A few seconds of a few leads before and after cleaning, for a user to check it by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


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
