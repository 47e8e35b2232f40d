"""Where the electrodes sit on the unwrapped torso."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from bspm.core.errors import InputError
from bspm.core.recording import lead_index
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso.fields import checked_positions
from bspm.plotting.torso.torso2d import EXTENT, LEFT_OUT_MARK, chart_points, frame_torso, map_axes
from geometry import raster
from geometry.cylinder import GRID_SHAPE, LayoutError, fit_cylinder
from geometry.layouts import spread_subset
from geometry.spline import grid_operator

COVERED = "#eef4fa"
NAMES_PER_INCH = 20


@style.styled
def plot_layout(
    source: Any,
    ax: Axes | None = None,
    *,
    leads: Sequence[str | int] | np.ndarray | None = None,
    names: bool | None = None,
    title: str | None = None,
    width: str | float = "single",
) -> Figure:
    """The electrodes of a recording, a result or ``(leads, 3)`` positions; grey is not covered.

    ``leads`` picks out a subset, by name, index or mask. ``names`` writes each lead's name,
    which by default is done where they fit.

    Returns
    -------
    matplotlib.figure.Figure
    """
    positions = _positions(source)
    labels = getattr(source, "names", [str(lead) for lead in range(len(positions))])
    bad = list(getattr(source, "excluded", None) or getattr(source, "bad_leads", ()))
    chosen = np.full(len(positions), leads is None)
    if isinstance(leads, np.ndarray) and leads.dtype == bool and leads.shape == chosen.shape:
        leads = np.flatnonzero(leads)
    chosen[[lead_index(lead, labels) for lead in (() if leads is None else leads)]] = True
    chosen[bad] = False
    chosen &= np.isfinite(positions).all(axis=1)
    cells, covered = _cells_and_cover(positions, chosen)
    points, count = chart_points(cells), int(chosen.sum())

    named = ax is None and count <= NAMES_PER_INCH * style.inches(width) if names is None else names
    ax = ax or map_axes(width)
    shades = ListedColormap([style.UNCOVERED, COVERED])
    cover = raster.share(covered) >= 0.5
    ax.imshow(cover, shades, vmin=0, vmax=1, extent=EXTENT, origin="upper", aspect="auto")
    frame_torso(ax)
    size = float(np.clip(36 / math.sqrt(max(count, 1)), 1.7, 4))
    ax.plot(*points[~chosen].T, "o", ms=1, mew=0, color="#a9b1bc")
    ax.plot(*points[chosen].T, "o", ms=size, mew=0, color=style.PALETTE[0], clip_on=False)
    ax.plot(*points[bad].T, **LEFT_OUT_MARK)
    short = style.lead_labels(labels, 6 if count > 24 else 10) if named else []
    for lead in np.flatnonzero(chosen) if named else ():
        below = points[lead, 1] > 90
        ax.annotate(
            short[lead],
            tuple(points[lead]),
            (0, -3 if below else 2.2),
            textcoords="offset points",
            size=5,
            ha="center",
            va="top" if below else "bottom",
        ).set_in_layout(False)
    ax.set_title(f"{count} leads" if title is None else title)
    return style.figure_of(ax)


@style.styled
def plot_layouts(
    source: Any,
    counts: Sequence[int] = (256, 127, 67, 64, 32, 16),
    *,
    width: str | float = "double",
) -> Figure:
    """The evenly spread subsets that a robustness sweep uses, up to the size of the vest.

    Parameters
    ----------
    source : as in `plot_layout`
    counts : the number of leads in each subset
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    positions, sheet = _positions(source), Sheet(width)
    placed = int(np.isfinite(positions).all(axis=1).sum())
    counts = [count for count in counts if count <= placed] or [placed]
    columns = min(len(counts), max(1, int(sheet.width / 2.3)))
    wide = (sheet.width - 0.3) / columns - 0.4
    tall = min(0.5 * wide, 2.4)
    for index, count in enumerate(counts):
        row, column = divmod(index, columns)
        top = 0.25 + row * (tall + 0.3)
        ax = sheet.axes(0.5 + column * (wide + 0.4), top, wide, tall)
        plot_layout(positions, ax, leads=spread_subset(positions, count))
        if column:
            ax.set(ylabel="", yticks=[])
        if index + columns < len(counts):
            ax.set(xlabel="", xticks=[])
    return sheet.finish(top + tall + 0.55)


def _cells_and_cover(positions: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    try:
        cells = fit_cylinder(positions).cells(positions)
    except LayoutError as error:
        raise InputError(f"The layout cannot be unwrapped: {error}.") from None
    try:
        return cells, grid_operator(positions, chosen).covered
    except LayoutError:
        return cells, np.zeros(GRID_SHAPE, dtype=bool)


def _positions(source: Any) -> np.ndarray:
    positions = getattr(source, "positions", source)
    if positions is None:
        raise InputError("There are no electrode positions to draw; give them with --electrodes.")
    return checked_positions(positions)
