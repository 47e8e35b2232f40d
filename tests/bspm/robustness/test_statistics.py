"""The tables against SciPy, scikit-posthocs and a recount of the trials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bspm
from bspm.core import statistics
from bspm.core.tables import rows_of
from optional import needs


@pytest.mark.parametrize(("n", "step"), [(2, 0.01), (7, 0.5), (11, 1e-6), (24, 0.5), (60, 1e-6)])
def test_wilcoxon_equals_scipy_with_and_without_ties(rng, n, step):
    first, second = rng.integers(0, round(3 / step), (2, n))
    expected = stats.wilcoxon(first, second)
    assert_allclose(statistics.wilcoxon(first * step, second * step), tuple(expected))


def test_nemenyi_equals_scikit_posthocs(rng):
    posthocs = needs("scikit_posthocs")
    errors = rng.integers(0, 4, (11, 5)) + np.arange(5) // 2
    assert_allclose(statistics.nemenyi(errors)[1], posthocs.posthoc_nemenyi_friedman(errors))


@pytest.mark.parametrize(("levels", "slope"), [(3, 0), (4, 0.5), (7, 1), (30, 0.1)])
def test_friedman_and_the_ranges_equal_scipys(rng, levels, slope):
    errors = np.round(rng.normal(size=(11, levels)) + slope * np.arange(levels))
    assert_allclose(statistics.friedman(errors), tuple(stats.friedmanchisquare(*errors.T)))
    ranges, p = statistics.nemenyi(errors)
    assert_allclose(p[0], stats.studentized_range.sf(ranges[0], levels, np.inf), atol=1e-10)


def test_equal_errors_are_no_evidence():
    errors = np.repeat(np.arange(5.0)[:, None], 3, axis=1)
    assert statistics.wilcoxon(errors[:, 0], errors[:, 1])[1] == 1
    assert statistics.friedman(errors)[1] == 1
    assert (statistics.nemenyi(errors)[1] == 1).all()


@pytest.mark.parametrize("correct", [0, 5, 9, 11])
def test_intervals_equal_scipys_wilson(correct):
    expected = stats.binomtest(correct, 11).proportion_ci(method="wilson")
    assert_allclose(statistics.wilson_interval(correct / 11, 11), expected)


@pytest.mark.parametrize("tolerance", [0.5, 1])
def test_no_constant_beats_the_best(rng, tolerance):
    truths = rng.integers(40, 100, 15) / 10

    def share(guess):
        return np.mean(np.abs(truths - guess) <= tolerance + 1e-9)

    guess, best = statistics.best_constant(truths, tolerance)
    assert share(guess) == best == max(map(share, np.arange(3, 11, 0.05)))


def test_the_tables_follow_from_the_trials_with_repeats_averaged(rng):
    t = np.arange(300) / 100
    cases = [
        bspm.Recording(np.sin(2 * np.pi * rate * t), 100, true_hdf=rate)
        for rate in rng.uniform(5, 9, 7)
    ]
    levels = [0, -10, -20]
    result = bspm.sweep(cases, white_snr=levels, harmonic_snr=None, layouts=None, repeats=3)
    trials = result.trials
    truths = np.repeat([case.true_hdf for case in cases], 2 * (1 + 3 * 3))
    assert_allclose(trials["abs_error_hz"], abs(trials["hdf_hz"] - truths), atol=2e-6)

    def errors(method, snr):
        chosen = (trials["method"] == method) & (trials["white_snr_db"] == snr)
        return trials["abs_error_hz"][chosen].reshape(7, 3)

    for row in rows_of(result.accuracy)[2:]:
        found = errors(row["method"], row["white_snr_db"])
        relative = 100 * found.mean(axis=1) / truths[::20]
        assert row["n_cases"] == 7
        assert row["abs_error_hz_median"] == pytest.approx(np.median(found.mean(axis=1)))
        spread = row["rel_error_pct_q3"] - row["rel_error_pct_q1"]
        assert spread == pytest.approx(stats.iqr(relative), rel=1e-5)
        assert row["correct_1hz"] == pytest.approx((found <= 1).mean())
        assert row["correct_0.5hz"] == pytest.approx((found <= 0.5).mean())

    tests = rows_of(result.tests)
    assert [row["test"] for row in tests] == ["wilcoxon"] * 4 + ["friedman", *["nemenyi"] * 3] * 2
    assert {row["n_cases"] for row in tests} == {7}
    for row in tests[1:4]:
        pair = (errors(row[side], row["white_snr_db"]).mean(axis=1) for side in ("first", "second"))
        assert row["p"] == pytest.approx(stats.wilcoxon(*pair).pvalue)
    for row in tests[4::4]:
        means = [errors(row["method"], snr).mean(axis=1).round(9) for snr in levels]
        assert row["p"] == pytest.approx(stats.friedmanchisquare(*means).pvalue)


def test_no_answer_counts_as_wrong():
    t = np.arange(300) / 100
    cases = [bspm.Recording(np.sin(2 * np.pi * 6 * t), fs, true_hdf=6) for fs in (100, 101)]
    methods = {"shy": lambda recording: 6.2 if recording.fs == 100 else np.nan}
    result = bspm.sweep(cases, methods=methods, white_snr=None, harmonic_snr=None, layouts=None)
    (row,) = rows_of(result.accuracy)
    assert (row["n_missing"], row["correct_1hz"], row["abs_error_hz_median"]) == (1, 0.5, 0.2)
