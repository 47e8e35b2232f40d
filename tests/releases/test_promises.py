"""Programs written for the released commit keep working, and what it stored keeps opening."""

import io
import json
import os
import runpy
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import bspm
from bspm.core.tables import read_csv
from optional import missing

pytestmark = pytest.mark.slow
RELEASE = "e4d2c6e"
PROBE = Path(__file__).with_name("probe.py")
ROOT = PROBE.parents[2]
probe = runpy.run_path(str(PROBE))


def probed(code, folder):
    environment = {**os.environ, "PYTHONPATH": str(code)}
    subprocess.run([sys.executable, PROBE, folder], env=environment, check=True)
    return {"folder": folder, **json.loads((folder / "probe.json").read_text())}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        missing(f"commit {RELEASE}")
    code = tmp_path_factory.mktemp("code")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(code, filter="data")
    found = probed(code, tmp_path_factory.mktemp("released"))
    assert found["version"] == "0.1.0" != bspm.__version__
    return found


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return probed(ROOT, tmp_path_factory.mktemp("today"))


@pytest.fixture
def study(cli, released, tmp_path):
    """A copy of all that the release wrote, as the working folder."""
    shutil.copytree(released["folder"], tmp_path, dirs_exist_ok=True)


def contents(folder, pattern):
    return {path.name: path.read_bytes() for path in Path(folder).glob(pattern)}


@pytest.mark.parametrize("part", ["names", "flags", "json_keys", "columns", "files"])
def test_nothing_is_gone(released, today, part):
    assert len(released[part]) > 20
    assert set(released[part]) - set(today[part]) == set()


def test_every_call_still_fits(released, today):
    for name, before in released["names"].items():
        now = today["names"][name]
        positional = [p[:2] for p in before if p[1].startswith("POSITIONAL")]
        assert [p[:2] for p in now[: len(positional)]] == positional, name
        by_name = {p[0]: p for p in now}
        for argument, _, default, was_required in before:
            assert argument in by_name, (name, argument)
            if not was_required and argument != "version":
                assert by_name[argument][2] == default, (name, argument)
        assert {p[0] for p in now if p[3]} <= {p[0] for p in before if p[3]}, name


def test_every_stored_file_opens_whole(released):
    def holds(now, before):
        if isinstance(before, dict):
            return all(key in now and holds(now[key], item) for key, item in before.items())
        return now == before

    kinds = set()
    for name, before in released["contents"].items():
        stored = probe["opened"](released["folder"] / name)
        assert holds(probe["described"](stored), before), name
        kinds.add(type(stored).__name__)
    can_be_saved = {name.split(".")[-2] for name in released["names"] if name.endswith(".save")}
    assert can_be_saved - kinds == {"PotentialAnimation"}


def test_a_map_folder_is_reported_on_and_added_to(cli, study):
    before, rows = contents("map", "*.npz"), read_csv(Path("map/summary.csv"))
    assert cli("report", "map", "-o", "before.html").exit_code == 0
    assert cli("map", "c.npz", "-o", "map", "--no-figures").exit_code == 0
    again = cli(*probe["COMMANDS"]["map"])
    assert "0 mapped, 2 skipped, 1 failed" in again.stdout
    assert again.stdout.count("made by bspm 0.1.0") == 2
    assert cli("map", "list.csv", "-o", "map", "--no-figures", "--percentile", 90).exit_code == 1
    assert before.items() < contents("map", "*.npz").items()
    now = {row["input"]: row for row in read_csv(Path("map/summary.csv"))}
    assert {name: (row["status"], row["version"]) for name, row in now.items()} == {
        "a.npz": ("ok", "0.1.0"),
        "b.npz": ("ok", "0.1.0"),
        "broken.npz": ("failed", bspm.__version__),
        "c.npz": ("ok", bspm.__version__),
    }
    assert all(row.items() <= now[row["input"]].items() for row in rows if row["status"] == "ok")
    assert cli("report", "map", "-o", "after.html").exit_code == 0


def test_a_released_failure_stays_listed_and_moved_inputs_stay_finished(cli, study):
    Path("moved").mkdir()
    shutil.move("a.npz", "moved")
    run = cli("map", "moved/a.npz", "-o", "map", "--method", "all", "--no-figures")
    assert "1 skipped" in run.stdout
    rows = {row["name"]: (row["status"], row["group"]) for row in read_csv(Path("map/summary.csv"))}
    assert rows == {"a": ("ok", "x"), "P2": ("ok", "y"), "broken": ("failed", "z")}


def test_a_sweep_folder_is_drawn_and_added_to(cli, study):
    before = read_csv(Path("sweep/trials.csv"))
    assert cli("plot", "sweep/sweep.npz", "-o", "sweep.png").exit_code == 0
    for _ in range(2):
        assert (
            cli("sweep", "a.npz", "b.npz", "c.npz", "-o", "sweep", *probe["SWEEP"]).exit_code == 0
        )
        now = read_csv(Path("sweep/trials.csv"))
        assert now[: len(before)] == [{**row, "version": "0.1.0"} for row in before]
        versions = [row["version"] for row in read_csv(Path("sweep/cases.csv"))]
        assert versions == ["0.1.0", "0.1.0", bspm.__version__]


def test_an_egm_folder_is_added_to(cli, study):
    before = contents("egm", "*.*v") | contents("egm", "*.npz")
    shutil.copy("egm.npz", "new.npz")
    assert cli("egm", "new.npz", "-o", "egm", "--no-figures").exit_code == 0
    assert cli("egm", "egm.npz", "-o", "egm", "--no-figures").exit_code == 1
    assert before.items() < (contents("egm", "*.*v") | contents("egm", "*.npz")).items()
