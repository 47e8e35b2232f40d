"""What the electrogram figures share: which lead is shown, its trace, and the title."""

from __future__ import annotations

from collections.abc import Callable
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
    "surface_mean": "Mean surface rate (Hz)",
    "surface_dispersion": "Surface dispersion (Hz)",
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
    width: str | float

    def figure(self, found: str, height: float) -> Figure:
        return titled_figure(f"{self.label}: {found}", self.width, height)

    def of(self, values: Any, own_axes: int = 0) -> np.ndarray:
        return common.lead_of(values, self.lead, own_axes)


def lead_figure(draw: Callable[..., Figure]) -> Callable[..., Figure]:
    """``draw(result, shown)`` as a function of the result, a lead and `LeadFigureOptions`."""

    def figure(
        result: Any,
        lead: int | None = None,
        *,
        signals: Any = None,
        name: str | None = None,
        remark: str = "",
        width: str | float = "double",
        **own: float,
    ) -> Figure:
        return draw(result, _shown(result, lead, signals, name, remark, width), **own)

    return style.styled(figure)


def _shown(result: Any, lead: Any, signals: Any, name: Any, remark: str, width: Any) -> Shown:
    """By default the HDF's site or the clearest lead. ``signals`` are all leads', or its own."""
    quality = common.lead_quality(result)
    lead = getattr(result, "hdf_lead", None) if lead is None else lead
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
    return Shown(lead, label, result.parameters["fs"], signal, width)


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


def is_wide(width: str | float) -> bool:
    return style.inches(width) >= 5


def legend_above(ax: Axes, columns: int) -> None:
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0, columnspacing=1.2
    )
