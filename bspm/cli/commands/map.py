"""``bspm map``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.batch_text import finish, printer
from bspm.cli.option_groups import json_option, option_group, output_folder_option, read_options
from bspm.cli.run_options import RunFlags, formats_among, method_option, resumable_run, run_options
from bspm.methods.catalogue import analysis_options, summary_lines

if TYPE_CHECKING:
    from bspm.core.keywords import AnalysisOptions
    from bspm.io.options import ReadOptions
    from bspm.runs.outcomes import FileOutcome


@click.command("map", short_help="Map the dominant frequency of recordings.")
@click.argument("inputs", nargs=-1, required=True)
@output_folder_option
@json_option
@click.option(
    "--export",
    multiple=True,
    callback=formats_among("mat", "vtp"),
    metavar="FORMATS",
    help="Also save each map as mat (MATLAB), vtp (ParaView) or mat,vtp.",
)
@click.option(
    "--store",
    type=click.Choice(["all", "no-traces", "summary"]),
    default="all",
    show_default=True,
    help="For large cohorts: results without the leads' signals, or only summary.csv.",
)
@run_options
@read_options
@option_group("analysis", method_option, *analysis_options())
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    export: list[str],
    store: str,
    running: RunFlags,
    reading: ReadOptions,
    analysis: AnalysisOptions,
) -> None:
    """Map INPUTS: files, folders, or manifest CSVs with a column "file".

    The verdict comes first: the rhythm, its rate and its drivers. Then comes each method's HDF,
    with any doubt about it. Each recording gets a result per method, a table of its leads, a
    figure and a row in summary.csv. A bad file is reported and the rest go on. A rerun skips what
    is finished.
    """
    with resumable_run():
        from bspm.runs.commands.map_files import map_files

        result = map_files(
            inputs,
            output,
            export=export,
            store=store,
            progress=True,
            on_result=printer(output, as_json, _text),
            **running,
            **reading,
            **analysis,
        )
    finish(result, output, as_json)


def _text(outcome: FileOutcome, summary: dict[str, Any], skipped: str) -> str:
    return "  ".join([outcome.input, *summary_lines(summary)]) + skipped
