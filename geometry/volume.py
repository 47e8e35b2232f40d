"""Meshes of solid cells: their tetrahedra, their boundary and their stiffness."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geometry.surface import Surface

if TYPE_CHECKING:
    from scipy import sparse

# The faces of a cell by its number of nodes: a pyramid, a prism and a hexahedron.
_FACES: dict[int, list[tuple[int, ...]]] = {
    5: [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
_OUTWARD = [(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)]
_CELLS_AT_ONCE = 200_000
_FLAT = 1e-14  # a cell's squared size against that of its edges


def mesh_of(
    vertices: np.ndarray,
    polygons: Sequence[np.ndarray],
    solids: Sequence[np.ndarray],
    regions: np.ndarray | None = None,
) -> Surface:
    """A mesh that keeps its node numbers. Each array holds the cells of one kind, a row each."""
    if not solids:
        return Surface(vertices, np.vstack([_triangles(cells) for cells in polygons]), regions)
    tetrahedra = np.vstack([_tetrahedra(vertices, cells) for cells in solids])
    return Surface(vertices, _boundary(vertices, tetrahedra), regions, tetrahedra)


def vertex_regions(
    n_vertices: int, cells: Sequence[np.ndarray], labels: Sequence[np.ndarray]
) -> np.ndarray:
    """Each vertex takes the label of the last cell that it is in; -1 if it is in none."""
    regions = np.full(n_vertices, -1)
    for nodes, label in zip(cells, labels, strict=True):
        regions[nodes.ravel()] = np.repeat(label, nodes.shape[1])
    return regions


def _triangles(polygons: np.ndarray) -> np.ndarray:
    """Quadrilaterals are cut from their lowest node, so that neighbouring cells agree."""
    if polygons.shape[1] == 3:
        return polygons
    turned = np.take_along_axis(polygons, (polygons.argmin(axis=1)[:, None] + range(4)) % 4, 1)
    return np.vstack([turned[:, :3], turned[:, [0, 2, 3]]])


def _tetrahedra(vertices: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Cones from each cell's lowest node to the faces that it is not on."""
    if cells.shape[1] == 4:
        return cells
    cells = cells if cells.shape[1] == 5 else _ends_aligned(vertices, cells)
    cones, lowest = [], cells.min(axis=1)
    for face in _FACES[cells.shape[1]]:
        apart = (cells[:, face] != lowest[:, None]).all(axis=1)
        bases = _triangles(cells[apart][:, face])
        cones.append(np.column_stack([bases, np.tile(lowest[apart], len(face) - 2)]))
    return np.vstack(cones)


def _ends_aligned(vertices: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Programs differ in how they order a cell's second end; the shortest sides are the cell's."""
    first, second = np.hsplit(cells, 2)
    n = first.shape[1]
    orders = np.array([(start + way * np.arange(n)) % n for way in (1, -1) for start in range(n)])
    sides = [((vertices[first] - vertices[second[:, o]]) ** 2).sum(axis=(1, 2)) for o in orders]
    return np.hstack([first, np.take_along_axis(second, orders[np.argmin(sides, axis=0)], 1)])


def _boundary(vertices: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    """The faces that belong to one tetrahedron only, wound outward."""
    faces = tetrahedra.astype(np.int32)[:, _OUTWARD].reshape(-1, 3)
    keys = np.sort(faces, axis=1)
    order = np.lexsort((keys[:, 2], keys[:, 0].astype(np.int64) << 32 | keys[:, 1]))
    keys = keys[order]
    differs = np.r_[True, (keys[1:] != keys[:-1]).any(axis=1), True]
    outer = np.sort(order[differs[1:] & differs[:-1]])
    corners = vertices[tetrahedra[outer // 4]]
    inverted = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    return np.where(inverted[:, None], faces[outer, ::-1], faces[outer])


def stiffness(mesh: Surface, weights: np.ndarray) -> sparse.csr_array:
    """Entry (i, j) integrates the product of two nodes' hat functions' gradients.

    It does so over the tetrahedra, or over the faces if there are none. Each cell counts with the
    least of its nodes' ``weights``, so that a scar insulates up to its edge.
    """
    from scipy import sparse

    cells, size = mesh.faces if mesh.tetrahedra is None else mesh.tetrahedra, len(mesh.vertices)
    total, order = sparse.csr_array((size, size)), cells.shape[1] - 1
    for part in np.array_split(cells.astype(np.int32), 1 + len(cells) // _CELLS_AT_ONCE):
        edges = mesh.vertices[part[:, 1:]] - mesh.vertices[part[:, :1]]
        gram = edges @ edges.transpose(0, 2, 1)
        squares = np.linalg.det(gram)
        sound = squares > _FLAT * np.trace(gram, axis1=1, axis2=2) ** order
        measures = (
            np.sqrt(squares[sound]) / math.factorial(order) * weights[part[sound]].min(axis=1)
        )
        hats = np.vstack([-np.ones(order), np.eye(order)])
        local = measures[:, None, None] * (hats @ np.linalg.inv(gram[sound]) @ hats.T)
        rows, columns = np.broadcast_arrays(part[sound, :, None], part[sound, None, :])
        total += sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (size, size))
    return total
