"""The atrial mesh that a simulation runs on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bspm.core.cache import cached
from bspm.core.errors import warn
from bspm.forward.chambers import require_atrial_area
from bspm.forward.meshes import MeshLike, tidy_mesh
from bspm.forward.torso import Torso
from geometry import triangles
from geometry.atria import atrial_wall, in_left_atrium
from geometry.remesh import remesh
from geometry.surface import Surface

SIZES = (30.0, 250.0)
ELECTROGRAMS = 2048
# Where the generic atria lie in the generic torso.
CENTRE = np.array([-5.0, 2.0, 24.0])


@dataclass(frozen=True, eq=False)
class Atria:
    """An even mesh, in LPS mm."""

    surface: Surface
    generic: bool

    @cached_property
    def graph(self) -> sparse.csr_array:
        return triangles.length_graph(self.surface)

    @cached_property
    def normals(self) -> np.ndarray:
        return triangles.vertex_normals(self.surface)

    @cached_property
    def electrodes(self) -> np.ndarray:
        """The vertices at which electrograms are taken."""
        vertices = self.surface.vertices
        return triangles.farthest_points(vertices, min(ELECTROGRAMS, len(vertices)))

    @cached_property
    def left(self) -> np.ndarray:
        """Which vertices are in the left atrium, or in the left half of the user's mesh."""
        vertices = self.surface.vertices
        return in_left_atrium(vertices) if self.generic else vertices[:, 0] > vertices[:, 0].mean()

    def chamber(self, vertex: int) -> str:
        if not self.generic:
            return "unknown"
        return "left" if self.left[vertex] else "right"


@lru_cache(maxsize=2)
def generic_atria(spacing: float) -> Atria:
    build = cache(lambda: remesh(atrial_wall(), spacing))
    vertices = cached("vertices", [spacing], lambda: build().vertices)
    faces = cached("faces", [spacing, vertices], lambda: build().faces)
    return Atria(Surface(vertices, faces), generic=True)


def prepare_atria(mesh: MeshLike | None, spacing: float) -> Atria:
    if mesh is None:
        return generic_atria(spacing)
    surface, _ = tidy_mesh(mesh, "atria", SIZES)
    require_atrial_area(surface)
    atria = Atria(triangles.wound_alike(remesh(surface, spacing)), generic=False)
    pieces, _ = csgraph.connected_components(atria.graph)
    if pieces > 1:
        warn(f"The atrial mesh is in {pieces} pieces; those without the driver stay at rest.")
    return atria


def shift_into(torso: Torso, atria: Atria) -> np.ndarray:
    """The move that puts the atria in the torso; none if both are generic or both the user's."""
    if atria.generic == torso.generic:
        return np.zeros(3)
    return torso.like_generic(CENTRE) - atria.surface.vertices.mean(axis=0)
