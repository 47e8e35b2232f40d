"""Whether the search's answer is a driver, whether there is a second, and how sure its rate is.

Three logistic models of a few measures each; ``python -m benchmarks.fit.driver_count`` fits them.
"""

from __future__ import annotations

import json
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpu_kernels.driver.estimate import DriverEstimate
from gpu_kernels.driver.steadiness import Steadiness
from gpu_kernels.driver.votes import SAME_SOURCE_HZ

WEIGHTS_FILE = Path(__file__).with_name("driver_weights.json")
# With fewer leads, too many episodes without a driver would be given one.
FEWEST_LEADS = 24
# A second driver is a bolder claim than a first, so it needs better odds.
FIRST_PROBABILITY, SECOND_PROBABILITY = 0.5, 0.6


class DriverCount(NamedTuple):
    rates: np.ndarray  # fastest first
    probability: float  # that there is a driver; NaN with too few leads
    second_probability: float = math.nan  # that there is a second, if one is given


def count_drivers(found: DriverEstimate, rate: float) -> DriverCount:
    """The first driver, if there is one, runs at ``rate``. Each window has one vote."""
    steady, probability = _voting_windows(found), driver_probability(found)
    if not probability >= FIRST_PROBABILITY:
        return DriverCount(np.empty(0), probability)
    votes = _probability("second", second_features(found)) * (steady.second_rate > 0)
    if abs(found.frequency - rate) <= SAME_SOURCE_HZ and votes.mean() >= SECOND_PROBABILITY:
        middle = np.quantile(steady.second_rate, 0.5, weights=votes, method="inverted_cdf")
        votes *= np.abs(steady.second_rate - middle) <= SAME_SOURCE_HZ
        second = float(votes @ steady.second_rate / votes.sum())
        if votes.mean() >= SECOND_PROBABILITY and second < rate - SAME_SOURCE_HZ:
            return DriverCount(np.array([rate, second]), probability, float(votes.mean()))
    return DriverCount(np.array([rate]), probability)


def driver_probability(found: DriverEstimate) -> float:
    if found.usable.sum() < FEWEST_LEADS or np.isnan(found.frequency):
        return math.nan
    return float(_probability("first", first_features(found)).mean())


def search_confidence(found: DriverEstimate) -> float:
    """The probability that the search's rate is within 0.5 Hz, whether or not a driver sets it."""
    return float(_probability("rate", rate_features(found)))


def first_features(found: DriverEstimate) -> dict[str, np.ndarray]:
    return {"sharpness": _voting_windows(found).sharpness}


def second_features(found: DriverEstimate) -> dict[str, np.ndarray]:
    steady = _voting_windows(found)
    return {"sharpness": steady.second_sharpness, "shortfall": steady.second_shortfall}


def rate_features(found: DriverEstimate) -> dict[str, np.ndarray]:
    off = np.abs(found.window_frequencies - found.frequency)
    agreeing, others = np.sum(off <= SAME_SOURCE_HZ), np.sum(off > SAME_SOURCE_HZ)
    return {
        "confidence": np.log((found.confidence + 0.02) / (1.02 - found.confidence)),
        "driver": np.nan_to_num(driver_probability(found) - 0.5),
        "agreement": np.log((agreeing + 1) / (others + 2)),
    }


def _voting_windows(found: DriverEstimate) -> Steadiness:
    return Steadiness(*found.window_steadiness[np.isfinite(found.window_frequencies)].T)


def _probability(question: str, features: dict[str, np.ndarray]) -> np.ndarray:
    weights = _weights()[question]
    odds = sum(weights[name] * values for name, values in features.items()) + weights["bias"]
    return 1 / (1 + np.exp(-np.asarray(odds)))


@cache
def _weights() -> dict[str, dict[str, float]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
