"""The options of `bspm.read`, for every command that opens recordings."""

from __future__ import annotations

import click

from bspm.cli.option_groups import option_group

_POSITIVE = click.FloatRange(0, min_open=True)

read_options = option_group(
    "reading",
    click.Option(["--fs"], type=_POSITIVE, metavar="HZ", help="Sampling rate, if not the file's."),
    click.Option(
        ["--electrodes"], metavar="FILE", help="Electrode positions: CSV, .pts, .mat, VTK and more."
    ),
    click.Option(["--mesh"], metavar="FILE", help="The torso's surface, in the electrodes' axes."),
    click.Option(["--axes"], metavar="CODE", help="Where x, y and z point.  [default: LPS]"),
    click.Option(["--variable"], metavar="NAME", help="Which array of the file is the signals."),
    click.Option(["--units"], metavar="UNIT", help="The unit of the file's values: V, mV or uV."),
    click.Option(
        ["--leads"], metavar="LIST", help="Names or indices from 0, such as II,V1-V6 or 0-191."
    ),
    click.Option(["--start"], type=click.FloatRange(0), metavar="S", help="Read from this second."),
    click.Option(["--stop"], type=_POSITIVE, metavar="S", help="Read up to this second."),
    click.Option(
        ["--time-axis"],
        type=click.IntRange(0, 1),
        metavar="0|1",
        help="0 if a matrix has a row per sample, 1 if it has a column per sample.",
    ),
    click.Option(
        ["--max-size-mb"],
        type=_POSITIVE,
        metavar="MB",
        help="Refuse signals that would take more memory.  [default: 2000]",
    ),
)
