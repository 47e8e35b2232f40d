import numpy as np
import pytest
from numpy.testing import assert_allclose

import bspm
import references
from gpu_kernels.primitives import to_backend, to_host


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("fs", "n"), [(100, 401), (500, 2000), (977, 3907), (2048, 6143)])
def test_same_bin_and_spectrum_as_scipy_despite_a_30_mv_offset(backend, rng, fs, n, dtype):
    signals = references.f_waves(rng, 200, n, fs) + 30
    result = bspm.welch_df(to_backend(signals, backend), fs, dtype=dtype)
    frequencies, power = references.welch_spectrum(signals, fs)
    assert_allclose(result.frequencies, frequencies)
    assert len(frequencies) == 131
    assert np.mean(np.isclose(to_host(result.df), frequencies[power.argmax(axis=1)])) >= 0.995
    peak = power.max(axis=1, keepdims=True)
    assert_allclose(to_host(result.spectrum) / peak, power / peak, atol=1e-4)


@pytest.mark.parametrize(
    ("n", "options"),
    [(675, {}), (30_001, {}), (1000, {"band": (1, 125)}), (1000, {"resolution": 0.01})],
)
def test_one_segment_many_segments_and_wide_or_fine_bands(backend, rng, n, options):
    signals = references.f_waves(rng, 3, n, 250)
    result = bspm.welch_df(to_backend(signals, backend), 250, **options)
    _, power = references.welch_spectrum(signals, 250, **options)
    assert_allclose(to_host(result.spectrum), power, atol=1e-5 * power.max())


def test_both_band_edges_count():
    t = np.arange(2000) / 500
    assert_allclose(bspm.welch_df(np.sin(2 * np.pi * np.outer([2, 15], t)), 500).df, [2, 15])


def test_too_short_a_recording_says_what_is_needed():
    with pytest.raises(ValueError, match=r"too short for Welch: 2 s.*2\.7 s"):
        bspm.welch_df(np.ones((2, 1000)), 500)


@pytest.mark.parametrize(
    ("options", "limit"), [({"fs": 500, "overlap": 0.99999999}, "overlap"), ({"fs": 5e8}, "rate")]
)
def test_settings_past_a_limit_are_refused_by_its_name(options, limit):
    with pytest.raises(ValueError, match=f"the {limit} limit"):
        bspm.welch_df(np.ones((2, 2000)), **options)
