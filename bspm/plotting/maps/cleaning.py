"""A figure to check the cleaning by: the raw leads, what was taken off, and what is left."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.cleaning.excerpt import CleaningExcerpt
from bspm.core.errors import InputError
from bspm.plotting.page import style
from bspm.plotting.page.sheet import MARGIN, Sheet
from bspm.plotting.torso.captions import write_heading

LEFT, RIGHT = 0.72, 0.62  # inches


class Stage(NamedTuple):
    """One panel: ``(leads, samples)`` in mV about zero, and the mV from each lead to the next."""

    title: str
    signals: np.ndarray
    spacing: float
    colour: str


def stages(excerpt: CleaningExcerpt) -> list[Stage]:
    """What is left is magnified, as it is much smaller than the beats."""
    raw, left = _spacing(excerpt.raw, 0.1), 1.3 * _spacing(excerpt.left, 0.5)
    beats = f"with its {len(excerpt.beats)} beats" if len(excerpt.beats) else "no beat was found"
    left = min(left, raw)
    zoom = f", magnified {raw / left:.2g} times" if raw > 1.05 * left else ""
    return [
        Stage(f"Raw{', ' if len(excerpt.beats) else '; '}{beats}", excerpt.raw, raw, style.INK),
        Stage("Subtracted", excerpt.subtracted, raw, style.PALETTE[5]),
        Stage(f"Left for analysis{zoom}", excerpt.left, left, style.PALETTE[0]),
    ]


def scale_bar(spacing: float) -> float:
    """A round number of mV that fits between two leads."""
    decade = 10 ** math.floor(math.log10(spacing))
    return max(step * decade for step in (1, 2, 5) if step * decade <= spacing * (1 + 1e-9))


@style.styled
def plot_cleaning(result: Any, *, width: str | float = "double") -> Figure:
    """Up to 10 s of six leads: raw with their beats, what was subtracted, and what is left.

    ``result`` is any of those that `bspm.analyse` gives for a recording that it cleaned.

    Returns
    -------
    matplotlib.figure.Figure
    """
    excerpt = getattr(result, "cleaning", None)
    if excerpt is None:
        raise InputError(
            "This result holds no cleaning to check: the signals needed none, or it comes from "
            "bspm.df_map or an earlier version. Map the raw file with bspm map or bspm.analyse."
        )
    sheet = Sheet(width)
    top, tall = write_heading(sheet, result), 0.45 + 0.24 * len(excerpt.names)
    labels = np.array(style.lead_labels(result.names, 9))[excerpt.leads]
    for stage in stages(excerpt):
        ax = sheet.axes(LEFT, top + 0.3, sheet.width - LEFT - RIGHT, tall)
        _draw_stage(ax, excerpt, stage, labels)
        top += 0.36 + tall
    ax.set_xlabel("Time (s)")
    ax.tick_params(labelbottom=True)
    advice = "Each grey line should sit on a QRS, and no spike should be left on it."
    notes = [advice] * bool(len(excerpt.beats)) + list(result.notes)
    return sheet.finish(sheet.paragraphs(MARGIN, top + 0.4, notes) + 0.08)


def _draw_stage(ax: Axes, excerpt: CleaningExcerpt, stage: Stage, labels: np.ndarray) -> None:
    count, times = len(excerpt.names), excerpt.times
    levels = -stage.spacing * np.arange(count)
    across = ax.get_xaxis_transform()
    ax.vlines(excerpt.beats, 0, 1, color=style.FAINT, linewidth=1.2, transform=across)
    ax.plot(times, stage.signals.T + levels, color=stage.colour, linewidth=0.5)
    ax.set_yticks(levels, labels)
    ax.set(xlim=(times[0], times[-1]), ylim=(levels[-1] - stage.spacing, stage.spacing))
    ax.set_title(stage.title, y=1)
    ax.tick_params(labelbottom=False)
    size, beside = scale_bar(stage.spacing), ax.get_yaxis_transform()
    ax.plot([1.012] * 2, [0, size], color=style.INK, transform=beside, clip_on=False)
    words = f"{size:g} mV" if size >= 0.1 else f"{1000 * size:g} µV"
    ax.text(1.025, size / 2, words, va="center", size=7, transform=beside)


def _spacing(signals: np.ndarray, percent: float) -> float:
    """The usual lead's range, but for ``percent`` at each end."""
    known = [lead[np.isfinite(lead)] for lead in signals]
    ranges = [np.ptp(np.percentile(k, (percent, 100 - percent))) for k in known if k.size]
    return float(np.percentile(ranges, 75)) or 1.0 if ranges else 1.0
