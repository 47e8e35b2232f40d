"""Panels of each patient's value in each group, lettered for a journal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm.plotting.page import style
from bspm.plotting.page.sheet import MARGIN, Sheet

# Inches: a letter of a tick label, a line of one, and the room for a panel's y axis.
LETTER, LINE, AXIS = 0.06, 0.118, 0.66
TALL = 1.3
LONGEST_WORD = 24


class GroupPanel(NamedTuple):
    samples: Sequence[np.ndarray]
    label: str
    title: str


def letter(index: int) -> str:
    """a to z, and then aa, bb and so on."""
    return ascii_lowercase[index % 26] * (1 + index // 26)


def draw_groups(
    panels: Sequence[GroupPanel],
    groups: Sequence[str],
    paired: bool,
    note: str,
    width: str | float,
    means: bool = False,
) -> Figure:
    """Beside the points stand the median and quartiles, or the ``means`` and SDs.

    The panels are made as wide as the groups' names need; only if one to a row is too narrow are
    the names turned.
    """
    sheet = Sheet(width)
    word = min(LONGEST_WORD, max(6, *(len(w) for name in groups for w in name.split() or [""])))
    needed = AXIS + max(1.0, len(groups) * (word + 1.5) * LETTER)
    rows = math.ceil(len(panels) / max(1, int((sheet.width - 0.1) / needed)))
    columns = math.ceil(len(panels) / rows)
    wide = min((sheet.width - 0.1) / columns, max(needed, 3.0)) - AXIS
    turned, room = wide + AXIS < needed, max(word, int(wide / len(groups) / LETTER - 1.5))
    names = [textwrap.wrap(name, LONGEST_WORD if turned else room) for name in groups]
    lines = max(map(len, names))
    below = 0.1 + (LETTER * max(len(s) for n in names for s in n) if turned else LINE * (lines + 1))
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        left, top = AXIS + column * (wide + AXIS), 0.26 + row * (TALL + below + 0.3)
        ax = sheet.axes(left, top, wide, TALL)
        _draw_samples(ax, panel.samples, paired, means)
        ticks = [
            "\n".join([*map(style.plain, name), f"n = {len(sample)}"])
            for name, sample in zip(names, panel.samples, strict=True)
        ]
        ax.set_xticks(range(len(groups)), ticks, rotation=90 * turned)
        ax.set_ylabel("\n".join(map(style.plain, textwrap.wrap(panel.label, 25))))
        ax.set_title(panel.title, size=7)
        sheet.text(left - AXIS + 0.08, top - 0.2, letter(index), size=9, weight="bold")
    return sheet.finish(sheet.paragraphs(MARGIN, top + TALL + below + 0.05, [note]) + 0.05)


def _draw_samples(ax: Axes, samples: Sequence[np.ndarray], paired: bool, means: bool) -> None:
    if paired:
        ax.plot(np.array(samples), color="#b9bec6", linewidth=0.6)
    for place, values in enumerate(samples):
        # Neighbours in size go to different sides, so that equal values do not hide each other.
        spread = 0 if paired else 0.07 * ((2 * np.argsort(np.argsort(values)) + 2) % 5 - 2)
        colour, size = style.PALETTE[place % len(style.PALETTE)], 3 if len(values) < 40 else 2
        ax.plot(np.full(len(values), place) + spread, values, "o", ms=size, mew=0, color=colour)
        if len(values) > 1:
            sds = values.mean() + values.std(ddof=1) * np.array([-1, 0, 1])
            low, middle, high = sds if means else np.percentile(values, (25, 50, 75))
            beside = place + (-0.3 if place == 0 else 0.3)
            ax.plot([beside] * 2, [low, high], color=style.INK, linewidth=0.8)
            ax.plot(beside, middle, "_", ms=6, color=style.INK)
    ax.set_xlim(-0.5, len(samples) - 0.5)
    ax.locator_params(axis="y", nbins=5)
    ax.ticklabel_format(axis="y", useOffset=False)
