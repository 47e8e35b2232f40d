"""The atrial wall on which a driver is sought, and what each kind of driver would give."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from bspm.core.cache import cached
from bspm.core.errors import InputError
from bspm.forward.atria import generic_atria
from bspm.forward.chambers import LARGEST_AREA
from geometry import triangles
from geometry.atria import CHAMBERS, in_left_atrium
from geometry.remesh import remesh
from geometry.surface import Surface

SPACING, SITE_AREA = 4.5, 70.0  # mm, mm²
# Vertices this near to an opening, in mm, leave a rotor no room.
RIM = 10.0
LEFTWARD = CHAMBERS["left"][0] - CHAMBERS["right"][0]


class Wall:
    """A coarse, even mesh in mm about its own ``centre``; ``left`` marks the left atrium."""

    def __init__(self, surface: Surface, left: np.ndarray) -> None:
        self.centre, self.left = surface.vertices.mean(axis=0), left
        self.surface = Surface(surface.vertices - self.centre, surface.faces)
        self.points, self.areas = self.surface.vertices, triangles.vertex_areas(surface)

    @cached_property
    def sites(self) -> np.ndarray:
        """The vertices that are tried."""
        count = int(np.clip(self.areas.sum() / SITE_AREA, 8, 300))
        return triangles.farthest_points(self.points, min(count, len(self.points)))

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """From the membrane's voltage to the current that leaves each vertex."""
        links = triangles.edge_graph(*triangles.cotangent_weights(self.surface), len(self.points))
        return sparse.csr_array(links - sparse.diags_array(links.sum(axis=1)))

    @cached_property
    def distances(self) -> np.ndarray:
        """``(sites, vertices)`` along the wall. Its pieces are joined where they are nearest."""
        graph = triangles.length_graph(self.surface).tolil()
        count, piece = csgraph.connected_components(graph)
        for index in range(1, count):
            here, earlier = np.flatnonzero(piece == index), np.flatnonzero(piece < index)
            gaps = cdist(self.points[here], self.points[earlier])
            one, other = np.unravel_index(gaps.argmin(), gaps.shape)
            graph[here[one], earlier[other]] = gaps.min() + 1e-3
        return csgraph.dijkstra(graph.tocsr(), directed=False, indices=self.sites)

    @cached_property
    def turns(self) -> np.ndarray:
        """``(sites, vertices)`` unit phasors of the angle about each site's normal."""
        near = (self.distances < 2 * SPACING) * self.areas
        normals = near @ triangles.vertex_normals(self.surface) + 1e-9
        first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
        second = np.cross(normals, first)
        axes = [axis / np.linalg.norm(axis, axis=1, keepdims=True) for axis in (first, second)]
        plane = (axes[0] + 1j * axes[1]) @ self.points.T
        return np.exp(1j * np.angle(plane - plane[np.arange(len(plane)), self.sites, None]))

    @cached_property
    def prior(self) -> np.ndarray:
        """``(sites,)`` prior probabilities: even between the atria, less at rims."""
        rims = np.unique(triangles.border_edges(self.surface.faces))
        room = self.distances[:, rims].min(axis=1, initial=np.inf)
        weights, left = 0.15 + np.clip(room / RIM, 0, 1) ** 2, self.left[self.sites]
        weights /= np.where(left, weights[left].sum(), weights[~left].sum())
        return weights / weights.sum()


@lru_cache(maxsize=1)
def generic_wall() -> Wall:
    surface = generic_atria(SPACING).surface
    return Wall(surface, in_left_atrium(surface.vertices))


def own_wall(mesh: Surface) -> Wall:
    """That of the user's mesh of both atria, which is in mm."""
    area = triangles.vertex_areas(mesh).sum()
    if area > LARGEST_AREA:
        raise InputError(
            f"The atrial mesh has {area / 100:.0f} cm² of wall; at most {LARGEST_AREA / 100:g} "
            "are taken. Give one surface of the atria alone."
        )
    return _own_wall(mesh.vertices.tobytes(), mesh.faces.tobytes())


@lru_cache(maxsize=4)
def _own_wall(vertex_bytes: bytes, face_bytes: bytes) -> Wall:
    vertices, faces = np.frombuffer(vertex_bytes), np.frombuffer(face_bytes, np.int64)

    def packed() -> np.ndarray:
        given = Surface(vertices.reshape(-1, 3), faces.reshape(-1, 3))
        spacing = SPACING * max(1.0, np.sqrt(triangles.vertex_areas(given).sum() / 30_000))
        coarse = triangles.wound_alike(remesh(given, spacing))
        return np.vstack([[len(coarse.vertices)] * 3, coarse.vertices, coarse.faces])

    rows = cached("wall", [vertices, faces, SPACING], packed)
    surface = Surface(*np.split(rows[1:], [int(rows[0, 0])]))
    return Wall(surface, _left_chamber(surface))


def _left_chamber(surface: Surface) -> np.ndarray:
    """The mesh is cut where it is narrowest, and the part more to the left and back is the left."""
    graph = (triangles.length_graph(surface) > 0).astype(float)
    count, piece = csgraph.connected_components(graph)
    along = (surface.vertices - surface.vertices.mean(axis=0)) @ LEFTWARD
    if np.bincount(piece).max() < 0.8 * len(piece):
        return (np.bincount(piece, along, count) > 0)[piece]
    # Diffusion evens the values out within a chamber long before it does between the two.
    degree = np.maximum(graph.sum(axis=1), 1)
    for _ in range(150):
        along = (along + graph @ along / degree) / 2
    return along > np.mean(np.percentile(along, [15, 85]))
