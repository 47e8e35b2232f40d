"""Folders, manifests, names and reruns."""

import csv
import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import bspm
from bspm.core import storage
from bspm.runs import processes
from bspm.runs.commands import map_files
from bspm.runs.inputs import Input
from gpu_kernels.backend import select_backend

QUICK = ("--no-figures", "--method", "welch")


def tone(rate, fs=100, **extra):
    t = np.arange(4 * fs) / fs
    return bspm.Recording(np.sin(2 * np.pi * rate * t + np.arange(3)[:, None]) / 10, fs, **extra)


def table(path="out/summary.csv"):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def rates(path="out/summary.csv"):
    return {row["name"]: float(row["welch_hdf_hz"] or "nan") for row in table(path)}


def snapshot(folder="out"):
    files = [path for path in Path(folder).iterdir() if path.is_file()]
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


@pytest.fixture
def folder(cli):
    for name, rate in (("a", 5), ("b", 6), ("c", 7)):
        tone(rate, true_hdf=6).save(f"in/{name}.npz")


def test_a_folder_gives_one_summary_and_a_bad_file_costs_only_itself(cli, folder):
    Path("in/b.npz").write_bytes(Path("in/b.npz").read_bytes()[:900])
    run = cli("map", "in", "in/a.npz", "-o", "out", *QUICK)
    assert run.exit_code == 1
    assert run.stderr.count("b.npz") == 1
    assert "2 mapped, 0 skipped, 1 failed" in run.stdout
    cells = [(row["name"], row["status"], row["welch_error_hz"]) for row in table()]
    assert cells == [("a", "ok", "-1"), ("b", "failed", ""), ("c", "ok", "1")]
    assert table()[1]["error"] == run.stderr.strip()


def test_subfolders_are_searched_on_request_but_never_the_output(cli):
    tone(5).save("in/p1/rec.npz")
    assert "--recursive" in cli("map", "in", "-o", "other", *QUICK).stderr
    tone(6).save("in/out/earlier.npz")
    assert cli("map", "in", "-r", "-o", "in/out", *QUICK).exit_code == 0
    assert rates("in/out/summary.csv") == {"rec": 5}


def test_an_unexpected_error_costs_only_its_file(folder, monkeypatch):
    def fragile(recording, *arguments, **options):
        if recording.source.endswith("a.npz"):
            raise KeyError("surprise")
        return bspm.analyse(recording, *arguments, **options)

    monkeypatch.setattr(map_files, "analyse", fragile)
    with pytest.warns(bspm.BspmWarning, match="1 of 3 inputs failed"):
        result = bspm.map_files("in", "out", methods="welch", figures=False)
    assert [outcome.status for outcome in result.outcomes] == ["failed", "mapped", "mapped"]
    assert "KeyError" in result.failed[0].error
    assert result.summary["welch_hdf_hz"] == [None, 6, 7]


def test_a_wrong_option_is_refused_before_any_work(folder):
    with pytest.raises(bspm.InputError, match="percentil"):
        bspm.map_files("in", "out", percentil=98)
    assert not Path("out").exists()


def test_what_reading_assumed_is_a_warning(cli):
    np.save("rec.npy", tone(5).signals.repeat(40, axis=0).T)
    run = cli("map", "rec.npy", "--fs", 100, "-o", "out", *QUICK)
    assert "Assumed" in run.stderr
    assert "--time-axis" in table()[0]["warnings"]


def test_a_rerun_skips_and_changes_no_file(cli, folder):
    first = cli("map", "in", "-o", "out", "--json", *QUICK)
    before = snapshot()
    again = cli("map", "in", "-o", "out", "--json", *QUICK)
    assert again.exit_code == 0
    assert again.stdout == first.stdout.replace('"mapped"', '"skipped"') != first.stdout
    assert snapshot() == before


def test_an_export_that_cannot_be_made_is_not_tried_again(cli, folder):
    words = ["map", "in/a.npz", "-o", "out", "--export", "vtp", *QUICK]
    assert "no .vtp" in cli(*words).stderr
    assert "1 skipped" in cli(*words).stdout


def test_only_what_is_missing_is_made_again(cli, folder):
    cli("map", "in", "-o", "out", *QUICK)
    Path("out/b.leads.csv").unlink()
    assert "1 mapped, 2 skipped" in cli("map", "in", "-o", "out", *QUICK).stdout
    assert Path("out/b.leads.csv").exists()


@pytest.mark.parametrize("change", ["parameter", "data", "result"])
def test_other_results_stay_unless_overwritten(cli, folder, change):
    cli("map", "in/a.npz", "-o", "out", *QUICK)
    options = ["--resolution", 0.05] if change == "parameter" else []
    if change == "data":
        tone(8).save("in/a.npz", overwrite=True)
    if change == "result":
        Path("out/a.welch.npz").write_bytes(b"mine")
    before = snapshot()
    run = cli("map", "in/a.npz", "-o", "out", *QUICK, *options)
    assert run.exit_code == 1
    assert "--overwrite" in run.stderr
    if change == "data":  # the row's numbers are no longer this file's
        assert [(row["status"], row.get("welch_hdf_hz")) for row in table()] == [("failed", None)]
        before["summary.csv"] = snapshot()["summary.csv"]
    assert snapshot() == before
    assert cli("map", "in/a.npz", "-o", "out", *QUICK, *options, "--overwrite").exit_code == 0
    result = bspm.load_result("out/a.welch.npz")
    assert result.hdf == rates()["a"] == (8 if change == "data" else 5)
    assert result.parameters["resolution"] == (0.05 if options else 0.1)


def test_the_summary_keeps_earlier_runs_and_spares_an_edited_one(cli, folder):
    cli("map", "in/a.npz", "-o", "out", *QUICK)
    cli("map", "in/b.npz", "-o", "out", *QUICK)
    assert rates() == {"a": 5, "b": 6}
    Path("out/summary.csv").write_text("my notes")
    assert "--overwrite" in cli("map", "in/c.npz", "-o", "out", *QUICK).stderr
    assert Path("out/summary.csv").read_text() == "my notes"


def test_equal_names_do_not_collide(cli):
    tone(4).save("x/day/rec.npz")
    tone(5).save("y/day/rec.npz")
    np.save("y/day/rec.npy", tone(6).signals)
    tone(7).save("z/Y-day-rec-npy.npz")
    files = ["x/day/rec.npz", "y/day/rec.npz", "y/day/rec.npy", "z/Y-day-rec-npy.npz"]
    assert cli("map", *files, "--fs", 100, "-o", "out", *QUICK).exit_code == 0
    expected = {"x-day-rec": 4, "y-day-rec-npz": 5, "y-day-rec-npy-2": 6, "Y-day-rec-npy": 7}
    assert rates() == expected
    assert {name: bspm.load_result(f"out/{name}.welch.npz").hdf for name in expected} == expected
    assert "1 skipped" in cli("map", files[1], "--fs", 100, "-o", "out", *QUICK).stdout


def test_a_later_run_takes_no_earlier_inputs_name(cli):
    tone(4).save("x/rec.npz")
    tone(5).save("y/rec.npz")
    for file in ("x/rec.npz", "y/rec.npz"):
        assert cli("map", file, "-o", "out", *QUICK).exit_code == 0
    assert rates() == {"rec": 4, "rec-2": 5}


def test_moved_inputs_are_still_finished(cli, folder):
    cli("map", "in", "-o", "out", *QUICK)
    shutil.move("in", "elsewhere")
    assert "3 skipped" in cli("map", "elsewhere", "-o", "out", *QUICK).stdout
    assert len(table()) == 3


def test_a_manifest_as_a_spreadsheet_saves_it(cli, demo):
    small = demo.pick(bspm.spread_subset(demo.positions, 12))
    Path("study/raw").mkdir(parents=True)
    np.save("study/raw/vest.npy", small.signals)
    np.save("study/places.npy", small.positions)
    np.save("study/slow.npy", tone(5, 200).signals)
    Path("study/list.csv").write_text(
        "File;Sampling rate (Hz);Electrodes;Reference HDF;Leads;Name;Group\n"
        "raw\\vest.npy;500;places.npy;7,5;;;paroxysmal\n"
        "slow.npy;;;;0 2;../two leads;persistent\n"
        "slow.npy;fast;;;;;\n"
        "gone.npy;500;;;;;\n"
        ";;;;;;\n",
        encoding="utf-8-sig",
    )
    run = cli("map", "study/list.csv", "--fs", 200, "-o", "out", "--json", *QUICK)
    assert run.exit_code == 1
    vest, two, wrong, gone = table()
    assert (vest["fs"], vest["true_hdf"], vest["group"]) == ("500", "7.5", "paroxysmal")
    assert bspm.load_result("out/vest.welch.npz").grid is not None
    assert (two["name"], two["n_leads"], two["welch_hdf_hz"]) == ("_two leads", "2", "5")
    assert "'fast'" in wrong["error"]
    assert gone["error"].count("gone.npy") == 1
    assert len([json.loads(line) for line in run.stdout.splitlines()]) == 4


def test_a_misspelt_manifest_column_is_pointed_out(cli, folder):
    Path("list.csv").write_text("file,ture_hdf\nin/a.npz,5\n")
    assert "call it so" in cli("map", "list.csv", "-o", "out", *QUICK).stderr


@pytest.mark.parametrize(("column", "cell"), [("reference", 160), ("leads", 2)])
def test_a_manifest_cell_that_may_mean_something_else_is_refused(cli, folder, column, cell):
    Path("list.csv").write_text(f"file,{column}\nin/a.npz,{cell}\n")
    run = cli("map", "list.csv", "-o", "out", *QUICK)
    assert run.exit_code == 1
    assert f"gives {column} as {cell}" in run.stderr


def test_signals_under_a_file_line_are_no_manifest(cli):
    np.savetxt("rec.csv", tone(5).signals.T, delimiter=",", header="File,p3\nI,II,V1", comments="")
    assert cli("map", "rec.csv", "--fs", 100, "-o", "out", *QUICK).exit_code == 0
    assert rates() == {"rec": 5}


def test_no_input_is_ever_overwritten(cli, demo):
    small = demo.pick(bspm.spread_subset(demo.positions, 12))
    small.save("case.npz")
    np.savetxt("case.leads.csv", small.positions, delimiter=",")
    before = Path("case.leads.csv").read_bytes()
    run = cli("map", "case.npz", "--electrodes", "case.leads.csv", "-o", ".", "--overwrite", *QUICK)
    assert "would replace an input" in run.stderr
    assert Path("case.leads.csv").read_bytes() == before


def test_names_that_look_like_formulas_stay_text(cli):
    tone(5, names=["=1+1", "@A1", "V1"]).save("=SUM(A1).npz")
    assert cli("map", "=SUM(A1).npz", "-o", "out", *QUICK).exit_code == 0
    assert (table()[0]["input"], table()[0]["name"]) == ("'=SUM(A1).npz", "'=SUM(A1)")
    assert [row["name"] for row in table("out/=SUM(A1).leads.csv")] == ["'=1+1", "'@A1", "V1"]


def test_a_full_disk_stops_the_batch_with_one_message(cli, folder, monkeypatch):
    save, saved = storage.write_npz, []

    def filling(file, arrays):
        if saved:
            file.write(b"PK")
            raise OSError(errno.ENOSPC, "No space left on device")
        saved.append(save(file, arrays))

    with monkeypatch.context() as patch:
        patch.setattr(storage, "write_npz", filling)
        run = cli("map", "in", "-o", "out", *QUICK)
    assert run.exit_code == 1
    assert run.stderr.count("disk is full") == 1
    assert sorted(snapshot()) == ["a.leads.csv", "a.welch.npz", "summary.csv"]
    assert [row["status"] for row in table()] == ["ok", "pending", "pending"]
    assert "2 mapped, 1 skipped" in cli("map", "in", "-o", "out", *QUICK).stdout


@pytest.mark.parametrize("moves", range(4))
def test_a_stop_between_any_two_moves_is_recovered_from(cli, folder, monkeypatch, moves):
    cli("map", "in/a.npz", "-o", "whole", *QUICK)
    replace, left = Path.replace, iter(range(moves))

    def stopping(source, target):
        if "staging" not in str(target) and next(left, None) is None:
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stopping)
        assert cli("map", "in/a.npz", "-o", "out", *QUICK).exit_code == 130
    assert cli("map", "in/a.npz", "-o", "out", *QUICK).exit_code == 0
    contents = [{name: f[0] for name, f in snapshot(out).items()} for out in ("out", "whole")]
    assert contents[0] == contents[1]


@pytest.mark.parametrize(
    ("megabytes", "backend", "expected"),
    [
        ([5] * 6, None, 1),
        ([5] * 24, None, 2),
        ([30] * 24, "numpy", 4),
        ([30] * 24 + [60], None, 1),
    ],
)
def test_many_small_files_get_several_processes(
    tmp_path, monkeypatch, megabytes, backend, expected
):
    monkeypatch.setattr(processes, "thread_count", lambda: 4)
    items = [Input("missing", tmp_path / "missing.npz")]
    for index, size in enumerate(megabytes):
        items.append(Input(str(index), tmp_path / f"{index}.npz"))
        with items[-1].path.open("wb") as file:
            file.truncate(size * 10**6)
    assert processes.automatic_jobs(items, select_backend(backend)) == expected


def test_the_command_chooses_processes_by_the_back_end_that_auto_finds(cli, folder, monkeypatch):
    seen = []
    monkeypatch.setattr("bspm.runs.runner.automatic_jobs", lambda _, on: seen.append(on.name) or 1)
    assert cli("map", "in", "-o", "out", *QUICK).exit_code == 0
    assert seen == [select_backend("auto").name]
