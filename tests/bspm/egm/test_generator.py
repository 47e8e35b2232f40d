import numpy as np
import pytest

import bspm
from bspm import egm


def test_the_seed_fixes_the_signals_and_the_rate_does_not_move_the_activations():
    first, again, other = (egm.synthetic(jitter_ms=9, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.signals, again.signals)
    assert not np.array_equal(first.signals, other.signals)
    faster = egm.synthetic(jitter_ms=9, seed=1, fs=2034.5)
    np.testing.assert_array_equal(faster.activations[0], first.activations[0])


def test_a_deflection_crosses_zero_at_its_activation():
    x = egm.synthetic(times=[1.0], amplitude=2, sigma_ms=3, noise=0).signals[0]
    assert x[[997, 1000, 1003]] == pytest.approx([2, 0, -2])


def test_each_source_keeps_its_cycle_and_jitter():
    made = egm.synthetic([150, 210], jitter_ms=10, duration=60)
    for source, cycle in enumerate((150, 210)):
        steps = 1e3 * np.diff(made.activations[0][made.sources[0] == source])
        assert (steps.mean(), steps.std()) == pytest.approx((cycle, 10), abs=2)


def test_the_intervals_hold_the_fractionated_deflections():
    made = egm.synthetic(deflections=5, spread_ms=80, noise=0)
    t, (starts, ends) = np.arange(4000)[:, None] / 1000, made.intervals[0].T
    inside = ((t >= starts) & (t <= ends)).any(axis=1)
    assert np.abs(made.signals[0, ~inside]).max() < 0.06
    assert 0.4 < inside.mean() < 0.55


@pytest.mark.parametrize(
    "options", [{"cycle_ms": 0.17}, {"times": [5.0]}, {"amplitude": [1, 2]}, {"leads": 10**7}]
)
def test_impossible_settings_are_refused(options):
    with pytest.raises(bspm.InputError, match=next(iter(options))):
        egm.synthetic(**options)
