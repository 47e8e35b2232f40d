"""``python -m benchmarks.speed.release``: whole commands, beside those of an earlier commit.

Each run is a new process that writes to an empty folder, and the two versions take turns.
Memory is that of the largest process. The full CWT is timed last, beside its floor.
It needs git, and 2 GB of temporary files.
"""

from __future__ import annotations

import compileall
import csv
import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

import bspm
from benchmarks.measure import interleaved, print_table, run_python
from benchmarks.speed.batches import write_cases
from benchmarks.speed.patient import raw_minute, write_bdf, write_electrodes

ROOT = Path(__file__).resolve().parents[2]
CWT_JOB = "cwt, 567 × 2000"


class Command(NamedTuple):
    """The versions must agree on ``columns`` of ``table``, in 19 rows of 20."""

    words: list[object]
    table: str = "summary.csv"
    columns: tuple[str, ...] = ("wavelet_hdf_hz", "welch_hdf_hz")
    tolerance_hz: float = 0.05
    repeats: int = 1


def commands(folder: Path) -> dict[str, Command]:
    files = write_cases(folder, 120)
    bdf, vest, recording = folder / "raw.bdf", folder / "vest.csv", raw_minute()
    write_bdf(bdf, recording)
    write_electrodes(vest, recording)
    return {
        "map, one file, --no-figures": Command(["map", files[60], "--no-figures"], repeats=5),
        "map, 120 files, --no-figures": Command(["map", *files, "--no-figures"]),
        "map, 24 files, with figures": Command(["map", *files[::5]]),
        "sweep, 11 cases": Command(["sweep", *files[::11]], "trials.csv", ("hdf_hz",)),
        # Cleaning differs between versions, so this is looser.
        "map, 60 s of 256-lead BDF, with figures": Command(
            ["map", bdf, "--electrodes", vest], tolerance_hz=0.3
        ),
    }


def built(commit: str, folder: Path) -> Path:
    """The commit's code below ``folder``, with its loops compiled if it has any."""
    if not (code := folder / commit).exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(code, filter="data")
    compile_loops(code)
    return code


def compile_loops(code: Path) -> None:
    if (script := code / "gpu_kernels" / "compiled" / "build.py").exists():
        subprocess.run([sys.executable, script], check=True, stdout=subprocess.DEVNULL)


def runner(code: Path, output: Path) -> Callable[[Command], tuple[float, float, np.ndarray]]:
    """Runs a command with the packages in ``code``: its seconds, peak MB and rates."""
    for package in ("bspm", "geometry", "gpu_kernels"):
        compileall.compile_dir(code / package, quiet=1)

    def run(command: Command) -> tuple[float, float, np.ndarray]:
        seconds, peak = run_python("-m", "bspm", *command.words, "-o", output, cwd=code)
        with (output / command.table).open(encoding="utf-8-sig") as file:
            rates = [[float(row[name]) for name in command.columns] for row in csv.DictReader(file)]
        shutil.rmtree(output)
        return seconds, peak, np.array(rates)

    return run


def rows(folder: Path, commit: str, rounds: int, only: str) -> Iterator[list[str]]:
    compile_loops(ROOT)
    versions = [runner(code, folder / "out") for code in (built(commit, folder), ROOT)]
    for name, command in commands(folder).items():
        if only not in name:
            continue
        runs = [[run(command) for run in versions] for _ in range(rounds * command.repeats)]
        (*_, earlier), (*_, today) = runs[0]
        if np.mean(np.abs(earlier - today) <= command.tolerance_hz) < 0.95:
            raise click.ClickException(f"The versions disagree on {name}:\n{earlier}\n{today}")
        (old, old_mb), (new, new_mb) = np.median([[r[:2] for r in pair] for pair in runs], axis=0)
        yield [name, f"{old:.2f}", f"{new:.2f}", f"{old / new:.2f}", f"{old_mb:.0f}, {new_mb:.0f}"]


def cwt_row() -> list[str]:
    """The full transform beside its floor, which is to fill an array of its size."""
    signals = bspm.demo_recording().signals
    shape = bspm.cwt(signals, 500).coefficients.shape
    jobs = {"cwt": lambda: bspm.cwt(signals, 500), "ones": lambda: np.ones(shape, np.float32)}
    ours, floor = interleaved(jobs).values()
    return [CWT_JOB, f"{1e3 * ours:.1f}", f"{1e3 * floor:.1f}", f"{ours / floor:.2f}"]


@click.command(help=__doc__)
@click.option("--commit", default="6413f55", show_default=True)
@click.option("--rounds", default=3, show_default=True, help="The median is given.")
@click.option("--only", default="", help="Run only the commands whose names hold this.")
def main(commit: str, rounds: int, only: str) -> None:
    header = ["bspm", f"{commit}, s", "today, s", "times as fast", "peak MB, then and today"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, rows(Path(folder), commit, rounds, only))
    if only in CWT_JOB:
        print_table(["job", "ms", "np.ones of its output, ms", "times as long"], [cwt_row()])


if __name__ == "__main__":
    main()
