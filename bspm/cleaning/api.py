"""The public functions of cleaning."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.cleaned import Cleaned
from bspm.cleaning.decisions import beats_and_mains, survey, with_hidden_beats
from bspm.cleaning.leads.bad_leads import INTRACARDIAC, signal_faults, usable_leads
from bspm.cleaning.overruling import but_good
from bspm.cleaning.pipeline import run_cleaning
from bspm.cleaning.settings import CleaningSettings
from bspm.core.errors import warn
from bspm.core.recording import Recording
from gpu_kernels.backend import BackendChoice


def clean(
    recording: Recording,
    *,
    ventricular: str = "auto",
    window: float = 4.0,
    passband: tuple[float, float] | None = None,
    mains: str | float = "auto",
    reference: str | None = None,
    spikes: bool = True,
    find_bad: bool = True,
    decimate: bool = True,
    unfiltered: bool = False,
    backend: BackendChoice = None,
) -> Recording:
    """The atrial activity of a raw recording, as `bspm map` analyses it.

    The steps taken are added to ``notes``, and bad leads to ``bad_leads``. A recording with no
    beats, hum, wander, spikes or gaps keeps its signals as they are. Spans that are excluded, by
    the ``corrections`` or as artefacts, hold zeros, and are listed in the result's ``corrections``.

    Parameters
    ----------
    ventricular : "pause" takes ``window`` seconds of the longest RR interval, "cancel" subtracts
        the beats, "auto" takes a pause if there is one and else cancels, "none" leaves them in
    window : seconds that a pause must hold, clear of the T wave
    passband : what to keep, in Hz; 2.5 to 30 by default. If given, it is always applied
    mains : 50, 60, "auto" to look for hum at both, or "none"
    reference : "wilson" or "average"; by default the recording's own is kept
    spikes : whether to suppress pacemaker spikes
    find_bad : whether to look for clipped, noisy and odd leads
    decimate : whether a rate above 600 Hz is divided by a whole number, to about 250 Hz
    unfiltered : treat the recording as Marques et al. do: a pause or cancellation, but no
        band-pass, decimation or damping, and no removal of hum unless ``mains`` names it
    backend : "numpy" (the default), "cupy" or "auto"

    Returns
    -------
    Recording
        The atrial activity, (leads, samples) in mV. A pause is shorter than the input, and a
        decimated recording has a lower ``fs``.

    Examples
    --------
    >>> import bspm
    >>> clean(bspm.demo_recording()).bad_leads
    {}
    """
    settings = CleaningSettings(
        ventricular=ventricular,
        window=window,
        passband=passband,
        mains=mains,
        reference=reference,
        spikes=spikes,
        find_bad=find_bad,
        decimate=decimate,
        unfiltered=unfiltered,
    )
    return _warned(run_cleaning(recording, settings, backend))


def cancel_qrst(
    recording: Recording,
    *,
    passband: tuple[float, float] | None = None,
    backend: BackendChoice = None,
) -> Recording:
    """The recording without its ventricular beats, at the same rate and length.

    Wander, hum and spikes go too, as templates cannot be fitted through them. This is `clean`
    with ``ventricular="cancel"`` and ``decimate=False``.

    Parameters
    ----------
    passband, backend : as in `clean`

    Returns
    -------
    Recording
        The atrial activity, (leads, samples) in mV.

    Examples
    --------
    >>> import bspm
    >>> cancel_qrst(bspm.demo_recording()).signals.shape
    (567, 2000)
    """
    settings = CleaningSettings(ventricular="cancel", passband=passband, decimate=False)
    return _warned(run_cleaning(recording, settings, backend))


def detect_qrs(recording: Recording) -> np.ndarray:
    """The time in seconds of each ventricular beat's centre; empty if there are none.

    Returns
    -------
    numpy.ndarray
        (beats,) rising times in seconds from the recording's first sample.

    Examples
    --------
    >>> from bspm import demo_recording
    >>> detect_qrs(demo_recording()).size
    0
    """
    raw = survey(recording)
    rows, fs = raw.probes(recording.bad_leads), recording.fs / raw.factor
    probes = raw.mended(raw.factor, rows)
    return raw.beats(with_hidden_beats(beats_and_mains(probes, fs)[0], raw, rows, probes, fs))[0]


def find_bad_leads(recording: Recording) -> dict[int, str]:
    """Reasons, by lead index, of the leads that are missing, flat, clipped, noisy or odd.

    Leads that the recording already marks as bad are included. `clean` may find more, since
    it looks again once the beats are gone.

    Returns
    -------
    dict of int to str
        Why each such lead is bad. It is empty if all are sound.

    Examples
    --------
    >>> import bspm
    >>> find_bad_leads(bspm.demo_recording())
    {}
    """
    raw = survey(recording)
    bad = {**raw.faults, **recording.bad_leads}
    usable, fs = usable_leads(recording, bad), recording.fs / raw.factor
    bad |= but_good(
        signal_faults(raw.mended(raw.factor), fs, recording.positions, usable), recording
    )
    return {lead: why for lead, why in sorted(bad.items()) if why != INTRACARDIAC}


def _warned(cleaned: Cleaned) -> Recording:
    for message in cleaned.warnings:
        warn(message)
    return cleaned.recording
