"""The blood in the heart's cavities, which conducts far better than the thorax."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from geometry import triangles
from geometry.chambers import Ellipsoid
from geometry.surface import Surface

CONDUCTIVITY = 3.0  # of the thorax's
VERTICES = 150  # of each cavity
INSET = 1.5  # mm from the sheet of sources to the blood
# Wall within about this many radians of a direction sets the cavity's radius there.
APERTURE = 0.17
# From the atria's centre, 200 mL lie along the heart's axis: to the left, the front and the feet.
AXIS = np.array([0.72, -0.55, -0.42])
VENTRICLES = Ellipsoid(53 * AXIS, 33 * np.eye(3) + 10 * np.outer(AXIS, AXIS))


def blood_in(wall: np.ndarray, left: np.ndarray | None) -> Surface:
    """The atrial cavities and generic ventricles as one surface, which is in closed pieces.

    ``left`` marks those of the ``wall``'s points that are the left atrium's; None takes them as
    one chamber.
    """
    pools = [cavity(part) for part in ([wall] if left is None else [wall[left], wall[~left]])]
    ventricles = VENTRICLES.moved(wall.mean(axis=0))
    ball = triangles.unit_sphere(VERTICES)
    points = ventricles.placed(ball.vertices)
    return triangles.joined(
        [*pools, Surface(_clear_of(pools, points, ventricles.centre), ball.faces)]
    )


def cavity(wall: np.ndarray) -> Surface:
    """A closed surface just within one chamber's points, across its valves and veins."""
    ball, shape = triangles.unit_sphere(VERTICES), Ellipsoid.through(wall)
    rays = shape.placed(ball.vertices) - shape.centre
    lengths = np.linalg.norm(rays, axis=1)
    offsets = shape.unplaced(wall)
    reach = np.linalg.norm(offsets, axis=1) + 1e-9
    cosines = ball.vertices @ offsets.T / reach
    weights = np.exp((cosines - cosines.max(axis=1, keepdims=True)) / APERTURE**2)
    # A mean of inverse squares keeps to the nearest wall, and out of veins and appendages.
    shares = (weights @ reach**-2 / weights.sum(axis=1)) ** -0.5
    shares = np.maximum(shares - INSET / lengths, 0.1)
    return Surface(shape.centre + shares[:, None] * rays, ball.faces)


def _clear_of(pools: list[Surface], points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The points, each drawn towards ``centre`` until it is in none of the pools."""
    shares = np.linspace(1, 0.2, 17)
    tried = centre + shares[:, None, None] * (points - centre)
    blocked = np.zeros(tried.shape[:2], bool)
    for pool in pools:
        normals = triangles.vertex_normals(pool)
        nearest = KDTree(pool.vertices).query(tried)[1]
        blocked |= ((tried - pool.vertices[nearest]) * normals[nearest]).sum(axis=-1) < 2 * INSET
    return tried[np.argmin(blocked, axis=0), np.arange(len(points))]
