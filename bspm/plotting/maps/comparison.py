"""Several maps together: two methods and their difference, or a cohort on one scale."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.core.keywords import DifferenceOptions
from bspm.methods.df.result import DFMap
from bspm.plotting.maps.overview import as_results, plot_map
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


class _Look(TypedDict):
    interpolation: str | None
    electrodes: bool


@style.styled
def plot_difference(
    first: DFMap,
    second: DFMap,
    ax: Axes | None = None,
    *,
    limits: fields.Limits | None = None,
    width: str | float = "single",
    **options: Unpack[DifferenceOptions],
) -> Figure:
    """``first`` minus ``second``, on a scale centred on zero. ``options`` go to `plot_values`."""
    for result in (first, second):
        fields.require_map(result)
    if first.grid is not None and second.grid is not None:
        difference, positions = first.grid - second.grid, first.positions
    elif first.names == second.names:
        difference, positions = first.lead_df - second.lead_df, None
    else:
        raise InputError("A difference needs two torso maps, or two results of the same leads.")
    reach = float(np.nanmax(np.abs(difference), initial=fields.MIN_DF_SPAN / 2))
    title = f"{first.method.capitalize()} − {second.method.capitalize()}"
    defaults: DifferenceOptions = {
        "title": title if first.method != second.method else "First − second",
        "label": "DF difference (Hz)",
        "names": first.names,
        "cmap": style.DIVERGING,
    }
    ax, limits = ax or map_axes(width), limits or (-reach, reach)
    return plot_values(difference, positions, ax, limits=limits, **(defaults | options))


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
) -> Figure:
    """Two maps on one scale, their difference, and each lead's DF in one against the other."""
    for result in (first, second):
        fields.require_map(result)
    colours, sheet = fields.df_colours([first, second], limits, cmap), Sheet(width)
    columns = 2 if sheet.width > 5 else 1
    wide = sheet.width / columns - 1.16
    tall = max(0.52 * wide, 1.15)
    look = _Look(interpolation=interpolation, electrodes=electrodes)
    panels = 4 if first.names == second.names else 3
    verdict = verdict_line(first) if first.input_hash == second.input_hash else ""
    start = sheet.paragraphs(MARGIN, 0.08, [verdict], 2, size=9, weight="bold", color=style.INK)
    said = 0.12 * max(len(remark_lines(result, wide + 0.5)) for result in (first, second))
    for index in range(panels):
        row, column = divmod(index, columns)
        left, top = (
            0.52 + column * (wide + 1.16),
            start + 0.18 + 0.05 * bool(verdict) + row * (tall + 0.8),
        )
        top += said * min(row + 1, 2 // columns)
        ax = sheet.axes(left, top, wide, tall)
        sheet.text(
            left - 0.46, top - 0.18 - said * (index < 2), "abcd"[index], size=9, weight="bold"
        )
        if index < 2:
            result = (first, second)[index]
            plot_map(result, ax, limits=colours.get_clim(), cmap=cmap, colorbar=False, **look)
            write_map_title(sheet, ax, result, left, top, wide + 0.5, said)
        elif index == 2:
            plot_difference(first, second, ax, colorbar=False, **look)
        else:
            _draw_agreement(ax, first, second)
        if ax.images:
            bar, image = sheet.axes(left + wide + 0.07, top, 0.075, tall), ax.images[0]
            values: np.ndarray = np.ma.asarray(image.get_array()).filled(np.nan)
            field = fields.map_field(result) if index < 2 else fields.Field(values, None)
            ends = fields.clipped_ends(image, field.coloured)
            label = "DF (Hz)" if index < 2 else "DF difference (Hz)"
            mark_rate(style.colour_bar(image, label, bar, cax=bar, extend=ends), field.rate)
    figure = sheet.finish(top + tall + 0.56 + key_inches([first, second], sheet.width, electrodes))
    region_legend(figure, [first, second], electrodes, loc="lower center")
    return figure


def _draw_agreement(ax: Axes, first: DFMap, second: DFMap) -> None:
    both = np.isfinite(first.lead_df) & np.isfinite(second.lead_df)
    x, y = first.lead_df[both], second.lead_df[both]
    ax.plot(x, y, "o", ms=2.6 if len(x) > 40 else 4, mew=0, alpha=0.45 if len(x) > 40 else 0.8)
    low, high = (min(*x, *y) - 0.4, max(*x, *y) + 0.4) if len(x) else (3, 12)
    line = np.array([low, high])
    ax.fill_between(line, line - 0.5, line + 0.5, color=style.FAINT, alpha=0.6, lw=0, zorder=0)
    ax.plot(line, line, color=style.MUTED, linewidth=0.5, zorder=1)
    labels = [f"{result.method.capitalize()} DF (Hz)" for result in (first, second)]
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
) -> Figure:
    """Up to 200 maps on one colour scale, each with its HDF. A dictionary's keys name them."""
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
    most = max(
        1, min(round(sheet.width / (1.6 if alike else 2.5)), math.ceil(math.sqrt(len(results))) + 1)
    )
    columns = min(most if columns is None else columns, len(results))
    if not 1 <= columns <= 1.5 * sheet.width:
        raise InputError(f"columns={columns} does not fit; give 1 to {int(1.5 * sheet.width)}.")
    across, down = (0.1, 0.22) if alike else (0.55, 0.75)
    wide = (sheet.width - (1.2 if alike else 1.32) - (columns - 1) * across) / columns
    tall = min(max(0.5 * wide, 0.4 if alike else 0.8), 2)
    for index, (name, result, field) in enumerate(zip(names, results, shown, strict=True)):
        row, column = divmod(index, columns)
        left, top = 0.5 + column * (wide + across), 0.24 + row * (tall + down)
        ax = sheet.axes(left, top, wide, tall)
        draw_field(ax, field, colours, label=label, names=result.names, electrodes=electrodes)
        answer, colour = _answer(result)
        room = max(4, int(17 * wide) - len(answer) - 2)
        name = name if len(name) <= room else "…" + name[1 - room :]
        sheet.text(left, top - 0.125, style.plain(name), size=6.8)
        sheet.text(
            left + wide, top - 0.125, answer, size=6.8, ha="right", weight="bold", color=colour
        )
        if field.picture is None and len(result.names) > 3 * wide:
            ax.tick_params(axis="x", labelrotation=90, labelsize=6)
        if alike:
            ax.set(xlabel="", ylabel="", yticks=[] if column else [0, 100])
            ticks = [-90, 0, 90] if index + columns >= len(results) else []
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
    if any(getattr(result, "doubt", None) for result in results):
        note = "An HDF with a question mark is doubted; the atrial rate is in brackets."
        bottom = sheet.paragraphs(0.5, bottom, [note], color=style.DOUBT_INK)
    figure = sheet.finish(bottom + key_inches(keyed, sheet.width, electrodes))
    region_legend(figure, keyed, electrodes, loc="lower center")
    return figure


def _answer(result: Any) -> tuple[str, str]:
    """The words over a cohort's panel, and their colour."""
    if not getattr(result, "doubt", None):
        return hertz(result.hdf), style.INK
    rate = judged.driver_rate(result)
    return f"{result.hdf:.1f}? ({rate:.1f})" if math.isfinite(rate) else "no rate", style.DOUBT_INK
