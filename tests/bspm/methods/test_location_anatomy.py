"""The location on users' own atria, with landmarks and the QRS, and in words."""

import json

import ecg
import numpy as np
import pytest
from simulation_helpers import sphere
from sphere_atria import CENTRES, RADIUS, RATE, body, case, spheres

import bspm
from bspm.forward.atria import generic_atria
from bspm.forward.boundary_elements import monopole_transfer
from bspm.methods.location import place
from bspm.methods.location.conductor import conductor_of
from bspm.methods.location.regions import likely_regions
from bspm.methods.phase.driver_signals import DriverSignals
from geometry import triangles

GIVEN = {"frequency": RATE, "clean": False}


def ball(chamber, radius=RADIUS):
    shape = sphere(300, radius)
    return bspm.Surface(shape.vertices + CENTRES[chamber], shape.faces)


@pytest.mark.parametrize("named", [False, True])
def test_one_chamber_is_named_right_and_may_lack_the_driver(named):
    atria = {"left": ball("left")} if named else ball("left")
    for chamber, axis, most in (("left", (0, 0.8, 0.6), 12), ("right", (-1, 0, 0), 25)):
        recording, site = case(chamber, axis)
        with pytest.warns(bspm.BspmWarning, match="one chamber") as warned:
            found = bspm.locate_driver(recording, atria, **GIVEN)
        assert ("inferred" in str(warned[0].message)) != named
        assert found.chamber == chamber and np.linalg.norm(found.position - site) < most


def test_a_file_for_each_layer_and_labels_give_the_site_and_its_label():
    recording, site = case("right", (-1, 0, 0))
    parts = [ball(chamber, radius) for chamber in CENTRES for radius in (RADIUS, RADIUS - 2.5)]
    labelled = [
        bspm.Surface(part.vertices, part.faces, np.full(300, label))
        for part, label in zip(parts, (11, 12, 1, 2), strict=True)
    ]
    found = bspm.locate_driver(recording, labelled, **GIVEN)
    assert found.chamber == "right" and np.linalg.norm(found.position - site) < 10
    assert found.label_probabilities["1"] > 0.9 and found.region == "right lateral wall"
    assert sum(found.region_probabilities.values()) == pytest.approx(1)


@pytest.mark.parametrize("vertex", range(0, 1800, 300))
def test_a_focus_that_all_of_the_wall_follows_is_not_taken_for_where_its_wave_ends(vertex):
    atria = generic_atria(3.0)
    delays = triangles.distances_from(atria.graph, [vertex]) / 700
    voltages = 40 * np.tanh(3 * np.sin(2 * np.pi * 5 * (np.arange(1000) / 250 - delays[:, None])))
    recording = bspm.torso_signals(voltages, 250, atria.surface, electrodes=bspm.torso_leads()[::5])
    found = bspm.locate_driver(recording, atria.surface, frequency=5, clean=False)
    assert np.linalg.norm(found.position - atria.surface.vertices[vertex]) < 15


def test_names_overrule_the_geometry():
    swapped = {"right": ball("left"), "left": ball("right")}
    assert bspm.locate_driver(case()[0], swapped, **GIVEN).chamber == "right"
    with pytest.raises(bspm.InputError, match="left and right"):
        bspm.locate_driver(case()[0], {"LA": ball("left")}, **GIVEN)


def test_micrometres_and_a_fine_torso_are_taken():
    (recording, site), fine = case(), bspm.torso_surface(3)
    torso = bspm.Surface(fine.vertices * (1.05, 1.1, 1), fine.faces)
    with pytest.warns(bspm.BspmWarning, match="µm"):
        found = bspm.locate_driver(recording.replace(mesh=torso), spheres(1000), **GIVEN)
    assert found.parameters["torso"] == "given" and len(found.torso.vertices) < 1500
    assert np.linalg.norm(found.position - site) < 10


def expected_place(recording, landmarks=None):
    return conductor_of(recording, np.ones(recording.n_leads, bool), None, None, landmarks)


def test_landmarks_move_the_expected_place():
    recording = case()[0]
    plain = expected_place(recording).place
    imaged = expected_place(recording, {"atria": plain.mean + 20}).place
    assert imaged.mean == pytest.approx(plain.mean + 20, abs=1.5) and imaged.spread.max() < 3
    positions, names = recording.positions.copy(), list(recording.names)
    level = plain.mean[2] + 30
    positions[:2], names[:2] = [(-22, -125, level), (22, -125, level)], ["v1", "v2"]
    named = expected_place(recording.replace(positions=positions, names=names))
    assert named.cues == ["V1", "V2"] and named.place.mean[2] > plain.mean[2] + 20
    numbered = [f"V{k + 1}" for k in range(64)]
    assert not expected_place(recording.replace(positions=positions, names=numbered)).cues


def test_the_users_centre_overrules_the_signals():
    given = np.mean(list(CENTRES.values()), axis=0) + np.array([20, 0, 20])
    found = bspm.locate_driver(case()[0], landmarks={"atria": given}, **GIVEN)
    assert np.linalg.norm(found.atria.vertices.mean(axis=0) - given) < 3 * place.IMAGE_SPREAD[0]


@pytest.mark.parametrize(
    ("landmarks", "problem"),
    [({"V3": "1"}, "V1, V2 or atria"), ({"V1": "none"}, "no lead"), ("atria=0,900,0", "far from")],
)
def test_wrong_landmarks_are_refused(landmarks, problem):
    with pytest.raises(bspm.InputError, match=problem):
        bspm.locate_driver(case()[0], landmarks=landmarks, **GIVEN)


def test_the_qrs_gives_its_dipoles_place():
    (skin, positions, _), source = body(), np.array([45.0, -40, -10])
    readout = triangles.nearest_on_surface(skin, positions).toarray()
    poles = monopole_transfer(skin, np.vstack([source + np.eye(3), source - np.eye(3)]), readout)
    beats = ecg.irregular(12)
    signals = 1e5 * (poles[:, :3] - poles[:, 3:]) @ ecg.waves(ecg.clock(12, 250), beats, ecg.NORMAL)
    driver = DriverSignals(bspm.Recording(signals, 250, positions), RATE)
    conductor = expected_place(driver.recording)
    arguments = driver, conductor.leads, conductor.fields, np.zeros(3)
    assert place.qrs_dipole(*arguments) is None
    driver.beats = beats
    assert np.linalg.norm(place.qrs_dipole(*arguments) - source) < 8


def test_regions_are_named_no_finer_than_the_evidence():
    assert likely_regions({"a": 0.1, "b": 0.9}) == ["b"]
    assert likely_regions({"a": 0.35, "b": 0.5, "c": 0.15}) == ["b", "a"]
    assert likely_regions(dict.fromkeys("abcde", 0.2)) == []


@pytest.mark.slow
def test_the_command_joins_the_files_of_both_chambers(cli):
    recording, site = case()
    recording.save("case.npz")
    for chamber in CENTRES:
        np.savez(f"{chamber}.npz", vertices=ball(chamber).vertices, faces=ball(chamber).faces)
    words = "locate", "case.npz", "-o", "out", "--json", "--no-figures", "--frequency", RATE
    row = json.loads(cli(*words, "--atria", "left.npz", "--atria", "right.npz").stdout)
    assert np.linalg.norm(row["location"]["position"] - site) < 10
    assert "left posterior wall" in row["location"]["region"]
    kinds = [name.split(".")[-2] for name in row["files"]]
    assert kinds == ["cycles", "tracks", "location", "wavefronts", "phase", "inverse"]
    assert cli(*words, "--atria", "left=left.npz", "--atria", "right.npz").exit_code == 2
