"""The volume conductor and its electrodes."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, warn
from bspm.forward.boundary_elements import encloses
from bspm.forward.meshes import MeshLike, tidy_mesh
from geometry import triangles
from geometry.remesh import remesh
from geometry.surface import Surface
from geometry.torso import torso_lead_vertices, torso_limb_vertices, torso_surface

SIZES = (150.0, 1200.0)
MOST_VERTICES, ENOUGH_VERTICES = 4000, 1100
# On the user's torso, leads lie between these shares of its height.
LEAD_HEIGHTS = (0.06, 0.87)
# A wall this near to level, as the sine of its normal's elevation, is a shoulder or a cut end.
STEEPEST_LEAD = 0.9
# An electrode is moved to the skin: with a warning past the first distance, not past the second.
DOUBTFUL_ELECTRODE, FARTHEST_ELECTRODE = 15.0, 50.0
CHECKED_POINTS = 400


@dataclass(frozen=True, eq=False)
class Torso:
    """A closed surface in mm, each lead's weights on its vertices, and Wilson's three vertices."""

    surface: Surface
    leads: sparse.csr_array
    limbs: np.ndarray
    generic: bool
    names: list[str] | None = None
    lungs: Surface | None = None
    blood: Surface | None = None

    @property
    def positions(self) -> np.ndarray:
        return self.leads @ self.surface.vertices

    def like_generic(self, points: np.ndarray) -> np.ndarray:
        """Where points of the generic torso fall in this one, by their bounding boxes."""
        return _carried(points, self.surface)

    def require_inside(self, points: np.ndarray, what: str) -> None:
        if not encloses(self.surface, points[:: 1 + len(points) // CHECKED_POINTS]).all():
            raise InputError(
                f"The {what} do not lie inside the torso. Give the meshes in one frame, and say "
                "where its axes point (--axes, or axes= of bspm.read_mesh)."
            )


def prepare_torso(mesh: MeshLike | None, electrodes: ArrayLike | PathLike | None) -> Torso:
    """The generic torso, or the user's. ``electrodes`` are in the frame and unit of the mesh."""
    if mesh is None:
        surface, factor = torso_surface(), 1.0
        leads, limbs = torso_lead_vertices(), torso_limb_vertices()
    else:
        given, factor = tidy_mesh(mesh, "torso", SIZES)
        given = simplified(given)
        surface = closed_conductor(given)
        leads = _trunk_vertices(surface, len(given.vertices))
        shoulders_and_hip = _carried(torso_surface().vertices[torso_limb_vertices()], surface)
        limbs = KDTree(surface.vertices).query(shoulders_and_hip)[1]
    if electrodes is None:
        weights = sparse.eye_array(len(surface.vertices), format="csr")[leads]
        return Torso(surface, weights, limbs, mesh is None)
    if isinstance(electrodes, str | os.PathLike):
        from bspm.io import read_electrodes

        electrodes = read_electrodes(electrodes)
    points = np.asarray(electrodes, dtype=float) * factor
    # openCARP's mesh is read in mm, but its lists of points stay in µm.
    in_micrometres = np.abs(points).max(initial=0) > 20 * np.abs(surface.vertices).max()
    if in_micrometres:
        warn("The electrodes are far off the torso, so their unit was taken as µm.")
    weights = _on_skin(surface, points / 1000 if in_micrometres else points)
    return Torso(surface, weights, limbs, mesh is None, getattr(electrodes, "names", None))


def closed_conductor(surface: Surface) -> Surface:
    pieces, _ = csgraph.connected_components(triangles.length_graph(surface))
    if pieces > 1:
        raise InputError(f"The torso mesh is in {pieces} pieces; give the body's surface alone.")
    return triangles.wound_alike(triangles.closed(surface))


def simplified(surface: Surface, most: int = MOST_VERTICES) -> Surface:
    """A surface of over ``most`` vertices is remeshed to about `ENOUGH_VERTICES`."""
    if len(surface.vertices) <= most:
        return surface
    spacing = np.sqrt(triangles.vertex_areas(surface).sum() / ENOUGH_VERTICES / np.sqrt(0.75))
    return triangles.wound_alike(remesh(surface, spacing))


def _trunk_vertices(surface: Surface, count: int) -> np.ndarray:
    """Those of the first ``count`` vertices that are not on the neck, shoulders or waist."""
    z = surface.vertices[:count, 2]
    height = (z - z.min()) / max(np.ptp(z), 1e-9)
    upright = np.abs(triangles.vertex_normals(surface)[:count, 2]) < STEEPEST_LEAD
    leads = np.flatnonzero(upright & (height > LEAD_HEIGHTS[0]) & (height < LEAD_HEIGHTS[1]))
    if not leads.size:
        raise InputError("The torso mesh has no vertex between waist and neck; give a finer one.")
    return leads


def _on_skin(surface: Surface, electrodes: np.ndarray) -> sparse.csr_array:
    if electrodes.shape[1:] != (3,) or not electrodes.size or not np.isfinite(electrodes).all():
        raise InputError(f"electrodes has shape {electrodes.shape}; give finite rows of x, y, z.")
    if len(electrodes) > MOST_VERTICES:
        raise InputError(f"There are {len(electrodes)} electrodes; give at most {MOST_VERTICES}.")
    weights = triangles.nearest_on_surface(surface, electrodes)
    places = weights @ surface.vertices
    gaps = np.linalg.norm(places - electrodes, axis=1)
    worst = f"Electrode {gaps.argmax()} is {gaps.max():.0f} mm from the torso"
    if gaps.max() > FARTHEST_ELECTRODE:
        raise InputError(f"{worst}; give the electrodes in the torso's frame and unit.")
    if pairs := KDTree(places).query_pairs(1e-6):
        first, second = min(pairs)
        raise InputError(f"Electrodes {first} and {second} are at one place; drop one of them.")
    if gaps.max() > DOUBTFUL_ELECTRODE:
        warn(f"{worst}, and was moved onto it. Check that both are in one frame.")
    return weights


def _carried(points: np.ndarray, surface: Surface) -> np.ndarray:
    generic, other = torso_surface().vertices, surface.vertices
    share = (points - generic.min(axis=0)) / np.ptp(generic, axis=0)
    return other.min(axis=0) + share * np.ptp(other, axis=0)
