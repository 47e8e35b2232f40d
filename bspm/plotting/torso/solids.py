"""Shaded surfaces drawn by Matplotlib alone, seen from any direction."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import TriMesh
from matplotlib.tri import Triangulation

from geometry.surface import Surface
from geometry.triangles import vertex_normals
from geometry.views import brightness

TOWARDS = {"Front": (0, -1, 0.12), "Left": (1, 0, 0.12), "Back": (0, 1, 0.12)}
FLANKS = {"Front": "RL", "Left": "AP", "Back": "LR"}
INSIDE = np.array([0.62, 0.62, 0.64])


def rotation(towards: Any) -> np.ndarray:
    """From LPS to right, up and towards a viewer who stands in that direction."""
    towards = np.asarray(towards) / np.linalg.norm(towards)
    right = np.cross((0, 1e-3, 1), towards)
    right /= np.linalg.norm(right)
    return np.column_stack([right, np.cross(towards, right), towards])


class Solid:
    """A surface on ``ax``. Its inside stays grey: painted, it would read as a mirrored map."""

    def __init__(self, ax: Axes, surface: Surface, turn: np.ndarray, shift: Any = 0) -> None:
        self.points, normals = surface.vertices @ turn + shift, vertex_normals(surface) @ turn
        self._inside = normals[:, 2:] < -0.2
        self._light = brightness(np.where(self._inside, -normals, normals))
        faces = surface.faces[np.argsort(self.points[surface.faces, 2].sum(axis=1))]
        x, y, _ = self.points.T
        self.mesh = TriMesh(Triangulation(x, y, faces), rasterized=True, zorder=1)
        self.mesh.set_in_layout(False)
        ax.add_collection(self.mesh, autolim=False)

    def paint(self, colours: Any) -> None:
        lit = np.where(self._inside, INSIDE, colours) * self._light
        self.mesh.set_facecolor(np.clip(lit, 0, 1))


def frame(ax: Axes, low: Any, high: Any, caption: str = "") -> None:
    """Show the box from ``low`` to ``high``, with a caption and the viewer's sides below it."""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", anchor="S")
    ax.set_axis_off()
    below: dict[str, Any] = {
        "xycoords": ax.transAxes,
        "textcoords": "offset points",
        "ha": "center",
    }
    ax.annotate(caption, (0.5, 0), (0, -9), **below)
    for letter, x in zip(FLANKS.get(caption, ""), (0.2, 0.8), strict=False):
        ax.annotate(letter, (x, 0), (0, -9), size="small", alpha=0.65, **below)
