"""Whatever happens to a folder, an ok row holds its own input's numbers and none are lost."""

import errno
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from run_helpers import EGM, QUICK, rows, tone

import bspm


def numbers():
    return rows("input", "name", "status", "welch_hdf_hz")


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_an_archived_patients_name_is_not_given_to_the_next(cli, flags):
    tone("p1/vest.npz", 5)
    tone("p2/vest.npz", 8)
    cli("map", "p1/vest.npz", *QUICK)
    shutil.move("p1", "archived")
    assert cli("map", "p2/vest.npz", *QUICK, *flags).exit_code == 0
    assert numbers() == [("p1/vest.npz", "vest", "ok", "5"), ("p2/vest.npz", "vest-2", "ok", "8")]
    assert bspm.load_result("out/vest.welch.npz").hdf == 5


def test_a_corrected_manifest_gets_none_of_the_old_numbers(cli):
    tone("five.npz", 5)
    tone("eight.npz", 8)
    for row in ("five.npz,P1,A", "eight.npz,P1,B"):
        Path("m.csv").write_text(f"file,name,group\n{row}\n")
        cli("map", "m.csv", *QUICK)
    shown = "input", "status", "group", "welch_hdf_hz"
    assert set(rows(*shown)) == {("five.npz", "ok", "A", "5"), ("eight.npz", "failed", "B", "")}
    assert cli("map", "m.csv", *QUICK, "--overwrite").exit_code == 0
    assert rows(*shown) == [("eight.npz", "ok", "B", "8")]


@pytest.mark.parametrize(("first", "second"), [("all", "summary"), ("summary", "all")])
def test_a_row_without_files_is_guarded_like_any_result(cli, first, second):
    tone("a.npz", 5)
    cli("map", "a.npz", *QUICK, "--store", first)
    files = sorted(Path("out").iterdir())
    assert "--overwrite" in cli("map", "a.npz", *QUICK, "--store", second, "--band", 3, 9).stderr
    assert numbers() == [("a.npz", "a", "ok", "5")]
    tone("a.npz", 8)
    assert "--overwrite" in cli("map", "a.npz", *QUICK, "--store", second).stderr
    assert sorted(Path("out").iterdir()) == files


def test_commands_that_share_a_folder_give_a_name_to_one_input(cli):
    tone("p1/vest.npz", 5)
    tone("p2/vest.npz", 8)
    cli("map", "p1/vest.npz", *QUICK)
    cli("egm", "p2/vest.npz", *EGM, "--no-figures")
    cli("egm", "p1/vest.npz", *EGM, "--no-figures")
    cli("map", "p2/vest.npz", *QUICK)
    expected = {("p1/vest.npz", "vest"), ("p2/vest.npz", "vest-2")}
    assert set(rows("input", "name")) == expected
    assert set(rows("input", "name", table="out/egm-summary.csv")) == expected

    tone("p1/vest.npz", 6)
    assert "vest.egm.npz" in cli("map", "p1/vest.npz", *QUICK, "--overwrite").stderr
    assert rows("name", table="out/egm-summary.csv") == [("vest-2",)]
    assert [path.name for path in Path("out").glob("*.egm.npz")] == ["vest-2.egm.npz"]


def test_an_outdated_result_says_so_when_it_is_drawn(cli):
    tone("a.npz", 5)
    cli("map", "a.npz", *QUICK)
    assert "earlier run" not in cli("report", "out", "-o", "first.html").stderr
    tone("a.npz", 8)
    cli("map", "a.npz", *QUICK)
    assert "earlier run" in cli("report", "out", "-o", "second.html").stderr
    assert "earlier run" in cli("plot", "out/a", "--dpi", 40, "-o", "a.png").stderr


def test_a_row_added_above_another_of_the_same_file(cli):
    tone("long.npz", 5, 8)
    for lines in ("long.npz,4,8,after", "long.npz,0,4,before\nlong.npz,4,8,after"):
        Path("m.csv").write_text(f"file,start,stop,group\n{lines}\n")
        assert cli("map", "m.csv", *QUICK).exit_code == 0
    assert rows("name", "group", "welch_hdf_hz") == [
        ("long-2", "before", "5"),
        ("long", "after", "8"),
    ]


def test_a_failure_stays_listed_until_its_input_succeeds(cli):
    tone("c.npz", 5)
    tone("d.npz", 8)
    cli("map", "c.npz", *QUICK)
    Path("c.npz").write_bytes(b"PK")
    Path("bad.edf").write_text("junk")
    cli("map", "c.npz", "bad.edf", *QUICK, "--overwrite")
    assert not Path("out/c.welch.npz").exists()
    assert bspm.load_result("out/.bspm/outdated/1/c.welch.npz").hdf == 5
    assert cli("map", "d.npz", *QUICK).exit_code == 0
    assert rows("name", "status") == [("bad", "failed"), ("c", "failed"), ("d", "ok")]
    tone("c.npz", 6)
    assert cli("map", "c.npz", *QUICK).exit_code == 0
    assert rows("name", "status") == [("bad", "failed"), ("d", "ok"), ("c", "ok")]


def test_a_failure_ends_with_the_option_or_the_path_that_was_wrong(cli):
    np.save("a.npy", np.sin(np.arange(800) / 3).reshape(2, -1))
    tone("b.npz", 5)
    Path("m.csv").write_text("file\nbb.npz\n")
    assert cli("map", "a.npy", "m.csv", *QUICK).exit_code == 1
    Path("m.csv").write_text("file\nb.npz\n")
    assert cli("map", "a.npy", "m.csv", "--fs", 100, *QUICK).exit_code == 0
    assert rows("name", "status") == [("a", "ok"), ("b", "ok")]


def test_an_input_that_changed_since_is_not_called_ok(cli):
    tone("a.npz", 5)
    tone("b.npz", 6)
    cli("map", "a.npz", *QUICK)
    tone("a.npz", 8)
    cli("map", "b.npz", *QUICK)
    assert numbers()[0] == ("a.npz", "a", "outdated", "5")


@pytest.mark.parametrize(("rate", "stays"), [(5, True), (8, False)])
def test_other_methods_results_last_only_as_long_as_the_data(cli, rate, stays):
    tone("b.npz", 5)
    cli("map", "b.npz", "-o", "out", "--no-figures")
    Path("out/b.png").write_text("drawn by hand from the old results")
    tone("b.npz", rate)
    assert "b.png" in cli("map", "b.npz", *QUICK, "--overwrite").stderr
    assert Path("out/b.wavelet.npz").exists() == stays
    assert [path.parent.name for path in Path("out").rglob("b.png")] == ["1"]


def test_egm_overwrites_its_summary_and_figures_and_resumes(cli):
    tone("a.npz", 5)
    tone("b.npz", 5)
    Path("m.csv").write_text("file,group\na.npz,x\nb.npz,y\n")
    assert cli("egm", "m.csv", *EGM, "--no-figures").exit_code == 0
    assert "1 mapped" in cli("egm", "a.npz", *EGM).stdout
    assert Path("out/a.egm-df.png").exists()
    tone("a.npz", 8)
    assert cli("egm", "m.csv", *EGM, "--no-figures", "--overwrite").exit_code == 0
    assert rows("group", "hdf", table="out/egm-summary.csv") == [("x", "8"), ("y", "5")]
    assert not list(Path("out").glob("*.png"))
    assert "2 skipped" in cli("egm", "m.csv", *EGM, "--no-figures").stdout


def test_a_second_run_waits_and_a_killed_one_leaves_no_lock(tmp_path):
    tone(tmp_path / "a.npz", 5)
    code = (
        "import sys; from bspm.runs.folder import OutputFolder\n"
        "with OutputFolder.at(sys.argv[1], 'map').held(): print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "out"], **pipes) as holder:
        holder.stdout.readline()
        with mock.patch("bspm.runs.folder.warn", side_effect=lambda _: holder.kill()) as told:
            result = bspm.map_files(tmp_path / "a.npz", tmp_path / "out", figures=False)
    assert "waits" in told.call_args.args[0]
    assert result.summary["status"] == ["ok"]


def test_runs_at_once_map_each_input_once(tmp_path):
    for index in range(6):
        tone(tmp_path / "in" / f"{index}.npz", 5)
    results = []

    def run():
        results.append(bspm.map_files(tmp_path / "in", tmp_path / "out", figures=False).describe())

    with mock.patch("bspm.runs.folder.warn"):
        threads = [threading.Thread(target=run) for _ in range(2)]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
    assert sorted(results) == ["0 mapped, 6 skipped, 0 failed", "6 mapped, 0 skipped, 0 failed"]


@pytest.mark.parametrize("name", ["a.welch.npz", "summary.csv"])
def test_a_failed_write_names_the_file_and_does_not_block_the_rerun(cli, name):
    tone("a.npz", 5)
    replace = Path.replace

    def denied(source, target):
        if Path(target) == Path("out", name).absolute():
            raise PermissionError(errno.EACCES, "Permission denied", str(source))
        return replace(source, target)

    with mock.patch.object(Path, "replace", denied):
        run = cli("map", "a.npz", *QUICK)
    assert run.exit_code == 1
    assert f"{Path('out', name)}: Permission denied" in run.stderr
    assert cli("map", "a.npz", *QUICK).exit_code == 0
    assert numbers() == [("a.npz", "a", "ok", "5")]
