"""A quantity on the torso's surface, from several sides."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bspm.core.errors import InputError, warn
from bspm.methods.df.result import DFMap
from bspm.plotting.page import style
from bspm.plotting.page.sheet import Sheet
from bspm.plotting.torso import fields
from bspm.plotting.torso.captions import full_title, key_inches, region_legend
from bspm.plotting.torso.opengl import opengl_problem
from bspm.plotting.torso.skin import PaintedTorso, checked_mesh, scene_for
from bspm.plotting.torso.still_views import draw_views
from bspm.plotting.torso.torso2d import mark_rate
from geometry.surface import Surface
from geometry.torso import torso_leads
from geometry.views import AZIMUTHS

MOST_VIEWS = 6
TALLEST_INCHES = 4.2


@style.styled
def plot_3d(
    result: Any,
    ax: Axes | None = None,
    *,
    values: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    mesh: Surface | None = None,
    label: str | None = None,
    title: str | None = None,
    views: Sequence[str | float] | str = ("front", "left", "back"),
    limits: fields.Limits | None = None,
    cmap: str | Colormap | None = None,
    interpolation: str | None = None,
    electrodes: bool = True,
    colorbar: bool = True,
    renderer: str = "auto",
    interactive: bool = False,
    width: str | float = "double",
) -> Figure | None:
    """A DF map, or any quantity, on the torso. Skin that the electrodes do not cover is grey.

    Parameters
    ----------
    result : a `DFMap`; a `DriverFrequency`, for its driver's share of each lead; a `Recording`,
        with ``values``; or the values themselves, with ``positions``
    ax : where to draw; by default a new figure of ``width``: "single", "double" or inches
    values : (leads,) or (30, 65), to draw instead of the result's own quantity
    positions, mesh : by default the result's; with no mesh, the generic torso is fitted
    views : "front", "left", "back", "right", or degrees from the left side (front is -90)
    label, limits, cmap, interpolation : as in `plot_values`
    renderer : "pyvista", "matplotlib", or "auto": PyVista if it can draw here, else a warning
    interactive : open a PyVista window in which to turn the torso, and return None

    Returns
    -------
    matplotlib.figure.Figure or None
        The views side by side; None with ``interactive``.

    Examples
    --------
    >>> import bspm
    >>> figure = bspm.df_map(bspm.demo_recording()).plot_3d(views="back", renderer="matplotlib")
    """
    azimuths = view_azimuths(views)
    if isinstance(result, np.ndarray | Sequence):
        result, values = None, result
    positions = getattr(result, "positions", None) if positions is None else positions
    mesh = getattr(result, "mesh", None) if mesh is None else checked_mesh(mesh)
    if values is not None:
        field, own_label, own_title = fields.value_field(values, positions, interpolation), "", ""
        colours = fields.value_colours(field.values, limits, cmap)
    elif fields.is_drawable(result):
        field = fields.result_field(result, interpolation)
        own_title = full_title(result, style.inches("single" if ax else width) - 0.2)
        colours, own_label = fields.result_colours([result], limits, cmap)
        own_label = own_label.replace("DF", "Dominant frequency")
    else:
        raise InputError(
            f"A {type(result).__name__} has no quantity of its own to draw on the torso. "
            "Draw a DF map, or in Python give values=, one for each lead."
        )
    if field.picture is None:
        raise InputError(
            "A 3D view needs the positions of at least 6 usable electrodes around the torso. "
            "Map the recording with --electrodes (positions in Python), or draw it in 2D."
        )
    if positions is None:
        positions, mesh, electrodes = torso_leads(), None, False
    torso = PaintedTorso(scene_for(fields.checked_positions(positions), mesh), field, colours)
    label, title = own_label if label is None else label, own_title if title is None else title
    if interactive:
        from bspm.plotting.torso.window import open_window

        open_window(torso, azimuths[0], label, title, electrodes)
        return None

    pyvista = use_pyvista(renderer)
    ends = fields.clipped_ends(colours, field.coloured)
    if ax is not None:
        draw_views(ax, torso, azimuths, pyvista, electrodes)
        ax.set_title(title)
        if colorbar:
            mark_rate(style.colour_bar(colours, label, ax, shrink=0.7, extend=ends), field.rate)
        return style.figure_of(ax)

    sheet = Sheet(width)
    ax = sheet.figure.add_axes((0, 0, 1, 1))
    aspect = draw_views(ax, torso, azimuths, pyvista, electrodes)
    room, top = (
        sheet.width - 0.1 - style.colour_bar_inches(colours) * colorbar,
        0.27 + 0.135 * title.count("\n") if title else 0.06,
    )
    tall = min(room * aspect, TALLEST_INCHES)
    left, wide = 0.05 + (room - tall / aspect) / 2, tall / aspect
    sheet.place(ax, left, top, wide, tall)
    if title:
        sheet.text(0.08 if "\n" in title else left + 0.03, 0.08, title, size=8)
    if colorbar:
        bar = sheet.axes(left + wide + 0.08, top + 0.1 * tall, 0.085, 0.72 * tall)
        label = label.replace("Dominant frequency", "DF") if tall < 2 else label
        mark_rate(style.colour_bar(colours, label, bar, cax=bar, extend=ends), field.rate)
    keyed = [result] if isinstance(result, DFMap) and values is None else []
    figure = sheet.finish(top + tall + 0.05 + key_inches(keyed, sheet.width, electrodes))
    region_legend(figure, keyed, electrodes, loc="lower center", hatched=False)
    return figure


def view_azimuths(views: Sequence[str | float] | str) -> list[float]:
    wanted = [views] if isinstance(views, str | int | float) else list(views)
    found = [AZIMUTHS.get(v.lower(), np.nan) if isinstance(v, str) else float(v) for v in wanted]
    if not 1 <= len(found) <= MOST_VIEWS or not np.isfinite(found).all():
        raise InputError(
            f"views={views!r} is not allowed; give 1 to {MOST_VIEWS} of front, left, back, right, "
            "or degrees from the left side."
        )
    return found


def use_pyvista(renderer: str) -> bool:
    if renderer not in ("auto", "pyvista", "matplotlib"):
        raise InputError(f"renderer={renderer!r} is unknown; use auto, pyvista or matplotlib.")
    if renderer == "matplotlib":
        return False
    problem = opengl_problem()
    if problem and renderer == "pyvista":
        raise InputError(f"{problem}. Or choose the renderer matplotlib.")
    if problem:
        warn(f"The 3D views are drawn with Matplotlib. {problem}")
    return problem is None
