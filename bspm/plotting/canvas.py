"""One figure that a batch draws again and again, with its axes and its lettering kept.

Matplotlib spends most of a figure's time on making axes and ticks and on shaping text, which
hardly differ from one recording to the next.
"""

from __future__ import annotations

import io
import math
import struct
import threading
import zlib
from collections.abc import Callable, Hashable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from bspm.plotting import style

# Past these, a long batch starts afresh, so that its memory does not grow.
MOST_AXES, MOST_STAMPS = 40, 1500
_STAMP_MARGIN = 4  # pixels
_thread = threading.local()


class Canvas:
    """A figure, the axes that it has had by their roles, and the text drawn on it so far."""

    def __init__(self, dpi: float) -> None:
        self.figure = style.new_figure(layout="none", dpi=dpi)
        self.settings = dpi, dict(dict.items(mpl.rcParams))
        self.kept: dict[Hashable, Any] = {}
        self.stamps: dict[Hashable, Any] = {}

    def blank(self, width: str | float) -> Figure:
        figure = self.figure
        for ax in figure.axes:
            figure.delaxes(ax)
        for artist in (*figure.texts, *figure.legends):
            artist.remove()
        figure.set_figwidth(style.inches(width))
        return figure

    def axes(self, role: Hashable) -> Axes:
        """Empty axes. Those of one ``role`` must always be given the same ticks and frame."""
        key = role, sum(getattr(ax, "role", None) == role for ax in self.figure.axes)
        if key not in self.kept:
            self.kept[key] = self.figure.add_axes((0, 0, 1, 1))
            self.kept[key].role = role
            return self.kept[key]
        ax = self.figure.add_axes(self.kept[key])
        for artist in (*ax.lines, *ax.images, *ax.collections, *ax.patches, *ax.texts):
            artist.remove()
        ax.legend_ = None
        ax.containers.clear()
        ax.relim()
        ax.set_xlim(0, 1, auto=True)
        ax.set_ylim(0, 1, auto=True)
        return ax

    def png(self) -> bytes:
        dpi = self.figure.dpi
        width, height = (int(side + 1e-6) for side in self.figure.bbox.size)
        renderer = _StampingRenderer(width, height, dpi, self.stamps)
        self.figure.draw(renderer)
        return _png(np.asarray(renderer.buffer_rgba()), dpi)


def in_use() -> Canvas | None:
    """The canvas on which a `Sheet` is to be laid out, while `as_png` runs."""
    return getattr(_thread, "in_use", None)


def as_png(draw: Callable[[], Figure], dpi: float) -> bytes:
    """The figure that ``draw`` makes. If it is a `Sheet`, this thread's canvas is used again."""
    # Taken out meanwhile, so that a canvas left half drawn by an error is never used again.
    canvas = vars(_thread).pop("spare", None)
    if canvas is None or canvas.settings != (dpi, dict(dict.items(mpl.rcParams))):
        canvas = Canvas(dpi)
    _thread.in_use = canvas
    try:
        figure = draw()
    finally:
        _thread.in_use = None
    if figure is canvas.figure:
        data = canvas.png()
    else:
        style.write_figure(figure, file := io.BytesIO(), "png", dpi)
        data = file.getvalue()
    if len(canvas.kept) <= MOST_AXES:
        _thread.spare = canvas
    if len(canvas.stamps) > MOST_STAMPS:
        canvas.stamps.clear()
    return data


def _png(rgba: np.ndarray, dpi: float) -> bytes:
    """With unfiltered rows: Pillow tries every filter, which takes thrice as long for no gain."""
    height, width, _ = rgba.shape
    rgb = np.frombuffer(Image.fromarray(rgba).tobytes("raw", "RGB"), np.uint8)
    rows = np.hstack([np.zeros((height, 1), np.uint8), rgb.reshape(height, -1)])
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


class _StampingRenderer(RendererAgg):
    """Measures and draws each text once, and then stamps its picture on whole pixels."""

    def __init__(self, width: int, height: int, dpi: float, stamps: dict[Hashable, Any]) -> None:
        super().__init__(width, height, dpi)
        self._stamps = stamps

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        key = s, hash(prop), ismath
        if key not in self._stamps:
            self._stamps[key] = super().get_text_width_height_descent(s, prop, ismath)
        return self._stamps[key]

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        key = s, hash(prop), angle, gc.get_rgb()
        if key not in self._stamps:
            self._stamps[key] = self._stamp(gc, s, prop, angle)
        picture, left, below = self._stamps[key]
        self.draw_image(gc, round(x) - left, round(self.height - y) - below, picture)

    def _stamp(self, gc: Any, s: str, prop: Any, angle: float) -> tuple[np.ndarray, int, int]:
        """The text's pixels, bottom row first, and how far they reach left of and below it."""
        wide, tall, descent = map(math.ceil, self.get_text_width_height_descent(s, prop, False))
        # A letter's bearing or a leading space puts ink outside the measured width.
        pad = _STAMP_MARGIN + math.ceil(self.points_to_pixels(prop.get_size_in_points()) / 2)
        along, across = wide + 2 * pad, tall + 2 * _STAMP_MARGIN
        foot = descent + _STAMP_MARGIN
        size, left, below = (
            ((across, along), across - foot, pad) if angle else ((along, across), pad, foot)
        )
        scratch = RendererAgg(*size, self.dpi)
        ink = scratch.new_gc()
        ink.set_foreground(gc.get_rgb(), isRGBA=True)
        scratch.draw_text(ink, left, size[1] - below, s, prop, angle)
        return np.array(scratch.buffer_rgba())[::-1].copy(), left, below
