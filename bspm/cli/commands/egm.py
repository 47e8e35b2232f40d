"""``bspm egm``."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.egm_text import agreement_line, analysis_lines
from bspm.cli.option_groups import backend_option, json_option, option_group, output_folder_option
from bspm.cli.read_options import read_options
from bspm.cli.reporting import collected_warnings, progress, say
from bspm.cli.run_options import warning_line, words

if TYPE_CHECKING:
    from bspm.batch.inputs import Input
    from bspm.egm.files import Outputs

_METHODS = ("df", "characteristic", "profile", "complexes", "cycles")


def _methods(_context: Any, _option: Any, values: tuple[str, ...]) -> list[str] | None:
    given = [word.lower() for word in words(values)]
    if (values and not given) or not set(given) <= {*_METHODS, "all"}:
        raise click.BadParameter(f"give any of {', '.join(_METHODS)}; or all.")
    return None if not given or "all" in given else given


def _rising(low: float, high: float, least: float) -> Callable[..., Any]:
    def check(_context: Any, _option: Any, pair: tuple[float, float] | None) -> Any:
        if pair and not low <= pair[0] <= pair[1] - least <= high - least:
            raise click.BadParameter(
                f"give two rising numbers from {low} to {high}, {least} apart."
            )
        return pair

    return check


_analysis_options = option_group(
    "analysing",
    click.Option(
        ["--method", "methods"],
        multiple=True,
        callback=_methods,
        metavar="NAMES",
        help=f"Any of {', '.join(_METHODS)}, with commas.  [default: all that suit the leads]",
    ),
    click.Option(
        ["--kind"],
        type=click.Choice(["auto", "bipolar", "unipolar", "surface"]),
        help="What the leads without an ECG name are.  [default: auto]",
    ),
    click.Option(
        ["--surface"], metavar="LEAD", help="Set this surface lead's rate against the atria's."
    ),
    click.Option(
        ["--band"],
        type=(float, float),
        callback=_rising(1, 20, 1),
        metavar="LOW HIGH",
        help="Rates searched, in Hz; 3 10 suits flutter.  [default: each paper's]",
    ),
    click.Option(
        ["--cycle-range"],
        type=(float, float),
        callback=_rising(40, 1500, 10),
        metavar="LOW HIGH",
        help="Cycle lengths searched, in ms; 180 340 suits flutter.  [default: 120 220]",
    ),
    backend_option,
)


@click.command("egm", short_help="Measure the rate and organisation of electrograms.")
@click.argument("inputs", nargs=-1, required=True)
@output_folder_option
@json_option
@_analysis_options
@click.option("--figures/--no-figures", default=True, help="Whether to draw figures.")
@click.option("--figure-lead", metavar="LEAD", help="The lead drawn.  [default: the HDF's site]")
@click.option(
    "--figure-format", type=click.Choice(["png", "pdf", "svg"]), default="png", show_default=True
)
@click.option("--overwrite", is_flag=True, help="Replace earlier outputs.")
@read_options
def command(
    inputs: tuple[str, ...],
    output: Path,
    as_json: bool,
    analysing: dict[str, Any],
    figures: bool,
    figure_lead: str | None,
    figure_format: str,
    overwrite: bool,
    reading: dict[str, Any],
) -> None:
    """Analyse the intracardiac electrograms in INPUTS: files or folders.

    Each recording gets a table with a row per lead, a result file, an overview and a figure per
    method. Surface leads are set aside. A bad file is reported and the rest go on.
    """
    from bspm.batch.inputs import gather_inputs
    from bspm.batch.names import output_names
    from bspm.egm import files, surface_agreement

    band, range_ms = analysing.pop("band", None), analysing.pop("cycle_range", None)
    analysing["options"] = files.method_options(band, range_ms)
    items, kind = gather_inputs(inputs, reading, output, False), figure_format if figures else None
    summaries = {}
    for item, name in zip(progress(items, unit="file"), output_names(items), strict=True):
        outputs = files.Outputs(output, name, kind, overwrite)
        label = name if item.label in summaries else item.label
        summaries[label] = _run(item, outputs, analysing, figure_lead, as_json)
    done = [summary for summary in summaries.values() if "error" not in summary]
    if done and len(items) > 1:
        agreement = surface_agreement(done) if "surface" in analysing and len(done) > 2 else None
        path = files.write_summary(output, summaries, agreement, kind, overwrite)
        if not as_json:
            say(
                f"{agreement_line(agreement)}\nSummary: {path}" if agreement else f"Summary: {path}"
            )
    if len(done) < len(items):
        raise SystemExit(1)


def _run(
    item: Input, outputs: Outputs, analysing: dict[str, Any], lead: str | None, as_json: bool
) -> dict[str, Any]:
    """Analyse, write and report one input. Returns its summary, or its error."""
    from bspm.batch.failures import about, failure_message
    from bspm.egm import analyse, files
    from bspm.tables import json_line

    try:
        with collected_warnings() as warnings:
            outputs.refuse_existing()
            analysis = analyse(files.read_with_surface(item, analysing.get("surface")), **analysing)
            written = outputs.write(analysis, lead)
    except Exception as error:
        message = item.relabel(failure_message(error))
        say(about(item.label, message), error=True)
        if as_json:
            say(json_line({"input": item.label, "error": message}))
        return {"error": message}
    for warning in warnings:
        say(warning_line(item.label, warning), error=True)
    summary = analysis.summary()
    if not as_json:
        say("\n".join([item.label, *analysis_lines(analysis), f"  Table: {written[0]}"]))
        return summary
    table = analysis.table()
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    facts = {
        "input": item.label,
        "fs": analysis.fs,
        "n_leads": len(rows),
        "kind": analysis.kind,
        "surface_leads": analysis.surface_leads,
    }
    rest = {"leads": rows, "files": written, "notes": analysis.notes, "warnings": warnings}
    say(json_line({**facts, **summary, **rest}))
    return summary
