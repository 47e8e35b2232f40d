"""The stand-in refuses what a GPU would, or the other tests here could not fail."""

import array_api_compat.cupy as xp
import cupy
import numpy as np
import pytest
from cupy import card


@pytest.mark.parametrize(
    "mixed",
    [np.asarray, lambda x: x + np.ones(3), lambda x: np.ones(3) * x, lambda x: x[np.ones(1, int)]],
)
def test_host_and_device_do_not_mix(mixed):
    with pytest.raises(TypeError):
        mixed(cupy.ones(3))


def test_nothing_is_computed_off_its_device():
    with cupy.cuda.Device(1):
        second = cupy.ones(3)
    with pytest.raises(ValueError, match="current device"):
        second + 1


def test_transfers_and_waits_are_counted():
    with card.counting() as counts:
        values = xp.asarray(np.arange(4.0))
        float(xp.sum(values[values > 1]))
        xp.clip(values, min=1.0)
    assert card.uploads[0] == (4,)
    assert counts["waits"] >= 3


@pytest.mark.parametrize(("shapes", "remade"), [(16, 0), (17, 17)])
def test_a_cycle_of_more_fft_plans_than_are_kept_remakes_them_all(shapes, remade):
    cupy.fft.config.get_plan_cache().set_size(16)
    for _ in range(2):
        with card.counting() as counts:
            for rows in range(1, shapes + 1):
                cupy.fft.rfft(cupy.ones((rows, 8)))
    assert counts["plans"] == remade
