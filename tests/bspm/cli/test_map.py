import csv
import json
from pathlib import Path

import numpy as np
import pytest

import bspm


@pytest.fixture
def case(cli, demo):
    recording = demo.pick(bspm.spread_subset(demo.positions, 64))
    recording.signals[3] = 0
    recording.save("case.npz")
    return recording


def test_map_writes_results_table_and_figure(cli, case):
    run = cli("map", "case.npz", "-o", "out", "--json")
    assert run.exit_code == 0
    line = json.loads(run.stdout)
    assert (line["input"], line["fs"], line["n_leads"]) == ("case.npz", 500, 64)
    assert line["welch"]["hdf"] == pytest.approx(7.4)
    assert line["wavelet"]["lead_df"][3] is None
    assert f"{case.names[3]} (flat)" in run.stderr
    assert bspm.load_result("out/case.wavelet.npz").hdf == line["wavelet"]["hdf"]
    rows = list(csv.DictReader(Path("out/case.leads.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == case.names
    assert float(rows[0]["welch_df_hz"]) == pytest.approx(line["welch"]["lead_df"][0])
    assert Path("out/case.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_input_does_not_stop_the_rest(cli, case):
    np.save("no-rate.npy", case.signals)
    case.crop(0, 2).save("short.npz")
    files = ["no-rate.npy", "missing.npz", "short.npz", "case.npz"]
    run = cli("map", *files, "-o", "out", "--method", "welch", "--no-figures", "--json")
    assert run.exit_code == 1
    lines = [json.loads(line) for line in run.stdout.splitlines()]
    assert [line["input"] for line in lines] == files
    assert "--fs" in lines[0]["error"]
    assert "missing.npz" in lines[1]["error"]
    assert [run.stderr.count(file) for file in files[:3]] == [1, 1, 1]
    assert "too short" in lines[2]["error"]
    assert "welch" in lines[3]
    assert "wavelet" not in lines[3]


def test_other_files_are_not_overwritten(cli, case):
    Path("case.png").write_text("mine")
    run = cli("map", "case.npz", "-o", ".")
    assert run.exit_code == 1
    assert "--overwrite" in run.stderr
    assert Path("case.png").read_text() == "mine"


def test_several_methods_with_the_driver(cli, case):
    case.replace(positions=None, mesh=None).pick(range(8)).save("case.npz", overwrite=True)
    run = cli("map", "case.npz", "-o", "out", "--method", "welch,driver", "--json")
    line = json.loads(run.stdout)
    assert "wavelet" not in line
    assert line["driver"]["frequency"] == pytest.approx(7.4, abs=0.1)
    assert line["driver"]["confidence"] == bspm.load_result("out/case.driver.npz").confidence
    assert Path("out/case.driver.png").exists()
    assert "driver_weight" in Path("out/case.leads.csv").read_text()
    run = cli("map", "case.npz", "-o", "alone", "--method", "driver", "--no-figures")
    assert "confidence" in run.stdout


def test_exports_are_added_to_finished_results(cli, case):
    from scipy.io import loadmat

    options = ["case.npz", "-o", "out", "--method", "welch", "--no-figures"]
    cli("map", *options)
    assert cli("map", *options, "--export", "mat,vtp").exit_code == 0
    assert loadmat("out/case.welch.mat")["hdf"].item() == pytest.approx(7.4)
    assert b"PolyData" in Path("out/case.welch.vtp").read_bytes()


def test_a_patients_recording_gets_its_further_tables_and_figures(cli, data):
    record = next((data / "aftdb").glob("*.hea"))
    run = cli("map", record, "-o", "out", "--stop", 20, "--method", "welch", "--json")
    assert json.loads(run.stdout)["n_beats"] > 10
    endings = {path.name.removeprefix(record.stem) for path in Path("out").iterdir()}
    assert {".windows.csv", ".beats.csv", ".trend.png", ".quality.png"} <= endings


def test_wrong_usage_exits_with_2(cli):
    assert cli("map", "case.npz").exit_code == 2
    assert cli("map", "case.npz", "-o", "out", "--method", "fft").exit_code == 2
    assert cli("nonsense").exit_code == 2
