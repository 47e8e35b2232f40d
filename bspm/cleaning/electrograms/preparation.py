"""The cleaning of electrograms: dead leads, short gaps, pacemaker spikes, hum and far field."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from bspm.cleaning.decisions import Decisions, decide
from bspm.cleaning.electrograms import ventricles
from bspm.cleaning.electrograms.hum import remove_hum
from bspm.cleaning.interference import bridge
from bspm.cleaning.leads.roles import is_stimulator_name, is_ventricular_name
from bspm.cleaning.overruling import but_good, corrected_beats, good_leads
from bspm.cleaning.settings import CleaningSettings
from bspm.core.errors import InputError, listed, warn
from bspm.core.recording import Recording
from gpu_kernels.backend import BackendChoice

# An idle channel flickers between a few values of the converter, which look like deflections.
IDLE_MV, IDLE_LEVELS = 0.05, 5
LONGEST_GAP_SECONDS, MOST_MISSING = 0.5, 0.05
LEAST_BESIDE_HUM = 0.02
SHORTEST_SECONDS = 0.5
# With fewer, the median beat holds atrial activations too.
MIN_BEATS_TO_CANCEL = 5
FAR_FIELD_NOTE = "Cancelled the far field"


@dataclass
class Electrograms:
    """A copy of the ``raw`` signals, NaN in the leads of ``faults``, and what was done to it."""

    raw: Recording
    signals: np.ndarray
    faults: dict[int, str]
    gaps: dict[int, np.ndarray]
    notes: list[str] = field(default_factory=list)
    departures: list[str] = field(default_factory=list)
    ventricular: list[int] = field(default_factory=list)


def atrial_leads(names: list[str], ventricular: list[int]) -> np.ndarray:
    """False for the leads that are ventricular, by their name or by what they show."""
    return np.array([not (is_ventricular_name(n) or k in ventricular) for k, n in enumerate(names)])


def sound_signals(recording: Recording) -> Electrograms:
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
    faults |= dict.fromkeys(stimuli, "a stimulator's channel")
    lost = {lead: why for lead, why in faults.items() if why == "missing samples"}
    faults = lost | but_good(faults, recording) | recording.bad_leads
    signals[list(faults)] = np.nan
    gaps = {lead: missing for lead, missing in gaps.items() if lead not in faults}
    names = listed(recording.names[lead] for lead in gaps)
    notes = [f"Bridged short gaps in {names}."] if gaps else []
    return Electrograms(recording, signals, dict(sorted(faults.items())), gaps, notes)


def clean_electrograms(
    recording: Recording,
    on_skin: np.ndarray,
    decided: Decisions | None = None,
    *,
    dehum: bool = True,
    far_field: str | None = None,
    backend: BackendChoice = None,
) -> Electrograms:
    """The leads that are not ``on_skin``, less any ``far_field``: "bipolar" or "unipolar".

    The beats and spikes are those ``decided`` on the skin: only there is a spike no deflection.
    """
    part = recording.pick(~on_skin)
    made = sound_signals(part)
    if on_skin.any():
        names = listed(recording.names[lead] for lead in np.flatnonzero(on_skin))
        made.notes.insert(0, f"Surface leads set aside: {names}.")
        with suppress(InputError):
            decided = decided or decide(recording.pick(on_skin), CleaningSettings(), backend)[0]
    for mains, leads in (remove_hum(made.signals, part.fs) if dehum else {}).items():
        names = listed(part.names[lead] for lead in leads)
        made.departures.append(f"{mains:g} Hz hum subtracted from {names}")
        # What the fit leaves of an open input is rounding, which repeats at a rate of its own.
        was, left = (_span(signals[leads]) for signals in (part.signals, made.signals))
        idle = np.compress(left < LEAST_BESIDE_HUM * was, leads)
        for lead in np.setdiff1d(idle, good_leads(part)).tolist():
            made.faults[lead], made.signals[lead] = "nothing but hum", np.nan
    # A bridge held no hum, so the subtraction has put some there.
    for lead, missing in made.gaps.items():
        bridge(made.signals[lead : lead + 1], missing)
    if decided and decided.raw.n_spikes:
        bridge(made.signals, decided.raw.spikes)
        made.notes.append(f"Suppressed {decided.raw.n_spikes} pacemaker spikes.")
    if part.duration >= SHORTEST_SECONDS:
        beats = decided.beats if decided else corrected_beats(np.empty(0), part, ())[0]
        made.ventricular = _ventricular(made, beats, far_field, backend)
    return made


def _ventricular(
    made: Electrograms, beats: np.ndarray, cancel: str | None, backend: BackendChoice
) -> list[int]:
    """The leads that show mostly the ventricles, once any far field of this kind is cancelled."""
    fs = made.raw.fs
    found = ventricles.ventricular_leads(ventricles.envelopes(made.signals, fs, backend), beats)
    if cancel is None:
        return list(found)
    if len(beats) < ventricles.MIN_BEATS:
        beats = max(found.values(), key=len, default=beats)
    if len(beats) < MIN_BEATS_TO_CANCEL:
        warn(
            f"The far field was not cancelled: that takes {MIN_BEATS_TO_CANCEL} beats in a surface "
            f"or ventricular lead, and {len(beats)} were found."
        )
        return list(found)
    ventricles.subtract_far_field(made.signals, fs, beats, cancel)
    made.notes.append(f"{FAR_FIELD_NOTE} of {len(beats)} beats.")
    left = ventricles.ventricular_leads(ventricles.envelopes(made.signals, fs, backend), beats)
    return [lead for lead in found if lead in left]


def _span(signals: np.ndarray) -> np.ndarray:
    known = np.where(np.isinf(signals), np.nan, signals)
    return np.ptp(np.nanpercentile(known, (0.5, 99.5), axis=1), axis=0)
