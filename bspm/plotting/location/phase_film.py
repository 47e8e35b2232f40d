"""The phase on the torso in three dimensions, still or as a film beside the flat map."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from bspm.core.errors import InputError
from bspm.methods.phase.mapping import PhaseMap
from bspm.plotting.location.phase import (
    LEGEND,
    TURNS,
    frame_at,
    phase_bar,
    phase_colours,
    phase_field,
    phase_title,
    tracked_cells,
    turn_mark,
)
from bspm.plotting.maps.animation import MOST_FRAMES, PotentialAnimation
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso.skin import scene_for
from bspm.plotting.torso.solids import TOWARDS, Solid, frame, rotation
from bspm.plotting.torso.torso2d import chart_points, draw_field
from geometry import raster

FILM_SECONDS = 0.5


class _Torsos:
    """The torso from the front, the left and the back, in a row of a sheet."""

    def __init__(self, sheet: Sheet, top: float, result: PhaseMap, detail: int) -> None:
        assert result.positions is not None
        self.result, self.scene = result, scene_for(result.positions, result.mesh, detail)
        self._painted = np.flatnonzero(self.scene.on_vest > 0.5)
        self._nearest = KDTree(self.scene.cells[self._painted])
        turns = {name: rotation(towards) for name, towards in TOWARDS.items()}
        widths = [np.ptp(self.scene.skin.vertices @ turn[:, 0]) + 0.08 for turn in turns.values()]
        self.height, left = min(3.2, (sheet.width - 0.7) / sum(widths)), 0.1
        self._views = []
        for (name, turn), wide in zip(turns.items(), widths, strict=True):
            self.ax: Axes = sheet.axes(left, top, wide * self.height, self.height)
            solid = Solid(self.ax, self.scene.skin, turn)
            marks = {charge: self.ax.plot([], [], **turn_mark(charge))[0] for charge in TURNS}
            frame(self.ax, solid.points.min(axis=0), solid.points.max(axis=0), name)
            self._views.append((solid, marks, self.scene.normals @ turn[:, 2] > 0.1))
            left += wide * self.height

    def show(self, index: int, grid: np.ndarray) -> list[Any]:
        phasors = np.nan_to_num(np.exp(1j * grid))
        cos, sin, known = (
            raster.sample(raster.blended(part), self.scene.cells)
            for part in (phasors.real, phasors.imag, np.abs(phasors))
        )
        cover = (self.scene.on_vest * np.clip(4 * known - 1.5, 0, 1))[:, None]
        painted, artists = phase_colours().to_rgba(np.arctan2(sin, cos))[:, :3], []
        colours = cover * painted + (1 - cover) * to_rgb(style.DARK_UNCOVERED)
        for solid, marks, seen in self._views:
            solid.paint(colours)
            for charge, mark in marks.items():
                at = self._painted[
                    self._nearest.query(tracked_cells(self.result, index, charge))[1]
                ]
                mark.set_data(*solid.points[at[seen[at]], :2].T)
            artists += [solid.mesh, *marks.values()]
        return artists


@style.styled
def plot_phase_3d(
    result: PhaseMap,
    *,
    time: float | None = None,
    title: str | None = None,
    width: str | float = "double",
) -> Figure:
    """The phase and its tracks at one ``time``; by default in the middle of the longest track.

    Parameters
    ----------
    result : a `PhaseMap`
    time : in seconds
    title : in place of the usual heading
    width : "single", "double" or inches

    Returns
    -------
    matplotlib.figure.Figure
    """
    index, sheet = frame_at(result, time), Sheet(width)
    torsos = _Torsos(sheet, 0.3, result, 6)
    torsos.show(index, result.phase_at([index])[..., 0])
    cax = sheet.axes(sheet.width - 0.5, 0.3 + 0.2 * torsos.height, 0.07, 0.6 * torsos.height)
    phase_bar(torsos.ax, cax=cax)
    own_title = f"{phase_title(result)}; at {result.times[index]:.2f} s"
    sheet.text(0.08, 0.07, own_title if title is None else title, size=9)
    return sheet.finish(torsos.height + 0.55)


@style.styled
def animate_phase(
    result: PhaseMap,
    *,
    start: float | None = None,
    stop: float | None = None,
    torso: bool = True,
    width: str | float = 5.0,
) -> PotentialAnimation:
    """A film of the flat map and the ``torso``; by default half a second of the longest track.

    Parameters
    ----------
    result : a `PhaseMap`
    start, stop : in seconds
    width : "single", "double" or inches

    Returns
    -------
    PotentialAnimation
        A film to ``save``, or to show in a notebook.
    """
    times = result.times
    first = frame_at(result, times[0] if start is None and stop is not None else start)
    last = frame_at(result, min(times[first] + FILM_SECONDS, times[-1]) if stop is None else stop)
    if not 0 < last - first <= MOST_FRAMES:
        raise InputError(f"That is {last - first} frames; give a time of 1 to {MOST_FRAMES}.")
    grids, sheet = result.phase_at(slice(first, last)), Sheet(width)
    wide = sheet.width - 1.1
    ax, bottom = sheet.axes(0.5, 0.3, wide, 0.46 * wide), 0.46 * wide + 0.85
    image = draw_field(ax, phase_field(grids[..., 0]), phase_colours())
    phase_bar(ax, cax=sheet.axes(wide + 0.58, 0.3, 0.07, 0.46 * wide))
    marks = {charge: ax.plot([], [], **turn_mark(charge))[0] for charge in TURNS}
    ax.legend(**LEGEND)
    clock = ax.annotate("", (0, 1), (0, 4), xycoords="axes fraction", textcoords="offset points")
    torsos = _Torsos(sheet, bottom, result, 2) if torso else None

    def draw_frame(number: int) -> list[Any]:
        grid, index = grids[..., number], first + number
        image.set_data(phase_field(grid).picture)
        clock.set_text(f"{times[index]:.3f} s")
        for charge, mark in marks.items():
            mark.set_data(*chart_points(tracked_cells(result, index, charge)).T)
        return [image, *marks.values(), clock, *(torsos.show(index, grid) if torsos else ())]

    draw_frame(0)
    figure = sheet.finish(bottom + (torsos.height + 0.25 if torsos else 0))
    return PotentialAnimation(figure, times[first:last], draw_frame)
