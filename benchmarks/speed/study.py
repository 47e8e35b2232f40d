"""``python -m benchmarks.speed.study``: the f-wave measures, and a comparison of 200 results.

The sample entropy's peer is antropy, of the extra ``bench``.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

import bspm
from benchmarks.cases.cohorts import write_study
from benchmarks.cases.synthetic_patient import make_patient, mirrored
from benchmarks.measure import interleaved, print_table, run_python


def entropy() -> list[str]:
    """The windows of 60 s of 252 leads, as `fwave_measures` takes them: 4 s at 100 Hz."""
    import antropy

    leads = bspm.demo_recording().signals[:252, ::5]
    noise = np.random.default_rng(0).normal(0, 0.2, (29, *leads.shape))
    windows = (leads + leads.std() * noise).reshape(-1, leads.shape[1])

    def peer() -> list[float]:
        return [antropy.sample_entropy(row, 2, 0.25 * row.std()) for row in windows]

    np.testing.assert_allclose(bspm.sample_entropy(windows, 100), peer(), atol=5e-3)
    took = interleaved({"ours": lambda: bspm.sample_entropy(windows, 100), "peer": peer}, 3)
    faster = f"{took['peer'] / took['ours']:.1f} times as fast"
    return ["sample entropy, beside a loop over antropy's", *_seconds(took), faster]


def measures(folder: Path) -> list[str]:
    demo = bspm.demo_recording()
    atria = mirrored(demo.pick(bspm.spread_subset(demo.positions, 252)), 60)
    make_patient(atria, 0).recording.save(path := folder / "patient.npz")
    words = "-m", "bspm", "map", path, "--overwrite", "--no-figures", "-o"
    jobs = {
        "ours": lambda: run_python(*words, folder / "measures", "--method", "measures"),
        "peer": lambda: run_python(*words, folder / "maps"),
    }
    took = interleaved(jobs, 3)
    ratio = f"{took['ours'] / took['peer']:.2f} times as long"
    return ["all measures of 60 s of 252 leads, beside `bspm map`", *_seconds(took), ratio]


def comparison(folder: Path) -> list[str]:
    words, maps = ("-m", "bspm"), folder / "study"
    mapping = "map", write_study(folder, 100), "-o", maps, "--method", "both,measures"
    run_python(*words, *mapping, "--no-figures")
    comparing = "compare", maps, "--by", "stage", "--patient", "patient", "-o", folder / "out"
    seconds, peak = run_python(*words, *comparing)
    return ["`bspm compare` of 200 results, with figures", f"{seconds:.1f}", "", f"{peak:.0f} MB"]


def _seconds(took: dict[str, float]) -> list[str]:
    return [f"{took[name]:.3g}" for name in ("ours", "peer")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        jobs = entropy, lambda: measures(Path(scratch)), lambda: comparison(Path(scratch))
        print_table(["job", "bspm (s)", "peer (s)", ""], (job() for job in jobs))
