"""The options of `bspm.read`, for every command that opens recordings."""

from __future__ import annotations

import click

from bspm.cli.option_groups import option_group

read_options = option_group(
    "reading",
    click.Option(["--fs"], type=click.FloatRange(0, min_open=True), help="Sampling rate in Hz."),
    click.Option(["--electrodes"], metavar="FILE", help="Electrode positions."),
    click.Option(["--axes"], metavar="CODE", help="Where x, y and z point.  [default: LPS]"),
    click.Option(["--variable"], metavar="NAME", help="Which array of the file is the signals."),
    click.Option(["--units"], metavar="UNIT", help="The signals' unit: V, mV or uV."),
)
