"""The one place that decides each lead's role, the bad leads, the hum and the beats.

Cleaning of the surface leads and of the electrograms only carries these decisions out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bspm.cleaning import hum
from bspm.cleaning.leads.bad_leads import CLIPPED, INTRACARDIAC, signal_faults, usable_leads
from bspm.cleaning.preparation import Survey, survey
from bspm.cleaning.settings import CleaningSettings
from bspm.cleaning.ventricular.qrs import beat_times
from bspm.core.recording import Recording
from gpu_kernels.backend import BackendChoice

# Hum is removed from this share of a lead's power in the atrial band, most of which may be beats.
HUM_SHARE = 0.02
HUM_SHARE_WITH_BEATS = 1e-4


@dataclass(frozen=True)
class Decisions:
    """What is to be done to a recording.

    Attributes
    ----------
    raw, factor : what its samples show, with the catheters' leads; by how much it is decimated
    bad, clipped : reasons by lead; the clipped leads that stay because no other does
    probes, beats : the leads in which the beats were sought, and the beats' times in seconds
    mains : the hum's frequency on the skin, or None
    dehum : whether the electrograms lose theirs, which is each lead's own
    """

    raw: Survey
    factor: int
    bad: dict[int, str]
    clipped: list[int]
    probes: np.ndarray
    beats: np.ndarray
    mains: float | None
    dehum: bool


def decide(
    recording: Recording, settings: CleaningSettings, backend: BackendChoice
) -> tuple[Decisions, np.ndarray]:
    """The decisions, and the mended signals that they rest on, which may be the caller's."""
    raw = survey(recording, spikes=settings.spikes)
    factor = raw.factor if settings.decimate and not settings.unfiltered else 1
    signals, fs = raw.mended(factor, backend=backend), recording.fs / factor
    bad = {**raw.faults, **recording.bad_leads}
    if settings.find_bad:
        bad |= signal_faults(signals, fs, recording.positions, usable_leads(recording, bad))
    else:
        bad = {lead: why for lead, why in bad.items() if why not in (CLIPPED, INTRACARDIAC)}
        bad |= recording.bad_leads
    probes, clipped = raw.probes(bad), []
    if len(bad) == recording.n_leads:
        # Clipped leads still hold f-waves.
        clipped = [k for k, why in bad.items() if why == CLIPPED and k not in recording.bad_leads]
        bad = {lead: why for lead, why in bad.items() if lead not in clipped}
    beats, mains = beats_and_mains(signals[probes], fs, settings.mains)
    dehum = settings.mains != "none" and not (settings.unfiltered and settings.mains == "auto")
    mains = mains if dehum else None
    return Decisions(raw, factor, bad, clipped, probes, beats, mains, dehum), signals


def beats_and_mains(
    probes: np.ndarray, fs: float, given: str | float = "auto"
) -> tuple[np.ndarray, float | None]:
    """The beats' times, and the frequency of any hum that matters beside them."""
    if given == "none" or not len(probes) or probes.shape[1] < fs:
        return beat_times(probes, fs), None
    lines = hum.MainsLines(probes, fs)
    if (strong := lines.mains(given, HUM_SHARE)) is None:
        beats = beat_times(probes, fs)
        return beats, lines.mains(given, HUM_SHARE_WITH_BEATS) if beats.size else None
    # Strong hum rings at the ends of the beats' filter, and would pass for a beat there.
    calm = (probes - probes[:, :1]).astype(np.float32)
    hum.subtract_lines(calm, fs, hum.hum_lines(strong, fs), None)
    return beat_times(calm, fs), strong
