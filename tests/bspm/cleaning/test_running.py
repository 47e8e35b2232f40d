import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import ndimage

from bspm.cleaning.running import running_mean, running_quantile
from bspm.cleaning.ventricular.sampler import Sampler
from gpu_kernels.compiled import library


@pytest.fixture(autouse=True, params=["as built", "NumPy"])
def loops(request, monkeypatch):
    if request.param == "NumPy":
        monkeypatch.setattr(library, "available", lambda: False)


@pytest.mark.parametrize(
    ("shape", "size", "share"),
    [((3, 1301), 75, 0.35), ((20_000,), 161, 0.5), ((40,), 75, 0.35), ((2, 50), 13, 0.25)],
)
def test_the_running_quantile_is_scipys(shape, size, share):
    values = np.random.default_rng(0).integers(0, 200, shape).astype(np.float32)
    window = np.ones((1,) * (len(shape) - 1) + (size,), dtype=bool)
    expected = ndimage.rank_filter(values, int(share * size), footprint=window, mode="reflect")
    assert_equal(running_quantile(values, size, share), expected)


def test_the_running_mean_is_scipys_and_zero_in_silence():
    values = np.random.default_rng(0).uniform(size=(2, 300)) * (np.arange(300) < 200)
    assert_allclose(running_mean(values, 31), ndimage.uniform_filter1d(values, 31), atol=1e-12)
    assert not running_mean(values, 31)[:, 216:].any()


def test_the_sampler_is_scipys_spline_and_zero_outside():
    signals = np.random.default_rng(0).normal(size=(2, 101)).astype(np.float32)
    times, offsets = np.array([0, 0.3337, 1]), np.array([-0.004, 0, 0.0171])
    at = 100 * (times[:, None] + offsets)
    splines = [ndimage.map_coordinates(row, [at], float, mode="mirror") for row in signals]
    expected = np.where((at >= 0) & (at <= 100), splines, 0).swapaxes(0, 1)
    assert_allclose(Sampler(signals, 100)(times, offsets), expected, atol=1e-12)
