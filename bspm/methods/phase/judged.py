"""The driver in a raw recording: cleaned as `bspm map` cleans, at the rate of its verdict."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from bspm.cleaning.pipeline import run_cleaning
from bspm.cleaning.settings import CleaningSettings
from bspm.core.recording import Recording
from bspm.methods.df.doubts import OFF_HZ
from bspm.methods.phase.driver_signals import TRUSTED_CONFIDENCE, DriverSignals, Rate, left_out
from bspm.methods.phase.options import STEP_MS
from bspm.methods.plan import Plan
from bspm.methods.subject import Subject
from bspm.methods.verdict.wording import NEITHER
from gpu_kernels.backend import BackendChoice

SAME_RATE_HZ = 0.25


def judged_signals(
    raw: Recording,
    frequency: float | None = None,
    backend: BackendChoice = None,
    step_ms: float = STEP_MS.default,
    *,
    always_clean: bool = True,
    **cleaning: Any,
) -> DriverSignals:
    """A ``frequency`` that is given takes the verdict's place.

    Unless ``always_clean``, signals without beats stay as given, but for the leads left out.
    """
    settings = CleaningSettings(**cleaning)
    cleaned = run_cleaning(raw, settings, backend)
    gaps = None
    if not (always_clean or cleaned.beats.size):
        marked = raw.replace(bad_leads=cleaned.recording.bad_leads)
        unusable, gaps = left_out(marked)
        if unusable.keys() == marked.bad_leads.keys():
            return DriverSignals(marked, frequency, backend, step_ms, raw=raw)
    subject = Subject(raw, cleaned, Plan(settings, settings.window / 2, False, backend, {}))
    found = _verdicts_rate(subject)
    rate = found if frequency is None else frequency
    driver = DriverSignals(cleaned.recording, rate, backend, step_ms, cleaned.start, raw)
    driver.beats = cleaned.beats
    if gaps is not None:
        driver.gaps |= gaps[:: round(raw.fs / cleaned.recording.fs)][: len(driver.gaps)]
    for samples in subject.sinus:
        driver.gaps[samples] = True
    driver.warnings += cleaned.warnings + (
        [] if frequency is None else _doubts(driver.frequency, found, subject)
    )
    return driver


atrial_signals = partial(judged_signals, always_clean=False)


def _doubts(given: float, found: Rate, subject: Subject) -> list[str]:
    verdict = subject.verdict
    assert verdict is not None
    if verdict.rhythm == NEITHER:
        return [f"{given:g} Hz is followed as given, but nothing looks like AF or flutter."]
    known = np.append(verdict.candidates, verdict.drivers)
    if verdict.confidence >= TRUSTED_CONFIDENCE and not (np.abs(known - given) <= OFF_HZ).any():
        name = "driver" if found.count and found.count.rates.size else "dominant rate"
        return [f"{given:g} Hz is followed as given, but the {name} is at {verdict.rate:.2f} Hz."]
    return []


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
    why = " ".join(verdict.reasons).rstrip(".")
    why_none = f"no rhythm of AF or flutter was found. {why}"
    rate = Rate(verdict.rate, confidence, times, verdict.window_rates, why_none)
    return rate if math.isnan(verdict.rate) else rate.counted(subject.driver())
