import ecg
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bspm
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from benchmarks.validation.patient import correlations


def said(recording, words):
    return any(words in note for note in recording.notes)


def test_a_clean_recording_is_left_alone(demo):
    assert bspm.clean(demo) is demo


@pytest.mark.parametrize("mains", [49.9, 60.0])
def test_hum_and_wander_are_removed_and_named(mains):
    t = ecg.clock(10, 500)
    atrial = ecg.f_waves(t)
    noise = 0.5 * np.sin(2 * np.pi * mains * t) + np.sin(2 * np.pi * 0.3 * t) + 200
    cleaned = bspm.clean(ecg.record(atrial + noise, 500), passband=(2, 100))
    assert said(cleaned, f"Removed {mains:.0f} Hz hum")
    assert said(cleaned, "baseline")
    assert ecg.error(cleaned.signals, atrial) < 0.15


def test_hum_stays_if_asked():
    t = ecg.clock(5, 500)
    recording = ecg.record(ecg.f_waves(t) + np.sin(2 * np.pi * 50 * t), 500)
    assert bspm.clean(recording, mains="none", passband=(2, 100)).signals.std() > 0.6


@pytest.mark.parametrize("fs", [500, 2048])
def test_pacemaker_spikes_are_suppressed(fs):
    recording, atrial, beats = ecg.af(20, fs)
    # The spikes keep no step with the beats, so no template can take them away.
    spikes = np.arange(0.4, 19.5, 0.97)
    for at in np.round(spikes * fs).astype(int):
        recording.signals[:, at : at + round(0.002 * fs)] += 5 * ecg.GAINS[:, None]
    np.testing.assert_allclose(bspm.detect_qrs(recording), beats, atol=0.02)
    cleaned = bspm.cancel_qrst(recording)
    assert said(cleaned, f"Suppressed {len(spikes)} pacemaker spikes")
    assert ecg.error(cleaned.signals, atrial) < 0.4


def test_a_high_rate_is_decimated_unless_refused():
    recording = ecg.af(10, 2048)[0]
    assert bspm.clean(recording).fs == 256
    assert bspm.clean(recording, decimate=False).fs == 2048


def test_references(demo):
    common = 0.2 * np.sin(2 * np.pi * 9 * ecg.clock(4, 500))
    names = ["RA", "la", "LL", *demo.names[3:]]
    raw = demo.replace(signals=demo.signals + common, names=names)
    for reference, rows in (("average", slice(None)), ("wilson", slice(3))):
        cleaned = bspm.clean(raw, reference=reference)
        expected = demo.signals - demo.signals[rows].mean(axis=0)
        assert np.median(correlations(cleaned.signals, expected)) > 0.99
        np.testing.assert_allclose(cleaned.signals[rows].mean(axis=0), 0, atol=1e-5)


def test_wilson_from_positions_or_a_clear_error(demo):
    cleaned = bspm.clean(demo, reference="wilson")
    assert said(cleaned, "nearest the limbs")
    assert np.median(correlations(cleaned.signals, demo.signals)) > 0.97
    with pytest.raises(bspm.InputError, match="RA, LA and LL"):
        bspm.clean(ecg.af(5)[0], reference="wilson")


@pytest.mark.parametrize("n_leads", [64, 200])
def test_each_kind_of_bad_lead_is_found_and_no_other(demo, n_leads):
    vest = demo.pick(bspm.spread_subset(demo.positions, n_leads))
    patient = make_patient(mirrored(vest, 8), seed=3)
    reasons = {"inverted": "unlike its neighbours", "loose": "unlike its neighbours"}
    expected = {lead: reasons.get(fault, fault) for lead, fault in patient.broken.items()}
    assert bspm.find_bad_leads(patient.recording) == expected


def test_bad_leads_without_positions(demo, rng):
    signals = demo.signals[::8].copy()
    signals[3] = np.nan
    signals[9] = 0.1 * np.convolve(rng.standard_normal(2000), np.hanning(40) / 10, "same")
    recording = bspm.Recording(signals, 500, bad_leads={20: "fell off"})
    expected = {3: "holds NaN or infinity", 9: "unlike its neighbours", 20: "fell off"}
    assert bspm.find_bad_leads(recording) == expected
    assert list(bspm.clean(recording, find_bad=False).bad_leads) == [3, 20]


@pytest.mark.parametrize("n_leads", [16, 32, 67, 127])
def test_no_sound_lead_of_a_sparser_vest_is_lost(simulations, n_leads):
    vest = bspm.spread_subset(simulations[0].positions, n_leads)
    assert [bspm.find_bad_leads(case.pick(vest)) for case in simulations] == [{}] * 24


def test_catheters_beside_the_ecg_are_left_out(rng):
    recording, _, beats = ecg.af(10)
    names = [*recording.names, "CS12", "CS 9-10", "ABL d", "HIS", "RV 1-2", "A1-A2"]
    signals = np.vstack([recording.signals, rng.standard_normal((6, 2500)) ** 5])
    mixed = bspm.Recording(signals, 250, names=names)
    np.testing.assert_allclose(bspm.detect_qrs(mixed), beats, atol=0.02)
    assert bspm.clean(mixed).bad_leads == dict.fromkeys(range(3, 9), "intracardiac")
    assert not bspm.find_bad_leads(mixed)
    assert not bspm.clean(recording.replace(names=["CS5", "RV4", "A1"])).bad_leads
    with pytest.warns(bspm.BspmWarning, match="bspm egm"):
        bspm.clean(recording.replace(names=names[3:6]))


def test_a_coarse_converter_is_not_clipping():
    recording = ecg.af(10, 1000)[0]
    assert not bspm.find_bad_leads(recording.replace(signals=recording.signals.round(2)))


def test_no_lead_of_a_standard_ecg_is_lost(data):
    found = [bspm.find_bad_leads(bspm.read(path)) for path in (data / "ludb").glob("*.hea")]
    assert found == [{}] * 11


def test_a_short_gap_is_bridged():
    recording, atrial, _ = ecg.af()
    recording.signals[1, 2000:2003] = np.nan
    cleaned = bspm.clean(recording)
    assert said(cleaned, "Bridged missing samples in II")
    assert not cleaned.bad_leads
    assert ecg.error(cleaned.signals, atrial) < 0.35


@pytest.mark.parametrize(
    "options",
    [
        {"ventricular": "remove"},
        {"mains": 55},
        {"reference": "WCT"},
        {"window": 0.5},
        {"passband": (30, 2)},
        {"passband": 3},
    ],
)
def test_a_wrong_option_is_named(demo, options):
    with pytest.raises(bspm.InputError, match=next(iter(options))):
        bspm.clean(demo, **options)


def test_an_array_is_refused_with_the_cure():
    with pytest.raises(bspm.InputError, match=r"bspm\.Recording\(signals, fs\)"):
        bspm.detect_qrs(np.zeros((3, 1000)))


@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
@given(
    start=st.integers(0, 500),
    length=st.integers(1, 1500),
    leads=st.integers(1, 3),
    fill=st.sampled_from([None, 0.0, np.nan, np.inf, 1e4]),
    share=st.floats(0, 1),
)
def test_any_scrap_of_ecg_comes_back_finite_or_marked(start, length, leads, fill, share):
    signals = ecg.af(8)[0].signals[:leads, start : start + length]
    if fill is not None:
        signals[0, : round(share * length)] = fill
    cleaned = bspm.clean(bspm.Recording(signals, 250))
    broken = np.flatnonzero(~np.isfinite(cleaned.signals).all(axis=1))
    assert set(broken) <= cleaned.bad_leads.keys()


@pytest.mark.parametrize("name", ["female3-2-focus", "female9-1-rotor", "male0-2-focus"])
def test_a_sound_lead_right_over_the_heart_is_kept(data, name):
    with np.load(data / "realistic" / "cases" / f"{name}.npz") as case:
        signals = case["u"].astype(np.float32) @ case["v"].astype(np.float32)
        assert bspm.find_bad_leads(bspm.Recording(signals, 500, case["positions"])) == {}
