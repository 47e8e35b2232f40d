"""Bodies of their own, lungs, electrode errors and unsteady drivers."""

import numpy as np
import pytest
from simulation_helpers import QUICK

import bspm
from bspm.forward.atria import generic_atria
from bspm.forward.boundary_elements import encloses
from bspm.forward.torso import prepare_torso
from bspm.simulation.anatomy import assemble


def test_drawn_bodies_differ_and_hold_their_organs():
    atria, middles = generic_atria(2.0), []
    for seed in range(5):
        anatomy = assemble(prepare_torso(None, None), atria, seed, lungs=True)
        wall, torso = anatomy.placed(atria.surface.vertices[::20]), anatomy.torso
        assert encloses(torso.surface, np.vstack([wall, torso.lungs.vertices])).all()
        assert not encloses(torso.lungs, wall).any()
        middles.append([*wall.mean(axis=0), *np.ptp(torso.positions, axis=0)])
    assert (np.ptp(middles, axis=0) > 10).all()


def test_a_drawn_body_excludes_ones_own_meshes():
    with pytest.raises(bspm.InputError, match="vary_body"):
        bspm.simulate(vary_body=True, torso=bspm.torso_surface())


@pytest.mark.slow
def test_the_body_changes_the_leads_and_leaves_the_episode(tmp_path):
    plain = bspm.simulate(1, **QUICK)
    bspm.simulate(1, vary_body=True, lungs=True, electrode_error=4, **QUICK).save(
        tmp_path / "a.npz"
    )
    own = bspm.simulation.load_case(tmp_path / "a.npz")
    np.testing.assert_array_equal(own.voltage, plain.voltage)
    assert not {"vary_body", "lungs", "drift", "body"} & plain.parameters.keys()
    assert np.nanmax(np.linalg.norm(own.rotor_path - own.driver_site, axis=1)) < 15
    assert (
        np.std(own.recording.signals - plain.recording.signals)
        > 0.1 * plain.recording.signals.std()
    )
    exact = own.recording.mesh.vertices
    errors = own.recording.positions - prepare_torso(None, None).leads @ exact
    assert errors.std() == pytest.approx(4, rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["rotor", "focal"])
def test_a_driver_drifts_and_is_irregular_as_asked(driver):
    def cycles(**options):
        case = bspm.simulate(1, driver=driver, frequency=7, spacing=2, **options)
        lengths = np.diff(case.driver_activations)
        return lengths / lengths.mean()

    drifting, irregular = cycles(drift=0.25), cycles(irregularity=0.1)
    slope = np.polyfit(np.linspace(0, 1, len(drifting)), drifting, 1)[0]
    assert abs(slope) == pytest.approx(0.25, abs=0.1)
    assert np.diff(irregular).std() > 1.5 * np.diff(drifting).std()
