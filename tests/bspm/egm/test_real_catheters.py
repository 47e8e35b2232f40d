"""What `analyse` does beyond the papers, so that its numbers hold on real leads."""

import numpy as np
import pytest

import bspm
from benchmarks.cases.egm_cases import analysed, with_hum
from benchmarks.validation.egm_patients import clear_leads, count_ratios
from bspm import egm
from bspm.cleaning.electrograms.hum import remove_hum
from bspm.cleaning.leads.roles import adjacent_runs
from bspm.egm.consensus import consensus

BEATS = 0.4 + np.r_[0, np.cumsum(np.random.default_rng(3).uniform(0.5, 1.0, 11))]


def train(cycle=170.0, **options):
    return egm.synthetic(cycle, **{"duration": 10, **options}).signals


def far_field(size, delay=0.0):
    return train(times=BEATS + delay, amplitude=size, sigma_ms=6, seed=9)


def ecg(beats=BEATS):
    t = np.arange(10_000) / 1000 - beats[:, None]
    return (np.exp(-0.5 * (t / 0.012) ** 2) + 0.2 * np.exp(-0.5 * ((t - 0.25) / 0.04) ** 2)).sum(0)


@pytest.mark.parametrize("scale", [0.1, 1, 10])
def test_each_activation_is_one_complex_in_any_unit(scale, rng):
    made = egm.synthetic(250.0, duration=10, deflections=3, amplitude_jitter=0.4, noise=0.04)
    x = scale * np.vstack([made.signals, 0.04 * rng.normal(size=10_000)])
    assert analysed(x, "complexes").table()["complex_count"] == [len(made.activations[0]), 0]


def test_paper_gives_the_array_functions_own_results():
    x = with_hum(train(jitter_ms=15, leads=2, noise=0.03), 50, 0.01)
    found = analysed(x, paper=True)
    assert not found.departures
    for method, function, field in [
        ("df", egm.dominant_frequency, "spectrum"),
        ("characteristic", egm.characteristic_frequencies, "frequencies"),
        ("complexes", egm.signal_complexes, "starts"),
        ("cycles", egm.cycle_lengths, "histogram"),
    ]:
        expected = getattr(function(x, 1000), field)
        np.testing.assert_array_equal(getattr(found.results[method], field), expected)


def test_a_threshold_of_the_papers_that_is_given_is_used():
    found = analysed(train(), "complexes", options={"complexes": {"threshold": 1}})
    assert (found.table()["complex_count"], found.departures) == ([0], [])


def test_one_irregular_source_seldom_gets_a_second_frequency():
    x = train(150.0, duration=4, leads=60, jitter_ms=15, deflections=3, amplitude_jitter=0.4)
    ours, papers = (analysed(x, "characteristic", paper=p).table()["cf_count"] for p in (0, 1))
    assert np.mean(np.array(ours) > 1) <= 0.05 < 0.3 < np.mean(np.array(papers) > 1)


def test_superposed_trains_pass_the_stricter_check():
    rates = np.array([4.7, 6.1, 8.3])
    x = train(1e3 / rates, duration=4, amplitude=np.sqrt(5 / rates), leads=10, jitter_ms=1)
    found = analysed(x, "characteristic").results["characteristic"].frequencies
    np.testing.assert_allclose(np.sort(found), np.tile(rates, (10, 1)), atol=0.2)


@pytest.mark.parametrize("mains", [50, 49.8, 60.1])
def test_hum_does_not_hide_the_fastest_site(mains):
    small = train(140.0, amplitude=0.12, jitter_ms=5)
    analysis = analysed(np.vstack([train(180.0), with_hum(small, mains, 0.2)]), "df")
    assert (analysis.summary()["hdf_lead"], analysis.summary()["hdf"]) == (
        "1",
        pytest.approx(7.1, abs=0.11),
    )
    assert f"{round(mains)} Hz hum subtracted from 1" in analysis.departures
    assert np.std(analysis.excerpt[1] - small[0, :4000]) < 0.002


def test_a_rhythms_own_harmonic_is_not_taken_for_hum():
    x = np.vstack([train(200.0), train(1e3 / 6)])
    before = x.copy()
    assert remove_hum(x, 1000) == {}
    np.testing.assert_array_equal(x, before)


def test_short_gaps_are_bridged_even_through_hum():
    x = with_hum(train(200.0, leads=3), 50)
    x[0, 5000], x[1, :100], x[2, 4000:4600] = np.nan, np.inf, np.nan
    table = analysed(x).table()
    assert table["note"] == ["gaps bridged", "gaps bridged", "missing samples"]
    assert table["rate_hz"][:2] == pytest.approx([5, 5], abs=0.02)


@pytest.mark.parametrize("surface", [True, False])
def test_a_ventricular_lead_is_found_and_its_far_field_cancelled(surface):
    inside = [train(200.0), far_field(2), train(140.0, amplitude=0.2, jitter_ms=8) + far_field(2)]
    recording = bspm.Recording(np.vstack([*inside, ecg()]), 1000, names=["A", "B", "C", "II"])
    recording = recording if surface else recording.pick([0, 1, 2])
    plain = egm.analyse(recording, ["df", "profile"])
    assert plain.table()["note"][:2] == ["", "ventricular"]
    assert (plain.summary()["hdf_lead"], round(plain.summary()["rates"]["highest"])) == ("A", 5)
    cancelled = egm.analyse(recording, "df", cancel_far_field=True)
    assert cancelled.summary()["hdf"] == pytest.approx(7.14, abs=0.15)
    assert np.abs(cancelled.excerpt[1]).max() < 0.3


def test_atria_that_lead_each_beat_or_are_slow_alone_are_not_ventricles():
    atrium = train(times=BEATS - 0.12) + far_field(0.4)
    sinus = bspm.Recording(np.vstack([atrium, ecg()]), 1000, names=["CS", "II"])
    assert egm.analyse(sinus, "df").ventricular == []
    table = analysed(train(380.0)).table()
    assert (table["note"], table["rate_flag"], table["cycle1_ms"]) == ([""], [""], [380])


def test_in_a_steady_tachycardia_only_a_faster_lead_tells_the_ventricles():
    beats = np.arange(0.3, 9.8, 0.46)
    signals = np.vstack([ecg(beats), train(times=beats), train(230.0)])
    recording = bspm.Recording(signals, 1000, names=["II", "A", "B"])
    assert egm.analyse(recording, "df").ventricular == [0]
    assert egm.analyse(recording.pick([0, 1]), "df").ventricular == []


def test_atria_that_join_the_qrs_midway_are_not_ventricles():
    times = BEATS - np.where(np.arange(len(BEATS)) < 5, 0.16, 0)
    recording = bspm.Recording(np.vstack([ecg(), train(times=times)]), 1000, names=["II", "CS"])
    assert egm.analyse(recording, "df").ventricular == []


def test_neither_an_open_input_nor_a_stimulator_sets_the_hdf():
    hum = np.round(200 * np.sin(2 * np.pi * 50 * np.arange(10_000) / 1000)) / 1000
    signals = np.vstack([train(182.0), hum, train(90.0)])
    found = egm.analyse(bspm.Recording(signals, 1000, names=["A", "B", "Stim 1"]), kind="bipolar")
    assert found.summary()["hdf"] == pytest.approx(5.5, abs=0.1)
    assert found.table()["note"][1:] == ["nothing but hum", "a stimulator's channel"]


def test_far_field_without_beats_is_left_with_a_warning():
    with pytest.warns(bspm.BspmWarning, match="not cancelled"):
        analysed(train(), "df", cancel_far_field=True)


def test_each_lead_is_searched_about_its_own_rhythm():
    cycles = [95, 140, 260, 310]
    table = analysed(np.vstack([train(float(cycle)) for cycle in cycles])).table()
    assert table["cycle1_ms"] == cycles
    assert np.isnan(table["cycle2_ms"]).all()
    assert table["rate_hz"] == pytest.approx(1e3 / np.array(cycles), abs=0.05)


def test_the_agreed_rate_needs_most_of_the_answers():
    nan = np.nan
    votes = np.array([[5, 5.1, 5.2], [5, 5.2, 10], [4, 6, 9], [nan, 7, nan], [nan] * 3])
    found = consensus(dict(zip("abc", votes.T, strict=True)))
    np.testing.assert_allclose(found.rate, [5.1, 5.1, nan, nan, nan])
    assert found.flag == ["", "not by c", "methods disagree", "by b alone", ""]


@pytest.mark.parametrize(
    ("names", "runs"),
    [
        ("CS12 CS34 CS56 CS78 CS90", [[0, 1], [3, 4]]),
        ("CS1-2 CS5-6 x CS3-4 CS9-10", [[0, 3, 1], [4]]),
        ("CS(D-2)_c1 CS(3-4)_c2 x A1 A2", [[0, 1], [3, 4]]),
        ("20A_1 20A_2 20A_3 20A_4 20B_5", [[0, 1], [3], [4]]),
        ("HIS_d HIS_p x A11 A12", [[0, 1], [3, 4]]),
    ],
)
def test_adjacent_leads_are_told_by_their_poles(names, runs):
    assert adjacent_runs(names.split(), np.arange(5) != 2) == runs


def test_dispersion_does_not_reach_across_a_dead_lead():
    x = np.vstack([train(1e3 / rate, duration=4) for rate in (5, 5.5, 6, 8)])
    x[2] = 0
    rates = analysed(x, "profile").summary()["rates"]
    assert (rates["dispersion"], rates["dispersion_leads"]) == (pytest.approx(0.5, abs=0.05), 2)


def test_peak_width_is_the_templates_and_grows_with_fractionation():
    plain, broken = (
        egm.cycle_lengths(train(sigma_ms=1, deflections=n, spread_ms=25), 1000).peak_width_ms[0]
        for n in (1, 4)
    )
    # Off by d, two Gaussians give 2·exp(-d²/8σ²), and one alone gives 1.
    half_width = np.hypot(5, 1.22) * np.sqrt(8 * np.log(2 / 1.5))
    assert plain == pytest.approx(2 * half_width, abs=1)
    assert broken > plain + 4


@pytest.mark.parametrize("record", ["iaf5_ivc", "iaf5_svc", "iaf5_tva"])
def test_a_patients_flutter_is_counted_and_timed(data, record):
    analysis = egm.analyse(bspm.read(data / "iafdb" / f"{record}.hea", stop=30))
    clear = clear_leads(analysis)
    assert clear.sum() >= 4
    np.testing.assert_allclose(count_ratios(analysis), 1, atol=0.2)
    np.testing.assert_allclose(np.array(analysis.table()["cycle1_ms"])[clear], 258, atol=10)


@pytest.mark.parametrize(("record", "start"), [("iaf3_ivc", 32), ("iaf7_ivc", 60)])
def test_a_chance_peak_or_a_harmonic_is_not_a_segments_hdf(data, record, start):
    segment = bspm.read(data / "iafdb" / f"{record}.hea", start=start, stop=start + 4)
    assert egm.analyse(segment, "df").summary()["hdf"] < 6
    assert egm.analyse(segment, "df", paper=True).summary()["hdf"] >= 8
