"""The statistics of groups against SciPy, statsmodels and their own definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bspm.core import statistics
from optional import needs


@pytest.mark.parametrize(
    ("levels", "paired", "scipys"),
    [
        (2, True, stats.wilcoxon),
        (3, True, stats.friedmanchisquare),
        (2, False, stats.mannwhitneyu),
        (3, False, stats.kruskal),
    ],
)
def test_rank_tests_equal_scipys(rng, levels, paired, scipys):
    samples = list(rng.normal(np.arange(levels)[:, None] / 2, size=(levels, 9)))
    assert statistics.rank_test(samples, paired)[1] == pytest.approx(scipys(*samples).pvalue)
    assert statistics.rank_test([np.ones(5)] * levels, paired)[1] == 1


@pytest.mark.parametrize(
    ("n", "m", "method"), [(4, 6, "exact"), (12, 9, "exact"), (40, 35, "asymptotic")]
)
def test_the_shifts_interval_ends_where_the_test_begins_to_reject(rng, n, m, method):
    first, second = rng.normal(size=n), rng.normal(1, size=m)
    value, low, high = statistics.median_difference(first, second, False)
    assert value == pytest.approx(np.median([b - a for a in first for b in second]))
    shifts = low - 1e-9, low + 1e-9, high - 1e-9, high + 1e-9
    p = [stats.mannwhitneyu(first, second - shift, method=method).pvalue for shift in shifts]
    assert [each > 0.05 for each in p] == [False, True, True, False]


@pytest.mark.parametrize("n", [5, 6, 12, 31])
def test_the_median_changes_interval_equals_scipys(rng, n):
    first, second = rng.normal(size=(2, n))
    expected = stats.quantile_test(second - first).confidence_interval()
    found = statistics.median_difference(first, second, True)
    assert_allclose(found, [np.median(second - first), *expected])


@pytest.mark.parametrize("paired", [True, False])
def test_cohens_interval_inverts_the_t_statistic(rng, paired):
    first, second = rng.normal([[0], [1]], size=(2, 8))
    t = (stats.ttest_rel if paired else stats.ttest_ind)(second, first)
    d, weight = statistics.cohens_d(first, second, paired), np.sqrt(8 if paired else 4)
    assert d.value * weight == pytest.approx(t.statistic)
    assert_allclose(
        stats.nct.cdf(t.statistic, t.df, weight * np.array(d[1:])), [0.975, 0.025], atol=1e-6
    )


def test_the_roc_area_is_mann_and_whitneys_and_its_interval_covers(rng):
    first, second = rng.integers(0, 5, 9), rng.integers(1, 6, 7)
    assert statistics.roc_area(first, second).value == pytest.approx(
        stats.mannwhitneyu(second, first).statistic / 63
    )
    true = stats.norm.cdf(1.5 / np.sqrt(2))
    areas = [statistics.roc_area(*rng.normal([[0], [1.5]], size=(2, 10))) for _ in range(300)]
    assert 0.93 <= np.mean([low <= true <= high for _, low, high in areas]) < 1
    assert statistics.roc_area(np.arange(5), np.arange(5) + 9).low < 0.7


def test_holm_equals_statsmodels(rng):
    p = rng.random(9) ** 3
    expected = needs("statsmodels.stats.multitest").multipletests(p, method="holm")[1]
    assert_allclose(statistics.holm(np.r_[np.nan, p]), [np.nan, *expected])


@pytest.mark.parametrize("paired", [True, False])
def test_the_maps_test_equals_scipys_permutation_of_the_largest_t(rng, monkeypatch, paired):
    # Nothing is winsorised if every quantile is the largest value.
    monkeypatch.setattr(statistics, "_quantile", lambda values, _: values.max(axis=0))
    first, second = rng.normal(size=(2, 5, 7))
    test = stats.ttest_rel if paired else stats.ttest_ind
    nodes = np.vstack([first, second])

    def largest(a, b):
        return abs(test(nodes[a], nodes[b]).statistic).max()

    kind = "samples" if paired else "independent"
    null = stats.permutation_test(np.split(np.arange(10), 2), largest, permutation_type=kind)
    expected = [(null.null_distribution >= abs(t) - 1e-9).mean() for t in test(first, second)[0]]
    assert_allclose(statistics.permutation_p(first, second, paired, 0, 5000, 0), expected)


@pytest.mark.parametrize("paired", [True, False])
def test_chance_marks_a_twentieth_of_cohorts_with_gaps_and_harmonics(paired):
    marked = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        maps = rng.normal(6, 0.3, (2, 12, 1)) + rng.normal(0, 0.2, (2, 12, 40))
        maps *= rng.choice([1, 2, np.nan], maps.shape, p=[0.85, 0.05, 0.1])
        marked += statistics.permutation_p(*maps.round(1), paired, 0.1, 200, seed).min() <= 0.05
    assert 2 <= marked <= 14
