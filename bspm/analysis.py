"""All that `bspm map` does to one recording, between reading it and writing the results."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

from bspm.analysis_tables import extra_lead_columns, extra_summary, extra_tables
from bspm.cleaning.pipeline import Cleaned, run_cleaning
from bspm.cleaning.settings import Settings
from bspm.errors import BspmWarning, InputError, listed, warn
from bspm.map_result import DFMap
from bspm.mapping import df_map
from bspm.quality import SEGMENT_SECONDS, lead_quality, rhythm_warning
from bspm.recording import Recording
from bspm.windowed_map import windowed_maps
from bspm.windows import Windows, sliding_windows
from gpu_kernels import checks
from gpu_kernels.backend import BackendChoice

__all__ = ["analyse", "extra_lead_columns", "extra_summary", "extra_tables"]

_COMMON = ("band", "dtype", "memory_mb")
_METHOD_OPTIONS = {
    "wavelet": (*_COMMON, "percentile", "region_tolerance", "n_scales", "lowpass"),
    "welch": (*_COMMON, "percentile", "region_tolerance", "segment", "overlap", "resolution"),
    "driver": _COMMON,
}
_CLEANING_OPTIONS = tuple(field.name for field in dataclasses.fields(Settings))
SHORTEST_STEP = 0.1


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
    settings = Settings(**{name: options[name] for name in _CLEANING_OPTIONS if name in options})
    step = settings.window / 2 if step is None else checks.positive("step", step, "seconds")
    if step < SHORTEST_STEP:
        raise InputError(f"step={step:g} s is too short; give {SHORTEST_STEP:g} s or more.")
    by_method = _method_options(
        [methods] if isinstance(methods, str) else methods, options, backend
    )
    if "welch" in by_method and settings.window < SEGMENT_SECONDS:
        by_method["welch"].setdefault("segment", settings.window)

    cleaned = run_cleaning(recording, settings, backend)
    atrial = cleaned.recording
    windows = None if whole else sliding_windows(atrial, settings.window, step, cleaned.bursts)
    if windows is not None and not windows.good.any():
        cleaned.warnings.append("No window is free of gaps and artefacts, so none was used.")
        windows = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BspmWarning)  # each is given once, below
        results = _results(atrial, windows, by_method)

    quality = lead_quality(atrial, windows, backend)
    messages = [*cleaned.warnings, *_band_warnings(cleaned, settings, by_method)]
    messages += rhythm_warning(quality, cleaned.sinus_like)
    notes = [*atrial.notes, *_window_notes(windows, settings.window, step)]
    input_hash = recording.content_hash() if cleaned.changed or windows else None
    for method, result in results.items():
        changes: dict[str, Any] = {"warnings": [*result.warnings, *messages]}
        if input_hash is not None:
            used = {**dataclasses.asdict(settings), "step": step, "whole": whole}
            changes.update(input_hash=input_hash, parameters={**result.parameters, **used})
        if isinstance(result, DFMap):
            changes.update(
                notes=list(notes),
                ventricular=cleaned.ventricular,
                beat_times=cleaned.beats,
                trace_start=cleaned.start + result.trace_start,
                lead_quality=quality.concentration,
                lead_amplitude=quality.amplitude,
            )
        results[method] = dataclasses.replace(result, **changes)
    for message in dict.fromkeys(text for result in results.values() for text in result.warnings):
        warn(message)
    return results


def _method_options(
    methods: Sequence[str], options: dict[str, Any], backend: BackendChoice
) -> dict[str, dict[str, Any]]:
    if not methods or set(methods) - _METHOD_OPTIONS.keys():
        raise InputError(f"methods={methods!r} is not allowed; use 'wavelet', 'welch' or 'driver'.")
    bands = {f"{method}_band" for method in _METHOD_OPTIONS}
    known = bands.union(_CLEANING_OPTIONS, *_METHOD_OPTIONS.values())
    if unknown := options.keys() - known:
        raise InputError(
            f"There is no option {listed(sorted(unknown))}; there are {listed(sorted(known), 30)}."
        )
    if not 0 < options.get("percentile", 100) <= 100:
        value = options["percentile"]
        raise InputError(f"percentile={value!r} is not allowed; give above 0, up to 100.")
    by_method = {}
    for method in methods:
        given = {name: options[name] for name in _METHOD_OPTIONS[method] if name in options}
        if f"{method}_band" in options:
            given["band"] = options[f"{method}_band"]
        by_method[method] = {**given, "backend": backend}
    return by_method


def _results(
    recording: Recording, windows: Windows | None, by_method: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    mapped = {method: given for method, given in by_method.items() if method != "driver"}
    results: dict[str, Any]
    if windows is None or not mapped:
        results = {method: df_map(recording, method, **given) for method, given in mapped.items()}
    else:
        results = windowed_maps(recording, windows, mapped)
    if "driver" in by_method:
        from bspm.driver import driver_frequency

        results["driver"] = driver_frequency(recording, **by_method["driver"])
    return {method: results[method] for method in by_method}


def _band_warnings(
    cleaned: Cleaned, settings: Settings, by_method: dict[str, dict[str, Any]]
) -> list[str]:
    low, high = settings.band
    bands = [given["band"] for given in by_method.values() if "band" in given]
    if cleaned.changed and any(float(a) < low or float(b) > high for a, b in bands):
        return [
            f"The band searched is wider than the {low:g}–{high:g} Hz kept; widen the passband."
        ]
    return []


def _window_notes(windows: Windows | None, window: float, step: float) -> list[str]:
    if windows is None:
        return []
    good, count = windows.good.sum(), len(windows.starts)
    return [f"Median of {good} good windows of {count}, each {window:g} s, every {step:g} s."]
