"""``bspm report``."""

from __future__ import annotations

from pathlib import Path

import click

from bspm.cli.mesh_options import given_mesh, mesh_options
from bspm.cli.reporting import collected_warnings, say


@click.command("report", short_help="Write an HTML page in which to explore results.")
@click.argument("results", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    default="report.html",
    show_default=True,
    help="File to write.",
)
@click.option("--title", help="The page's heading.")
@mesh_options
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
def command(
    results: tuple[str, ...],
    output: Path,
    title: str | None,
    torso: dict[str, str],
    overwrite: bool,
) -> None:
    """Write one HTML file, which works offline, of RESULTS from `bspm map` or `bspm locate`.

    Give a result file (out/case.wavelet.npz), a name for all its methods (out/case), or the
    folder (out), which gets a sortable overview of its recordings. Add the folder of
    `bspm compare` to show its tests and group maps.
    """
    from bspm.report import write_report

    with collected_warnings() as warnings:
        given = results if len(results) > 1 else results[0]
        path = write_report(given, output, title=title, mesh=given_mesh(torso), overwrite=overwrite)
    for warning in warnings:
        say(f"Warning: {warning}", error=True)
    say(f"Report: {path} ({path.stat().st_size / 1e6:.1f} MB)")
