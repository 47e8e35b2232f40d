"""One figure that a batch draws again and again, with its axes and its lettering kept.

Matplotlib spends most of a figure's time on making axes and ticks and on shaping text, which
hardly differ from one recording to the next.
"""

from __future__ import annotations

import struct
import threading
from collections.abc import Callable, Hashable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image
from zlib_ng import zlib_ng

from bspm.plotting.page import style
from bspm.plotting.page.stamps import Replay, StampingRenderer

# Past these, a long batch starts afresh, so that its memory does not grow.
MOST_AXES, MOST_STAMPS = 40, 1500
ROWS_AT_ONCE = 64  # of a PNG, which stay in the cache
_thread = threading.local()


class Canvas:
    """A figure, the axes that it has had by their roles, and the text drawn on it so far."""

    def __init__(self, dpi: float) -> None:
        self.figure = style.new_figure(layout="none", dpi=dpi)
        self.settings = dpi, dict(dict.items(mpl.rcParams))
        self.kept: dict[Hashable, Any] = {}
        self.stamps: dict[Hashable, Any] = {}
        self.renderer = StampingRenderer(dpi, self.stamps)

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
            for axis in (self.kept[key].xaxis, self.kept[key].yaxis):
                axis.draw = Replay(axis)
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

    def png(self, figure: Figure) -> bytes:
        """Its own figure or any other, with the lettering that it has kept."""
        figure.set_dpi(dpi := self.figure.dpi)
        self.renderer.start(*(int(side + 1e-6) for side in figure.bbox.size))
        if figure is not self.figure:
            _MeasuredBy(figure, self.renderer)
        figure.draw(self.renderer)
        return _png(np.asarray(self.renderer.buffer_rgba()), dpi)


class _MeasuredBy(FigureCanvasAgg):
    """Lends a layout engine the renderer that remembers each text's size."""

    def __init__(self, figure: Figure, renderer: RendererAgg) -> None:
        super().__init__(figure)
        self.renderer = renderer

    def get_renderer(self) -> RendererAgg:
        return self.renderer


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
    data = canvas.png(figure)
    if len(canvas.kept) <= MOST_AXES:
        _thread.spare = canvas
    if len(canvas.stamps) > MOST_STAMPS:
        canvas.stamps.clear()
    return data


def _png(rgba: np.ndarray, dpi: float) -> bytes:
    """With unfiltered rows: Pillow tries every filter, which takes thrice as long for no gain."""
    height, width, _ = rgba.shape
    packer, packed = zlib_ng.compressobj(2), []
    for top in range(0, height, ROWS_AT_ONCE):
        rgb = Image.fromarray(rgba[top : top + ROWS_AT_ONCE]).tobytes("raw", "RGB")
        rows = np.frombuffer(rgb, np.uint8).reshape(-1, 3 * width)
        packed.append(packer.compress(np.hstack([np.zeros((len(rows), 1), np.uint8), rows]).data))
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + b"".join(packed) + packer.flush(),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib_ng.crc32(c)) for c in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
