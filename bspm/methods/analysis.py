"""All that `bspm map` does to one recording, between reading it and writing the results."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Unpack

from bspm.cleaning.cleaned import Cleaned
from bspm.cleaning.excerpt import cleaning_excerpt
from bspm.cleaning.pipeline import run_cleaning
from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.errors import warn
from bspm.core.keywords import AnalysisOptions, CleaningOptions
from bspm.core.options import checked_options
from bspm.core.recording import Recording
from bspm.core.results import RecordingResult
from bspm.methods.catalogue import CATHETERS, DEFAULT_METHODS, METHODS, VERDICT, check_options
from bspm.methods.plan import Plan
from bspm.methods.subject import Subject
from bspm.methods.tables import only_maps
from bspm.methods.verdict.result import Assessed, Verdict
from gpu_kernels.backend import BackendChoice

EXCERPT_SECONDS = 4.0


def assess(
    recording: Recording, *, backend: BackendChoice = None, **options: Unpack[CleaningOptions]
) -> Verdict:
    """Whether a recording shows AF or flutter, and at what rate: the verdict of `bspm map`.

    The recording may be raw or clean. This is a research check, not a diagnosis.

    Parameters
    ----------
    backend : "numpy" (the default), "cupy" or "auto"
    **options : those of `clean`

    Returns
    -------
    Verdict
        The rhythm, the atrial rate in Hz and the drivers, each with its probability, and the
        reasons.

    Examples
    --------
    >>> from bspm import demo_recording
    >>> verdict = assess(demo_recording(driver_hz=7.4))
    >>> verdict.rhythm, round(verdict.rate, 1)
    ('fibrillation', 7.4)
    """
    given = checked_options(CLEANING_OPTIONS, options)
    plan = check_options(DEFAULT_METHODS, {**given, "backend": backend})
    subject = Subject(recording, run_cleaning(recording, plan.cleaning, backend), plan)
    verdict = VERDICT.run(subject)
    assert verdict is not None
    return verdict


def analyse(
    recording: Recording,
    methods: Sequence[str] | str = DEFAULT_METHODS,
    *,
    step: float | None = None,
    whole: bool = False,
    backend: BackendChoice = None,
    **options: Unpack[AnalysisOptions],
) -> dict[str, Any]:
    """Clean a raw recording and map it, window by window if it is long, as `bspm map` does.

    Each result holds the ``verdict`` that `assess` gives, and each map its ``doubt``. A short
    recording that needs no cleaning gets the numbers that `df_map` gives.

    Parameters
    ----------
    methods : any of wavelet, welch, driver and measures
    step : seconds between windows; by default half of ``window``, which is 4 s
    whole : analyse all of the recording at once, not in windows
    backend : "numpy" (the default), "cupy" or "auto"
    **options : those of `clean`, `df_map` and `fwave_measures`, each passed to the methods
        that have it. ``band`` goes to all that give a rate; ``wavelet_band``, ``welch_band`` and
        ``driver_band`` to one

    Returns
    -------
    dict
        Each method's result by its name: a `DFMap`, a `DriverFrequency` or `FWaveMeasures`.

    Examples
    --------
    >>> from bspm import demo_recording
    >>> analyse(demo_recording(), "welch")["welch"].ventricular
    'none'
    """
    plan = check_options(methods, {**options, "step": step, "whole": whole, "backend": backend})
    return map_cleaned(recording, run_cleaning(recording, plan.cleaning, backend), plan)


def map_cleaned(recording: Recording, cleaned: Cleaned, plan: Plan) -> dict[str, Any]:
    """The second half of `analyse`."""
    subject = Subject(recording, cleaned, plan)
    results = {name: METHODS[name].run(subject, **own) for name, own in plan.methods.items()}
    shared = _shared(subject, results)
    for message in dict.fromkeys(text for result in results.values() for text in result.warnings):
        warn(message)
    return {
        name: dataclasses.replace(result, **shared) if isinstance(result, Assessed) else result
        for name, result in results.items()
    }


def _shared(subject: Subject, results: dict[str, RecordingResult]) -> dict[str, Any]:
    """The fields of `Assessed`. The excerpts are of the seconds that the maps show."""
    start, seconds = subject.cleaned.start, min(subject.recording.duration, EXCERPT_SECONDS)
    for shown in only_maps(results).values():
        start, seconds = shown.trace_start, shown.traces.shape[1] / shown.fs
    return {
        VERDICT.name: VERDICT.run(subject),
        "cleaning": cleaning_excerpt(subject.raw, subject.cleaned, start + seconds / 2),
        CATHETERS.name: CATHETERS.run(subject, start=start, seconds=seconds),
    }


def run_as_given(method: str, recording: Recording) -> RecordingResult:
    """One method's result for all of a recording, with no cleaning."""
    plan = check_options(method, {"whole": True})
    return METHODS[method].run(Subject(recording, Cleaned(recording), plan, judged=False))
