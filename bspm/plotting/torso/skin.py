"""A field painted on a torso: what the still views, the window and the report all draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgb
from scipy.ndimage import gaussian_filter

from bspm.core.errors import InputError, warn
from bspm.plotting.page import style
from bspm.plotting.torso.fields import Field
from geometry import raster
from geometry.scene import MeshMismatchError, Scene, torso_scene
from geometry.surface import Surface


@dataclass(frozen=True, eq=False)
class PaintedTorso:
    scene: Scene
    field: Field
    colours: ScalarMappable

    def grey(self) -> np.ndarray:
        return np.array(to_rgb(style.uncovered_colour(self.colours)))

    def vertex_colours(self) -> np.ndarray:
        """``(vertices, 3)`` from 0 to 1; grey where the skin is not covered."""
        picture, scene, grey = self.field.picture, self.scene, self.grey()
        assert picture is not None
        rgb = np.where(np.isnan(picture)[..., None], grey, self.colours.to_rgba(picture)[..., :3])
        if (doubted := self.field.doubted_pixels()) is not None:
            rgb[doubted] = to_rgb(style.DOUBT_SKIN)
        # Detail finer than the mesh would come out as a saw edge.
        blur = 0.4 * np.sqrt(picture.size / max(scene.on_vest.sum(), 1))
        rgb = gaussian_filter(rgb, (blur, blur, 0), mode=("nearest", "wrap", "nearest"))
        painted = np.column_stack([raster.sample(rgb[..., i], scene.cells) for i in range(3)])
        return np.clip(grey + scene.on_vest[:, None] * (painted - grey), 0, 1)

    def outline(self) -> np.ndarray:
        """``(n, 2, 3)`` line pieces around the field's region."""
        region = self.field.region
        return np.empty((0, 2, 3)) if region is None else self.scene.outline(region)

    def left_out(self) -> np.ndarray:
        out = self.field.left_out
        return np.zeros(len(self.scene.electrodes), dtype=bool) if out is None else out

    def disc_radius(self) -> float:
        return float(np.clip(0.085 / np.sqrt(len(self.scene.electrodes)), 0.002, 0.009))


def checked_mesh(mesh: object) -> Surface | None:
    if mesh is not None and not isinstance(mesh, Surface):
        raise InputError(
            f"mesh is of type {type(mesh).__name__}; give bspm.read_mesh(path, axes) "
            "or bspm.Surface(vertices, faces)."
        )
    return mesh


def scene_for(positions: np.ndarray, mesh: Surface | None, detail: int = 6) -> Scene:
    try:
        return torso_scene(positions, mesh, detail)
    except MeshMismatchError:
        warn(
            "The electrodes are not on the mesh, so the generic torso is drawn instead. "
            "Give both in the same unit and axes."
        )
        return torso_scene(positions, None, detail)
