"""Phase maps, tracks and isochrones on the unwrapped torso."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bspm.core.errors import InputError
from bspm.methods.phase.activation import Wavefronts
from bspm.methods.phase.mapping import PhaseMap
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso.fields import Field
from bspm.plotting.torso.torso2d import EXTENT, SIDES, chart_points, draw_field, map_axes
from geometry import raster

CYCLIC = "twilight_shifted"
TURNS = {1: ("clockwise", "o", style.PALETTE[2]), -1: ("anticlockwise", "D", style.PALETTE[1])}
LEGEND: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
LEGEND |= {"ncols": 2, "handletextpad": 0}
MOST_LEADS_DRAWN = 64


def phase_colours() -> ScalarMappable:
    return ScalarMappable(Normalize(-np.pi, np.pi), CYCLIC)


def phase_field(grid: np.ndarray) -> Field:
    """Angles are blended as phasors, or a line of every colour would run where they wrap."""
    return Field(grid, np.arctan2(raster.blended(np.sin(grid)), raster.blended(np.cos(grid))))


def phase_bar(ax: Axes, **options: Any) -> None:
    bar = style.colour_bar(phase_colours(), "Phase", ax, ticks=[-np.pi, 0, np.pi], **options)
    bar.set_ticklabels(["−π", "0", "π"])


def tracked_cells(result: PhaseMap, index: int, charge: int) -> np.ndarray:
    """Rows and columns, in one frame, of the tracks of one charge."""
    points = result.singularities
    now = (points["time"] == result.times[index]) & (points["charge"] == charge)
    return np.column_stack([points["row"], points["column"]])[now & (points["track"] >= 0)]


def turn_mark(charge: int) -> dict[str, Any]:
    label, marker, colour = TURNS[charge]
    look = {"mfc": colour, "mec": "white", "mew": 0.7, "ms": 4.5 + charge / 2, "ls": ""}
    return {"label": label, "marker": marker, "zorder": 5, "clip_on": False, **look}


def frame_at(result: PhaseMap, time: float | None) -> int:
    """By default, the middle of the longest track, or of the recording."""
    times, tracks = result.times, result.tracks
    if time is None:
        middles = np.r_[times.mean(), (tracks["start"] + tracks["stop"]) / 2]
        time = middles[np.argmax(np.r_[0, tracks["lifetime"]])]
    elif not times[0] <= time <= times[0] + result.duration:
        raise InputError(f"{time:g} s is outside the phase map, {times[0]:g} to {times[-1]:g} s.")
    return int(np.abs(times - time).argmin())


def phase_title(result: PhaseMap) -> str:
    if np.isnan(result.frequency):
        return "Phase: no rhythm to follow"
    band = f"about {result.frequency:.2f} Hz" if result.parameters["narrow"] else "of 2–15 Hz"
    return f"Phase {band}: tracks in {result.tracked_share:.0%} of the time"


@style.styled
def plot_phase(
    result: PhaseMap,
    *,
    start: float | None = None,
    title: str | None = None,
    width: str | float = "double",
) -> Figure:
    """Six phase maps through one cycle from ``start``; below, where and when the tracks are.

    Parameters
    ----------
    result : a `PhaseMap`
    start : in seconds
    title : in place of the usual heading
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    times, sheet = result.times, Sheet(width)
    cycle = 1 / np.nan_to_num(result.frequency, nan=7.0) / (times[1] - times[0])
    steps = np.arange(6) * max(1, round(cycle / 6))
    frames = min(frame_at(result, start), len(times) - 1 - steps[-1]) + steps
    wide = (sheet.width - 0.9) / 3
    tall, grids = 0.46 * wide, result.phase_at(frames)
    for place, index in enumerate(frames):
        row, column = divmod(place, 3)
        ax = sheet.axes(0.2 + column * (wide + 0.08), 0.48 + row * (tall + 0.2), wide, tall)
        draw_field(ax, phase_field(grids[..., place]), phase_colours())
        for charge in TURNS:
            ax.plot(*chart_points(tracked_cells(result, index, charge)).T, **turn_mark(charge))
        sides = list(SIDES)[1:-1] if row else []
        ax.set_xticks(sides, [SIDES[angle] for angle in sides])
        ax.set(xlabel="", ylabel="", yticks=[])
        ax.set_title(f"{times[index]:.2f} s", pad=2, size=7)
    phase_bar(ax, cax=sheet.axes(sheet.width - 0.48, 0.48, 0.07, 2 * tall + 0.2))
    top, wide = 2 * tall + 1.2, 0.42 * sheet.width
    tall = 0.46 * wide
    _draw_tracks(sheet.axes(0.5, top, wide, tall), result, sheet.axes(wide + 0.57, top, 0.07, tall))
    _draw_lifetimes(sheet.axes(wide + 1.55, top, sheet.width - wide - 1.7, tall), result)
    sheet.text(0.08, 0.07, phase_title(result) if title is None else title, size=9)
    return sheet.finish(top + tall + 0.52)


@style.styled
def plot_tracks(
    result: PhaseMap, ax: Axes | None = None, *, width: str | float = "single"
) -> Figure:
    """The tracks, over the share of the time that they dwell at each node.

    Parameters
    ----------
    result : a `PhaseMap`
    ax : where to draw; by default a new figure of ``width``

    Returns
    -------
    matplotlib.figure.Figure
    """
    ax = ax or map_axes(width)
    _draw_tracks(ax, result, None)
    return style.figure_of(ax)


def _draw_tracks(ax: Axes, result: PhaseMap, cax: Axes | None) -> None:
    picture = raster.blocks(100 * result.dwell)
    colours = ScalarMappable(Normalize(0, max(1, np.nanmax(picture))), "Purples")
    draw_field(ax, Field(result.dwell, picture), colours)
    points = result.singularities
    for charge, (_, _, colour) in TURNS.items():
        own = np.flatnonzero((points["charge"] == charge) & (points["track"] >= 0))
        own = own[np.argsort(points["track"][own], kind="stable")]
        path = chart_points(np.column_stack([points["row"][own], points["column"][own]]))
        breaks = (np.diff(points["track"][own]) != 0) | (np.abs(np.diff(path[:, 0])) > 180)
        ax.plot(*np.insert(path, np.flatnonzero(breaks) + 1, np.nan, axis=0).T, c=colour, lw=0.6)
    ax.set_title("Tracks, and where they dwell")
    style.colour_bar(colours, "Share of the time (%)", ax, **({"cax": cax} if cax else {}))


def _draw_lifetimes(ax: Axes, result: PhaseMap) -> None:
    tracks = result.tracks
    colours = [TURNS[charge][2] for charge in tracks["charge"]]
    ax.hlines(tracks["track"], tracks["start"], tracks["stop"], colors=colours, lw=2.5)
    ax.set(xlabel="Time (s)", ylabel="Track", xlim=result.times[[0, -1]])
    ax.set_ylim(max(len(colours), 1) - 0.4, -0.6)
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if not colours:
        ax.set_yticks([])
        ax.text(0.5, 0.5, "No track lasts a full turn", ha="center", transform=ax.transAxes)
    handles = [Line2D([], [], **turn_mark(charge)) for charge in TURNS]
    ax.legend(handles=handles, columnspacing=1, **LEGEND)


@style.styled
def plot_isochrones(
    result: Wavefronts, ax: Axes | None = None, *, width: str | float = "single"
) -> Figure:
    """The mean time of activation within the driver's cycle, with a line at every tenth of it.

    Parameters
    ----------
    result : a `Wavefronts`
    ax : where to draw; by default a new figure of ``width``

    Returns
    -------
    matplotlib.figure.Figure
    """
    if result.isochrones_ms is None:
        raise InputError("Isochrones need the positions of at least 6 electrodes around the torso.")
    ax, cycle = ax or map_axes(width), 1000 / np.nan_to_num(result.frequency, nan=7.0)
    angles = phase_field(2 * np.pi * result.isochrones_ms / cycle).picture
    assert angles is not None
    turns, colours = angles / (2 * np.pi) % 1, ScalarMappable(Normalize(0, cycle), "turbo_r")
    draw_field(ax, Field(result.isochrones_ms, turns * cycle), colours)
    for level in np.arange(10) / 10 if np.isfinite(turns).any() else ():
        ahead = (turns - level + 0.5) % 1 - 0.5
        near = np.ma.masked_where(~(np.abs(ahead) < 0.2), ahead)
        ax.contour(near, [0], colors=style.INK, linewidths=0.35, extent=EXTENT, origin="upper")
    ax.set_title("Mean isochrones; grey is out of step with the rate, or not covered", size=7)
    style.colour_bar(colours, "Activation (ms)", ax)
    return style.figure_of(ax)


@style.styled
def plot_wavefronts(
    result: Wavefronts, *, title: str | None = None, width: str | float = "double"
) -> Figure:
    """The isochrones, beside the leads' cycle lengths beat by beat.

    Parameters
    ----------
    result : a `Wavefronts`
    title : in place of the usual heading
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = style.new_figure(width, 2.3)
    if result.isochrones_ms is None:
        ax = figure.add_subplot()
    else:
        left, ax = figure.subplots(1, 2, width_ratios=(1.35, 1))
        plot_isochrones(result, left)
    leads = slice(None, None, 1 + (len(result.names) - 1) // MOST_LEADS_DRAWN)
    times, cycles = result.activation_times[leads, 1:], result.cycle_lengths_ms[leads]
    ax.plot(times.ravel(), cycles.ravel(), "o", ms=1.6, mew=0, alpha=0.5, rasterized=True)
    if np.isfinite(result.frequency):
        ax.axhline(1000 / result.frequency, color=style.ACCENT, lw=0.8)
        ax.set_ylim(0, 2500 / result.frequency)
    ax.set(xlabel="Time (s)", ylabel="Cycle length (ms)")
    ax.set_title(f"Beats of {len(times)} leads; the line is the cycle followed", size=7)
    if title:
        figure.suptitle(title, x=0.01, ha="left")
    return figure
