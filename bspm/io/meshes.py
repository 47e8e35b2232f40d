"""Meshes from any of the geometry formats."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.io import formats
from bspm.io.geometry import map3d
from bspm.io.geometry.carto_mesh import read_carto_mesh
from bspm.io.geometry.ecgsim import read_tri
from bspm.io.geometry.frames import choose_frame, frame_in_head, surface_to_lps
from bspm.io.geometry.opencarp import read_opencarp
from bspm.io.geometry.stored_geometry import points_key, stated_frame, stored_mesh
from bspm.io.geometry.vtk_files import geometry_of, read_dataset, stated_space
from bspm.io.geometry.wavefront import read_obj
from bspm.io.sidecars import sidecar, split_variable
from bspm.io.source import MAX_SIZE_MB, Request, naming
from geometry.surface import Surface


def read_mesh(path: PathLike, axes: str = "LPS", *, max_size_mb: float = MAX_SIZE_MB) -> Surface:
    """A mesh in LPS and the file's own unit; openCARP's micrometres become mm.

    Parameters
    ----------
    path : ``.pts`` with ``.fac`` or ``.elem``, ``.tri``, CARTO's ``.mesh``, OBJ, ``.mat``,
        ``.npz``, or, with PyVista, VTK, VTP, VTU, PLY or STL; ``file.mat:torso`` names one of
        several structs
    axes : where the file's x, y and z point; a frame that the file states wins over "LPS"
    max_size_mb : a larger file is refused

    Returns
    -------
    Surface
        Its vertices are the file's nodes, in their order. Of a volume mesh, the faces are the
        boundary. STL has no nodes, so its vertices are in no set order.
    """
    request = Request(max_size_mb=max_size_mb)
    with naming(path):
        file, within = split_variable(path)
        suffix, frame = file.suffix.lower(), None
        if is_mesh_file(file):
            _, surface, frame = read_mesh_file(file, request)
        elif suffix in (".pts", ".fac"):
            surface = map3d.read_surface(file)
        elif (kind := formats.content_kind(file)) in formats.CONTAINERS:
            variables = formats.open_variables(file, kind, request)
            key = points_key(variables, within, mesh=True)
            surface, frame = stored_mesh(variables, key), stated_frame(variables, key)
        else:
            raise InputError(
                "it is not a mesh. Give .pts with .fac or .elem, .tri, .mesh, .mat, .npz, .vtk, "
                ".vtp, .vtu, .ply, .stl or .obj."
            )
        if surface is None:
            raise InputError("it has points but no faces; give it with --electrodes instead.")
        return surface_to_lps(surface, choose_frame(frame, axes, []))


def is_mesh_file(file: Path) -> bool:
    """Whether `read_mesh_file` takes it: a ``.pts`` must have openCARP's elements, not map3d's."""
    alone = file.suffix.lower() == ".pts" and sidecar(file, ".fac") is None
    return file.suffix.lower() in formats.MESH_SUFFIXES or (alone and bool(sidecar(file, ".elem")))


def read_mesh_file(file: Path, request: Request) -> tuple[np.ndarray, Surface | None, str | None]:
    """The points, their surface, and the frame if the file states it, as 3D Slicer's do."""
    suffix = file.suffix.lower()
    if suffix == ".tri":
        return *read_tri(file, request), None
    if suffix == ".obj":
        return *read_obj(file, request), frame_in_head(file)
    if suffix in (".pts", ".elem", ".mesh"):
        surface = (read_carto_mesh if suffix == ".mesh" else read_opencarp)(file, request)
        return surface.vertices, surface, None
    data = read_dataset(file, request)
    return *geometry_of(data), stated_space(file, data)
