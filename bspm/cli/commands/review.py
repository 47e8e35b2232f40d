"""``bspm review``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from bspm.cli.option_groups import option_group, read_options
from bspm.cli.reporting import say
from bspm.cli.run_options import method_option
from bspm.methods.catalogue import analysis_options

if TYPE_CHECKING:
    from bspm.core.keywords import AnalysisOptions
    from bspm.io.options import ReadOptions


@click.command("review", short_help="Check and correct the cleaning in your browser.")
@click.argument("inputs", nargs=-1, required=True)
@click.option("-r", "--recursive", is_flag=True, help="Search subfolders too.")
@click.option("--browser/--no-browser", default=True, help="Whether to open the page.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="Serve on this port, not on a free one.",
)
@read_options
@option_group("analysis", method_option, *analysis_options())
def command(
    inputs: tuple[str, ...],
    recursive: bool,
    browser: bool,
    port: int,
    reading: ReadOptions,
    analysis: AnalysisOptions,
) -> None:
    """Page through all leads of INPUTS, raw or cleaned, beside the map and the verdict.

    Click a lead, drag a span, add or remove a beat, and the map follows. Each edit is saved at
    once, to the --corrections file or else to NAME.corrections.csv beside the input, which is
    never changed. The page is served to this computer alone.
    """
    from bspm.review.api import review_files

    def ready(url: str) -> None:
        say(f"Review: {url}\nPress Done on the page, or Ctrl-C here, to finish.")

    tables = review_files(
        inputs,
        recursive=recursive,
        port=port,
        browser=browser,
        on_ready=ready,
        **reading,
        **analysis,
    )
    for table in tables:
        say(f"Corrections: {table}")
    flag = f"--corrections {reading.get('corrections', 'beside')}"
    say(f"Give {flag} to bspm map, clean, locate or egm." if tables else "Nothing was corrected.")
