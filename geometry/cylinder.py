"""The vertical cylinder that electrodes are projected on, and the map's grid on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

GRID_SHAPE = (30, 65)
LEFT_COLUMN = 32
COLUMN_STEP = 2 * np.pi / GRID_SHAPE[1]
MIN_ELECTRODES = 6
# Depth over width of the sections tried. A circle alone misplaces the axis of half a vest.
SECTION_ASPECTS = np.linspace(0.6, 1.0, 9)


class LayoutError(ValueError):
    """The electrodes do not span a surface that can be unwrapped."""


@dataclass(frozen=True)
class Cylinder:
    """A cylinder about the torso's axis, from the lowest electrode to the highest, in LPS."""

    x: float
    y: float
    radius: float
    bottom: float
    top: float

    def unwrap(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Angles in radians, and heights above the bottom in radii.

        The angle is 0 on the left mid-axillary line, negative in front and positive behind.
        """
        angles = np.arctan2(positions[:, 1] - self.y, positions[:, 0] - self.x)
        return angles, (positions[:, 2] - self.bottom) / self.radius

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Angles and heights of the grid's nodes, row by row from the top."""
        rows, columns = np.indices(GRID_SHAPE).reshape(2, -1)
        height = (self.top - self.bottom) / self.radius
        return (columns - LEFT_COLUMN) * COLUMN_STEP, height * (1 - rows / (GRID_SHAPE[0] - 1))

    def cells(self, positions: np.ndarray) -> np.ndarray:
        """``(n, 2)`` fractional row and column of each position on the grid."""
        angles, _ = self.unwrap(positions)
        rows = (self.top - positions[:, 2]) / (self.top - self.bottom) * (GRID_SHAPE[0] - 1)
        return np.column_stack([rows, angles / COLUMN_STEP + LEFT_COLUMN])

    def points(self, cells: np.ndarray) -> np.ndarray:
        """``(n, 3)`` the places on the cylinder of ``(n, 2)`` rows and columns."""
        angles = (cells[:, 1] - LEFT_COLUMN) * COLUMN_STEP
        heights = self.top - cells[:, 0] * (self.top - self.bottom) / (GRID_SHAPE[0] - 1)
        around = self.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return np.column_stack([np.add(around, (self.x, self.y)), heights])


def fit_cylinder(positions: np.ndarray) -> Cylinder:
    """The cylinder of ``(n, 3)`` LPS positions in any unit; rows of NaN are passed over.

    Its axis is the centre of the ellipse that fits the electrodes best as seen from above. Their
    mean would be pulled to the front by a vest that is denser there.
    """
    points = positions[np.isfinite(positions).all(axis=1)]
    if len(points) < MIN_ELECTRODES:
        raise LayoutError(f"a map needs {MIN_ELECTRODES} placed electrodes, not {len(points)}")
    middle = points.mean(axis=0)
    size = np.linalg.norm(points - middle, axis=1).max()
    scaled = (points - middle) / size
    spread = np.linalg.svd(scaled, compute_uv=False)
    if spread[2] < 1e-3 * spread[0]:
        raise LayoutError(
            "the electrodes lie in one plane; give positions around the torso, "
            "or a flat layout of rows and columns"
        )
    _, centre = min((_ellipse(scaled, aspect) for aspect in SECTION_ASPECTS), key=lambda f: f[0])
    x, y = middle[:2] + size * centre
    radius = np.hypot(points[:, 0] - x, points[:, 1] - y).mean()
    heights = points[:, 2]
    return Cylinder(float(x), float(y), float(radius), float(heights.min()), float(heights.max()))


def _ellipse(points: np.ndarray, aspect: float) -> tuple[float, np.ndarray]:
    """Misfit and centre of the best ellipse of this aspect with axes along x and y."""
    stretched = points[:, :2] / (1, aspect)
    design = np.column_stack([2 * stretched, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (stretched**2).sum(axis=1))[0][:2]
    radii = np.linalg.norm(stretched - centre, axis=1)
    return float(radii.std() * np.sqrt(aspect)), centre * (1, aspect)
