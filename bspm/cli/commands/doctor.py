"""``bspm doctor``."""

from __future__ import annotations

import dataclasses
import textwrap
from typing import TYPE_CHECKING

import click

from bspm.cli.reporting import say

if TYPE_CHECKING:
    from bspm.diagnosis.comparison import Comparison

_ROW = "{:<32}{:>10}{:>10}{:>10}{:>16}"


@click.command("doctor", short_help="Show versions, threads and OpenGL, and check the GPU.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(as_json: bool) -> None:
    """Show versions, threads, and whether OpenGL and CuPy work.

    With a GPU, run every kernel on it and on NumPy, and print the speed-ups. The exit status
    is 1 if a kernel fails or disagrees; having no GPU is no failure.
    """
    from bspm.core.tables import json_line
    from bspm.diagnosis.environment import described, environment

    found = environment()
    if not as_json:
        for label, text in described(found):
            lines = textwrap.wrap(text, 87, break_on_hyphens=False)
            say(f"{label:<13}" + f"\n{'':<13}".join(lines))
    kernels = [] if found["cupy_problem"] else _check_kernels(show=not as_json)
    if as_json:
        say(json_line({**found, "kernels": [dataclasses.asdict(row) for row in kernels]}))
    if failed := [row.kernel for row in kernels if row.problem]:
        raise click.ClickException(
            f"On this GPU, {len(failed)} of {len(kernels)} kernels fail. Use the NumPy back end, "
            "and report this output."
        )


def _check_kernels(show: bool) -> list[Comparison]:
    from bspm.diagnosis import catalogue, comparison
    from gpu_kernels.backend import select_backend

    if show:
        say(f"\n{comparison.LEADS} leads × 4 s in float32. A row with times agrees with NumPy.")
        say(_ROW.format("kernel", "NumPy ms", "GPU ms", "speed-up", "with transfers"))
    rows = []
    for name, kernel in catalogue.KERNELS.items():
        rows.append(comparison.compare(name, kernel, select_backend("cupy")))
        if show:
            say(_line(rows[-1]))
    return rows


def _line(row: Comparison) -> str:
    if row.problem:
        return f"{row.kernel:<32}FAILS: {row.problem}"
    speed_ups = (f"{row.numpy_ms / time:.1f}×" for time in (row.device_ms, row.with_transfers_ms))
    return _ROW.format(row.kernel, f"{row.numpy_ms:.1f}", f"{row.device_ms:.1f}", *speed_ups)
