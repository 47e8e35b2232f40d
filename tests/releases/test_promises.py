"""Programs written for the released commits keep working, and what they stored keeps opening."""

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
# The first wrote output folders of format 1, the second of format 2.
FIRST, SECOND = "e4d2c6e", "6413f55"
PROBE = Path(__file__).with_name("probe.py")
ROOT = PROBE.parents[2]
probe = runpy.run_path(str(PROBE))


def probed(code, folder):
    environment = {**os.environ, "PYTHONPATH": str(code)}
    subprocess.run([sys.executable, PROBE, folder], env=environment, check=True)
    found = json.loads((folder / "probe.json").read_text())
    assert Path(found["code"]).is_relative_to(code)
    return {"folder": folder, **found}


@pytest.fixture(scope="module", params=[FIRST, SECOND])
def released(request, tmp_path_factory):
    commit = request.param
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        missing(f"commit {commit}")
    code = tmp_path_factory.mktemp("code")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(code, filter="data")
    return {"commit": commit, **probed(code, tmp_path_factory.mktemp("released"))}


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


def test_a_map_folder_is_reported_on_and_added_to(cli, released, study):
    version = released["version"]
    before, rows = contents("map", "*.npz"), read_csv(Path("map/summary.csv"))
    assert cli("report", "map", "-o", "before.html").exit_code == 0
    assert cli("map", "c.npz", "-o", "map", "--no-figures").exit_code == 0
    again = cli(*probe["COMMANDS"]["map"])
    assert "0 mapped, 2 skipped, 1 failed" in again.stdout
    assert again.stdout.count(f"made by bspm {version}") == 2 * (version != bspm.__version__)
    assert cli("map", "list.csv", "-o", "map", "--no-figures", "--percentile", 90).exit_code == 1
    assert before.items() < contents("map", "*.npz").items()
    now = {row["input"]: row for row in read_csv(Path("map/summary.csv"))}
    assert {name: (row["status"], row["version"]) for name, row in now.items()} == {
        "a.npz": ("ok", version),
        "b.npz": ("ok", version),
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


def test_a_sweep_folder_is_drawn_and_added_to(cli, released, study):
    version = released["version"]
    before = read_csv(Path("sweep/trials.csv"))
    assert cli("plot", "sweep/sweep.npz", "-o", "sweep.png").exit_code == 0
    for _ in range(2):
        assert (
            cli("sweep", "a.npz", "b.npz", "c.npz", "-o", "sweep", *probe["SWEEP"]).exit_code == 0
        )
        now = read_csv(Path("sweep/trials.csv"))
        assert now[: len(before)] == [{**row, "version": version} for row in before]
        versions = [row["version"] for row in read_csv(Path("sweep/cases.csv"))]
        assert versions == [version, version, bspm.__version__]


def test_an_egm_folder_is_added_to(cli, released, study):
    before = contents("egm", "*.*v") | contents("egm", "*.npz")
    if released["commit"] == SECOND:
        # Format 2 keeps one summary, which grows.
        del before["egm-summary.csv"]
        rows = read_csv(Path("egm/egm-summary.csv"))
    shutil.copy("egm.npz", "new.npz")
    assert cli("egm", "new.npz", "-o", "egm", "--no-figures").exit_code == 0
    assert cli("egm", "egm.npz", "-o", "egm", "--no-figures").exit_code == 1
    assert cli("plot", "egm/egm.egm.npz", "-o", "egm.png").exit_code == 0
    if released["commit"] == SECOND:
        assert "2 skipped" in cli(*probe["COMMANDS"]["egm"]).stdout
        now = {row["input"]: row for row in read_csv(Path("egm/egm-summary.csv"))}
        assert now.keys() == {"egm.npz", "egm2.npz", "new.npz"}
        assert all(row.items() <= now[row["input"]].items() for row in rows)
    assert before.items() < (contents("egm", "*.*v") | contents("egm", "*.npz")).items()


def test_a_locate_folder_is_reported_on_and_added_to(cli, released, study):
    if released["commit"] == FIRST:
        pytest.skip("it had no bspm locate")
    before, rows = contents("locate", "*.npz"), read_csv(Path("locate/locate-summary.csv"))
    assert {f"vest.{kind}.npz" for kind in ("phase", "wavefronts", "location", "inverse")} <= {
        *before
    }
    assert cli("report", "locate", "-o", "before.html").exit_code == 0
    assert cli("plot", "locate/vest.location.npz", "-o", "site.png").exit_code == 0
    assert "2 skipped" in cli(*probe["LATER_COMMANDS"]["locate"]).stdout
    assert cli("locate", "b.npz", "-o", "locate", "--no-figures").exit_code == 0
    assert cli("locate", "a.npz", "-o", "locate", "--no-figures", "--bandwidth", 3).exit_code == 1
    assert before.items() < contents("locate", "*.npz").items()
    now = {row["input"]: row for row in read_csv(Path("locate/locate-summary.csv"))}
    assert now.keys() == {"vest.npz", "a.npz", "b.npz"}
    assert all(row.items() <= now[row["input"]].items() for row in rows)
    assert cli("report", "locate", "-o", "after.html").exit_code == 0
