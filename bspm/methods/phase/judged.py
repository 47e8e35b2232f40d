"""The rhythm of a raw recording: cleaned as `bspm map` cleans, at the rate of its verdict."""

from __future__ import annotations

import math
from typing import Any

from bspm.cleaning.pipeline import run_cleaning
from bspm.core.recording import Recording
from bspm.methods.catalogue import DEFAULT_METHODS, check_options
from bspm.methods.phase.options import STEP_MS
from bspm.methods.phase.rhythm import Rate, Rhythm
from bspm.methods.subject import Subject
from gpu_kernels.backend import BackendChoice

SAME_RATE_HZ = 0.25


def judged_rhythm(
    raw: Recording,
    frequency: float | None = None,
    backend: BackendChoice = None,
    step_ms: float = STEP_MS.default,
    **cleaning: Any,
) -> Rhythm:
    """A ``frequency`` that is given takes the verdict's place."""
    plan = check_options(DEFAULT_METHODS, {**cleaning, "backend": backend})
    cleaned = run_cleaning(raw, plan.cleaning, backend)
    rate = _verdicts_rate(Subject(raw, cleaned, plan)) if frequency is None else frequency
    rhythm = Rhythm(cleaned.recording, rate, backend, step_ms, cleaned.start)
    rhythm.describe(raw, cleaned.warnings)
    return rhythm


def _verdicts_rate(subject: Subject) -> Rate:
    verdict = subject.verdict
    assert verdict is not None
    confidence = math.nan if math.isnan(verdict.rate) else verdict.confidence
    # A doubt between flutter and fibrillation is none about the rate.
    if (
        verdict.rhythm != "unclear"
        and abs(subject.driver().frequency - verdict.rate) < SAME_RATE_HZ
    ):
        confidence = max(confidence, subject.driver().confidence)
    times = verdict.window_times - subject.cleaned.start
    return Rate(verdict.rate, confidence, times, verdict.window_rates)
