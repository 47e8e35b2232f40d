"""The options of `bspm.analysis.analyse`."""

from __future__ import annotations

import click

from bspm.cli.option_groups import backend_option, option_group

analysis_options = option_group(
    "analysis",
    click.Option(
        ["--percentile"],
        type=click.FloatRange(0, 100, min_open=True),
        help="Take this percentile of the map as the HDF, not its maximum.",
    ),
    backend_option,
)
