"""The study's statistics. Every sample here has one value per case."""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats

CONFIDENCE = 0.95
# Keeps an error that equals the tolerance but for rounding.
SLACK = 1e-9


def wilson_interval(share: float, n: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a share of ``n`` cases."""
    z = float(special.ndtri((1 + CONFIDENCE) / 2))
    half = z * math.sqrt(share * (1 - share) / n + (z / n) ** 2 / 4)
    low, high = ((share + z * z / (2 * n) + side) / (1 + z * z / n) for side in (-half, half))
    return 0.0 if share == 0 else low, 1.0 if share == 1 else high


def best_constant(references: np.ndarray, tolerance: float) -> tuple[float, float]:
    """The one answer that is within ``tolerance`` of most references, and of what share."""
    rates = np.sort(references)
    ends = np.searchsorted(rates, rates + 2 * tolerance + SLACK, side="right")
    first = int(np.argmax(ends - np.arange(len(rates))))
    return float(rates[first] + rates[ends[first] - 1]) / 2, float(ends[first] - first) / len(rates)


def wilcoxon(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Statistic and two-sided p of the signed-rank test, as `scipy.stats.wilcoxon` gives them."""
    # Subtraction would otherwise break ties by its rounding.
    differences = np.round(first - second, 9)
    unequal = differences[differences != 0]
    if not unequal.size:
        return 0.0, 1.0
    if len(differences) > 13:
        result = stats.wilcoxon(differences)
        return float(result.statistic), float(result.pvalue)
    # SciPy tries every pattern of signs here too, but one at a time: up to a second per test.
    ranks = stats.rankdata(np.abs(unequal))
    patterns = (np.arange(2 ** len(ranks))[:, None] >> np.arange(len(ranks))) & 1
    statistic = float(min(ranks[unequal > 0].sum(), ranks[unequal < 0].sum()))
    return statistic, min(1.0, 2 * float(np.mean(patterns @ ranks <= statistic)))


def friedman(errors: np.ndarray) -> tuple[float, float]:
    """Statistic and p of Friedman's test on ``(cases, levels)``, for 3 or more levels."""
    if (errors == errors[:, :1]).all():
        return 0.0, 1.0
    result = stats.friedmanchisquare(*errors.T)
    return float(result.statistic), float(result.pvalue)


def nemenyi(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``(levels, levels)`` studentised ranges and p of Nemenyi's test after Friedman's."""
    n_cases, n_levels = errors.shape
    ranks = stats.rankdata(errors, axis=1).mean(axis=0)
    ranges = np.abs(ranks[:, None] - ranks) / math.sqrt(n_levels * (n_levels + 1) / (12 * n_cases))
    distinct, inverse = np.unique(ranges, return_inverse=True)
    return ranges, stats.studentized_range.sf(distinct, n_levels, np.inf)[inverse]
