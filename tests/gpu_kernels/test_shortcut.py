"""NumPy's low-band shortcut against SciPy's transforms and against the full route."""

import numpy as np
import pytest
import scipy.fft
from numpy.testing import assert_allclose, assert_array_equal

import bspm
import references
from gpu_kernels.backend import NUMPY
from gpu_kernels.batch import Batch
from gpu_kernels.wavelet.coarse_transforms import coarse_transforms
from gpu_kernels.wavelet.plan import WaveletPlan
from gpu_kernels.wavelet.shortcut import WaveletShortcut, with_shortcut


@pytest.mark.parametrize(("n", "factor"), [(2000, 4), (48, 3), (1215, 5), (4000, 8), (8192, 17)])
def test_coarse_transforms_equal_scipys(rng, n, factor):
    coarse = coarse_transforms(n, factor)
    x = rng.normal(size=(3, 2, n)).astype(np.float32)
    expected = scipy.fft.dct(x.astype(float))[..., : coarse.n_terms]
    assert_allclose(coarse.dct(x), expected, atol=2e-6 * np.abs(expected).max())
    series = scipy.fft.idst(expected[..., 1:], n=n)
    found = coarse.sine_series(expected.astype(np.float32), np.float32(1))
    assert_allclose(found, series, atol=2e-6 * np.abs(series).max())


def awkward_leads(rng, n, fs):
    """Rhythms under ever more of what lies above the low band, until the finer scales win."""
    t, sizes = np.arange(n) / fs, np.geomspace(1e-3, 3, 40)[:, None]
    extras = [np.sin(2 * np.pi * rate * t) for rate in (18, 41.3, 50, 110)]
    extras += [rng.normal(size=(40, n)), 30 * t / t[-1]]
    return np.vstack([references.f_waves(rng, 40, n, fs) + sizes * extra for extra in extras])


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("fs", "n"), [(500, 2000), (500, 2003), (500, 12_000), (2048, 6144)])
def test_the_shortcut_equals_the_full_route(rng, fs, n, mixed):
    shortcut = with_shortcut(WaveletPlan(n, fs, (3, 30), 40, 30, "float32", NUMPY))
    assert isinstance(shortcut, WaveletShortcut)
    signals = awkward_leads(rng, n, fs)
    mixing = np.eye(len(signals)) - 0.4 * np.eye(len(signals), k=1) if mixed else None
    usual = bspm.wavelet_df(signals, fs, mixing=mixing)
    full = bspm.wavelet_df(signals, fs, mixing=mixing, dtype="float64")
    assert 0.1 < np.mean(full.scale_frequency > 10) < 0.9
    for df, scale, *_ in [
        Batch(signals, fs).estimate(shortcut, mixing, [3]),
        (usual.df, usual.scale),
    ]:
        assert_array_equal(scale, full.scale)
        assert np.mean(np.abs(df - full.df) <= 0.01) >= 0.99
