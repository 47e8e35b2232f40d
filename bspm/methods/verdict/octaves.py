"""A rate and its double: a flutter with its harmonic, or a driver that tissue follows 2:1."""

from __future__ import annotations

import numpy as np

from bspm.cleaning.blocks import spread
from bspm.cleaning.rhythm.periodicity import Repeats
from bspm.cleaning.rhythm.stretches import FASTEST_FLUTTER, MOST_LEADS, WINDOW_SECONDS
from bspm.cleaning.rhythm.waves import at_working_rate, atrial_waves
from bspm.methods.evidence import Evidence
from gpu_kernels.driver.estimate import DriverEstimate

OCTAVE_TOLERANCE = 0.03
# The other of the two is a rival if it has this share of the first's confidence.
RIVAL_SHARE = 0.25
# A flutter repeats this exactly, and its harmonic has at most this share of its power.
EXACT, HARMONIC_SHARE = 0.9, 0.3
# Where tissue drops beats, some drops more, so the waves repeat better after two cycles than one.
FAIRLY_EXACT, BLOCK_GAIN = 0.8, 0.015


def true_source(evidence: Evidence) -> int:
    """Which of the driver search's candidates has the atria's rate; mostly its first."""
    driver = evidence.driver()
    half, double = _rival(driver, 0.5), _rival(driver, 2.0)
    slow = float(driver.source_frequencies[half])
    if not (weak_harmonic(driver) or double) or slow > FASTEST_FLUTTER:
        return 0
    once, twice = steadiness(evidence, slow), steadiness(evidence, slow / 2)
    blocked = twice > once + BLOCK_GAIN
    if half:
        return half if once >= EXACT and not blocked else 0
    return double if once >= FAIRLY_EXACT and blocked else 0


def weak_harmonic(driver: DriverEstimate) -> bool:
    """Whether the first candidate is no more than a rival at half its rate would give."""
    if not (half := _rival(driver, 0.5)):
        return False
    own, slower = np.nansum(driver.source_weights[[0, half]], axis=1)
    return bool(own <= HARMONIC_SHARE * slower)


def _rival(driver: DriverEstimate, ratio: float) -> int:
    """The candidate at this multiple of the first's rate; 0 if there is none."""
    near = np.abs(driver.source_frequencies / (ratio * driver.frequency) - 1) <= OCTAVE_TOLERANCE
    return int(np.argmax(near & (driver.source_confidences >= RIVAL_SHARE * driver.confidence)))


def steadiness(evidence: Evidence, rate: float) -> float:
    """How well the average lead of a recording without beats repeats at this rate."""
    recording = evidence.recording
    leads = spread(np.flatnonzero(evidence.driver().usable), MOST_LEADS)
    part = recording.signals[leads, : round(WINDOW_SECONDS * recording.fs)]
    part = at_working_rate(np.nan_to_num(part, posinf=0, neginf=0), recording.fs)
    waves = atrial_waves(part)[:, None]
    repeats = Repeats(waves, np.ones(waves.shape[1:], dtype=bool))
    return float(repeats.steadiness(np.array([1 / rate]), all_leads=True)[1][0])
