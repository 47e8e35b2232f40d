"""Turn any triangulated surface into one of near-equilateral triangles of a chosen size.

The surface is cut finely, its vertices are gathered into centroidal Voronoi cells, and the
cells' centres are joined. Cells grow along edges, so walls that nearly touch stay apart.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from geometry import triangles
from geometry.surface import Surface

LONGEST_FINE_EDGE = 0.62  # of the spacing
SEED_DISTANCE = 0.76  # of the spacing: random discs of this size pack to the density wanted
RELAXATIONS = 10


def remesh(surface: Surface, spacing: float) -> Surface:
    """The same shape with edges of about ``spacing``. Openings stay open."""
    fine = subdivide(surface, LONGEST_FINE_EDGE * spacing)
    points, areas = fine.vertices, triangles.vertex_areas(fine) + 1e-12
    graph = triangles.length_graph(fine)
    seeds = _scattered(points, graph, SEED_DISTANCE * spacing)
    nearest = csgraph.dijkstra(graph, indices=seeds, min_only=True, return_predecessors=True)[2]
    cell = np.searchsorted(seeds, nearest)
    here, beside = graph.nonzero()
    for _ in range(RELAXATIONS):
        centres = _centres(points, areas, cell)
        own = _squared_distance(points, centres[cell])
        across = np.flatnonzero(cell[here] != cell[beside])
        vertex, offered = here[across], cell[beside[across]]
        gap = _squared_distance(points[vertex], centres[offered])
        np.minimum.at(own, vertex, gap)
        best = gap == own[vertex]
        cell[vertex[best]] = offered[best]
    faces = _without_fins(triangles.distinct_faces(cell[fine.faces]))
    return triangles.without_unused_vertices(_centres(points, areas, cell), faces)


def subdivide(surface: Surface, longest: float) -> Surface:
    """The same surface with edges halved until none is longer than ``longest``."""
    vertices, faces, finished = surface.vertices, surface.faces, []
    while len(faces):
        edges = triangles.half_edges(faces)
        lengths = triangles.edge_lengths(vertices, edges).reshape(-1, 3)
        small = lengths.max(axis=1) <= longest
        finished.append(faces[small])
        faces, lengths = faces[~small], lengths[~small]
        # An edge is cut when it is the longest of a face, and then in all its faces at once.
        keys = triangles.edge_keys(triangles.half_edges(faces)).reshape(-1, 3)
        cut = np.unique(keys[np.arange(len(faces)), lengths.argmax(axis=1)])
        middles = (vertices[cut >> 32] + vertices[cut & 0xFFFFFFFF]) / 2
        faces = _split(faces, cut, len(vertices))
        vertices = np.vstack([vertices, middles])
    return Surface(vertices, np.vstack(finished))


def _split(faces: np.ndarray, cut: np.ndarray, first_middle: int) -> np.ndarray:
    """Halve faces until none has an edge among the sorted keys ``cut``."""
    whole = [faces[:0]]
    while len(faces):
        keys = triangles.edge_keys(triangles.half_edges(faces)).reshape(-1, 3)
        place = np.minimum(np.searchsorted(cut, keys), len(cut) - 1)
        marked = cut[place] == keys
        touched = marked.any(axis=1)
        whole.append(faces[~touched])
        rows = np.flatnonzero(touched)
        corner = marked[rows].argmax(axis=1)
        a, b, c = (faces[rows, (corner + k) % 3] for k in range(3))
        middle = first_middle + place[rows, corner]
        faces = np.vstack([np.column_stack([a, middle, c]), np.column_stack([middle, b, c])])
    return np.vstack(whole)


def _without_fins(faces: np.ndarray) -> np.ndarray:
    """Drop the stray face that a cell in two parts leaves standing on an edge."""
    keys = triangles.edge_keys(triangles.half_edges(faces))
    _, edge, count = np.unique(keys, return_inverse=True, return_counts=True)
    sharing = count[edge].reshape(-1, 3)
    return faces[(sharing.max(axis=1) < 3) | (sharing.min(axis=1) > 1)]


def _scattered(points: np.ndarray, graph: sparse.csr_array, distance: float) -> np.ndarray:
    """Sorted indices of points no two of which, on one piece, are within ``distance``."""
    _, piece = csgraph.connected_components(graph, directed=False)
    apart = np.column_stack([points, 2 * distance * piece])
    tree, free, seeds = KDTree(apart), np.ones(len(points), dtype=bool), []
    for index in np.random.default_rng(0).permutation(len(points)).tolist():
        if free[index]:
            seeds.append(index)
            free[tree.query_ball_point(apart[index], distance)] = False
    return np.sort(seeds)


def _centres(points: np.ndarray, areas: np.ndarray, cell: np.ndarray) -> np.ndarray:
    sums = np.column_stack([np.bincount(cell, areas * axis) for axis in points.T])
    return sums / np.maximum(np.bincount(cell, areas), 1e-30)[:, None]


def _squared_distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    step = a - b
    return np.einsum("ij,ij->i", step, step)
