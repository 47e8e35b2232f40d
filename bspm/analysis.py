"""All that `bspm map` does to one recording, between reading it and writing the results."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

from bspm.analysis_plan import Plan, check_options
from bspm.analysis_tables import extra_lead_columns, extra_summary, extra_tables
from bspm.cleaning.pipeline import Cleaned, run_cleaning
from bspm.errors import BspmWarning, warn
from bspm.map_result import DFMap
from bspm.mapping import df_map
from bspm.quality import interpolated_hdf_warning, lead_quality, rhythm_warning, weak_hdf_warning
from bspm.recording import Recording
from bspm.windowed_map import windowed_maps
from bspm.windows import Windows, sliding_windows
from gpu_kernels.backend import BackendChoice

__all__ = ["analyse", "check_options", "extra_lead_columns", "extra_summary", "extra_tables"]


def analyse(
    recording: Recording,
    methods: Sequence[str] | str = ("wavelet", "welch"),
    *,
    step: float | None = None,
    whole: bool = False,
    backend: BackendChoice = None,
    **options: Any,
) -> dict[str, Any]:
    """Clean a raw recording and map it, window by window if it is long, as `bspm map` does.

    Returns a `DFMap` for "wavelet" and "welch", and a `DriverFrequency` for "driver". A short
    recording that needs no cleaning gets the numbers that `df_map` gives.

    Parameters
    ----------
    methods : any of "wavelet", "welch" and "driver"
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
    atrial, input_hash = cleaned.recording, recording.content_hash()
    messages = [*cleaned.warnings, *_band_warnings(cleaned, plan)]
    windows = None
    if not plan.whole:
        windows = sliding_windows(atrial, plan.cleaning.window, plan.step, cleaned.bursts)
    if windows is not None and not windows.good.any():
        messages.append("No window is free of gaps and artefacts, so all is analysed at once.")
        windows = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BspmWarning)  # each is given once, below
        results = _results(atrial, windows, plan.methods)

    quality = lead_quality(atrial, windows, plan.backend, results.get("welch"))
    no_rhythm = rhythm_warning(quality, cleaned.sinus_like)
    used = {}
    if cleaned.changed or windows is not None:
        used = dataclasses.asdict(plan.cleaning) | {"step": plan.step, "whole": plan.whole}
        used |= {"input_fs": recording.fs, "input_duration": recording.duration}
    for method, result in results.items():
        details: dict[str, Any]
        doubts = no_rhythm
        if isinstance(result, DFMap):
            if cleaned.changed and not no_rhythm:
                doubts = weak_hdf_warning(result, quality)
            doubts = [*doubts, *interpolated_hdf_warning(result)]
            details = {
                "notes": [*atrial.notes, *_window_notes(windows, plan)],
                "ventricular": cleaned.ventricular,
                "beat_times": cleaned.beats,
                "trace_start": cleaned.start + result.trace_start,
                "lead_quality": quality.concentration,
                "lead_amplitude": quality.amplitude,
            }
        else:
            details = {"window_times": cleaned.start + result.window_times}
        results[method] = dataclasses.replace(
            result,
            warnings=[*result.warnings, *messages, *doubts],
            parameters={**result.parameters, **used},
            input_hash=input_hash,
            **details,
        )
    for message in dict.fromkeys(text for result in results.values() for text in result.warnings):
        warn(message)
    return results


def _results(
    recording: Recording, windows: Windows | None, by_method: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    mapped = {method: given for method, given in by_method.items() if method != "driver"}
    results: dict[str, Any] = {}
    if windows is None or not mapped:
        results |= {method: df_map(recording, method, **given) for method, given in mapped.items()}
    else:
        results |= windowed_maps(recording, windows, mapped)
    if "driver" in by_method:
        from bspm.driver import driver_frequency

        results["driver"] = driver_frequency(recording, **by_method["driver"])
    return {method: results[method] for method in by_method}


def _band_warnings(cleaned: Cleaned, plan: Plan) -> list[str]:
    low, high = plan.cleaning.band
    bands = [given["band"] for given in plan.methods.values() if "band" in given]
    if cleaned.changed and any(float(a) < 0.8 * low or float(b) > high for a, b in bands):
        return [
            f"The band searched is wider than the {low:g}–{high:g} Hz kept; widen the passband."
        ]
    return []


def _window_notes(windows: Windows | None, plan: Plan) -> list[str]:
    if windows is None:
        return []
    count = f"{windows.good.sum()} good windows of {len(windows.starts)}"
    return [f"Median of {count}, each {plan.cleaning.window:g} s, every {plan.step:g} s."]
