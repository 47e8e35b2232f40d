import numpy as np
import pytest
from scipy import signal, stats

import bspm
from benchmarks import egm_peers as peers
from benchmarks.cases import egm_cases as cases
from bspm import egm
from gpu_kernels.egm.rows import prominent_peaks


@pytest.mark.parametrize("fs", [977, 1000, 2034.5])
def test_random_alternation_gives_both_cycles_where_df_gives_neither(fs):
    x = np.vstack(
        [egm.synthetic(times=cases.alternation(s), duration=12, fs=fs).signals for s in range(3)]
    )
    found = egm.cycle_lengths(x, fs)
    np.testing.assert_allclose(np.sort(found.dominant_ms), [[160, 200]] * 3, atol=2)
    assert (np.diff(found.share) <= 0).all()
    by_df = 1e3 / egm.dominant_frequency(x, fs).rate
    assert (np.abs(by_df[:, None] - [160, 200]) > 2).all()


@pytest.mark.parametrize("times", [cases.bursts(), cases.ramp()], ids=["bursts", "ramp"])
def test_every_window_tracks_a_cycle_that_it_holds(times):
    assert cases.tracking_errors(times).max() <= 1


def test_the_map_is_the_papers_integral():
    x = egm.synthetic(times=[0.3, 0.5, 0.7, 0.88], duration=1.2, noise=0).signals[0].astype(float)
    found = egm.cycle_length_map(x, 1000, dtype="float64")
    t = np.arange(len(x))
    for length, centre in [(200, 400), (180, 790), (196, 600), (150, 375)]:
        template = sum(np.exp(-((t - centre + s * length / 2) ** 2) / 50) for s in (-1, 1))
        assert found[length - 120, centre] == pytest.approx(x**2 @ template, rel=1e-3)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_window_maxima_equal_a_plain_loop(dtype):
    x = egm.synthetic(jitter_ms=15, amplitude_jitter=0.3, duration=3.1).signals[0]
    expected = peers.cycle_curves(x.astype(float))
    found = egm.cycle_lengths(x, 1000, dtype=dtype).curves
    np.testing.assert_allclose(found, expected, atol=2e-3 * expected.max())


def test_prominence_is_scipys(rng):
    curves = np.pad(rng.uniform(size=(50, 40)), ((0, 0), (1, 1)))
    for curve, ours in zip(curves, prominent_peaks(curves, 0.3), strict=True):
        expected = signal.find_peaks(curve, prominence=0.3 * curve.max())[0]
        assert np.flatnonzero(ours).tolist() == expected.tolist()


def test_a_lone_spike_is_no_cycle():
    assert not egm.cycle_lengths(egm.synthetic(times=[2.0]).signals, 1000).histogram.any()


def test_two_sources_are_not_taken_for_the_slow_rhythm_at_which_they_meet():
    found = egm.cycle_lengths(egm.synthetic([192, 145], duration=12).signals[0], 1000)
    assert not found.out_of_range
    np.testing.assert_allclose(np.sort(found.dominant_ms[:2]), [145, 192], atol=2)


@pytest.mark.parametrize("cycle", [90.0, 258.0])
def test_a_rhythm_outside_the_range_is_warned_of(cycle):
    x = egm.synthetic(cycle).signals[0]
    x[2000:2005] += 15
    with pytest.warns(bspm.BspmWarning, match="outside the 120-220 ms"):
        found = egm.cycle_lengths(x, 1000)
    assert np.isnan(found.dominant_ms).all()
    assert found.rhythm_ms == pytest.approx(cycle, abs=3)
    wider = egm.cycle_lengths(x, 1000, range_ms=(0.7 * cycle, 1.3 * cycle))
    assert wider.dominant_ms[0] == cycle


def test_autocorrelation_is_numpys_and_scatters_on_fractionation():
    x = egm.synthetic(170.0, deflections=4, spread_ms=50, leads=8).signals
    found = egm.autocorrelation(x, 1000)
    direct = np.correlate(x[0], x[0], "full")[3999:]
    np.testing.assert_allclose(found.curve[0], direct[120:221] / direct[0], atol=0.005)
    assert np.isfinite(found.peaks_ms).sum(axis=1).mean() > 2
    np.testing.assert_allclose(egm.autocorrelation(x, 1000, envelope=True).peaks_ms[:, 0], 170, 0.1)


def test_chi_squared_accepts_the_true_cycles_and_rejects_others():
    made = egm.synthetic(jitter_ms=12, duration=30)
    found = egm.cycle_lengths(made.signals, made.fs)
    truth = 1e3 * np.diff(made.activations[0])
    assert found.median_ms[0] == pytest.approx(np.median(truth), abs=2)
    assert found.spread_ms[0] == stats.iqr(found.counted_ms(0), interpolation="inverted_cdf")
    assert egm.compare_cycles(found.counted_ms(0), truth).p_value > 0.05
    other = egm.compare_cycles(found.counted_ms(0), truth + 10)
    assert other.p_value < 1e-3
    assert stats.contingency.expected_freq(other.counts).min() >= 5
    assert other.counts[1].tolist() == np.histogram(truth + 10, other.edges_ms)[0].tolist()


def test_chi_squared_needs_two_bins_and_milliseconds():
    assert np.isnan(egm.compare_cycles([170] * 20, [171] * 20).p_value)
    with pytest.raises(bspm.InputError, match="milliseconds"):
        egm.compare_cycles([170] * 20, [0.17] * 20)
