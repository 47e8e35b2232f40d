"""``bspm clean``."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.cli.batch_text import finish, printer
from bspm.cli.option_groups import json_option, option_group, output_folder_option, read_options
from bspm.cli.run_options import RunFlags, formats_among, resumable_run, run_options_without_figures
from bspm.core.options import BACKEND, Choice

if TYPE_CHECKING:
    from bspm.core.keywords import CleaningOptions
    from bspm.io.options import ReadOptions
    from bspm.runs.outcomes import FileOutcome

_OPTIONS = [
    dataclasses.replace(option, default="cancel")
    if isinstance(option, Choice) and option.name == "ventricular"
    else option
    for option in CLEANING_OPTIONS
]


@click.command("clean", short_help="Write the atrial activity of recordings.")
@click.argument("inputs", nargs=-1, required=True)
@output_folder_option
@json_option
@click.option(
    "--export",
    multiple=True,
    callback=formats_among("mat", "edf", "csv"),
    metavar="FORMATS",
    help="Also save each recording as mat (MATLAB), edf or csv; several with commas.",
)
@run_options_without_figures
@read_options
@option_group("cleaning", *_OPTIONS, BACKEND)
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    export: list[str],
    running: RunFlags,
    reading: ReadOptions,
    cleaning: CleaningOptions,
) -> None:
    """Take beats, wander and hum out of INPUTS: files, folders, or manifest CSVs.

    Each recording's f-waves are written whole, in mV, to NAME.atrial.npz, with a row in
    clean-summary.csv. Bad leads keep their place and are marked. Spans left out hold zeros.
    """
    with resumable_run():
        from bspm.runs.commands.clean_files import clean_files

        given: Any = {**running, **reading, **cleaning}
        on_result = printer(output, as_json, _text)
        result = clean_files(
            inputs, output, export=export, progress=True, on_result=on_result, **given
        )
    finish(result, output, as_json, done="cleaned")


def _text(outcome: FileOutcome, summary: dict[str, Any], skipped: str) -> str:
    words = (
        "{duration_s:g} s at {analysed_fs:g} Hz  {n_beats} beats  "
        "{n_excluded} of {n_leads} leads bad  {left_out_s:.1f} s left out"
    )
    return f"{outcome.input}  {words.format(**summary)}{skipped}"
