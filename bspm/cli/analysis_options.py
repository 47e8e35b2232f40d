"""The options of `bspm.analysis.analyse`."""

from __future__ import annotations

from typing import Any

import click

from bspm.cli.option_groups import backend_option, option_group

_POSITIVE = click.FloatRange(0, min_open=True)


def _band(flag: str, text: str) -> click.Option:
    def rising(_context: Any, _option: Any, band: tuple[float, float] | None) -> Any:
        if band is not None and not band[0] < band[1]:
            raise click.BadParameter("give the lower frequency first.")
        return band

    return click.Option(
        [flag], type=(_POSITIVE, _POSITIVE), metavar="LOW HIGH", callback=rising, help=text
    )


def _switch(flag: str, name: str, value: bool, text: str) -> click.Option:
    """A flag that sets ``name`` to ``value``, and is left out of the options unless given."""
    return click.Option(
        [flag, name], is_flag=True, callback=lambda _c, _o, on: value if on else None, help=text
    )


analysis_options = option_group(
    "analysis",
    click.Option(
        ["--ventricular"],
        type=click.Choice(["auto", "none", "pause", "cancel"]),
        help="Leave the beats in, take a pause between them, or cancel them.  "
        "[default: auto, a pause if there is one]",
    ),
    click.Option(
        ["--mains"],
        type=click.Choice(["auto", "50", "60", "none"]),
        callback=lambda _c, _o, word: int(word) if word and word.isdigit() else word,
        help="Frequency of the hum to remove.  [default: auto]",
    ),
    click.Option(
        ["--reference"],
        type=click.Choice(["wilson", "average"]),
        help="Measure the leads against a new reference.",
    ),
    _band("--passband", "Hz to keep; filters clean signals too, if given.  [default: 2.5 30]"),
    _switch("--keep-bad-leads", "find_bad", False, "Use clipped, noisy and odd leads too."),
    _switch("--keep-spikes", "spikes", False, "Do not suppress pacemaker spikes."),
    _switch("--keep-rate", "decimate", False, "Do not decimate a rate above 600 Hz."),
    click.Option(
        ["--window"],
        type=click.FloatRange(1),
        metavar="SECONDS",
        help="Length of a window, and of a pause.  [default: 4]",
    ),
    click.Option(
        ["--step"],
        type=click.FloatRange(0.1),
        metavar="SECONDS",
        help="Time between windows.  [default: half a window]",
    ),
    _switch("--whole", "whole", True, "Analyse the recording at once, not in windows."),
    click.Option(
        ["--percentile"],
        type=click.FloatRange(0, 100, min_open=True),
        help="Take this percentile of the map as the HDF, not its maximum.",
    ),
    _band("--band", "Hz to search, for every method."),
    _band("--wavelet-band", "Pseudo-frequencies of the wavelet's scales.  [default: 3 30]"),
    _band("--welch-band", "Hz that Welch's method searches.  [default: 2 15]"),
    click.Option(
        ["--scales", "n_scales"],
        type=click.IntRange(1, 1000),
        help="Number of wavelet scales.  [default: 40]",
    ),
    click.Option(
        ["--segment"],
        type=_POSITIVE,
        metavar="SECONDS",
        help="Length of Welch's segments.  [default: 2.7]",
    ),
    click.Option(
        ["--overlap"],
        type=click.FloatRange(0, 1, max_open=True),
        help="Share by which they overlap.  [default: 0.9]",
    ),
    click.Option(
        ["--resolution"],
        type=click.FloatRange(0.001),
        metavar="HZ",
        help="Step between Welch's bins.  [default: 0.1]",
    ),
    backend_option,
)
