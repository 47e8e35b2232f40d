"""Edges, areas, distances and the Laplacian of a triangulated surface."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from geometry.surface import Surface


def half_edges(faces: np.ndarray) -> np.ndarray:
    """``(3 * faces, 2)`` directed edges; row ``3 * f + k`` runs from corner k to corner k + 1."""
    return faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def edge_keys(edges: np.ndarray) -> np.ndarray:
    """One integer per edge, the same in both directions."""
    return np.minimum(edges[:, 0], edges[:, 1]) << 32 | np.maximum(edges[:, 0], edges[:, 1])


def unique_edges(faces: np.ndarray) -> np.ndarray:
    keys = np.sort(edge_keys(half_edges(faces)))
    keys = keys[np.concatenate([[True], keys[1:] != keys[:-1]])]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def border_edges(faces: np.ndarray) -> np.ndarray:
    """The directed edges that belong to one face only."""
    edges = half_edges(faces)
    _, first, count = np.unique(edge_keys(edges), return_index=True, return_counts=True)
    return edges[first[count == 1]]


def edge_lengths(vertices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    step = vertices[edges[:, 0]] - vertices[edges[:, 1]]
    return np.sqrt(np.einsum("ij,ij->i", step, step))


def area_vectors(surface: Surface) -> np.ndarray:
    """Each face's normal, as long as its area."""
    a, b, c = (surface.vertices[corner] for corner in surface.faces.T)
    return np.cross(b - a, c - a) / 2


def vertex_areas(surface: Surface) -> np.ndarray:
    """A third of the area of the faces around each vertex."""
    thirds = np.repeat(np.linalg.norm(area_vectors(surface), axis=1) / 3, 3)
    return np.bincount(surface.faces.ravel(), thirds, len(surface.vertices))


def vertex_normals(surface: Surface) -> np.ndarray:
    corners, by_face = surface.faces.ravel(), area_vectors(surface).repeat(3, axis=0)
    normals = np.column_stack([np.bincount(corners, n, len(surface.vertices)) for n in by_face.T])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)


def edge_graph(edges: np.ndarray, values: np.ndarray, size: int) -> sparse.csr_array:
    """A symmetric matrix with ``values`` on ``edges``; those of a repeated edge add up."""
    rows, columns = edges.T.astype(np.int32)
    upper = sparse.csr_array((values, (rows, columns)), shape=(size, size))
    return upper + upper.T


def length_graph(surface: Surface) -> sparse.csr_array:
    edges = unique_edges(surface.faces)
    return edge_graph(edges, edge_lengths(surface.vertices, edges), len(surface.vertices))


def distances_from(graph: sparse.csr_array, sources: ArrayLike) -> np.ndarray:
    """Length of the shortest path along edges to the nearest source; infinite without one."""
    if not np.size(sources):
        return np.full(graph.shape[0], np.inf)
    return csgraph.dijkstra(graph, indices=sources, min_only=True)


def cotangent_weights(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Edges and their weights in the Laplace–Beltrami operator, none negative."""
    corners = surface.vertices[surface.faces]
    opposite = np.roll(corners, -2, axis=1)
    dots = np.einsum("fkx,fkx->fk", corners - opposite, np.roll(corners, -1, axis=1) - opposite)
    areas = np.maximum(np.linalg.norm(area_vectors(surface), axis=1), 1e-12)
    edges = half_edges(surface.faces)
    _, first, edge = np.unique(edge_keys(edges), return_index=True, return_inverse=True)
    weights = np.bincount(edge, (dots / (4 * areas[:, None])).ravel())
    return edges[first], np.maximum(weights, 0)


def without_unused_vertices(vertices: np.ndarray, faces: np.ndarray) -> Surface:
    used = np.bincount(faces.ravel(), minlength=len(vertices)) > 0
    return Surface(vertices[used], (np.cumsum(used) - 1)[faces])


def distinct_faces(faces: np.ndarray) -> np.ndarray:
    """The faces that have three different corners, each once."""
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    return faces[np.sort(np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1])]


def welded(surface: Surface) -> Surface:
    """The surface with coincident vertices made one, in their first order."""
    _, first, same = np.unique(surface.vertices, axis=0, return_index=True, return_inverse=True)
    faces = distinct_faces(first[same.ravel()][surface.faces])
    return without_unused_vertices(surface.vertices, faces)


def wound_alike(surface: Surface) -> Surface:
    """The surface with neighbouring faces wound the same way, and outward on the whole."""
    faces, count = surface.faces, len(surface.faces)
    edges = half_edges(faces)
    keys = edge_keys(edges)
    order = np.argsort(keys, kind="stable")
    shared = keys[order[1:]] == keys[order[:-1]]
    one, other = order[:-1][shared], order[1:][shared]
    clash = edges[one, 0] == edges[other, 0]
    # Each face appears twice, as given and flipped; a consistent winding is one component.
    links = np.column_stack([one // 3, other // 3 + count * clash])
    links = np.vstack([links, (links + count) % (2 * count)])
    _, side = csgraph.connected_components(edge_graph(links, np.ones(len(links)), 2 * count))
    flipped = side[:count] > side[count:]
    alike = Surface(surface.vertices, np.where(flipped[:, None], faces[:, ::-1], faces))
    outward = surface.vertices[faces[:, 0]] - surface.vertices.mean(axis=0)
    piece = np.minimum(side[:count], side[count:])
    volume = np.bincount(piece, np.einsum("fx,fx->f", area_vectors(alike), outward))
    inward = volume[piece] < 0
    return Surface(surface.vertices, np.where(inward[:, None], alike.faces[:, ::-1], alike.faces))


def closed(surface: Surface) -> Surface:
    """A consistently wound surface with each hole covered by a fan about one new vertex."""
    border, size = border_edges(surface.faces), len(surface.vertices)
    if not len(border):
        return surface
    _, piece = csgraph.connected_components(edge_graph(border, np.ones(len(border)), size))
    _, hole = np.unique(piece[border[:, 0]], return_inverse=True)
    hubs = [surface.vertices[border[hole == k, 0]].mean(axis=0) for k in range(hole.max() + 1)]
    fans = np.column_stack([border[:, ::-1], size + hole])
    return Surface(np.vstack([surface.vertices, hubs]), np.vstack([surface.faces, fans]))


def nearest_on_surface(surface: Surface, points: np.ndarray) -> sparse.csr_array:
    """``(points, vertices)`` weights that interpolate at the surface's nearest place to each."""
    corners = surface.vertices[surface.faces]
    sides = np.roll(corners, -1, axis=1) - corners
    squares = np.maximum((sides**2).sum(axis=2), 1e-30)
    normals = 2 * area_vectors(surface)
    normals /= np.maximum((normals**2).sum(axis=1, keepdims=True), 1e-30)
    gradients = np.cross(normals[:, None], np.roll(sides, -1, axis=1))
    weights = sparse.lil_array((len(points), len(surface.vertices)))
    middles = corners.mean(axis=1)
    reach = np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1)
    for row, point in enumerate(points):
        gaps = np.linalg.norm(middles - point, axis=1)
        near = np.flatnonzero(gaps - reach <= gaps.min())
        offsets = point - corners[near]
        # Each face offers a place on each side, and the foot of the perpendicular if inside.
        along = np.einsum("fkx,fkx->fk", offsets, sides[near]) / squares[near]
        along = np.clip(along, 0, 1)[..., None]
        on_sides = (1 - along) * np.eye(3) + along * np.roll(np.eye(3), 1, axis=1)
        foot = 1 + np.einsum("fkx,fkx->fk", offsets, gradients[near])
        inside = (foot >= 0).all(axis=1) & np.isclose(foot.sum(axis=1), 1)
        foot = np.where(inside[:, None], foot, on_sides[:, 0])
        offers = np.concatenate([on_sides, foot[:, None]], axis=1)
        face, offer = divmod(int(((offers @ corners[near] - point) ** 2).sum(axis=2).argmin()), 4)
        weights[row, surface.faces[near[face]]] = offers[face, offer]
    return sparse.csr_array(weights)


def sphere_points(count: int) -> np.ndarray:
    """``(count, 3)`` evenly spread on the unit sphere, along a golden spiral."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle, radius = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def unit_sphere(count: int) -> Surface:
    from scipy.spatial import ConvexHull

    points = sphere_points(count)
    return wound_alike(Surface(points, ConvexHull(points).simplices))


def joined(surfaces: Sequence[Surface]) -> Surface:
    """The surfaces as the pieces of one."""
    firsts = np.cumsum([0, *(len(each.vertices) for each in surfaces[:-1])])
    faces = [each.faces + first for each, first in zip(surfaces, firsts, strict=True)]
    return Surface(np.vstack([each.vertices for each in surfaces]), np.vstack(faces))


def farthest_points(points: np.ndarray, count: int) -> np.ndarray:
    """Indices of ``count`` evenly spread points, in rising order."""
    columns = np.ascontiguousarray(points.T)
    chosen, gap = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        np.minimum(gap, ((columns - columns[:, chosen[-1], None]) ** 2).sum(axis=0), out=gap)
        chosen.append(int(gap.argmax()))
    return np.sort(chosen)
