"""Two logistic regressions on the measures, fitted by ``benchmarks.fit.rhythm``."""

from __future__ import annotations

import json
import math
from functools import cache
from pathlib import Path

from bspm.cleaning.rhythm.measures import Measures

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
# The first asks whether the atrial waves keep step with the beats, as they never do in AF. The
# second, whether waves that do are a flutter's rather than one P wave to a beat.
QUESTIONS = {
    "in_step": ("p_likeness", "irregularity", "interval", "peak", "remainder"),
    "flutter": ("periodicity", "haste", "p_likeness"),
}

Weights = dict[str, dict[str, float]]


@cache
def shipped_weights() -> Weights:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))


def chance(question: str, measures: Measures, weights: Weights | None = None) -> float:
    own = (weights or shipped_weights())[question]
    odds = own["bias"] + sum(own[k] * getattr(measures, k) for k in QUESTIONS[question])
    return 0.5 + 0.5 * math.tanh(odds / 2)
