"""``python -m benchmarks``: the two estimators beside their peers, on 567 × 2000 samples."""

from __future__ import annotations

import tempfile
from pathlib import Path

import bspm
from benchmarks import peers
from benchmarks.measure import interleaved, print_table, run_python

recording = bspm.demo_recording()
signals, fs = recording.signals, recording.fs
rows = []
for ours, peer in ((bspm.wavelet_df, peers.pywt_df), (bspm.welch_df, peers.scipy_welch_df)):
    times = interleaved(
        {"ours": lambda f=ours: f(signals, fs), "peer": lambda f=peer: f(signals, fs)}
    )
    ratio = times["peer"] / times["ours"]
    rows.append([ours.__name__, *(f"{1e3 * t:.1f}" for t in times.values()), f"{ratio:.0f}"])
print_table(["job", "bspm (ms)", "peer (ms)", "times as fast"], rows)
with tempfile.TemporaryDirectory() as folder:
    recording.save(Path(folder, "case.npz"))
    _, peak = run_python("-m", "bspm", "map", Path(folder, "case.npz"), "-o", folder)
print(f"bspm map on one file: {peak:.0f} MB at peak")
