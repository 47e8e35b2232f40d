"""The user's atria as they come: one layer of their wall, and which chamber each part is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from bspm.core.errors import InputError
from bspm.forward.boundary_elements import encloses
from geometry import triangles
from geometry.remesh import remesh
from geometry.surface import Surface

SPACING, LARGEST_AREA = 5.0, 80_000.0  # mm, mm²
# The left atrium lies this way from the right: to the left, the back and the head.
LEFTWARD = np.array([0.68, 0.62, 0.39])
THICKEST_WALL = 7.0  # mm
# A piece is a second layer if this share of it lies on a larger one, and a crumb below this share.
COVERED, CRUMB = 0.6, 0.04
# A second chamber holds a ball of this share of the first one's radius, whose centre is this
# share of their two radii away. No atrium is as narrow as the last radius, in mm.
SECOND_BALL, APART, SMALLEST_BALL = 0.55, 0.8, 11.0
PULL = 0.1  # of a ball on the wall that touches it, beside that of a neighbouring vertex


class Chambers(NamedTuple):
    """An even mesh of one layer. ``left`` marks the left atrium; it is None for one chamber."""

    surface: Surface
    left: np.ndarray | None
    layered: bool


def chambers_of(mesh: Surface) -> Chambers:
    """Those of a mesh in mm that is welded and wound outward."""
    require_atrial_area(mesh, layers=3)
    layer = _inner_side(mesh) if _is_solid(mesh) else mesh
    area = triangles.vertex_areas(layer).sum()
    coarse = triangles.wound_alike(remesh(layer, SPACING * max(1.0, np.sqrt(area / 60_000))))
    surface, doubled = _without_second_layers(coarse)
    require_atrial_area(surface)
    return Chambers(surface, _left_atrium(surface), doubled or layer is not mesh)


def require_atrial_area(mesh: Surface, layers: int = 1) -> None:
    area = triangles.vertex_areas(mesh).sum()
    if area > layers * LARGEST_AREA:
        raise InputError(
            f"The atrial mesh has {area / 100:.0f} cm² of wall; at most {LARGEST_AREA / 100:g} "
            "are taken. Give one surface of the atria alone."
        )


def _is_solid(mesh: Surface) -> bool:
    """Whether it bounds the muscle itself, as a volume mesh's boundary does, and not a cavity."""
    vectors, areas = triangles.area_vectors(mesh), triangles.vertex_areas(mesh)
    corners = mesh.vertices[mesh.faces[:, 0]] - mesh.vertices.mean(axis=0)
    thickness = 2 * np.sum(vectors * corners) / 3 / areas.sum()
    return thickness < THICKEST_WALL and len(triangles.border_edges(mesh.faces)) < 20


def _inner_side(mesh: Surface) -> Surface:
    """The faces that look at the middle of their half of the mesh: the endocardium."""
    vectors, middles = triangles.area_vectors(mesh), mesh.vertices[mesh.faces].mean(axis=1)
    areas = np.linalg.norm(vectors, axis=1)
    half = middles @ LEFTWARD > np.average(middles @ LEFTWARD, weights=areas)
    for _ in range(10):
        centres = np.array(
            [np.average(middles[h], axis=0, weights=areas[h]) for h in (~half, half)]
        )
        half = cdist(middles, centres).argmin(axis=1) == 1
    inward = centres[half.astype(int)] - middles
    facing = (vectors * inward).sum(axis=1) > 0.2 * areas * np.linalg.norm(inward, axis=1)
    if areas[facing].sum() < 0.2 * areas.sum():
        return mesh
    return triangles.without_unused_vertices(mesh.vertices, mesh.faces[facing])


def _without_second_layers(surface: Surface) -> tuple[Surface, bool]:
    """The surface without crumbs and without pieces that line a larger one, and if any did."""
    piece = csgraph.connected_components(triangles.length_graph(surface))[1]
    areas, points = np.bincount(piece, triangles.vertex_areas(surface)), surface.vertices
    largest, *others = np.argsort(-areas)[: np.sum(areas >= CRUMB * areas.max())]
    kept, doubled = piece == largest, False
    for index in others:
        gaps = KDTree(points[kept]).query(points[piece == index])[0]
        if np.mean(gaps < THICKEST_WALL) > COVERED:
            doubled = True
        else:
            kept |= piece == index
    faces = surface.faces[kept[surface.faces[:, 0]]]
    return triangles.without_unused_vertices(points, faces), doubled


def _left_atrium(surface: Surface) -> np.ndarray | None:
    """Each chamber holds a large ball, and the wall goes to the one that it is best joined to."""
    points, graph = surface.vertices, (triangles.length_graph(surface) > 0).astype(float)
    piece = csgraph.connected_components(graph)[1]
    sizes = np.bincount(piece)
    if sizes.max() < 0.8 * len(piece):
        along = (points - points.mean(axis=0)) @ LEFTWARD
        return (np.bincount(piece, along) > 0)[piece]
    centres, radii = _inscribed_balls(surface, graph)
    if not radii.size:
        return None
    first = radii.argmax()
    others = radii * (
        np.linalg.norm(centres - centres[first], axis=1) > APART * (radii + radii[first])
    )
    if others.max() < max(SECOND_BALL * radii[first], SMALLEST_BALL):
        return None
    pair = sorted([first, others.argmax()], key=lambda ball: centres[ball] @ LEFTWARD)
    gaps = cdist(points, centres[pair]) - radii[pair]
    # The other chamber's side of the septum is near a ball too, but faces it.
    behind = ((points[:, None] - centres[pair]) * triangles.vertex_normals(surface)[:, None]).sum(2)
    pulls = PULL * np.exp(-np.abs(gaps) / 3) * (behind > 0) + 1e-12
    system = sparse.diags_array(graph.sum(axis=1) + pulls.sum(axis=1)) - graph
    return spsolve(system.tocsc(), pulls @ (-1, 1)) > 0


def _inscribed_balls(surface: Surface, graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The largest ball that touches each vertex from within and holds no other."""
    capped, points = triangles.closed(surface), surface.vertices
    normals = graph @ triangles.vertex_normals(surface)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    depths = (points * normals).sum(axis=1)[:, None] - normals @ capped.vertices.T
    # Bumps of under a millimetre do not count.
    radii = (cdist(points, capped.vertices, "sqeuclidean") + 1) / np.maximum(2 * depths - 2, 1e-6)
    radii = radii.min(axis=1)
    some = np.flatnonzero(radii < np.ptp(points, axis=0).max())[::3]
    centres = points[some] - radii[some, None] * normals[some]
    inside = encloses(capped, centres) if some.size else some
    return centres[inside], radii[some][inside]
