"""The probability of each rhythm from a window's features: a small network.

``python -m benchmarks.fit.rhythm`` writes the weights.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from bspm.cleaning.rhythm.features import WEIGHED, RhythmFeatures
from gpu_kernels.driver.network import Network

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
CLASSES = ("other", "fibrillation", "flutter", "noise")


@cache
def shipped_network() -> Network:
    stored = json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
    if tuple(stored["features"]) != WEIGHED:
        raise RuntimeError(f"{WEIGHTS_FILE} was fitted to other features; fit it again.")
    return Network(*(np.array(stored[field]) for field in Network._fields))


def class_probabilities(features: Sequence[RhythmFeatures]) -> np.ndarray:
    """``(windows, CLASSES)``."""
    values = np.array([row[: len(WEIGHED)] for row in features]).reshape(-1, len(WEIGHED))
    return softmax(shipped_network().log_odds(values))


def softmax(odds: np.ndarray) -> np.ndarray:
    raised = np.exp(odds - odds.max(axis=-1, keepdims=True))
    return raised / raised.sum(axis=-1, keepdims=True)
