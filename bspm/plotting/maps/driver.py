"""The figure of a `DriverFrequency`: the competing sources, and where each one shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.plotting.page import style
from bspm.plotting.torso.captions import result_title, verdict_line
from bspm.plotting.torso.torso2d import plot_values
from gpu_kernels.driver.candidates import SAME_CANDIDATE_HZ

if TYPE_CHECKING:
    from bspm.methods.driver.search import DriverFrequency

MOST_MAPS = 3
ROW_INCHES = 1.85
COLOUR = style.METHOD_COLOURS["driver"]


@style.styled
def plot_driver(
    result: DriverFrequency, *, title: str | None = None, width: str | float = "double"
) -> Figure:
    """The sources by rate, each window's answer if there are several, and three sources' maps.

    ``width`` is "single", "double" or inches. A narrow figure stacks its panels.

    Returns
    -------
    matplotlib.figure.Figure
    """
    n_maps = min(MOST_MAPS, len(result.source_frequencies))
    n_charts = 2 if len(result.window_times) > 1 else 1
    rows = [n_charts, n_maps] if style.inches(width) >= 6 else [1] * (n_charts + n_maps)
    rows = [count for count in rows if count]
    room = round(13.5 * style.inches(width))
    lines = [*style.wrapped(verdict_line(result), room, 2), result_title(result)]
    figure = style.new_figure(width, 0.15 + 0.15 * len(lines) + ROW_INCHES * len(rows))
    figure.suptitle("\n".join(lines) if title is None else title, x=0.01, ha="left")
    panels = figure.subfigures(len(rows), squeeze=False)[:, 0]
    axes = [
        panel.add_subplot(1, count, place + 1)
        for panel, count in zip(panels, rows, strict=True)
        for place in range(count)
    ]
    _draw_sources(axes[0], result)
    if n_charts == 2:
        _draw_windows(axes[1], result)
    for source, ax in enumerate(axes[n_charts:]):
        _draw_weights(ax, result, source)
    return figure


def _draw_sources(ax: Axes, result: DriverFrequency) -> None:
    rates, coherences = result.source_frequencies, result.source_coherences
    low, high = result.parameters["band"]
    ax.bar(rates, result.source_confidences, width=0.22, color=COLOUR, label="Confidence")
    ax.vlines(rates, 0, coherences, color=style.INK, linewidth=0.6)
    ax.plot(rates, coherences, "o", color=style.INK, mfc="white", label="Coherence")
    for rate, top in zip(rates, np.maximum(coherences, result.source_confidences), strict=True):
        ax.text(rate, top + 0.05, f"{rate:.1f}", ha="center", fontsize=7)
    if result.true_hdf is not None:
        ax.plot(result.true_hdf, 0, "^", color=style.ACCENT, clip_on=False, zorder=4, label="Truth")
    ax.set(xlim=(low - 0.4, high + 0.4), ylim=(0, 1.18), yticks=[0, 0.5, 1])
    ax.set_xlabel("Rate of the source (Hz)")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, columnspacing=1)


def _draw_windows(ax: Axes, result: DriverFrequency) -> None:
    dots = ax.scatter(
        result.window_times,
        result.window_frequencies,
        c=result.window_confidences,
        s=12,
        cmap=style.SEQUENTIAL,
        vmin=0,
        vmax=1,
    )
    ax.axhline(result.frequency, color=style.MUTED, linewidth=0.6, zorder=0)
    ax.set(xlim=(0, result.duration), ylim=result.parameters["band"])
    ax.set(xlabel="Time (s)", ylabel="Rate (Hz)", title="Each window's answer")
    style.colour_bar(dots, "Confidence", ax)


def _draw_weights(ax: Axes, result: DriverFrequency, source: int) -> None:
    percent = 100 * result.source_weights[source]
    rate = result.source_frequencies[source]
    drives = not result.doubt and (np.abs(result.drivers - rate) < SAME_CANDIDATE_HZ).any()
    plot_values(
        percent,
        result.positions,
        ax,
        label="Share of power (%)",
        title=f"{'Driver' if drives else 'Source'} at {rate:.2f} Hz",
        names=result.names,
        limits=(0, max(float(np.nanmax(percent)), 1.0)),
    )
