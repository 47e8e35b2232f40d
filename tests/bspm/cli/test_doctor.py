"""`bspm doctor`. The stand-in device plays the GPU, so no figure here is a GPU's."""

import json

import numpy as np
import pytest

import gpu_kernels.backend
from bspm.diagnosis import catalogue, comparison, environment
from bspm.plotting import opengl
from transfers import STAND_IN


@pytest.fixture(autouse=True)
def no_probe(monkeypatch):
    monkeypatch.setattr(opengl, "opengl_problem", lambda: "OpenGL does not work here")


@pytest.fixture
def stand_in_gpu(monkeypatch):
    select = gpu_kernels.backend.select_backend
    monkeypatch.setattr(gpu_kernels.backend, "cupy_problem", lambda: None)
    monkeypatch.setattr(
        gpu_kernels.backend,
        "select_backend",
        lambda choice, *home: STAND_IN if choice == "cupy" else select(choice, *home),
    )
    monkeypatch.setattr(environment, "_gpu", lambda: "a stand-in")
    monkeypatch.setattr(comparison, "LEADS", 12)
    monkeypatch.setattr(comparison, "REPEATS", 1)


@pytest.mark.skipif(gpu_kernels.backend.cupy_problem() is None, reason="a GPU is present")
def test_without_a_gpu_it_says_what_is_missing(cli):
    result = cli("doctor")
    text = " ".join(result.stdout.split())
    assert result.exit_code == 0
    assert f"numpy {np.__version__}" in text
    assert "OpenGL does not work here" in text
    assert 'pip install ".[cuda12]"' in text or "nvidia-smi" in text
    assert json.loads(cli("doctor", "--json").stdout)["kernels"] == []


def test_every_kernel_agrees_on_the_stand_in(cli, stand_in_gpu):
    result = cli("doctor", "--json")
    rows = json.loads(result.stdout)["kernels"]
    assert {row["kernel"]: row["problem"] for row in rows} == dict.fromkeys(catalogue.KERNELS)
    assert result.exit_code == 0


def test_wrong_values_and_crashes_are_named_and_the_rest_still_run(cli, stand_in_gpu, monkeypatch):
    def on_device(action):
        return catalogue.Kernel(
            catalogue.torso, lambda x: x if isinstance(x, np.ndarray) else action(x)
        )

    kernels = {
        "off": on_device(lambda x: x * 1.01),
        "blank": on_device(lambda x: x * np.nan),
        "short": on_device(lambda x: x[:, 1:]),
        "crash": on_device(lambda x: x.no_such_method()),
        "right": on_device(lambda x: x),
    }
    monkeypatch.setattr(catalogue, "KERNELS", kernels)
    result = cli("doctor")
    rows = {line.split()[0]: line for line in result.stdout.splitlines()[-5:]}
    assert [name for name, line in rows.items() if "FAILS" not in line] == ["right"]
    assert "no_such_method" in rows["crash"]
    assert result.exit_code == 1
    assert "4 of 5 kernels fail" in result.stderr


def test_the_clock_stops_only_after_the_device_has_finished(monkeypatch):
    events = []
    monkeypatch.setattr(comparison, "REPEATS", 1)
    monkeypatch.setattr(comparison, "synchronise", lambda backend: events.append("wait"))
    with monkeypatch.context() as patch:
        patch.setattr(comparison.time, "perf_counter", lambda: events.append("clock") or 0)
        comparison._best_ms(lambda: events.append("run"), STAND_IN)
    assert events == ["wait", "clock", "run", "wait", "clock"]
