"""A figure laid out in inches from its top left corner, as tall as its content turns out.

Matplotlib's automatic layout measures every tick label twice, which doubles a figure's time.
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Hashable, Iterable
from contextvars import ContextVar
from typing import Any, Protocol

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from bspm.plotting.page import style

MARGIN = 0.12
# In points: the room of a line of text, over its size; and a letter's mean width.
LEADING, LETTER = 1.32, 0.56


class Reusable(Protocol):
    """A figure that keeps its parts from one drawing to the next."""

    figure: Figure
    kept: dict[Hashable, Any]

    def blank(self, width: str | float) -> Figure: ...
    def axes(self, role: Hashable) -> Axes: ...
    def repeat(self, key: Hashable, add: Callable[[], Artist]) -> None: ...


# What a new sheet is laid out on; None for a new figure.
reused: ContextVar[Reusable | None] = ContextVar("reused", default=None)


def add_unchanging(figure: Figure, key: Hashable, add: Callable[[], Artist]) -> None:
    """``add`` a part, such as a legend, that ``key`` and the figure's size settle wholly."""
    if (canvas := reused.get()) is not None and canvas.figure is figure:
        canvas.repeat((key, *figure.get_size_inches()), add)
    else:
        add()


class Sheet:
    def __init__(self, width: str | float) -> None:
        self._canvas = reused.get()
        self.figure = (
            self._canvas.blank(width) if self._canvas else style.new_figure(width, layout="none")
        )
        self.width = self.figure.get_figwidth()
        self._axes: list[tuple[Axes, float, float, float, float]] = []
        self._texts: list[tuple[Text, float]] = []

    def axes(
        self, left: float, top: float, wide: float, tall: float, role: Hashable = None
    ) -> Axes:
        """A batch uses axes again for the same ``role``, so it must settle their frame and ticks.

        Their contents and limits are cleared; their title and labels are to be set each time.
        """
        if self._canvas and role is not None:
            return self.place(self._canvas.axes(role), left, top, wide, tall)
        return self.place(self.figure.add_axes((0, 0, 1, 1)), left, top, wide, tall)

    def place(self, ax: Axes, left: float, top: float, wide: float, tall: float) -> Axes:
        self._axes.append((ax, left, top, wide, tall))
        return ax

    def bottom(self, ax: Axes) -> float:
        return next(top + tall for placed, _, top, _, tall in self._axes if placed is ax)

    def colour_bar(
        self, colours: ScalarMappable, label: str, extend: str, left: float, top: float, tall: float
    ) -> Colorbar:
        kept = self._canvas.kept if self._canvas else {}
        key = "bar", label, colours.cmap.name, extend, len(self.figure.axes)
        if (bar := kept.get(key)) is None:
            ax = self.figure.add_axes((0, 0, 1, 1))
            own = ScalarMappable(Normalize(*colours.get_clim()), colours.cmap)
            bar = kept[key] = style.colour_bar(own, label, ax, cax=ax, extend=extend)
        else:
            self.figure.add_axes(bar.ax)
            for mark in bar.ax.lines:
                mark.remove()
            # Both at once: a bar that sees its new low above its old high would swap them.
            with bar.norm.callbacks.blocked():
                bar.mappable.set_clim(colours.get_clim())
            bar.update_normal(bar.mappable)
        self.place(bar.ax, left, top, 0.09, tall)
        return bar

    def pin_labels(self, ax: Axes, below: float, beside: float | None = None) -> None:
        """Put the axes' labels so many inches off, which saves measuring their ticks."""
        inches = self.figure.dpi_scale_trans
        ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, -below, inches))
        if beside is not None:
            ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(-beside, 0, inches))

    def text(self, left: float, top: float, text: str, **look: Any) -> None:
        self._texts.append((self.figure.text(left / self.width, 0, text, va="top", **look), top))

    def paragraphs(
        self, left: float, top: float, texts: Iterable[str], most: int = 12, **look: Any
    ) -> float:
        """Write users' text up to the right margin, in ``most`` lines. Returns where it ends."""
        look = {"size": 6.8, "color": style.MUTED, "linespacing": 1.3, **look}
        letter = look["size"] * LETTER * (1.16 if "weight" in look else 1) / 72
        room = int((self.width - left - MARGIN) / letter)
        lines = [line for text in texts for line in style.wrapped(text, room, min(most, 6))]
        if len(lines) > most:
            lines[most - 1 :] = textwrap.wrap("… and more, which bspm report lists.", room)[:1]
        for line in lines:
            self.text(left, top, style.plain(line), **look)
            top += look["size"] * LEADING / 72
        return top

    def finish(self, height: float) -> Figure:
        """Cut the sheet at ``height``, and put everything in its place."""
        self.figure.set_figheight(height)
        for ax, left, top, wide, tall in self._axes:
            box = (left / self.width, self.share(top + tall), wide / self.width, tall / height)
            ax.set_position(box)
        for text, top in self._texts:
            text.set_y(self.share(top))
        return self.figure

    def share(self, top: float) -> float:
        """A distance from the top of the finished sheet, as a share of it from the bottom."""
        return 1 - top / self.figure.get_figheight()
