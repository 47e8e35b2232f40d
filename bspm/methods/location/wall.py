"""The atrial walls on which a driver is sought."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from bspm.methods.location.model import Heart
from bspm.methods.location.regions import regions_of
from geometry import triangles
from geometry.chambers import Ellipsoid, paired_chambers
from geometry.surface import Surface

SPACING, SITE_AREA, MOST_SITES = 4.5, 100.0, 260  # mm, mm²
# Vertices this near to an opening, in mm, leave a rotor no room.
RIM = 10.0
# A wave reaches the other atrium as late and as seldom as if it were this many mm farther.
CROSSING = 20.0


class Wall:
    """A coarse, even mesh in mm about its ``centre``, by default its own.

    ``left`` marks the left atrium, and ``labels`` are the user's for each vertex.
    """

    def __init__(
        self,
        surface: Surface,
        left: np.ndarray,
        centre: np.ndarray | None = None,
        labels: np.ndarray | None = None,
    ) -> None:
        self.centre = surface.vertices.mean(axis=0) if centre is None else centre
        self.surface = Surface(surface.vertices - self.centre, surface.faces)
        self.points, self.areas = self.surface.vertices, triangles.vertex_areas(surface)
        self.left, self.labels = left, labels

    @cached_property
    def sites(self) -> np.ndarray:
        """The vertices that are tried."""
        count = int(np.clip(self.areas.sum() / SITE_AREA, 8, MOST_SITES))
        return triangles.farthest_points(self.points, min(count, len(self.points)))

    @cached_property
    def regions(self) -> np.ndarray:
        return regions_of(self.points, self.left)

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
        along = csgraph.dijkstra(graph.tocsr(), directed=False, indices=self.sites)
        return along + CROSSING * (self.left[self.sites, None] != self.left)

    @cached_property
    def patches(self) -> np.ndarray:
        """``(sites, vertices)`` shares of the patch of wall for which each site stands."""
        variance = 2 * self.areas.sum() / len(self.sites) / np.pi
        nearness = np.exp(-0.5 * self.distances**2 / variance) * (self.areas + 1e-9)
        return nearness / nearness.sum(axis=1, keepdims=True)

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


@lru_cache(maxsize=3)
def typical_wall(heart: Heart) -> Wall:
    left, right = (np.reshape(numbers, (4, 3)) for numbers in (heart.left, heart.right))
    return Wall(*paired_chambers(Ellipsoid(left[0], left[1:]), Ellipsoid(right[0], right[1:])))


def completed(chamber: Surface, is_left: bool, heart: Heart) -> tuple[Surface, np.ndarray]:
    """One chamber with the typical other one beside it, and which part is left."""
    typical = typical_wall(heart)
    like, points = typical.left == is_left, typical.points
    across = points[~like].mean(axis=0) - points[like].mean(axis=0)
    across /= np.linalg.norm(across)
    shift = chamber.vertices.mean(axis=0) - points[like].mean(axis=0)
    # The two meet at the septum, whatever the size of the one that is given.
    ends = [np.percentile(each @ across, 92) for each in (chamber.vertices, points[like] + shift)]
    faces = typical.surface.faces[~like[typical.surface.faces[:, 0]]]
    other = triangles.without_unused_vertices(points + shift + (ends[0] - ends[1]) * across, faces)
    both = triangles.joined([chamber, other])
    return both, (np.arange(len(both.vertices)) < len(chamber.vertices)) == is_left
