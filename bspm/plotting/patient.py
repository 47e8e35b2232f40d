"""Figures for a patient's recording: DF over time, and the quality of each lead."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from bspm.core.errors import InputError, listed
from bspm.methods.df.result import DFMap
from bspm.methods.tables import only_maps
from bspm.plotting import style
from bspm.plotting.torso2d import plot_values

MOST_NAMED_LEADS = 16
MOST_MARKED_WINDOWS = 120
QUALITY_LABEL = "Share of power at one rate"
AMPLITUDE_LABEL = "RMS in 2–15 Hz (µV)"


def extra_figures(results: Mapping[str, Any]) -> dict[str, Figure]:
    """The ``trend`` and ``quality`` figures, of those that have something to show."""
    maps = list(only_maps(results).values())
    figures = {}
    if maps and maps[0].window_times is not None:
        figures["trend"] = plot_trend(maps)
    if maps and has_quality_figure(maps[0]):
        figures["quality"] = plot_quality(maps[0])
    return figures


def has_quality_figure(result: DFMap) -> bool:
    """False for a short recording that needed no cleaning, such as a simulation."""
    processed = "ventricular" in result.parameters or bool(result.excluded)
    return processed and result.lead_quality is not None


@style.styled
def plot_trend(maps: DFMap | Sequence[DFMap], *, width: str | float = "double") -> Figure:
    """The HDF of every window, above each lead's DF in it. Grey marks what was left out."""
    maps = [maps] if isinstance(maps, DFMap) else list(maps)
    if not maps or any(result.window_times is None for result in maps):
        raise InputError("There is no trend: use bspm.analyse on a recording of several windows.")
    first = maps[0]
    times, good = np.asarray(first.window_times), np.asarray(first.window_good)
    unit, seconds = ("min", 60) if times[-1] > 600 else ("s", 1)
    times, half = times / seconds, (times[1] - times[0]) / seconds / 2
    rows = float(np.clip(0.25 + 0.1 * len(first.names), 0.5, 1.4))
    figure = style.new_figure(width, 2.1 + (rows + 0.25) * len(maps))
    top, *below = figure.subplots(
        1 + len(maps), sharex=True, height_ratios=[1.5] + [rows] * len(maps)
    )

    for start, stop in np.flatnonzero(np.diff(~good, prepend=False, append=False)).reshape(-1, 2):
        top.axvspan(times[start] - half, times[stop - 1] + half, color=style.UNCOVERED, lw=0)
    look: dict[str, Any] = {"marker": "o", "ms": 2.5}
    if len(times) > MOST_MARKED_WINDOWS:
        look = {"marker": ".", "ms": 2, "ls": "", "mew": 0, "rasterized": True}
    for result in maps:
        colour = style.METHOD_COLOURS[result.method]
        label = f"{result.method.capitalize()}, median {result.hdf:.2f} Hz"
        top.plot(times, result.window_hdf, color=colour, **look)
        top.axhline(result.hdf, color=colour, lw=0.8, ls="--", label=label)
    low, high = top.get_ylim()
    top.set(
        ylabel="HDF (Hz)", ylim=(min(low, (low + high) / 2 - 1), max(high, (low + high) / 2 + 1))
    )
    top.set_title(f"HDF per window: {good.sum()} of {len(good)} are good")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(maps), borderaxespad=0)

    values = np.concatenate([np.ravel(np.asarray(result.window_lead_df)) for result in maps])
    low, high = np.nanpercentile(values, (1, 99)) if np.isfinite(values).any() else (3, 12)
    scale = Normalize(min(low, high - 1), high)
    for result, ax in zip(maps, below, strict=True):
        image = ax.imshow(
            result.window_lead_df,
            cmap=colormaps[style.SEQUENTIAL].with_extremes(bad=style.UNCOVERED),
            norm=scale,
            aspect="auto",
            interpolation="nearest",
            extent=(times[0] - half, times[-1] + half, len(first.names) - 0.5, -0.5),
        )
        ax.set_title(f"{result.method.capitalize()} DF per lead")
        if len(first.names) <= MOST_NAMED_LEADS:
            ax.set_yticks(range(len(first.names)), style.lead_labels(first.names))
        else:
            ax.set_ylabel("Lead index")
    below[-1].set_xlabel(f"Time ({unit})")
    style.colour_bar(image, "DF (Hz)", below, aspect=14 * rows * len(maps))
    return figure


@style.styled
def plot_quality(result: DFMap, *, width: str | float = "double") -> Figure:
    """Each lead's spectral concentration and amplitude, with the bad leads and the steps taken."""
    if result.lead_quality is None or result.lead_amplitude is None:
        raise InputError("This map has no lead quality; make it with bspm.analyse.")
    lines = _caption(result, round(18 * style.inches(width)))
    figure = style.new_figure(width, 2.3 + 0.125 * len(lines))
    panels = (
        ("Spectral concentration", QUALITY_LABEL, result.lead_quality, (0, 1)),
        ("Atrial amplitude", AMPLITUDE_LABEL, 1000 * result.lead_amplitude, None),
    )
    for ax, (title, label, values, limits) in zip(figure.subplots(1, 2), panels, strict=True):
        if result.cells is None:
            _draw_bars(ax, result, values)
            ax.set(title=title, ylabel=label, ylim=limits or (0, None))
            continue
        plot_values(values, result.positions, ax, label=label, title=title, limits=limits)
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=7, color=style.MUTED)
    return figure


def _draw_bars(ax: Axes, result: DFMap, values: np.ndarray) -> None:
    leads = np.arange(len(values))
    if len(leads) <= MOST_NAMED_LEADS:
        ax.bar(leads, values, width=0.6)
        names = style.lead_labels(result.names, 8)
        ax.set_xticks(leads, names, rotation=style.label_turn(names, 40))
    else:
        ax.vlines(leads, 0, values, lw=min(4, 160 / len(leads)))
        ax.set_xlabel("Lead index")
    margin = max(0.7, 0.01 * len(leads), (4 - len(leads)) / 2)
    ax.set_xlim(-margin, len(leads) - 1 + margin)
    bad = list(result.excluded)
    ax.plot(bad, [0.04] * len(bad), "x", color=style.ACCENT, transform=ax.get_xaxis_transform())


def _caption(result: DFMap, columns: int) -> list[str]:
    steps = [note for note in result.notes if not note.startswith("Bad leads")]
    bad = listed(f"{result.names[lead]} ({why})" for lead, why in result.excluded.items())
    paragraphs = [" ".join(steps), f"Left out (×): {bad}." if bad else "No lead was left out."]
    return [
        style.plain(line)
        for text in paragraphs
        for line in textwrap.wrap(text, columns, max_lines=6)
    ]
