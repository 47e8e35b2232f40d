"""Several maps together: two and their difference, or a cohort. All are drawn on one frame."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.core.keywords import DifferenceOptions
from bspm.methods.df.difference import Landmarks, frame_of, pair_frame, vest_of
from bspm.methods.df.result import DFMap
from bspm.plotting.maps.overview import as_results
from bspm.plotting.page import style
from bspm.plotting.page.sheet import MARGIN, Sheet
from bspm.plotting.torso import fields, judged
from bspm.plotting.torso.captions import (
    hertz,
    key_inches,
    region_legend,
    remark_lines,
    verdict_line,
    write_map_title,
)
from bspm.plotting.torso.framing import frame_note, framed
from bspm.plotting.torso.torso2d import (
    ANGLE_LABEL,
    HEIGHT_LABEL,
    SIDES,
    draw_field,
    map_axes,
    mark_rate,
    plot_values,
)

MOST_PANELS = 200
DIFFERENCE_LABEL = "DF difference (Hz)"


@style.styled
def plot_difference(
    first: DFMap,
    second: DFMap,
    ax: Axes | None = None,
    *,
    limits: fields.Limits | None = None,
    width: str | float = "single",
    landmarks: Landmarks | Sequence[Landmarks] | None = None,
    **options: Unpack[DifferenceOptions],
) -> Figure:
    """``first`` minus ``second``, on one frame and a scale centred on zero.

    ``landmarks`` are those of `bspm.map_difference`, and ``options`` go to `plot_values`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    _, difference, _ = _pair(first, second, landmarks, options.get("interpolation"))
    reach, ax = _reach(difference), ax or map_axes(width)
    same_leads = np.array_equal(first.positions, second.positions)  # type: ignore[arg-type]
    positions = first.positions if same_leads and difference.picture is not None else None
    defaults: DifferenceOptions = {
        "title": difference_title(_names(first, second)),
        "label": DIFFERENCE_LABEL,
        "names": first.names,
        "cmap": style.DIVERGING,
    }
    return plot_values(
        difference.values, positions, ax, limits=limits or reach, **(defaults | options)
    )


def difference_title(names: Sequence[str]) -> str:
    return _lines(" − ".join(names), 40)


@style.styled
def plot_comparison(
    first: DFMap,
    second: DFMap,
    *,
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    interpolation: str | None = None,
    electrodes: bool = True,
    width: str | float = "double",
    titles: Sequence[str] | None = None,
    landmarks: Landmarks | Sequence[Landmarks] | None = None,
) -> Figure:
    """Two maps on one frame and scale, their difference, and each lead's DF in both.

    ``titles`` name the two, by default after their recordings or else their methods.
    ``landmarks`` are those of `bspm.map_difference`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    shown, difference, notes = _pair(first, second, landmarks, interpolation)
    names, one_recording = titles or _names(first, second), first.input_hash == second.input_hash
    colours, sheet = fields.df_colours([first, second], limits, cmap), Sheet(width)
    signed = fields.value_colours(difference.values, _reach(difference))
    columns = 2 if sheet.width > 5 else 1
    wide = sheet.width / columns - 1.16
    tall = max(0.52 * wide, 1.15)
    verdict = verdict_line(first) if one_recording else ""
    start = sheet.paragraphs(MARGIN, 0.08, [verdict], 2, size=9, weight="bold", color=style.INK)
    said = 0.12 * max(len(remark_lines(result, wide + 0.5)) for result in (first, second))
    headings = [textwrap.wrap(name, round(13 * wide + 6)) for name in names]
    headings = [[], []] if one_recording and not titles else headings
    named = 0.15 * max(map(len, headings))
    for index in range(4 if first.names == second.names else 3):
        row, column = divmod(index, columns)
        left = 0.52 + column * (wide + 1.16)
        top = start + 0.18 + 0.05 * bool(verdict) + row * (tall + 0.88)
        top += (said + named) * min(row + 1, 2 // columns)
        ax, above = sheet.axes(left, top, wide, tall), 0.18 + (said + named) * (index < 2)
        sheet.text(left - 0.46, top - above, "abcd"[index], size=9, weight="bold")
        if index == 3:
            _draw_agreement(ax, first, second, names)
            continue
        field, scale = (*shown, difference)[index], colours if index < 2 else signed
        label, result = "DF (Hz)" if index < 2 else DIFFERENCE_LABEL, (first, second)[index % 2]
        draw_field(ax, field, scale, label=label, names=result.names, electrodes=electrodes)
        if index < 2:
            write_map_title(sheet, ax, result, left, top, wide + 0.5, said)
            heading = "\n".join(map(style.plain, headings[index]))
            sheet.text(left, top - above, heading, size=9, weight="bold")
        else:
            ax.set_title(difference_title(names))
        if field.picture is not None:
            bar, ends = (
                sheet.axes(left + wide + 0.07, top, 0.075, tall),
                fields.clipped_ends(scale, field.coloured),
            )
            mark_rate(style.colour_bar(scale, label, bar, cax=bar, extend=ends), field.rate)
    bottom = sheet.paragraphs(MARGIN, top + tall + 0.56, notes)
    figure = sheet.finish(bottom + key_inches([first, second], sheet.width, electrodes))
    region_legend(figure, [first, second], electrodes, loc="lower center")
    return figure


def _pair(
    first: DFMap,
    second: DFMap,
    landmarks: Landmarks | Sequence[Landmarks] | None,
    interpolation: str | None,
) -> tuple[list[fields.Field], fields.Field, list[str]]:
    """The two fields on one frame, the first less the second, and any note on the frame."""
    shown = [fields.map_field(result, interpolation) for result in (first, second)]
    if first.grid is None or second.grid is None:
        if first.names != second.names:
            raise InputError("A difference needs two torso maps, or two results of the same leads.")
        return shown, fields.Field(first.lead_df - second.lead_df, None), []
    frame = pair_frame(first, second, landmarks)
    one, other = shown = framed(shown, frame, interpolation)
    difference, notes = (
        fields.value_field(one.values - other.values, None, interpolation),
        frame_note(frame),
    )
    return shown, dataclasses.replace(difference, cells=None if notes else one.cells), notes


def _lines(text: str, room: int) -> str:
    return "\n".join(map(style.plain, textwrap.wrap(text, room)))


def _reach(difference: fields.Field) -> fields.Limits:
    reach = float(np.nanmax(np.abs(difference.values), initial=fields.MIN_DF_SPAN / 2))
    return -reach, reach


def _names(first: DFMap, second: DFMap) -> list[str]:
    """What tells the two apart: their recordings, or else their methods."""
    stems = [PurePath(result.source or "").stem for result in (first, second)]
    methods = [result.method.capitalize() for result in (first, second)]
    return next((n for n in (stems, methods) if all(n) and n[0] != n[1]), ["First", "Second"])


def _draw_agreement(ax: Axes, first: DFMap, second: DFMap, names: Sequence[str]) -> None:
    both = np.isfinite(first.lead_df) & np.isfinite(second.lead_df)
    x, y = first.lead_df[both], second.lead_df[both]
    ax.plot(x, y, "o", ms=2.6 if len(x) > 40 else 4, mew=0, alpha=0.45 if len(x) > 40 else 0.8)
    low, high = (min(*x, *y) - 0.4, max(*x, *y) + 0.4) if len(x) else (3, 12)
    line = np.array([low, high])
    ax.fill_between(line, line - 0.5, line + 0.5, color=style.FAINT, alpha=0.6, lw=0, zorder=0)
    ax.plot(line, line, color=style.MUTED, linewidth=0.5, zorder=1)
    labels = [_lines(f"{name} DF (Hz)", 26) for name in names]
    ax.set(xlim=(low, high), ylim=(low, high), xlabel=labels[0], ylabel=labels[1])
    ax.set_title(f"{(np.abs(x - y) <= 0.5).sum()} of {len(x)} leads agree within 0.5 Hz")


@style.styled
def plot_cohort(
    maps: Mapping[str, Any] | Sequence[Any],
    *,
    columns: int | None = None,
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    interpolation: str | None = None,
    electrodes: bool = False,
    width: str | float = "double",
    patients: Sequence[str] | None = None,
) -> Figure:
    """Up to 200 maps on one frame and colour scale, each with its HDF.

    A dictionary's keys name them. Maps in a run of one patient stay in one row; without
    ``patients``, a name such as ``P07_post`` is taken for that of ``P07``.

    Returns
    -------
    matplotlib.figure.Figure
    """
    results = as_results(maps)
    if len(results) > MOST_PANELS:
        raise InputError(
            f"More than {MOST_PANELS} maps do not fit one figure; give fewer, "
            "or list them all with bspm report."
        )
    names = [PurePath(r.source).stem if r.source else f"{n}" for n, r in enumerate(results, 1)]
    names = [str(name) for name in maps] if isinstance(maps, Mapping) else names
    colours, label = fields.result_colours(results, limits, cmap)
    sheet = Sheet(width)
    shown = [fields.result_field(result, interpolation) for result in results]
    # Panels that are drawn lead by lead need axes of their own.
    alike = all(field.picture is not None for field in shown)
    shown, notes = _cohort_frame(results, names, shown, interpolation) if alike else (shown, [])
    most = max(
        1, min(round(sheet.width / (1.6 if alike else 2.5)), math.ceil(math.sqrt(len(results))) + 1)
    )
    owners = patients or [re.sub(r"[-_. ][^-_. ]*$", "", name) for name in names]
    if len(owners) != len(results):
        raise InputError(f"There are {len(owners)} patients' labels for {len(results)} maps.")
    runs = [len(list(run)) for _, run in itertools.groupby(owners)]
    most -= most % max(runs) if max(runs) <= most else 0
    columns = min(most if columns is None else columns, len(results))
    if not 1 <= columns <= 1.5 * sheet.width:
        raise InputError(f"columns={columns} does not fit; give 1 to {int(1.5 * sheet.width)}.")
    across, down = (0.1, 0.22) if alike else (0.55, 0.75)
    wide = (sheet.width - (1.2 if alike else 1.32) - (columns - 1) * across) / columns
    tall = min(max(0.5 * wide, 0.4 if alike else 0.8), 2)
    places, answers, room = _places(runs, columns), list(map(_answer, results)), int(17 * wide)
    # A name that does not fit beside its answer gets lines of its own.
    beside = all(len(n) + len(a) + 2 <= room for n, (a, _) in zip(names, answers, strict=True))
    headings = [textwrap.wrap(name, max(room, 6)) for name in names]
    named = 0 if beside else 0.115 * max(map(len, headings))
    for index, (result, field) in enumerate(zip(results, shown, strict=True)):
        row, column = divmod(places[index], columns)
        left, top = 0.5 + column * (wide + across), 0.24 + named + row * (tall + down + named)
        ax = sheet.axes(left, top, wide, tall)
        draw_field(ax, field, colours, label=label, names=result.names, electrodes=electrodes)
        answer, colour = answers[index]
        sheet.text(
            left, top - 0.125 - named, "\n".join(map(style.plain, headings[index])), size=6.8
        )
        sheet.text(
            left + wide, top - 0.125, answer, size=6.8, ha="right", weight="bold", color=colour
        )
        if field.picture is None and len(result.names) > 3 * wide:
            ax.tick_params(axis="x", labelrotation=90, labelsize=6)
        if alike:
            ax.set(xlabel="", ylabel="", yticks=[] if column else [0, 100])
            ticks = [-90, 0, 90] if places[index] + columns > places[-1] else []
            ax.set_xticks(ticks, [f"{SIDES[t]}\n{t}".replace("-", "−") for t in ticks], size=6)
    bottom = top + tall
    if alike:
        sheet.text(sheet.width / 2 - 0.1, bottom + 0.33, ANGLE_LABEL, ha="center")
        sheet.text(0.06, (bottom + 0.24) / 2 - 0.28, HEIGHT_LABEL, rotation=90)
    bar = sheet.axes(sheet.width - 0.6, 0.24, 0.09, min(bottom - 0.24, 2.6))
    methods = {result.method.capitalize() for result in results}
    label = f"{methods.pop()} {label}" if len(methods) == 1 and label.startswith("DF") else label
    ends = fields.clipped_ends(colours, *(field.coloured for field in shown))
    scale = style.colour_bar(colours, label, bar, cax=bar, extend=ends)
    if len({field.rate for field in shown}) == 1:
        mark_rate(scale, shown[0].rate)
    keyed, bottom = [result for result in results if isinstance(result, DFMap)], bottom + 0.56
    if any(result.doubt for result in keyed):
        note = "An HDF with a question mark is doubted; the atrial rate is in brackets."
        bottom = sheet.paragraphs(0.5, bottom, [note], color=style.DOUBT_INK)
    bottom = sheet.paragraphs(0.5, bottom, notes)
    figure = sheet.finish(bottom + key_inches(keyed, sheet.width, electrodes))
    region_legend(figure, keyed, electrodes, loc="lower center")
    return figure


def _cohort_frame(
    results: Sequence[Any],
    names: Sequence[str],
    shown: list[fields.Field],
    interpolation: str | None,
) -> tuple[list[fields.Field], list[str]]:
    """An overview is still of use if its maps share no frame, so that is only noted."""
    try:
        frame = frame_of(
            [vest_of(r.positions, r.names, n, None) for r, n in zip(results, names, strict=True)]
        )
    except InputError:
        return shown, ["These maps share no frame: a height in one is not that height in another."]
    return framed(shown, frame, interpolation), frame_note(frame)


def _places(runs: Sequence[int], columns: int) -> list[int]:
    """Each panel's place, row by row. A run that fits a row is not split."""
    places, place = list[int](), 0
    for run in runs:
        place += -place % columns if run <= columns < place % columns + run else 0
        places += range(place, place := place + run)
    return places


def _answer(result: Any) -> tuple[str, str]:
    """The words over a cohort's panel, and their colour."""
    if not hasattr(result, "hdf"):
        return "", style.INK
    if not getattr(result, "doubt", None):
        return hertz(result.hdf), style.INK
    rate = judged.driver_rate(result)
    return f"{result.hdf:.1f}? ({rate:.1f})" if math.isfinite(rate) else "no rate", style.DOUBT_INK
