"""All of a recording's electrograms at a glance, and the surface against the atria."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.cohort import PAIRS, SurfaceAgreement
from bspm.egm.methods import CATALOGUE
from bspm.plotting.egm.parts import AXIS_LABELS, BLUE, GREYED, TITLE_LETTERS, is_wide, titled_figure
from bspm.plotting.page import style

MOST_TRACES = 24


@style.styled
def plot_analysis(analysis: ElectrogramAnalysis, *, width: str | float = "double") -> Figure:
    """Each lead's trace beside every method's rate; for a torso, the profile's maps."""
    if analysis.positions is not None and np.isfinite(analysis.rates()["profile"]).any():
        return analysis.results["profile"].plot_maps(analysis.positions, width=width)
    count, summary = len(analysis.names), analysis.summary()
    few = count <= MOST_TRACES
    figure = titled_figure(
        _headline(summary, analysis.names), width, 1.4 + 0.36 * count if few else 5
    )
    if few:
        traces, ax = figure.subplots(1, 2, sharey=True, width_ratios=[1.5, 1])
        _draw_traces(traces, analysis)
    else:
        ax = figure.add_subplot(ylabel="Lead index")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    _draw_rates(ax, analysis, 3.5 if few else 2)
    if np.isfinite(rate := summary.get("surface", {}).get("rate", np.nan)):
        name = style.lead_labels([str(analysis.surface_lead)])[0]
        ax.axvline(rate, color=style.INK, linewidth=0.7, linestyle="--", label=name, zorder=0)
    ax.set(ylim=(count - 0.4, -0.6), xlabel="Rate (Hz)")
    columns = 5 if len(ax.get_legend_handles_labels()[1]) > 7 else 7
    columns = columns if is_wide(width) else 3
    figure.legend(loc="outside lower center", ncols=columns, columnspacing=1, handletextpad=0.3)
    return figure


def _headline(summary: Mapping[str, Any], names: list[str]) -> str:
    parts = []
    if summary.get("hdf_lead") is not None:
        site = style.lead_labels(names, TITLE_LETTERS)[names.index(summary["hdf_lead"])]
        parts.append(f"HDF {summary['hdf']:.2f} Hz at {site}")
    if np.isfinite(summary.get("rates", {}).get("mean", np.nan)):
        parts.append(f"mean rate {summary['rates']['mean']:.2f} Hz")
    text = ", ".join(parts) or "Rates by lead"
    return text[0].upper() + text[1:]


def _draw_traces(ax: Axes, analysis: ElectrogramAnalysis) -> None:
    times, poor = np.arange(analysis.excerpt.shape[1]) / analysis.fs, _poor(analysis)
    for row, signal in enumerate(analysis.excerpt):
        centred = signal - np.median(signal)
        if (size := np.abs(centred).max()) > 0:
            colour = GREYED if poor[row] else style.INK
            ax.plot(times, row - 0.48 * centred / size, color=colour, linewidth=0.4)
    labels = style.lead_labels(analysis.names, 14)
    for row, note in enumerate(analysis.table()["note"]):
        if poor[row]:
            labels[row] += "\n" + textwrap.shorten(
                style.plain(note.split(";")[0]), 24, placeholder="…"
            )
    ax.set_yticks(range(len(labels)), labels)
    for label in np.array(ax.get_yticklabels())[poor]:
        label.set_color(style.MUTED)
    ax.set(xlim=(0, times[-1]), xlabel="Time (s); each lead on its own scale")


def _poor(analysis: ElectrogramAnalysis) -> np.ndarray:
    return analysis.low_quality | ~analysis.atrial


def _draw_rates(ax: Axes, analysis: ElectrogramAnalysis, size: float) -> None:
    rates, harmonics, poor = analysis.rates(), analysis.harmonics(), _poor(analysis)
    flagged = []
    for place, (method, values) in enumerate(rates.items()):
        label, marker = CATALOGUE[method].label, CATALOGUE[method].marker
        colour = style.PALETTE[list(CATALOGUE).index(method)]
        rows = np.arange(len(values)) + 0.13 * (place - (len(rates) - 1) / 2)
        ax.plot(values[~poor], rows[~poor], marker, ms=size, mew=0, color=colour, label=label)
        ax.plot(values[poor], rows[poor], marker, ms=size, mew=0.5, mfc="none", c=GREYED)
        marked = harmonics[method] & ~poor
        flagged += list(zip(values[marked], rows[marked], strict=True))
    if poor.any():
        label = "Low quality" if analysis.atrial.all() else "Poor or ventricular"
        ax.plot([], [], "o", ms=size, mew=0.5, mfc="none", c=GREYED, label=label)
    if flagged:
        x, y = np.transpose(flagged)
        ax.plot(x, y, "o", label="Harmonic", ms=2.2 * size, mfc="none", mec=style.ACCENT, mew=0.7)
    if len(rates) > 1 and (good := np.flatnonzero(~poor)).size:
        agreed, ends = analysis.consensus.rate[good], (good - 0.42, good + 0.42)
        ax.vlines(agreed, *ends, label="Agreed", color=style.INK, linewidth=0.8, zorder=1)
    for row in np.arange(0.5, min(len(analysis.names), MOST_TRACES + 1) - 1):
        ax.axhline(row, color=style.FAINT, linewidth=0.4, visible=size > 2)
    low, high = ax.get_xlim()
    ax.set_xlim(min(low, 3) if low > 0 else 3, max(high, 9))


@style.styled
def plot_agreement(result: SurfaceAgreement, *, width: str | float = "double") -> Figure:
    """Each correlation's points; two rates also get the line on which they are equal."""
    wide = is_wide(width)
    figure = style.new_figure(width, 2 if wide else 3.6)
    axes = figure.subplots(*((1, 4) if wide else (2, 2))).ravel()
    for ax, (name, (x, y)) in zip(axes, PAIRS.items(), strict=True):
        ax.plot(result.values[x], result.values[y], "o", color=BLUE, ms=3.5)
        if name in ("mean", "highest") and result.n[name]:
            middle = float(np.nanmean(result.values[x]))
            ax.axline((middle, middle), slope=1, color=style.MUTED, linewidth=0.5)
        r = f"r = {result.r[name]:.2f}, " if np.isfinite(result.r[name]) else ""
        p = f"\np = {result.p[name]:.2g}" if np.isfinite(result.p.get(name, np.nan)) else ""
        ax.set(xlabel=AXIS_LABELS[x], ylabel=AXIS_LABELS[y], title=f"{r}n = {result.n[name]}{p}")
    return figure
