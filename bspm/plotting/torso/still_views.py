"""Views of a painted torso, side by side on one axes.

Either renderer draws only the skin. Electrodes, outline and text go over it as vectors.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy.spatial import KDTree

from bspm.plotting.page import style
from bspm.plotting.torso.skin import PaintedTorso
from bspm.plotting.torso.solids import FLANKS, back_to_front
from bspm.plotting.torso.torso2d import LEFT_OUT_MARK, draw_outline, site_mark
from geometry.meshing import chained
from geometry.surface import Surface
from geometry.views import AZIMUTHS, View, brightness

GAP = 0.09  # between views, in torso heights
CAPTION = 0.09
RENDER_PIXELS = 1200
_NAMES = {azimuth % 360: name for name, azimuth in AZIMUTHS.items()}


def draw_views(
    ax: Axes, torso: PaintedTorso, azimuths: Sequence[float], use_pyvista: bool, electrodes: bool
) -> float:
    """Draw, and return the drawing's height over its width."""
    views = [View(torso.scene, azimuth) for azimuth in azimuths]
    shifts, edge = [], 0.0
    for view in views:
        shifts.append(np.array([edge - view.vertices[:, 0].min(), 0, 0]))
        edge += np.ptp(view.vertices[:, 0]) + GAP
    skin, normals, colours = _side_by_side(torso, views, shifts)
    if use_pyvista:
        from geometry.rendering import render

        picture, extent = render(skin, normals, colours, RENDER_PIXELS)
        ax.imshow(picture, extent=extent, origin="upper", interpolation="antialiased")
    else:
        mesh = back_to_front(ax, skin.vertices, skin.faces, zorder=0)
        mesh.set_facecolor(np.clip(colours * brightness(normals), 0, 1))

    bottom, top = skin.vertices[:, 1].min(), skin.vertices[:, 1].max()
    outline = torso.outline()
    facing = torso.scene.normals[
        KDTree(torso.scene.skin.vertices, balanced_tree=False).query(outline[:, 0])[1]
    ]
    for azimuth, view, shift in zip(azimuths, views, shifts, strict=True):
        pieces = outline[view.sees(outline[:, 0], facing)]
        draw_outline(ax, chained((pieces @ view.rotation + shift)[..., :2]))
        _draw_marks(ax, torso, view, shift, electrodes)
        _caption(ax, azimuth, view.vertices + shift, bottom)
    left, right, bottom, top = -0.02, edge - GAP + 0.02, bottom - CAPTION, top + 0.02
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    return (top - bottom) / (right - left)


def _side_by_side(
    torso: PaintedTorso, views: list[View], shifts: list[np.ndarray]
) -> tuple[Surface, np.ndarray, np.ndarray]:
    """One surface of what each view can see, with its normals and colours."""
    faces, painted = torso.scene.skin.faces, torso.vertex_colours()
    # A closed surface has two faces on every edge, and its inside never shows.
    closed = len(faces) >= 2 * len(painted) - 4
    parts = []
    for index, (view, shift) in enumerate(zip(views, shifts, strict=True)):
        # The inside of an open mesh stays grey: painted, it would read as a mirrored map.
        inside = view.normals[:, 2:] < -0.25
        parts.append(
            (
                view.vertices + shift,
                (faces[~inside[faces, 0].all(axis=1)] if closed else faces) + index * len(painted),
                np.where(inside, -view.normals, view.normals),
                np.where(inside, 0.8 * torso.grey(), painted),
            )
        )
    vertices, all_faces, normals, colours = (np.vstack(part) for part in zip(*parts, strict=True))
    return Surface(vertices, all_faces), normals, colours


def _draw_marks(
    ax: Axes, torso: PaintedTorso, view: View, shift: np.ndarray, electrodes: bool
) -> None:
    scene, out = torso.scene, torso.left_out()

    def on_paper(points: np.ndarray) -> Any:
        return (points @ view.rotation + shift)[..., :2]

    if electrodes:
        seen = view.sees(scene.electrodes, scene.electrode_normals)
        rims = on_paper(scene.discs(torso.disc_radius())[seen & ~out])
        discs = PolyCollection(rims, facecolors="white", edgecolors=style.INK, linewidths=0.2)
        discs.set(alpha=0.75, zorder=1.5)
        ax.add_collection(discs, autolim=False)
        ax.plot(*on_paper(scene.electrodes[seen & out]).T, **LEFT_OUT_MARK)
    if torso.field.site is not None:
        vertex = [scene.vertex_at(torso.field.site)]
        if view.sees(scene.skin.vertices[vertex], scene.normals[vertex])[0]:
            ax.plot(
                *on_paper(scene.skin.vertices[vertex]).T, **site_mark(torso.field.site_of_driver)
            )


def _caption(ax: Axes, azimuth: float, vertices: np.ndarray, bottom: float) -> None:
    name = _NAMES.get(azimuth % 360)
    left, right = vertices[:, 0].min(), vertices[:, 0].max()
    middle, reach, height = (left + right) / 2, max(0.3 * (right - left), 0.19), bottom - 0.055
    text = name.capitalize() if name else f"{azimuth:g}°".replace("-", "−")
    ax.text(middle, height, text, ha="center", va="center")
    for letter, x in zip(FLANKS.get(text, ""), (middle - reach, middle + reach), strict=False):
        ax.text(x, height, letter, ha="center", va="center", color=style.MUTED, size="small")
