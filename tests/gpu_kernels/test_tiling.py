"""Long and prime lengths are cut into tiles, which must not show in any result."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bspm
import references
from gpu_kernels.primitives import to_backend, to_host
from gpu_kernels.tiling import Tiling, pieces


@given(n=st.integers(1, 200_000), reach=st.integers(1, 600))
def test_tiles_join_up_and_overlap_by_twice_the_reach(n, reach):
    tiling, samples = Tiling(n, reach), np.arange(n)[None]
    assert_array_equal(tiling.join(pieces(samples, tiling.starts, tiling.length)), samples)
    assert all(length >= 2 * reach for length in tiling.overlaps())


@pytest.mark.parametrize("n", [1201, 2003, 20_011])
def test_scale_and_activations_equal_the_untiled_reference(backend, rng, n):
    # The rate and the strength drift, so a stretch counted twice would change the scale chosen.
    t = np.linspace(0, 1, n)
    signals = np.sin(2 * np.pi * n / 125 * (4 * t + rng.uniform(1, 6, (12, 1)) * t**2))
    signals *= np.exp(-(((t - rng.random((12, 1))) / 0.5) ** 2))
    result = bspm.wavelet_df(to_backend(signals, backend), 125, dtype="float64")
    scales, times = references.wavelet_activations(signals, 125)
    assert_allclose(to_host(result.scale), scales)
    for found, expected in zip(to_host(result.activation_times), times, strict=True):
        assert_allclose(found[np.isfinite(found)], expected)


@pytest.mark.parametrize("n", [2003, 20_011])
def test_cwt_equals_the_untiled_reference(backend, rng, n):
    x = rng.normal(size=n)
    result = bspm.cwt(to_backend(x, backend), 500)
    for index in (0, 20, 39):
        expected = (2 * np.pi) ** 0.25 * references.wavelet_transform(x, result.scales[index])
        assert_allclose(to_host(result.coefficients)[index], expected, atol=1e-5)
