"""Electrograms made fit to analyse: without dead leads, short gaps, pacemaker spikes and hum."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bspm.cleaning.interference import bridge, find_spikes
from bspm.core.errors import listed
from bspm.core.recording import Recording
from bspm.egm.hum import remove_hum
from bspm.egm.leads import is_stimulator_name

# An idle channel flickers between a few values of the converter, which look like deflections.
IDLE_MV, IDLE_LEVELS = 0.05, 5
LONGEST_GAP_SECONDS, MOST_MISSING = 0.5, 0.05
LEAST_BESIDE_HUM = 0.02


@dataclass
class Prepared:
    """A copy of the signals, NaN in the leads of ``faults``, and what was done to the others."""

    signals: np.ndarray
    faults: dict[int, str]
    gaps: dict[int, np.ndarray]
    notes: list[str] = field(default_factory=list)
    departures: list[str] = field(default_factory=list)


def sound_signals(recording: Recording) -> Prepared:
    """Short gaps are bridged, and leads that cannot be used are given a reason."""
    signals, faults, gaps = recording.signals.copy(), {}, {}
    for lead in np.flatnonzero(~np.isfinite(signals).all(axis=1)).tolist():
        missing = ~np.isfinite(signals[lead])
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
        longest = np.max(edges[1::2] - edges[::2]) / recording.fs
        if longest <= LONGEST_GAP_SECONDS and missing.mean() <= MOST_MISSING:
            gaps[lead] = missing
            bridge(signals[lead : lead + 1], missing)
        else:
            faults[lead], signals[lead] = "missing samples", np.nan
    for lead in np.flatnonzero(np.ptp(signals, axis=1) < IDLE_MV).tolist():
        if len(np.unique(signals[lead])) <= IDLE_LEVELS:
            faults[lead] = "flat"
    stimuli = (lead for lead, name in enumerate(recording.names) if is_stimulator_name(name))
    faults |= dict.fromkeys(stimuli, "a stimulator's channel") | recording.bad_leads
    signals[list(faults)] = np.nan
    gaps = {lead: missing for lead, missing in gaps.items() if lead not in faults}
    names = listed(recording.names[lead] for lead in gaps)
    notes = [f"Bridged short gaps in {names}."] if gaps else []
    return Prepared(signals, dict(sorted(faults.items())), gaps, notes)


def electrograms(recording: Recording, on_skin: np.ndarray, dehum: bool) -> Prepared:
    """The leads that are not ``on_skin``. Only the others can tell a spike from a deflection."""
    part = recording.pick(~on_skin)
    made, skin = sound_signals(part), np.flatnonzero(on_skin)
    if skin.size:
        made.notes.insert(
            0, f"Surface leads set aside: {listed(recording.names[i] for i in skin)}."
        )
    rows = np.array([lead for lead in skin if lead not in recording.bad_leads])
    spikes = find_spikes(recording.signals, rows[:12], recording.fs)
    for mains, leads in (remove_hum(made.signals, part.fs) if dehum else {}).items():
        names = listed(part.names[lead] for lead in leads)
        made.departures.append(f"{mains:g} Hz hum subtracted from {names}")
        # What the fit leaves of an open input is rounding, which has a rhythm of its own.
        was, left = (_span(signals[leads]) for signals in (part.signals, made.signals))
        for lead in np.compress(left < LEAST_BESIDE_HUM * was, leads).tolist():
            made.faults[lead], made.signals[lead] = "nothing but hum", np.nan
    # A bridge held no hum, so the subtraction has put some there.
    for lead, missing in made.gaps.items():
        bridge(made.signals[lead : lead + 1], missing)
    if spikes.any():
        bridge(made.signals, spikes)
        count = np.count_nonzero(np.diff(spikes, prepend=0) > 0)
        made.notes.append(f"Suppressed {count} pacemaker spikes.")
    return made


def _span(signals: np.ndarray) -> np.ndarray:
    known = np.where(np.isinf(signals), np.nan, signals)
    return np.ptp(np.nanpercentile(known, (0.5, 99.5), axis=1), axis=0)
