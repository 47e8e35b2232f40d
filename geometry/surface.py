"""A triangulated surface."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """Triangles over vertices.

    Attributes
    ----------
    vertices : (n, 3) LPS positions
    faces : (m, 3) indices into ``vertices``, from 0
    """

    vertices: np.ndarray
    faces: np.ndarray

    def __post_init__(self) -> None:
        vertices, faces = np.asarray(self.vertices, dtype=float), np.asarray(self.faces)
        if vertices.ndim != 2 or vertices.shape[1] != 3 or not np.isfinite(vertices).all():
            raise ValueError(f"vertices has shape {vertices.shape}; give finite rows of x, y, z.")
        if faces.ndim != 2 or faces.shape[1] != 3 or not faces.size or (faces % 1 != 0).any():
            raise ValueError(f"faces has shape {faces.shape}; give rows of three vertex indices.")
        if faces.min() < 0 or faces.max() >= len(vertices):
            raise ValueError(
                f"faces refers to vertices {faces.min():g} to {faces.max():g}, but there are "
                f"{len(vertices)}; count them from 0."
            )
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "faces", faces.astype(np.int64))

    def __repr__(self) -> str:
        return f"<Surface of {len(self.vertices)} vertices, {len(self.faces)} faces>"
