"""Corrections in manifests and flags, reruns after they change, and `bspm clean`."""

import json
from pathlib import Path

import ecg
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspm
from bspm.core.tables import read_csv
from bspm.runs.manifest import read_manifest

QUICK = ("--no-figures", "--method", "welch", "--json")


@pytest.fixture
def study(cli):
    recording = ecg.af(16)[0].replace(names=["I", "II", "V1"])
    for name in "ab":
        recording.save(f"{name}.npz")
    return recording


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_a_manifests_columns_are_applied(cli, study):
    Path("m.csv").write_text("file,bad_leads,exclude,beats\na.npz,I;V1,2-3,70\nb.npz,none,yes,65\n")
    result = cli("map", "m.csv", "-o", "out", *QUICK)
    first, second = lines(result)
    assert [lead["name"] for lead in first["bad_leads"]] == ["I", "V1"]
    assert first["n_good_windows"] == first["n_windows"] - 2
    assert "'yes' is no span to exclude" in second["error"]
    assert "call it so" not in result.stderr
    assert read_csv(Path("out/summary.csv"))[0]["beats"] == "70"


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("exclude", "yes"),
        ("exclude", "1"),
        ("bad_leads", "2"),
        ("bad_channels", "two were noisy"),
        ("good_leads", "yes"),
        ("corrections", "age and sex"),
        ("beats", "paced"),
    ],
)
def test_a_column_that_holds_no_corrections_is_the_users_own(study, heading, cell):
    Path("m.csv").write_text(f"file,{heading}\na.npz,{cell}\nb.npz,no\n")
    with pytest.warns(bspm.BspmWarning, match=f"'{heading}', with cells such as '{cell}'"):
        rows = read_manifest(Path("m.csv"))
    assert [row.columns for row in rows] == [{heading: cell}, {heading: "no"}]
    assert not any(row.reading or row.problem for row in rows)


def test_a_column_of_corrections_is_applied_and_copied(study):
    Path("a.marks").write_text("1.5")
    cells = {"bad_leads": "aVR Front 3", "beats": "marks", "corrections": "beside"}
    Path("m.csv").write_text(f"file,{','.join(cells)}\na.npz,{','.join(cells.values())}\n")
    (row,) = read_manifest(Path("m.csv"))
    assert row.reading.keys() == cells.keys()
    assert row.columns == cells


def test_a_rerun_redoes_only_what_was_corrected_and_keeps_the_old_aside(cli, study):
    def statuses(*more):
        run = cli("map", "a.npz", "b.npz", "-o", "out", "--corrections", "beside", *QUICK, *more)
        return [line.get("status") for line in lines(run)]

    assert statuses() == ["mapped", "mapped"]
    table = Path("b.corrections.csv")
    for count, row in enumerate(["bad_lead,I,,", "exclude,,1,2", ""], 1):
        before = Path("out/b.welch.npz").read_bytes()
        table.write_text(f"action,lead,start_s,stop_s\n{row}\n")
        assert statuses("--percentile", 90) == [None, None]
        assert statuses() == ["skipped", "mapped"]
        assert Path(f"out/.bspm/outdated/{count}/b.welch.npz").read_bytes() == before
        assert len(bspm.load_result("out/b.welch.npz").corrections.rows) == bool(row)
    assert statuses() == ["skipped", "skipped"]


def test_results_give_the_inputs_clock_and_the_band_that_was_kept(cli, study):
    cli("map", "a.npz", "-o", "out", "--start", 5, *QUICK)
    beats, rows = bspm.detect_qrs(study), read_csv(Path("out/a.beats.csv"))
    assert_allclose([float(row["input_time_s"]) for row in rows], beats[beats > 5], atol=0.02)
    assert_allclose([float(row["time_s"]) for row in rows], beats[beats > 5] - 5, atol=0.02)
    assert bspm.load_result("out/a.welch.npz").parameters["passband"] == (2.5, 30)


def test_clean_writes_what_the_library_gives(cli, study):
    words = ("clean", "a.npz", "-o", "out", "--export", "mat,csv", "--exclude", "4-6", "--json")
    (line,) = lines(cli(*words))
    expected = bspm.clean(bspm.read("a.npz", exclude="4-6"))
    assert [Path(file).name for file in line["files"]] == [
        f"a.atrial.{ending}" for ending in ("csv", "mat", "npz")
    ]
    for file in line["files"]:
        assert_allclose(bspm.read(file).signals, expected.signals, rtol=1e-6)
    assert_array_equal(np.load("out/a.atrial.npz")["signals"], expected.signals)
    assert 2 <= float(read_csv(Path("out/clean-summary.csv"))[0]["left_out_s"]) <= 2.6
    assert lines(cli(*words))[0]["status"] == "skipped"
