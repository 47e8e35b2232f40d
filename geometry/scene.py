"""A torso to paint: a fine skin, each vertex's place on the map, and the electrodes on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geometry import raster
from geometry.cylinder import GRID_SHAPE, Cylinder, fit_cylinder
from geometry.mannequin import fitted_mannequin
from geometry.meshing import drawable, level_segments
from geometry.surface import Surface
from geometry.torso import torso_surface
from geometry.triangles import vertex_normals

FACES_PER_DETAIL_SQUARED = 2800
MOST_OFF_SKIN = 0.25  # in radii, for the median electrode
# Skin this much farther from the electrodes than it seems on the cylinder is an arm or a cap.
STRAY_RADII = 0.16


class MeshMismatchError(ValueError):
    """The electrodes are not on the mesh."""


@dataclass(frozen=True, eq=False)
class Scene:
    """A torso centred on the origin, in LPS, one unit high.

    Attributes
    ----------
    skin, normals : the surface, and its (vertices, 3) outward unit normals
    cells : (vertices, 2) fractional row and column of each vertex on the map's grid
    on_vest : (vertices,) 1 where the map applies, falling to 0 where it does not
    electrodes, electrode_normals : (leads, 3) on the skin; NaN for a lead with no place
    """

    skin: Surface
    normals: np.ndarray
    cells: np.ndarray
    on_vest: np.ndarray
    electrodes: np.ndarray
    electrode_normals: np.ndarray

    def outline(self, region: np.ndarray) -> np.ndarray:
        """``(n, 2, 3)`` line pieces, just above the skin, around the grid's nodes marked."""
        inside = np.minimum(raster.sample(raster.share(region), self.cells), self.on_vest)
        lifted = Surface(self.skin.vertices + 0.0015 * self.normals, self.skin.faces)
        return level_segments(lifted, inside, 0.5)

    def vertex_at(self, cell: tuple[int, int]) -> int:
        """The vertex nearest to a node of the grid."""
        return int(np.argmin(np.linalg.norm(self.cells - cell, axis=1) + 3 * (self.on_vest < 0.5)))

    def discs(self, radius: float, corners: int = 14) -> np.ndarray:
        """``(leads, corners, 3)`` rims of discs that lie on the skin at the electrodes."""
        normals = self.electrode_normals
        across = np.cross(normals, (1e-3, 2e-3, 1))
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        turn = np.linspace(0, 2 * np.pi, corners, endpoint=False)[:, None]
        rims = np.cos(turn) * across[:, None] + np.sin(turn) * np.cross(normals, across)[:, None]
        return (self.electrodes + 0.002 * normals)[:, None] + radius * rims


def torso_scene(positions: np.ndarray, mesh: Surface | None, detail: int) -> Scene:
    """The scene of LPS ``positions`` on ``mesh``, or on the generic torso fitted to them."""
    placed = np.isfinite(positions).all(axis=1)
    if mesh is None or _is_generic(mesh):
        skin, points, cylinder = fitted_mannequin(positions, detail)
    else:
        skin = drawable(mesh, FACES_PER_DETAIL_SQUARED * detail**2 + 1)
        points, cylinder = positions, fit_cylinder(positions)
    normals = vertex_normals(skin)
    distance, nearest = KDTree(skin.vertices, balanced_tree=False).query(points[placed])
    if mesh is not None and np.median(distance) > MOST_OFF_SKIN * cylinder.radius:
        raise MeshMismatchError("the electrodes are not on the mesh")
    electrodes, facing = np.full((2, len(points), 3), np.nan)
    facing[placed] = normals[nearest]
    above = np.einsum("li,li->l", points[placed] - skin.vertices[nearest], facing[placed])
    electrodes[placed] = points[placed] - above[:, None] * facing[placed]

    cells = cylinder.cells(skin.vertices)
    on_vest = _on_vest(skin.vertices, cells[:, 0], electrodes[placed], cylinder)
    low, high = skin.vertices.min(axis=0), skin.vertices.max(axis=0)
    middle, size = (low + high) / 2, (high - low)[2]
    skin = Surface((skin.vertices - middle) / size, skin.faces)
    return Scene(skin, normals, cells, on_vest, (electrodes - middle) / size, facing)


def _is_generic(mesh: Surface) -> bool:
    ours = torso_surface().vertices
    return mesh.vertices.shape == ours.shape and np.allclose(mesh.vertices, ours, atol=0.01)


def _on_vest(
    vertices: np.ndarray, rows: np.ndarray, electrodes: np.ndarray, cylinder: Cylinder
) -> np.ndarray:
    row_height = (cylinder.top - cylinder.bottom) / (GRID_SHAPE[0] - 1) / cylinder.radius
    # In radii beyond the top or bottom electrode. The margin holds the outermost discs.
    beyond = np.maximum(-rows, rows - (GRID_SHAPE[0] - 1)) * row_height - 0.05
    in_space = KDTree(electrodes).query(vertices)[0] / cylinder.radius
    unwrapped = [raster.on_cylinder(*cylinder.unwrap(at)) for at in (electrodes, vertices)]
    stray = in_space - 1.2 * KDTree(unwrapped[0]).query(unwrapped[1])[0] - STRAY_RADII
    return np.clip(0.5 - np.maximum(beyond, stray) / 0.05, 0, 1)
