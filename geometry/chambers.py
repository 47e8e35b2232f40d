"""The heart's chambers as ellipsoids."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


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
