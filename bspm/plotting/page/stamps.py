"""A renderer that remembers text, and axes that remember how their ticks were drawn."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from operator import methodcaller
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Transform

_STAMP_MARGIN = 4  # pixels
# Longer text is stamped in pieces, as mostly its numbers change. Scripts that join letters or
# run from the right start at the second.
_LONGEST_WHOLE, _FIRST_SHAPED = 12, "\u0590"
_WORD_WITH_A_DIGIT = re.compile(r"(\S*\d\S*)")


class StampingRenderer(RendererAgg):
    """Measures and draws each text once, and then stamps its picture on whole pixels."""

    def __init__(self, dpi: float, stamps: dict[Hashable, Any]) -> None:
        super().__init__(1, 1, dpi)
        self._stamps = stamps

    def start(self, width: int, height: int) -> None:
        """A blank picture in place of the last.

        Every text keeps the renderer that drew it, so one per picture would keep their pixels.
        """
        super().__init__(width, height, self.dpi)

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        *first, last = [s] if ismath else _pieces(s)
        sizes = [*(self._advance(p, prop) for p in first), self._size(last, prop, ismath)]
        descent = max(below for _, _, below in sizes)
        ascent = max(tall - below for _, tall, below in sizes)
        return sum(wide for wide, _, _ in sizes), ascent + descent, descent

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
        pieces = _pieces(s)
        for index, piece in enumerate(pieces):
            if index:
                step = self._advance(pieces[index - 1], prop)[0]
                x, y = (x, y - step) if angle else (x + step, y)
            key = piece, hash(prop), angle, gc.get_rgb()
            if key not in self._stamps:
                self._stamps[key] = self._stamp(gc, piece, prop, angle)
            picture, left, below = self._stamps[key]
            self.draw_image(gc, round(x) - left, round(self.height - y) - below, picture)

    def _size(self, s: str, prop: Any, ismath: Any = False) -> tuple[float, float, float]:
        key = s, hash(prop), ismath
        if key not in self._stamps:
            self._stamps[key] = super().get_text_width_height_descent(s, prop, ismath)
        return self._stamps[key]

    def _advance(self, s: str, prop: Any) -> tuple[float, float, float]:
        """Sizes are those of the ink, so letters on both sides make the spaces count."""
        wide, tall, descent = self._size(f"l{s}l", prop)
        return wide - self._size("ll", prop)[0], tall, descent

    def _stamp(self, gc: Any, s: str, prop: Any, angle: float) -> tuple[np.ndarray, int, int]:
        """The text's pixels, bottom row first, and how far they reach left of and below it."""
        size_of = self._advance if s != s.strip() else self._size
        wide, tall, descent = map(math.ceil, size_of(s, prop))
        # A letter's bearing or a leading space puts ink outside the measured width.
        pad = _STAMP_MARGIN + math.ceil(self.points_to_pixels(prop.get_size_in_points()) / 2)
        along, across = wide + 2 * pad, tall + 2 * _STAMP_MARGIN
        foot = descent + _STAMP_MARGIN
        size, left, below = (
            ((across, along), across - foot, pad) if angle else ((along, across), pad, foot)
        )
        scratch = RendererAgg(size[0], size[1], self.dpi)
        ink = scratch.new_gc()
        ink.set_foreground(gc.get_rgb(), isRGBA=True)
        scratch.draw_text(ink, left, size[1] - below, s, prop, angle)
        return np.array(scratch.buffer_rgba())[::-1].copy(), left, below


def _pieces(text: str) -> list[str]:
    if len(text) <= _LONGEST_WHOLE or max(text.replace("−", "-")) >= _FIRST_SHAPED:
        return [text]
    pieces = [piece for piece in _WORD_WITH_A_DIGIT.split(text) if piece]
    # The last is measured by its ink, so the space before it goes with the piece before.
    if len(pieces) > 1 and (bare := pieces[-1].lstrip()) and bare != pieces[-1]:
        pieces[-2:] = pieces[-2] + pieces[-1].removesuffix(bare), bare
    return pieces


class Replay:
    """Stands in for an axis's ``draw``. While the axis is the same, it repeats the last strokes."""

    def __init__(self, axis: Axis) -> None:
        self._axis, self._draw = axis, axis.draw
        self._state: Hashable = None
        self._calls: list[methodcaller] = []

    def __call__(self, renderer: Any) -> None:
        axis, ticks = self._axis, list(self._axis.get_majorticklocs())
        state = (
            (renderer.height, renderer.dpi, axis.axes.bbox.bounds, axis.get_visible()),
            (*axis.get_view_interval(), *ticks, *axis.get_major_formatter().format_ticks(ticks)),
            axis.get_label_text(),
        )
        if state != self._state:
            self._state, self._calls = state, []
            self._draw(_Recorder(renderer, self._calls))  # type: ignore[arg-type]
        for call in self._calls:
            call(renderer)


class Strokes(Artist):
    """Draws as ``artist`` did the first time, for a part of a figure that never changes."""

    def __init__(self, artist: Artist) -> None:
        super().__init__()
        self.zorder = artist.zorder
        artist.set_visible(False)  # it stays in its figure, where this draws it
        self._artist: Artist | None = artist
        self._calls: list[methodcaller] = []

    def draw(self, renderer: Any) -> None:
        if self._artist is not None:
            self._artist.set_visible(True)
            self._artist.draw(_Recorder(renderer, self._calls))  # type: ignore[arg-type]
            self._artist.set_visible(False)
            self._artist = None
        for call in self._calls:
            call(renderer)


class _Recorder:
    """Notes what would be drawn, and leaves all else to the renderer."""

    def __init__(self, renderer: Any, calls: list[methodcaller]) -> None:
        self._renderer, self._calls = renderer, calls

    def __getattr__(self, name: str) -> Any:
        def note(*arguments: Any, **options: Any) -> None:
            fixed = [a.frozen() if isinstance(a, Transform) else a for a in arguments]
            self._calls.append(methodcaller(name, *fixed, **options))

        return note if name.startswith("draw_") else getattr(self._renderer, name)
