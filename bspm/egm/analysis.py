"""All the electrogram methods on one recording, which may hold surface leads too."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from bspm.cleaning.api import cancel_qrst
from bspm.cleaning.interference import bridge, find_spikes
from bspm.core.errors import InputError, listed, warn
from bspm.core.recording import Recording
from bspm.egm import common, leads
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.characteristic import characteristic_frequencies
from bspm.egm.complexes import signal_complexes
from bspm.egm.cycles import cycle_lengths
from bspm.egm.dominant import dominant_frequency
from bspm.egm.options import KINDS, METHODS
from bspm.egm.profile import SpectralProfile, spectral_profile
from gpu_kernels.backend import BackendChoice

EXCERPT_SECONDS = 4.0
# Past this length, complexes are sought in stretches as long as their paper's signals.
LONG_SECONDS, COMPLEX_SEGMENT = 10.0, 1.5
# An idle channel flickers between a few values of the converter, which look like deflections.
IDLE_MV, IDLE_LEVELS = 0.05, 5
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "df": dominant_frequency,
    "characteristic": characteristic_frequencies,
    "profile": spectral_profile,
    "complexes": signal_complexes,
    "cycles": cycle_lengths,
}
_DEFAULT_METHODS = {"bipolar": METHODS, "unipolar": ("df",), "surface": ("profile",)}


def analyse(
    recording: Recording,
    methods: str | Iterable[str] | None = None,
    *,
    kind: str = "auto",
    surface: str | int | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    backend: BackendChoice = None,
) -> ElectrogramAnalysis:
    """Run the methods on a recording's electrograms, as ``bspm egm`` does.

    Surface leads are set aside, and pacemaker spikes seen in them are cut from the electrograms.
    A recording of surface leads alone gets the ECG's spectral profile, after `cancel_qrst`.

    Parameters
    ----------
    methods : any of "df", "characteristic", "profile", "complexes" and "cycles"; by default all
        that suit the leads and the length
    kind : what the leads without an ECG name are: "bipolar", "unipolar" or "surface"; "auto"
        takes torso electrodes with positions for surface leads, and the rest for bipolar
    surface : a surface lead, such as "V1", whose rate is set against the atrial rates
    options : arguments by method, such as ``{"cycles": {"range_ms": (200, 320)}}``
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
        part, notes = cancel_qrst(recording, backend=backend), []
    else:
        part, notes = recording.pick(~on_skin), _set_aside(on_skin, recording)
    signals, faults = _sound_signals(part)
    if kind != "surface":
        notes += _suppress_spikes(signals, recording, on_skin)

    profile = {"backend": backend, **options.get("profile", {})}
    own: dict[str, dict[str, Any]] = {
        "df": {"kind": kind},
        "profile": {"kind": "egm" if kind == "bipolar" else "ecg"},
        "complexes": {"segment": COMPLEX_SEGMENT if part.duration > LONG_SECONDS else None},
    }
    results, refusals = {}, []
    for method in chosen:
        arguments = {"backend": backend, **own.get(method, {}), **options.get(method, {})}
        try:
            results[method] = _FUNCTIONS[method](signals, part.fs, **arguments)
        except common.TooShortError as error:
            if methods is not None or (surface is not None and method == "profile"):
                raise
            refusals.append(error)
    if not results:
        raise refusals[-1]
    if refusals:
        skipped = listed(method for method in chosen if method not in results)
        warn(f"{part.duration:g} s is too short for these methods, which are left out: {skipped}.")
    skin = None if surface is None else _surface_profile(recording, on_skin, surface, profile)
    return ElectrogramAnalysis(
        names=part.names,
        kind=kind,
        results=results,
        faults=faults,
        surface_leads=[recording.names[lead] for lead in np.flatnonzero(on_skin)],
        surface_lead=None if surface is None else recording.names[recording.index(surface)],
        surface_profile=skin,
        excerpt=signals[:, : round(EXCERPT_SECONDS * part.fs)].copy(),
        fs=part.fs,
        duration=part.duration,
        positions=part.positions if kind == "surface" else None,
        notes=[*part.notes, *notes],
        source=recording.source,
        input_hash=recording.content_hash(),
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


def _set_aside(on_skin: np.ndarray, recording: Recording) -> list[str]:
    names = listed(recording.names[lead] for lead in np.flatnonzero(on_skin))
    return [f"Surface leads set aside: {names}."] if names else []


def _sound_signals(recording: Recording) -> tuple[np.ndarray, dict[int, str]]:
    """A copy of the signals with NaN for each unusable lead, and the reasons."""
    signals = recording.signals.copy()
    with np.errstate(invalid="ignore"):
        spans = np.ptp(signals, axis=1)
    faults = dict.fromkeys(np.flatnonzero(~np.isfinite(spans)).tolist(), "missing samples")
    for lead in np.flatnonzero(spans < IDLE_MV).tolist():
        if len(np.unique(signals[lead])) <= IDLE_LEVELS:
            faults[lead] = "flat"
    faults |= recording.bad_leads
    signals[list(faults)] = np.nan
    return signals, dict(sorted(faults.items()))


def _suppress_spikes(signals: np.ndarray, recording: Recording, on_skin: np.ndarray) -> list[str]:
    """Bridge the spikes in place. Only surface leads can tell one from a sharp deflection."""
    rows = np.array([lead for lead in np.flatnonzero(on_skin) if lead not in recording.bad_leads])
    spikes = find_spikes(recording.signals, rows[:12], recording.fs)
    if not spikes.any():
        return []
    bridge(signals, spikes)
    return [f"Suppressed {np.count_nonzero(np.diff(spikes, prepend=0) > 0)} pacemaker spikes."]


def _surface_profile(
    recording: Recording, on_skin: np.ndarray, surface: str | int, options: dict[str, Any]
) -> SpectralProfile:
    # All the surface leads help to find the beats.
    atrial = cancel_qrst(recording.pick(on_skin), backend=options["backend"])
    row = int(on_skin[: recording.index(surface)].sum())
    if row in atrial.bad_leads:
        warn(f"The surface lead {atrial.names[row]} is doubtful: {atrial.bad_leads[row]}.")
    return spectral_profile(atrial.signals[row], atrial.fs, **{**options, "kind": "ecg"})
