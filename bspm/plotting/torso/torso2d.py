"""The torso unwrapped: right side, front, left side, back, as seen from outside."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bspm.core.errors import InputError
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso.fields import Field, Limits, clipped_ends, value_colours, value_field
from geometry import raster
from geometry.cylinder import GRID_SHAPE, LEFT_COLUMN

_HALF_ROW = 50 / (GRID_SHAPE[0] - 1)
EXTENT = (-180.0, 180.0, -_HALF_ROW, 100 + _HALF_ROW)  # degrees, and % of the vest's height
SIDES = {-180: "Right", -90: "Front", 0: "Left", 90: "Back", 180: "Right"}
ANGLE_LABEL = "Angle around the torso (°)"
HEIGHT_LABEL = "Height (%)"
MOST_NAMED_LEADS = 24
_MARK = style.Mark(ls="", mec="white", mew=0.5, zorder=5)
SITE_MARK = _MARK | style.Mark(marker="*", ms=9, mfc=style.ACCENT)
RATE_MARK = _MARK | style.Mark(marker=">", ms=5, mfc=style.INK)
LEFT_OUT_MARK = _MARK | style.Mark(marker="X", ms=4.5, mfc=style.INK)


@style.styled
def plot_values(
    values: ArrayLike,
    positions: ArrayLike | None = None,
    ax: Axes | None = None,
    *,
    label: str = "",
    title: str | None = None,
    names: Sequence[str] | None = None,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    interpolation: str | None = None,
    electrodes: bool = True,
    colorbar: bool = True,
    width: str | float = "single",
) -> Figure:
    """Any quantity on the unwrapped torso; lead by lead where there is no surface to draw it on.

    Parameters
    ----------
    values : (leads,) with NaN for leads to leave out, or a (30, 65) grid
    positions : (leads, 3) in LPS, or None
    ax : where to draw; by default a new figure of ``width``: "single", "double" or inches
    label : the quantity and its unit, for the colour bar
    names : of the leads, for the axis where there is no surface
    limits, cmap : the colour scale; by default it diverges about 0 if there are both signs
    interpolation : "smooth" (the default for leads), "rounded" (the default for a grid), which
        makes up no value between two nodes, or "nearest", which suits each lead's DF

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bspm
    >>> leads = bspm.torso_leads()
    >>> figure = plot_values(leads[:, 2], leads, label="Height (mm)")
    """
    field = value_field(values, positions, interpolation)
    if names is not None and field.picture is None and len(names) != len(field.values):
        raise InputError(f"There are {len(names)} names for {len(field.values)} leads.")
    colours = value_colours(field.values, limits, cmap)
    ax = ax or map_axes(width)
    draw_field(ax, field, colours, label=label, names=names, electrodes=electrodes)
    if colorbar and field.picture is not None:
        style.colour_bar(colours, label, ax, extend=clipped_ends(colours, field.values))
    if title:
        ax.set_title(title)
    return style.figure_of(ax)


def map_axes(width: str | float, more: float = 0.0) -> Axes:
    """A new figure's axes in the proportions of an unwrapped torso, ``more`` inches taller."""
    return style.new_figure(width, 0.72 + more + 0.38 * style.inches(width)).add_subplot()


def draw_field(
    ax: Axes,
    field: Field,
    colours: ScalarMappable,
    *,
    label: str = "",
    names: Sequence[str] | None = None,
    electrodes: bool = True,
) -> Any:
    """Draw without a colour bar, and return the artist that holds the values."""
    if field.picture is None:
        return _draw_by_lead(ax, field, colours, label, names)
    ax.set_facecolor(style.uncovered_colour(colours))
    image = ax.imshow(
        field.picture,
        cmap=colours.cmap,
        norm=cast(Normalize, colours.norm),
        extent=EXTENT,
        origin="upper",
        aspect="auto",
        interpolation="bilinear",
        interpolation_stage="rgba",
    )
    frame_torso(ax)
    if field.doubted is not None:
        rims = [Path(line, closed=True) for line in outline(field.doubted, closed=True)]
        ax.add_artist(hatch_as_doubted(PathPatch(Path.make_compound_path(*rims))))
    if electrodes and field.cells is not None:
        _draw_electrodes(ax, field.cells, field.left_out)
    if field.region is not None:
        draw_outline(ax, outline(field.region))
    if field.site is not None:
        mark = site_mark(field.site_of_driver)
        ax.plot(*chart_points(np.array([field.site])).T, clip_on=False, **mark)
    return image


def field_role(field: Field, names: Sequence[str]) -> Hashable:
    """What settles the frame and the ticks that `draw_field` gives to a sheet's axes."""
    if field.picture is not None:
        return "torso"
    return "by lead", *(names if len(names) <= MOST_NAMED_LEADS else ())


def finish_field(sheet: Sheet, ax: Axes, field: Field) -> float:
    """Place the labels of a field drawn on a sheet, and return the inches they take below it."""
    if field.picture is not None:
        sheet.pin_labels(ax, 0.32, 0.28)
        return 0.48
    return 0.48 + 0.3 * bool(ax.get_xticklabels()[0].get_rotation())


def hatch_as_doubted(patch: Patch) -> Patch:
    patch.set(facecolor=style.DOUBT, edgecolor=style.DOUBT_INK, linewidth=0.4, hatch="////")
    return patch


def site_mark(of_driver: bool) -> style.Mark:
    return SITE_MARK | {"mfc": "white", "mec": style.INK} if of_driver else SITE_MARK


def mark_rate(bar: Colorbar, rate: float) -> None:
    """Point at the driver's rate on an upright colour bar."""
    low, high = bar.mappable.get_clim()
    if low <= rate <= high:
        mark = Line2D([0], [rate], transform=bar.ax.get_yaxis_transform(), **RATE_MARK)
        bar.ax.add_artist(mark).set_clip_on(False)


def frame_torso(ax: Axes) -> None:
    ax.set(xlim=EXTENT[:2], ylim=EXTENT[2:], xlabel=ANGLE_LABEL, ylabel=HEIGHT_LABEL)
    ticks = [f"{side}\n{angle}".replace("-", "−") for angle, side in SIDES.items()]
    ax.set_xticks(list(SIDES), ticks)
    ax.set_yticks([0, 50, 100])
    ax.spines[:].set_visible(False)
    ax.grid(False)


def chart_points(cells: np.ndarray) -> np.ndarray:
    """``(n, 2)`` rows and columns of the grid, as degrees and per cent."""
    angles = (cells[:, 1] - LEFT_COLUMN) * 360 / GRID_SHAPE[1]
    return np.column_stack([angles, 100 * (1 - cells[:, 0] / (GRID_SHAPE[0] - 1))])


def outline(region: np.ndarray, closed: bool = False) -> list[Any]:
    """Lines around the nodes marked, in degrees and per cent.

    The seam is not a border: ``closed`` lines turn back just beyond it.
    """
    from contourpy import contour_generator

    inside = np.pad(np.pad(raster.share(region), ((0, 0), (1, 1)), "wrap"), ((1, 1), (0, 0)))
    inside = np.pad(inside, int(closed))
    lines: Any = contour_generator(z=inside, line_type="Separate").lines(0.5)
    return [chart_points((line[:, ::-1] - 0.5 - closed) / raster.PIXELS - 0.5) for line in lines]


def draw_outline(ax: Axes, lines: Any) -> None:
    """``(n, 2)`` lines with a white rim, which shows on any colour."""
    gap = np.full((1, 2), np.nan)
    joined = np.vstack([gap, *(part for line in lines for part in (line, gap))])
    for colour, weight in (("white", 1.6), (style.ACCENT, 0.9)):
        ax.add_artist(Line2D(*joined.T, color=colour, linewidth=weight, solid_capstyle="round"))


def _draw_electrodes(ax: Axes, cells: np.ndarray, left_out: np.ndarray | None) -> None:
    points = chart_points(cells)
    out = np.zeros(len(points), dtype=bool) if left_out is None else left_out
    size = float(np.clip(26 / np.sqrt(len(points)), 1.0, 2.8))
    dot = style.Mark(ms=size, mfc="white", mec=style.INK, mew=size / 7, zorder=1.5)
    ax.plot(*points[~out].T, "o", alpha=0.7, **dot)
    if out.any():
        ax.plot(*points[out].T, **LEFT_OUT_MARK)


def _draw_by_lead(
    ax: Axes, field: Field, colours: ScalarMappable, label: str, names: Sequence[str] | None
) -> Any:
    values = field.values
    leads, few = np.arange(len(values)), len(values) <= MOST_NAMED_LEADS
    dots = ax.scatter(
        leads,
        values,
        c=values,
        s=30 if few else 8,
        cmap=colours.cmap,
        norm=cast(Normalize, colours.norm),
        edgecolors=style.INK,
        linewidths=0.4 if few else 0.15,
        zorder=3,
    )
    if field.doubted is not None:
        look = style.Mark(mfc=style.DOUBT, mec=style.DOUBT_INK, mew=0.6, zorder=4)
        ax.plot(leads[field.doubted], values[field.doubted], "o", ms=5.8 if few else 3.2, **look)
    if np.isfinite(field.rate):
        ax.axhline(field.rate, color=style.INK, linewidth=0.8)
    ax.update_datalim([(0, limit) for limit in colours.get_clim()])
    ax.margins(y=0.12)
    ax.set(xlabel="Lead index", ylabel=label, xlim=(-0.6, len(values) - 0.4))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if few and names is not None:
        short = style.lead_labels(names, 8)
        ax.set_xticks(leads, short, rotation=style.label_turn(short, 44))
        ax.set_xlabel("Lead")
    ax.grid(axis="x" if few else "y", color=style.FAINT, linewidth=0.5)
    missing = leads[np.isnan(values)]
    if missing.size:
        foot = np.full(missing.size, 0.04)
        ax.plot(missing, foot, "x", ms=3.5, color=style.MUTED, transform=ax.get_xaxis_transform())
    return dots
