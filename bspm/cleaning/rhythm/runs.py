"""From each window's evidence for AF or flutter to the runs of windows that have it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

# Log-odds that one window may bring.
MOST_EVIDENCE = 5.0
# Windows overlap and share a patient, so each counts for this much. The rhythm changes from one
# to the next with this probability.
WINDOW_WEIGHT, CHANGE = 0.7, 0.02
# More windows offer more chance runs. In a recording that is mostly another rhythm, an episode
# needs this much evidence for each factor of e in their number; beside a sure one, this share.
EVIDENCE_PER_LOG, LESSER_SHARE = 3.5, 0.3
# There, only a window's evidence beyond this counts, so that lasting doubt does not add up.
TOLL = 1.5
# Evidence beyond that which adds one to the recording's log-odds.
EVIDENCE_PER_ODDS = 4.0
# The mean evidence of several windows is surer than one's: by their number to this power.
POOLING, MOST_POOLED = 0.2, 6


@dataclass(frozen=True)
class Runs:
    """``(windows,)`` masks, and the ``probability`` that there is any AF or flutter.

    ``suspect`` windows look like either, and ``episodes`` are those of them that count.
    """

    suspect: np.ndarray
    episodes: np.ndarray
    probability: float


def find_runs(atrial: np.ndarray, other: np.ndarray) -> Runs:
    """From the windows' probabilities of AF or flutter, and of another rhythm but noise."""
    weights = atrial + other
    evidence = weights * np.log((atrial + 1e-9) / (other + 1e-9)).clip(
        -MOST_EVIDENCE, MOST_EVIDENCE
    )
    count = float(weights.sum())
    overall = evidence.sum() / max(count, 1e-9) * min(max(count, 1), MOST_POOLED) ** POOLING
    suspect = _smoothed(WINDOW_WEIGHT * evidence) > 0
    run = np.cumsum(np.diff(suspect, prepend=False) & suspect) * suspect
    totals = np.bincount(run, (evidence - TOLL * weights) * suspect)[run]
    needed = EVIDENCE_PER_LOG * math.log(count + 2)
    odds = max(overall, (totals.max() - needed) / EVIDENCE_PER_ODDS) if suspect.any() else overall
    if overall > 0:
        episodes = suspect = suspect if suspect.any() else evidence > 0
    else:
        episodes = suspect & (totals >= LESSER_SHARE * needed) & (odds > 0)
    return Runs(suspect, episodes, 0.5 + 0.5 * math.tanh(odds / 2))


def _smoothed(evidence: np.ndarray) -> np.ndarray:
    """Each window's log-odds given all of them, in a hidden Markov chain of two states."""

    def carried(before: float, own: float) -> float:
        return 2 * math.atanh((1 - 2 * CHANGE) * math.tanh((before + own) / 2))

    forward, backward = (
        np.array(list(accumulate(values.tolist()[:-1], carried, initial=0.0)))
        for values in (evidence, evidence[::-1])
    )
    return forward + evidence + backward[::-1]
