"""The cleaning steps in their order, with a sentence for each one taken."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bspm.cleaning import ventricles
from bspm.cleaning.bad_leads import CLIPPED, FLAT, INTRACARDIAC, MISSING, signal_faults
from bspm.cleaning.blocks import by_blocks
from bspm.cleaning.bursts import Bursts, damp_bursts
from bspm.cleaning.catheters import catheter_leads
from bspm.cleaning.interference import find_hum, has_wander
from bspm.cleaning.preparation import Survey, survey
from bspm.cleaning.qrs import beat_times
from bspm.cleaning.reference import reference_leads
from bspm.cleaning.settings import Settings
from bspm.core.errors import InputError, listed
from bspm.core.recording import Recording
from gpu_kernels.backend import BackendChoice
from gpu_kernels.conditioning import band_pass, remove_hum

# Hum is removed from this share of a lead's power in the atrial band, most of which may be beats.
HUM_SHARE = 0.02
HUM_SHARE_WITH_BEATS = 1e-4
FEW_BEATS = 4
LONG_BESIDE_PAUSE = 15
# Shares of the atrial waves that keep step with the beats: enough to matter, and nearly all.
LOCKED_SHARE = 0.45
P_WAVE_SHARE = 0.65


@dataclass
class Cleaned:
    """A cleaned recording, and what was learnt on the way.

    Attributes
    ----------
    ventricular : what was done about the beats: "none", "pause" or "cancel"
    beats : their times in seconds, from the start of the input
    start : where in the input the cleaned recording starts, in seconds
    changed : whether the signals differ from the input's
    sinus_like : whether each beat has the same atrial wave before it
    """

    recording: Recording
    ventricular: str = "none"
    beats: np.ndarray = field(default_factory=lambda: np.empty(0))
    start: float = 0.0
    changed: bool = False
    sinus_like: bool = False
    bursts: Bursts | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_cleaning(recording: Recording, settings: Settings, backend: BackendChoice) -> Cleaned:
    raw = survey(recording, spikes=settings.spikes)
    result = Cleaned(recording)
    if len(catheter_leads(recording)) == recording.n_leads:
        result.warnings.append(
            "All leads are named as a catheter's, and these methods are for the body surface. "
            "For electrograms use bspm egm."
        )
    factor = raw.factor if settings.decimate else 1
    signals, fs = raw.mended(factor, backend=backend), recording.fs / factor
    bad = {**raw.faults, **recording.bad_leads}
    if settings.find_bad:
        bad |= signal_faults(signals, fs, recording.positions, _usable(recording, bad))
    else:
        bad = {lead: why for lead, why in bad.items() if why not in (CLIPPED, INTRACARDIAC)}
        bad |= recording.bad_leads
    probes = raw.probes(bad)
    bad = _keeping_some(recording, bad, result)
    probe_signals = signals[probes]
    result.beats = beat_times(probe_signals, fs)
    hum = _hum(probe_signals, fs, settings, result)
    _note_mending(raw, bad, result)

    wander = probes.size > 0 and recording.duration >= 1 and has_wander(probe_signals, fs)
    result.changed = bool(result.notes or hum or wander or result.beats.size or settings.forced)
    if not result.changed:
        if bad != recording.bad_leads:
            _finish(result, recording.signals, recording.fs, bad)
        return result

    if factor > 1:
        result.notes.append(f"Decimated from {recording.fs:g} Hz to {fs:g} Hz.")
    if signals is recording.signals:
        # From here on the steps work in place.
        signals = (signals - signals[:, :1]).astype(np.float32, copy=False)
    if hum:
        by_blocks(signals, fs, lambda x, _: remove_hum(x, fs, hum, backend=backend), overwrite=True)
        result.notes.append(f"Removed {round(hum[0], -1):g} Hz hum.")
    signals = _atrial_part(signals, fs, probes, settings, backend, result)
    result.notes.append("Removed the baseline: kept {:g}–{:g} Hz.".format(*settings.band))
    if settings.find_bad and result.ventricular != "none":
        # A fault that is small beside the QRS shows only now.
        usable = _usable(recording, bad)
        bad |= signal_faults(signals, fs, recording.positions, usable, noise=False)
    if result.ventricular == "cancel":
        result.bursts = damp_bursts(signals, fs)
        if result.bursts.share >= 0.001:
            result.notes.append(f"Damped artefacts in {result.bursts.share:.1%} of the signals.")
    if settings.reference is not None:
        rows, note = reference_leads(recording, settings.reference, _usable(recording, bad))
        signals -= sum(signals[row] for row in rows) / len(rows)
        result.notes.append(note)
    for lead, why in raw.faults.items():
        if why in (FLAT, MISSING):
            signals[lead] = 0 if why == FLAT else np.nan
    _finish(result, signals, fs, bad)
    return result


def _usable(recording: Recording, bad: dict[int, str]) -> np.ndarray:
    usable = np.ones(recording.n_leads, dtype=bool)
    usable[list(bad)] = False
    return usable


def _keeping_some(recording: Recording, bad: dict[int, str], result: Cleaned) -> dict[int, str]:
    """Clipped leads still hold f-waves, so they stay if no other lead does."""
    if len(bad) < recording.n_leads:
        return bad
    kept = [lead for lead, why in bad.items() if why == CLIPPED and lead not in recording.bad_leads]
    if kept:
        names = listed(recording.names[lead] for lead in kept)
        result.warnings.append(f"No lead is sound, so the clipped ones are used: {names}.")
    return {lead: why for lead, why in bad.items() if lead not in kept}


def _hum(probes: np.ndarray, fs: float, settings: Settings, result: Cleaned) -> list[float]:
    if settings.mains == "none" or not len(probes) or probes.shape[1] < fs:
        return []
    mains = None if settings.mains == "auto" else float(settings.mains)
    return find_hum(probes, fs, mains, HUM_SHARE_WITH_BEATS if result.beats.size else HUM_SHARE)


def _note_mending(raw: Survey, bad: dict[int, str], result: Cleaned) -> None:
    recording = raw.recording
    if bridged := [recording.names[lead] for lead in np.flatnonzero(raw.gappy) if lead not in bad]:
        result.notes.append(f"Bridged missing samples in {listed(bridged, 8)}.")
    if raw.n_spikes:
        result.notes.append(f"Suppressed {raw.n_spikes} pacemaker spikes.")


def _atrial_part(
    signals: np.ndarray,
    fs: float,
    probes: np.ndarray,
    settings: Settings,
    backend: BackendChoice,
    result: Cleaned,
) -> np.ndarray:
    beats, mode = result.beats, settings.ventricular
    if beats.size and mode == "none":
        result.notes.append(f"Left {len(beats)} ventricular beats in, as asked.")
        result.warnings.append("The ventricular beats were left in, so the DF may be theirs.")
    elif beats.size:
        pause = None
        if mode != "cancel":
            pause = ventricles.find_pause(signals[probes], fs, beats, settings.window)
        if pause is None and mode == "pause":
            raise InputError(
                f"No pause holds {settings.window:g} s clear of the T wave: the longest RR "
                f"interval is {np.diff(beats).max(initial=0):.2f} s. Use ventricular 'cancel' or "
                "'auto', or a shorter window."
            )
        if pause is None:
            return _cancelled(signals, fs, probes, settings.band, backend, result)
        result.ventricular, result.start = "pause", pause.start / fs
        result.notes.append(
            f"Took {pause.start / fs:.2f}–{pause.stop / fs:.2f} s, from the longest pause among "
            f"{len(beats)} ventricular beats."
        )
        if mode == "auto" and result.recording.duration > LONG_BESIDE_PAUSE * settings.window:
            result.warnings.append(
                f"Only the pause at {result.start:.0f} s is analysed, of "
                f"{result.recording.duration:.0f} s. For all of it, and a trend, use "
                "ventricular 'cancel'."
            )
        # All of the stretch between the beats is filtered, which keeps its ends out of the window.
        room = ventricles.stretch_around(pause, beats, fs, signals.shape[1])
        passed = band_pass(signals[:, room], fs, *settings.band, backend=backend)
        return passed[:, pause.start - room.start : pause.stop - room.start].copy()
    else:
        result.notes.append("Found no ventricular beats.")
    return by_blocks(signals, fs, lambda x, _: band_pass(x, fs, *settings.band, backend=backend))


def _cancelled(
    signals: np.ndarray,
    fs: float,
    probes: np.ndarray,
    band: tuple[float, float],
    backend: BackendChoice,
    result: Cleaned,
) -> np.ndarray:
    beats = result.beats
    share = ventricles.locked_share(signals[probes], fs, beats)
    lone = ventricles.cancel(signals, fs, beats, probes, band, backend)
    result.ventricular = "cancel"
    blanked = f", {lone} of a unique shape along with the f-waves in them" if lone else ""
    result.notes.append(f"Cancelled the QRST of {len(beats)} beats{blanked}.")
    regular = ventricles.is_regular(beats)
    locked, result.sinus_like = share > LOCKED_SHARE, share > P_WAVE_SHARE
    if regular or locked:
        sign = "The atrial waves keep step with the beats" if locked else "The beats are regular"
        result.warnings.append(
            f"{sign}. Flutter that is locked to the QRS is cancelled along with it, so the DF "
            "may be that of what is left; check it against the raw ECG."
        )
    if len(beats) < FEW_BEATS:
        result.warnings.append(
            f"Templates from only {len(beats)} beats remove much of the f-wave too; "
            "give a longer recording if there is one."
        )
    return signals


def _finish(result: Cleaned, signals: np.ndarray, fs: float, bad: dict[int, str]) -> None:
    recording = result.recording
    bad = dict(sorted(bad.items()))
    new = {lead: why for lead, why in bad.items() if lead not in recording.bad_leads}
    if inside := [recording.names[k] for k, why in new.items() if why == INTRACARDIAC]:
        result.notes.append(f"Left out the catheters' leads: {listed(inside, 8)}.")
    found = [f"{recording.names[k]} ({why})" for k, why in new.items() if why != INTRACARDIAC]
    if found:
        result.notes.append(f"Bad leads: {listed(found, 8)}.")
    changes: dict[str, Any] = {"bad_leads": bad, "notes": [*recording.notes, *result.notes]}
    result.recording = recording.replace(signals=signals, fs=fs, **changes)
