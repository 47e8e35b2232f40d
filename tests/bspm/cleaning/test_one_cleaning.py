"""`map`, `locate` and `egm` get one cleaning, so they agree on one file."""

import json

import numpy as np
import pytest
from scipy.signal import find_peaks

import bspm
from benchmarks.cases.egm_cases import f_waves
from bspm import egm
from bspm.cleaning.electrograms import ventricles
from bspm.cleaning.leads.roles import catheter_leads, surface_leads
from bspm.core.errors import collected_warnings


def ecg_and_catheter(names=("CS 1-2", "CS 3-4")):
    """Two ECG leads at 6 Hz, and electrograms at 5 and 6.25 Hz."""
    skin = [f_waves(6.0, decay, duration=8, snr_db=30) for decay in (1.2, 1.5)]
    inside = [egm.synthetic(cycle, duration=8).signals for cycle in (200, 160)]
    return bspm.Recording(np.vstack([*skin, *inside]), 1000, names=["II", "V1", *names])


def test_usual_names_are_a_catheters_whatever_the_signal(rng):
    inside = ["RA 1-2", "Penta 1-2", "20A_1-2", "CS1-CS2", "CS(D-2)_c1", "M1-M2", "LAA", "LA d"]
    inside += ["Grid A1-A2", "DuoDeca 19,20", "SVC 3", "Stim 1"]
    skin = ["RA", "LA12", "RV4", "M1", "E17", "strip 1-2", "20"]
    recording = bspm.Recording(rng.normal(size=(19, 500)), 500, names=inside + skin)
    assert catheter_leads(recording) == list(range(len(inside)))


@pytest.mark.parametrize("name", ["RA {}-{}", "20A_{}-{}", "my own {}-{}"])
def test_map_and_egm_give_each_lead_the_same_role(name):
    recording = ecg_and_catheter([name.format(1, 2), name.format(3, 4)])
    with pytest.warns(bspm.BspmWarning, match="2 of 4 leads .*intracardiac"):
        mapped = bspm.analyse(recording, "welch")["welch"]
    inside = egm.analyse(recording, "df")
    assert mapped.catheters.names == inside.names == recording.names[2:]
    assert np.isfinite(mapped.lead_df).tolist() == [True, True, False, False]
    assert mapped.hdf == pytest.approx(6, abs=0.1)


def test_a_noisy_lead_of_a_vest_beside_the_ecg_is_no_catheter(rng):
    signals = np.vstack([f_waves(6.0, 1.2, duration=4, snr_db=30)] * 5)
    signals[4] = rng.normal(size=4000)
    assert not catheter_leads(bspm.Recording(signals, 1000, names=["II", "E1", "E2", "E3", "E4"]))


def test_a_smooth_catheter_beside_a_vest_stays_a_catheter(demo):
    vest = demo.pick(range(9))
    positions = np.vstack([vest.positions[:8], np.full(3, np.nan)])
    mixed = vest.replace(positions=positions, names=[*vest.names[:8], "CS 1-2"])
    assert catheter_leads(mixed) == np.flatnonzero(~surface_leads(mixed, "auto")).tolist() == [8]


@pytest.mark.parametrize("fault", ["hum", "spikes", "gap"])
def test_the_commands_print_one_atrial_hdf(cli, tmp_path, fault):
    recording = ecg_and_catheter()
    if fault == "hum":
        recording.signals[2:] += 0.5 * np.sin(2 * np.pi * 50 * np.arange(8000) / 1000)
    elif fault == "spikes":
        recording.signals[:, 300::800] += 40
    else:
        recording.signals[3, 1000:1100] = np.nan
    recording.save(tmp_path / "a.npz")
    mapped, inside = (
        json.loads(cli(command, "a.npz", "-o", command, "--no-figures", "--json").stdout)
        for command in ("map", "egm")
    )
    assert mapped["catheters"]["hdf"] == pytest.approx(inside["hdf"], abs=1e-4)
    assert inside["hdf"] == pytest.approx(6.25, abs=0.06)


def test_map_and_locate_leave_out_the_same_leads_and_give_one_rate(demo, rng):
    vest = demo.pick(bspm.spread_subset(demo.positions, 64))
    signals = np.vstack(
        [vest.signals, egm.synthetic(160, fs=vest.fs, duration=vest.duration).signals]
    )
    signals[5] += 10 * signals[:64].std() * rng.normal(size=vest.n_samples)
    positions = np.vstack([vest.positions, np.full(3, np.nan)])
    mixed = vest.replace(signals=signals, positions=positions, names=[*vest.names, "RA 1-2"])
    with collected_warnings():
        mapped, located = bspm.analyse(mixed, "welch")["welch"], bspm.locate(mixed)
        inside = egm.analyse(mixed, "df")
    assert mapped.excluded == {5: "noisy", 64: "intracardiac"}
    assert located["location"].excluded == located["phase"].excluded == mapped.excluded
    assert inside.names == mapped.catheters.names == ["RA 1-2"]
    assert located["phase"].frequency == pytest.approx(mapped.verdict.rate)
    assert mapped.verdict.rate == pytest.approx(demo.true_hdf, abs=0.2)


def test_large_deflections_are_scipys_peaks(rng):
    envelope = np.append(rng.uniform(size=round(ventricles.ENVELOPE_RATE * 2) - 1), 1)
    peaks = find_peaks(envelope, 0.5, distance=ventricles.AFTER_QRS * ventricles.ENVELOPE_RATE)[0]
    assert ventricles._large_deflections(envelope) == pytest.approx(
        peaks / ventricles.ENVELOPE_RATE
    )
