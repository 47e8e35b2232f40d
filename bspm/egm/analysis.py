"""All the electrogram methods on one recording, which may hold surface leads too."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bspm.cleaning.api import cancel_qrst
from bspm.core.errors import InputError, listed, warn
from bspm.core.recording import Recording
from bspm.egm import common, leads, ventricles
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.complexes import MIN_DURATION
from bspm.egm.method_runner import MethodRunner
from bspm.egm.options import FAR_FIELD_NOTE, KINDS, METHODS
from bspm.egm.preparation import Prepared, electrograms, sound_signals
from bspm.egm.profile import SpectralProfile, spectral_profile
from gpu_kernels.backend import BackendChoice

EXCERPT_SECONDS = 4.0
# With fewer, the median beat holds atrial activations too.
MIN_BEATS_TO_CANCEL = 5
_DEFAULT_METHODS = {"bipolar": METHODS, "unipolar": ("df",), "surface": ("profile",)}


def analyse(
    recording: Recording,
    methods: str | Iterable[str] | None = None,
    *,
    kind: str = "auto",
    surface: str | int | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    cancel_far_field: bool = False,
    paper: bool = False,
    backend: BackendChoice = None,
) -> ElectrogramAnalysis:
    """Run the methods on a recording's electrograms, as ``bspm egm`` does.

    Surface leads are set aside, and pacemaker spikes seen in them are cut from the electrograms.
    Short gaps are bridged, and leads that show mostly the ventricles are noted.
    A recording of surface leads alone gets the ECG's spectral profile, after `cancel_qrst`.

    Parameters
    ----------
    methods : any of "df", "characteristic", "profile", "complexes" and "cycles"; by default all
        that suit the leads and the length
    kind : what the leads without an ECG name are: "bipolar", "unipolar" or "surface"; "auto"
        takes torso electrodes with positions for surface leads, and the rest for bipolar
    surface : a surface lead, such as "V1", whose rate is set against the atrial rates
    options : arguments by method, such as ``{"cycles": {"range_ms": (200, 320)}}``
    cancel_far_field : subtract each lead's median beat, timed by a surface or ventricular lead
    paper : keep to the papers' rules, as the array functions do. By default hum is subtracted,
        thresholds follow each lead's noise and ranges its rhythm; see the result's ``departures``
    backend : as in `bspm.wavelet_df`

    Examples
    --------
    >>> from bspm.egm import synthetic
    >>> analyse(synthetic(200.0, leads=2).to_recording(), "df").table()["df_hz"]
    [5.0, 5.0]
    """
    if not isinstance(recording, Recording):
        raise InputError("analyse takes a Recording: bspm.read(path) or Recording(signals, fs).")
    options = {common.one_of("options", k, METHODS): dict(v) for k, v in (options or {}).items()}
    on_skin = leads.surface_leads(recording, common.one_of("kind", kind, KINDS))
    if surface is not None:
        on_skin[recording.index(surface)] = True
    kind = "surface" if on_skin.all() else "unipolar" if kind == "unipolar" else "bipolar"
    if kind == "surface" and surface is not None:
        raise InputError("There is no electrogram to set the surface lead against.")
    chosen = _chosen(methods, kind, surface is not None)
    if kind == "surface":
        part = cancel_qrst(recording, backend=backend)
        made, ventricular = sound_signals(part), []
    else:
        part, made = recording.pick(~on_skin), electrograms(recording, on_skin, dehum=not paper)
        cancel = kind if cancel_far_field else None
        ventricular = _ventricular(made, recording, on_skin, cancel, backend)
    atrial = np.array([not leads.is_ventricular_name(name) for name in part.names])
    atrial[ventricular] = False

    runner = MethodRunner(made.signals, part.fs, kind, atrial, options, paper, backend)
    results, refusals = {}, []
    for method in chosen:
        try:
            results[method] = runner.run(method)
        except common.TooShortError as error:
            if methods is not None or (surface is not None and method == "profile"):
                raise
            refusals.append(error)
    if not results:
        raise refusals[-1]
    if refusals:
        skipped = listed(method for method in chosen if method not in results)
        warn(f"{part.duration:g} s is too short for these methods, which are left out: {skipped}.")
    profile = runner.arguments("profile") if surface is not None else {}
    skin = None if surface is None else _surface_profile(recording, on_skin, surface, profile)
    return ElectrogramAnalysis(
        names=part.names,
        kind=kind,
        results=results,
        faults=made.faults,
        surface_leads=[recording.names[lead] for lead in np.flatnonzero(on_skin)],
        surface_lead=None if surface is None else recording.names[recording.index(surface)],
        surface_profile=skin,
        excerpt=made.signals[:, : round(EXCERPT_SECONDS * part.fs)].copy(),
        fs=part.fs,
        duration=part.duration,
        positions=part.positions if kind == "surface" else None,
        notes=[*part.notes, *made.notes],
        source=recording.source,
        input_hash=recording.content_hash(),
        ventricular=ventricular,
        bridged=list(made.gaps),
        paper=bool(paper),
        departures=[*made.departures, *runner.departures(results)],
    )


def _chosen(methods: str | Iterable[str] | None, kind: str, needs_profile: bool) -> list[str]:
    if methods is None:
        methods = _DEFAULT_METHODS[kind]
    given = [methods] if isinstance(methods, str) else methods
    names = {common.one_of("methods", name, METHODS) for name in given}
    if not names:
        raise InputError(f"Give at least one method of {listed(METHODS)}.")
    if kind == "surface" and names != {"profile"}:
        raise InputError(
            "All the leads are surface leads, which only the method 'profile' suits; for their "
            "DF use bspm map. If they are electrograms, give --kind bipolar or unipolar, and "
            "names that are not an ECG's."
        )
    return [name for name in METHODS if name in names or (needs_profile and name == "profile")]


def _ventricular(
    made: Prepared,
    recording: Recording,
    on_skin: np.ndarray,
    cancel: str | None,
    backend: BackendChoice,
) -> list[int]:
    """The leads that show mostly the ventricles, once any far field of this kind is cancelled."""
    fs, beats = recording.fs, ventricles.surface_beats(recording, on_skin)
    if recording.duration < MIN_DURATION:
        return []
    found = ventricles.ventricular_leads(ventricles.envelopes(made.signals, fs, backend), beats)
    if cancel is None:
        return list(found)
    if not beats.size:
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


def _surface_profile(
    recording: Recording, on_skin: np.ndarray, surface: str | int, options: dict[str, Any]
) -> SpectralProfile:
    # All the surface leads help to find the beats.
    atrial = cancel_qrst(recording.pick(on_skin), backend=options["backend"])
    row = int(on_skin[: recording.index(surface)].sum())
    if row in atrial.bad_leads:
        warn(f"The surface lead {atrial.names[row]} is doubtful: {atrial.bad_leads[row]}.")
    return spectral_profile(atrial.signals[row], atrial.fs, **{**options, "kind": "ecg"})
