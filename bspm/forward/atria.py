"""The atrial mesh that a simulation runs on, and the choice of the driver's site."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bspm.core.cache import cached
from bspm.core.errors import InputError, warn
from bspm.forward.meshes import MeshLike, tidy_mesh
from bspm.forward.torso import Torso
from geometry import triangles
from geometry.atria import SITES, atrial_wall, in_left_atrium, site_position
from geometry.remesh import remesh
from geometry.surface import Surface

SIZES = (30.0, 250.0)
LARGEST_AREA = 80_000.0
ELECTROGRAMS = 2048
# Where the generic atria lie in the generic torso.
CENTRE = np.array([-5.0, 2.0, 24.0])
# A drawn site has this much wall around it, in mm, with normals that agree this well.
ROOM, FLATNESS = 14.0, 0.88
FARTHEST_SITE = 10.0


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

    @cached_property
    def _to_opening(self) -> np.ndarray:
        rims = np.unique(triangles.border_edges(self.surface.faces))
        return triangles.distances_from(self.graph, rims)

    def chamber(self, vertex: int) -> str:
        if not self.generic:
            return "unknown"
        return "left" if self.left[vertex] else "right"

    def site_vertex(self, site: str | np.ndarray, rng: np.random.Generator) -> int:
        """The vertex of a named site or a point, or a drawn one on the left or right."""
        if isinstance(site, str) and site not in SITES:
            return self._drawn_site(self.left == (site == "left"), rng)
        if isinstance(site, str) and not self.generic:
            raise InputError(f"{site} is a site of the generic atria; on your mesh give x, y, z.")
        point = site_position(site) if isinstance(site, str) else site
        gaps = np.linalg.norm(self.surface.vertices - point, axis=1)
        if gaps.min() > FARTHEST_SITE:
            raise InputError(
                f"The site is {gaps.min():.0f} mm from the atrial wall; give a point within "
                f"{FARTHEST_SITE:g} mm of it, in LPS mm."
            )
        return int(gaps.argmin())

    def _drawn_site(self, allowed: np.ndarray, rng: np.random.Generator) -> int:
        for vertex in rng.permutation(np.flatnonzero(allowed & (self._to_opening > ROOM)))[:500]:
            near = np.isfinite(csgraph.dijkstra(self.graph, indices=vertex, limit=ROOM))
            if np.linalg.norm(self.normals[near].mean(axis=0)) > FLATNESS:
                return int(vertex)
        raise InputError(
            f"The atrial mesh has no smooth wall {ROOM:g} mm from its openings to put a driver "
            "on; give the site as x, y, z."
        )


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
    area = triangles.vertex_areas(surface).sum()
    if area > LARGEST_AREA:
        raise InputError(
            f"The atrial mesh has {area / 100:.0f} cm² of wall; at most {LARGEST_AREA / 100:g} "
            "are taken. Give one surface of the atria alone."
        )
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
