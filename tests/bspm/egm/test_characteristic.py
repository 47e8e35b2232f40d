import numpy as np
import pytest
import pywt
from scipy import signal

from benchmarks import egm_peers as peers
from bspm import egm
from gpu_kernels.egm import teager
from gpu_kernels.egm.harmonic_search import fundamentals

AXIS = np.arange(215) * 1200 / 8192


def search(*combs, min_height=0.5, min_gap=0.9):
    """The fundamentals in a drawn spectrum. A comb is a rate, a height and its multiples."""
    spectrum = sum(
        height * 0.8 ** (k - 1) * np.exp(-0.5 * ((AXIS - k * rate) / 0.12) ** 2)
        for rate, height, *multiples in combs
        for k in multiples or range(1, 8)
    )
    rates = fundamentals(spectrum[None], AXIS, (4, 10), min_height, min_gap)[0][0]
    return rates.round(1).tolist()


@pytest.mark.parametrize("rate", [4.1, 4.9, 6.3, 9.7])
def test_one_train_gives_its_df_and_not_its_double(rate):
    x = egm.synthetic(1e3 / rate, leads=4, jitter_ms=1).signals
    found = egm.characteristic_frequencies(x, 1000)
    assert found.frequencies.shape == (4, 1)
    np.testing.assert_allclose(found.frequencies[:, 0], rate, atol=0.05)
    np.testing.assert_allclose(
        found.frequencies[:, 0], egm.dominant_frequency(x, 1000).df, atol=0.1
    )


@pytest.mark.parametrize("rates", [(5.2, 6.9), (4.7, 8.1), (4.7, 6.1, 8.3), (5.3, 6.7, 9.1)])
def test_superposed_trains_of_equal_power_are_each_found(rates):
    rates = np.array(rates)
    x = egm.synthetic(1e3 / rates, amplitude=np.sqrt(5 / rates), leads=20).signals
    found = egm.characteristic_frequencies(x, 1000)
    np.testing.assert_allclose(np.sort(found.frequencies), np.tile(rates, (20, 1)), atol=0.2)
    assert (np.diff(found.magnitudes) <= 0).all()


def test_a_weaker_train_at_one_and_a_half_times_the_rate_is_dropped():
    x = egm.synthetic([200, 200 / 1.5], amplitude=[1, 0.65], leads=8).signals
    found = egm.characteristic_frequencies(x, 1000, min_height=0.4)
    np.testing.assert_allclose(found.frequencies, np.full((8, 1), 5), atol=0.05)


def test_a_candidate_needs_all_its_harmonics():
    assert search((5.2, 1), (8.1, 0.9)) == [5.2, 8.1]
    assert search((5.2, 1), (8.1, 0.9, 1, 2)) == [5.2]


def test_a_candidate_needs_half_the_tallest_peak():
    assert search((5.2, 1), (8.1, 0.55)) == [5.2, 8.1]
    assert search((5.2, 1), (8.1, 0.45)) == [5.2]


def test_of_two_near_candidates_the_weaker_goes():
    assert search((6.0, 0.8), (6.7, 1)) == [6.7]
    assert search((6.0, 0.8), (6.7, 1), min_gap=0.5) == [6.7, 6.0]


def test_multiples_go_even_if_they_are_taller():
    assert search((4.5, 1), (9.0, 0.6)) == [4.5]
    assert search((5.0, 1), (7.5, 0.8)) == [5.0]
    assert search((5.0, 0.8), (7.5, 1)) == [7.5]


def test_spectrum_and_indices_equal_a_plain_loop():
    x = egm.synthetic([192, 145], fs=1200, leads=3, noise=0.02).signals.astype(float)
    found = egm.characteristic_frequencies(x, 1200)
    for lead, row in enumerate(x):
        axis, spectrum = peers.teager_spectrum(row, 1200)
        ours = np.interp(axis, found.spectrum_frequencies, found.spectrum[lead])
        np.testing.assert_allclose(ours[10:], spectrum[10:], atol=0.04 * spectrum.max())
        rates = [rate for rate, _, _ in peers.characteristic_frequencies(row, 1200)]
        np.testing.assert_allclose(found.frequencies[lead], rates, atol=0.08)
        overall = np.interp(np.linspace(3.5, 30.5, 5000), axis, spectrum).mean()
        for rank, rate in enumerate(found.frequencies[lead]):
            windows = np.arange(rate, 30, rate)[:, None] + np.linspace(-0.5, 0.5, 200)
            areas = np.interp(windows, axis, spectrum).mean(axis=1)
            assert found.oi[lead, rank] == pytest.approx(areas.sum() / (27 * overall), rel=0.03)
            assert found.edi[lead, rank] == pytest.approx(areas.mean() / overall, rel=0.03)


def test_the_filters_are_the_papers(rng):
    gain = np.abs(signal.freqz(teager.equiripple_taps(), worN=np.arange(601.0), fs=1200)[1])
    assert gain[150:].max() <= 10 ** (-32 / 20)
    np.testing.assert_allclose(gain[:121], 1, atol=0.03)
    x = rng.normal(size=12000).cumsum()
    levels = pywt.wavedec(x, "db11", level=9)
    expected = pywt.waverec([levels[0], *map(np.zeros_like, levels[1:])], "db11")
    analysis, synthesis = teager.baseline_factors(len(x))
    np.testing.assert_allclose(x @ analysis @ synthesis, expected, atol=1e-8)


def test_flutter_under_the_band_is_flagged_and_a_wider_band_finds_it():
    x = egm.synthetic(280.0).signals[0]
    narrow = egm.characteristic_frequencies(x, 1000)
    assert narrow.harmonic
    assert narrow.frequencies == pytest.approx([2e3 / 280], abs=0.05)
    wide = egm.characteristic_frequencies(x, 1000, band=(3, 10))
    assert not wide.harmonic
    assert wide.frequencies == pytest.approx([1e3 / 280], abs=0.05)
