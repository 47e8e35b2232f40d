"""Run a kernel on a device and on NumPy: whether they agree, and which is faster."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bspm.core.errors import collected_warnings
from bspm.diagnosis.catalogue import Kernel
from gpu_kernels.backend import NUMPY, Backend
from gpu_kernels.cuda_health import brief
from gpu_kernels.device_memory import synchronise
from gpu_kernels.primitives import to_backend, to_host

LEADS = 567
REPEATS = 5
_RATES = Kernel(np.zeros, np.asarray, tolerance=5e-3, outliers=0.01)


@dataclass(frozen=True)
class Comparison:
    """Warm times in ms, with the signals already on the device and with both transfers."""

    kernel: str
    problem: str | None
    numpy_ms: float = np.nan
    device_ms: float = np.nan
    with_transfers_ms: float = np.nan


def compare(name: str, kernel: Kernel, backend: Backend) -> Comparison:
    signals = kernel.signals(LEADS)
    try:
        resident = to_backend(signals, backend)
        if problem := _first_problem(kernel, signals, backend):
            return Comparison(name, problem)
        on_device = _best_ms(lambda: kernel.run(resident), backend)
        round_trip = _best_ms(lambda: to_host(kernel.run(signals, backend=backend)), backend)
    # Whatever one kernel raises on an untried device is a finding; the rest must still run.
    except Exception as error:
        return Comparison(name, brief(error))
    on_host = _best_ms(lambda: kernel.run(signals), NUMPY)
    return Comparison(name, None, on_host, on_device, round_trip)


def compare_job(name: str, job: Callable[[int, str], np.ndarray], backend: Backend) -> Comparison:
    """A command's work, which starts and ends on the host."""
    try:
        with collected_warnings():
            if problem := disagreement(job(LEADS, backend.name), job(LEADS, "numpy"), _RATES):
                return Comparison(name, problem)
            on_host, round_trip = (
                _best_ms(partial(job, LEADS, each.name), each, 1) for each in (NUMPY, backend)
            )
    except Exception as error:
        return Comparison(name, brief(error))
    return Comparison(name, None, on_host, with_transfers_ms=round_trip)


def _first_problem(kernel: Kernel, signals: np.ndarray, backend: Backend) -> str | None:
    broken = signals.copy()
    broken[0], broken[1, 100] = 1.0, np.nan
    trials = {"on the card": (signals, kernel.run), "from the host": (signals, kernel.run)}
    if kernel.takes_broken_leads:
        trials["with a flat lead and a NaN"] = broken, kernel.run
    if kernel.takes_dtype:
        trials["in float64"] = signals, partial(kernel.run, dtype="float64")
    for trial, (given, run) in trials.items():
        with collected_warnings():
            on_card = trial == "on the card"
            found = run(to_backend(given, backend)) if on_card else run(given, backend=backend)
            expected = run(given, backend=NUMPY)
        if problem := disagreement(to_host(found), expected, kernel):
            return f"{trial}, {problem}"
    return None


def disagreement(found: np.ndarray, expected: np.ndarray, kernel: Kernel) -> str | None:
    """How ``found`` differs from NumPy's values, or None."""
    if found.shape != expected.shape:
        return f"the shape is {found.shape}, but NumPy's is {expected.shape}"
    if np.isnan(expected).all():
        return "NumPy gives only NaN, so there is nothing to compare"
    limit = kernel.tolerance * np.nanmax(np.abs(expected))
    share = float(np.mean(~np.isclose(found, expected, rtol=0, atol=limit, equal_nan=True)))
    if share > kernel.outliers:
        return f"{100 * share:.3g} % of the values differ from NumPy's by over {limit:.2g}"
    return None


def _best_ms(run: Callable[[], object], backend: Backend, repeats: int | None = None) -> float:
    times = []
    for _ in range(repeats or REPEATS):
        synchronise(backend)
        start = time.perf_counter()
        run()
        synchronise(backend)
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)
