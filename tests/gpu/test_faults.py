import json
import tomllib
import warnings
from pathlib import Path

import pytest
from cupy import card

import bspm
from bspm.core.tables import read_csv
from gpu_kernels.backend import cupy_problem


@pytest.fixture
def files(cli, demo):
    for name in "abc":
        demo.pick(range(8)).replace(positions=None).save(f"in/{name}.npz")


def test_the_extras_bring_cudas_libraries():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert all("[ctk]" in project["optional-dependencies"][f"cuda{n}"][0] for n in (12, 13))


@pytest.mark.parametrize("part", ["driver", "NVRTC", "cuFFT", "cuBLAS", "cuSOLVER"])
def test_the_missing_part_is_named_with_its_cure(cli, part):
    card.missing.add(part.lower())
    parts = json.loads(cli("doctor", "--json").stdout)["cupy_parts"]
    assert [part in name for name, problem in parts.items() if problem] == [True]
    cures = "nvidia-smi" in cupy_problem(), "[ctk]" in cupy_problem()
    assert cures == (part == "driver", part != "driver")


def test_the_inverse_transform_is_probed_too(monkeypatch):
    monkeypatch.setattr("cupy.fft.irfft", None)
    assert "cuFFT" in cupy_problem()


def test_auto_says_once_why_it_takes_the_cpu(demo):
    card.missing.add("nvrtc")
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(2):
            assert bspm.welch_df(demo.signals, 500, backend="auto").backend == "numpy"
    assert ["NVRTC" in str(warning.message) for warning in caught] == [True]


def test_a_batch_says_so_once_for_all_its_workers(cli, files, monkeypatch):
    card.missing.add("nvrtc")
    monkeypatch.setenv("STAND_IN_MISSING", "nvrtc")
    run = cli("map", "in", "-o", "out", "--no-figures", "-j", 2)
    assert (run.exit_code, run.stderr.count("runs on the CPU")) == (0, 1)


def test_a_lasting_error_ends_the_run_and_keeps_what_is_finished(cli, files):
    def lose_the_context(*_):
        card.launches_left = 0

    options = {"figures": False, "backend": "cupy"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bspm.runs.work.checksum", lose_the_context)  # once the first is made
        patch.setattr("bspm.runs.processes.MOST_TOGETHER", 1)
        with pytest.raises(bspm.BackendError, match=r"GPU has failed.*IllegalAddress"):
            bspm.map_files("in", "out", **options)
    assert [row["status"] for row in read_csv(Path("out/summary.csv"))] == ["ok", *["pending"] * 2]


def test_a_lasting_error_in_a_worker_ends_the_run_too(cli, files, monkeypatch):
    monkeypatch.setenv("STAND_IN_LAUNCHES", "30")
    run = cli("map", "in", "-o", "out", "--no-figures", "-j", 2, "--backend", "cupy")
    assert (run.exit_code, run.stderr.count("GPU has failed")) == (1, 1)
    assert "3 mapped" in cli("map", "in", "-o", "out", "--no-figures").stdout
