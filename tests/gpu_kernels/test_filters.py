import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import bspm
from gpu_kernels.primitives import to_backend, to_host


@pytest.mark.parametrize(("fs", "n"), [(100, 501), (500, 2000), (2048, 4099)])
def test_lowpass_equals_scipy_on_the_mirrored_signal(backend, rng, fs, n):
    x = rng.normal(size=(3, n)) + 30
    sections = signal.butter(10, 30, fs=fs, output="sos")
    expected = signal.sosfiltfilt(sections, np.pad(x, ((0, 0), (n, n)), "symmetric"))[:, n:-n]
    assert_allclose(to_host(bspm.lowpass(to_backend(x, backend), fs)), expected, atol=1e-5)


def test_baseline_equals_decimating_filtering_and_interpolating(backend):
    t = np.arange(40_000) / 500
    waves = 0.05 * np.sin(2 * np.pi * 5 * t)
    x = 30 + waves + np.sin(2 * np.pi * 0.2 * t) + 0.3 * np.sin(2 * np.pi * 0.48 * t)
    slow = signal.resample_poly(x - 30, 1, 40, window=("kaiser", 10))
    slow = signal.sosfiltfilt(signal.butter(10, 0.5, fs=12.5, output="sos"), slow)
    expected = x - 30 - signal.resample_poly(slow, 40, 1, window=("kaiser", 10))
    found = to_host(bspm.remove_baseline(to_backend(x, backend), 500))
    assert_allclose(found[10_000:-10_000], expected[10_000:-10_000], atol=1e-3)
