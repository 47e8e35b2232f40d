"""Run a kernel on a device and on NumPy: whether they agree, and which is faster."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bspm.diagnosis.catalogue import Kernel
from gpu_kernels.backend import NUMPY, Backend
from gpu_kernels.device_memory import synchronise
from gpu_kernels.primitives import to_backend, to_host

LEADS = 567
REPEATS = 5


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
    expected = kernel.run(signals)
    try:
        with backend.activated():
            resident = to_backend(signals, backend)
            if problem := disagreement(to_host(kernel.run(resident)), expected, kernel):
                return Comparison(name, problem)
            on_device = _best_ms(lambda: kernel.run(resident), backend)
            round_trip = _best_ms(
                lambda: to_host(kernel.run(to_backend(signals, backend))), backend
            )
    # Whatever one kernel raises on an untried device is a finding; the rest must still run.
    except Exception as error:
        return Comparison(name, " ".join(f"{type(error).__name__}: {error}".split()))
    on_host = _best_ms(lambda: kernel.run(signals), NUMPY)
    return Comparison(name, None, on_host, on_device, round_trip)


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


def _best_ms(run: Callable[[], object], backend: Backend) -> float:
    times = []
    for _ in range(REPEATS):
        synchronise(backend)
        start = time.perf_counter()
        run()
        synchronise(backend)
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)
