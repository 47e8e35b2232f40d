"""The script that fits the driver's network."""

import numpy as np
import pytest

from benchmarks.fit import driver as fit_driver
from gpu_kernels.driver.network import Network


@pytest.fixture
def table(rng):
    """The driver is the fastest candidate whose first feature is over 5, if there is one."""
    values = rng.normal(3, 2, (600, 4, 2))
    in_band = rng.random((600, 4)) < 0.9
    source = in_band & (values[..., 0] > 5)
    return fit_driver.TrialTable(
        np.arange(600), values, in_band, source & (source.cumsum(axis=1) == 1)
    )


def test_the_gradient_matches_finite_differences(rng, table, monkeypatch):
    monkeypatch.setattr(fit_driver, "DECAY", 0.0)
    network = Network(*(rng.normal(0, 0.3, shape) for shape in [(2, 3), 3, 3, 2, 1]))

    def loss(network):
        source = table.in_band / (1 + np.exp(-network.log_odds(table.values)))
        none_yet = np.cumprod(1 - source, axis=1)
        found = np.sum(table.right * source * none_yet / (1 - source), axis=1)
        outcome = np.where(table.right.any(axis=1), found, none_yet[:, -1])
        return -np.log(outcome + fit_driver.STRAY_SHARE).mean()

    for name, slope in fit_driver.gradient(network, table)._asdict().items():
        step = 1e-6 * rng.standard_normal(slope.shape)
        up, down = (network._replace(**{name: getattr(network, name) + s}) for s in (step, -step))
        assert np.sum(slope * step) == pytest.approx((loss(up) - loss(down)) / 2, rel=1e-4)


def test_the_fit_recovers_a_known_rule(table):
    network = fit_driver.fit(table, hidden=4)
    probabilities = fit_driver.probabilities(network.log_odds(table.values), table.in_band)
    assert np.mean((probabilities > 0.5) == table.right) > 0.98


def test_the_averaged_network_gives_the_mean_of_its_fits(table):
    each = [
        fit_driver.fit(table, seed=seed, epochs=fit_driver.EPOCHS_OF_EACH).log_odds(table.values)
        for seed in range(fit_driver.N_FITS)
    ]
    averaged = fit_driver.averaged(table).log_odds(table.values)
    np.testing.assert_allclose(averaged, np.mean(each, axis=0), atol=1e-9)
