"""The surface lead and the atria through time, and two groups of recordings side by side."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.core.tables import rows_of
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.common import known_median
from bspm.egm.groups import GroupComparison
from bspm.plotting.egm.parts import AXIS_LABELS, BLUE, is_wide, titled_figure
from bspm.plotting.page import style


@style.styled
def plot_trends(analysis: ElectrogramAnalysis, *, width: str | float = "double") -> Figure:
    """The rate and the harmonic decay of the surface lead and of the clear atrial leads."""
    surface = analysis.surface_profile
    if surface is None:
        raise InputError('The trends need a surface lead: analyse with surface="V1" (--surface).')
    inside, times = analysis.results["profile"], surface.times
    clear = analysis.atrial & ~analysis.low_quality
    name = style.lead_labels([str(analysis.surface_lead)])[0]
    figure = titled_figure(f"{name} and the atria through time", width, 3.4)
    axes = figure.subplots(2, sharex=True, height_ratios=[1.6, 1])
    for ax, field in zip(axes, ("frequency", "decay_trend"), strict=True):
        trends, line = getattr(inside, field)[clear], partial(ax.plot, marker=".", ms=2.5, lw=0.9)
        if clear.any():
            each = ax.plot(times, trends.T, color=style.PALETTE[4], linewidth=0.4, alpha=0.7)
            each[0].set_label("Each atrial lead")
            line(times, known_median(trends.T), color=BLUE, label="Their median")
        line(times, getattr(surface, field), color=style.ACCENT, label=name)
        # Without a floor under the range, rounding would fill the panel.
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, (low + high - 0.5) / 2), max(high, (low + high + 0.5) / 2))
    axes[0].set_ylabel("Rate (Hz)")
    axes[1].set(ylabel="Harmonic decay", xlabel="Time (s)", xlim=(0, analysis.duration))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@style.styled
def plot_groups(result: GroupComparison, *, width: str | float = "double") -> Figure:
    """Each measure's values, means and standard deviations; lines join a patient's two."""
    count = len(result.values)
    rows = math.ceil(count / (5 if is_wide(width) else 2))
    figure = style.new_figure(width, 0.2 + 1.9 * rows)
    labels = style.lead_labels(list(result.groups), 9)
    for place, row in enumerate(rows_of(result.table()), 1):
        ax = figure.add_subplot(rows, math.ceil(count / rows), place)
        _draw_values(ax, result.values[row["measure"]], result.paired)
        for side, k in ((-0.3, "1"), (1.3, "2")):
            ax.errorbar(side, row["mean" + k], row["sd" + k], fmt="_", c=style.INK, lw=0.8, ms=7)
        ax.set_xticks([0, 1], [f"{labels[0]}\nn = {row['n1']}", f"{labels[1]}\nn = {row['n2']}"])
        title = f"p = {row['p_value']:.2g}" if math.isfinite(row["p_value"]) else "No test"
        ax.set(xlim=(-0.55, 1.55), ylabel=AXIS_LABELS[row["measure"]], title=title)
    return figure


def _draw_values(ax: Axes, values: tuple[np.ndarray, np.ndarray], paired: bool) -> None:
    if paired:
        ax.plot([0, 1], np.array(values), color=style.FAINT, linewidth=0.7)
    for side, group in enumerate(values):
        spread = 0 if paired else 0.06 * (np.argsort(np.argsort(group)) % 3 - 1)
        ax.plot(np.full(len(group), side) + spread, group, "o", ms=3, color=style.PALETTE[side])
