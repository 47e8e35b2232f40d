"""Generic atria: two chambers with appendages, veins, valve openings and three bridges.

In LPS millimetres, placed in the torso of `geometry.torso`. The wall is the zero level of a
function built from ellipsoids and rods.
"""

from __future__ import annotations

import numpy as np

from geometry import triangles
from geometry.surface import Surface

# centre, semi-axes
CHAMBERS = {
    "left": (np.array([13.0, 14.0, 30.0]), np.array([29.0, 22.0, 23.0])),
    "right": (np.array([-29.0, -13.0, 16.0]), np.array([22.0, 24.0, 29.0])),
}
# chamber, start and end from the chamber's centre, radius. Each is open at its end.
VEINS = {
    "left superior pulmonary vein": ("left", (14, 6, 8), (31, 15, 20), 6.0),
    "left inferior pulmonary vein": ("left", (14, 8, -3), (31, 23, -6), 5.5),
    "right superior pulmonary vein": ("left", (-14, 6, 8), (-29, 15, 22), 6.0),
    "right inferior pulmonary vein": ("left", (-13, 9, -3), (-28, 25, -5), 5.5),
    "superior vena cava": ("right", (-2, 3, 15), (-3, 5, 39), 8.5),
    "inferior vena cava": ("right", (-2, 7, -15), (-3, 13, -34), 9.0),
}
APPENDAGES = [("left", (15, -8, 6), (28, -23, 12), 7.0), ("right", (2, -12, 12), (9, -24, 23), 8.0)]
# centre from the chamber's centre, radius of the ball that is cut out
VALVES = {"mitral": ("left", (10, -10, -17), 15.0), "tricuspid": ("right", (11, -14, -15), 16.0)}
# start in the left atrium, end in the right, radius
BRIDGES = {
    "Bachmann's bundle": ((0, 1, 41), (-21, -14, 33), 4.5),
    "fossa ovalis": ((-3, 7, 22), (-19, -3, 16), 4.0),
    "coronary sinus": ((4, 16, 13), (-20, -1, 1), 3.0),
}
# chamber, direction from its centre
SITES = {
    "la-posterior": ("left", (0, 1, 0.1)),
    "la-roof": ("left", (0.05, 0, 1)),
    "la-anterior": ("left", (0.1, -1, 0.55)),
    "la-inferior": ("left", (0.3, 0.75, -0.8)),
    "ra-lateral": ("right", (-1, -0.1, 0)),
    "ra-anterior": ("right", (-0.45, -1, -0.1)),
    "ra-posterior": ("right", (-0.7, 0.8, 0.1)),
}
GRID_STEP = 1.0
BLEND = 4.0


def atrial_wall() -> Surface:
    """The wall as one connected surface with eight openings. Its triangles are uneven."""
    low, high = np.array([-58.0, -52.0, -32.0]), np.array([56.0, 50.0, 68.0])
    axes = [np.arange(a, b, GRID_STEP, dtype=np.float32) for a, b in zip(low, high, strict=True)]
    corners, faces = _surface_net(_level(*np.meshgrid(*axes, indexing="ij", sparse=True)) < 0)
    vertices = low + GRID_STEP * corners
    for _ in range(2):
        level = _level(*vertices.T)
        slope = np.column_stack([_level(*(vertices + d).T) - level for d in 0.01 * np.eye(3)]) * 100
        vertices -= slope * (level / np.maximum((slope**2).sum(axis=1), 0.25))[:, None]
    return triangles.without_unused_vertices(vertices, faces[~_open(vertices)[faces].any(axis=1)])


def in_left_atrium(points: np.ndarray) -> np.ndarray:
    """Whether each of ``(n, 3)`` points of the wall is the left atrium's or the right's."""
    return _chamber("left", *points.T) < _chamber("right", *points.T)


def site_position(name: str) -> np.ndarray:
    """The point of the wall that has a name in `SITES`."""
    chamber, direction = SITES[name]
    centre, semi_axes = CHAMBERS[chamber]
    return centre + np.array(direction) / np.linalg.norm(np.array(direction) / semi_axes)


def _level(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Roughly the distance to the wall, negative inside."""
    level = np.minimum(_chamber("left", x, y, z), _chamber("right", x, y, z))
    for start, end, radius in BRIDGES.values():
        level = _blend(level, _rod(x, y, z, np.array(start), np.array(end)) - radius, BLEND / 2)
    return level


def _chamber(name: str, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    centre, semi_axes = (values.tolist() for values in CHAMBERS[name])
    x, y, z = x - centre[0], y - centre[1], z - centre[2]
    reach = np.sqrt((x / semi_axes[0]) ** 2 + (y / semi_axes[1]) ** 2 + (z / semi_axes[2]) ** 2)
    level = (reach - 1) * (sum(semi_axes) / 3)
    for chamber, start, end, radius in [*VEINS.values(), *APPENDAGES]:
        if chamber == name:
            level = _blend(level, _rod(x, y, z, np.array(start), np.array(end)) - radius, BLEND)
    return level


def _rod(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """Distance to a line segment."""
    (x0, y0, z0), (dx, dy, dz) = start.tolist(), (end - start).tolist()
    x, y, z = x - x0, y - y0, z - z0
    along = np.clip((x * dx + y * dy + z * dz) / (dx * dx + dy * dy + dz * dz), 0, 1)
    return np.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2 + (z - along * dz) ** 2)


def _blend(a: np.ndarray, b: np.ndarray, width: float) -> np.ndarray:
    """The smaller of two levels, rounded where they are within ``width``."""
    return np.minimum(a, b) - np.maximum(width - np.abs(a - b), 0) ** 2 / (4 * width)


def _open(points: np.ndarray) -> np.ndarray:
    """Which points lie in a valve or past the end of a vein."""
    gone, left = np.zeros(len(points), dtype=bool), in_left_atrium(points)
    for chamber, centre, radius in VALVES.values():
        near = np.linalg.norm(points - CHAMBERS[chamber][0] - centre, axis=1) < radius
        gone |= near & (left == (chamber == "left"))
    for chamber, start, end, radius in VEINS.values():
        past = points - CHAMBERS[chamber][0] - end
        gone |= (past @ np.subtract(end, start) > 0) & (np.linalg.norm(past, axis=1) < 1.5 * radius)
    return gone


def _surface_net(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cell centres, in grid steps, and outward faces around the inside of a grid."""
    quads = []
    for axis in range(3):
        crossing = np.argwhere(np.diff(inside, axis=axis))
        u, v = np.eye(3, dtype=int)[[(axis + 1) % 3, (axis + 2) % 3]]
        cells = np.stack([crossing - u - v, crossing - v, crossing, crossing - u], axis=1)
        quad = np.ravel_multi_index(tuple(cells.transpose(2, 0, 1)), inside.shape)
        quads.append(np.where(inside[tuple(crossing.T)][:, None], quad, quad[:, ::-1]))
    used, corner = np.unique(np.vstack(quads), return_inverse=True)
    faces = corner.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return np.column_stack(np.unravel_index(used, inside.shape)) + 0.5, faces
