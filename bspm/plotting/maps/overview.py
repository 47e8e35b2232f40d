"""The unwrapped DF maps of one recording, with the signal and spectrum at each HDF site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.methods.df.result import DFMap
from bspm.plotting.maps import site
from bspm.plotting.page import style
from bspm.plotting.page.sheet import MARGIN, Sheet
from bspm.plotting.torso import captions, fields, judged
from bspm.plotting.torso.torso2d import draw_field, field_role, finish_field, map_axes, mark_rate

# In inches.
LEFT, RIGHT, BETWEEN = 0.66, 0.64, 0.68
LINE, TRACE = 0.12, 0.72


@style.styled
def plot_map(
    result: DFMap,
    ax: Axes | None = None,
    *,
    title: str | None = None,
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    interpolation: str | None = None,
    electrodes: bool = True,
    colorbar: bool = True,
    width: str | float = "single",
) -> Figure:
    """The DF map alone, under its verdict. The options are those of `plot_values`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    field, colours = (
        fields.map_field(result, interpolation),
        fields.df_colours([result], limits, cmap),
    )
    title = captions.full_title(result, style.inches(width) - 0.7) if title is None else title
    ax = ax or map_axes(width, 0.135 * title.count("\n"))
    draw_field(ax, field, colours, label="DF (Hz)", names=result.names, electrodes=electrodes)
    ax.set_title(title)
    if colorbar and field.picture is not None:
        ends = fields.clipped_ends(colours, field.coloured)
        mark_rate(style.colour_bar(colours, "DF (Hz)", ax, extend=ends), field.rate)
    return style.figure_of(ax)


@style.styled
def plot_overview(
    maps: Any,
    *,
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    interpolation: str | None = None,
    electrodes: bool = True,
    width: str | float = "double",
) -> Figure:
    """The verdict; each map above its site's signal and spectrum; then the steps and warnings.

    ``maps`` is one result, several of one recording, or what `bspm.analyse` returns.

    Returns
    -------
    matplotlib.figure.Figure
    """
    results = as_results(maps)
    shown = [result for result in results if isinstance(result, DFMap)]
    if not shown:
        return results[0].plot()
    colours, sheet = fields.df_colours(shown, limits, cmap), Sheet(width)
    span = sheet.width - LEFT - RIGHT
    columns = 2 if len(shown) > 1 and span > 4 else 1
    wide = (span - (columns - 1) * BETWEEN) / columns
    others = [captions.result_title(result) for result in results if not isinstance(result, DFMap)]
    top = captions.write_heading(sheet, results[0], others)
    drawn = [fields.map_field(result, interpolation) for result in shown]
    ends = fields.clipped_ends(colours, *(field.coloured for field in drawn))
    for first in range(0, len(shown), columns):
        row = shown[first : first + columns]
        tall = max(0.46 * wide, 1.1) if row[0].grid is not None else 1.3
        said = LINE * max(len(captions.remark_lines(result, wide + 0.4)) for result in row)
        top, bottom = top + 0.3 + said, 0.0
        for column, (result, field) in enumerate(zip(row, drawn[first:], strict=False)):
            left, names = LEFT + column * (wide + BETWEEN), result.names
            ax = sheet.axes(left, top, wide, tall, field_role(field, names))
            draw_field(ax, field, colours, label="DF (Hz)", names=names, electrodes=electrodes)
            captions.write_map_title(sheet, ax, result, left, top, wide + 0.4, said)
            below = finish_field(sheet, ax, field)
            bottom = max(bottom, _draw_site(sheet, result, left, top + tall + below + 0.3, wide))
        bar = sheet.colour_bar(colours, "DF (Hz)", ends, LEFT + span + 0.1, top, tall)
        mark_rate(bar, drawn[first].rate)
        top = bottom
    key = captions.key_inches(shown, sheet.width, electrodes)
    figure = sheet.finish(_write_notes(sheet, results, top + key + 0.03))
    middle = 0.5, sheet.share(top + key / 2)
    captions.region_legend(figure, shown, electrodes, loc="center", bbox_to_anchor=middle)
    return figure


def plot_result(result: DFMap, ax: Axes | None = None, **options: Any) -> Figure:
    return plot_overview([result], **options) if ax is None else plot_map(result, ax, **options)


def as_results(given: Any) -> list[Any]:
    """One result, a sequence of them or a dictionary of them, as a list."""
    if isinstance(given, Mapping):
        given = list(given.values())
    results = list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if not results:
        raise InputError("There is no result to draw; give at least one.")
    for result in results:
        if not fields.is_drawable(result):
            fields.require_map(result)
    return results


def _draw_site(sheet: Sheet, result: DFMap, left: float, top: float, wide: float) -> float:
    """The signal and its spectrum, beside each other if there is room. Returns where they end."""
    if (shown := site.shown_site(result)) is None:
        return top - 0.5
    if wide > 4:
        trace = sheet.axes(left, top, 0.56 * wide, TRACE, "signal")
        power = sheet.axes(left + 0.56 * wide + 0.65, top, 0.44 * wide - 0.65, TRACE, "spectrum")
    else:
        trace = sheet.axes(left, top, wide, TRACE, "signal")
        top += TRACE + 0.6
        power = sheet.axes(left, top, wide, TRACE, "spectrum")
    site.draw_site_signal(trace, result, shown)
    dots = "activations" if shown.of_driver else "wavelet activations"
    trace.set_title(
        f"Signal at {shown.place}, with {dots}".replace("Signal at l", "L"), size=7, y=1
    )
    site.draw_spectrum(power, result, shown)
    for ax in (trace, power):
        sheet.pin_labels(ax, 0.2)
    return top + TRACE + 0.42


def _write_notes(sheet: Sheet, results: list[Any], top: float) -> float:
    steps = dict.fromkeys(note for result in results for note in result.notes)
    warnings = dict.fromkeys(text for result in results for text in result.warnings)
    verdict = judged.verdict_of(results[0])
    for heading, items, colour in (
        (
            "Verdict",
            [" ".join(verdict.reasons)] if verdict and verdict.reasons else [],
            style.MUTED,
        ),
        ("Steps", steps or ["The signals were analysed as given."], style.MUTED),
        ("Warnings", warnings, style.ACCENT),
    ):
        if items:
            sheet.paragraphs(MARGIN, top, [heading], weight="bold", color=colour)
            top = sheet.paragraphs(0.78, top, items) + 0.06
    return top + 0.04
