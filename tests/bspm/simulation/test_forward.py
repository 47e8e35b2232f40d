import os

import numpy as np
import pytest
from scipy.special import eval_legendre
from simulation_helpers import sphere

import bspm
from bspm.core import cache
from bspm.forward.boundary_elements import monopole_transfer
from bspm.forward.torso import prepare_torso
from bspm.forward.transfer import torso_transfer

POLES = np.array([(0.0, 0, 20), (5, 3, 25)])


def legendre_series(points, source):
    """The potential on an insulated unit sphere from a unit current, but for a constant."""
    depth, n = np.linalg.norm(source), np.arange(1, 60)[:, None]
    terms = (2 * n + 1) / n * depth**n * eval_legendre(n, points @ source / depth)
    return terms.sum(axis=0) / (4 * np.pi)


@pytest.mark.parametrize("direction", [(0, 0, 1), (1, 0, 0)], ids=["radial", "tangential"])
def test_a_dipole_in_a_sphere_is_within_3_percent_and_converges(direction):
    poles = (0, 0, 0.5) + 1e-3 * np.array([direction, np.negative(direction)])
    errors = []
    for count in (100, 400):
        ball = sphere(count)
        found = monopole_transfer(ball, poles, np.eye(count) - 1 / count) @ (1, -1)
        exact = legendre_series(ball.vertices, poles[0]) - legendre_series(ball.vertices, poles[1])
        errors.append(np.linalg.norm(found - exact + exact.mean()) / np.linalg.norm(exact))
    assert errors[1] < 0.03
    assert errors[1] < errors[0] / 3


def test_wilsons_three_electrodes_sum_to_zero_and_others_are_interpolated():
    generic = prepare_torso(None, None)
    vertices, face = generic.surface.vertices, generic.surface.faces[700]
    places = np.vstack([vertices[generic.limbs], vertices[face], (0.2, 0.3, 0.5) @ vertices[face]])
    potentials = torso_transfer(prepare_torso(None, places), POLES) @ (1, -1)
    assert abs(potentials[:3].sum()) < 1e-4 * np.abs(potentials[:3]).max()
    assert potentials[6] == pytest.approx(potentials[3:6] @ (0.2, 0.3, 0.5), rel=1e-3)


def test_electrodes_off_the_skin_get_a_warning_or_an_error():
    front = bspm.torso_leads()[bspm.torso_leads()[:, 1].argmin()]
    with pytest.warns(bspm.BspmWarning, match="Electrode 0 is 25 mm"):
        moved = prepare_torso(None, [front - (0, 25, 0)])
    np.testing.assert_allclose(moved.positions, [front], atol=1)
    for electrodes, message in [
        (bspm.torso_leads()[:5] / 10, "frame and unit"),
        ([front, front], "0 and 1 are at one place"),
        ([(1, 2)], "rows of x, y, z"),
        (np.ones((5000, 3)), "at most 4000"),
    ]:
        with pytest.raises(bspm.InputError, match=message):
            prepare_torso(None, electrodes)


def test_unfit_torsos_are_refused():
    ball = sphere(50, 150)
    nested = np.vstack([ball.vertices, ball.vertices / 2]), np.vstack([ball.faces, ball.faces + 50])
    with pytest.raises(bspm.InputError, match="2 pieces"):
        prepare_torso(bspm.Surface(*nested), None)


def test_the_dalhousie_torso_gets_leads_and_limbs_in_their_places(data):
    torso = prepare_torso(bspm.read_mesh(data / "dalhousie-torso/daltorso.pts", "LIP"), None)
    right_arm, left_arm, leg = torso.surface.vertices[torso.limbs]
    assert left_arm[0] - right_arm[0] > 250
    assert min(left_arm[2], right_arm[2]) - leg[2] > 250
    assert 200 < len(torso.positions) < 352


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BSPM_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_the_transfer_matrix_is_computed_once_per_geometry(folder, monkeypatch):
    torso = prepare_torso(sphere(60, 150), None)
    first = torso_transfer(torso, POLES)
    assert not np.array_equal(torso_transfer(torso, POLES + 1), first)
    assert len(list(folder.iterdir())) == 2
    monkeypatch.delattr("bspm.forward.transfer.lead_field")
    np.testing.assert_array_equal(torso_transfer(torso, POLES), first)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:300], lambda b: b[:400] + b"\x01" + b[401:]],
    ids=["empty", "cut", "changed"],
)
def test_a_damaged_entry_is_made_again(folder, damage):
    cache.cached("ones", [1], lambda: np.ones(100))
    [entry] = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert cache.cached("ones", [1], lambda: np.full(100, 2)).tolist() == [2] * 100
    assert cache.cached("ones", [1], pytest.fail)[0] == 2


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.write_text("a file is in the way")
    assert cache.cached("ones", [1], lambda: np.ones(3)).sum() == 3


def test_a_full_cache_drops_its_oldest_entries_and_no_other_file(folder, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST_BYTES", 20_000)
    folder.mkdir()
    (folder / "ones-mine.npz").write_bytes(bytes(30_000))
    for key in range(4):
        cache.cached("ones", [key], lambda: np.ones(1000))
        for entry in folder.iterdir():
            os.utime(entry, (0, entry.stat().st_mtime - 10))
    assert len(list(folder.iterdir())) == 3
    assert (folder / "ones-mine.npz").exists()
    assert cache.cached("ones", [2], pytest.fail).all()
