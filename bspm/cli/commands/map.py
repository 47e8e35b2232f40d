"""``bspm map``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from bspm.cli.analysis_options import analysis_options
from bspm.cli.read_options import read_options
from bspm.cli.reporting import collected_warnings, explain, progress, say, user_errors


@click.command("map", short_help="Map the dominant frequency of recordings.")
@click.argument("files", nargs=-1, required=True)
@click.option("-o", "--output", required=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--method", type=click.Choice(["wavelet", "welch", "both"]), default="both")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per input.")
@click.option("--overwrite", is_flag=True, help="Replace earlier outputs.")
@read_options
@analysis_options
def command(
    files: tuple[str, ...],
    output: Path,
    method: str,
    as_json: bool,
    overwrite: bool,
    reading: dict[str, Any],
    analysis: dict[str, Any],
) -> None:
    """Write, for each of FILES, a result per method, a table of its leads and a figure."""
    from bspm.analysis import analyse
    from bspm.io import read
    from bspm.map_outputs import json_summary, output_paths, write_outputs
    from bspm.tables import json_line

    stems = [Path(file).stem for file in files]
    if len(set(stems)) < len(stems):
        raise click.UsageError("Two inputs have one name; map them to different folders.")
    methods = ["wavelet", "welch"] if method == "both" else [method]
    failed = False
    for file, stem in zip(progress(files, unit="file"), stems, strict=True):
        try:
            with collected_warnings() as warnings:
                maps = analyse(read(file, **reading), methods, **analysis)
                write_outputs(maps, output_paths(output, stem, methods), overwrite)
        except user_errors() as error:
            failed = True
            say(f"{file}: {explain(error)}", error=True)
            if as_json:
                say(json_line({"input": file, "error": explain(error)}))
            continue
        for warning in warnings:
            say(f"{file}: warning: {warning}", error=True)
        if as_json:
            say(json_line({"input": file, **json_summary(maps), "warnings": warnings}))
        else:
            say("  ".join([file, *(f"{name} HDF {m.hdf:5.2f} Hz" for name, m in maps.items())]))
    if failed:
        raise SystemExit(1)
