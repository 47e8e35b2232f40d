"""The study's statistics. Every sample here has one value per case.

The tests are short enough to write out; importing scipy.stats would be a sixth of a sweep's time.
"""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

CONFIDENCE = 0.95
# Keeps an error that equals the tolerance but for rounding.
SLACK = 1e-9


def wilson_interval(share: float, n: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a share of ``n`` cases."""
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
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
        from scipy import stats

        result = stats.wilcoxon(differences)
        return float(result.statistic), float(result.pvalue)
    # SciPy tries every pattern of signs here too, but one at a time: up to a second per test.
    ranks = _ranks(np.abs(unequal))
    patterns = (np.arange(2 ** len(ranks))[:, None] >> np.arange(len(ranks))) & 1
    statistic = float(min(ranks[unequal > 0].sum(), ranks[unequal < 0].sum()))
    return statistic, min(1.0, 2 * float(np.mean(patterns @ ranks <= statistic)))


def friedman(errors: np.ndarray) -> tuple[float, float]:
    """Statistic and p of Friedman's test on ``(cases, levels)``, for 3 or more levels."""
    if (errors == errors[:, :1]).all():
        return 0.0, 1.0
    deviations = _ranks(errors) - (errors.shape[1] + 1) / 2
    freedom = errors.shape[1] - 1
    statistic = float(freedom * np.sum(deviations.sum(axis=0) ** 2) / np.sum(deviations**2))
    return statistic, _chi_square_tail(statistic, freedom)


def nemenyi(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``(levels, levels)`` studentised ranges and p of Nemenyi's test after Friedman's."""
    n_cases, n_levels = errors.shape
    ranks = _ranks(errors).mean(axis=0)
    ranges = np.abs(ranks[:, None] - ranks) / math.sqrt(n_levels * (n_levels + 1) / (12 * n_cases))
    distinct, inverse = np.unique(ranges, return_inverse=True)
    return ranges, np.array([_range_tail(size, n_levels) for size in distinct])[inverse]


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 1 along the last axis. Ties share their mean, and a NaN spoils its whole row."""
    own, others = values[..., :, None], values[..., None, :]
    ranks = ((own > others).sum(axis=-1) + (own >= others).sum(axis=-1) + 1) / 2
    return np.where(np.isnan(values).any(axis=-1, keepdims=True), np.nan, ranks)


def _chi_square_tail(statistic: float, freedom: int) -> float:
    """For whole degrees of freedom it is a finite sum."""
    if (half := statistic / 2) == 0:
        return 1.0
    powers = np.arange(freedom % 2 / 2, freedom / 2)
    terms = sum(math.exp(k * math.log(half) - half - math.lgamma(k + 1)) for k in powers)
    return float(np.minimum(terms + freedom % 2 * math.erfc(math.sqrt(half)), 1))


def _range_tail(size: float, count: int) -> float:
    """The probability that ``count`` standard normal values span more than ``size``."""
    if size == 0:
        return 1.0
    # Over the largest value. The integrand is smooth and dies away, so a plain sum is exact.
    largest, step = np.linspace(-9, 16, 401, retstep=True)
    below, far_below = (
        np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in at]) for at in (largest, largest - size)
    )
    wider = below ** (count - 1) - (below - far_below) ** (count - 1)
    return float(np.minimum(count * step * np.exp(-(largest**2) / 2) @ wider / math.tau**0.5, 1))
