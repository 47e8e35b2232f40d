"""The user's atria, from one mesh or several."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from bspm.core.errors import InputError
from bspm.forward.chambers import chambers_of
from bspm.forward.meshes import MeshLike, as_surface
from geometry import triangles
from geometry.surface import Surface

AtriaLike: TypeAlias = MeshLike | Sequence[MeshLike] | Mapping[str, MeshLike]
SIDES = ("left", "right")
# A label that is in one chamber for this share of its wall is so for all of it.
MOSTLY = 0.75


@dataclass(frozen=True, eq=False)
class OwnAtria:
    """One layer in mm. ``left`` is None for one chamber without a name."""

    surface: Surface
    left: np.ndarray | None
    labels: np.ndarray | None

    @property
    def has_both(self) -> bool:
        return self.left is not None and 0 < self.left.mean() < 1


def as_atria(atria: AtriaLike, axes: str = "LPS") -> Surface:
    """The meshes as one. Chambers that were named have their names as its ``regions``."""
    from bspm.io import read_mesh

    def one(mesh: MeshLike) -> Surface:
        is_file = isinstance(mesh, str | os.PathLike)
        return read_mesh(mesh, axes) if is_file else as_surface(mesh, "atria")  # type: ignore[arg-type]

    if isinstance(atria, Mapping):
        if not atria or not set(atria) <= set(SIDES):
            raise InputError(f"The atria are named {list(atria)}; name them left and right.")
        meshes = [one(mesh) for mesh in atria.values()]
        regions = np.repeat(list(atria), [len(mesh.vertices) for mesh in meshes])
    elif isinstance(atria, Sequence) and not isinstance(atria, str):
        meshes = [one(mesh) for mesh in atria]
        if len(meshes) < 2:
            return meshes[0] if meshes else as_surface(atria, "atria")  # type: ignore[arg-type]
        labels = [mesh.regions for mesh in meshes if mesh.regions is not None]
        regions = np.concatenate(labels) if len(labels) == len(meshes) else None  # type: ignore[assignment]
    else:
        return one(atria)
    both = triangles.joined(meshes)
    return Surface(both.vertices, both.faces, regions)


def own_atria(mesh: Surface) -> OwnAtria:
    """Those of a mesh in mm. The last few are kept, so that a cohort's are prepared once."""
    regions = np.empty(0) if mesh.regions is None else mesh.regions
    return _prepared(*(x.tobytes() for x in (mesh.vertices, mesh.faces, regions)), regions.dtype)


@lru_cache(maxsize=4)
def _prepared(points: bytes, corners: bytes, names: bytes, kind: np.dtype) -> OwnAtria:
    vertices, faces = np.frombuffer(points).reshape(-1, 3), np.frombuffer(corners, np.int64)
    given = Surface(vertices, faces.reshape(-1, 3))
    surface, left, _ = chambers_of(triangles.wound_alike(triangles.welded(given)))
    if not names:
        return OwnAtria(surface, left, None)
    used = np.unique(faces)
    labels = np.frombuffer(names, kind)[used[KDTree(vertices[used]).query(surface.vertices)[1]]]
    if kind.kind == "U" and np.isin(labels, SIDES).all():
        return OwnAtria(surface, labels == "left", None)
    distinct, index = np.unique(labels, return_inverse=True)
    if left is not None:
        share = (np.bincount(index, left) / np.bincount(index))[index]
        snapped = np.where(np.abs(share - 0.5) > MOSTLY - 0.5, share > 0.5, left)
        left = snapped if 0.2 < snapped.mean() < 0.8 else left
    return OwnAtria(surface, left, labels.astype(str) if len(distinct) > 1 else None)
