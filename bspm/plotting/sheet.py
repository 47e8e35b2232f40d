"""A figure laid out in inches from its top left corner, as tall as its content turns out.

Matplotlib's automatic layout measures every tick label twice, which doubles a figure's time.
"""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from bspm.plotting import style


class Sheet:
    def __init__(self, width: str | float) -> None:
        self.figure = style.new_figure(width, layout="none")
        self.width = self.figure.get_figwidth()
        self._axes: list[tuple[Axes, float, float, float, float]] = []
        self._texts: list[tuple[Text, float]] = []

    def axes(self, left: float, top: float, wide: float, tall: float) -> Axes:
        return self.place(self.figure.add_axes((0, 0, 1, 1)), left, top, wide, tall)

    def place(self, ax: Axes, left: float, top: float, wide: float, tall: float) -> Axes:
        self._axes.append((ax, left, top, wide, tall))
        return ax

    def text(self, left: float, top: float, text: str, **look: Any) -> None:
        self._texts.append((self.figure.text(left / self.width, 0, text, va="top", **look), top))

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
