"""The surface lead and the atria through time, and two groups of recordings side by side."""

from __future__ import annotations

import math
from functools import partial

from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.core.tables import rows_of
from bspm.egm.analysis_result import ElectrogramAnalysis
from bspm.egm.common import known_median
from bspm.egm.groups import GroupComparison
from bspm.plotting.egm.parts import AXIS_LABELS, BLUE, titled_figure
from bspm.plotting.page import style
from bspm.plotting.page.groups import GroupPanel, draw_groups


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
    panels = []
    for row in rows_of(result.table()):
        title = f"p = {row['p_value']:.2g}" if math.isfinite(row["p_value"]) else "No test"
        panels.append(GroupPanel(result.values[row["measure"]], AXIS_LABELS[row["measure"]], title))
    note = "Bars: mean and SD. " + ("Paired t-test." if result.paired else "Welch's t-test.")
    return draw_groups(panels, result.groups, result.paired, note, width, means=True)
