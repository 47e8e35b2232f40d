"""Within a chunk, more leads cost no more transfers and no more launches."""

import numpy as np
import pytest

import bspm
from bspm.diagnosis.catalogue import KERNELS
from gpu_kernels.primitives import to_backend, to_host
from transfers import STAND_IN, counted_traffic


def traffic(run, given):
    run(given)  # plans are uploaded once and kept
    with counted_traffic() as counts:
        run(given)
    return counts


def round_trip(run):
    return lambda signals: to_host(run(to_backend(signals, STAND_IN)))


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_traffic_does_not_grow_with_the_leads(kernel):
    # The same leads again, since some searches take as many steps as their hardest lead needs.
    # Past 32 leads, where the driver's search has changed to subspace iteration.
    signals = kernel.signals(40)
    few, many = (traffic(round_trip(kernel.run), np.tile(signals, (n, 1))) for n in (1, 2))
    assert min(few["uploads"], few["downloads"]) >= 1
    assert many <= few


@pytest.mark.parametrize("method", ["wavelet", "welch"])
def test_a_maps_traffic_does_not_grow_with_the_leads(demo, method):
    def run(recording):
        bspm.df_map(recording, method, backend=STAND_IN, memory_mb=2000)

    assert traffic(run, demo) <= traffic(run, demo.pick(bspm.spread_subset(demo.positions, 64)))


def test_the_count_notices_a_loop_over_leads():
    def looped(x):
        return STAND_IN.xp.asarray([float(x[i, 0]) for i in range(x.shape[0])])

    few, many = (traffic(round_trip(looped), KERNELS["cwt"].signals(leads)) for leads in (2, 6))
    assert many["downloads"] == few["downloads"] + 4
    assert many["operations"] > few["operations"]
