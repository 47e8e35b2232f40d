"""Commands that share a folder never show one input's numbers as another's."""

import contextlib
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from run_helpers import EGM, QUICK, rows, tone

import bspm
from bspm.runs.summary import LAST_COLUMNS, RESERVED_COLUMNS

EGM = (*EGM, "--no-figures")
LOCATE = ("-o", "out", "--no-figures")
PLAIN = {"methods": "welch", "white_snr": None, "harmonic_snr": None, "layouts": None}
SWEEP = (*QUICK, "--white-snr", "none", "--harmonic-snr", "none", "--layouts", "none")


@pytest.mark.parametrize(
    ("wrong", "right"), [("five.npz,P,,", "eight.npz,P,,"), ("both.npz,P,0,4", "both.npz,P,4,8")]
)
def test_a_name_that_is_given_away_takes_no_results_along(cli, wrong, right):
    for file, rates in {"five.npz": [5], "eight.npz": [8], "both.npz": [5, 8]}.items():
        tone(file, *rates)
    Path("m.csv").write_text(f"file,name,start,stop\n{wrong}\n")
    cli("egm", "m.csv", *EGM)
    cli("sweep", "m.csv", *SWEEP)
    Path("m.csv").write_text(f"file,name,start,stop\n{right}\n")
    assert "of another recording" in cli("map", "m.csv", *QUICK).stderr
    assert not Path("out/P.welch.npz").exists()
    told = cli("map", "m.csv", *QUICK, "--overwrite").stderr
    assert rows("name", "welch_hdf_hz") == [("P", "8")]
    assert rows("name", table="out/egm-summary.csv") == []
    for file in ("P.egm.npz", "trials.csv"):
        assert file in told
        assert [path.parent.name for path in Path("out").rglob(file)] == ["1"]


def test_commands_may_read_one_file_in_different_ways(cli):
    tone("a.npz", 5, 8)
    Path("m.csv").write_text("file,name\na.npz,P\n")
    cli("egm", "m.csv", *EGM, "--stop", 4)
    assert cli("map", "m.csv", *QUICK, "--start", 4).exit_code == 0
    assert "moved" not in cli("map", "m.csv", *QUICK, "--overwrite").stderr
    assert Path("out/P.egm.npz").exists()


def test_a_name_whose_files_were_deleted_stays_with_its_new_input(cli):
    tone("p/a.npz", 5)
    tone("q/a.npz", 8)
    cli("map", "p/a.npz", *QUICK)
    for file in Path("out").glob("a.*"):
        file.unlink()
    cli("egm", "q/a.npz", *EGM)
    assert cli("map", "p/a.npz", *QUICK).exit_code == 0
    assert rows("input", "name") == [("p/a.npz", "a-2")]


def test_results_of_older_data_are_pointed_out_then_retired(cli):
    tone("a.npz", 5)
    cli("map", "a.npz", *QUICK)
    cli("sweep", "a.npz", *SWEEP)
    assert "moved" not in cli("map", "a.npz", *QUICK, "--overwrite").stderr
    tone("a.npz", 8)
    told = cli("locate", "a.npz", *LOCATE).stderr
    assert re.findall(r"bspm (\w+) for a are of older data", told) == ["map", "sweep"]
    assert rows("status", "welch_hdf_hz") == [("outdated", "5")]
    assert "earlier run" in cli("report", "out/a.welch.npz", "-o", "a.html").stderr
    assert "sweep.npz" in cli("map", "a.npz", *QUICK, "--overwrite").stderr
    assert not Path("out/trials.csv").exists()
    assert cli("sweep", "a.npz", *SWEEP).exit_code == 0
    assert rows("hdf_hz", table="out/trials.csv") == [("8",)]


def test_outdated_electrogram_results_say_so_when_drawn(cli):
    for rate, outdated in ((5, False), (8, True)):
        tone("a.npz", rate)
        cli("egm", "a.npz", *EGM)
        drawn = cli("plot", "out/a.egm.npz", "--dpi", 40, "-o", f"{rate}.png")
        assert (drawn.exit_code, "earlier run" in drawn.stderr) == (0, outdated)


def test_a_comparison_goes_with_its_labels(cli):
    def run(groups, *flags, more=""):
        lines = [f"{rate}.npz,{group}{more}" for rate, group in enumerate(groups, 4)]
        Path("m.csv").write_text("\n".join([f"file,group{more}", *lines]))
        return cli("egm", "m.csv", *EGM, *flags).stderr

    for rate in range(4, 9):
        tone(f"{rate}.npz", rate)
    run("AAABB", "--compare", "group")
    run("AAABB", more=",remark")
    first = Path("out/egm-groups.csv").read_text()
    assert "withdrawn" not in run("AABBB", "--compare", "group")
    assert Path("out/egm-groups.csv").read_text() != first
    assert "withdrawn: egm-groups.csv" in run("AAABB")
    assert not Path("out/egm-groups.csv").exists()


@pytest.mark.parametrize("files", [["a.npz", "missing.npz"], ["missing.npz"]])
def test_a_manifests_cells_never_stand_in_our_columns(cli, files):
    tone("a.npz", 5)
    lines = [f"{file},flutter,9,mine" for file in files]
    Path("m.csv").write_text("\n".join(["file,rhythm,wavelet_hdf_hz,manifest_rhythm", *lines]))
    cli("map", "m.csv", *QUICK)
    assert rows("rhythm", "wavelet_hdf_hz")[-1] == ("", "")
    theirs = "manifest_manifest_rhythm", "manifest_wavelet_hdf_hz", "manifest_rhythm"
    assert set(rows(*theirs)) == {("flutter", "9", "mine")}


@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
def test_every_column_is_reserved_and_no_table_is_taken_for_an_input(tmp_path):
    bspm.demo_recording().pick(range(0, 560, 14)).save(tmp_path / "a.npz")
    runs = {
        "map": (bspm.map_files, {"methods": ["wavelet", "welch", "driver"]}),
        "locate": (bspm.locate_files, {}),
        "egm": (bspm.egm_files, {"kind": "unipolar", "leads": [0, 1, 2], "surface": 2}),
    }
    for kind, (function, options) in runs.items():
        result = function(tmp_path, tmp_path, figures=False, **options)
        assert result.summary["status"] == ["ok"]
        ours = result.summary.keys() - {"input", "name", "status", *LAST_COLUMNS}
        assert [name for name in ours if not re.fullmatch(RESERVED_COLUMNS[kind], name)] == []
    # The user's own file is one, whatever it is called.
    np.savetxt(tmp_path / "b.egm.csv", np.sin(np.arange(800) / 3).reshape(-1, 2), delimiter=",")
    again = bspm.locate_files(tmp_path, tmp_path, figures=False)
    assert [Path(outcome.input).name for outcome in again.outcomes] == ["a.npz", "b.egm.csv"]


@pytest.mark.filterwarnings("ignore::bspm.BspmWarning")
def test_a_sweeps_true_site_is_its_own_wherever_it_is_given(tmp_path, monkeypatch):
    arrays = bspm.demo_recording().pick(range(0, 560, 14)).to_arrays()
    for folder, site in ((tmp_path, [22.5, 37.5, 40]), (tmp_path / "other", [-57, -4, 32])):
        folder.mkdir(exist_ok=True)
        np.savez(folder / "a.npz", **arrays, driver_site=site, driver_chamber="left")
    monkeypatch.chdir(tmp_path)

    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *work):
            with contextlib.chdir("other"):
                (future := super().submit(*work)).result()
            return future

    with Elsewhere(1) as pool:
        there = bspm.sweep("a.npz", **PLAIN, locate=True, executor=pool).sites
    lines = "other/a.npz;good;22,5;37,5;40;Left", "a.npz;word;1;two;3;", "a.npz;part;1;;;"
    Path("m.csv").write_text("\n".join(["file;name;Driver_X;driver_y;driver_z;chamber", *lines]))
    listed = bspm.sweep("m.csv", **PLAIN, locate=True)
    assert list(listed.failed) == ["word", "part"]
    assert there["reference"] == listed.sites["reference"] == "true_site"
    assert there["error_mm"] == listed.sites["error_mm"] > 0
