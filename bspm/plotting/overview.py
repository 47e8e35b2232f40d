"""The unwrapped DF maps of one recording, with the signal and spectrum at each HDF site."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bspm.core.errors import InputError
from bspm.methods.df.result import DFMap
from bspm.plotting import fields, rhythm, style
from bspm.plotting.captions import recording_facts, region_legend, result_title
from bspm.plotting.sheet import Sheet
from bspm.plotting.torso2d import draw_field, map_axes

# In inches.
LEFT, RIGHT, BETWEEN = 0.62, 0.66, 0.66
LINE, TRACE = 0.135, 0.72
MOST_NOTE_LINES = 12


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
    """The DF map alone, its HDF region outlined. The options are those of `plot_values`."""
    field, colours = (
        fields.map_field(result, interpolation),
        fields.df_colours([result], limits, cmap),
    )
    ax = ax or map_axes(width)
    draw_field(ax, field, colours, label="DF (Hz)", names=result.names, electrodes=electrodes)
    ax.set_title(result_title(result) if title is None else title)
    if colorbar and field.picture is not None:
        style.colour_bar(colours, "DF (Hz)", ax, extend=fields.clipped_ends(colours, field.values))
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
    """Each map above its HDF site's signal and spectrum, then the cleaning steps and warnings.

    ``maps`` is one result, several of one recording, or what `bspm.analyse` returns.
    """
    results = as_results(maps)
    shown = [result for result in results if isinstance(result, DFMap)]
    if not shown:
        return results[0].plot()
    colours, sheet = fields.df_colours(shown, limits, cmap), Sheet(width)
    span = sheet.width - LEFT - RIGHT
    columns = 2 if len(shown) > 1 and span > 4 else 1
    wide = (span - (columns - 1) * BETWEEN) / columns
    top = _write_heading(sheet, results)
    for first in range(0, len(shown), columns):
        tall = max(0.46 * wide, 1.1) if shown[first].grid is not None else 1.3
        for column, result in enumerate(shown[first : first + columns]):
            left, field = LEFT + column * (wide + BETWEEN), fields.map_field(result, interpolation)
            ax = sheet.axes(left, top + 0.3, wide, tall)
            draw_field(
                ax, field, colours, label="DF (Hz)", names=result.names, electrodes=electrodes
            )
            ax.set_title(result_title(result), weight="bold", y=1)
            bottom = _draw_site(sheet, result, left, top + tall + 1.08, wide)
        ends = fields.clipped_ends(colours, *(fields.shown_values(result) for result in shown))
        bar = sheet.axes(LEFT + span + 0.1, top + 0.3, 0.09, tall)
        style.colour_bar(colours, "DF (Hz)", bar, cax=bar, extend=ends)
        top = bottom
    key = top + 0.1
    figure = sheet.finish(_write_notes(sheet, results, top + 0.25 * (shown[0].grid is not None)))
    region_legend(figure, shown, electrodes, loc="center", bbox_to_anchor=(0.5, sheet.share(key)))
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


def _write_heading(sheet: Sheet, results: list[Any]) -> float:
    first = results[0]
    facts = recording_facts(first)
    facts += [result_title(result) for result in results if not isinstance(result, DFMap)]
    top = 0.1
    if first.source:
        name = textwrap.wrap(PurePath(first.source).name or "/", round(10 * sheet.width))[0]
        sheet.text(0.12, top, style.plain(name), size=9.5, weight="bold")
        top += 0.19
    lines = textwrap.wrap("  ·  ".join(facts), round(16 * sheet.width))
    sheet.text(0.12, top, "\n".join(lines), color=style.MUTED)
    return top + LINE * len(lines)


def _draw_site(sheet: Sheet, result: DFMap, left: float, top: float, wide: float) -> float:
    """The signal and its spectrum, beside each other if there is room. Returns where they end."""
    signal = result.hdf_signal
    if signal is None:
        return top - 0.5
    if wide > 4:
        trace = sheet.axes(left, top, 0.6 * wide, TRACE)
        power = sheet.axes(left + 0.6 * wide + 0.75, top, 0.4 * wide - 0.75, TRACE)
    else:
        trace = sheet.axes(left, top, wide, TRACE)
        top += TRACE + 0.6
        power = sheet.axes(left, top, wide, TRACE)
    colour = style.METHOD_COLOURS.get(result.method, style.INK)
    place = "the HDF site"
    if result.grid is None and result.hdf_lead is not None:
        place = f"lead {style.lead_labels(result.names, 16)[result.hdf_lead]}"

    times = result.trace_start + np.arange(len(signal)) / result.fs
    beats = result.trace_start + rhythm.activations(signal, result.fs, result.hdf_activations)
    trace.plot(times, signal, color=style.INK, linewidth=0.6)
    trace.plot(beats, np.interp(beats, times, signal), "o", color=style.ACCENT, ms=2.4, mew=0)
    trace.set(
        xlabel="Time (s)", ylabel="Potential (mV)", xlim=(times[0], times[-1] + 1 / result.fs)
    )
    trace.set_title(f"Signal at {place}, with wavelet activations", size=7, y=1)

    frequencies, density = rhythm.spectra(
        signal, result.fs, result.frequencies, result.hdf_spectrum
    )
    thousands = np.max(density) >= 5000
    density = density / 1000 if thousands else density
    unit = "10³ µV²/Hz" if thousands else "µV²/Hz"
    power.fill_between(frequencies, density, color=colour, alpha=0.18, linewidth=0)
    power.plot(frequencies, density, color=colour)
    power.axvline(result.hdf, color=style.ACCENT, linewidth=0.8, linestyle=(0, (3, 2)))
    power.set(xlabel="Frequency (Hz)", ylabel=f"Power\n({unit})", xmargin=0, ylim=(0, None))
    power.set_title("Its Welch spectrum, with the HDF", size=7, y=1)
    for ax in (trace, power):
        ax.yaxis.set_major_locator(MaxNLocator(3))
        ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    return top + TRACE + 0.42


def _write_notes(sheet: Sheet, results: list[Any], top: float) -> float:
    steps = dict.fromkeys(note for result in results for note in result.notes)
    warnings = dict.fromkeys(text for result in results for text in result.warnings)
    for heading, items, colour in (
        ("Steps", steps or ["The signals were analysed as given."], style.MUTED),
        ("Warnings", warnings, style.ACCENT),
    ):
        room = round(17.5 * (sheet.width - 0.9))
        lines = [line for item in items for line in textwrap.wrap(item, room, max_lines=3)]
        if len(lines) > MOST_NOTE_LINES:
            lines[MOST_NOTE_LINES - 1 :] = ["… and more, which bspm report lists."]
        if lines:
            sheet.text(0.12, top, heading, size=6.8, weight="bold", color=colour, linespacing=1.3)
            text = style.plain("\n".join(lines))
            sheet.text(0.78, top, text, size=6.8, color=style.MUTED, linespacing=1.3)
            top += 0.125 * len(lines) + 0.06
    return top + 0.04
