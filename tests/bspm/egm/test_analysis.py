import numpy as np
import pytest

import bspm
from benchmarks.cases.egm_cases import f_waves
from bspm import egm
from bspm.cleaning.leads import roles


def study(surface_rate=6.0, cycles=(200, 160, 180), names=("CS 1-2", "CS 3-4", "HRA d")):
    """V1 and three electrograms, 5 s at 1 kHz."""
    inside = [egm.synthetic(cycle, duration=5).signals for cycle in cycles]
    signals = np.vstack([f_waves(surface_rate, 1.2, duration=5, snr_db=30), *inside])
    return bspm.Recording(signals, 1000, names=["V1", *names])


def test_names_tell_surface_from_catheter():
    surface = [
        "I",
        "ii",
        "aVF",
        "V1",
        "V4R",
        "MLII",
        "ECG",
        "ECG 2",
        "Lead II",
        "ECG V1",
        "WCT_GND",
    ]
    surface += ["DIII"]
    inside = ["CS12", "HIS d", "RV 1-2", "ABL", "IVC", "LSPV1", "A1-A2", "D1-D2", "V1-2", "3"]
    assert [name for name in surface + inside if roles.is_surface_name(name)] == surface
    assert [roles.catheter(name) for name in inside[:4]] == ["CS", "HIS", "RV", "ABL"]
    assert roles.catheter("CS(D-2)_c1") == "CS"


def test_la_and_ra_are_limbs_only_beside_a_leg():
    assert egm.analyse(study(names=("LA", "RA", "CS")), "df").names == ["LA", "RA", "CS"]
    assert egm.analyse(study(names=("LA", "LL", "CS")), "df").names == ["CS"]


def test_the_surface_rate_is_set_against_the_atria():
    analysis = egm.analyse(study(), "df", surface="v1")
    summary = analysis.summary()
    assert (analysis.names, analysis.surface_leads) == (["CS 1-2", "CS 3-4", "HRA d"], ["V1"])
    assert (summary["hdf_lead"], summary["hdf"]) == ("CS 3-4", pytest.approx(6.25, abs=0.06))
    assert summary["regions"]["CS"]["dispersion"] == pytest.approx(1.25, abs=0.05)
    found = [summary["surface"][key] for key in ("rate", "minus_mean", "minus_highest", "decay")]
    assert found == pytest.approx([6, 0.4, -0.25, 1.2], abs=0.06)


def test_ventricular_idle_and_broken_leads_do_not_count(rng):
    recording = study(cycles=(200, 125, 140, 150), names=("CS", "RVa d", "idle", "gappy"))
    recording.signals[3] = 0.005 * np.round(0.2 * rng.normal(size=5000))
    recording.signals[4, 100:900] = np.nan
    analysis = egm.analyse(recording)
    assert analysis.table()["note"] == ["", "ventricular", "flat", "missing samples"]
    assert analysis.summary()["hdf"] == 5
    assert analysis.summary()["rates"]["highest"] == pytest.approx(5, abs=0.05)


def test_unnamed_surface_leads_are_told_by_their_content():
    with pytest.warns(bspm.BspmWarning, match="Leads 0 .* taken for surface"):
        assert egm.analyse(study().replace(names=None), "df").names == ["1", "2", "3"]
    assert len(egm.analyse(study().replace(names=None), "df", kind="bipolar").names) == 4


def test_pacemaker_spikes_seen_on_the_surface_are_cut_from_the_electrograms():
    recording = study()
    recording.signals[:, 300::800] += 40
    analysis = egm.analyse(recording, "cycles")
    assert "Suppressed 6 pacemaker spikes." in analysis.notes
    assert analysis.excerpt.max() < 1.1
    assert recording.signals.max() > 39


def test_a_torso_gets_the_ecg_profile(demo):
    vest = demo.pick(bspm.spread_subset(demo.positions, 32))
    analysis = egm.analyse(vest)
    assert (analysis.kind, list(analysis.results)) == ("surface", ["profile"])
    assert analysis.summary()["rates"]["highest"] == pytest.approx(demo.true_hdf, abs=0.3)
    assert {ax.get_title("left") for ax in analysis.plot().axes} >= {"Frequency", "Harmonic decay"}
    with pytest.raises(bspm.InputError, match="bspm map"):
        egm.analyse(vest, "cycles")


def test_a_short_recording_gets_the_methods_that_fit():
    short = egm.synthetic(duration=1.5).to_recording()
    with pytest.warns(bspm.BspmWarning, match="left out: df, characteristic, profile"):
        assert list(egm.analyse(short).results) == ["complexes", "cycles"]
    with pytest.raises(bspm.InputError, match="too short"):
        egm.analyse(short, ["df", "cycles"])


def test_agreement_is_pearsons_and_averages_a_patients_recordings():
    def summary(surface, mean):
        rates = {"mean": mean, "highest": mean + 1, "dispersion": np.nan}
        return {"surface": {"rate": surface, "decay": 1.0}, "rates": rates}

    pairs = [(4, 4.2), (5, 5.5), (6, 5.7), (7, 7.4), (np.nan, 5)]
    summaries = [summary(*pair) for pair in pairs]
    found = egm.surface_agreement(summaries)
    assert found.r["mean"] == pytest.approx(np.corrcoef(np.transpose(pairs[:4]))[0, 1])
    assert (found.n["mean"], found.n["dispersion"]) == (4, 0)
    by_patient = egm.surface_agreement(summaries, "aabcd")
    assert by_patient.values["atrial_mean"] == pytest.approx([4.85, 5.7, 7.4, 5])
    assert found.plot().axes[0].get_title("left") == "r = 0.96, n = 4\np = 0.037"
    # With two degrees of freedom, the t-test of a correlation has p = 1 - |r|.
    assert found.p["mean"] == pytest.approx(1 - found.r["mean"])


@pytest.mark.parametrize("record", ["iaf5_svc", "iaf5_tva"])
def test_by_the_papers_flutter_is_near_3_9_hz_or_flagged(data, record):
    recording = bspm.read(data / "iafdb" / f"{record}.hea", leads="II,CS12-CS78", stop=20)
    with pytest.warns(bspm.BspmWarning, match="outside the 120-220 ms"):
        analysis = egm.analyse(recording, paper=True)
    rates = analysis.rates()
    np.testing.assert_allclose([rates["df"], rates["profile"]], 3.9, atol=0.11)
    np.testing.assert_allclose(rates["characteristic"], 7.75, atol=0.2)
    assert analysis.table()["harmonic"] == ["characteristic"] * 4


def test_v1_follows_the_right_atrium_in_af(data):
    recording = bspm.read(data / "iafdb" / "iaf1_tva.hea", stop=30)
    assert (
        abs(egm.analyse(recording, "profile", surface="V1").summary()["surface"]["minus_mean"])
        < 0.3
    )
