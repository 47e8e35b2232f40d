"""Timing and memory measurement that the benchmarks share."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

# Idle BLAS threads spin for a moment after a product, and would slow whichever job is next.
SETTLE_SECONDS = 0.15


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def interleaved(jobs: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Median warm seconds of each job. They take turns, so that drift hits all alike."""
    first = {name: seconds(job) for name, job in jobs.items()}
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            time.sleep(SETTLE_SECONDS)
            repeats = max(1, min(9, int(0.3 / first[name])))
            times[name] += [seconds(job) for _ in range(repeats)]
    return {name: statistics.median(values) for name, values in times.items()}


def run_python(*arguments: object, cwd: Path | None = None) -> tuple[float, float]:
    """Seconds and peak resident MB of a new Python process. Needs Linux or macOS."""
    command = [sys.executable, *map(str, arguments)]
    # A child's peak starts from its parent's, so a small process in between does the measuring.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", launcher, *command], cwd=cwd)
    elapsed, peak = map(float, output.split())
    return elapsed, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, row by row as they are measured."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
