"""The user has the last word on leads, spans and beats; and an artefact spoils only itself."""

import ecg
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bspm
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from bspm import egm
from bspm.core.errors import collected_warnings

COUGH = ("exclude", None, 10, 14)


@pytest.fixture(scope="module")
def patient():
    demo = bspm.demo_recording()
    vest = demo.pick(bspm.spread_subset(demo.positions, 32))
    vest = vest.replace(signals=vest.signals[:, ::2], fs=250, names=[f"E{k}" for k in range(32)])
    return make_patient(mirrored(vest, 24), 3, faults=("noisy", "flat"))


def shaken(recording, leads=slice(None)):
    """With a movement as large as the QRS from 10.2 to 13.8 s."""
    signals, rng = recording.signals.copy(), np.random.default_rng(0)
    noise = bspm.lowpass(rng.normal(size=(recording.n_leads, 900)), 250, 20)
    size = np.median(np.ptp(signals[:, :500], axis=1)) / 3
    signals[leads, 2550:3450] += (size * noise / noise.std())[leads]
    return recording.replace(signals=signals)


def error_after_15_s(cleaned, patient):
    truth = bspm.clean(bspm.Recording(patient.atrial, 250), passband=(2.5, 30)).signals
    miss = np.linalg.norm((cleaned.signals - truth)[:, 3750:], axis=1)
    return miss / np.linalg.norm(truth[:, 3750:], axis=1)


def test_an_artefact_is_left_out_and_spoils_no_template(patient):
    blanked = patient.recording.signals.copy()
    blanked[:, 2500:3500] = np.nan
    calm = bspm.clean(patient.recording.replace(signals=blanked))
    calm = np.median(error_after_15_s(calm, patient))
    with pytest.warns(bspm.BspmWarning, match=r"artefact is left out, at (9|10)\.\d–1[34]\.\d s"):
        cleaned = bspm.clean(shaken(patient.recording))
    assert np.median(error_after_15_s(cleaned, patient)) < 1.2 * calm
    assert not cleaned.signals[:, 2550:3450].any()
    kept = bspm.clean(shaken(patient.recording).corrected([("include", None, 9, 15)]))
    assert np.median(error_after_15_s(kept, patient)) > 1.5 * calm


def test_an_artefact_that_would_leave_too_little_to_map_stays_in(patient):
    with collected_warnings():
        result = bspm.analyse(shaken(patient.recording).crop(7.5, 16.5), "welch")["welch"]
    assert np.isfinite(result.hdf)
    assert not any("as artefact" in note for note in result.notes)


def test_a_span_may_be_longer_than_any_window():
    recording = ecg.af(45)[0].corrected([("exclude", None, 10, 32)])
    assert bspm.assess(recording).rate == pytest.approx(ecg.F_WAVE_HZ, abs=0.3)


def test_nothing_in_an_excluded_span_reaches_a_result(patient):
    calm, moved = (r.corrected([COUGH]) for r in (patient.recording, shaken(patient.recording)))
    with collected_warnings():
        first, second = (bspm.analyse(r, "wavelet")["wavelet"] for r in (calm, moved))
        sites = [bspm.locate_driver(r).position for r in (calm, moved)]
    assert_allclose(first.lead_df, second.lead_df)
    assert_allclose(*sites)
    assert not ((first.beat_times > 10) & (first.beat_times < 14)).any()
    assert np.array_equal(np.isnan(first.window_hdf), abs(first.window_times - 12) < 5)
    assert "Corrections: excluded 10–14 s." in first.notes


def test_one_leads_span_costs_only_that_lead_that_time(patient):
    calm = error_after_15_s(bspm.clean(patient.recording), patient)
    cleaned = bspm.clean(shaken(patient.recording, 5).corrected([("exclude", "e5", 10, 14)]))
    assert error_after_15_s(cleaned, patient)[5] < 1.25 * calm[5]
    assert not cleaned.signals[5, 2500:3500].any()
    assert cleaned.signals[6, 2500:3500].all()


def test_corrections_follow_a_pick_and_a_crop_into_the_stored_result(patient, tmp_path):
    beat = patient.beats[patient.beats > 17][0]
    rows = [("bad_lead", "E7"), ("bad_lead", "E30"), COUGH, ("remove_beat", None, beat + 0.05)]
    part = patient.recording.corrected(rows).pick(slice(20, 2, -1)).crop(4).crop(2)
    assert [part.names[lead] for lead in part.bad_leads] == ["E7"]
    expected = [t - 6 for t in patient.beats if 6.1 < t < 23.9 and t != beat and not 10 < t < 14]
    found = bspm.detect_qrs(part)
    assert_allclose(found[(found > 0.1) & (found < 17.9)], expected, atol=0.03)
    with collected_warnings():
        bspm.analyse(part, "welch")["welch"].save(tmp_path / "result.npz")
    stored = bspm.load_result(tmp_path / "result.npz")
    assert (stored.offset, list(stored.corrections)) == (6, [bspm.Correction(*r) for r in rows])


def test_beats_are_given_added_and_removed(patient):
    rows = [("beat", None, t) for t in (1.0, 2.0, 3.0)]
    rows += [("add_beat", None, 2.05), ("add_beat", None, 4.0), ("remove_beat", None, 1.1)]
    assert bspm.detect_qrs(patient.recording.corrected(rows)).tolist() == [2, 3, 4]
    between = patient.beats[:2].mean()
    with pytest.warns(bspm.BspmWarning, match="no beat to remove"):
        bspm.clean(patient.recording.corrected([("remove_beat", None, between)]))


def test_a_good_lead_stays_unless_it_holds_nothing(patient):
    noisy, flat = patient.broken
    assert {noisy, flat} <= bspm.clean(patient.recording).bad_leads.keys()
    vouched = patient.recording.corrected([("good_lead", f"E{k}") for k in (noisy, flat)])
    with pytest.warns(bspm.BspmWarning, match=f"E{flat} is called a good lead, but stays out"):
        bad = bspm.clean(vouched).bad_leads
    assert flat in bad
    assert noisy not in bad | bspm.find_bad_leads(vouched)


def test_what_takes_all_at_once_takes_the_longest_clear_stretch():
    times = np.arange(2500) / 250
    waves = np.sin(2 * np.pi * np.where(times < 4, 9, 6) * times + np.arange(3)[:, None])
    recording = bspm.Recording(waves, 250).corrected([("exclude", None, 0.5, 4)])
    with pytest.warns(bspm.BspmWarning, match="Only 4.0–10.0 s"):
        result = bspm.df_map(recording)
    assert (result.hdf, result.trace_start) == (pytest.approx(6, abs=0.05), 4)
    with collected_warnings():
        swept = bspm.sweep(recording, methods=["wavelet"], repeats=1)
    assert swept.trials["hdf_hz"][0] == pytest.approx(6, abs=0.05)


def test_electrograms_are_measured_outside_their_excluded_spans():
    signals = egm.synthetic(200.0, leads=3, duration=12).signals
    signals[:, 3000:7000] = 4 * egm.synthetic(130.0, leads=3, duration=4).signals
    rows = [("exclude", None, 3, 7), ("bad_lead", "2")]
    with collected_warnings():
        result = egm.analyse(bspm.Recording(signals, 1000).corrected(rows))
    assert (list(result.faults), result.offset, result.duration) == ([2], 7, 5)
    for method, rates in result.rates().items():
        assert_allclose(rates[:2], 5, atol=0.15, err_msg=method)


def test_a_catheter_beside_the_surface_is_measured_outside_them_too():
    signals = np.vstack([ecg.af(16, fs=1000)[0].signals, egm.synthetic(200.0, duration=16).signals])
    signals[3, :7000] = 4 * egm.synthetic(130.0, duration=7).signals
    mixed = bspm.Recording(signals, 1000, names=["I", "II", "V1", "CS 1-2"])
    with collected_warnings():
        found = bspm.analyse(mixed.corrected([("exclude", None, 0, 7)]), "welch")["welch"].catheters
    assert found.hdf == pytest.approx(5, abs=0.15)
    assert_allclose(found.signal, signals[3, round(1000 * found.start) :][:4000], atol=1e-3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("drop", "E1"), "no action"),
        (("bad_lead", "E99"), "no lead named 'E99'"),
        (("bad_lead", "E1", 2, 3), "use exclude"),
        (("exclude", None, 3, 2), "later than"),
        (("add_beat", None, float("nan")), "no time"),
        (("exclude", None, 0, 30), "Exclude less"),
    ],
)
def test_a_wrong_row_is_refused(patient, row, message):
    with pytest.raises(bspm.InputError, match=message):
        bspm.clean(patient.recording.corrected([row]))


@pytest.mark.parametrize("missing", [True, False])
def test_a_gap_in_one_of_two_leads_hides_no_beat_of_the_other(missing):
    recording, _, beats = ecg.af(40)
    signals = recording.signals[:2] * [[1], [0.1]]
    rows = [] if missing else [("exclude", "II", 10, 25)]
    if missing:
        signals[0, 2500:6250] = np.nan
    signals[1] += np.random.default_rng(0).normal(0, 0.012, signals.shape[1])
    recording = bspm.Recording(signals, 250, names=["II", "V1"]).corrected(rows)
    found = bspm.detect_qrs(recording)
    assert abs(found[:, None] - beats).min(axis=0).max() < 0.03
    assert len(found) <= len(beats) + 1  # the other lead is noisy
    with collected_warnings():
        assert bspm.assess(recording).burden == 1


def test_a_cleaned_file_with_excluded_spans_is_not_filtered_again(patient, tmp_path):
    with collected_warnings():
        bspm.clean(patient.recording.corrected([COUGH])).save(tmp_path / "atrial.npz")
        once = bspm.read(tmp_path / "atrial.npz")
        assert np.array_equal(bspm.clean(once).signals, once.signals)
