"""The figures that `bspm map` saves of each recording."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bspm.methods.catalogue import METHODS
from bspm.methods.tables import only_maps
from bspm.plotting.maps.overview import plot_overview
from bspm.plotting.maps.patient import extra_drawings
from bspm.plotting.page.canvas import as_png


def batch_pngs(results: Mapping[str, Any], dpi: float) -> dict[str, Callable[[], bytes]]:
    """What draws each figure, by its file's suffix; the main one has none."""
    others = {name: result.plot for name, result in results.items() if METHODS[name].own_figure}
    if maps := list(only_maps(results).values()):
        main = partial(plot_overview, maps)
    else:
        main = others.pop(next(iter(others))) if others else next(iter(results.values())).plot
    drawings = {"": main, **others, **extra_drawings(results)}
    return {name: partial(as_png, draw, dpi) for name, draw in drawings.items()}
