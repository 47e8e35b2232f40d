"""Potentials on an insulated conductor, by linear collocation on its surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from geometry import triangles
from geometry.surface import Surface

PAIRS_PER_CHUNK = 100_000
# Within this share of the vertices' spacing, a source no longer sees a vertex as a point.
CORE = 0.15


class Organ(NamedTuple):
    """A closed surface, wound outward, and the conductivity in it as a multiple of the body's."""

    surface: Surface
    conductivity: float


@dataclass(frozen=True, eq=False)
class LeadField:
    """A unit current reads as the sum of ``(readings, vertices)`` weights over their distances.

    The vertices of the ``surface`` from ``first_near`` on may have sources close to them.
    """

    surface: Surface
    weights: np.ndarray
    first_near: int

    def __call__(self, sources: np.ndarray) -> np.ndarray:
        """``(readings, sources)`` potentials per unit current."""
        parts = np.array_split(sources, 1 + len(sources) * self.weights.shape[1] // 5_000_000)
        return np.hstack([self.weights @ self._inverse_distances(part) for part in parts])

    def _inverse_distances(self, sources: np.ndarray) -> np.ndarray:
        vertices, first = self.surface.vertices, self.first_near
        inverse = 1 / np.maximum(cdist(vertices, sources), 1e-9)
        if first < len(vertices):
            # Nearby, a vertex acts as the patch around it, whose potential is finite.
            cores = (CORE * np.sqrt(triangles.vertex_areas(self.surface)[first:, None])) ** 4
            inverse[first:] = 1 / np.sqrt(np.sqrt((inverse[first:] ** 2) ** -2 + cores))
        return inverse


def lead_field(
    skin: Surface, readout: np.ndarray, organs: Sequence[Organ] = (), near: Sequence[Organ] = ()
) -> LeadField:
    """That of a closed ``skin`` of unit conductivity; each row of ``readout`` weighs its vertices.

    Only currents that sum to zero have a meaning, since none can leave. Sources keep clear of the
    ``organs``' surfaces, but may touch those that are ``near``.
    """
    inner = [*organs, *near]
    surface = triangles.joined([skin, *(organ.surface for organ in inner)])
    sizes = [len(skin.vertices), *(len(organ.surface.vertices) for organ in inner)]
    jumps = np.repeat([1.0, *(organ.conductivity - 1 for organ in inner)], sizes)
    weights = surface_weights(surface, np.pad(readout, ((0, 0), (0, sum(sizes[1:])))), jumps)
    return LeadField(surface, weights, sum(sizes[: 1 + len(organs)]))


def monopole_transfer(surface: Surface, sources: np.ndarray, readout: np.ndarray) -> np.ndarray:
    """``(readings, sources)`` potentials per unit current in a body of one conductivity."""
    return lead_field(surface, readout)(sources)


def surface_weights(
    surface: Surface, readout: np.ndarray, jumps: np.ndarray | float = 1.0
) -> np.ndarray:
    """``(readings, vertices)``: a unit current reads as the sum of these over their distances.

    ``jumps`` is the conductivity inside each vertex less that outside it.
    """
    size = len(surface.vertices)
    system = _solid_angle_weights(surface)
    system *= -jumps
    # A constant potential solves the equation without sources; this fixes the diagonal.
    system[np.diag_indices(size)] -= system.sum(axis=1)
    # Deflation: of the solutions that differ by a constant, take the one with zero mean.
    system += 2 * np.pi / size
    return linalg.solve(system.T, readout.T, overwrite_a=True).T


def encloses(surface: Surface, points: np.ndarray) -> np.ndarray:
    """Whether each point is inside a closed surface that is wound outward."""
    parts = np.array_split(points, 1 + len(points) * len(surface.faces) // PAIRS_PER_CHUNK)
    return np.concatenate([_sight(surface, part)[0].sum(axis=0) > 2 * np.pi for part in parts])


def _sight(surface: Surface, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solid angle and depth of each face from each point, and the distances to its corners."""
    corners = surface.vertices[surface.faces]
    normals = 2 * triangles.area_vectors(surface)
    volume = np.einsum("fx,fx->f", normals, corners[:, 0])[:, None] - normals @ points.T
    reach = cdist(surface.vertices, points)[surface.faces.T]
    sides = ((np.roll(corners, -1, axis=1) - corners) ** 2).sum(axis=2).T[..., None]
    dots = (reach**2 + np.roll(reach, -1, axis=0) ** 2 - sides) / 2
    # Van Oosterom and Strackee's formula.
    below = reach.prod(axis=0) + (dots * np.roll(reach, -2, axis=0)).sum(axis=0)
    depth = volume / np.maximum(np.linalg.norm(normals, axis=1), 1e-30)[:, None]
    return 2 * np.arctan2(volume, below), depth, reach


def _solid_angle_weights(surface: Surface) -> np.ndarray:
    """Entry (i, j): the solid angle from vertex i, weighted by vertex j's hat function."""
    vertices, faces = surface.vertices, surface.faces
    corners = vertices[faces]
    sides = np.roll(corners, -1, axis=1) - corners
    lengths = np.linalg.norm(sides, axis=2)
    normals = 2 * triangles.area_vectors(surface)
    doubled = np.maximum(np.linalg.norm(normals, axis=1), 1e-12)[:, None, None]
    inward = np.cross(normals[:, None] / doubled, sides)
    gradients = np.roll(inward, -1, axis=1) / doubled
    slopes = np.einsum("fkx,fex->fke", gradients, inward / lengths[..., None])
    at_origin = 1 - np.einsum("fkx,fkx->fk", gradients, corners)
    span = lengths.T[..., None]

    size = len(vertices)
    weights = np.zeros((size, size))
    for rows in np.array_split(np.arange(size), 1 + size * len(faces) // PAIRS_PER_CHUNK):
        angle, depth, reach = _sight(surface, vertices[rows])
        around = reach + np.roll(reach, -1, axis=0)
        # The integral of 1 / distance along each side.
        along = np.log((around + span) / np.maximum(around - span, 1e-12))
        hats = at_origin[..., None] + gradients @ vertices[rows].T
        shares = hats * angle[:, None] + depth[:, None] * (slopes @ along.transpose(1, 0, 2))
        shares *= (faces[..., None] != rows).all(axis=1, keepdims=True)
        for row, share in zip(rows, shares.reshape(-1, len(rows)).T, strict=True):
            weights[row] = np.bincount(faces.ravel(), share, size)
    return weights
