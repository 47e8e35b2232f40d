"""The driver's search on recorded and simulated data, through files, figures and commands."""

import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bspm


@pytest.fixture
def vest(demo):
    return demo.pick(bspm.spread_subset(demo.positions, 64))


@pytest.mark.parametrize(("leads", "least"), [(567, 22), (16, 21)])
def test_simulated_drivers_are_found(simulations, leads, least):
    subset = bspm.spread_subset(simulations[0].positions, leads)
    found = bspm.estimate_driver(np.stack([case.signals[subset] for case in simulations]), 500)
    right = np.abs(found.frequency - [case.true_hdf for case in simulations]) <= 0.5
    assert right.sum() >= least
    assert right[found.confidence >= 0.8].mean() >= 0.95


@pytest.mark.parametrize("name", ["iaf1_tva", "iaf2_svc", "iaf5_tva", "iaf7_ivc"])
def test_surface_leads_give_the_rate_inside_the_atrium(data, name):
    record = bspm.read(data / "iafdb" / f"{name}.hea").crop(0, 40)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bspm.BspmWarning)
        inside = bspm.egm.dominant_frequency(record.signals[3:], record.fs).df
        atrial = bspm.clean(record.pick([0, 1, 2]), ventricular="cancel")
    assert bspm.driver_frequency(atrial).frequency == pytest.approx(np.nanmedian(inside), abs=0.3)


def test_a_saved_result_opens_and_draws_a_map_of_each_source(vest, tmp_path):
    found = bspm.driver_frequency(vest)
    found.save(tmp_path / "driver.npz")
    loaded = bspm.load_result(tmp_path / "driver.npz")
    assert repr(loaded) == repr(found)
    assert_array_equal(loaded.source_weights, found.source_weights)
    titles = [ax.get_title(loc) for ax in loaded.plot().axes for loc in ("left", "center")]
    assert "Driver at 7.40 Hz" in titles
    assert f"Source at {found.source_frequencies[1]:.2f} Hz" in titles


def test_the_result_names_its_input(vest):
    assert bspm.driver_frequency(vest).input_hash == vest.content_hash()


def test_a_result_without_a_driver_draws():
    with pytest.warns(bspm.BspmWarning):
        found = bspm.driver_frequency(bspm.Recording(np.zeros((3, 5000)), 500))
    assert found.plot().get_suptitle() == "No rate found"


def test_map_gives_what_python_does(cli, vest):
    vest.save("case.npz")
    result = cli("map", "case.npz", "--method", "driver", "-o", "out", "--json")
    assert result.exit_code == 0
    printed, found = json.loads(result.stdout)["driver"], bspm.driver_frequency(vest)
    assert printed["hdf"] == pytest.approx(found.frequency, abs=1e-3)
    assert printed["confidence"] == pytest.approx(found.confidence, abs=1e-3)
