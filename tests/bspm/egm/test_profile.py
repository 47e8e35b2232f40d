import numpy as np
import pytest
from scipy import signal

import bspm
from benchmarks.cases.egm_cases import f_waves
from bspm import egm


@pytest.mark.parametrize("duration", [10, 40])
def test_a_sweep_is_tracked_at_10_db(duration):
    found = bspm.spectral_profile(f_waves((5, 8), 1.3, fs=250, duration=duration, leads=4), 250)
    np.testing.assert_allclose(found.times, 1.28 + np.arange(duration - 2))
    np.testing.assert_allclose(found.frequency - (5 + 3 * found.times / duration), 0, atol=0.2)


@pytest.mark.parametrize("decay", [0.8, 1.2, 1.6, 2.0])
def test_decay_and_amplitude_are_recovered(decay):
    x = np.vstack([f_waves(rate, decay, fs=250, snr_db=20) for rate in (4, 6, 8)])
    found = bspm.spectral_profile(x, 250)
    np.testing.assert_allclose(found.decay, decay, atol=0.15)
    np.testing.assert_allclose(found.amplitude, 0.1, rtol=0.1)


def test_the_decay_trend_follows_a_change_of_waveform():
    x = np.hstack([f_waves(6, decay, fs=250, duration=40, snr_db=30)[0] for decay in (0.8, 1.8)])
    trend = bspm.spectral_profile(x, 250).decay_trend
    assert (trend[36], trend[-1]) == pytest.approx((0.8, 1.8), abs=0.15)


def test_a_silent_stretch_is_poor_and_leaves_the_profile_alone(rng):
    x = f_waves(6, 1.2, fs=250, duration=40, snr_db=30)[0]
    x[4000:6000] = 0.05 * rng.normal(size=2000)
    found = bspm.spectral_profile(x, 250, min_quality=5)
    assert np.isnan(found.frequency[16:22]).all()
    assert found.decay_trend[25] == pytest.approx(1.2, abs=0.15)


@pytest.mark.parametrize("duration", [10, 35])
def test_a_taller_second_harmonic_is_not_taken_for_the_rate(duration):
    phase = 2 * np.pi * 3.9 * np.arange(250 * duration) / 250
    x = 0.7 * np.sin(phase) + np.sin(2 * phase) + 0.5 * np.sin(3 * phase)
    np.testing.assert_allclose(bspm.spectral_profile(x, 250).frequency, 3.9, atol=0.1)


def test_a_second_rhythm_between_the_harmonics_is_not_taken_for_noise():
    first, second = (f_waves(rate, 2, fs=250, duration=4, snr_db=30)[0] for rate in (5.2, 7.4))
    found = bspm.spectral_profile(first + 0.6 * second, 250)
    assert found.mean_frequency == pytest.approx(5.2, abs=0.1)


def test_fine_waves_without_a_second_harmonic_get_a_profile(rng):
    broad = signal.butter(1, (5.5, 7.5), "bandpass", fs=100, output="sos")
    found = bspm.spectral_profile(signal.sosfilt(broad, rng.normal(size=(100, 1000))), 100)
    assert np.median(found.lead_quality) < 3  # the quality alone would refuse most
    assert np.mean(abs(found.mean_frequency - 6.5) < 0.7) >= 0.75


@pytest.mark.parametrize("seconds", [5, 10, 40])
def test_white_and_brownian_noise_get_no_profile(rng, seconds):
    white = rng.normal(size=(100, 100 * seconds))
    assert np.isnan(bspm.spectral_profile([white, white.cumsum(axis=1)], 100).decay).mean() >= 0.99


@pytest.mark.parametrize("mains", [50, 59.9])
def test_electrograms_are_read_through_hum(mains):
    hum = np.sin(2 * np.pi * mains * np.arange(8000) / 1000)
    x = egm.synthetic(170.0, duration=8, amplitude=0.2).signals[0] + hum
    assert bspm.spectral_profile(x, 1000, "egm").mean_frequency == pytest.approx(5.88, abs=0.05)


def test_a_slow_rhythm_does_not_ring_into_a_fast_one():
    x = np.vstack([egm.synthetic(cycle, duration=8).signals for cycle in (400, 570, 800)])
    assert np.isnan(bspm.spectral_profile(x, 1000, "egm").mean_frequency).all()


def test_a_region_has_a_mean_and_a_dispersion():
    x = np.vstack([*(egm.synthetic(1e3 / rate).signals for rate in (5, 5.5, 7)), np.zeros(4000)])
    found = bspm.spectral_profile(x, 1000, "egm")
    assert found.region() == pytest.approx({"mean": 5.83, "highest": 7, "dispersion": 2}, abs=0.05)
    assert found.region([0, 1])["dispersion"] == pytest.approx(0.5, abs=0.05)
    with pytest.raises(bspm.InputError, match="not indices"):
        found.region([9])
