"""A recording as the methods get it: cleaned, cut into windows, and measured once for all."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

from bspm.cleaning.cleaned import Cleaned
from bspm.core.recording import Recording
from bspm.core.results import Findings, RecordingResult, provenance
from bspm.methods.evidence import Evidence
from bspm.methods.plan import Plan
from bspm.methods.verdict.episodes import sinus_samples
from bspm.methods.verdict.judge import judge
from bspm.methods.verdict.result import Verdict

Value = TypeVar("Value")
Kind = TypeVar("Kind", bound=RecordingResult)


class Subject(Evidence):
    """What every method's ``run`` is given: the `Evidence`, the ``raw`` input and its verdict."""

    def __init__(self, raw: Recording, cleaned: Cleaned, plan: Plan, judged: bool = True) -> None:
        super().__init__(cleaned, plan, sinus_samples(cleaned.stretches))
        self.raw, self._judged = raw, judged
        self._warnings += self._band_warnings()

    @cached_property
    def input_hash(self) -> str:
        return self.raw.content_hash()

    @cached_property
    def verdict(self) -> Verdict | None:
        """None for a sweep's trials, which want a method's number alone."""
        return judge(self.raw, self, self.input_hash) if self._judged else None

    @property
    def warnings(self) -> list[str]:
        """Those that every result of the recording carries."""
        return [*self._warnings, *(self.verdict.warnings if self.verdict else ())]

    def once(self, work: Callable[[Subject], Value]) -> Value:
        """What several methods need of this subject, worked out for the first that asks."""
        if work not in self._known:
            self._known[work] = work(self)
        return self._known[work]

    def result(
        self, kind: type[Kind], found: Findings, doubts: Sequence[str] = (), **details: Any
    ) -> Kind:
        """A whole result: a method's findings, its further fields, and how it came about."""
        fields: dict[str, Any] = vars(found) | provenance(self.recording, self.input_hash, self.raw)
        fields["warnings"] = [*found.warnings, *self.warnings, *doubts]
        fields["parameters"] = found.parameters | self._steps()
        return kind(**fields | details)

    def _steps(self) -> dict[str, Any]:
        if not self.cleaned.changed and self.windows is None:
            return {}
        settings = self.plan.cleaning
        return dataclasses.asdict(settings) | {
            "passband": settings.band if self.cleaned.changed and not settings.unfiltered else None,
            "step": self.plan.step,
            "whole": self.plan.whole,
            "input_fs": self.raw.fs,
            "input_duration": self.raw.duration,
        }

    def _band_warnings(self) -> list[str]:
        low, high = self.plan.cleaning.band
        bands = [given["band"] for given in self.plan.methods.values() if given.get("band")]
        filtered = self.cleaned.changed and not self.plan.cleaning.unfiltered
        if filtered and any(a < 0.8 * low or b > high for a, b in bands):
            return [
                f"The band searched is wider than the {low:g}–{high:g} Hz kept; widen the passband."
            ]
        return []
