"""All that `bspm map` does to one recording, between reading it and writing the results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bspm.cleaning.pipeline import Cleaned, run_cleaning
from bspm.core.errors import warn
from bspm.core.recording import Recording
from bspm.core.results import RecordingResult
from bspm.methods.catalogue import DEFAULT_METHODS, METHODS, check_options
from bspm.methods.plan import Plan
from bspm.methods.subject import Subject
from gpu_kernels.backend import BackendChoice


def analyse(
    recording: Recording,
    methods: Sequence[str] | str = DEFAULT_METHODS,
    *,
    step: float | None = None,
    whole: bool = False,
    backend: BackendChoice = None,
    **options: Any,
) -> dict[str, Any]:
    """Clean a raw recording and map it, window by window if it is long, as `bspm map` does.

    Returns each method's result by its name: a `DFMap`, or a `DriverFrequency`. A short
    recording that needs no cleaning gets the numbers that `df_map` gives.

    Parameters
    ----------
    methods : any of wavelet, welch and driver
    step : seconds between windows; by default half of ``window``, which is 4 s
    whole : analyse all of the recording at once, not in windows
    backend : "numpy" (the default), "cupy" or "auto"
    **options : those of `clean` and of `df_map`, each passed to the methods that have it.
        ``band`` goes to all; ``wavelet_band``, ``welch_band`` and ``driver_band`` to one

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
    results = {name: METHODS[name].run(subject, **given) for name, given in plan.methods.items()}
    for message in dict.fromkeys(text for result in results.values() for text in result.warnings):
        warn(message)
    return results


def run_as_given(method: str, recording: Recording) -> RecordingResult:
    """One method's result for all of a recording, with no cleaning."""
    plan = check_options(method, {"whole": True})
    return METHODS[method].run(Subject(recording, Cleaned(recording), plan))
