"""``bspm egm``."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.batch_text import finish, printer
from bspm.cli.egm_text import agreement_line, analysis_lines, comparison_lines
from bspm.cli.option_groups import json_option, option_group, output_folder_option, read_options
from bspm.cli.reporting import say
from bspm.cli.run_options import RunFlags, resumable_run, run_options, words
from bspm.egm.options import EGM_OPTIONS, METHODS

if TYPE_CHECKING:
    from bspm.io.options import ReadOptions
    from bspm.runs.commands.keywords import EgmOptions
    from bspm.runs.outcomes import FileOutcome


def _methods(_context: Any, _option: Any, values: tuple[str, ...]) -> list[str] | None:
    given = [word.lower() for word in words(values)]
    if (values and not given) or not set(given) <= {*METHODS, "all"}:
        raise click.BadParameter(f"give any of {', '.join(METHODS)}; or all.")
    return None if not given or "all" in given else given


_method_option = click.Option(
    ["--method", "methods"],
    multiple=True,
    callback=_methods,
    metavar="NAMES",
    help=f"Any of {', '.join(METHODS)}, with commas.  [default: all that suit the leads]",
)


@click.command("egm", short_help="Measure the rate and organisation of electrograms.")
@click.argument("inputs", nargs=-1, required=True)
@output_folder_option
@json_option
@option_group("analysing", _method_option, *EGM_OPTIONS)
@run_options
@read_options
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    analysing: EgmOptions,
    running: RunFlags,
    reading: ReadOptions,
) -> None:
    """Analyse the intracardiac electrograms in INPUTS: files, folders or manifest CSVs.

    Each recording gets a table with a row per lead, a result file, an overview and a figure per
    method, and a row in egm-summary.csv. Surface leads are set aside. A bad file is reported and
    the rest go on. A rerun skips what is finished.
    """
    with resumable_run():
        from bspm.runs.commands.egm_files import egm_files

        report = printer(output, as_json, partial(_text, output))
        result = egm_files(
            inputs, output, progress=True, on_result=report, **analysing, **running, **reading
        )
    if not as_json and "agreement" in result.findings:
        unit = "patients" if analysing.get("patient") else "recordings"
        say(agreement_line(result.findings["agreement"], unit))
    if not as_json and "comparison" in result.findings:
        say("\n".join(comparison_lines(result.findings["comparison"])))
    finish(result, output, as_json)


def _text(output: Path, outcome: FileOutcome, _summary: object, skipped: str) -> str:
    from bspm.core.storage import load_result

    table, result = outcome.files[:2]
    lines = analysis_lines(load_result(result))
    return "\n".join([outcome.input + skipped, *lines, f"  Table: {output / table.name}"])
