"""Shaded surfaces drawn by Matplotlib alone, seen from any direction."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import TriMesh
from matplotlib.tri import Triangulation

from geometry.surface import Surface
from geometry.triangles import vertex_normals
from geometry.views import brightness

TOWARDS = {"Front": (0, -1, 0.12), "Left": (1, 0, 0.12), "Back": (0, 1, 0.12)}
# What lies to the viewer's left and right in each view.
FLANKS = {"Front": "RL", "Left": "AP", "Back": "LR", "Right": "PA"}
INSIDE = np.array([0.62, 0.62, 0.64])


def rotation(towards: Any) -> np.ndarray:
    """From LPS to right, up and towards a viewer who stands in that direction."""
    towards = np.asarray(towards) / np.linalg.norm(towards)
    right = np.cross((0, 1e-3, 1), towards)
    right /= np.linalg.norm(right)
    return np.column_stack([right, np.cross(towards, right), towards])


def back_to_front(ax: Axes, points: np.ndarray, faces: np.ndarray, zorder: float) -> TriMesh:
    """Faces over points in a view's frame, the nearest last. It takes a colour for each point."""
    x, y, depth = points.T
    order = np.argsort(depth[faces].sum(axis=1))
    mesh = TriMesh(Triangulation(x, y, faces[order]), rasterized=True, zorder=zorder)
    mesh.set_in_layout(False)
    ax.add_collection(mesh, autolim=False)
    return mesh


class Solid:
    """A surface on ``ax``. Its inside stays grey: painted, it would read as a mirrored map."""

    def __init__(self, ax: Axes, surface: Surface, turn: np.ndarray, shift: Any = 0) -> None:
        self.points, normals = surface.vertices @ turn + shift, vertex_normals(surface) @ turn
        self._inside = normals[:, 2:] < -0.2
        self._light = brightness(np.where(self._inside, -normals, normals))
        self.mesh = back_to_front(ax, self.points, surface.faces, zorder=1)

    def paint(self, colours: Any) -> None:
        lit = np.where(self._inside, INSIDE, colours) * self._light
        self.mesh.set_facecolor(np.clip(lit, 0, 1))


def frame(ax: Axes, low: Any, high: Any, caption: str = "") -> None:
    """Show the box from ``low`` to ``high``, with a caption and the viewer's sides below it."""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", anchor="S")
    ax.set_axis_off()
    write = partial(ax.annotate, xycoords=ax.transAxes, textcoords="offset points", ha="center")
    write(caption, (0.5, 0), (0, -9))
    for letter, x in zip(FLANKS.get(caption, ""), (0.2, 0.8), strict=False):
        write(letter, (x, 0), (0, -9), size="small", alpha=0.65)
