"""``bspm locate``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cleaning.settings import CLEANING_OPTIONS
from bspm.cli.batch_text import finish, printer
from bspm.cli.option_groups import json_option, option_group, output_folder_option, read_options
from bspm.cli.run_options import RunFlags, resumable_run, run_options
from bspm.core.options import BACKEND
from bspm.methods.catalogue import summary_lines
from bspm.methods.phase.options import LOCATE_OPTIONS

if TYPE_CHECKING:
    from bspm.core.keywords import LocationOptions
    from bspm.io.options import ReadOptions
    from bspm.runs.outcomes import FileOutcome


@click.command("locate", short_help="Map phase and wavefronts, and find the driver in the atria.")
@click.argument("inputs", nargs=-1, required=True)
@output_folder_option
@json_option
@click.option(
    "--atria",
    metavar="FILE",
    multiple=True,
    help="A mesh in the electrodes' frame. Repeat it for a file each, or say left=FILE.",
)
@click.option("--film", is_flag=True, help="Also write the phase as a GIF.")
@run_options
@read_options
@option_group("analysis", *LOCATE_OPTIONS, *CLEANING_OPTIONS, BACKEND)
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    atria: tuple[str, ...],
    film: bool,
    running: RunFlags,
    reading: ReadOptions,
    analysis: LocationOptions,
) -> None:
    """Find where the driver is in INPUTS: files, folders, or manifest CSVs.

    Each recording gets its phase maps and rotor tracks, its isochrones and cycle lengths, the
    driver's chamber and place, the inverse solution, and a row in locate-summary.csv. Without
    --atria and --mesh, generic ones are fitted to the electrodes. Two drivers each get a site,
    and a recording with no stable driver gets none unless --frequency is given. Not validated on
    patients.
    """
    meshes = _meshes(atria)
    with resumable_run():
        from bspm.runs.commands.locate_files import locate_files

        result = locate_files(
            inputs,
            output,
            atria=meshes,
            film=film,
            progress=True,
            on_result=printer(output, as_json, _text),
            **running,
            **reading,
            **analysis,
        )
    finish(result, output, as_json)


def _meshes(words: tuple[str, ...]) -> dict[str, str] | tuple[str, ...] | None:
    named = dict(word.split("=", 1) for word in words if word.startswith(("left=", "right=")))
    if named and len(named) < len(words):
        raise click.UsageError("Name every --atria or none, and left and right once each.")
    return named or words or None


def _text(outcome: FileOutcome, summary: dict[str, Any], skipped: str) -> str:
    rate = "no rate" if summary["frequency"] is None else f"{summary['frequency']:5.2f} Hz"
    return "  ".join([outcome.input, rate, *summary_lines(summary)]) + skipped
