"""Looking at a scene from one side, without perspective."""

from __future__ import annotations

import numpy as np

from geometry.scene import Scene

# Where the viewer stands, as the map's angle: degrees from the left mid-axillary line.
AZIMUTHS = {"front": -90.0, "left": 0.0, "back": 90.0, "right": 180.0}
ELEVATION = 7.0
# Red, green and blue of the light from all around. It is warm, or shaded yellow would look green.
AMBIENT = np.array([0.56, 0.50, 0.49])
# Directions (right, up, towards the viewer) and shares of the remaining light. On skin that faces
# the viewer all add up to white, so that it has the colour bar's own colours.
LIGHTS = (((-0.5, 0.5, 0.7), 0.58), ((0.0, 0.0, 1.0), 0.5), ((0.8, 0.0, 0.6), 0.12))
_DEPTH_PIXEL, _DEPTH_SLACK = 0.012, 0.06


class View:
    """Turns LPS into right, up and towards the viewer. It is a rotation, so never a mirror."""

    def __init__(self, scene: Scene, azimuth: float) -> None:
        turn, tilt = np.radians([azimuth, ELEVATION])
        towards = np.array([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
        right = np.array([-np.sin(turn), np.cos(turn), 0])
        self.rotation = np.column_stack([right, np.cross(towards, right), towards])
        self.vertices = scene.skin.vertices @ self.rotation
        self.normals = scene.normals @ self.rotation
        self._corner = self.vertices[:, :2].min(axis=0)
        self._size = (np.ptp(self.vertices[:, :2], axis=0) / _DEPTH_PIXEL).astype(int) + 1
        self._nearest = np.full(self._size, -np.inf)
        np.maximum.at(self._nearest, self._pixels(self.vertices), self.vertices[:, 2])

    def sees(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Whether each LPS point on the skin faces the viewer, with nothing in front of it."""
        turned = np.nan_to_num(points) @ self.rotation
        clear = turned[:, 2] > self._nearest[self._pixels(turned)] - _DEPTH_SLACK
        return clear & (normals @ self.rotation[:, 2] > 0.1)

    def _pixels(self, turned: np.ndarray) -> tuple[np.ndarray, ...]:
        pixels = ((turned[:, :2] - self._corner) / _DEPTH_PIXEL).astype(int)
        return tuple(np.clip(pixels, 0, self._size - 1).T)


def brightness(normals: np.ndarray) -> np.ndarray:
    """``(n, 3)`` light that falls on skin with these normals, given in a view's frame."""
    lit = [power * np.maximum(normals @ way / np.linalg.norm(way), 0) for way, power in LIGHTS]
    return AMBIENT + (1 - AMBIENT) * np.sum(lit, axis=0)[:, None]
