"""``bspm doctor``."""

from __future__ import annotations

import dataclasses
import math
import textwrap
from typing import TYPE_CHECKING

import click

from bspm.cli.reporting import say

if TYPE_CHECKING:
    from bspm.diagnosis.comparison import Comparison

_ROW = "{:<32}{:>10}{:>10}{:>10}{:>16}"


@click.command("doctor", short_help="Show versions, threads and OpenGL, and check the GPU.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--batch", is_flag=True, help="With a GPU, also time a batch on it and on the CPU.")
def command(as_json: bool, batch: bool) -> None:
    """Show versions, threads, and whether OpenGL and CuPy work.

    With a GPU, run every kernel and each command's work on it and on NumPy, and print the
    speed-ups. The exit status is 1 if one fails or disagrees; having no GPU is no failure.
    """
    from bspm.core.tables import json_line
    from bspm.diagnosis.environment import described, environment

    found = environment()
    if not as_json:
        for label, text in described(found):
            lines = textwrap.wrap(text, 87, break_on_hyphens=False)
            say(f"{label:<13}" + f"\n{'':<13}".join(lines))
    kernels, jobs = ([], []) if found["cupy_problem"] else _check(show=not as_json)
    failed = [row.kernel for row in (*kernels, *jobs) if row.problem]
    rates = _time_a_batch(show=not as_json) if batch and kernels and not failed else None
    if as_json:
        rows = {"kernels": kernels, "jobs": jobs}
        tables = {key: [dataclasses.asdict(row) for row in table] for key, table in rows.items()}
        say(json_line({**found, **tables, "files_per_second": rates}))
    if failed:
        raise click.ClickException(
            f"On this GPU, {len(failed)} of {len(kernels) + len(jobs)} checks fail. Use the NumPy "
            "back end, and report this output."
        )


def _check(show: bool) -> tuple[list[Comparison], list[Comparison]]:
    from bspm.diagnosis import catalogue, comparison, jobs
    from gpu_kernels.backend import select_backend

    def shown(row: Comparison) -> Comparison:
        if show:
            say(_line(row))
        return row

    if show:
        say(f"\n{comparison.LEADS} leads, timed in float32. A row with times agrees with NumPy.")
        say(_ROW.format("", "NumPy ms", "GPU ms", "speed-up", "with transfers"))
    backend = select_backend("cupy")
    return (
        [shown(comparison.compare(*kernel, backend)) for kernel in catalogue.KERNELS.items()],
        [shown(comparison.compare_job(*job, backend)) for job in jobs.JOBS.items()],
    )


def _time_a_batch(show: bool) -> dict[str, dict[str, float]]:
    from bspm.diagnosis import comparison, jobs

    rates = jobs.batch_rates(comparison.LEADS)
    if show:
        say(
            _ROW.format(
                f"\nfiles a second, of {jobs.BATCH_FILES}".ljust(33), "NumPy", "GPU", "", ""
            )
        )
        for job, rate in rates.items():
            cpu, gpu = rate.values()
            say(_ROW.format(job, f"{cpu:.1f}", f"{gpu:.1f}", "", f"{gpu / cpu:.1f}×"))
    return rates


def _line(row: Comparison) -> str:
    if row.problem:
        return f"{row.kernel:<32}FAILS: {row.problem}"
    on_card = (f"{row.device_ms:.1f}", f"{row.numpy_ms / row.device_ms:.1f}×")
    whole = f"{row.numpy_ms / row.with_transfers_ms:.1f}×"
    cells = ("", "") if math.isnan(row.device_ms) else on_card
    return _ROW.format(row.kernel, f"{row.numpy_ms:.1f}", *cells, whole)
