"""These run on the stand-in for CuPy, so no figure here is a GPU's."""

import math

import pytest
from cupy import card

from gpu_kernels import backend, cuda_health


@pytest.fixture(autouse=True)
def sound_card(monkeypatch):
    monkeypatch.setattr(card, "missing", set())
    monkeypatch.setattr(card, "launches_left", math.inf)
    monkeypatch.setattr("bspm.plotting.torso.opengl.opengl_problem", lambda: None)
    for cached in (cuda_health.cupy_parts, backend._say_once):
        cached.cache_clear()
    yield
    cuda_health.cupy_parts.cache_clear()
