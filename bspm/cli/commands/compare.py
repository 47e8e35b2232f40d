"""``bspm compare``."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bspm.cli.option_groups import option_group
from bspm.cli.reporting import aligned, collected_warnings, printable, say
from bspm.cli.run_options import words

if TYPE_CHECKING:
    from bspm.comparison.result import CohortComparison


def _list(_context: Any, _option: Any, values: tuple[str, ...]) -> list[str] | None:
    """A single value is split at its commas; repeated ones may hold commas."""
    return list(values) if len(values) > 1 else words(values) or None


def _selection(_context: Any, _option: Any, values: tuple[str, ...]) -> dict[str, str] | None:
    if not all(value.partition("=")[0] and "=" in value for value in values):
        raise click.BadParameter("give COLUMN=VALUE, such as stage=before.")
    return {column: cell for column, _, cell in (v.partition("=") for v in values)} or None


def _several(flag: str, name: str, metavar: str, text: str) -> click.Option:
    return click.Option([flag, name], multiple=True, callback=_list, metavar=metavar, help=text)


_choices = option_group(
    "choices",
    _several("--levels", "levels", "A,B", "Only these, in this order.  [default: the manifest's]"),
    click.Option(
        ["--where"],
        multiple=True,
        callback=_selection,
        metavar="COLUMN=VALUE",
        help="Only such rows.",
    ),
    _several("--measure", "measures", "NAMES", "Columns to test; * stands for any text."),
    click.Option(
        ["--quantity"],
        metavar="NAME",
        help="For the maps: wavelet, welch, or a measure such as sample_entropy.  [default: DF]",
    ),
    click.Option(
        ["--average"], type=click.Choice(["median", "mean"]), help="Of the maps.  [default: median]"
    ),
    _several(
        "--landmarks",
        "landmarks",
        "UPPER,LOWER",
        "Two leads, or columns that hold a lead or z=HEIGHT.",
    ),
    click.Option(["--alpha"], type=float, help="Level of the maps' test.  [default: 0.05]"),
    click.Option(["--permutations"], type=int, metavar="N", help="[default: 5000]"),
    click.Option(["--seed"], type=int, help="Of the permutations.  [default: 0]"),
)
_writing = option_group(
    "writing",
    click.Option(["--figures/--no-figures"], default=True, help="Whether to draw figures."),
    click.Option(
        ["--figure-format"],
        type=click.Choice(["png", "pdf", "svg", "tiff", "eps"]),
        help="[default: png]",
    ),
    click.Option(["--dpi"], type=float, metavar="DPI", help="[default: 300]"),
    click.Option(["--overwrite"], is_flag=True, help="Replace another comparison's files."),
)


@click.command("compare", short_help="Test groups, or before against after, and map the change.")
@click.argument("folder")
@click.option("--by", required=True, metavar="COLUMN", help="The manifest's column of the levels.")
@click.option("--patient", metavar="COLUMN", help="That of the patients, who then count once.")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder to write to. Without it, the tests are only printed.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@_choices
@_writing
def command(
    folder: str, by: str, patient: str | None, output: Path | None, as_json: bool, **given: Any
) -> None:
    """Compare the results in FOLDER, from `bspm map`, `bspm locate` or `bspm egm`.

    It is paired if --patient has patients in several levels. The output is tests.csv, the values
    tested, the rows left out, figures of the measures and the group maps, and methods.md.
    """
    from bspm.comparison.api import compare
    from bspm.comparison.text import as_json_object
    from bspm.core.tables import json_line

    with collected_warnings() as warnings:
        result = compare(folder, by, patient, **given["choices"])
        files = [] if output is None else result.write(output, **given["writing"])
    if as_json:
        say(json_line({"input": folder, **as_json_object(result), "files": list(map(str, files))}))
    else:
        say("\n".join(map(printable, [*_lines(result), *[f"Results: {output}"] * bool(files)])))
    for warning in warnings:
        say(printable(f"Warning: {warning}"), error=True)


def _lines(result: CohortComparison) -> Iterator[str]:
    from bspm.comparison.text import table

    tests = " and ".join(dict.fromkeys(result.tests["test"]))
    yield f"By {result.headline}. Medians; {tests}, adjusted by Holm's method."
    yield from (f"  {line}" for line in aligned(table(result)))
    if (maps := result.maps) is not None:
        for level, p, region in zip(result.levels[1:], maps.p, maps.significant, strict=True):
            yield (
                f"{maps.quantity}, {level} - {result.levels[0]}: beyond chance at "
                f"{region.sum()} of {(p >= 0).sum()} nodes."
            )
        yield f"The vests were matched by {' or '.join(maps.bases)}."
