"""The statistics of sweeps and of groups. A sample has one value per case or patient.

The tests are SciPy's. Those that a small sweep needs are written out, and held equal to SciPy's:
importing scipy.stats would be a sixth of its time. A difference is the second less the first.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

CONFIDENCE = 0.95
# Keeps an error that equals the tolerance but for rounding.
SLACK = 1e-9
_TAIL = (1 - CONFIDENCE) / 2
_Z = NormalDist().inv_cdf(1 - _TAIL)
_RELABELLINGS_AT_ONCE = 256


class Interval(NamedTuple):
    """An estimate with its 95 % interval, which is NaN where the values are too few."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def wilson_interval(share: float, n: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a share of ``n`` cases."""
    half = _Z * math.sqrt(share * (1 - share) / n + (_Z / n) ** 2 / 4)
    low, high = ((share + _Z**2 / (2 * n) + side) / (1 + _Z**2 / n) for side in (-half, half))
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


def rank_test(samples: Sequence[np.ndarray], paired: bool) -> tuple[str, float]:
    """The name and two-sided p of the rank test that suits; NaN if a sample has under 2 values."""
    from scipy import stats

    names = ("Wilcoxon", "Friedman") if paired else ("Mann-Whitney", "Kruskal-Wallis")
    name = names[len(samples) > 2]
    if min(map(len, samples)) < 2:
        return name, math.nan
    if paired:
        found = wilcoxon(*samples) if len(samples) == 2 else friedman(np.column_stack(samples))
        return name, found[1]
    if np.ptp(np.concatenate(samples)) == 0:
        return name, 1.0
    return name, float((stats.kruskal if len(samples) > 2 else stats.mannwhitneyu)(*samples).pvalue)


def t_test(first: np.ndarray, second: np.ndarray, paired: bool) -> tuple[float, float, float]:
    """The interval's ends and p of the paired or Welch's test; NaN if nothing varies."""
    from scipy import stats

    if not _spread(first, second, paired) > 0:
        return math.nan, math.nan, math.nan
    # SciPy warns if one group's values are all equal, which Welch's test allows.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        t = (
            stats.ttest_rel(second, first)
            if paired
            else stats.ttest_ind(second, first, equal_var=False)
        )
    low, high = t.confidence_interval(CONFIDENCE)
    return float(low), float(high), float(t.pvalue)


def median_difference(first: np.ndarray, second: np.ndarray, paired: bool) -> Interval:
    """The median of the changes, or Hodges and Lehmann's, between two of their order statistics."""
    from scipy import stats

    n, m = len(first), len(second)
    ordered = np.sort(second - first if paired else np.subtract.outer(second, first), axis=None)
    if not ordered.size:
        return Interval()
    below = stats.binom.cdf(np.arange(n), n, 0.5) if paired else _rank_sum_cdf(n, m)
    outside = int((below <= _TAIL).sum())
    ends = (ordered[outside - 1], ordered[-outside]) if outside else ()
    return Interval(*map(float, (np.median(ordered), *ends)))


def cohens_d(first: np.ndarray, second: np.ndarray, paired: bool) -> Interval:
    """The mean difference in SDs, of the changes or pooled; its interval by the non-central t."""
    from scipy import special

    if not (spread := _spread(first, second, paired)) > 0:
        return Interval()
    n, m, d = len(first), len(second), float(second.mean() - first.mean()) / spread
    freedom, weight = (n - 1, math.sqrt(n)) if paired else (n + m - 2, math.sqrt(n * m / (n + m)))
    low, high = special.nctdtrinc(freedom, [1 - _TAIL, _TAIL], d * weight) / weight
    return Interval(d, float(low), float(high)) if low < d < high else Interval(d)


def roc_area(first: np.ndarray, second: np.ndarray) -> Interval:
    """The probability that a value of ``second`` is the higher, with Newcombe's score interval.

    Unlike DeLong's, that does not shrink to a point where two small groups do not overlap.
    """
    n, m = len(first), len(second)
    if not n or not m:
        return Interval()
    area = float(np.sign(np.subtract.outer(second, first)).mean() + 1) / 2
    true = np.linspace(0, 1, 10_001)
    shape = 1 + ((n + m) / 2 - 1) * ((1 - true) / (2 - true) + true / (1 + true))
    plausible = true[(true - area) ** 2 <= _Z**2 * true * (1 - true) * shape / (n * m)]
    return Interval(area, float(plausible[0]), float(plausible[-1]))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjustment for the number of tests. A NaN is no test."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def permutation_p(
    first: np.ndarray, second: np.ndarray, paired: bool, floor: float, count: int, seed: int
) -> np.ndarray:
    """Each node's p for ``(patients, nodes)`` samples with NaNs, allowing for all the nodes.

    It is the share of relabellings whose largest ``|t|`` at any node is as large as this node's.
    All are tried if there are at most ``count``. ``floor`` is added to the SD in quadrature, so
    that a tiny but steady difference does not count. The values are winsorised first, blind to
    the labels, so that one patient's harmonic does not hide what the others share.
    """
    values = second - first if paired else np.vstack([first, second])
    known = np.isfinite(values).astype(float)
    values = values if paired else values - _quantile(values, 0.5)
    reach = _quantile(np.abs(values), 0.75 if paired else 0.85)
    values = np.nan_to_num(np.clip(values, -reach, reach))
    n, total, squares = known.sum(axis=0), values.sum(axis=0), (values**2).sum(axis=0)

    def sizes(labels: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            if paired:
                difference, weight = (2 * labels - 1) @ values / n, n
            else:
                members = labels @ known
                weight = members * (n - members) / n
                difference = (labels @ values - members * total / n) / weight
            rest = squares - weight * difference**2 - (0 if paired else total**2 / n)
            variance = np.maximum(rest, 0) / (n - 2 + paired) + floor**2
            return np.nan_to_num(np.abs(difference) * np.sqrt(weight / variance), posinf=0)

    labels = _relabellings(len(values), None if paired else len(first), count, seed)
    pieces = np.array_split(labels, math.ceil(len(labels) / _RELABELLINGS_AT_ONCE))
    largest = np.sort(np.concatenate([sizes(piece).max(axis=1) for piece in pieces]))
    return 1 - np.searchsorted(largest, sizes(labels[:1])[0] * (1 - SLACK)) / len(largest)


def _relabellings(n: int, in_first: int | None, count: int, seed: int) -> np.ndarray:
    """Rows of 0 and 1, the true one first: who is in the first group, or keeps their sign."""
    rng, true = np.random.default_rng(seed), np.arange(n) < (in_first or n)
    if in_first is None and 2 ** (n - 1) <= count:
        return 1.0 - ((np.arange(2 ** (n - 1))[:, None] >> np.arange(n)) & 1)
    if in_first is not None and math.comb(n, in_first) <= count:
        return np.eye(n)[list(itertools.combinations(range(n), in_first))].sum(axis=1)
    copies = np.tile(true, (count - 1, 1))
    others = rng.integers(0, 2, copies.shape) if in_first is None else rng.permuted(copies, axis=1)
    return np.vstack([true, others]).astype(float)


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Each column's known value nearest that share; NumPy's would loop over the columns."""
    places = np.rint(share * (np.isfinite(values).sum(axis=0) - 1).clip(0)).astype(int)
    return np.take_along_axis(np.sort(values, axis=0), places[None], axis=0)[0]


def _spread(first: np.ndarray, second: np.ndarray, paired: bool) -> float:
    """The SD of the changes, or the pooled one. Rounding does not stand in for a spread."""
    if min(len(first), len(second)) < 2:
        return math.nan
    parts = [second - first] if paired else [first, second]
    squares = sum(len(part) * part.var() for part in parts)
    spread = math.sqrt(squares / (sum(map(len, parts)) - len(parts)))
    return spread if spread > SLACK else 0.0


def _rank_sum_cdf(n: int, m: int) -> np.ndarray:
    """Of Mann and Whitney's U, from 0 to ``n * m``; exact while the counts fit 64 bits."""
    from scipy import stats

    if n + m > 60:
        spread = math.sqrt(n * m * (n + m + 1) / 12)
        return stats.norm.cdf(np.arange(n * m + 1) + 0.5, n * m / 2, spread)
    counts = np.zeros(n * m + 1, np.int64)
    counts[0] = 1
    for k in range(1, n + 1):
        counts[m + k :] -= counts[: -(m + k)].copy()
        for start in range(k):
            counts[start::k] = counts[start::k].cumsum()
    return counts.cumsum() / counts.sum()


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
