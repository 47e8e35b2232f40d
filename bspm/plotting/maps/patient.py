"""Figures for a patient's recording: DF over time, and the quality of each lead."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bspm.core.errors import InputError, listed
from bspm.methods.description import offered_hdf
from bspm.methods.df.result import DFMap
from bspm.methods.tables import only_maps
from bspm.methods.verdict.result import Verdict
from bspm.methods.verdict.wording import NEITHER
from bspm.methods.windows import thinned
from bspm.plotting.page import style
from bspm.plotting.page.sheet import MARGIN, Sheet
from bspm.plotting.torso import fields, judged
from bspm.plotting.torso.captions import verdict_line
from bspm.plotting.torso.torso2d import draw_field, finish_field, mark_rate

MOST_NAMED_LEADS = 16
MOST_MARKED_WINDOWS, MOST_DRAWN_WINDOWS = 120, 2000
QUALITY_LABEL = "Share of power at one rate"
AMPLITUDE_LABEL = "RMS in 2–15 Hz (µV)"
NO_ATRIAL_RATE = "#e3f0f8"
LEFT, RIGHT = 0.72, 0.7  # inches


def extra_drawings(results: Mapping[str, Any]) -> dict[str, Callable[[], Figure]]:
    """What draws the ``trend`` and ``quality`` figures, of those that have something to show."""
    maps = list(only_maps(results).values())
    drawings: dict[str, Callable[[], Figure]] = {}
    if maps and maps[0].window_times is not None:
        drawings["trend"] = partial(plot_trend, maps)
    if maps and has_quality_figure(maps[0]):
        drawings["quality"] = partial(plot_quality, maps[0])
    return drawings


def has_quality_figure(result: DFMap) -> bool:
    """False for a short recording that needed no cleaning, such as a simulation."""
    processed = "ventricular" in result.parameters or bool(result.excluded)
    return processed and result.lead_quality is not None


@style.styled
def plot_trend(
    maps: DFMap | Sequence[DFMap] | Mapping[str, Any], *, width: str | float = "double"
) -> Figure:
    """The HDF and the driver's rate in every window, above each lead's DF in it.

    Parameters
    ----------
    maps : what `bspm.analyse` gives for a recording of several windows
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    if isinstance(maps, Mapping):
        maps = list(only_maps(maps).values())
    maps = [maps] if isinstance(maps, DFMap) else list(maps)
    if not maps or any(result.window_times is None for result in maps):
        raise InputError("There is no trend: use bspm.analyse on a recording of several windows.")
    first, sheet = maps[0], Sheet(width)
    times, good = np.asarray(first.window_times), np.asarray(first.window_good)
    unit, seconds = ("min", 60) if times[-1] > 600 else ("s", 1)
    unit, seconds = ("h", 3600) if times[-1] > 3 * 3600 else (unit, seconds)
    times, half = times / seconds, (times[1] - times[0]) / seconds / 2
    span, wide = (times[0] - half, times[-1] + half), sheet.width - LEFT - RIGHT

    verdict = [verdict_line(first)]
    top = sheet.paragraphs(MARGIN, 0.08, verdict, 2, size=9, weight="bold", color=style.INK) + 0.22
    ax = sheet.axes(LEFT, top, wide, 1.4, "trend")
    key = _draw_rates(ax, maps, times, seconds)
    _shade(ax, times, half, ~good, style.UNCOVERED)
    ax.set_title(f"HDF per window: {good.sum()} of {len(good)} are good", y=1)
    key += [] if good.all() else ["Grey: left out"]
    key += ["Neighbouring windows are drawn as their median"] * (len(times) > MOST_DRAWN_WINDOWS)
    top += 1.4

    colours, named = _window_colours(maps), len(first.names) <= MOST_NAMED_LEADS
    names = tuple(style.lead_labels(first.names, 9)) if named else ()
    tall, bar_top = float(np.clip(0.25 + 0.11 * len(first.names), 0.5, 1.8 if named else 1.4)), top
    for result in maps:
        ax.set_xlim(span)
        ax.tick_params(labelbottom=False)
        ax = sheet.axes(LEFT, top + 0.28, wide, tall, ("windows", result is maps[-1], names))
        ax.imshow(
            thinned(times, np.asarray(result.window_lead_df), MOST_DRAWN_WINDOWS)[1],
            cmap=colours.cmap.with_extremes(bad=style.UNCOVERED),
            norm=colours.norm,
            aspect="auto",
            interpolation="nearest",
            extent=(*span, len(first.names) - 0.5, -0.5),
        )
        ax.set_title(f"{result.method.capitalize()} DF per lead", y=1)
        if named:
            ax.set_yticks(range(len(names)), names)
        else:
            ax.set_ylabel("Lead index")
        top += 0.28 + tall
    ax.set_xlabel(f"Time ({unit})")
    ends = fields.clipped_ends(colours, *(np.asarray(result.window_lead_df) for result in maps))
    left, bar_top = LEFT + wide + 0.1, bar_top + 0.28
    bar = sheet.colour_bar(colours, "DF (Hz)", ends, left, bar_top, top - bar_top)
    mark_rate(bar, judged.driver_rate(first))
    top += 0.44
    for result in maps:
        doubt = f"; doubted: {result.doubt}" if result.doubt else ""
        median = f", median {result.hdf:.2f} Hz (dashed)" * (offered_hdf(result) > 0)
        words = f"{result.method.capitalize()} HDF{median}{doubt}"
        top = sheet.paragraphs(MARGIN, top, [words], color=style.METHOD_COLOURS[result.method])
    return sheet.finish(sheet.paragraphs(MARGIN, top, ["  ·  ".join(key)]) + 0.08)


def _draw_rates(ax: Axes, maps: list[DFMap], times: np.ndarray, seconds: float) -> list[str]:
    """``times`` are in units of so many ``seconds``. Returns the key to the verdict's marks."""
    look = style.Mark(marker="o", ms=2.5)
    if len(times) > MOST_MARKED_WINDOWS:
        look = {"marker": ".", "ms": 2, "ls": "", "mew": 0, "rasterized": True}
    for result in maps:
        colour = style.METHOD_COLOURS[result.method]
        ax.plot(
            *thinned(times, np.asarray(result.window_hdf), MOST_DRAWN_WINDOWS), color=colour, **look
        )
        ax.axhline(offered_hdf(result), color=colour, lw=0.8, ls="--")
    key = [] if maps[0].verdict is None else _draw_verdict(ax, maps[0].verdict, seconds, look)
    low, high = ax.get_ylim()
    middle = (low + high) / 2
    ax.set(ylabel="Rate (Hz)", ylim=(min(low, middle - 1), max(high, middle + 1)))
    return key


def _draw_verdict(ax: Axes, verdict: Verdict, seconds: float, look: style.Mark) -> list[str]:
    times, key = verdict.window_times / seconds, []
    if np.isfinite(verdict.window_rates).any():
        points = thinned(times, verdict.window_rates, MOST_DRAWN_WINDOWS)
        ax.plot(*points, color=style.INK, **look | style.Mark(ls=""))
        ax.axhline(verdict.rate, color=style.INK, lw=0.8)
        key.append("Black: the atrial rate")
    if (neither := verdict.window_rhythms == NEITHER).any():
        _shade(ax, times, verdict.window_seconds / seconds / 2, neither, NO_ATRIAL_RATE)
        key.append("Pale blue: neither AF nor flutter")
    if verdict.burden > 0:
        start, stop = (verdict.episodes[edge] / seconds for edge in ("start", "stop"))
        bars, across = np.column_stack([start, stop - start]).tolist(), ax.get_xaxis_transform()
        # The outline keeps a short episode of a long recording visible.
        ax.broken_barh(bars, (0.96, 0.04), color=style.ACCENT, lw=0.5, transform=across)
        key.append("Bars above: episodes")
    return key


def _shade(ax: Axes, times: np.ndarray, half: float, marked: np.ndarray, colour: str) -> None:
    runs = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    spans = [(times[a] - half, times[b - 1] - times[a] + 2 * half) for a, b in runs]
    if spans:
        across = ax.get_xaxis_transform()
        ax.broken_barh(spans, (0, 1), color=colour, lw=0, zorder=0, transform=across)


def _window_colours(maps: list[DFMap]) -> Any:
    values = np.concatenate([np.ravel(np.asarray(result.window_lead_df)) for result in maps])
    ends = np.nanpercentile(values, (1, 99)) if np.isfinite(values).any() else np.empty(0)
    return fields.rate_colours([np.append(ends, judged.driver_rate(maps[0]))])


@style.styled
def plot_quality(result: DFMap, *, width: str | float = "double") -> Figure:
    """Each lead's quality and amplitude, with the bad leads and the steps taken.

    Parameters
    ----------
    result : a `DFMap` from `bspm.analyse`
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    if result.lead_quality is None or result.lead_amplitude is None:
        raise InputError("This map has no lead quality; make it with bspm.analyse.")
    sheet = Sheet(width)
    columns = 2 if sheet.width > 5 else 1
    step, tall, bottom = sheet.width / columns, 1.5, 0.0
    panels = (
        ("Quality", QUALITY_LABEL, result.lead_quality, (0, 1)),
        ("Atrial amplitude", AMPLITUDE_LABEL, 1000 * result.lead_amplitude, None),
    )
    for index, (title, label, values, limits) in enumerate(panels):
        row, column = divmod(index, columns)
        left, top = 0.55 + column * step, 0.28 + row * (tall + 0.95)
        field = fields.value_field(values, None if result.cells is None else result.positions)
        if field.picture is None:
            names = tuple(result.names) if len(values) <= MOST_NAMED_LEADS else ()
            ax = sheet.axes(left, top, step - 0.7, tall, ("bars", names))
            _draw_bars(ax, result, values)
            ax.set(ylabel=label, ylim=limits or (0, None))
        else:
            colours, wide = fields.value_colours(field.values, limits), step - 1.25
            ax = sheet.axes(left, top, wide, tall, "quality")
            draw_field(ax, field, colours)
            sheet.colour_bar(colours, label, "neither", left + wide + 0.08, top, tall)
        ax.set_title(title, y=1)
        bottom = top + tall + finish_field(sheet, ax, field)
    steps = " ".join(note for note in result.notes if not note.startswith("Bad leads"))
    bad = listed(f"{result.names[lead]} ({why})" for lead, why in result.excluded.items())
    caption = [steps, f"Left out (×): {bad}." if bad else "No lead was left out."]
    return sheet.finish(sheet.paragraphs(MARGIN, bottom + 0.05, caption) + 0.08)


def _draw_bars(ax: Axes, result: DFMap, values: np.ndarray) -> None:
    leads = np.arange(len(values))
    ax.vlines(leads, 0, values, lw=min(14, 120 / len(leads)), color=style.PALETTE[0])
    if len(leads) <= MOST_NAMED_LEADS:
        names = style.lead_labels(result.names, 8)
        ax.set_xticks(leads, names, rotation=style.label_turn(names, 42))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.set_xlabel("Lead index")
    margin = max(0.7, 0.01 * len(leads), (4 - len(leads)) / 2)
    ax.set_xlim(-margin, len(leads) - 1 + margin)
    bad = list(result.excluded)
    ax.plot(bad, [0.04] * len(bad), "x", color=style.ACCENT, transform=ax.get_xaxis_transform())
