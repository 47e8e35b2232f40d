"""Episodes with no driver, with two, and with tissue that breaks up."""

import numpy as np
import pytest

import bspm

COARSE = {"spacing": 2, "duration": 2, "fs": 250}


def cycle_variations(case):
    """From the stored voltage, so not by the simulator's own count."""
    upstrokes = np.diff((case.voltage > -30).astype(np.int8)) > 0
    cycles = [np.diff(np.flatnonzero(row)) for row in upstrokes]
    return np.array([c.std() / c.mean() if len(c) > 2 else np.nan for c in cycles])


@pytest.mark.slow
def test_without_a_driver_no_part_of_the_wall_is_steady(tmp_path):
    bspm.simulate(0, driver="none", frequency=7, **COARSE).save(tmp_path / "none.npz")
    case = bspm.simulation.load_case(tmp_path / "none.npz")
    assert (case.drivers.size, case.driver_chamber, case.rotor_path) == (0, "none", None)
    assert np.nanmedian(cycle_variations(case)) > 0.15
    assert case.true_hdf == pytest.approx(7, rel=0.12)
    assert "no driver" in case.plot().get_suptitle()


def test_two_drivers_each_pace_their_own_region_of_a_wall_that_breaks_up(tmp_path):
    options = {"second_driver": "focal", "second_frequency": 6, "breakup": True}
    bspm.simulate(0, frequency=8, region_radius=22, **options, **COARSE).save(tmp_path / "two.npz")
    case = bspm.simulation.load_case(tmp_path / "two.npz")
    np.testing.assert_allclose(case.drivers, [8, 6], rtol=0.08)
    assert (case.driver_chamber, case.summary()["second_chamber"]) == ("left", "right")
    variations, far = cycle_variations(case), True
    for site, rate in zip((case.driver_site, case.second_site), case.drivers, strict=True):
        reach = np.linalg.norm(case.egm_positions - site, axis=1)
        assert np.median(case.egm_df[reach < 14]) == pytest.approx(rate, abs=0.2)
        assert np.nanmedian(variations[reach < 14]) < 0.06
        far &= reach > 40
    assert np.nanmedian(variations[far]) > 0.1


def test_a_second_rate_needs_a_second_driver():
    with pytest.raises(bspm.InputError, match="need a second_driver"):
        bspm.simulate(second_frequency=5)
