import inspect

import numpy as np
import pytest
from scipy import signal
from simulation_helpers import QUICK, rotor_case, sphere

import bspm
from bspm.forward.atria import Atria
from bspm.simulation import DriverLostError, load_case, run
from bspm.simulation.episode import Episode
from bspm.simulation.settings import SimulationSettings, seeded_frequency
from geometry.remesh import remesh


@pytest.fixture
def case():
    return rotor_case()


def from_driver(case):
    return np.linalg.norm(case.egm_positions - case.driver_site, axis=1)


def test_a_case_has_the_papers_shapes_and_f_waves_of_a_patients_size(case):
    assert case.recording.signals.shape == (567, 1000)
    assert case.electrograms.shape == case.voltage.shape == (2048, 1000)
    np.testing.assert_array_equal(case.recording.positions, bspm.torso_leads())
    sizes = np.ptp(case.recording.signals, axis=1)
    assert 0.02 < sizes.min() < sizes.max() < 0.3


def test_a_seed_keeps_its_case_between_releases(case):
    assert case.driver_chamber == "right"
    np.testing.assert_allclose(case.driver_site, (-37.57, 7.74, 25.18), atol=0.1)
    assert case.true_hdf == pytest.approx(5.004, abs=0.02)


def test_the_truth_is_the_rate_of_the_upstrokes_beside_the_driver(case):
    beside = case.voltage[np.abs(from_driver(case) - 10).argmin()].astype(float)
    upstrokes = signal.find_peaks(np.diff(beside), height=5, distance=25)[0]
    assert case.true_hdf == pytest.approx(500 / np.diff(upstrokes).mean(), rel=0.01)
    assert case.true_hdf == pytest.approx(1 / np.diff(case.driver_activations).mean())
    assert np.median(case.egm_df[from_driver(case) < 15]) == pytest.approx(case.true_hdf, abs=0.1)


def test_the_phase_turns_once_around_the_rotors_site(case):
    ring = np.flatnonzero(np.abs(from_driver(case) - 10) < 1.5)
    offsets = case.egm_positions[ring] - case.egm_positions[ring].mean(axis=0)
    plane = offsets @ np.linalg.svd(offsets)[2][:2].T
    voltage = case.voltage[ring[np.argsort(np.arctan2(*plane.T))]].astype(float)
    analytic = signal.hilbert(voltage - voltage.mean(axis=1, keepdims=True))[:, 100:-100]
    turns = np.angle(analytic / np.roll(analytic, 1, axis=0)).sum(axis=0) / (2 * np.pi)
    np.testing.assert_allclose(np.abs(turns), 1)
    assert np.linalg.norm(case.rotor_path - case.driver_site, axis=1).mean() < 5


def test_much_of_the_wall_is_slower_than_the_driver(case):
    assert 0.05 < case.driver_share < 0.8
    assert np.nanpercentile(case.atrial_rate, 25) < 0.85 * case.true_hdf


def test_an_electrogram_falls_as_the_wave_passes_under_it(case):
    rising = np.diff(case.voltage.astype(float)).argmax(axis=1)
    assert np.mean(np.diff(case.electrograms)[np.arange(2048), rising] < 0) > 0.98


def test_electrogram_df_is_scipys_welch_peak(rng):
    t = np.arange(2000) / 500
    signals = np.sin(2 * np.pi * rng.uniform(2, 15, (6, 1)) * t) + rng.normal(size=(6, 2000))
    f, power = signal.welch(signals, 500, nperseg=1000, noverlap=800, nfft=50_000)
    expected = f[200 + power[:, 200:1501].argmax(axis=1)]
    np.testing.assert_allclose(run.electrogram_df(signals, 500), expected, atol=0.0101)


def test_no_constant_guess_gets_half_of_a_cohort():
    rates = np.array([seeded_frequency(seed) for seed in range(300)])
    assert 4.5 < rates.min() < 4.7 < 9.8 < rates.max() < 10
    for cohort in np.lib.stride_tricks.sliding_window_view(rates, 11):
        assert max(np.mean((cohort >= low) & (cohort <= low + 2)) for low in cohort) < 0.5


@pytest.fixture(scope="module")
def patient():
    return bspm.simulate(1, spacing=2, duration=2, ventricles=True, artefacts=True)


def test_a_seed_gives_the_same_atria_again_under_ventricles_and_artefacts(case, patient):
    np.testing.assert_array_equal(patient.voltage, case.voltage)
    assert patient.true_hdf == case.true_hdf
    noise = case.recording.signals - patient.atrial_signals
    snr = 20 * np.log10(patient.atrial_signals.std(axis=1) / noise.std(axis=1))
    np.testing.assert_allclose(snr, 60, atol=1)


def test_beats_and_faults_are_where_the_case_says(patient):
    added = patient.recording.signals - patient.atrial_signals
    sound = np.delete(added, list(patient.faulty_leads), axis=0)
    size = (sound - sound.mean(axis=1, keepdims=True)).std(axis=0)
    peaks = signal.find_peaks(size, height=0.7 * size.max(), distance=100)[0]
    np.testing.assert_allclose(peaks / 500, patient.qrs_times, atol=0.01)
    flat = np.flatnonzero(np.ptp(patient.recording.signals, axis=1) == 0)
    assert flat.tolist() == [k for k, fault in patient.faulty_leads.items() if fault == "flat"]
    assert set(patient.faulty_leads.values()) == {"flat", "noisy", "steps"}


def test_the_file_is_a_recording_and_the_whole_case(patient, tmp_path):
    path = tmp_path / "case.npz"
    patient.save(path)
    assert bspm.read(path).true_hdf == patient.true_hdf
    loaded = load_case(path)
    np.testing.assert_array_equal(loaded.recording.signals, patient.recording.signals)
    np.testing.assert_array_equal(loaded.egm_positions, patient.egm_positions)
    for name in vars(patient).keys() - {"recording", "atria"}:
        np.testing.assert_equal(getattr(loaded, name), getattr(patient, name))
    with pytest.raises(FileExistsError):
        patient.save(path)


def test_other_files_are_not_taken_for_cases(case, tmp_path):
    case.recording.save(tmp_path / "plain.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "plain.npz").read_bytes()[:999])
    for name in ("plain.npz", "cut.npz"):
        with pytest.raises(bspm.InputError, match="not a whole simulated case"):
            load_case(tmp_path / name)
    np.savez(tmp_path / "later.npz", case_format=99)
    with pytest.raises(bspm.InputError, match="later version"):
        load_case(tmp_path / "later.npz")


def test_a_focus_on_the_users_atria_spreads_from_its_site():
    shares = []
    options = {"driver": "focal", "site": (0, 0, 22), "frequency": 6, "fs": 360}
    case = bspm.simulate(atria=sphere(200, 22), progress=shares.append, **options, **QUICK)
    assert case.true_hdf == pytest.approx(6, rel=0.05)
    assert (case.rotor_path, case.driver_chamber) == (None, "unknown")
    np.testing.assert_allclose(case.driver_site - case.atria.vertices.mean(0), (0, 0, 22), atol=2)
    near = (from_driver(case) > 5) & (from_driver(case) < 18)
    start = round(360 * (case.driver_activations[2] - 0.04))
    arrival = np.diff(case.voltage[near, start : start + 30].astype(float)).argmax(axis=1)
    assert np.corrcoef(arrival, from_driver(case)[near])[0, 1] > 0.9
    assert shares == sorted(shares)
    assert shares[-1] == 1


def episode_on_a_sphere(driver):
    defaults = inspect.signature(bspm.simulate).parameters
    given = {
        name: defaults[name].default for name in SimulationSettings.__dataclass_fields__
    } | QUICK
    given |= {"seed": 0, "driver": driver, "fs": 500, "snr": 60, "time_step_ms": 0.25}
    settings = SimulationSettings.checked(**given | {"engine": "auto"})
    return Episode(Atria(remesh(sphere(200, 25), 2), False), settings, np.random.default_rng(0))


def test_a_rotor_that_is_shocked_midway_is_noticed():
    episode = episode_on_a_sphere("rotor")
    blocks = episode.blocks(lambda share: None)
    next(blocks)
    episode._model.v[:], episode._model.h[:] = 1, 1
    with pytest.raises(DriverLostError, match="died"):
        next(blocks)


def test_a_focus_that_pauses_is_noticed():
    episode = episode_on_a_sphere("focal")
    for _ in episode.blocks(lambda share: None):
        episode.drivers[0]._focus_phase -= 2
    with pytest.raises(DriverLostError, match="missed a beat"):
        episode.truth()


def test_atria_outside_the_torso_are_refused():
    ball = sphere(100, 20)
    outside = bspm.Surface(ball.vertices + np.array([0, 150, 0]), ball.faces)
    with pytest.raises(bspm.InputError, match="do not lie inside"):
        bspm.simulate(atria=outside, torso=sphere(60, 150), **QUICK)


@pytest.mark.parametrize(
    "wrong",
    [
        {"seed": -1},
        {"seed": 1.5},
        {"driver": "spiral"},
        {"engine": "gpu"},
        {"site": "apex"},
        {"site": (1, 2)},
        {"frequency": 20},
        {"duration": 1e9},
        {"snr": float("nan")},
        {"fs": None},
        {"fibrosis": "0.1"},
        {"second_driver": "none"},
        {"second_frequency": 7, "second_driver": "focal", "frequency": 7.2},
        {"second_site": "apex", "second_driver": "focal"},
        {"driver": "none", "site": "left"},
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(bspm.InputError, match=f"^{next(iter(wrong))}="):
        bspm.simulate(**wrong)


def test_the_figure_shows_the_truth_and_the_torsos_estimate(case):
    figure = case.plot()
    assert f"{case.true_hdf:.2f} Hz" in figure.get_suptitle()
    titles = {ax.get_title("left") for ax in figure.axes}
    assert {"Voltage at the end", "Electrogram DF"} < titles
    assert f"Torso, wavelet: HDF {bspm.df_map(case.recording).hdf:.2f} Hz" in titles
