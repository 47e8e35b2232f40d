"""No driver, one and two: in the verdict, in what is printed and drawn, and in `locate`."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text
from scipy import signal

import bspm
from benchmarks.cases import synthetic_ecg
from benchmarks.cases.driver_counts import realistic

FS = 250
LEFT, RIGHT = (30, 35, 20), (-35, -30, 0)
THE_DRIVER = re.compile(r"the driver|driver's|Driver", re.ASCII)


def atria(*drivers, leads=64, seconds=4):
    """Forty dipoles of noise about 6 Hz, and a turning one for each place and rate."""
    rng, times = np.random.default_rng(1), np.arange(seconds * FS) / FS
    positions = bspm.torso_leads()[bspm.spread_subset(bspm.torso_leads(), leads)]

    def field(place):
        rays = positions - place
        return rays / np.linalg.norm(rays, axis=1, keepdims=True) ** 3

    band = signal.butter(2, (5, 7), "bandpass", fs=FS, output="sos")
    noise = signal.sosfilt(band, rng.standard_normal((40, 3, 2 * len(times))))[..., len(times) :]
    signals = sum(field(rng.uniform(-35, 35, 3)) @ moment for moment in noise)
    for place, rate in drivers:
        phase = 2 * np.pi * rate * times + 0.3 * np.sin(2 * times + rate)
        signals += 2 * field(place)[:, ::2] @ [np.cos(phase), np.sin(phase)]
    signals = 0.03 * (signals / signals.std() + 0.05 * rng.standard_normal(signals.shape))
    return bspm.Recording(signals, FS, positions)


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("rates", [(), (7.6,), (7.6, 6.4)], ids=str)
def test_the_drivers_are_counted(rates):
    recording = atria(*zip((LEFT, RIGHT), rates, strict=False))
    verdict = bspm.assess(recording)
    assert verdict.rhythm == "fibrillation"
    assert verdict.drivers == pytest.approx(rates, abs=0.1)
    assert (verdict.driver_probability > 0.9) if rates else (verdict.driver_probability < 0.3)
    assert bspm.driver_frequency(recording).drivers == pytest.approx(rates, abs=0.1)
    low, high = verdict.rate_interval
    assert (low < rates[0] < high) if rates else (low < 7 and high > 5)
    assert (high - low < 1) == (verdict.rate_confidence > 0.8) == bool(rates)


@pytest.mark.parametrize("share", [1 / 2, 2 / 3, 3 / 4])
def test_tissue_that_follows_the_driver_is_no_second_one(share):
    assert len(bspm.assess(atria((LEFT, 8.4), (RIGHT, 8.4 * share))).drivers) == 1


def test_a_driver_must_last_for_most_of_the_recording():
    without, driven = atria(seconds=16), atria((LEFT, 7.6), seconds=16)
    for seconds, count in ((4, 0), (12, 1)):
        signals = np.hstack([driven.signals[:, : seconds * FS], without.signals[:, seconds * FS :]])
        assert len(bspm.assess(driven.replace(signals=signals)).drivers) == count


def test_few_leads_do_not_tell():
    verdict = bspm.assess(atria((LEFT, 7.6), leads=12))
    assert verdict.rate == pytest.approx(7.6, abs=0.1)
    assert np.isnan(verdict.driver_probability) and not verdict.drivers.size
    assert "too few leads" in verdict.headline


def test_without_a_driver_nothing_is_called_one(cli):
    atria().save("none.npz")
    run = cli("map", "none.npz", "--method", "all", "-o", "out", "--no-figures")
    assert "no stable driver" in run.stdout and not THE_DRIVER.search(run.stdout)
    (row,) = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert (row["n_drivers"], row["first_driver_hz"]) == ("0", "")
    for method in ("welch", "driver"):
        drawn = words(bspm.load_result(f"out/none.{method}.npz").plot())
        assert "no stable driver" in drawn and not THE_DRIVER.search(drawn)


def test_without_a_driver_there_is_a_site_only_for_a_given_rate():
    with pytest.warns(bspm.BspmWarning, match="no stable driver"):
        assert bspm.locate_driver(atria()).chamber is None
    given = bspm.locate_driver(atria(), frequency=6)
    assert given.chamber is not None and given.source_name == "source"


def test_two_drivers_are_each_sited(cli):
    atria((LEFT, 7.6), (RIGHT, 6.4)).save("two.npz")
    found = json.loads(cli("locate", "two.npz", "-o", "out", "--json", "--no-figures").stdout)
    assert (found["location"]["chamber"], found["location"]["second"]["chamber"]) == (
        "left",
        "right",
    )
    (row,) = csv.DictReader(Path("out/locate-summary.csv").read_text().splitlines())
    assert float(row["second_frequency_hz"]) == pytest.approx(6.4, abs=0.1)
    drawn = words(bspm.load_result("out/two.location.npz").plot())
    assert re.search(r"Driver at 7.\d+ Hz: left.*Driver at 6.\d+ Hz: right", drawn, re.DOTALL)


def test_limb_and_chest_leads_that_disagree_widen_the_interval(rng):
    names = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
    for chest_hz in (5.2, 6.9):
        rates = np.repeat([5.2, chest_hz], 6)[:, None]
        waves = np.sin(2 * np.pi * (rates * np.arange(4 * FS) / FS + rng.random((12, 1))))
        waves += 0.1 * rng.standard_normal(waves.shape)
        verdict = bspm.assess(bspm.Recording(0.03 * waves, FS, names=names))
        said = "limb leads favour 5.2 Hz and the chest leads favour 6.9" in " ".join(
            verdict.reasons
        )
        assert said == (np.ptp(verdict.rate_interval) > 1.6) == (chest_hz == 6.9)


def test_a_sinus_ecg_keeps_its_hdf_cells_but_shows_no_hdf(cli):
    synthetic_ecg.sinus(70, 0).save("sinus.npz")
    run = cli("map", "sinus.npz", "--method", "all", "-o", "out", "--no-figures")
    (row,) = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert row["rate_hz"] == "" and "Hz" not in run.stdout
    for method in ("wavelet", "driver"):
        hdf = float(row[f"{method}_hdf_hz"])
        drawn = words(bspm.load_result(f"out/sinus.{method}.npz").plot())
        assert not re.search(f"(HDF|Driver|rate):? {hdf:.2f}", drawn)


@pytest.mark.slow
def test_another_simulators_drivers_are_told_from_its_wavelets(data):
    cases = [case for case in realistic(data) if case.kind in ("rotor", "none")]
    seen = np.array([bspm.driver_frequency(case.recording).drivers.size > 0 for case in cases])
    driven = np.array([case.kind == "rotor" for case in cases])
    assert seen[driven].mean() >= 0.8 and seen[~driven].mean() <= 0.15
