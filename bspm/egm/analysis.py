"""All the electrogram methods on one recording, which may hold surface leads too."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bspm.cleaning.api import cancel_qrst
from bspm.cleaning.electrograms.preparation import atrial_leads, clean_electrograms, sound_signals
from bspm.cleaning.leads.roles import surface_leads
from bspm.core.errors import InputError, listed, warn
from bspm.core.exclusions import clear_part
from bspm.core.recording import Recording, require_recording
from bspm.egm import common
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.methods import CATALOGUE, Arguments
from bspm.egm.options import KINDS, METHODS
from bspm.egm.profile import SpectralProfile, spectral_profile
from bspm.egm.slow_leads import without_doubling
from bspm.egm.subject import ElectrogramSubject
from gpu_kernels.backend import BackendChoice

EXCERPT_SECONDS = 4.0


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
        thresholds follow each lead's noise and ranges its rate; see the result's ``departures``
    backend : as in `bspm.wavelet_df`

    Returns
    -------
    ElectrogramAnalysis
        Each method's own result, and a ``table()`` with a row per lead.

    Examples
    --------
    >>> from bspm.egm import synthetic
    >>> analyse(synthetic(200.0, leads=2).to_recording(), "df").table()["df_hz"]
    [5.0, 5.0]
    """
    require_recording(recording, "analyse")
    options = {common.one_of("options", k, METHODS): dict(v) for k, v in (options or {}).items()}
    on_skin = surface_leads(recording, common.one_of("kind", kind, KINDS))
    if surface is not None:
        on_skin[recording.index(surface)] = True
    kind = "surface" if on_skin.all() else "unipolar" if kind == "unipolar" else "bipolar"
    if kind == "surface" and surface is not None:
        raise InputError("There is no electrogram to set the surface lead against.")
    chosen = _chosen(methods, kind, surface is not None)
    # A silent span would pass for the level of a lead's noise, by which all else is judged.
    given_recording, (recording, shortened) = recording, clear_part(recording)
    for message in shortened:
        warn(message)
    if kind == "surface":
        made = sound_signals(cancel_qrst(recording, backend=backend))
    else:
        far_field = kind if cancel_far_field else None
        made = clean_electrograms(
            recording, on_skin, dehum=not paper, far_field=far_field, backend=backend
        )
    part, adapts = made.raw, not paper and kind != "surface"
    atrial = atrial_leads(part.names, made.ventricular)
    subject = ElectrogramSubject(made.signals, part.fs, atrial, kind, adapts, backend)
    results, refusals, departures = {}, [], list(made.departures)
    for method in chosen:
        described, given = CATALOGUE[method], options.get(method, {})
        try:
            results[method] = described.run(subject, **given)
            departures += described.departures(subject, results[method], given)
        except common.TooShortError as error:
            if methods is not None or (surface is not None and method == "profile"):
                raise
            refusals.append(error)
    if not results:
        raise refusals[-1]
    if kind == "surface" and not paper and not options.get("profile"):
        results["profile"] = without_doubling(results["profile"], made.signals, part.fs, backend)
    if refusals:
        skipped = listed(method for method in chosen if method not in results)
        warn(f"{part.duration:g} s is too short for these methods, which are left out: {skipped}.")
    skin = None
    if surface is not None:
        arguments = CATALOGUE["profile"].arguments(subject, options.get("profile", {}))
        skin = _surface_profile(recording, on_skin, surface, arguments)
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
        notes=[*part.notes, *shortened, *made.notes],
        source=recording.source,
        input_hash=given_recording.content_hash(),
        ventricular=made.ventricular,
        bridged=list(made.gaps),
        paper=bool(paper),
        departures=departures,
        corrections=given_recording.corrections,
        offset=recording.offset,
    )


def _chosen(methods: str | Iterable[str] | None, kind: str, needs_profile: bool) -> list[str]:
    if methods is None:
        methods = [name for name, method in CATALOGUE.items() if kind in method.kinds]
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


def _surface_profile(
    recording: Recording, on_skin: np.ndarray, surface: str | int, options: Arguments
) -> SpectralProfile:
    # All the surface leads help to find the beats.
    atrial = cancel_qrst(recording.pick(on_skin), backend=options["backend"])
    row = int(on_skin[: recording.index(surface)].sum())
    if row in atrial.bad_leads:
        warn(f"The surface lead {atrial.names[row]} is doubtful: {atrial.bad_leads[row]}.")
    return spectral_profile(atrial.signals[row], atrial.fs, **{**options, "kind": "ecg"})
