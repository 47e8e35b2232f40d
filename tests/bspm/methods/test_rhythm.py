"""The rhythm under premature beats, pacing, a bad lead and noise; its burden and its episodes."""

import json

import ecg
import numpy as np
import pytest

import bspm
from benchmarks.cases import altered_ecgs, synthetic_ecg
from bspm.cleaning.rhythm.features import rhythm_features
from bspm.cleaning.rhythm.runs import find_runs
from bspm.cleaning.rhythm.waves import quantiles
from bspm.core.tables import read_csv

pytestmark = pytest.mark.filterwarnings("ignore::bspm.BspmWarning")

SINUS = ecg.NORMAL + ecg.P_WAVE
T = ecg.clock(20, 250)


def paroxysmal(seconds, episodes):
    t, beats = ecg.clock(seconds, 250), np.arange(0.5, seconds - 0.4, 0.8)
    signals = np.zeros((3, len(t)))
    for start, stop in episodes:
        beats = beats[(beats < start) | (beats > stop)]
        signals += ecg.waves(t, start + ecg.irregular(stop - start - 0.2, start))
        signals += ecg.f_waves(t) * ((t > start) & (t < stop))
    return ecg.record(signals + ecg.waves(t, beats, SINUS), 250, noise=0.01)


@pytest.mark.parametrize("kind", ["bigeminy", "premature atrial beats", "pacing"])
def test_other_rhythms_are_not_af(kind, rng):
    even = np.arange(0.5, 19.3, 1.6)
    if kind == "bigeminy":
        signals = ecg.waves(T, even, SINUS) + ecg.waves(T, even + 0.5, ecg.ECTOPIC)
    elif kind == "pacing":
        signals = ecg.waves(T, np.arange(0.5, 19.6, 0.85), ecg.ECTOPIC)
        signals += ecg.waves(T, np.arange(0.3, 19.6, 0.67), ecg.P_WAVE)
    else:
        signals = ecg.waves(T, np.cumsum(rng.choice([0.55, 0.7, 0.9, 1.0], 24)), SINUS)
    verdict = bspm.assess(ecg.record(signals, 250, noise=0.01))
    assert verdict.rhythm == "neither"
    assert 0.7 < verdict.rhythm_probability <= 1


@pytest.mark.parametrize("leads", [2, 12])
def test_p_waves_outweigh_one_leads_tremor_and_the_lead_is_named(leads, rng):
    sinus = synthetic_ecg.sinus(72, seed=3000, leads=leads)
    signals = sinus.signals.copy()
    signals[1] += 0.1 * altered_ecgs.tremor(sinus.n_samples, sinus.fs, rng)
    verdict = bspm.assess(sinus.replace(signals=signals))
    assert verdict.rhythm == "neither"
    assert verdict.reasons[-1].startswith(f"Lead {sinus.names[1]} alone")
    assert not any("alone" in reason for reason in bspm.assess(sinus).reasons)


def test_beats_in_heavy_noise_are_unclear(rng):
    signals = ecg.waves(T, np.arange(0.5, 19.6, 0.8), SINUS)[:1]
    signals += 0.1 * rng.standard_normal(signals.shape)
    signals += ecg.waves(T, rng.uniform(0, 20, 25), ecg.ECTOPIC, rng.uniform(-2, 2, 25))[:1]
    verdict = bspm.assess(bspm.Recording(signals, 250))
    assert verdict.rhythm == "unclear"
    assert np.isnan([verdict.rate, verdict.rhythm_probability, verdict.burden]).all()


@pytest.mark.parametrize("per_minute", [125, 140, 150])
def test_no_flutter_wave_is_built_from_p_and_t_waves(per_minute):
    cleaned = bspm.clean(synthetic_ecg.sinus(per_minute, seed=3001))
    assert not any("Put back" in note for note in cleaned.notes)


def test_burden_and_episodes_reach_every_output(cli, tmp_path):
    paroxysmal(200, [(30, 70), (130, 160)]).save(tmp_path / "a.npz")
    command = "map", "a.npz", "-o", "out", "--no-figures", "--method", "welch"
    assert " % in 2 episodes (confidence: rhythm " in cli(*command).stdout
    printed = json.loads(cli(*command, "--json").stdout)["verdict"]
    assert printed["burden"] == pytest.approx(0.35, abs=0.05)
    assert printed["episodes"]["start"] == pytest.approx([30, 130], abs=5)
    assert printed["episodes"]["stop"] == pytest.approx([70, 160], abs=5)
    (row,) = read_csv(tmp_path / "out" / "summary.csv")
    assert float(row["af_burden"]) == pytest.approx(printed["burden"], abs=1e-3)
    assert row["n_episodes"] == "2"
    rates = [float(row["rate_hz"]) for row in read_csv(tmp_path / "out" / "a.episodes.csv")]
    assert rates == pytest.approx([ecg.F_WAVE_HZ] * 2, abs=0.3)
    stored = bspm.load_result(tmp_path / "out" / "a.welch.npz").verdict
    assert stored.episodes["rhythm"].tolist() == ["fibrillation"] * 2


def test_sinus_rhythm_has_no_burden_and_a_short_strip_none_to_tell():
    verdict = bspm.assess(paroxysmal(40, []))
    assert (verdict.burden, len(verdict.episodes["start"])) == (0, 0)
    assert np.isnan(bspm.assess(ecg.af(12)[0]).burden)


@pytest.mark.parametrize(
    ("windows", "run", "probability", "counts"),
    [(360, 3, 0.99, False), (360, 30, 0.75, False), (360, 8, 0.99, True), (17280, 12, 0.99, True)],
)
def test_doubtful_windows_do_not_name_a_long_recording(windows, run, probability, counts):
    atrial = np.full(windows, 0.01)
    atrial[100 : 100 + run] = probability
    runs = find_runs(atrial, 1 - atrial)
    assert runs.suspect.sum() == run
    assert runs.episodes.sum() == run * counts
    assert (runs.probability > 0.5) == counts


def test_a_windows_features_hardly_depend_on_its_block_or_the_sampling_rate():
    def features(fs, seconds, starts):
        raw, left, beats = ecg.af(seconds, fs, ecg.irregular(30)[ecg.irregular(30) < seconds])
        return rhythm_features(raw.signals, left, fs, beats, np.array(starts), 10.0)[0]

    alone = features(250, 10, [0.0])
    for other in (features(250, 30, [0.0, 5, 20]), features(360, 10, [0.0])):
        for name in ("interval", "disorder", "p_likeness", "peak", "periodicity", "steadiness"):
            assert getattr(other, name) == pytest.approx(getattr(alone, name), abs=0.08), name


def test_quantiles_of_the_kept_values_are_numpys(rng):
    values, kept = rng.standard_normal((3, 5, 9)), rng.random((5, 9)) < 0.7
    expected = np.nanquantile(np.where(kept, values, np.nan), (0.1, 0.5), axis=-1)
    assert quantiles(values, kept, 0.1, 0.5) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "rhythm"),
    [
        ("male0-8-flutter", "flutter"),
        ("female1-8-flutter", "flutter"),
        ("female11-3-focus", "fibrillation"),
    ],
)
def test_flutter_is_not_doubled_nor_two_to_one_conduction_halved(data, name, rhythm, rng):
    with np.load(data / "realistic" / "cases" / f"{name}.npz") as case:
        signals, rate = case["u"].astype("f4") @ case["v"].astype("f4"), case["rates"][0]
    signals += 0.1 * signals.std() * rng.standard_normal(signals.shape, "f4")
    verdict = bspm.assess(bspm.Recording(signals, 500))
    assert (verdict.rhythm, verdict.rate) == (rhythm, pytest.approx(rate, abs=0.15))
