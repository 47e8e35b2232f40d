"""``python -m benchmarks.speed.long``: ``bspm map`` on hours of a Holter and of a vest.

The Holters repeat half an hour of record 210 of the MIT-BIH Arrhythmia Database, from the test
data. Each run is a new process, with figures; memory is that of the largest process. The inputs
take 7 GB, and are kept for the next run.
"""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

import bspm
from benchmarks.measure import print_table
from benchmarks.speed.patient import raw_minute, write_bdf, write_electrodes
from benchmarks.speed.release import ROOT, Command, built, runner

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
COUNTS_PER_MV, HOLTER_FS, HALF_HOUR = 200, 360, 1800


class Job(NamedTuple):
    """``compared`` says whether the earlier commit runs it too."""

    leads: int
    minutes: int
    compared: bool = False

    @property
    def name(self) -> str:
        return f"{self.leads} leads, {self.minutes} min"


ROWS = {
    "holter-hour": [Job(3, 60, True)],
    "holter-day": [Job(3, 1440, True)],
    "twelve-leads": [Job(12, 1440)],
    "vest": [Job(256, 3), Job(256, 60)],
}


def write_holter(header: Path, job: Job, data: Path) -> None:
    """The record's two leads, and mixtures of them with a little noise of their own."""
    two = bspm.read(data / "mitdb" / "210.hea", stop=HALF_HOUR).signals.T
    angles = np.linspace(-0.7, 2.2, job.leads - 2)
    mixed = two @ (0.8 * np.array([np.cos(angles), np.sin(angles)]))
    mixed += np.random.default_rng(0).normal(0, 0.005, mixed.shape)
    counts = np.round(COUNTS_PER_MV * np.hstack([two, mixed])).astype("<i2").tobytes()
    with header.with_suffix(".dat").open("wb") as file:
        file.writelines([counts] * (60 * job.minutes // HALF_HOUR))
    names = TWELVE if job.leads == len(TWELVE) else ("II", "V1", "V5")
    lines = [f"{header.stem} {job.leads} {HOLTER_FS} {60 * job.minutes * HOLTER_FS}"]
    lines += [f"{header.stem}.dat 16 {COUNTS_PER_MV}/mV 16 0 0 0 0 {name}" for name in names]
    header.write_text("\n".join(lines) + "\n")


def command(job: Job, folder: Path, data: Path, minute: Callable[[], bspm.Recording]) -> Command:
    """Writes the input if it is not there. Its smaller file comes last, and vouches for it."""
    stem = folder / f"long-{job.leads}-{job.minutes}"
    if job.leads <= len(TWELVE):
        if not (header := stem.with_suffix(".hea")).exists():
            write_holter(header, job, data)
        return Command(["map", header], tolerance_hz=0.3)
    bdf, vest = stem.with_suffix(".bdf"), stem.with_suffix(".csv")
    if not vest.exists():
        write_bdf(bdf, minute(), job.minutes)
        write_electrodes(vest, minute())
    return Command(["map", bdf, "--electrodes", vest])


def rows(jobs: dict[Job, Command], earlier: Path | None, output: Path) -> Iterator[list[str]]:
    today = runner(ROOT, output)
    for job, words in jobs.items():
        seconds, peak, rates = today(words)
        cells = [job.name, f"{seconds:.1f}", f"{seconds / job.minutes:.3f}", f"{peak:.0f}"]
        if not (earlier and job.compared):
            yield [*cells, "", "", ""]
            continue
        old, old_peak, old_rates = runner(earlier, output)(words)
        if np.abs(rates - old_rates).max() > words.tolerance_hz:
            raise click.ClickException(f"The versions disagree on {job.name}: {old_rates} {rates}")
        yield [*cells, f"{old:.1f}", f"{old_peak:.0f}", f"{old / seconds:.1f}"]


@click.command(help=__doc__)
@click.argument("only", nargs=-1, type=click.Choice(list(ROWS)))
@click.option("--data", envvar="BSPM_TEST_DATA", required=True, type=Path, help="The test data.")
@click.option("--inputs", type=Path, default=Path(tempfile.gettempdir()) / "bspm-long-inputs")
@click.option("--commit", default="6413f55", show_default=True, help="To compare with, or ''.")
@click.option("--prepare", is_flag=True, help="Only write the inputs and build the commit.")
def main(only: tuple[str, ...], data: Path, inputs: Path, commit: str, prepare: bool) -> None:
    inputs, minute = inputs.resolve(), functools.cache(raw_minute)
    inputs.mkdir(parents=True, exist_ok=True)
    jobs = {job: command(job, inputs, data, minute) for row in only or ROWS for job in ROWS[row]}
    earlier = built(commit, inputs) if commit else None
    header = ["bspm map", "s", "s per minute", "peak MB"]
    header += [f"{commit}, s", f"{commit}, peak MB", "times as fast"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, rows({} if prepare else jobs, earlier, Path(folder) / "out"))


if __name__ == "__main__":
    main()
