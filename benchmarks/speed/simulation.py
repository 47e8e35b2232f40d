"""``python -m benchmarks.speed.simulation``: time and memory of one simulated case.

Each row is a new process that runs ``bspm simulate``, from its start to the saved file. The exit
status is 1 if the default command misses a target.
"""

from __future__ import annotations

import importlib.util
import os
import tempfile
from pathlib import Path

from benchmarks.measure import print_table, run_python

TARGET_SECONDS, TARGET_MB = 20, 2000
COHORT = 4


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BSPM_CACHE_DIR"] = str(Path(folder, "transfer"))
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "numba"))

        def simulate(output: str, *options: object) -> tuple[float, float]:
            return run_python("-m", "bspm", "simulate", "-o", Path(folder, output), *options)

        rows = {"first case ever: empty caches": simulate("first.npz")}
        rows["a later case"] = simulate("later.npz")
        worst = [max(column) for column in zip(*rows.values(), strict=True)]
        seconds, peak = simulate("cohort", "--cohort", COHORT)
        rows[f"each case of a cohort of {COHORT}"] = seconds / COHORT, peak
        rows["without Numba"] = plain = simulate("numpy.npz", "--engine", "numpy")
    print_table(
        ["run", "seconds", "peak MB", "speed against NumPy alone"],
        ([name, f"{s:.1f}", f"{mb:.0f}", f"{plain[0] / s:.1f}×"] for name, (s, mb) in rows.items()),
    )
    if importlib.util.find_spec("numba") is None:
        print("Numba is not installed, so every row ran without it.")
    if worst[0] > TARGET_SECONDS or worst[1] > TARGET_MB:
        raise SystemExit(f"Missed: a case in under {TARGET_SECONDS} s and {TARGET_MB} MB.")


if __name__ == "__main__":
    main()
