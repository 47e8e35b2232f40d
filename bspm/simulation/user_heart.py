"""The user's own mesh in a torso, and what a voltage at each of its nodes gives the leads."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, listed
from bspm.forward import atria as atrial
from bspm.forward import torso as thoracic
from bspm.forward.chambers import chambers_of
from bspm.forward.meshes import MeshLike, as_surface, millimetres_per_unit
from bspm.forward.torso import Torso, prepare_torso
from bspm.forward.transfer import torso_field
from bspm.simulation.anatomy import assemble
from geometry import triangles
from geometry.surface import Surface
from geometry.volume import stiffness

Conductivity: TypeAlias = ArrayLike | Mapping[int, float]
# Atria this near the generic ones' place, in mm, are taken to be in the generic torso's frame.
IN_PLACE = 15.0
SMALLEST_TISSUE = 1.0  # mm
# Patterns on the leads that are weaker than this share of the strongest are left out.
WEAKEST_PATTERN = 1e-5
_NODES_SAMPLED, _NODES_AT_ONCE = 2000, 16_000


@dataclass(frozen=True, eq=False)
class UserHeart:
    """A ``mesh`` in mm within a ``torso``, with its own node numbers, and what was assumed."""

    mesh: Surface
    torso: Torso
    notes: list[str]

    @cached_property
    def nodes(self) -> np.ndarray:
        """Those that are in a cell."""
        cells = self.mesh.faces if self.mesh.tetrahedra is None else self.mesh.tetrahedra
        return np.flatnonzero(np.bincount(cells.ravel()))

    def chamber_at(self, site: np.ndarray) -> str:
        """By the mesh's shape, as `bspm locate` names its chambers."""
        if np.isnan(site).any():
            return "unknown"
        try:
            surface, left = chambers_of(triangles.wound_alike(triangles.welded(self.mesh)))[:2]
        except ValueError:  # a sheet of tissue, or a whole heart
            return "unknown"
        if left is None:
            return "unknown"
        return "left" if left[KDTree(surface.vertices).query(site)[1]] else "right"

    def transfer(self, conductivity: Conductivity) -> tuple[np.ndarray, np.ndarray]:
        """``(leads, k)`` patterns, and ``(nodes, k)`` weights of the voltages in each.

        A ``conductivity`` of 1 is the torso's, and a surface is 1 mm thick. The skin sees the heart
        through a hundred or so patterns, so the matrix of all leads by all nodes is never made.
        """
        points, field = self.mesh.vertices, torso_field(self.torso)
        some = field(points[self.nodes[:: 1 + len(self.nodes) // _NODES_SAMPLED]])
        patterns, sizes, _ = np.linalg.svd(some - some.mean(axis=1)[:, None], full_matrices=False)
        patterns = patterns[:, sizes >= WEAKEST_PATTERN * sizes[0]]
        field = dataclasses.replace(field, weights=patterns.T @ field.weights)
        to_currents = -stiffness(self.mesh, _by_node(conductivity, self.mesh))
        weights = np.zeros((len(points), patterns.shape[1]), np.float32)
        # In the tree's order a group of nodes is compact, and has few neighbours outside it.
        ordered = self.nodes[KDTree(points[self.nodes]).indices]
        for group in np.array_split(ordered, 1 + len(ordered) // _NODES_AT_ONCE):
            rows = to_currents[group]
            if (near := np.unique(rows.indices)).size:
                weights[group] = rows[:, near] @ field(points[near]).T
        return patterns, weights


def placed_heart(
    mesh: Surface,
    torso: MeshLike | None,
    electrodes: ArrayLike | PathLike | None,
    lungs: bool,
    blood: bool,
) -> UserHeart:
    notes: list[str] = []
    skin = None if torso is None else as_surface(torso, "torso")
    body = prepare_torso(skin, electrodes)
    wall = triangles.without_unused_vertices(mesh.vertices, mesh.faces)
    factor, shift = _unit(wall, skin, notes), np.zeros(3)
    middle = factor * wall.vertices.mean(axis=0)
    if body.generic and np.linalg.norm(middle - atrial.CENTRE) > IN_PLACE:
        shift = atrial.CENTRE - middle
        notes.append(
            "The atria are moved into the generic torso by ({:.1f}, {:.1f}, {:.1f}) mm, and not "
            "turned.".format(*shift)
        )
    wall = Surface(factor * wall.vertices + shift, wall.faces)
    if blood:
        wall = triangles.wound_alike(triangles.welded(wall))
    body = dataclasses.replace(body, generic=False)  # so that the atria stay where they are
    body = assemble(body, atrial.Atria(wall, generic=False), None, lungs, blood).torso
    return UserHeart(
        dataclasses.replace(mesh, vertices=factor * mesh.vertices + shift), body, notes
    )


def _by_node(conductivity: Conductivity, mesh: Surface) -> np.ndarray:
    size = len(mesh.vertices)
    if isinstance(conductivity, Mapping):
        regions = np.full(size, -1) if mesh.regions is None else mesh.regions
        known, shares = set(regions.tolist()) - {-1}, np.ones(size)
        for region, share in conductivity.items():
            if region not in known:
                has = listed(sorted(known), 20) or "none"
                raise InputError(f"The mesh has no region {region!r}; it has {has}.")
            shares[regions == region] = share
    else:
        shares = np.asarray(conductivity, float)
    if shares.shape not in ((), (size,)) or not (np.isfinite(shares) & (shares >= 0)).all():
        raise InputError(f"conductivity must be 0 or more: one number, or {size} of them.")
    return np.broadcast_to(shares, size)


def _unit(wall: Surface, skin: Surface | None, notes: list[str]) -> float:
    """The torso's, which allows any piece of tissue; or else the one that gives atria's size."""
    if skin is not None:
        factor = millimetres_per_unit(skin, thoracic.SIZES)
        size = (factor or 0) * np.ptp(wall.vertices, axis=0).max()
        if factor and SMALLEST_TISSUE <= size <= atrial.SIZES[1]:
            if size < atrial.SIZES[0]:
                notes.append(
                    f"Assumed the torso's unit, in which the mesh is {size:.3g} mm across."
                )
            return factor
    extent, factor = np.ptp(wall.vertices, axis=0).max(), millimetres_per_unit(wall, atrial.SIZES)
    if factor is None:
        raise InputError(
            f"The atria mesh is {extent:.3g} across, which is not the size of atria in µm, mm, cm "
            "or m. Check that it is the right file; give a smaller piece in a torso of its unit."
        )
    if factor != 1:
        notes.append(f"Assumed that the mesh, {extent:.3g} across, is {factor * extent:.3g} mm.")
    return factor
