"""``bspm paraview``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from bspm.cli.option_groups import read_options
from bspm.cli.reporting import collected_warnings, say

if TYPE_CHECKING:
    from bspm.io.options import ReadOptions


@click.command("paraview", short_help="Write potentials or phase over time for ParaView.")
@click.argument("file")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The .vtkhdf file to write.",
)
@click.option("--step-ms", default=4.0, show_default=True, metavar="MS", help="Between frames.")
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
@read_options
def command(file: str, output: Path, step_ms: float, overwrite: bool, reading: ReadOptions) -> None:
    """Write FILE as a time series: a recording, or a .phase.npz or .inverse.npz of `bspm locate`.

    ParaView 5.12 or later opens it. Of a result, --start and --stop choose the part.
    """
    import bspm
    from bspm.io.folders import is_result_file

    if output.suffix.lower() != ".vtkhdf":
        raise click.BadParameter("end the name in .vtkhdf.", param_hint="-o")
    with collected_warnings() as warnings:
        start = stop = None
        if is_result_file(Path(file).expanduser()):
            data = bspm.load_result(file)
            start, stop = reading.pop("start", None), reading.pop("stop", None)
            if reading:
                raise click.UsageError("Of a result, only --start and --stop can be chosen.")
        else:
            data = bspm.read(file, **reading)
        times = bspm.to_paraview(
            data, output, start=start, stop=stop, step_ms=step_ms, overwrite=overwrite
        )
    for warning in warnings:
        say(f"Warning: {warning}", error=True)
    say(f"{output}: {len(times)} frames, from {times[0]:g} to {times[-1]:g} s")
