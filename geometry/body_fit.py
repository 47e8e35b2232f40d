"""The generic torso, shaped to pass through a set of electrodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geometry.cylinder import fit_cylinder
from geometry.mannequin import CHEST, best_fit, generic_frame, skin_share
from geometry.surface import Surface
from geometry.torso import torso_surface

# The skin departs from the stretched torso smoothly: over this many mm, by about this share of
# its radius, and an electrode lies off it by about that one.
SMOOTHNESS, DEPARTURE, SCATTER = 110.0, 0.06, 0.035
MOST_ELECTRODES = 600


@dataclass(frozen=True, eq=False)
class FittedBody:
    """All in the electrodes' frame and unit.

    Attributes
    ----------
    skin : the closed torso
    electrodes : each moved onto it, towards or away from the axis
    scales, origin : take a point of the generic torso to ``origin + scales * point``
    shaped : False for a flat layout, which says nothing of the body's shape
    scatter : of the electrodes about the stretched torso, as a share of its radius
    """

    skin: Surface
    electrodes: np.ndarray
    scales: np.ndarray
    origin: np.ndarray
    shaped: bool
    scatter: float


def fit_body(positions: np.ndarray) -> FittedBody:
    """The body of finite LPS ``positions`` in any unit."""
    cylinder, home = fit_cylinder(positions), generic_frame()
    size, axis = cylinder.radius / home.radius, np.array([home.x, home.y, 0])
    offsets = (positions - (cylinder.x, cylinder.y, cylinder.top)) / size
    shaped = bool(np.ptp(np.hypot(offsets[:, 0], offsets[:, 1])) > 1e-3 * home.radius)
    some = slice(None, None, 1 + len(offsets) // MOST_ELECTRODES)
    scales, top = (
        best_fit(offsets[some]) if shaped else (np.ones(3), CHEST - offsets[:, 2].min() / 2)
    )
    points, generic = offsets / scales + (0, 0, top), torso_surface()
    vertices, share = generic.vertices - axis, skin_share(points)
    points[:, :2] /= share[:, None]
    if shaped:
        known = points[some].copy()
        system = _likeness(known, known) + (SCATTER / DEPARTURE) ** 2 * np.eye(len(known))
        weights = np.linalg.solve(system, np.clip(np.log(share[some]), -0.3, 0.3))
        for moved in (vertices, points):
            moved[:, :2] *= np.exp(_likeness(moved, known) @ weights)[:, None]
    scales = size * scales
    origin = np.array([cylinder.x, cylinder.y, cylinder.top]) - scales * (0, 0, top)
    skin = Surface(origin + scales * vertices, generic.faces)
    electrodes, scatter = origin + scales * points, float(np.log(share).std())
    return FittedBody(skin, electrodes, scales, origin - scales * axis, shaped, scatter)


def _likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist

    return np.exp(-0.5 * cdist(first, second, "sqeuclidean") / SMOOTHNESS**2)
