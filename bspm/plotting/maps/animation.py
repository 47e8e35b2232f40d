"""The potential on the unwrapped torso, moment by moment."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bspm.core.atomic import PathLike, atomic_write
from bspm.core.errors import InputError
from bspm.core.recording import Recording
from bspm.methods.df.result import DFMap
from bspm.plotting.maps.scalogram import signal_window
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso import fields
from bspm.plotting.torso.torso2d import draw_field
from geometry import raster
from geometry.cylinder import LayoutError
from geometry.spline import grid_operator

DEFAULT_SECONDS = 0.5
MOST_FRAMES = 500
FRAMES_PER_SECOND = 20


class PotentialAnimation:
    """Result of `animate_potentials`. A notebook plays it.

    Attributes
    ----------
    figure : what it is drawn on
    times : (frames,) in seconds
    draw_frame : shows the frame of that index, and returns the artists that changed
    """

    def __init__(
        self, figure: Figure, times: np.ndarray, draw_frame: Callable[[int], list[Any]]
    ) -> None:
        self.figure, self.times, self.draw_frame = figure, times, draw_frame

    def __repr__(self) -> str:
        return f"<PotentialAnimation of {len(self.times)} frames>"

    def save(self, path: PathLike, *, overwrite: bool = False, dpi: float = 150) -> None:
        """Write a GIF. For other formats, save `to_matplotlib` instead."""
        if Path(path).suffix.lower() != ".gif":
            raise InputError(f"{path}: an animation is saved as .gif; end the name so.")
        style.check_dpi(self.figure, dpi, len(self.times))
        with atomic_write(path, overwrite) as file:
            self._write_gif(file, dpi)

    def to_matplotlib(self) -> FuncAnimation:
        interval = 1000 / FRAMES_PER_SECOND
        return FuncAnimation(self.figure, self.draw_frame, len(self.times), interval=interval)

    def show(self) -> None:
        """Play it in a window, until that is closed."""
        style.give_window(self.figure)
        self._playing = self.to_matplotlib()
        style.show(self.figure)

    def _repr_html_(self) -> str:
        gif = io.BytesIO()
        self._write_gif(gif, 110)
        data = base64.b64encode(gif.getvalue()).decode()
        return f'<img alt="Potential maps" src="data:image/gif;base64,{data}">'

    def _write_gif(self, file: BinaryIO, dpi: float) -> None:
        from PIL import Image

        figure, moving = self.figure, self.draw_frame(0)
        own_canvas, own_dpi, frames = figure.canvas, figure.dpi, []
        try:
            canvas: Any = FigureCanvasAgg(figure)
            figure.set_dpi(dpi)
            for artist in moving:
                artist.set_animated(True)
            canvas.draw()
            still = canvas.copy_from_bbox(figure.bbox)
            for index in range(len(self.times)):
                canvas.restore_region(still)
                for artist in self.draw_frame(index):
                    figure.draw_artist(artist)
                frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
                # One palette for all frames, or the colours would flicker.
                if not index:
                    palette = frame.quantize(255, Image.Quantize.MAXCOVERAGE)
                    entries = np.array(palette.getpalette(), np.uint8).reshape(-1, 3)
                    entries[entries.min(axis=1) >= 248] = 255  # paper stays white
                    palette.putpalette(entries.tobytes())
                frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
        finally:
            for artist in moving:
                artist.set_animated(False)
            figure.set_canvas(own_canvas)
            figure.set_dpi(own_dpi)
            self.draw_frame(0)
        timing = {"duration": 1000 / FRAMES_PER_SECOND, "loop": 0, "optimize": False}
        frames[0].save(file, format="GIF", save_all=True, append_images=frames[1:], **timing)


@style.styled
def animate_potentials(
    source: Recording | DFMap,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    stop: float | None = None,
    step_ms: float = 6.0,
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    electrodes: bool = True,
    width: str | float = 5.0,
) -> PotentialAnimation:
    """Potential maps every ``step_ms``, by default of the first half second; up to 500 frames.

    Each lead's mean is removed. Without ``ax``, the strongest lead's signal runs below the map.

    Parameters
    ----------
    start, stop : in seconds
    limits, cmap : the colour scale, in mV
    width : "single", "double" or inches

    Returns
    -------
    PotentialAnimation
        A film to ``save``, or to show in a notebook.
    """
    signals, origin, part = signal_window(source, start, stop, DEFAULT_SECONDS)
    if source.positions is None:
        raise InputError("Potential maps need electrode positions; give them with --electrodes.")
    if not 0 < step_ms < np.inf:
        raise InputError(f"step_ms={step_ms!r} is not allowed; give a positive time.")
    samples = np.arange(part.start, part.stop, max(1, round(step_ms * source.fs / 1000)))
    if len(samples) > MOST_FRAMES:
        raise InputError(
            f"That is {len(samples)} frames, and the most is {MOST_FRAMES}; "
            "give a shorter time or a longer step."
        )
    shown = signals[:, part] - signals.mean(axis=1, keepdims=True)
    usable = np.isfinite(shown).all(axis=1) & (np.ptp(signals, axis=1) > 0)
    usable[list(source.excluded if isinstance(source, DFMap) else source.bad_leads)] = False
    try:
        operator = grid_operator(source.positions, usable)
    except LayoutError as error:
        raise InputError(f"There are no potential maps: {error}.") from None
    grids = operator.interpolate(shown[:, samples - part.start])
    reach = float(np.nanpercentile(np.abs(grids), 99.8))
    colours = fields.value_colours(grids, limits or (-reach, reach), cmap)
    times, cursors = origin + samples / source.fs, []

    bar = None
    if ax is None:
        sheet = Sheet(width)
        wide = sheet.width - 0.76 - style.colour_bar_inches(colours)
        ax = sheet.axes(0.72, 0.28, wide, 0.46 * wide)
        bar = sheet.axes(0.8 + wide, 0.28, 0.08, 0.46 * wide)
        trace = sheet.axes(0.72, 0.46 * wide + 0.9, wide, 0.55)
        lead = int(np.argmax(np.where(usable, shown.std(axis=1), -1)))
        trace.plot(
            origin + np.arange(part.start, part.stop) / source.fs, shown[lead], color=style.INK
        )
        name = style.lead_labels(source.names, 8)[lead]
        trace.set(xlabel="Time (s)", ylabel=f"Lead {name}\n(mV)", xmargin=0)
        trace.yaxis.set_major_locator(MaxNLocator(2))
        cursors.append(trace.axvline(times[0], color=style.ACCENT))
        sheet.finish(0.46 * wide + 1.87)
    earlier = len(ax.lines)
    first = fields.Field(grids[..., 0], raster.blended(grids[..., 0]), operator.cells, ~usable)
    image = draw_field(ax, first, colours, electrodes=electrodes)
    style.colour_bar(
        colours, "Potential (mV)", ax, cax=bar, extend=fields.clipped_ends(colours, grids)
    )
    clock = ax.annotate("", (0, 1), (0, 4), xycoords="axes fraction", textcoords="offset points")
    moving = [image, *ax.lines[earlier:], clock, *cursors]

    def draw_frame(index: int) -> list[Any]:
        image.set_data(raster.blended(grids[..., index]))
        clock.set_text(f"{times[index]:.3f} s")
        for cursor in cursors:
            cursor.set_xdata([times[index]] * 2)
        return moving

    draw_frame(0)
    return PotentialAnimation(style.figure_of(ax), times, draw_frame)
