import json

import numpy as np
import pytest
from io_files import igb, voxels, write, write_chaste, write_opencarp
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull

import bspm
from benchmarks.validation.forward import ball_score, simulator_score
from bspm.io import voltages
from bspm.simulation.wall_truth import wall_truth
from geometry.triangles import sphere_points
from geometry.volume import mesh_of

BALL = sphere_points(600)
WALL = bspm.Surface(35 * BALL + (-5, 2, 24), ConvexHull(BALL).simplices)
SOURCE = 17


def waves(rate=6.0, seconds=1.2):
    """From one vertex at 0.6 m/s, at 500 Hz."""
    delays = np.arccos((BALL @ BALL[SOURCE]).clip(-1, 1))[:, None] * 35 / 600
    times = np.arange(round(500 * seconds)) / 500
    return np.float32(50 * np.tanh(4 * np.sin(2 * np.pi * rate * (times - delays))) - 30)


@pytest.fixture(scope="module")
def expected():
    return bspm.torso_signals(waves(), 500, WALL)


@pytest.mark.parametrize("solid", [False, True])
def test_an_off_centre_dipole_in_a_ball(solid):
    correlation, size = ball_score(solid)
    assert correlation > 0.998
    assert size == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_the_simulator_s_signals_and_truth_come_back_from_its_voltages():
    score = simulator_score(1, "focal", fibrosis=0, spacing=2, duration=1.5)
    assert score.correlation > 0.999
    assert score.size == pytest.approx(1, abs=0.02)
    assert abs(score.rate_error) < 0.05
    assert score.site_error < 8


def test_a_thin_solid_is_a_surface_of_its_thickness():
    nodes, cubes = voxels((20, 20, 1), 3.0)
    vm = np.sin(nodes[:, :1] / 9 + nodes[:, 1:2] / 20 + np.arange(8))
    sheet = mesh_of(np.add(nodes, (0, 0, 1.5)), [cubes[:, :4]], [])
    flat = bspm.torso_signals(vm, 500, sheet, thickness=3).signals
    solid = bspm.torso_signals(vm, 500, mesh_of(nodes, [], [cubes])).signals
    assert_allclose(solid, flat, atol=0.01 * abs(flat).max())


@pytest.mark.parametrize(
    "name",
    ["nodes.npy", *(pytest.param(n, marks=pytest.mark.slow) for n in ("results.h5", "frames.npy"))],
)
def test_files_give_the_same_in_pieces(tmp_path, monkeypatch, expected, name):
    monkeypatch.setattr(voltages, "_VALUES_AT_ONCE", 50_000)
    vm, path = waves(), tmp_path / name
    if name == "results.h5":
        write_chaste(path, {"V(mV)": vm, "Phi_e(mV)": 0 * vm})
    else:
        np.save(path, np.asarray(vm[:, :599] if name == "nodes.npy" else vm[:, :599].T, order="C"))
    in_micrometres = bspm.Surface(1000 * WALL.vertices, WALL.faces)
    found = bspm.torso_signals(path, 500, in_micrometres)
    assert_allclose(found.signals, expected.signals[:, : found.n_samples], atol=1e-4)
    assert found.true_hdf == pytest.approx(6, abs=0.01)


def test_waves_that_keep_no_time_have_a_rate_but_no_site(rng):
    phases = np.cumsum(rng.uniform(0, 2, 40).repeat(50)) * 6 / 500
    vm = np.tile(50 * np.sin(2 * np.pi * phases) - 30, (600, 1))
    truth = wall_truth(WALL.vertices, vm, 500)
    assert truth.fastest == pytest.approx(phases[-1] / 4, rel=0.1)
    assert np.isnan(truth.site).all()


def test_a_scar_that_does_not_conduct_is_as_a_hole():
    scar, vm = BALL[:, 2] > 0.6, waves(seconds=0.2)
    vm[scar] = -80
    labelled = bspm.Surface(WALL.vertices, WALL.faces, np.where(scar, 3, 1))
    holed = bspm.Surface(WALL.vertices, WALL.faces[~scar[WALL.faces].any(axis=1)])
    found = bspm.torso_signals(vm, 500, labelled, conductivity={3: 0, 1: 0.5}).signals
    assert_allclose(2 * found, bspm.torso_signals(vm, 500, holed).signals, atol=1e-3)


@pytest.mark.slow
def test_what_is_wrong_with_the_voltages_is_said():
    vm = waves()
    with pytest.raises(bspm.InputError, match=r"599 nodes .* the mesh has 600"):
        bspm.torso_signals(vm[1:], 500, WALL)
    with pytest.warns(bspm.BspmWarning, match="another order"):
        bspm.torso_signals(np.random.default_rng(0).permutation(vm), 500, WALL)
    vm[3, 250:] = np.nan
    with pytest.raises(bspm.InputError, match=r"first at 0\.5 s"):
        bspm.torso_signals(vm, 500, WALL)


def test_from_opencarp_s_folders_to_cases(cli, tmp_path, monkeypatch, expected):
    monkeypatch.setattr(voltages, "_VALUES_AT_ONCE", 50_000)
    write_opencarp(tmp_path / "atria", WALL.vertices + 200, [("Tr", *f, 1) for f in WALL.faces])
    for name, rate in (("slow", 6), ("fast", 8)):
        (tmp_path / name).mkdir()
        write(tmp_path / name / "vm.igb", igb(waves(rate)))

    def forward(*words):
        done = cli("forward", *words, "--atria", "atria.pts", "--json")
        return [json.loads(line) for line in done.stdout.splitlines()]

    slow, fast, absent = forward("slow", "fast", "absent.igb", "-o", "cases")
    assert [slow["true_hdf"], fast["true_hdf"]] == pytest.approx([6, 8], abs=0.01)
    assert np.linalg.norm(slow["driver_site"] - WALL.vertices[SOURCE]) < 6
    assert "error" in absent
    case = bspm.read("cases/slow.npz")
    assert (case.n_leads, case.true_hdf) == (567, slow["true_hdf"])
    assert_allclose(case.signals, expected.signals, atol=1e-3)
    assert_allclose(bspm.read_mesh("cases/slow.npz:atria").vertices, WALL.vertices, atol=0.05)
    assert forward("slow/vm.igb", "-o", "cases/slow.npz")[0]["status"] == "skipped"
    assert "exist" in forward("slow", "-o", "cases", "--thickness", 3)[0]["error"]
    assert "exist" in forward("fast", "-o", "cases/slow.npz")[0]["error"]
    assert forward("fast", "-o", "cases/slow.npz", "--overwrite")[0]["true_hdf"] > 7
