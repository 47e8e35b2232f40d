import csv
import dataclasses
import json

import ecg
import numpy as np
import pytest

import bspm
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from benchmarks.validation.patient import correlations
from bspm.core.errors import collected_warnings
from bspm.methods.catalogue import check_options
from bspm.plotting.maps.patient import extra_drawings, plot_trend

METHODS = ("wavelet", "welch")


@pytest.fixture(scope="module")
def mapped():
    """A raw 64-lead patient and its results."""
    demo = bspm.demo_recording(7.4)
    patient = make_patient(mirrored(demo.pick(bspm.spread_subset(demo.positions, 64)), 12), 3)
    with pytest.warns(bspm.BspmWarning, match="5 of 64 leads"):
        return patient, bspm.analyse(patient.recording, (*METHODS, "driver"))


def test_a_simulation_gets_what_df_map_gives(simulations):
    for method, result in bspm.analyse(simulations[0]).items():
        plain = bspm.df_map(simulations[0], method)
        for name in ("lead_df", "grid", "hdf", "parameters", "notes", "input_hash"):
            np.testing.assert_equal(getattr(result, name), getattr(plain, name))
    assert all(bspm.clean(case) is case for case in simulations)


def test_an_hdf_that_no_lead_shows_is_warned_of(simulations):
    with pytest.warns(bspm.BspmWarning, match="only between the electrodes"):
        result = bspm.analyse(simulations[5], "welch")["welch"]
    assert result.hdf == pytest.approx(2 * simulations[5].true_hdf, abs=0.3)
    assert np.nanmax(result.lead_df) == pytest.approx(simulations[5].true_hdf, abs=0.3)


def test_a_simulation_is_recovered_from_a_raw_patient(simulations):
    case = simulations[1].pick(bspm.spread_subset(simulations[1].positions, 128))
    patient = make_patient(mirrored(case, 20), seed=1)
    cleaned = bspm.clean(patient.recording)
    assert cleaned.bad_leads.keys() == patient.broken.keys()
    sound = [lead for lead in range(128) if lead not in patient.broken]
    assert np.median(correlations(cleaned.signals[sound], patient.atrial[sound])) >= 0.9


def test_a_raw_patient_gives_the_atrial_answer(mapped):
    patient, results = mapped
    for result in results.values():
        assert result.hdf == pytest.approx(7.4, abs=0.3)
        assert result.excluded.keys() == patient.broken.keys()
        assert result.input_hash == patient.recording.content_hash()
        assert any("Cancelled the QRST" in note for note in result.notes)
    assert np.isnan(results["welch"].lead_df[list(patient.broken)]).all()
    with pytest.warns(bspm.BspmWarning, match="flat"):
        assert abs(bspm.df_map(patient.recording, "welch").hdf - 7.4) > 1


def test_results_save_and_load_whole(mapped, tmp_path):
    for method, result in mapped[1].items():
        result.save(tmp_path / f"{method}.npz")
        loaded = bspm.load_result(tmp_path / f"{method}.npz")
        np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(result))


def test_the_map_is_the_median_of_its_windows_own_maps(demo):
    vest = demo.pick(bspm.spread_subset(demo.positions, 32))
    parts = [bspm.demo_recording(rate).pick(vest.names).signals for rate in (6, 9, 7)]
    recording = vest.replace(signals=np.hstack(parts))
    for method, result in bspm.analyse(recording, step=4).items():
        each = [bspm.df_map(vest.replace(signals=part), method) for part in parts]
        np.testing.assert_allclose(result.window_hdf, [m.hdf for m in each], rtol=1e-5)
        for name in ("lead_df", "grid", "hdf"):
            expected = np.median([getattr(m, name) for m in each], axis=0)
            np.testing.assert_allclose(getattr(result, name), expected, rtol=1e-5)
        assert result.window_times.tolist() == [2, 6, 10]
        assert result.hdf_region.any()


def test_the_trend_follows_a_change_of_rate():
    recording = ecg.af(60, rate=np.where(ecg.clock(60, 250) < 40, 5.5, 8.0))[0]
    for result in bspm.analyse(recording).values():
        times = result.window_times
        np.testing.assert_allclose(result.window_lead_df[:, times < 38], 5.5, atol=0.4)
        np.testing.assert_allclose(result.window_hdf[times > 42], 8.0, atol=0.4)
        assert result.hdf == pytest.approx(5.5, abs=0.3)
    assert bspm.analyse(recording, "welch", whole=True)["welch"].window_times is None


def test_windows_with_artefacts_are_left_out(rng):
    recording = ecg.af(40)[0]
    recording.signals[:, 5000:5500] += np.cumsum(rng.standard_normal((3, 500)), axis=1) / 4
    with pytest.warns(bspm.BspmWarning, match="artefact is left out, at 19"):
        result = bspm.analyse(recording, "welch")["welch"]
    apart = np.abs(result.window_times - 21)
    assert not result.window_good[apart < 2].any()
    assert result.window_good[apart > 4].all()
    assert np.isnan(result.window_hdf[~result.window_good]).all()


def test_sinus_rhythm_and_noise_do_not_pass_for_af(rng):
    t, beats = ecg.clock(20, 250), np.cumsum(rng.uniform(0.8, 0.95, 22))
    sinus = ecg.record(ecg.waves(t, beats, ecg.NORMAL + ecg.P_WAVE), 250, noise=0.01)
    for recording in (sinus, ecg.record(np.zeros((3, len(t))), 250)):
        with collected_warnings() as messages:
            bspm.analyse(recording, "welch")
        assert any("Nothing looks like AF" in message for message in messages)


def test_an_hdf_from_a_lead_without_f_waves_is_warned_of():
    recording = ecg.af(20)[0]
    recording.signals[1] -= ecg.f_waves(ecg.clock(20, 250))[1]
    with pytest.warns(bspm.BspmWarning, match="HDF is that of lead II"):
        assert bspm.analyse(recording, "wavelet")["wavelet"].hdf > 8


@pytest.mark.parametrize(("name", "is_af"), [("2", False), ("3", False), ("38", True)])
def test_the_rhythm_warning_on_real_ecgs(data, name, is_af):
    with collected_warnings() as messages:
        bspm.analyse(bspm.read(data / "ludb" / f"{name}.hea"), "welch")
    assert any("Nothing looks like AF" in message for message in messages) != is_af


def test_every_back_end_gives_the_same(backend):
    recording = ecg.af(8, 1000)[0]
    found = bspm.analyse(recording, "welch", backend=backend)["welch"]
    np.testing.assert_allclose(found.lead_df, ecg.F_WAVE_HZ, atol=0.3)
    assert found.backend == backend.name


@pytest.mark.parametrize(
    ("methods", "options", "words"),
    [
        ("fourier", {}, "'welch', 'driver' or 'measures'"),
        ("welch", {"ventricles": "none"}, "no option ventricles.*ventricular"),
        ("welch", {"step": 0.01}, "0.1 s or more"),
        ("welch", {"percentile": 101}, "up to 100"),
    ],
)
def test_options_are_checked_before_any_recording(methods, options, words):
    with pytest.raises(bspm.InputError, match=words):
        check_options(methods, options)


def test_the_figures_show_the_windows_and_the_steps(mapped, demo):
    patient, results = mapped
    figures = {name: draw() for name, draw in extra_drawings(results).items()}
    np.testing.assert_array_equal(
        figures["trend"].axes[0].lines[0].get_ydata(), results["wavelet"].window_hdf
    )
    caption = " ".join(" ".join(text.get_text() for text in figures["quality"].texts).split())
    assert "Removed 50 Hz hum" in caption
    assert all(f"{patient.recording.names[lead]} (" in caption for lead in patient.broken)
    plain = bspm.analyse(demo.pick(range(3)).replace(positions=None), "welch")
    assert extra_drawings(plain) == {}
    with pytest.raises(bspm.InputError, match="no trend"):
        plot_trend(plain)


def test_the_command_says_what_it_did(cli, tmp_path):
    recording, _, beats = ecg.af(12, 1000)
    recording.save(tmp_path / "raw.npz")
    summary = json.loads(cli("map", "raw.npz", "-o", "out", "--json", "--no-figures").stdout)
    assert summary["welch"]["hdf"] == pytest.approx(ecg.F_WAVE_HZ, abs=0.3)
    expected = {"fs": 1000, "analysed_fs": 250, "ventricular": "cancel", "n_beats": len(beats)}
    assert summary.items() >= expected.items()
    with (tmp_path / "out" / "raw.windows.csv").open() as file:
        assert [float(row["time_s"]) for row in csv.DictReader(file)] == [2, 4, 6, 8, 10]

    refused = cli("map", "raw.npz", "-o", "other", "--ventricular", "pause")
    assert refused.exit_code == 1
    assert "No pause holds 4 s" in refused.stderr
    assert cli("map", "raw.npz", "-o", "other", "--ventricular", "off").exit_code == 2
