"""Each command with ``--backend cupy`` gives the CPU's answers."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from cupy import card

import bspm
from bspm.core.errors import collected_warnings
from bspm.core.tables import read_csv
from bspm.diagnosis import catalogue, comparison, jobs

LEVELS = ["--white-snr", 20, "--harmonic-snr", 20, "--layouts", 16]


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(comparison, "LEADS", 16)
    monkeypatch.setattr(comparison, "REPEATS", 1)
    monkeypatch.setattr(jobs, "BATCH_FILES", 1)


@pytest.mark.parametrize(
    ("words", "table"),
    [
        (["map", "torso.npz", "patient.npz", "--method", "all,measures"], "summary.csv"),
        (["sweep", "torso.npz", "--method", "all", *LEVELS], "trials.csv"),
        (["locate", "torso.npz"], "locate-summary.csv"),
        (["egm", "catheter.npz"], "catheter.egm.csv"),
    ],
)
def test_a_command_gives_the_cpus_table(cli, demo, words, table):
    demo.pick(bspm.spread_subset(demo.positions, 64)).save("torso.npz")
    bspm.Recording(np.tile(catalogue.torso_with_beats(8), 3), 500).save("patient.npz")
    bspm.egm.synthetic(leads=3, jitter_ms=3.0).to_recording().save("catheter.npz")
    tables = []
    for backend in ("numpy", "cupy"):
        with card.counting() as counts:
            assert cli(*words, "-o", backend, "--backend", backend, "--no-figures").exit_code == 0
        assert (counts["launches"] > 0) == (backend == "cupy")
        tables.append(read_csv(Path(backend, table)))
    for on_cpu, on_card in zip(*tables, strict=True):
        assert numbers(on_card) == pytest.approx(numbers(on_cpu), rel=2e-3, abs=0.02) != {}


def numbers(row):
    return {key: float(cell) for key, cell in row.items() if re.fullmatch(r"-?\d+\.?\d*", cell)}


def test_doctor_finds_that_all_agrees_and_times_a_batch(cli, small):
    result = cli("doctor", "--json", "--batch")
    found = json.loads(result.stdout)
    problems = {row["kernel"]: row["problem"] for row in found["kernels"] + found["jobs"]}
    assert problems == dict.fromkeys([*catalogue.KERNELS, *jobs.JOBS])
    assert set(found["files_per_second"]["with figures"]) == {"numpy", "cupy"}
    assert result.exit_code == 0


def test_doctor_runs_every_kernel_module_on_the_card(monkeypatch):
    def launch(*_):
        frame = sys._getframe()
        while frame := frame.f_back:
            reached.add(frame.f_code.co_filename)

    root, reached = Path(bspm.__file__).parents[1], set()
    monkeypatch.setattr(card, "launch", launch)
    with collected_warnings():
        for kernel in catalogue.KERNELS.values():
            kernel.run(kernel.signals(16), backend="cupy")
        for job in jobs.JOBS.values():
            job(16, "cupy")
    sources = [*root.glob("gpu_kernels/**/*.py"), *root.glob("bspm/**/*.py")]
    kernels = {
        str(p)
        for p in sources
        if re.search(r"\bxp\.(?!isdtype)\w+\(|\bBatch\(", p.read_text("utf-8"))
    }
    assert len(kernels) > 30
    absent = sorted(str(Path(name).relative_to(root)) for name in kernels - reached)
    assert not absent, f"Add {absent} to KERNELS in bspm/diagnosis/catalogue.py."


def test_doctor_names_wrong_values_and_crashes_and_runs_the_rest(cli, small, monkeypatch):
    def on_device(action, only=lambda x, dtype: True):
        def run(x, backend=None, dtype=None):
            here = backend.name == "cupy" if backend else not isinstance(x, np.ndarray)
            return action(x) if here and only(x, dtype) else x

        return catalogue.Kernel(catalogue.torso, run)

    kernels = {
        "off": on_device(lambda x: x * 1.01),
        "blank": on_device(lambda x: x * np.nan),
        "short": on_device(lambda x: x[:, 1:]),
        "crash": on_device(lambda x: x.no_such_method()),
        "host": on_device(np.negative, lambda x, _: isinstance(x, np.ndarray)),
        "nan": on_device(np.nan_to_num, lambda x, _: isinstance(x, np.ndarray)),
        "double": on_device(np.negative, lambda _, dtype: dtype == "float64"),
        "right": on_device(lambda x: x),
    }
    monkeypatch.setattr(catalogue, "KERNELS", kernels)
    monkeypatch.setattr(jobs, "JOBS", {"job": lambda _, backend: np.ones(1) * len(backend)})
    result = cli("doctor")
    rows = {line.split()[0]: line for line in result.stdout.splitlines()[-9:]}
    assert [name for name, line in rows.items() if "FAILS" not in line] == ["right"]
    assert "no_such_method" in rows["crash"]
    assert "flat lead and a NaN" in rows["nan"]
    assert result.exit_code == 1
    assert "8 of 9 checks fail" in result.stderr
