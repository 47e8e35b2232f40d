"""What cleaning gives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bspm.cleaning.bursts import Bursts
from bspm.cleaning.decisions import Decisions
from bspm.cleaning.rhythm.stretches import RhythmStretch
from bspm.core.exclusions import Exclusions
from bspm.core.recording import Recording


@dataclass
class Cleaned:
    """A cleaned recording, and what was learnt on the way.

    Attributes
    ----------
    ventricular : what was done about the beats: "none", "pause" or "cancel"
    beats : their times in seconds, from the start of the input
    start : where in the input the cleaned recording starts, in seconds
    changed : whether the signals differ from the input's
    stretches : the rhythm over time, where the beats were cancelled from filtered signals
    left_out : the spans that are silenced, in seconds from the start of the input
    decisions : what cleaning went by; None if there was no cleaning
    """

    recording: Recording
    ventricular: str = "none"
    beats: np.ndarray = field(default_factory=lambda: np.empty(0))
    start: float = 0.0
    changed: bool = False
    stretches: list[RhythmStretch] = field(default_factory=list)
    decisions: Decisions | None = None
    left_out: Exclusions = field(default_factory=Exclusions)
    bursts: Bursts | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
