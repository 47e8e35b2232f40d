"""The cleaning steps in their order, with a sentence for each one taken."""

from __future__ import annotations

import numpy as np

from bspm.cleaning import hum
from bspm.cleaning.atrial import AtrialSteps
from bspm.cleaning.blocks import levelled_copy
from bspm.cleaning.cleaned import Cleaned
from bspm.cleaning.decisions import Survey, decide
from bspm.cleaning.interference import has_wander
from bspm.cleaning.leads.bad_leads import FLAT, INTRACARDIAC, MISSING, signal_faults, usable_leads
from bspm.cleaning.leads.reference import reference_leads
from bspm.cleaning.overruling import but_good
from bspm.cleaning.settings import CleaningSettings
from bspm.core.corrections import BAD_LEAD, EXCLUDE, GOOD_LEAD, INCLUDE, Correction, Corrections
from bspm.core.errors import listed
from bspm.core.exclusions import Exclusions, span_samples, span_text
from bspm.core.recording import Recording
from bspm.core.spans import Spans, copied, fill, part_of, pieces
from gpu_kernels.backend import BackendChoice

# Past so many values, a recording that needs no cleaning is still decimated and filtered.
MOST_VALUES_AS_GIVEN = 500_000_000


def run_cleaning(
    recording: Recording, settings: CleaningSettings, backend: BackendChoice
) -> Cleaned:
    decided, mended = decide(recording, settings, backend)
    raw, factor, probes, mains = decided.raw, decided.factor, decided.probes, decided.mains
    result = Cleaned(recording, beats=decided.beats, decisions=decided, left_out=raw.left_out)
    result.warnings += decided.warnings
    if len(raw.catheters) == recording.n_leads:
        result.warnings.append(
            "All leads are named as a catheter's, and these methods are for the body surface. "
            "For electrograms use bspm egm."
        )
    if names := listed(recording.names[lead] for lead in decided.clipped):
        result.warnings.append(f"No lead is sound, so the clipped ones are used: {names}.")
    bad, fs, probe_signals = dict(decided.bad), recording.fs / factor, part_of(mended, probes)
    lines = hum.hum_lines(mains, fs)
    _note_mending(raw, bad, result)

    filters = not settings.unfiltered and probes.size > 0 and recording.duration >= 1
    oversize = factor > 1 and recording.n_leads * recording.n_samples > MOST_VALUES_AS_GIVEN
    asked = settings.forced or not _is_silenced(recording, raw.left_out)
    result.changed = bool(result.notes or lines or result.beats.size or asked or oversize)
    result.changed = result.changed or (filters and has_wander(probe_signals, fs))
    if not result.changed:
        if bad != recording.bad_leads:
            _finish(result, recording.spans, recording.fs, bad)
        return result

    if factor > 1:
        result.notes.append(f"Decimated from {recording.fs:g} Hz to {fs:g} Hz.")
    # From here on the steps work in place.
    own = isinstance(mended, np.ndarray) and mended is not recording.spans
    signals = np.asarray(mended) if own else levelled_copy(mended)
    # Decimation lets nothing fold.
    folded = hum.FoldedHarmonics(probe_signals, fs, mains) if mains and factor == 1 else None
    if mains and lines:
        hum.subtract_lines(signals, fs, lines, backend)
        result.notes.append(f"Removed {round(mains, -1):g} Hz hum.")
    if folded and folded.frequencies:
        places = listed(dict.fromkeys(f"{frequency:.0f} Hz" for frequency in folded.frequencies))
        result.notes.append(f"Removed the hum's harmonics that fold to {places}.")
        folded.remove(signals)
    steps = AtrialSteps(fs, probes, copied(signals, probes), settings, backend, result)
    signals = steps.without_ventricles(signals)
    if folded:  # the beats' own power at those frequencies misled the first fit a little
        folded.remove(signals, result.start)
    _note_band(settings, fs, result)
    if settings.find_bad and result.ventricular != "none":
        # A fault that is small beside the QRS shows only now.
        usable = usable_leads(recording, bad)
        odd = signal_faults(signals, fs, recording.positions, usable, noise=False)
        bad |= but_good(odd, recording)
    if result.ventricular == "cancel":
        if not settings.unfiltered:
            usable = usable_leads(recording, bad)
            steps.after_cancelling(signals, usable, lambda: raw.mended(factor, backend=backend))
        steps.blank_dropouts(signals)
    if settings.reference is not None:
        rows, note = reference_leads(recording, settings.reference, usable_leads(recording, bad))
        for span in pieces(signals.shape):
            signals[:, span] -= sum(signals[row, span] for row in rows) / len(rows)
        result.notes.append(note)
    if result.ventricular != "pause":
        result.left_out.silence(signals, fs)
    for lead, why in raw.faults.items():
        if why in (FLAT, MISSING):
            fill(signals[lead : lead + 1], 0 if why == FLAT else np.nan)
    _finish(result, signals, fs, bad)
    return result


def _is_silenced(recording: Recording, left_out: Exclusions) -> bool:
    """Whether the excluded spans hold zeros, as in a cleaned file, which needs no second filter."""
    sound = [lead for lead in range(recording.n_leads) if lead not in recording.bad_leads]
    own = (([lead], spans) for lead, spans in left_out.own.items())
    parts = (
        part_of(recording.spans, rows, span_samples(span, recording.fs))
        for rows, spans in ((sound or None, left_out.shared), *own)
        for span in spans
    )
    return not any(part[:, at].any() for part in parts for at in pieces(part.shape))


def _note_band(settings: CleaningSettings, fs: float, result: Cleaned) -> None:
    if settings.unfiltered:
        result.notes.append("Left the signals unfiltered, as asked.")
        return
    low, high = settings.band
    if high > fs / 2:
        result.warnings.append(
            f"The passband reaches {high:g} Hz, but signals at {fs:g} Hz hold nothing above "
            f"{fs / 2:g} Hz, so no low-pass was applied. End it under {fs / 2:g} Hz."
        )
    result.notes.append(f"Removed the baseline: kept {low:g}–{min(high, fs / 2):g} Hz.")


def _note_mending(raw: Survey, bad: dict[int, str], result: Cleaned) -> None:
    recording = raw.recording
    if bridged := [recording.names[lead] for lead in np.flatnonzero(raw.gappy) if lead not in bad]:
        result.notes.append(f"Bridged missing samples in {listed(bridged, 8)}.")
    if raw.artefacts:
        spans = span_text(raw.artefacts, recording.offset)
        result.notes.append(f"Left out {spans} as artefact.")
        result.warnings.append(
            f"A movement or other artefact is left out, at {spans} of the input. Check it with "
            "bspm review."
        )
    if raw.n_spikes:
        result.notes.append(f"Suppressed {raw.n_spikes} pacemaker spikes.")
    if raw.jumps.size:
        times = listed((f"{at / recording.fs:.2f} s" for at in raw.jumps), 8)
        result.notes.append(f"Levelled the jump in offset at {times}.")


def _finish(result: Cleaned, signals: Spans, fs: float, bad: dict[int, str]) -> None:
    recording = result.recording
    bad = dict(sorted(bad.items()))
    new = {lead: why for lead, why in bad.items() if lead not in recording.bad_leads}
    if inside := [recording.names[k] for k, why in new.items() if why == INTRACARDIAC]:
        result.notes.append(f"Left out the catheters' leads: {listed(inside, 8)}.")
    found = [f"{recording.names[k]} ({why})" for k, why in new.items() if why != INTRACARDIAC]
    if found:
        result.notes.append(f"Bad leads: {listed(found, 8)}.")
    notes = [*recording.notes, *result.notes]
    result.recording = recording.replace(
        signals=signals,
        fs=fs,
        bad_leads=bad,
        notes=notes,
        corrections=_still_in_force(result),
        offset=recording.offset + result.start,
    )


def _still_in_force(result: Cleaned) -> Corrections:
    """The leads' corrections and all that is left out. Beats that are gone need none."""
    raw, left_out = result.recording, result.left_out
    kept = (BAD_LEAD, GOOD_LEAD, INCLUDE)
    spans = [(None, left_out.shared), *((raw.names[k], own) for k, own in left_out.own.items())]
    rows = [row for row in raw.corrections.rows if row.action in kept] + [
        Correction(EXCLUDE, name, raw.offset + start, raw.offset + stop)
        for name, own in spans
        for start, stop in own
    ]
    return Corrections.of(rows)
