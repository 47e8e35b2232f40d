"""``python -m benchmarks.speed.sweeps [FOLDER]``: the paper's study beside a script of its trials.

It runs on the first 11 recordings of FOLDER, which need a true HDF, or on 11 demo recordings.
"""

from __future__ import annotations

import os
import tempfile
import time
from pathlib import Path

import click
import numpy as np

import bspm
from benchmarks import peers
from benchmarks.measure import print_table, run_python
from benchmarks.speed.batches import write_cases
from bspm.robustness.case import noise_draw
from bspm.robustness.design import ALL_LEADS, CLEAN, NO_NOISE, Condition
from geometry.spline import grid_operator
from gpu_kernels.backend import NUMPY
from gpu_kernels.noise import white_noise

SAMPLE = (
    CLEAN,
    Condition(white_snr_db=10),
    Condition(harmonic_snr_db=30),
    Condition(layout="64"),
    Condition(layout="16"),
)
# PyWavelets' tabulated wavelet and its edges can add or lose one activation in 4 s.
AGREEMENT_HZ = {"wavelet": 0.5, "welch": 0.11}


def scripted_trial(case: bspm.Recording, condition: Condition) -> tuple[dict[str, float], float]:
    """Each method's HDF, and the seconds taken. The noise and the spline are bspm's, for free."""
    key, phase = noise_draw(case.content_hash(), 0, 0)
    white = white_noise(key, case.n_leads, case.n_samples, NUMPY)
    leads = np.arange(case.n_leads)
    if condition.layout != ALL_LEADS:
        leads = bspm.spread_subset(case.positions, int(condition.layout))
    spline = grid_operator(case.positions[leads]).matrix.astype(np.float32)
    angle = 2 * np.pi * 2 * case.true_hdf * np.arange(case.n_samples) / case.fs + phase

    start = time.perf_counter()
    signals = case.signals.astype(np.float32)
    deviation = signals.std(axis=1, keepdims=True)
    for snr, noise in zip(condition[:2], (white, np.sqrt(2) * np.sin(angle)), strict=True):
        if snr < NO_NOISE:
            signals += deviation * 10 ** (-snr / 20) * noise
    nodes = spline @ signals[leads]
    hdf = {
        "wavelet": float(np.nanmax(peers.pywt_df(nodes, case.fs))),
        "welch": float(peers.scipy_welch_df(nodes, case.fs).max()),
    }
    return hdf, time.perf_counter() - start


def scripted_seconds(files: list[Path], result: bspm.SweepResult) -> float:
    """For the whole study, from a sample of trials whose answers must be the sweep's."""
    times, trials = [], result.trials
    for index, condition in enumerate(SAMPLE):
        path = files[index % len(files)]
        hdf, elapsed = scripted_trial(bspm.read(path), condition)
        times.append(elapsed)
        chosen = trials["case"] == path.stem
        for factor, level in condition._asdict().items():
            chosen &= trials[factor] == level
        for method, ours in zip(trials["method"][chosen], trials["hdf_hz"][chosen], strict=True):
            text = f"{path.stem}, {tuple(condition)}, {method}: {ours:.2f} and {hdf[method]:.2f} Hz"
            if not abs(ours - hdf[method]) <= AGREEMENT_HZ[method]:
                raise click.ClickException(f"The sweep and the script disagree. {text}")
            print(text)
    return float(np.mean(times)) * len(trials["case"]) / len(AGREEMENT_HZ)


@click.command(help=__doc__)
@click.argument("folder", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--cases", default=11, show_default=True)
def main(folder: Path | None, cases: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        files = sorted(folder.glob("*.npz"))[:cases] if folder else write_cases(Path(name), cases)
        runs = {}
        for jobs in sorted({1, os.cpu_count() or 1}):
            output = Path(name) / f"out{jobs}"
            command = ("-m", "bspm", "sweep", *files, "-o", output, "-j", jobs)
            runs[f"`bspm sweep -j {jobs}`"] = run_python(*command)
        result = bspm.load_result(output / "sweep.npz")
        script = scripted_seconds(files, result)
    print(f"\n{len(files)} cases, {len(result.trials['case'])} trials.")
    print("The sweep's time includes start-up, tables and figures; the script's does not.\n")
    rows = [[n, f"{s:.1f}", f"{script / s:.0f}", f"{mb:.0f}"] for n, (s, mb) in runs.items()]
    rows.append([f"PyWavelets and SciPy, from {len(SAMPLE)} conditions", f"{script:.0f}", 1, ""])
    print_table(["", "s", "times the script's speed", "peak MB"], rows)


if __name__ == "__main__":
    main()
