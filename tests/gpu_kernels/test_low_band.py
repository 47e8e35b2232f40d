"""The low band's quicker mixing against the full route."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bspm
import references


def awkward_leads(rng, n, fs):
    """Rhythms under ever more of what lies above the low band, until the finer scales win."""
    t, sizes = np.arange(n) / fs, np.geomspace(1e-3, 3, 40)[:, None]
    extras = [np.sin(2 * np.pi * rate * t) for rate in (18, 41.3, 50, 110)]
    extras += [rng.normal(size=(40, n)), 30 * t / t[-1]]
    return np.vstack([references.f_waves(rng, 40, n, fs) + sizes * extra for extra in extras])


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(("fs", "n"), [(500, 2000), (500, 2003), (500, 12_000), (2048, 6144)])
def test_float32_equals_the_full_route(rng, fs, n, mixed):
    signals = awkward_leads(rng, n, fs)
    mixing = np.eye(len(signals)) - 0.4 * np.eye(len(signals), k=1) if mixed else None
    usual = bspm.wavelet_df(signals, fs, mixing=mixing)
    full = bspm.wavelet_df(signals, fs, mixing=mixing, dtype="float64")
    assert 0.1 < np.mean(full.scale_frequency > 10) < 0.9
    assert_array_equal(usual.scale, full.scale)
    assert np.mean(np.abs(usual.df - full.df) <= 0.01) >= 0.99
