"""The cleaning that the verdict rests on, which is the maps' own unless that would mislead."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from bspm.cleaning.atrial import is_long_beside_pause
from bspm.cleaning.blocks import spread
from bspm.cleaning.pipeline import run_cleaning
from bspm.cleaning.rhythm.stretches import MOST_LEADS, RhythmStretch
from bspm.core.recording import Recording
from bspm.methods.evidence import Evidence
from bspm.methods.verdict.episodes import sinus_samples

BEATS_BESIDE_PAUSE = 8


def verdict_basis(raw: Recording, mapped: Evidence) -> Evidence:
    """Filtered, without beats, and of all of a recording that is far longer than its pause."""
    cleaned, settings = mapped.cleaned, mapped.plan.cleaning
    beats_left = cleaned.beats.size > 0 and cleaned.ventricular == "none"
    brief = cleaned.ventricular == "pause" and is_long_beside_pause(raw.duration, settings)
    if not (settings.unfiltered or beats_left or brief):
        return mapped
    mode = "cancel" if beats_left or brief else settings.ventricular
    settings = dataclasses.replace(settings, unfiltered=False, ventricular=mode)
    cleaned = run_cleaning(raw, settings, mapped.backend)
    return Evidence(cleaned, mapped.plan, sinus_samples(cleaned.stretches))


def stretches_beside_pause(raw: Recording, basis: Evidence) -> Sequence[RhythmStretch]:
    """The rhythm of the beats around a pause, from a few leads; empty if they are too few."""
    bad = basis.recording.bad_leads
    sound = np.array([lead for lead in range(raw.n_leads) if lead not in bad], int)
    if len(basis.cleaned.beats) < BEATS_BESIDE_PAUSE or not sound.size:
        return ()
    settings = dataclasses.replace(
        basis.plan.cleaning, unfiltered=False, ventricular="cancel", reference=None
    )
    leads = spread(sound, MOST_LEADS)

    def renumbered(stretch: RhythmStretch) -> RhythmStretch:
        if (found := stretch.features) is None or found.stray_lead < 0:
            return stretch
        found = found._replace(stray_lead=int(leads[found.stray_lead]))
        return dataclasses.replace(stretch, features=found)

    return list(map(renumbered, run_cleaning(raw.pick(leads), settings, None).stretches))
