"""The user's meshes, made fit to simulate on."""

from __future__ import annotations

import os
from typing import TypeAlias

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, warn
from geometry import triangles
from geometry.surface import Surface

MeshLike: TypeAlias = Surface | PathLike
_UNITS = {1.0: "mm", 10.0: "cm", 1000.0: "m", 0.001: "µm"}


def as_surface(mesh: MeshLike, what: str) -> Surface:
    if isinstance(mesh, str | os.PathLike):
        from bspm.io import read_mesh

        return read_mesh(mesh)
    if not isinstance(mesh, Surface):
        raise InputError(
            f"{what} is a {type(mesh).__name__}; give a mesh file or bspm.Surface(vertices, faces)."
        )
    return mesh


def millimetres_per_unit(mesh: Surface, sizes: tuple[float, float]) -> float | None:
    """The size of the unit in which the mesh's longest extent is within ``sizes``, if any."""
    extent = np.ptp(mesh.vertices[mesh.faces.ravel()], axis=0).max()
    return next((factor for factor in _UNITS if sizes[0] <= extent * factor <= sizes[1]), None)


def tidy_mesh(mesh: MeshLike, what: str, sizes: tuple[float, float]) -> tuple[Surface, float]:
    """The mesh in mm, welded and wound outward, and the factor that took it to mm.

    Its longest extent must lie within ``sizes``, in mm. They span under a factor of ten, so at
    most one unit fits.
    """
    mesh = as_surface(mesh, what)
    extent = np.ptp(mesh.vertices[mesh.faces.ravel()], axis=0).max()
    if factor := millimetres_per_unit(mesh, sizes):
        if factor != 1:
            unit = _UNITS[factor]
            warn(f"The {what} mesh is {extent:.3g} across, so its unit was taken as {unit}.")
        scaled = Surface(mesh.vertices * factor, mesh.faces)
        return triangles.wound_alike(triangles.welded(scaled)), factor
    raise InputError(
        f"The {what} mesh is {extent:.3g} across, which is not {sizes[0]:g} to {sizes[1]:g} mm "
        "in µm, mm, cm or m. Check that it is the right file, and scale it to mm."
    )
