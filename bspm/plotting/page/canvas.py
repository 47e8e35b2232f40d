"""One figure that a batch draws again and again, with its axes and its lettering kept.

Matplotlib spends most of a figure's time on making axes and ticks and on shaping text, which
hardly differ from one recording to the next. Keeping them leans on its insides, so an untested
version must first draw a sample as it does plainly.
"""

from __future__ import annotations

import io
import struct
import threading
from collections.abc import Callable, Hashable
from functools import cache, partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image, ImageFilter
from zlib_ng import zlib_ng

from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet, add_unchanging, reused
from bspm.plotting.page.stamps import Replay, StampingRenderer, Strokes

# Past these, a long batch starts afresh, so that its memory does not grow.
MOST_AXES, MOST_STAMPS = 40, 1500
ROWS_AT_ONCE = 64  # of a PNG, which stay in the cache
TESTED_MATPLOTLIB = "3.11.2"  # is spared the sample
_SAMPLE_DPI = 200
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
        for artist in (*figure.texts, *figure.legends, *figure.artists):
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
        ax.set_prop_cycle(color=style.PALETTE)
        ax.relim()
        ax.set_xlim(0, 1, auto=True)
        ax.set_ylim(0, 1, auto=True)
        return ax

    def repeat(self, key: Hashable, add: Callable[[], Artist]) -> None:
        if key not in self.stamps:
            self.stamps[key] = Strokes(add())
        self.figure.add_artist(self.stamps[key])

    def pixels(self, draw: Callable[[], Figure]) -> np.ndarray:
        """Of a `Sheet`, which is laid out here, or of any other figure; valid until the next."""
        token = reused.set(self)
        try:
            figure = draw()
        finally:
            reused.reset(token)
        figure.set_dpi(self.figure.dpi)
        self.renderer.start(*(int(side + 1e-6) for side in figure.bbox.size))
        if figure is not self.figure:
            _MeasuredBy(figure, self.renderer)
        for image in (image for ax in figure.axes for image in ax.images):
            if _is_plain_map(image):
                image.make_image = partial(_in_bytes, image)  # type: ignore[method-assign, assignment]
        figure.draw(self.renderer)
        return np.asarray(self.renderer.buffer_rgba())


def _is_plain_map(image: Any) -> bool:
    """Whether it is of colour-mapped values, blended as colours, and fills linear axes exactly."""
    ax = image.axes
    return (
        getattr(ax, "role", None) is not None
        and (ax.get_xscale(), ax.get_yscale(), ax.get_aspect()) == ("linear", "linear", "auto")
        and (*ax.get_xlim(), *ax.get_ylim()) == tuple(image.get_extent())
        and (image.get_interpolation(), image.get_interpolation_stage()) == ("bilinear", "rgba")
        and (image.origin, image.get_alpha(), image.get_array().ndim) == ("upper", None, 2)
    )


def _in_bytes(image: Any, *_: Any, **__: Any) -> tuple[np.ndarray, float, float, None]:
    """`AxesImage.make_image` by Pillow, as Matplotlib resamples four channels of float64."""
    left, bottom, right, top = (round(edge) for edge in image.axes.bbox.extents)
    colours = Image.fromarray(image.to_rgba(image.get_array()[::-1], bytes=True))
    fitted = colours.resize((right - left, top - bottom), Image.Resampling.BILINEAR)
    return np.array(fitted), left, bottom, None


class _MeasuredBy(FigureCanvasAgg):
    """Lends a layout engine the renderer that remembers each text's size."""

    def __init__(self, figure: Figure, renderer: RendererAgg) -> None:
        super().__init__(figure)
        self.renderer = renderer

    def get_renderer(self) -> RendererAgg:
        return self.renderer


def as_png(draw: Callable[[], Figure], dpi: float) -> bytes:
    """The figure that ``draw`` makes. If it is a `Sheet`, this thread's canvas is used again."""
    if fast_path_problem():
        return _plain_png(draw(), dpi)
    # Taken out meanwhile, so that a canvas left half drawn by an error is never used again.
    canvas = vars(_thread).pop("spare", None)
    if canvas is None or canvas.settings != (dpi, dict(dict.items(mpl.rcParams))):
        canvas = Canvas(dpi)
    data = _png(canvas.pixels(draw), dpi)
    if len(canvas.kept) <= MOST_AXES:
        _thread.spare = canvas
    if len(canvas.stamps) > MOST_STAMPS:
        canvas.stamps.clear()
    return data


@cache
def fast_path_problem() -> str | None:
    """How a canvas misdraws with this Matplotlib, if it does. Figures are then drawn plainly."""
    if mpl.__version__ == TESTED_MATPLOTLIB:
        return None
    earlier, later = partial(_sample, 3.5, 4.5), partial(_sample, 6.9, 9.0)
    try:
        fresh, used = Canvas(_SAMPLE_DPI).pixels(later), Canvas(_SAMPLE_DPI)
        used.pixels(earlier)
        if not np.array_equal(used.pixels(later), fresh):
            return "a figure keeps something of the one before"
        with Image.open(io.BytesIO(_plain_png(later(), _SAMPLE_DPI))) as plain:
            # Stamped text lies on whole pixels, so the two agree only when blurred.
            both = (each.convert("RGB") for each in (plain, Image.fromarray(fresh)))
            blurred = [np.array(each.filter(ImageFilter.BoxBlur(4)), int) for each in both]
        if np.abs(blurred[0] - blurred[1]).max() > 35:
            return "a figure differs from Matplotlib's own"
    except Exception as error:  # whatever a change of its insides may raise
        return f"{type(error).__name__}: {error}"
    return None


@style.styled
def _sample(low: float, high: float) -> Figure:
    """A little of all that a canvas keeps: axes, ticks, a colour bar, text and a legend."""
    sheet = Sheet(2.0)
    ax = sheet.axes(0.4, 0.3, 0.9, 0.7, role="sample")
    look: Any = {"aspect": "auto", "interpolation": "bilinear", "interpolation_stage": "rgba"}
    image = ax.imshow(np.linspace(low, high, 900).reshape(30, 30), extent=(0, high, 0, low), **look)
    lines = ax.plot([0, high], [0, low])
    sheet.colour_bar(image, "DF (Hz)", "neither", 1.4, 0.3, 0.7)
    sheet.text(0.1, 0.05, f"From {low} to {high} Hz")
    figure = sheet.finish(1.25)
    add_unchanging(figure, "sample", lambda: figure.legend(lines, ["Key"], loc="lower right"))
    return figure


def _plain_png(figure: Figure, dpi: float) -> bytes:
    style.write_figure(figure, file := io.BytesIO(), "png", dpi)
    return file.getvalue()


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
