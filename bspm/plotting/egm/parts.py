"""What the electrogram figures share: which lead is shown, its trace, and the title."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.egm import common
from bspm.plotting.page import style
from gpu_kernels import checks
from gpu_kernels.primitives import to_host

SHOWN_SECONDS = 4.0
BLUE, GREYED = style.PALETTE[0], "#a3a9b3"
TITLE_LETTERS = 24
AXIS_LABELS = {
    "hdf": "HDF (Hz)",
    "surface_rate": "Surface rate (Hz)",
    "surface_decay": "Surface decay",
    "atrial_mean": "Mean atrial rate (Hz)",
    "atrial_highest": "Highest atrial rate (Hz)",
    "atrial_dispersion": "Atrial dispersion (Hz)",
    "cycle_ms": "Cycle length (ms)",
    "peak_width_ms": "Peak width (ms)",
}


@dataclass
class Shown:
    """The lead that a figure is about. ``signal`` is None unless the caller gave signals."""

    lead: int
    label: str
    fs: float
    signal: np.ndarray | None

    def of(self, values: Any, own_axes: int = 0) -> np.ndarray:
        return common.lead_of(values, self.lead, own_axes)


def shown_lead(
    result: Any, quality: Any, lead: int | None, signals: Any, name: Any, remark: str
) -> Shown:
    """By default the lead of the highest quality. ``signals`` are all leads', or that lead's."""
    lead = common.best_lead(quality) if lead is None else lead
    common.lead_of(quality, lead)
    signal = None
    if signals is not None:
        signal = to_host(checks.real_signals(signals))
        if signal.ndim > 1 and signal[..., 0].size != to_host(quality).size:
            raise InputError(f"signals has shape {signal.shape}; give the array that was analysed.")
        signal = common.lead_of(signal, lead if signal.ndim > 1 else 0, 1).astype(float)
    label = f"Lead {lead}" if name is None else style.lead_labels([str(name)], TITLE_LETTERS)[0]
    if remark:
        label += f" ({style.plain(remark)})"
    return Shown(lead, label, result.parameters["fs"], signal)


def titled_figure(title: str, width: str | float, height: float) -> Figure:
    figure = style.new_figure(width, height)
    figure.suptitle(title, x=0.01, ha="left")
    return figure


def draw_trace(
    ax: Axes,
    values: np.ndarray,
    fs: float,
    label: str,
    seconds: float = SHOWN_SECONDS,
    colour: str = style.INK,
) -> None:
    part = values[: round(seconds * fs)]
    ax.plot(np.arange(len(part)) / fs, part, color=colour, linewidth=0.6)
    ax.set(xlim=(0, len(part) / fs), ylabel=label)


def stacked_traces(panel: Any, traces: list[tuple[np.ndarray, float, str]]) -> list[Axes]:
    """Values, rate and label of each trace, one under another. The last is in colour."""
    axes = list(panel.subplots(sharex=True, squeeze=False)[:, 0])
    for ax, trace in zip(axes, traces, strict=True):
        draw_trace(ax, *trace, colour=BLUE if ax is axes[-1] else style.INK)
    axes[-1].set_xlabel("Time (s)")
    return axes


def is_wide(width: str | float) -> bool:
    return style.inches(width) >= 5


def legend_above(ax: Axes, columns: int) -> None:
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0, columnspacing=1.2
    )
