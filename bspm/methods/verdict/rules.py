"""The rhythm and its rate: from the beats and the waves between them, or from the waves alone."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bspm.cleaning.rhythm.runs import find_runs
from bspm.cleaning.rhythm.stretches import (
    FASTEST_FLUTTER,
    RhythmStretch,
)
from bspm.methods.evidence import Evidence
from bspm.methods.quality import looks_atrial
from bspm.methods.verdict import octaves
from bspm.methods.verdict.episodes import NOISY, atrial_stretches, stretch_rhythm
from bspm.methods.verdict.wording import FIBRILLATION, FLUTTER, GUESS, NEITHER, UNCLEAR
from gpu_kernels.driver.estimate import DriverEstimate

# A rhythm less probable than this is unclear.
CLEAR_PROBABILITY = 0.55
# So many windows without noise are enough to judge, however many others have it.
ENOUGH_WINDOWS = 12
# P waves correlate by this much, as Fisher's z, in the best leads.
P_WAVES_SEEN = 0.7
# From this many leads, noise does not give the driver search a fair confidence, and a driver
# that it is fairly confident of outweighs slower waves that repeat.
MANY_LEADS, FAIR_CONFIDENCE = 24, 0.5
# Without beats, flutter is one wave that repeats this well in the average lead, give or take.
STEADY_IN_ALL, STEADY_DOUBT = 0.8, 0.1
# Waves without beats are about this often as named: in simulated vests, and in cleaned 12-lead
# ECGs, where what is left of sinus rhythm can look the same.
NAMED_IN_MANY, NAMED_IN_FEW = 0.98, 0.65
# Beats as even as a pacemaker's need this clear a peak in what is left, to be AF.
EVEN_BEATS, CLEAR_PEAK = math.log(0.04), 0.45
SAME_RATE_HZ = 0.4
# A driver this sure in a pause outweighs the beats around it, which a pacemaker may set.
SURE_IN_PAUSE = 0.8
# A lead with a rhythm of its own in this share of the windows is named.
STRAY_SHARE = 0.25


@dataclass(frozen=True)
class Finding:
    """``from_driver`` says whether ``rate`` is the driver search's.

    ``probability`` is that of the rhythm alone.
    """

    rhythm: str
    confidence: float
    reasons: list[str] = field(default_factory=list)
    rate: float = math.nan
    from_driver: bool = False
    probability: float = math.nan


def without_beats(evidence: Evidence) -> Finding:
    """For a simulation, a pause or a cleaned recording, which never show sinus rhythm as such."""
    driver = evidence.driver()
    rate, confidence = float(driver.frequency), float(driver.confidence)
    shared = driver.usable.sum() >= MANY_LEADS and confidence >= FAIR_CONFIDENCE
    if math.isnan(rate) or not (shared or looks_atrial(evidence.quality)):
        return Finding(UNCLEAR, 0.0, ["The leads' spectra have no clear peak at an atrial rate."])
    chosen = octaves.true_source(evidence)
    rate = float(driver.source_frequencies[chosen])
    margin = octaves.steadiness(evidence, rate) - STEADY_IN_ALL if rate <= FASTEST_FLUTTER else -1
    if margin >= 0:
        rhythm, reasons = FLUTTER, ["One wave repeats evenly in nearly all leads."]
    else:
        rhythm, reasons = FIBRILLATION, ["The atrial waves are too fast or too varied for flutter."]
    if not chosen:
        reasons += _driver_reasons(driver)
    elif rate < driver.frequency:
        reasons.append(
            f"The weak oscillation at {driver.frequency:.2f} Hz is taken for its harmonic."
        )
    else:
        reasons.append(f"Most tissue follows every other cycle, at {driver.frequency:.2f} Hz.")
    named = 0.5 + 0.5 * math.tanh(abs(margin) / STEADY_DOUBT)
    probability = named * (NAMED_IN_MANY if driver.usable.sum() >= MANY_LEADS else NAMED_IN_FEW)
    return Finding(rhythm, confidence, reasons, rate, not chosen, probability)


def with_beats(evidence: Evidence, stretches: Sequence[RhythmStretch]) -> Finding:
    judged = [stretch for stretch in stretches if stretch.features is not None]
    other, fibrillation, flutter, noise = np.array(
        [(s.other, s.fibrillation, s.flutter, s.noise) for s in judged]
    ).T
    clear, atrial = noise <= NOISY, atrial_stretches(judged)
    if noise.mean() > NOISY and clear.sum() < ENOUGH_WINDOWS:
        return Finding(UNCLEAR, 0.0, ["Noise hides the beats and the waves between them."])
    probability = find_runs(fibrillation + flutter, other).probability
    legible = 1 - float(np.sort(noise)[:ENOUGH_WINDOWS].mean())
    if not atrial:
        return _neither(judged, 1 - probability, legible, evidence.recording.names)
    steady = [stretch for stretch in atrial if stretch_rhythm(stretch) == FLUTTER]
    share = sum(s.flutter for s in atrial) / sum(s.flutter + s.fibrillation for s in atrial)
    driver = evidence.driver()
    if not (steady and share > 0.5):
        found, share = _fibrillation(atrial, probability, driver), 1 - share
    elif _has_faster_driver(steady, driver):
        found, share = _fibrillation(atrial, probability, driver), float(driver.confidence)
    else:
        found = _flutter(steady, probability, driver)
    if found.rhythm == UNCLEAR:
        return found
    return replace(found, probability=probability * legible * share)


def in_pause(evidence: Evidence, around: Sequence[RhythmStretch]) -> Finding:
    """The pause gives the rate, and the beats ``around`` it say whether there is one."""
    beside, found = with_beats(evidence, around), without_beats(evidence)
    if beside.rhythm in (FIBRILLATION, FLUTTER) and found.rhythm != UNCLEAR:
        same = beside.rhythm == found.rhythm
        return replace(found, probability=beside.probability) if same else found
    if math.isnan(beside.rate) and found.confidence >= SURE_IN_PAUSE:
        return found
    return beside


def _neither(
    judged: Sequence[RhythmStretch], probability: float, legible: float, names: Sequence[str]
) -> Finding:
    if probability * legible < CLEAR_PROBABILITY:
        return Finding(UNCLEAR, 0.0, ["The waves before the beats may or may not be P waves."])
    features = [stretch.features for stretch in judged if stretch.features]
    if np.median([m.p_likeness for m in features]) >= P_WAVES_SEEN:
        sign = "The beats have the same atrial wave before them, as in sinus rhythm."
    elif np.mean([m.regular for m in features]) > 0.5:
        sign = "The beats are regular, as a pacemaker's are, though no P wave is clear."
    else:
        sign = "The beats keep a pattern, as premature ones do, though no P wave is clear."
    reasons = [sign, "No flutter wave repeats between them."]
    strays = Counter(m.stray_lead for m in features if m.stray_lead >= 0)
    for lead, count in strays.most_common(1):
        if count >= STRAY_SHARE * len(features):
            reasons.append(
                f"Lead {names[lead]} alone has a large rhythmic wave, taken for an artefact."
            )
    return Finding(NEITHER, probability, reasons, probability=probability * legible)


def _has_faster_driver(flutter: Sequence[RhythmStretch], driver: DriverEstimate) -> bool:
    """Tissue that follows a driver 2:1 repeats as evenly as a flutter does."""
    if driver.usable.sum() < MANY_LEADS or any(stretch.locked_flutter for stretch in flutter):
        return False
    faster = driver.frequency > np.median([s.flutter_rate for s in flutter]) + SAME_RATE_HZ
    return bool(
        faster and not octaves.weak_harmonic(driver) and driver.confidence >= FAIR_CONFIDENCE
    )


def _flutter(
    flutter: Sequence[RhythmStretch], probability: float, driver: DriverEstimate
) -> Finding:
    rates = np.array([stretch.flutter_rate for stretch in flutter])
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
    reasons = [f"The fastest oscillation that the leads share is at {driver.frequency:.2f} Hz."]
    if driver.confidence >= GUESS and driver.source_confidences[1] > 0.5 * driver.confidence:
        reasons.append(f"One at {driver.source_frequencies[1]:.2f} Hz is not ruled out.")
    return reasons
