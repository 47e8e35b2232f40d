"""What a verdict may say of its rate: whose it is, how sure, and where the leads disagree."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from bspm.core.recording import Recording
from bspm.methods.verdict.drivers import FEWEST_LEADS, count_drivers, search_confidence
from bspm.methods.verdict.result import Verdict
from bspm.methods.verdict.wording import FIBRILLATION, FLUTTER, GUESS
from gpu_kernels.driver.estimate import DriverEstimate
from gpu_kernels.driver.votes import SAME_SOURCE_HZ

# The interval is to hold the true rate this often, and is no narrower than ± this, in Hz.
COVERAGE, LEAST_HALF_WIDTH = 0.8, 0.1
# A group favours the source with the most of one lead's power, times its confidence plus this.
BENEFIT_OF_DOUBT = 0.5
_ECG_GROUPS = {
    "limb leads": {"i", "ii", "iii", "avr", "avl", "avf"},
    "chest leads": {f"v{number}" for number in range(1, 10)},
}


def with_certainty(verdict: Verdict, found: DriverEstimate, recording: Recording) -> Verdict:
    """For a verdict that has a rate."""
    rate, reasons = verdict.rate, list(verdict.reasons)
    searched = bool(abs(found.frequency - rate) <= SAME_SOURCE_HZ)
    confidence = search_confidence(found) if searched else 0.0
    if verdict.rhythm == FLUTTER or not searched:
        # The rate then rests on the waves' repeats, as the verdict's own confidence does.
        confidence = max(confidence, verdict.confidence)
    if confidence < GUESS:
        reasons.append("That rate hardly stands out, so it is little more than a guess.")
    half = _half_width(confidence)
    ends = np.clip([rate - half, rate + half], *found.parameters["band"]).tolist()

    drivers, probability, _ = count_drivers(found, rate)
    if verdict.rhythm == FIBRILLATION:
        reasons.append(_drivers_reason(drivers, probability))
    # A driver is expected to show in only some leads.
    groups = {} if drivers.size or verdict.rhythm == FLUTTER else _group_rates(found, recording)
    if groups and np.ptp(list(groups.values())) > SAME_SOURCE_HZ:
        ends += groups.values()
        favoured = (f"the {name} favour {own:.1f} Hz" for name, own in groups.items())
        reasons.append(f"The leads disagree: {' and '.join(favoured)}.")
    return dataclasses.replace(
        verdict,
        rate_confidence=confidence,
        rate_interval=np.array([min(rate, *ends), max(rate, *ends)]),
        drivers=drivers,
        driver_probability=probability,
        reasons=reasons,
    )


def _half_width(confidence: float) -> float:
    """For errors with a Laplace distribution that are within 0.5 Hz as often as this."""
    within = math.log(1 - min(max(confidence, 1e-6), 1 - 1e-6))
    return max(SAME_SOURCE_HZ * math.log(1 - COVERAGE) / within, LEAST_HALF_WIDTH)


def _drivers_reason(drivers: np.ndarray, probability: float) -> str:
    if math.isnan(probability):
        return f"It takes {FEWEST_LEADS} leads to tell whether a driver sets that rate."
    if not drivers.size:
        return "No source keeps its pattern and its phase, so that is the atria's dominant rate."
    if drivers.size == 1:
        return "A source keeps its pattern and its phase, as a driver does."
    return f"Two sources keep their own pattern and phase; the slower is at {drivers[1]:.2f} Hz."


def _group_rates(found: DriverEstimate, recording: Recording) -> dict[str, float]:
    """The rate that each group of leads favours among the sources that the search found."""
    votes = found.source_weights * (found.source_confidences[:, None] + BENEFIT_OF_DOUBT)
    return {
        name: float(found.source_frequencies[np.nan_to_num(votes[:, leads]).max(axis=1).argmax()])
        for name, group in _lead_groups(recording).items()
        if (leads := group & found.usable).any()
    }


def _lead_groups(recording: Recording) -> dict[str, np.ndarray]:
    names = [name.casefold().removeprefix("ml") for name in recording.names]
    groups = {group: np.isin(names, list(own)) for group, own in _ECG_GROUPS.items()}
    if recording.positions is None or 2 * np.sum(list(groups.values())) > len(names):
        return groups
    depth = recording.positions[:, 1]
    middle = (np.fmin.reduce(depth) + np.fmax.reduce(depth)) / 2
    return {"front leads": depth < middle, "back leads": depth > middle}
