"""A method is described once, as docs/development.md says, and then shows everywhere."""

import base64
import inspect
import json
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

import bspm
from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.core.methods import LeadValues
from bspm.core.options import Number
from bspm.core.results import Findings, RecordingResult
from bspm.core.tables import read_csv
from bspm.io.options import READ_OPTIONS
from bspm.methods.catalogue import METHODS
from bspm.methods.description import MapMethod, RateMethod
from bspm.report.layers import layers


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossingRate(RecordingResult):
    hdf: float


class Crossings(RateMethod):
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


@dataclass(frozen=True, eq=False, kw_only=True)
class LeadSizes(RecordingResult):
    rms: np.ndarray
    span: np.ndarray


class Sizes(MapMethod):
    name = "sizes"
    exports = True

    def run(self, subject):
        signals = subject.recording.signals
        sizes = {"rms": signals.std(axis=1), "span": np.ptp(signals, axis=1)}
        return subject.result(LeadSizes, Findings(method=self.name), **sizes)

    def summary_cells(self, result):
        return {"largest_mv": float(result.span.max())}

    def lead_maps(self, result):
        return {
            "rms_mv": LeadValues(result.rms, "RMS", "RMS (mV)"),
            "span_mv": LeadValues(result.span, "Span", "Peak to peak (mV)"),
        }


def test_a_method_without_a_rate_reaches_tables_figures_exports_and_the_report(cli, monkeypatch):
    monkeypatch.setitem(METHODS, "sizes", Sizes())
    monkeypatch.setattr(bspm, "LeadSizes", LeadSizes, raising=False)
    positions = bspm.demo_recording().positions
    positions = positions[bspm.spread_subset(positions, 64)]
    heights = 0.1 + 0.1 * (positions[:, 2] - positions[:, 2].min()) / np.ptp(positions[:, 2])
    wave = np.sin(2 * np.pi * 5 * np.arange(800) / 200)
    bspm.Recording(np.outer(heights, wave), 200, positions).save("a.npz")

    run = cli("map", "a.npz", "-o", "out", "--method", "sizes", "--export", "mat,vtp", "--json")
    assert json.loads(run.stdout)["sizes"] == {"largest_mv": pytest.approx(0.4)}
    assert float(read_csv(Path("out/summary.csv"))[0]["largest_mv"]) == pytest.approx(0.4)
    rms = [float(row["rms_mv"]) for row in read_csv(Path("out/a.leads.csv"))]
    assert rms == pytest.approx(heights / np.sqrt(2), rel=1e-4)
    assert loadmat("out/a.sizes.mat")["span"].ravel() == pytest.approx(2 * heights)
    packed = ElementTree.parse("out/a.sizes.vtp").find(".//*[@Name='span_mv']").text
    on_skin = np.frombuffer(base64.b64decode(packed)[8:])[:-64]
    assert (np.nanmin(on_skin), np.nanmax(on_skin)) == pytest.approx((0.2, 0.4), abs=0.02)

    result = bspm.load_result("out/a.sizes.npz")
    assert [ax.get_title(loc="left") or ax.get_title() for ax in result.plot().axes][:1] == ["RMS"]
    cards = [(layer.title, layer.field.picture is not None) for layer in layers([result])]
    assert cards == [("RMS", True), ("Span", True)]
    assert cli("map", "a.npz", "-o", "out", "--method", "sizes").exit_code == 0
    assert cli("report", "out").exit_code == 0
    assert cli("plot", "out/a", "-o", "a.png").exit_code == 0
    assert cli("plot", "out/a", "--3d", "--renderer", "matplotlib", "-o", "b.png").exit_code == 0
    with pytest.raises(bspm.InputError, match="not a method with a rate"):
        bspm.sweep(bspm.read("a.npz"), methods="sizes")


def test_phase_wavefronts_the_inverse_and_the_location_leave_out_the_same_leads():
    demo = bspm.demo_recording()
    recording = demo.pick(bspm.spread_subset(demo.positions, 64))
    signals = recording.signals.copy()
    signals[40] += np.random.default_rng(0).normal(0, 20 * signals[40].std(), signals.shape[1])
    noisy = recording.replace(signals=signals)
    functions = bspm.locate_driver, bspm.phase_map, bspm.wavefronts, bspm.inverse_solution
    with pytest.warns(bspm.BspmWarning, match="1 of 64 leads are left out"):
        results = [*(function(noisy) for function in functions), *bspm.locate(noisy).values()]
    assert [list(result.excluded) for result in results] == [[40]] * 8
    assert {result.input_hash for result in results} == {noisy.content_hash()}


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
    # Whether to stream is each command's choice.
    declared = {option.name for option in READ_OPTIONS} | {"source", "stream"}
    assert declared == set(inspect.signature(bspm.read).parameters)
