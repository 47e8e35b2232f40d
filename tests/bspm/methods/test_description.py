"""A method is described once, as docs/development.md says, and then shows everywhere."""

import inspect
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import bspm
from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.options import Number
from bspm.core.results import Findings, RecordingResult
from bspm.core.tables import read_csv
from bspm.io.options import READ_OPTIONS
from bspm.methods.catalogue import METHODS
from bspm.methods.description import Method


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossingRate(RecordingResult):
    hdf: float


class Crossings(Method):
    name = "crossings"
    options = (Number("crossings_lead", "The lead to count in.", 0, least=0, whole=True),)

    def run(self, subject, crossings_lead=0):
        signal = subject.recording.signals[crossings_lead]
        rises = ((signal[:-1] < 0) & (signal[1:] >= 0)).sum()
        rate = float(rises / subject.recording.duration)
        return subject.result(CrossingRate, Findings(method=self.name), hdf=rate)


def test_a_new_method_reaches_json_the_summary_a_sweep_and_the_report(cli, monkeypatch):

    monkeypatch.setitem(METHODS, "crossings", Crossings())
    monkeypatch.setattr(bspm, "CrossingRate", CrossingRate, raising=False)
    t = np.arange(800) / 200
    bspm.Recording(np.sin(2 * np.pi * np.outer([5, 7], t) + 1) / 10, 200, true_hdf=6).save("a.npz")

    run = cli("map", "a.npz", "-o", "out", "--method", "welch,crossings", "--json")
    assert json.loads(run.stdout)["crossings"] == {"hdf": 5}
    (row,) = read_csv(Path("out/summary.csv"))
    assert (row["crossings_hdf_hz"], row["crossings_error_hz"]) == ("5", "-1")
    assert bspm.load_result("out/a.crossings.npz").hdf == 5
    assert cli("report", "out").exit_code == 0
    assert bspm.analyse(bspm.read("a.npz"), "crossings", crossings_lead=1)["crossings"].hdf == 7
    levels = ["--white-snr", 60, "--harmonic-snr", "none", "--layouts", "none", "--no-figures"]
    assert cli("sweep", "a.npz", "-o", "study", "--method", "crossings", *levels).exit_code == 0
    trials = read_csv(Path("study/trials.csv"))
    assert [(row["method"], row["hdf_hz"]) for row in trials] == [("crossings", "5")] * 2


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (bspm.read, READ_OPTIONS),
        (bspm.clean, [option for option in CLEANING_OPTIONS if option.name != "passband"]),
        (bspm.wavelet_df, METHODS["wavelet"].options),
        (bspm.welch_df, METHODS["welch"].options),
        (bspm.df_map, METHODS["welch"].options),
    ],
)
def test_the_defaults_in_the_help_are_the_functions_own(function, options):
    taken = inspect.signature(function).parameters
    shown = {o.name: o.default for o in options if o.name in taken and o.default is not None}
    assert shown == {name: taken[name].default for name in shown} != {}


def test_every_option_of_read_is_declared():
    assert {o.name for o in READ_OPTIONS} == set(list(inspect.signature(bspm.read).parameters)[1:])
