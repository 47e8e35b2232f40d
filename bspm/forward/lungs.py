"""Two lungs that conduct poorly, hollowed to make room for the heart."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from bspm.core.errors import InputError
from bspm.forward.boundary_elements import encloses
from bspm.forward.torso import Torso
from geometry import triangles
from geometry.surface import Surface

CONDUCTIVITY = 0.25  # of the thorax's
VERTICES = 130
# The left lung, as shares of the chest's half width and half depth, and of the generic height.
MIDDLE, SEMI_AXES = np.array([0.5, 0.08, 25.0]), np.array([0.36, 0.68, 110.0])
CLEARANCE, HOLLOW_RADIUS = 10.0, 25.0  # mm


def lungs_in(torso: Torso, heart: np.ndarray, height: float | None = None) -> Surface:
    """Both lungs as one surface, inside the torso and clear of the ``heart``'s points.

    Their middle is at the ``height`` given, or where the generic torso has it.
    """
    skin = torso.surface.vertices
    heights = torso.like_generic(np.outer([MIDDLE[2], MIDDLE[2] + SEMI_AXES[2]], [0, 0, 1]))[:, 2]
    if height is not None:
        heights += height - heights[0]
    chest = skin[np.argsort(abs(skin[:, 2] - heights[0]))[: len(skin) // 8], :2]
    centre, half = (chest.min(axis=0) + chest.max(axis=0)) / 2, np.ptp(chest, axis=0) / 2
    ball = triangles.unit_sphere(VERTICES)
    for size in (1.0, 0.9, 0.8, 0.7, 0.6, 0.5):
        sides = []
        for side in (1, -1):
            middle = np.r_[centre + half * MIDDLE[:2] * (side, 1), heights[0]]
            lung = middle + size * ball.vertices * np.r_[half * SEMI_AXES[:2], np.ptp(heights)]
            sides.append(_hollowed(lung * (side, 1, 1), heart * (side, 1, 1)) * (side, 1, 1))
        lungs = Surface(np.vstack(sides), np.vstack([ball.faces, ball.faces + VERTICES]))
        if encloses(torso.surface, lungs.vertices).all() and not encloses(lungs, heart).any():
            return lungs
    raise InputError("There is no room for lungs between the heart and the skin; leave them out.")


def _hollowed(lung: np.ndarray, heart: np.ndarray) -> np.ndarray:
    """A lung at the heart's larger x, pressed outward wherever the heart is in its way."""
    aside = cdist(lung[:, 1:], heart[:, 1:], "sqeuclidean")
    wall = (heart[:, 0] + CLEARANCE - aside / (2 * HOLLOW_RADIUS)).max(axis=1)
    inner, outer = lung[:, 0].min(), lung[:, 0].max()
    kept = np.clip((outer - wall) / (outer - inner), 0.1, 1)
    return np.column_stack([outer - (outer - lung[:, 0]) * kept, lung[:, 1:]])
