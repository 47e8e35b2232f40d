from functools import cache

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

import bspm
import references
from gpu_kernels.primitives import to_backend, to_host


@cache
def case(fs, n):
    signals = references.f_waves(np.random.default_rng(n), 100, n, fs) + 30
    return signals, references.wavelet_df(signals, fs)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("fs", "n"), [(100, 401), (500, 2000), (977, 3907), (2048, 6143)])
def test_df_equals_scipy_reference_despite_a_30_mv_offset(backend, fs, n, dtype):
    signals, expected = case(fs, n)
    df = to_host(bspm.wavelet_df(to_backend(signals, backend), fs, dtype=dtype).df)
    assert np.mean(np.abs(df - expected) <= 0.05) >= 0.99


def test_df_equals_scipy_reference_on_a_simulation(simulations):
    signals = simulations[4].signals
    error = bspm.wavelet_df(signals, 500).df - references.wavelet_df(signals, 500)
    assert np.mean(np.abs(error) <= 0.05) >= 0.99


def test_scale_and_activations_equal_the_reference(backend, rng):
    signals = references.f_waves(rng, 12, 1501, 500)
    result = bspm.wavelet_df(to_backend(signals, backend), 500, dtype="float64")
    scales, times = references.wavelet_activations(signals, 500)
    assert_allclose(to_host(result.scale), scales)
    assert_array_equal(to_host(result.n_activations), [len(t) for t in times])
    for found, expected in zip(to_host(result.activation_times), times, strict=True):
        assert_allclose(found[: len(expected)], expected)
        assert np.isnan(found[len(expected) :]).all()


def test_a_long_recording_equals_the_reference(backend, rng):
    signals = references.f_waves(rng, 3, 70_001, 250)
    result = bspm.wavelet_df(to_backend(signals, backend), 250)
    scales, times = references.wavelet_activations(signals, 250)
    assert_allclose(to_host(result.scale), scales)
    assert_allclose(to_host(result.df), [1 / np.diff(t).mean() for t in times], atol=0.01)


def test_activations_are_on_rising_edges():
    t = np.arange(2000) / 500
    times = bspm.wavelet_df(np.sin(2 * np.pi * 5 * (t - 0.1)), 500).activation_times
    assert_allclose(times, 0.1 + np.arange(20) / 5, atol=0.003)


def test_under_three_activations_give_nan():
    t = np.arange(200) / 500
    result = bspm.wavelet_df(np.sin(2 * np.pi * 5 * (t - 0.1)), 500)
    assert result.n_activations == 2
    assert np.isnan(result.df)


def test_silence_around_a_burst_holds_no_activations():
    t = np.arange(4000) / 500
    burst = np.sin(2 * np.pi * 6 * t) * (np.abs(t - 4) < 1)
    assert bspm.wavelet_df(burst, 500).df == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float32", 1e-5), ("float64", 1e-11)])
@pytest.mark.parametrize(("fs", "n"), [(100, 333), (500, 700), (2048, 1001)])
def test_cwt_equals_its_defining_sum(backend, rng, fs, n, dtype, tolerance):
    x = rng.normal(size=n)
    result = bspm.cwt(to_backend(x, backend), fs, dtype=dtype)
    assert_allclose(result.scales, references.scales(fs))
    assert_allclose(result.frequencies[[0, -1]], [30, 3])
    mirrored, lags = np.pad(x, n, "symmetric"), np.arange(-n, n + 1)
    for scale, found in zip(result.scales, to_host(result.coefficients), strict=True):
        wavelet = (np.pi / 2) ** -0.25 * 2 * lags / scale * np.exp(-((lags / scale) ** 2))
        expected = np.correlate(mirrored, wavelet) / np.sqrt(scale)
        assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


def test_cwt_of_a_sine_has_the_closed_form():
    omega, t = 2 * np.pi * 7 / 500, np.arange(2000)
    result = bspm.cwt(np.sin(omega * t), 500)
    u = result.scales[:, None] * omega
    gain = (2 * np.pi) ** 0.25 * np.sqrt(result.scales[:, None]) * u * np.exp(-(u**2) / 4)
    assert_allclose(result.coefficients[:, 200:-200], gain * np.cos(omega * t[200:-200]), atol=1e-4)


def test_cwt_is_minus_pywavelets_away_from_the_edges():
    def wave(t):
        return np.sin(2 * np.pi * 6 * t / 1000) + 0.5 * np.sin(2 * np.pi * 11 * t / 1000 + 1)

    t = np.arange(3000)
    ours = bspm.cwt(wave(t), 1000)
    theirs = -pywt.cwt(wave(t), ours.scales, "gaus1")[0][:, 400:-400]
    # PyWavelets' tabulated wavelet is off centre by up to a sample, which is 4 % at 6 Hz.
    error = np.linalg.norm(ours.coefficients[:, 400:-400] - theirs, axis=1)
    assert (error < 0.06 * np.linalg.norm(theirs, axis=1)).all()
