"""The figures that `bspm map` saves of each recording."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from bspm.methods.catalogue import METHODS
from bspm.methods.tables import only_maps
from bspm.plotting.maps.overview import plot_overview
from bspm.plotting.maps.patient import extra_drawings
from bspm.plotting.page import style
from bspm.plotting.page.canvas import as_png
from bspm.plotting.torso.torso2d import plot_values


@style.styled
def plot_lead_maps(result: Any, *, width: str | float = "double") -> Figure:
    """A torso map of each of the method's values per lead, two to a row."""
    maps = list(METHODS[result.method].lead_maps(result).values())
    columns, rows = 1 + (len(maps) > 1), max(1, -(-len(maps) // 2))
    figure = style.new_figure(width, rows * (0.8 + 0.38 * style.inches(width) / columns))
    figure.suptitle(METHODS[result.method].title(result), x=0.01, ha="left")
    for place, shown in enumerate(maps, 1):
        ax = figure.add_subplot(rows, columns, place)
        plot_values(**vars(shown), positions=result.positions, ax=ax, names=result.names)
    return figure


def batch_pngs(results: Mapping[str, Any], dpi: float) -> dict[str, Callable[[], bytes]]:
    """What draws each figure, by its file's suffix; the main one has none."""
    others = {name: result.plot for name, result in results.items() if METHODS[name].own_figure}
    if maps := list(only_maps(results).values()):
        main = partial(plot_overview, maps)
    else:
        main = others.pop(next(iter(others))) if others else next(iter(results.values())).plot
    drawings = {"": main, **others, **extra_drawings(results)}
    return {name: partial(as_png, draw, dpi) for name, draw in drawings.items()}
