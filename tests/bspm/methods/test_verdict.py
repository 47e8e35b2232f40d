"""The verdict, and the doubts that it casts on the maps, against rhythms known by construction."""

import json
import subprocess
import sys

import ecg
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import bspm
from benchmarks.cases import synthetic_ecg
from bspm import egm
from bspm.core.tables import read_csv
from bspm.methods import evidence

pytestmark = pytest.mark.filterwarnings("ignore::bspm.BspmWarning")


@pytest.fixture
def vest(demo):
    return demo.pick(bspm.spread_subset(demo.positions, 64))


def test_fibrillation_raw_or_cleaned():
    raw = synthetic_ecg.fibrillation(6.8, seed=2000)
    for recording in (raw, bspm.clean(raw)):
        verdict = bspm.assess(recording)
        assert verdict.rhythm == "fibrillation"
        assert verdict.rate == pytest.approx(6.8, abs=0.3)
        assert 0 < verdict.confidence <= 1
        assert verdict.reasons


@pytest.mark.parametrize("block", [(2,), (3,), (4,), (2, 3, 4)], ids=str)
def test_flutter_at_its_true_rate_also_when_locked(block):
    welch = bspm.analyse(synthetic_ecg.flutter(4.7, block, seed=2001), "welch")["welch"]
    assert welch.verdict.rhythm == "flutter"
    assert welch.verdict.rate == pytest.approx(4.7, abs=0.1)
    assert np.median(welch.lead_df) == pytest.approx(4.7, abs=0.2)
    if len(block) == 1:
        assert f"They are locked to the beats at {block[0]}:1." in welch.verdict.reasons


@pytest.mark.parametrize(("per_minute", "premature"), [(50, 0), (100, 0.25), (120, 0)])
def test_sinus_rhythm_gets_no_rate(per_minute, premature):
    recording = synthetic_ecg.sinus(per_minute, seed=2002, premature=premature)
    welch = bspm.analyse(recording, "welch")["welch"]
    assert welch.verdict.rhythm == "neither"
    assert np.isnan([welch.verdict.rate, *welch.verdict.window_rates]).all()
    assert welch.doubt.startswith("no atrial rate")
    assert any("Nothing looks like AF or flutter" in text for text in welch.warnings)


def test_sinus_stretches_stay_out_of_the_rate():
    t, regular, irregular = ecg.clock(80, 250), np.arange(0.5, 54.6, 0.8), 55 + ecg.irregular(25)
    signals = ecg.waves(t, regular, ecg.NORMAL + ecg.P_WAVE) + ecg.waves(t, irregular)
    signals += ecg.f_waves(t) * (t > 55)
    welch = bspm.analyse(ecg.record(signals, 250, noise=0.01), "welch")["welch"]
    verdict = welch.verdict
    assert verdict.rhythm == "fibrillation"
    assert [verdict.rate, welch.hdf] == pytest.approx([ecg.F_WAVE_HZ] * 2, abs=0.3)
    assert set(verdict.window_rhythms[verdict.window_times <= 50]) == {"neither"}
    assert set(verdict.window_rhythms[verdict.window_times >= 60]) == {"fibrillation"}
    assert not welch.window_good[welch.window_times < 50].any()


def test_an_episode_in_quiet_sinus_rhythm_is_no_artefact():
    t, beats = ecg.clock(90, 250), np.arange(0.5, 89.6, 0.8)
    signals = ecg.waves(t, beats[np.abs(beats - 45) > 15], ecg.NORMAL + ecg.P_WAVE)
    signals += ecg.waves(t, 30 + ecg.irregular(29.6)) + 2 * ecg.f_waves(t) * (np.abs(t - 45) < 15)
    welch = bspm.analyse(ecg.record(signals, 250), "welch")["welch"]
    assert not welch.excluded
    assert welch.window_good[np.abs(welch.window_times - 45) < 9].all()


def test_a_rate_with_no_waves_behind_it_is_called_a_guess():
    verdict = bspm.assess(ecg.record(ecg.waves(ecg.clock(20, 250), ecg.irregular(20)), 250, 0.02))
    assert np.isnan(verdict.rate) or "a guess" in verdict.headline


@pytest.mark.parametrize("kind", ["noise", "flat", "missing", "brief"])
def test_what_cannot_be_judged_is_unclear(kind, rng):
    noise = rng.standard_normal((12, 2000))
    signals = {
        "noise": noise,
        "flat": 0 * noise,
        "missing": np.nan * noise,
        "brief": noise[:, :700],
    }
    verdict = bspm.assess(bspm.Recording(signals[kind], 500))
    assert (verdict.rhythm, verdict.confidence) == ("unclear", 0)
    assert np.isnan(verdict.rate)


def test_a_harmonic_in_a_few_leads_is_doubted_where_it_shows(vest):
    signals, tone = vest.signals.copy(), np.sin(2 * np.pi * 14.8 * ecg.clock(4, vest.fs))
    signals[:3] += 2 * signals[:3].std(axis=1, keepdims=True) * tone.astype("f4")
    welch = bspm.analyse(vest.replace(signals=signals), "welch", find_bad=False)["welch"]
    assert welch.doubt == "twice the driver's rate"
    assert np.flatnonzero(welch.doubted_leads).tolist() == [0, 1, 2]
    assert welch.doubted_nodes[welch.hdf_node]


def test_a_right_hdf_is_not_doubted_and_the_region_holds_its_rate(vest):
    welch = bspm.analyse(vest, "welch")["welch"]
    assert welch.doubt is None
    assert not welch.doubted_nodes.any()
    at_rate, region = np.abs(welch.grid - vest.true_hdf) <= 0.5, welch.verdict.region
    assert at_rate[region].mean() > 0.9 > at_rate[np.isfinite(welch.grid)].mean()


def test_a_driver_that_wins_no_lead_is_said_to(rng):
    t, mixing = ecg.clock(4, 250), rng.standard_normal((32, 2, 3))
    slow, fast = (ecg.f_waves(t, rate) for rate in (4.9, 7.9))
    phases = rng.uniform(0, 2 * np.pi, (32, 1))
    signals = mixing[:, 0] @ slow + 0.2 * np.sin(2 * np.pi * 4.9 * t + phases)
    signals += 0.3 * mixing[:, 1] @ fast + 0.001 * rng.standard_normal(signals.shape)
    welch = bspm.analyse(bspm.Recording(signals, 250), "welch", find_bad=False)["welch"]
    assert welch.verdict.rate == pytest.approx(7.9, abs=0.2)
    assert welch.doubt == "below the driver's rate, which wins no lead"


def test_the_verdict_shares_the_driver_search(vest, monkeypatch):
    calls, search = [], evidence.estimate_driver
    monkeypatch.setattr(
        evidence, "estimate_driver", lambda *a, **k: calls.append(1) or search(*a, **k)
    )
    results = bspm.analyse(vest, ["welch", "driver"])
    assert list(results) == ["welch", "driver"]
    assert len(calls) == 1
    assert results["welch"].verdict.rate == results["driver"].frequency


@pytest.mark.parametrize("option", [{"unfiltered": True}, {"ventricular": "none"}], ids=str)
def test_the_verdict_cleans_for_itself_where_the_maps_do_not(option):
    recording = ecg.af(12)[0]
    assert bspm.assess(recording, **option).rate == bspm.assess(recording).rate


def test_a_pause_does_not_speak_for_a_long_recording():
    t, beats = ecg.clock(70, 250), ecg.irregular(70)
    rates = np.where(np.abs(t - 33) < 3, 8.0, 6.3)
    recording = ecg.af(70, beats=beats[np.abs(beats - 33) > 3], rate=rates)[0]
    welch = bspm.analyse(recording, "welch")["welch"]
    assert [welch.hdf, welch.verdict.rate] == pytest.approx([8.0, 6.3], abs=0.3)
    assert welch.doubt == "that of the pause alone"


def test_the_command_puts_the_verdict_first_and_stores_all(cli, tmp_path):
    surface, atrial, beats = ecg.af(12, 1000)
    inside = [egm.synthetic(cycle, duration=12).signals for cycle in (160.0, 125.0, 110.0)]
    names = [*surface.names, "CS 1-2", "CS 3-4", "RVA"]
    bspm.Recording(np.vstack([surface.signals, *inside]), 1000, names=names).save(
        tmp_path / "a.npz"
    )
    line = cli("map", "a.npz", "-o", "out", "--no-figures").stdout
    assert line.startswith("a.npz  fibrillation at 6.")
    assert "atrial HDF  8.00 Hz (CS 3-4)" in line

    printed = json.loads(cli("map", "a.npz", "-o", "out", "--no-figures", "--json").stdout)
    assert list(printed)[:4] == ["input", "fs", "n_leads", "verdict"]
    assert printed["welch"]["doubt"] is None
    (row,) = read_csv(tmp_path / "out" / "summary.csv")
    assert list(row)[3:6] == ["rhythm", "rate_hz", "confidence"]
    assert (row["rhythm"], float(row["atrial_hdf_hz"])) == ("fibrillation", 8)

    stored = bspm.load_result(tmp_path / "out" / "a.welch.npz")
    assert stored.verdict.rate == pytest.approx(printed["verdict"]["rate"], abs=1e-4)
    assert np.median(np.diff(stored.catheters.activations)) == pytest.approx(0.125, abs=0.011)
    excerpt = stored.cleaning
    at = np.round(excerpt.times * 1000).astype(int)
    assert excerpt.names == surface.names
    assert ecg.error(excerpt.left, atrial[:, at]) < 0.4
    assert ecg.error(excerpt.subtracted, (surface.signals - atrial)[:, at]) < 0.15
    assert np.abs(excerpt.beats[:, None] - beats).min(axis=1).max() < 0.02


def test_a_clean_recording_is_judged_without_scipy(vest, tmp_path):
    vest.save(tmp_path / "vest.npz")
    code = (
        "import sys, numpy, bspm; f = numpy.load(sys.argv[1]);"
        "bspm.assess(bspm.Recording(f['signals'], 500));"
        "print([m for m in ('scipy.ndimage', 'scipy.spatial', 'scipy.signal') if m in sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", code, tmp_path / "vest.npz"], capture_output=True)
    assert run.stdout.strip() == b"[]"


def test_the_verdict_is_the_same_on_any_number_of_threads(demo):
    for recording in (demo, synthetic_ecg.fibrillation(6.8, seed=2003, leads=64)):
        found = []
        for threads in (1, 2):
            with threadpool_limits(threads):
                verdict = bspm.assess(recording)
            found.append((verdict.rate, verdict.confidence))
        assert found[0] == found[1]
