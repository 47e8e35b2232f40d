"""The heart's chambers as ellipsoids."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geometry import triangles
from geometry.surface import Surface

VERTICES, SEPTUM = 450, 3.0  # of each atrium; its thickness in mm
# The mitral and the tricuspid opening: the way to it from its atrium's centre, and its radius.
VALVES = (((0.7, -0.3, -0.65), 15.0), ((0.6, -0.5, -0.6), 16.0))


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The unit sphere, stretched by the symmetric (3, 3) ``axes`` and moved to ``centre``."""

    centre: np.ndarray
    axes: np.ndarray

    @classmethod
    def through(cls, points: np.ndarray, weights: np.ndarray | None = None) -> Ellipsoid:
        """That whose surface has about the mean and the covariance of a wall's points."""
        variances, directions = np.linalg.eigh(np.cov(points.T, aweights=weights))
        lengths = np.sqrt(3 * np.maximum(variances, 1e-3 * variances[-1]))
        return cls(np.average(points, axis=0, weights=weights), directions * lengths @ directions.T)

    def placed(self, points: np.ndarray) -> np.ndarray:
        return self.centre + points @ self.axes

    def unplaced(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) @ np.linalg.inv(self.axes)

    def moved(self, shift: np.ndarray) -> Ellipsoid:
        return Ellipsoid(self.centre + shift, self.axes)


def paired_chambers(left: Ellipsoid, right: Ellipsoid) -> tuple[Surface, np.ndarray]:
    """Two atria in mm, flat where they meet and open at their valves; and which part is left."""
    ball, across = triangles.unit_sphere(VERTICES), left.centre - right.centre
    axis = across / np.linalg.norm(across)
    reaches = [np.linalg.norm(chamber.axes @ axis) for chamber in (left, right)]
    septum = (right.centre + across * reaches[1] / sum(reaches)) @ axis
    walls = []
    for chamber, side, (towards, radius) in zip((left, right), (1, -1), VALVES, strict=True):
        points = chamber.placed(ball.vertices)
        clear = side * (points @ axis - septum) - SEPTUM / 2
        points += side * np.outer(SEPTUM * np.logaddexp(0, -clear / SEPTUM), axis)
        valve = np.linalg.norm(points - points[np.argmax(ball.vertices @ towards)], axis=1) < radius
        faces = ball.faces[~valve[ball.faces].any(axis=1)]
        walls.append(triangles.without_unused_vertices(points, faces))
    both = triangles.joined(walls)
    return both, np.arange(len(both.vertices)) < len(walls[0].vertices)
