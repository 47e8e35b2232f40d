"""``python -m benchmarks.speed.batches``: files a second of ``bspm map``, and how it scales."""

from __future__ import annotations

import csv
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

import bspm
from benchmarks.measure import print_table, run_python


def write_cases(folder: Path, count: int) -> list[Path]:
    """Distinct 567-lead, 4 s cases, with drivers from 5 to 9 Hz."""
    paths = [folder / f"case{index:03}.npz" for index in range(count)]
    for index, (path, rate) in enumerate(zip(paths, np.linspace(5, 9, count), strict=True)):
        bspm.demo_recording(float(rate), seed=index).replace(mesh=None).save(path)
    return paths


def map_all(files: list[Path], output: Path, jobs: int) -> tuple[float, float]:
    """Seconds and peak MB of the whole command, whose results are then checked."""
    measured = run_python("-m", "bspm", "map", *files, "-o", output, "--no-figures", "-j", jobs)
    with (output / "summary.csv").open() as file:
        rows = list(csv.DictReader(file))
    right = sum(abs(float(row["welch_error_hz"])) <= 0.5 for row in rows)
    last = [bspm.load_result(path) for path in output.glob(f"{files[-1].stem}.*.npz")]
    if right < 0.8 * len(files) or [m.grid is not None for m in last] != [True, True]:
        raise click.ClickException(f"Only {right} of {len(files)} are right, or a grid is missing.")
    return measured


def rows(files: list[Path], output: Path, all_jobs: tuple[int, ...]) -> Iterator[list[object]]:
    for jobs in all_jobs:
        first = None
        for some in (files[::10], files):
            shutil.rmtree(output, ignore_errors=True)
            time, peak = map_all(some, output, jobs)
            first = first or (time, peak)
            rate, growth = len(some) / time, f"{time / first[0]:.1f}, {peak / first[1]:.2f}"
            yield [jobs, len(some), f"{time:.1f}", f"{rate:.1f}", f"{peak:.0f}", growth]


@click.command(help=__doc__)
@click.option("--files", "count", default=240, show_default=True, help="A tenth is run too.")
@click.option("--jobs", type=int, multiple=True, help="[default: 1, and one per core]")
def main(count: int, jobs: tuple[int, ...]) -> None:
    print("Both methods with their grids, no figures, start-up included. MB: the largest process.")
    print(f"It needs {15 * count} MB in {tempfile.gettempdir()}.\n")
    with tempfile.TemporaryDirectory() as name:
        files = write_cases(Path(name), count)
        print_table(
            ["jobs", "files", "s", "files/s", "peak MB", "time, memory over the tenth's"],
            rows(files, Path(name) / "out", jobs or (*{1, os.cpu_count() or 1},)),
        )


if __name__ == "__main__":
    main()
