"""``python -m benchmarks.speed.driver``: the time to find the driver, beside SciPy's Welch."""

from __future__ import annotations

import numpy as np

import bspm
from benchmarks import peers
from benchmarks.measure import interleaved, print_table
from bspm.methods.driver.search import estimate_driver

TARGET_MS = 50


def main() -> None:
    case = bspm.demo_recording()
    vest = case.pick(bspm.spread_subset(case.positions, 16))
    minute = case.replace(signals=np.tile(case.signals, 15))
    stack = np.stack([bspm.demo_recording(seed=seed).signals for seed in range(24)])
    peer = float(np.max(peers.scipy_welch_df(case.signals, case.fs)))
    for recording in (case, vest, minute):
        found = bspm.driver_frequency(recording).frequency
        if max(abs(found - case.true_hdf), abs(found - peer)) > 0.5:
            raise SystemExit(f"{recording}: {found:.2f} Hz; Welch {peer}, truth {case.true_hdf}")
    times = interleaved(
        {
            "driver_frequency, 567 × 2000": lambda: bspm.driver_frequency(case),
            "driver_frequency, 16 × 2000": lambda: bspm.driver_frequency(vest),
            "driver_frequency, 567 × 30000": lambda: bspm.driver_frequency(minute),
            "estimate_driver, 24 × 567 × 2000": lambda: estimate_driver(stack, case.fs),
            "SciPy's Welch, 567 × 2000": lambda: peers.scipy_welch_df(case.signals, case.fs),
        }
    )
    print_table(["job", "ms"], ([job, f"{1e3 * time:.1f}"] for job, time in times.items()))
    ours, *_, theirs = times.values()
    print(
        f"567 × 2000 takes {1e3 * ours:.0f} ms (target: under {TARGET_MS}), "
        f"{theirs / ours:.1f} times as fast as SciPy's Welch."
    )


if __name__ == "__main__":
    main()
