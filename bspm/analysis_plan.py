"""The options of `analyse`, checked and shared out among cleaning and the methods."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from bspm.cleaning.settings import Settings
from bspm.errors import InputError, listed
from bspm.quality import SEGMENT_SECONDS
from gpu_kernels import checks
from gpu_kernels.backend import BackendChoice

SHORTEST_STEP = 0.1
_COMMON = ("band", "dtype", "memory_mb")
_METHOD_OPTIONS = {
    "wavelet": (*_COMMON, "percentile", "region_tolerance", "n_scales", "lowpass"),
    "welch": (*_COMMON, "percentile", "region_tolerance", "segment", "overlap", "resolution"),
    "driver": _COMMON,
}
_CLEANING_OPTIONS = tuple(field.name for field in dataclasses.fields(Settings))
_KNOWN = {"step", "whole", "backend", *(f"{method}_band" for method in _METHOD_OPTIONS)}.union(
    _CLEANING_OPTIONS, *_METHOD_OPTIONS.values()
)


@dataclasses.dataclass(frozen=True)
class Plan:
    """``methods`` holds each method's own arguments."""

    cleaning: Settings
    step: float
    whole: bool
    backend: BackendChoice
    methods: dict[str, dict[str, Any]]


def check_options(methods: Sequence[str] | str, options: Mapping[str, Any]) -> Plan:
    """Raises for what would be wrong with any recording."""
    names = [methods] if isinstance(methods, str) else list(methods)
    if not names or set(names) - _METHOD_OPTIONS.keys():
        raise InputError(f"methods={methods!r} is not allowed; use 'wavelet', 'welch' or 'driver'.")
    if unknown := options.keys() - _KNOWN:
        raise InputError(
            f"There is no option {listed(sorted(unknown))}; there are {listed(sorted(_KNOWN), 30)}."
        )
    if checks.positive("percentile", options.get("percentile", 100), "per cent") > 100:
        value = options["percentile"]
        raise InputError(f"percentile={value!r} is not allowed; give above 0, up to 100.")
    cleaning = Settings(**{name: options[name] for name in _CLEANING_OPTIONS if name in options})
    step = options.get("step")
    step = cleaning.window / 2 if step is None else checks.positive("step", step, "seconds")
    if step < SHORTEST_STEP:
        raise InputError(f"step={step:g} s is too short; give {SHORTEST_STEP:g} s or more.")

    whole, backend = bool(options.get("whole")), options.get("backend")
    by_method = {}
    for method in names:
        given = {name: options[name] for name in _METHOD_OPTIONS[method] if name in options}
        if f"{method}_band" in options:
            given["band"] = options[f"{method}_band"]
        by_method[method] = {**given, "backend": backend}
    if "welch" in by_method and cleaning.window < SEGMENT_SECONDS and not whole:
        by_method["welch"].setdefault("segment", cleaning.window)
    return Plan(cleaning, step, whole, backend, by_method)
