"""Two logistic regressions on the features, fitted by ``benchmarks.fit.rhythm``."""

from __future__ import annotations

import json
import math
from functools import cache
from pathlib import Path

from bspm.cleaning.rhythm.features import RhythmFeatures

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
# The first asks whether the atrial waves keep step with the beats, as they never do in AF. The
# second, whether waves that do are a flutter's rather than one P wave to a beat.
QUESTIONS = {
    "in_step": ("p_likeness", "irregularity", "interval", "peak", "remainder"),
    "flutter": ("periodicity", "tachycardia", "p_likeness"),
}

Weights = dict[str, dict[str, float]]


@cache
def shipped_weights() -> Weights:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))


def probability(question: str, features: RhythmFeatures, weights: Weights | None = None) -> float:
    own = (weights or shipped_weights())[question]
    odds = own["bias"] + sum(own[k] * getattr(features, k) for k in QUESTIONS[question])
    return 0.5 + 0.5 * math.tanh(odds / 2)
