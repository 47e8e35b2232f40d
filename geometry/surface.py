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
    regions : (n,) each vertex's label in the mesh's file, -1 for one in no cell; or None
    tetrahedra : (k, 4) the cells of a volume mesh, whose boundary ``faces`` is; or None
    """

    vertices: np.ndarray
    faces: np.ndarray
    regions: np.ndarray | None = None
    tetrahedra: np.ndarray | None = None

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
        if self.regions is not None:
            object.__setattr__(self, "regions", np.asarray(self.regions))
            if self.regions.shape != (len(vertices),):
                raise ValueError(f"regions has shape {self.regions.shape}; give one per vertex.")
        if self.tetrahedra is not None:
            cells = np.asarray(self.tetrahedra)
            whole = cells.dtype.kind in "iu" and cells.size and cells.shape[1:] == (4,)
            if not whole or cells.min() < 0 or cells.max() >= len(vertices):
                raise ValueError("tetrahedra must be rows of four vertex indices, from 0.")
            object.__setattr__(self, "tetrahedra", cells)
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "faces", faces.astype(np.int64))

    def __repr__(self) -> str:
        return f"<Surface of {len(self.vertices)} vertices, {len(self.faces)} faces>"
