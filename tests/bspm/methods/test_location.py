"""Locations and inverse solutions of waves on spheres, which share no code with the model."""

import csv
import json
from pathlib import Path

import ecg
import numpy as np
import pytest
from scipy.special import eval_legendre
from simulation_helpers import sphere
from sphere_atria import CENTRES, RADIUS, RATE, TIMES, body, case, spheres

import bspm
from bspm.methods.location import multipoles, network, posterior


def under_ventricles(recording, atrial=1.0, shape=ecg.NORMAL, beats=None):
    t = ecg.clock(12, recording.fs)
    fields = body()[2]["left"][:, ::100]
    ventricles = (
        fields
        / np.abs(fields).max()
        @ ecg.waves(t, ecg.irregular(12) if beats is None else beats, shape)
    )
    f_waves = 0.02 * np.tile(recording.signals, 3) / recording.signals.std()
    hiss = 0.001 * np.random.default_rng(0).standard_normal(f_waves.shape)
    return recording.replace(signals=atrial * f_waves + 2 * ventricles + hiss)


@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
@pytest.mark.parametrize("function", ["phase_map", "wavefronts", "inverse_solution"])
def test_a_raw_recording_loses_its_ventricles_first(function):
    found = getattr(bspm, function)(under_ventricles(case()[0]))
    assert any("Cancelled the QRST" in note for note in found.notes)
    assert found.frequency == pytest.approx(RATE, abs=0.1)


def test_sinus_rhythm_gets_a_reason_and_no_maps(cli):
    beats = np.arange(0.5, 11.6, 0.8)
    under_ventricles(case()[0], 0, ecg.NORMAL + ecg.P_WAVE, beats).save("a.npz")
    run = cli("locate", "a.npz", "-o", "out")
    assert "as in sinus rhythm" in run.stderr
    assert [path.name for path in Path("out").glob("a.*")] == ["a.location.npz"]
    assert (
        "nothing looks like AF"
        in cli("locate", "a.npz", "-o", "given", "--frequency", 6, "--no-figures").stderr
    )


def test_a_rate_that_is_not_the_drivers_is_pointed_out():
    with pytest.warns(bspm.BspmWarning) as warned:
        bspm.locate_driver(case()[0], frequency=11)
    assert "but the driver is at 7.0" in str(warned[0].message)


def test_a_vest_that_faces_backwards_is_pointed_out():
    recording = case()[0]
    with pytest.warns(bspm.BspmWarning) as warned:
        bspm.locate_driver(recording.replace(positions=recording.positions * (-1, -1, 1)))
    assert any("--axes" in str(each.message) for each in warned)


def test_a_vest_that_leaves_the_back_bare_is_pointed_out():
    recording = case()[0]
    with pytest.warns(bspm.BspmWarning, match="of the torso bare"):
        bspm.locate_driver(recording.pick(recording.positions[:, 1] < 20), frequency=RATE)


def test_a_vest_that_stops_below_the_atria_still_finds_their_height():
    recording, site = case()
    found = bspm.locate_driver(recording.pick(recording.positions[:, 2] < 20), frequency=RATE)
    assert abs(found.position[2] - site[2]) < 25


@pytest.mark.parametrize("own_atria", [False, True])
@pytest.mark.parametrize(
    "driver", [("left", (0, 0.8, 0.6), 1), ("right", (-1, 0, 0), -1), ("left", (0, 0, 1), 0)]
)
def test_the_site_is_found_with_and_without_the_atria(driver, own_atria):
    recording, site = case(*driver)
    found = bspm.locate_driver(recording, spheres() if own_atria else None, frequency=RATE)
    assert found.chamber == driver[0] and found.wall_probability.sum() == pytest.approx(1)
    assert np.linalg.norm(found.position - site) < (10 if own_atria else 20)


def test_unit_origin_reference_and_device_do_not_matter(backend):
    recording, _ = case()
    found = bspm.locate_driver(recording, frequency=RATE)
    moved = recording.replace(
        signals=40 * (recording.signals - recording.signals[0] / 2),
        positions=recording.positions / 1000 + (1, 2, 3),
    )
    again = bspm.locate_driver(moved, frequency=RATE, backend=backend)
    assert 1000 * (again.position - (1, 2, 3)) == pytest.approx(found.position, abs=0.5)
    assert again.radius_mm == pytest.approx(found.radius_mm, rel=0.03)


def test_no_site_is_given_without_grounds(rng, tmp_path):
    recording, _ = case()
    for changed, frequency, reason in [
        (recording.replace(positions=None), RATE, "no electrode positions"),
        (recording.pick(slice(0, None, 8)), RATE, "12 usable leads"),
        (recording.replace(signals=rng.normal(size=(64, 1000))), None, "rate|rhythm"),
        (recording.replace(signals=rng.permutation(recording.signals)), RATE, "in this order"),
    ]:
        with pytest.warns(bspm.BspmWarning, match=f"No site is given: .*({reason})"):
            found = bspm.locate_driver(changed, frequency=frequency)
        found.save(tmp_path / "site.npz", overwrite=True)
        found = bspm.load_result(tmp_path / "site.npz")
        assert found.chamber is None and np.isnan([*found.position, found.radius_mm]).all()


def test_atria_in_another_unit_or_frame_are_refused():
    with pytest.raises(bspm.InputError, match="frame and unit"):
        bspm.locate_driver(case()[0], spheres(0.1), frequency=RATE)
    outside = bspm.Surface(spheres().vertices + np.array([0, 300, 0]), spheres().faces)
    with pytest.raises(bspm.InputError, match="inside the torso"):
        bspm.locate_driver(case()[0], outside, frequency=RATE)


def test_poses_fill_their_prior_and_give_the_walls_own_moments(rng):
    poses, pair = posterior.poses_within((4.0, 8.0, 12.0), False), rng.normal(0, 30, (2, 3))
    assert poses.shifts.std(axis=0) == pytest.approx([4, 8, 12], rel=0.05)
    seen = (1, -1) @ multipoles.harmonics(pair @ poses.shapes.mT + poses.shifts[:, None], 3)
    found, own = np.einsum("pij,pj->pi", poses.moves, seen), (1, -1) @ multipoles.harmonics(pair, 3)
    # Their size is unknown anyway.
    found *= np.linalg.norm(own) / np.linalg.norm(found, axis=1, keepdims=True)
    assert np.abs(found - own).max() < 1e-4 * np.abs(own).max()


def test_a_long_recording_has_the_site_of_its_pieces(rng):
    recording = case()[0]
    pieces = [np.roll(recording.signals, rng.integers(1000), axis=1) for _ in range(6)]
    found = [
        bspm.locate_driver(each, frequency=RATE, clean=False).position
        for each in (recording, recording.replace(signals=np.hstack(pieces)))
    ]
    assert np.linalg.norm(found[0] - found[1]) < 5


@pytest.mark.parametrize("shift", [(0, 0, 0), (18, 0, 0), (0, -18, 0), (0, 10, -30)])
def test_the_generic_atria_follow_the_heart(shift):
    recording, site = case(shift=shift)
    found = bspm.locate_driver(recording, frequency=RATE)
    middle = np.mean(list(CENTRES.values()), axis=0) + shift
    assert np.linalg.norm(found.atria.vertices.mean(axis=0) - middle) < 15
    assert found.chamber == "left" and np.linalg.norm(found.position - site) < 20


def test_a_guess_shares_out_its_chambers_probability_by_nearness():
    guess = network.Guess(np.zeros(3), np.zeros(3), np.log(10), np.log(3))
    sites = np.outer([5, 15, 40, 60], [0, 0.6, 0.8])[None]
    found = guess.probabilities(sites, np.array([True, True, False, False]))[0]
    shares = np.array([np.e, 1, np.e**2, 1]) / np.repeat([1 + np.e, 1 + np.e**2], 2)
    assert found == pytest.approx(shares * [0.75, 0.75, 0.25, 0.25])


def test_covariances_are_inverted_as_by_lapack(rng):
    roots = rng.normal(size=(2, 5, 15, 20)) + 1j * rng.normal(size=(2, 5, 15, 20))
    covariances = roots @ roots.conj().mT
    inverses, volumes = posterior._inverted(covariances)
    assert inverses == pytest.approx(np.linalg.inv(covariances), abs=1e-5)
    assert volumes == pytest.approx(np.linalg.slogdet(covariances)[1], abs=1e-3)


def test_harmonics_obey_the_addition_theorem_and_can_be_recentred(rng):
    first, second, shift = rng.normal(0, 30, (3, 3))
    products = multipoles.harmonics(first, 5) * multipoles.harmonics(second, 5)
    sizes, order = np.linalg.norm(first) * np.linalg.norm(second), np.arange(1, 6)
    wanted = (sizes / 50**2) ** order * eval_legendre(order, first @ second / sizes)
    assert np.bincount(multipoles.orders(5), products)[1:] == pytest.approx(wanted)

    def pair(origin, turn):
        return (1, -1) @ multipoles.harmonics((np.array([first, second]) - origin) @ turn, 3)

    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    moved = multipoles.recentring(shift[None], turn[None], 3)[0] @ pair(0, np.eye(3))
    assert moved == pytest.approx(pair(shift, turn))


def test_the_inverse_gives_a_dipoles_potential_on_a_sphere_around_it(rng):
    skin, positions, fields = body()
    # A double layer of strength cos θ has outside it the field of a dipole at its centre.
    course, ball = np.sin(2 * np.pi * RATE * TIMES), sphere(300, RADIUS)
    signals = np.outer(fields["left"] @ sphere(300).vertices[:, 2], course)
    signals += 0.01 * signals.std() * rng.normal(size=signals.shape)
    wall = bspm.Surface(ball.vertices + CENTRES["left"], ball.faces)
    for rule in ("l-curve", "gcv", 0.02):
        found = bspm.inverse_solution(
            bspm.Recording(signals, 250, positions, mesh=skin),
            wall,
            frequency=RATE,
            regularisation=rule,
        )
        offsets = found.atria.vertices - CENTRES["left"]
        field = 100 * offsets[:, 2] / (4 * np.pi * np.linalg.norm(offsets, axis=1) ** 3)
        amplitudes = found.potentials @ course / (course @ course)
        assert np.std(amplitudes - field) < 0.08 * field.std()
        # The noise would be thousands of times the signal if it were not damped.
        assert np.std(found.potentials - np.outer(amplitudes, course)) < field.std()


@pytest.mark.parametrize("organs", [False, True])
def test_the_inverse_tells_the_drivers_chamber_from_the_slower_one(organs):
    found = bspm.inverse_solution(case()[0], spheres(), frequency=RATE, organs=organs)
    left = np.linalg.norm(found.atria.vertices - CENTRES["left"], axis=1) < RADIUS + 1
    assert np.median(found.df[left]) == pytest.approx(RATE) and np.median(found.df[~left]) < 5.5
    assert np.median(found.driver_share[left]) > 0.7 > 0.5 > np.median(found.driver_share[~left])


def test_the_command_writes_a_row_for_each_input_and_skips_what_is_done(cli):
    recording, site = case()
    recording.save("placed.npz")
    recording.replace(positions=None).save("bare.npz")
    words = ("locate", "placed.npz", "bare.npz", "-o", "out", "--json", "--no-figures")
    words += ("--frequency", RATE, "--ventricular", "none", "--keep-bad-leads")
    placed, bare = map(json.loads, cli(*words).stdout.splitlines())
    assert np.linalg.norm(placed["location"]["position"] - site) < 20
    assert bare["location"]["position"] == [None] * 3 and bare["phase"] is None
    with Path("out/locate-summary.csv").open() as file:
        assert [(row["status"], row["chamber"]) for row in csv.DictReader(file)] == [
            ("ok", "left"),
            ("ok", ""),
        ]
    assert [json.loads(line)["status"] for line in cli(*words).stdout.splitlines()] == [
        "skipped"
    ] * 2
    np.savez("atria.npz", vertices=spheres().vertices, faces=spheres().faces)
    assert "other parameters" in cli(*words, "--atria", "atria.npz").stderr


@pytest.mark.slow
def test_every_figure_can_be_redrawn_from_the_folder(cli):
    case()[0].save("case.npz")
    assert cli("locate", "case.npz", "-o", "out", "--frequency", RATE).exit_code == 0
    assert len(list(Path("out").glob("case.*.png"))) == 4
    for words in (
        ("--kind", "tracks", "-o", "a.svg"),
        ("--3d", "-o", "b.png"),
        ("--stop", 0.03, "-o", "c.gif"),
    ):
        assert cli("plot", "out/case", *words).exit_code == 0
        assert Path(words[-1]).stat().st_size > 10_000


@pytest.mark.slow
def test_a_sweep_scores_the_site_of_a_manifest(cli):
    recording, site = case()
    recording.replace(true_hdf=RATE).save("case.npz")
    Path("cases.csv").write_text(
        f"file,driver_x,driver_y,driver_z,chamber\ncase.npz,{site[0]},{site[1]},{site[2]},left\n"
    )
    levels = {"white_snr": [10], "harmonic_snr": None, "layouts": [8], "grid": False}
    study = bspm.sweep("cases.csv", "out", locate=True, **levels)
    direct = np.linalg.norm(bspm.locate_driver(recording).position - site)
    assert study.sites["error_mm"][0] == pytest.approx(direct, abs=0.1)
    assert study.location["chamber_right"] == [1, 1, 0] and study.location["n_missing"] == [0, 0, 1]
    assert bspm.load_result("out/sweep.npz").describe() == study.describe()
    assert "locate" not in bspm.sweep("cases.csv", **levels).parameters
