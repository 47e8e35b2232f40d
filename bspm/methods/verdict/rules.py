"""The rhythm and its rate: from the beats and the waves between them, or from the waves alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bspm.cleaning.blocks import spread
from bspm.cleaning.rhythm.features import coarser
from bspm.cleaning.rhythm.periodicity import Repeats, atrial_waves
from bspm.cleaning.rhythm.stretches import MOST_LEADS, WINDOW_SECONDS, RhythmStretch
from bspm.methods.evidence import Evidence
from bspm.methods.quality import looks_atrial
from bspm.methods.verdict.episodes import (
    FASTEST_FLUTTER,
    atrial_stretches,
    flutter_rate,
    stretch_rhythm,
)
from bspm.methods.verdict.wording import FIBRILLATION, FLUTTER, GUESS, NEITHER, UNCLEAR
from gpu_kernels.driver.estimate import DriverEstimate

# A rhythm less probable than this is unclear.
CLEAR_PROBABILITY = 0.6
# From this many leads, noise does not give the driver search a fair confidence, and a driver
# that it is fairly confident of outweighs slower waves that repeat.
MANY_LEADS, FAIR_CONFIDENCE = 24, 0.5
# Without beats, flutter is one wave that repeats this well in the average lead.
STEADY_IN_ALL = 0.8
# Beats as even as a pacemaker's need this clear a peak in what is left, to be AF.
EVEN_BEATS, CLEAR_PEAK = math.log(0.04), 0.6
SAME_RATE_HZ = 0.4


@dataclass(frozen=True)
class Finding:
    """``from_driver`` says whether ``rate`` is the driver search's."""

    rhythm: str
    confidence: float
    reasons: list[str] = field(default_factory=list)
    rate: float = math.nan
    from_driver: bool = False


def without_beats(evidence: Evidence) -> Finding:
    """For a simulation, a pause or a cleaned recording, which never show sinus rhythm as such."""
    driver = evidence.driver()
    rate, confidence = float(driver.frequency), float(driver.confidence)
    shared = driver.usable.sum() >= MANY_LEADS and confidence >= FAIR_CONFIDENCE
    if math.isnan(rate) or not (shared or looks_atrial(evidence.quality)):
        return Finding(UNCLEAR, 0.0, ["The leads' spectra have no clear peak at an atrial rate."])
    if rate <= FASTEST_FLUTTER and _steadiness(evidence, driver) >= STEADY_IN_ALL:
        rhythm, sign = FLUTTER, "One wave repeats evenly in nearly all leads."
    else:
        rhythm, sign = FIBRILLATION, "The atrial waves are too fast or too varied for flutter."
    return Finding(rhythm, confidence, [sign, *_driver_reasons(driver)], rate, True)


def with_beats(evidence: Evidence, stretches: Sequence[RhythmStretch]) -> Finding:
    judged = [stretch for stretch in stretches if stretch.features is not None]
    if not (atrial := atrial_stretches(judged)):
        return sinus_finding(judged)
    flutter = [stretch for stretch in atrial if stretch_rhythm(stretch) == FLUTTER]
    probability, driver = 1 - float(np.mean([s.sinus for s in atrial])), evidence.driver()
    if 2 * len(flutter) >= len(atrial) and not _has_faster_driver(flutter, driver):
        found = _flutter(flutter, probability, driver)
    else:
        found = _fibrillation(atrial, probability, driver)
    if len(atrial) < len(judged) and not math.isnan(found.rate):
        found.reasons.append(
            f"It shows in {len(atrial) / len(judged):.0%} of the recording; the rest stays out "
            "of the rate."
        )
    return found


def sinus_finding(judged: Sequence[RhythmStretch]) -> Finding:
    probability = float(np.nanmedian([stretch.sinus for stretch in judged]))
    if probability < CLEAR_PROBABILITY:
        return Finding(UNCLEAR, 0.0, ["The waves before the beats may or may not be P waves."])
    sign = "The beats have the same atrial wave before them, as in sinus rhythm."
    return Finding(NEITHER, probability, [sign, "No flutter wave repeats between them."])


def _has_faster_driver(flutter: Sequence[RhythmStretch], driver: DriverEstimate) -> bool:
    """Tissue that follows a driver 2:1 repeats as evenly as a flutter does."""
    if driver.usable.sum() < MANY_LEADS or any(stretch.locked_flutter for stretch in flutter):
        return False
    faster = driver.frequency > np.median([flutter_rate(s) for s in flutter]) + SAME_RATE_HZ
    return bool(faster and driver.confidence >= FAIR_CONFIDENCE)


def _flutter(
    flutter: Sequence[RhythmStretch], probability: float, driver: DriverEstimate
) -> Finding:
    rates = np.array([flutter_rate(stretch) for stretch in flutter])
    rate = float(np.quantile(rates, 0.5, method="lower"))
    features = [stretch.features for stretch in flutter if stretch.features]
    repeats = float(np.median([max(m.periodicity, m.steadiness) for m in features]))
    reasons = [f"The waves between the beats repeat every {1000 / rate:.0f} ms."]
    locked = [s.features for s in flutter if s.locked_flutter and s.features]
    if 2 * len(even := [m for m in locked if m.regular]) > len(flutter):
        ratio = np.median([m.locked_rate * math.exp(m.interval) for m in even])
        reasons.append(f"They are locked to the beats at {ratio:.0f}:1.")
    agreeing = float(np.mean(np.abs(rates - rate) <= SAME_RATE_HZ))
    confidence = probability * agreeing * min(1.0, repeats / STEADY_IN_ALL)
    same = bool(abs(driver.frequency - rate) <= SAME_RATE_HZ)
    rhythm = FLUTTER if probability >= CLEAR_PROBABILITY else UNCLEAR
    return Finding(rhythm, confidence, reasons, rate, same)


def _fibrillation(
    atrial: Sequence[RhythmStretch], probability: float, driver: DriverEstimate
) -> Finding:
    rate, confidence = float(driver.frequency), float(driver.confidence)
    features = [stretch.features for stretch in atrial if stretch.features]
    even = np.median([m.irregularity for m in features]) < EVEN_BEATS
    peaked = np.median([m.peak for m in features]) >= CLEAR_PEAK
    reasons = [f"The beats are {'regular' if even else 'irregular'}, with no P wave before them."]
    if math.isnan(rate) or (even and not peaked and confidence < FAIR_CONFIDENCE):
        return Finding(UNCLEAR, 0.0, [*reasons, "No atrial rate stands out between them."])
    rhythm = FIBRILLATION if probability >= CLEAR_PROBABILITY else UNCLEAR
    return Finding(rhythm, probability * confidence, reasons + _driver_reasons(driver), rate, True)


def _driver_reasons(driver: DriverEstimate) -> list[str]:
    reasons = [f"The fastest rhythm that the leads share is at {driver.frequency:.2f} Hz."]
    if driver.confidence < GUESS:
        reasons.append("It hardly stands out, so that rate is little more than a guess.")
    elif driver.source_confidences[1] > 0.5 * driver.confidence:
        reasons.append(f"One at {driver.source_frequencies[1]:.2f} Hz is not ruled out.")
    return reasons


def _steadiness(evidence: Evidence, driver: DriverEstimate) -> float:
    recording = evidence.recording
    leads = spread(np.flatnonzero(driver.usable), MOST_LEADS)
    part = np.nan_to_num(recording.signals[leads, : round(WINDOW_SECONDS * recording.fs)], posinf=0)
    part, fs = coarser(part, recording.fs)
    repeats = Repeats(atrial_waves(part, fs), np.ones(part.shape[1], dtype=bool), fs)
    return repeats.steadiness(1 / float(driver.frequency), all_leads=True)[1]
