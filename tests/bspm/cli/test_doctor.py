"""`bspm doctor` without a GPU; ``tests/gpu`` has the rest."""

import json

import numpy as np
import pytest

import gpu_kernels.backend
from bspm.diagnosis import comparison
from bspm.plotting.torso import opengl
from transfers import STAND_IN


@pytest.fixture(autouse=True)
def no_probe(monkeypatch):
    monkeypatch.setattr(opengl, "opengl_problem", lambda: "OpenGL does not work here")


@pytest.mark.skipif(gpu_kernels.backend.cupy_problem() is None, reason="a GPU is present")
def test_without_a_gpu_it_says_what_is_missing(cli):
    result = cli("doctor")
    text = " ".join(result.stdout.split())
    assert result.exit_code == 0
    assert f"numpy {np.__version__}" in text
    assert "OpenGL does not work here" in text
    assert 'pip install ".[cuda12]"' in text or "nvidia-smi" in text
    assert json.loads(cli("doctor", "--json").stdout)["kernels"] == []


def test_the_clock_stops_only_after_the_device_has_finished(monkeypatch):
    events = []
    monkeypatch.setattr(comparison, "REPEATS", 1)
    monkeypatch.setattr(comparison, "synchronise", lambda backend: events.append("wait"))
    with monkeypatch.context() as patch:
        patch.setattr(comparison.time, "perf_counter", lambda: events.append("clock") or 0)
        comparison._best_ms(lambda: events.append("run"), STAND_IN)
    assert events == ["wait", "clock", "run", "wait", "clock"]
