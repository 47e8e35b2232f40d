"""``python -m benchmarks.speed.egm``: each electrogram method beside a per-lead SciPy loop.

2048 leads of 4 s at 1 kHz. A loop's time is that of its first 128 leads, scaled up.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import bspm
from benchmarks import egm_peers as peers
from benchmarks.measure import interleaved, print_table, run_python
from bspm import egm

LEADS, LOOPED, FS = 2048, 128, 1000.0
TARGET_RATIO, TARGET_MB = 5, 1000


class Job(NamedTuple):
    """Both give one number per lead, which must agree within ``tolerance``."""

    batched: Callable[[np.ndarray], np.ndarray]
    one_lead: Callable[[np.ndarray], float]
    tolerance: float


JOBS = {
    "dominant frequency": Job(
        lambda x: egm.dominant_frequency(x, FS).df,
        lambda x: peers.dominant_frequency(x, FS)[0],
        0.11,
    ),
    "characteristic frequencies": Job(
        lambda x: egm.characteristic_frequencies(x, FS).frequencies[:, 0],
        lambda x: peers.characteristic_frequencies(x, FS)[0][0],
        0.11,
    ),
    "spectral profile, electrograms": Job(
        lambda x: bspm.spectral_profile(x, FS, "egm").mean_frequency,
        lambda x: peers.spectral_profile(x, FS, "egm")[0].mean(),
        0.11,
    ),
    "spectral profile, ECG": Job(
        lambda x: bspm.spectral_profile(x, FS, "ecg").mean_frequency,
        lambda x: peers.spectral_profile(x, FS, "ecg")[0].mean(),
        0.11,
    ),
    "signal complexes": Job(
        lambda x: egm.signal_complexes(x, FS).width_ms,
        lambda x: peers.complex_descriptors(x)[1],
        0.01,
    ),
    "cycle lengths": Job(
        lambda x: egm.cycle_lengths(x, FS).dominant_ms[:, 0],
        lambda x: peers.cycle_lengths(x)[0],
        2,
    ),
}


def signals_for(name: str) -> np.ndarray:
    made = egm.synthetic(170.0, leads=LEADS, jitter_ms=4, amplitude_jitter=0.1).signals
    if name.endswith("ECG"):
        phase = 2 * np.pi * np.linspace(4, 9, LEADS)[:, None] * np.arange(made.shape[1]) / FS
        return (0.1 * np.sin(phase) + 0.03 * np.sin(2 * phase) + 0.02 * made).astype(np.float32)
    return made


def measure(name: str, job: Job) -> tuple[float, float, float]:
    """Seconds on all cores, on one, and in the loop."""
    signals = signals_for(name)

    def loop() -> list[float]:
        return [job.one_lead(lead) for lead in signals[:LOOPED]]

    def on_one_core() -> np.ndarray:
        with threadpool_limits(1):
            return job.batched(signals)

    agreed = np.mean(np.abs(job.batched(signals)[:LOOPED] - loop()) <= job.tolerance)
    if agreed < 0.95:
        raise SystemExit(f"{name}: only {agreed:.0%} of the leads agree with the loop.")
    jobs = {"all": lambda: job.batched(signals), "one": on_one_core, "loop": loop}
    times = interleaved(jobs, rounds=3)
    return times["all"], times["one"], times["loop"] * LEADS / LOOPED


def rows(missed: list[str]) -> Iterator[list[str]]:
    for name, job in JOBS.items():
        ours, single, theirs = measure(name, job)
        peak = run_python("-m", "benchmarks.speed.egm", "--once", name)[1]
        if theirs / ours < TARGET_RATIO or peak >= TARGET_MB:
            missed.append(name)
        ratios = (f"{theirs / time:.1f}" for time in (ours, single))
        yield [name, f"{1e3 * ours:.0f}", f"{1e3 * theirs:.0f}", *ratios, f"{peak:.0f}"]


def main() -> None:
    if sys.argv[1:2] == ["--once"]:
        JOBS[sys.argv[2]].batched(signals_for(sys.argv[2]))
        return
    missed: list[str] = []
    header = ["method", "ms", "loop, ms", "ratio", "ratio on one core", "process peak, MB"]
    print_table(header, rows(missed))
    verdict = f"missed by {', '.join(missed)}" if missed else "met by every method"
    print(f"The target, {TARGET_RATIO} times the loop in under {TARGET_MB} MB, is {verdict}.")


if __name__ == "__main__":
    main()
