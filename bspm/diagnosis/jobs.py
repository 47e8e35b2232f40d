"""What the commands do, from host arrays to their answers, on a back end given by name."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import bspm
from bspm.diagnosis.catalogue import ELECTROGRAM_FS, TORSO_FS, electrograms, torso_with_beats
from bspm.methods.catalogue import METHODS, rate_methods

BATCH_FILES = 48


def _torso(leads: int) -> bspm.Recording:
    demo = bspm.demo_recording()
    assert demo.positions is not None
    return demo.pick(bspm.spread_subset(demo.positions, leads))


def _maps(recording: bspm.Recording, backend: str) -> np.ndarray:
    results = bspm.analyse(recording, list(METHODS), backend=backend).values()
    parts = [getattr(r, name, None) for r in results for name in ("hdf", "lead_df", "grid")]
    return np.concatenate([np.ravel(part) for part in parts if part is not None])


def _patient(leads: int, backend: str) -> np.ndarray:
    signals = torso_with_beats(leads)
    return _maps(bspm.Recording(np.tile(signals, 3), TORSO_FS), backend)


def _sweep(leads: int, backend: str) -> np.ndarray:
    study = bspm.sweep(
        _torso(leads),
        methods=list(rate_methods()),
        white_snr=[30, 10],
        harmonic_snr=[30],
        layouts=[leads // 2],
        percentile=50,  # a maximum can be tipped by the rounding at a single node
        backend=backend,
    )
    return study.trials["hdf_hz"]


def _electrograms(leads: int, backend: str) -> np.ndarray:
    recording = bspm.Recording(electrograms(leads), ELECTROGRAM_FS)
    return np.concatenate(list(bspm.egm.analyse(recording, backend=backend).rates().values()))


def _phase(leads: int, backend: str) -> np.ndarray:
    recording = _torso(leads)
    analytic = bspm.phase_map(recording, recording.true_hdf, backend=backend).analytic
    return np.stack([analytic.real, analytic.imag])


def _location(leads: int, backend: str) -> np.ndarray:
    recording = _torso(leads)
    site = bspm.locate_driver(recording, frequency=recording.true_hdf, backend=backend)
    return np.asarray(site.wall_probability)


# Each takes the number of leads and the back end.
JOBS: dict[str, Callable[[int, str], np.ndarray]] = {
    "a whole map": lambda leads, backend: _maps(_torso(leads), backend),
    "a patient's map": _patient,
    "a sweep's trials": _sweep,
    "a phase map": _phase,
    "a location": _location,
    "all electrogram methods": _electrograms,
}


def batch_rates(leads: int) -> dict[str, dict[str, float]]:
    """Files a second of `bspm.map_files`, by job and back end, with its workers' start."""
    rates: dict[str, dict[str, float]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        recording, inputs = _torso(leads), Path(scratch, "in")
        for number in range(BATCH_FILES):
            recording.save(inputs / f"{number}.npz")
        for job, figures in (("without figures", False), ("with figures", True)):
            for backend in ("numpy", "cupy"):
                start, output = time.perf_counter(), Path(scratch, job, backend)
                result = bspm.map_files(inputs, output, figures=figures, backend=backend)
                if result.failed:
                    raise bspm.BackendError(f"A batch on {backend} fails: {result.failed[0].error}")
                rates.setdefault(job, {})[backend] = BATCH_FILES / (time.perf_counter() - start)
    return rates
