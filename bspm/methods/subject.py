"""A recording as the methods get it: cleaned, cut into windows, and measured once for all."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

from bspm.cleaning.pipeline import Cleaned
from bspm.core.recording import Recording
from bspm.core.results import Findings, RecordingResult, provenance
from bspm.methods.plan import Plan
from bspm.methods.quality import SEGMENT_SECONDS, Quality, lead_quality, rhythm_warning
from bspm.methods.windows import sliding_windows
from gpu_kernels.welch import welch_df

Value = TypeVar("Value")
Kind = TypeVar("Kind", bound=RecordingResult)


class Subject:
    """What every method's ``run`` is given.

    Attributes
    ----------
    raw, cleaned, recording : the input; what cleaning learnt; and the signals to analyse
    windows : those of a long recording, else None
    """

    def __init__(self, raw: Recording, cleaned: Cleaned, plan: Plan) -> None:
        self.raw, self.cleaned, self.plan = raw, cleaned, plan
        self.recording, self.backend = cleaned.recording, plan.backend
        self._warnings = [*cleaned.warnings, *self._band_warnings()]
        self._known: dict[Any, Any] = {}
        self.windows = None
        if not plan.whole:
            window = plan.cleaning.window
            self.windows = sliding_windows(self.recording, window, plan.step, cleaned.bursts)
        if self.windows is not None and not self.windows.good.any():
            self._warnings.append(
                "No window is free of gaps and artefacts, so all is analysed at once."
            )
            self.windows = None

    @cached_property
    def input_hash(self) -> str:
        return self.raw.content_hash()

    @cached_property
    def quality(self) -> Quality:
        whole = self.windows is None and self.recording.duration >= SEGMENT_SECONDS
        welch = self.lead_estimate(welch_df) if whole else None
        return lead_quality(self.recording, self.windows, self.backend, welch)

    @cached_property
    def no_rhythm(self) -> list[str]:
        return rhythm_warning(self.quality, self.cleaned.sinus_like)

    def lead_estimate(self, estimator: Callable[..., Any], **options: Any) -> Any:
        """A kernel's answer for all of the recording, worked out once."""
        key = estimator, repr(sorted(options.items()))
        if key not in self._known:
            signals, fs = self.recording.signals, self.recording.fs
            self._known[key] = estimator(signals, fs, backend=self.backend, **options)
        return self._known[key]

    def once(self, work: Callable[[Subject], Value]) -> Value:
        """What several methods need of this subject, worked out for the first that asks."""
        if work not in self._known:
            self._known[work] = work(self)
        return self._known[work]

    def result(
        self, kind: type[Kind], found: Findings, doubts: Sequence[str] = (), **details: Any
    ) -> Kind:
        """A whole result: a method's findings, its further fields, and how it came about."""
        fields: dict[str, Any] = vars(found) | provenance(self.recording, self.input_hash)
        fields["warnings"] = [*found.warnings, *self._warnings, *self.no_rhythm, *doubts]
        fields["parameters"] = found.parameters | self._steps()
        return kind(**fields | details)

    def _steps(self) -> dict[str, Any]:
        if not self.cleaned.changed and self.windows is None:
            return {}
        return dataclasses.asdict(self.plan.cleaning) | {
            "step": self.plan.step,
            "whole": self.plan.whole,
            "input_fs": self.raw.fs,
            "input_duration": self.raw.duration,
        }

    def _band_warnings(self) -> list[str]:
        low, high = self.plan.cleaning.band
        bands = [given["band"] for given in self.plan.methods.values() if given.get("band")]
        if self.cleaned.changed and any(a < 0.8 * low or b > high for a, b in bands):
            return [
                f"The band searched is wider than the {low:g}–{high:g} Hz kept; widen the passband."
            ]
        return []
