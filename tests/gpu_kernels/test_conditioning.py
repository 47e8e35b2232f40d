import ecg
import numpy as np
import pytest
import scipy.signal

from bspm.cleaning.blocks import by_blocks
from gpu_kernels.beat_subtraction import Beats, subtract_beats
from gpu_kernels.conditioning import band_pass, decimate, remove_hum
from gpu_kernels.primitives import to_backend, to_host


def test_band_pass_equals_scipy_away_from_the_ends(backend, rng):
    x = rng.standard_normal((2, 5000))
    high = scipy.signal.butter(4, 2.5, "highpass", fs=250, output="sos")
    low = scipy.signal.butter(10, 30, fs=250, output="sos")
    expected = scipy.signal.sosfiltfilt(np.vstack([high, low]), x)
    found = to_host(band_pass(to_backend(x + 300, backend), 250, 2.5, 30))
    np.testing.assert_allclose(found[:, 750:-750], expected[:, 750:-750], atol=1e-3)


def test_a_slope_leaves_no_transient_at_the_ends():
    assert np.abs(band_pass(5 * ecg.clock(4.1, 250), 250, 2.5, 30)).max() < 1e-3


@pytest.mark.parametrize(("fs", "factor"), [(2048, 8), (977, 3)])
def test_decimation_keeps_time_and_lets_no_alias_in(backend, fs, factor):
    t = ecg.clock(3.01, fs)
    wave, alias = np.sin(2 * np.pi * 7 * t), np.sin(2 * np.pi * (fs / factor - 6) * t)
    found = to_host(decimate(to_backend(wave + alias, backend), fs, factor))
    assert np.ptp((found - wave[::factor])[20:-20]) < 3e-3


@pytest.mark.parametrize("seconds", [4, 7.3])
def test_hum_goes_up_to_the_ends(backend, seconds):
    t = ecg.clock(seconds, 500)
    atrial, hum = ecg.f_waves(t), (1 + 0.01 * t) * np.sin(2 * np.pi * 50 * t + 1)
    found = to_host(remove_hum(to_backend(atrial + hum, backend), 500, [50.0]))
    assert np.ptp(found - atrial, axis=1).max() < 0.01


def test_known_beats_are_subtracted_on_every_back_end(backend):
    t, times = ecg.clock(20, 250), ecg.irregular(20)
    atrial, ventricular = ecg.f_waves(t), ecg.waves(t, times, sizes=1 + 0.1 * np.sin(times))
    beats = Beats(times, np.zeros(len(times), int), np.zeros(len(times)))
    signals = to_backend(atrial + ventricular, backend)
    found = to_host(subtract_beats(signals, 250, beats, ventricular[:1], (2.5, 30)))
    assert ecg.error(found, atrial) < 0.3


@pytest.mark.parametrize("overwrite", [False, True])
def test_blocks_join_up_to_the_whole(rng, overwrite):
    x = rng.standard_normal((2, 20_000)).astype(np.float32)
    kernel = np.ones((1, 101), np.float32)
    expected = scipy.signal.convolve(x, kernel, "same")
    found = by_blocks(
        x, 100, lambda part, _: scipy.signal.convolve(part, kernel, "same"), overwrite
    )
    np.testing.assert_allclose(found, expected, atol=1e-4)
    assert (found is x) == overwrite
