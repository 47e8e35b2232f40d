"""``bspm map``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.analysis_options import analysis_options
from bspm.cli.option_groups import json_option, output_folder_option
from bspm.cli.read_options import read_options
from bspm.cli.reporting import say
from bspm.cli.run_options import resumable_run, run_options, warning_line, words

if TYPE_CHECKING:
    from bspm.batch import FileOutcome


def _formats(_context: Any, _option: Any, values: tuple[str, ...]) -> list[str]:
    formats = [word.lower().lstrip(".") for word in words(values)]
    if not set(formats) <= {"mat", "vtp"}:
        raise click.BadParameter("give mat, vtp or mat,vtp.")
    return formats


@click.command("map", short_help="Map the dominant frequency of recordings.")
@click.argument("inputs", nargs=-1, required=True)
@output_folder_option
@json_option
@click.option(
    "--export",
    multiple=True,
    callback=_formats,
    metavar="FORMATS",
    help="Also save each map as mat (MATLAB), vtp (ParaView) or mat,vtp.",
)
@run_options
@read_options
@analysis_options
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    export: list[str],
    running: dict[str, Any],
    reading: dict[str, Any],
    analysis: dict[str, Any],
) -> None:
    """Map INPUTS: files, folders, or manifest CSVs with a column "file".

    Each recording gets a result per method, a table of its leads and a figure, and a row in
    summary.csv. A bad file is reported and the rest go on. A rerun skips what is finished.
    """
    with resumable_run():
        from bspm.batch import map_files

        result = map_files(
            inputs,
            output,
            export=export,
            progress=True,
            on_result=lambda outcome, summary: _report(outcome, summary, as_json),
            **running,
            **reading,
            **analysis,
        )
    if not as_json and (result.summary["status"].count("ok") or len(result.outcomes) > 1):
        say(f"{result.describe()}. Summary: {output / 'summary.csv'}")
    if result.failed:
        raise SystemExit(1)


def _report(outcome: FileOutcome, summary: dict[str, Any], as_json: bool) -> None:
    from bspm.tables import json_line

    if outcome.error is not None:
        say(outcome.error, error=True)
        if as_json:
            say(json_line({"input": outcome.input, "error": outcome.error}))
        return
    for warning in outcome.warnings:
        say(warning_line(outcome.input, warning), error=True)
    if as_json:
        known = {"name": outcome.name, "status": outcome.status, "warnings": outcome.warnings}
        say(json_line({"input": outcome.input, **summary, **known}))
        return
    cells = [
        f"driver {hdf:5.2f} Hz (confidence {summary[method]['confidence'] or 0:.2f})"
        if method == "driver"
        else f"{method} HDF {hdf:5.2f} Hz"
        for method, hdf in outcome.hdf.items()
    ]
    say("  ".join([outcome.input, *cells, *["(skipped)"] * (outcome.status == "skipped")]))
