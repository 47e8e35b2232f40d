import importlib.util
import os
import tempfile
from pathlib import Path

import array_api_strict
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

import bspm
from benchmarks import chromium
from bspm.cli import main
from gpu_kernels.backend import NUMPY, backend_of, cupy_problem, select_backend
from optional import missing, needs

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="Run the tests marked slow too.")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_ignore_collect(collection_path):
    """``tests/gpu`` counts and injects through the stand-in, so it needs that on the path."""
    if collection_path == ROOT / "tests" / "gpu":
        cupy = importlib.util.find_spec("cupy")
        return cupy is None or "stand_in" not in cupy.origin
    return collection_path.name == "stand_in" or None


def pytest_configure(config):
    # One worker's idle BLAS threads would spin on the other's core.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    # Keep the tests, and the doctests too, out of the user's own cache.
    cache = tempfile.TemporaryDirectory()
    config.add_cleanup(cache.cleanup)
    os.environ["BSPM_CACHE_DIR"] = cache.name


@pytest.fixture(scope="session")
def data():
    """The folder of public and simulated recordings, which is not part of the repository."""
    folder = Path(os.environ.get("BSPM_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        missing("the test data's folder, BSPM_TEST_DATA,")
    return folder


@pytest.fixture(scope="session")
def simulations(data):
    paths = sorted(data.glob("simulations/*.npz"))
    if not paths:
        missing("the test data's folder of simulations")
    return [bspm.read(path) for path in paths]


INSTALLED = {"cupy": not cupy_problem(), "torch": importlib.util.find_spec("torch")}


@pytest.fixture(params=["numpy", "strict", *filter(INSTALLED.get, INSTALLED)])
def backend(request):
    """NumPy; a device that refuses to mix with the host; and a GPU and PyTorch if they are here."""
    if request.param == "torch":
        return backend_of(importlib.import_module("torch").zeros(1))
    if request.param == "strict":
        return backend_of(array_api_strict.zeros(1, device=array_api_strict.Device("device1")))
    if request.param == "numpy":
        return NUMPY
    import cupy

    # The last card, so that a kernel which computes on the current one fails.
    with cupy.cuda.Device(cupy.cuda.runtime.getDeviceCount() - 1):
        return select_backend("cupy")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def demo():
    return bspm.demo_recording()


@pytest.fixture(scope="module")
def browser():
    needs("playwright")
    if not chromium.program():
        missing("Chromium")
    with chromium.launched() as running:
        yield running


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder. An exception that escapes it fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, [str(w) for w in words], catch_exceptions=False)
