"""Torso surfaces from map3d, MATLAB, NumPy and PyVista's formats."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.io import formats
from bspm.io.geometry import map3d
from bspm.io.geometry.ecgsim import read_tri
from bspm.io.geometry.frames import choose_frame, frame_in, surface_to_lps
from bspm.io.geometry.stored_geometry import points_key, stated_frame, stored_mesh
from bspm.io.geometry.vtk_files import read_vtk
from bspm.io.sidecars import split_variable
from bspm.io.source import MAX_SIZE_MB, Request, naming
from geometry.surface import Surface

MESH_SUFFIXES = (".tri", *formats.VTK_SUFFIXES)


def read_mesh(path: PathLike, axes: str = "LPS", *, max_size_mb: float = MAX_SIZE_MB) -> Surface:
    """A triangulated surface in LPS and the file's own unit.

    Parameters
    ----------
    path : ``.pts`` with ``.fac``, ``.tri``, ``.mat``, ``.npz``, or, with PyVista, VTK, VTP, PLY,
        STL or OBJ; ``file.mat:torso`` names one of several structs
    axes : where the file's x, y and z point; a frame that the file states wins over "LPS"
    max_size_mb : a larger file is refused
    """
    request = Request(max_size_mb=max_size_mb)
    with naming(path):
        file, within = split_variable(path)
        suffix, frame = file.suffix.lower(), None
        if suffix in (".pts", ".fac"):
            surface: Surface | None = map3d.read_surface(file)
        elif suffix in MESH_SUFFIXES:
            _, surface, frame = read_mesh_file(file, request)
        elif (kind := formats.content_kind(file)) in ("NumPy", "MATLAB"):
            variables = formats.open_variables(file, kind, request)
            key = points_key(variables, within, mesh=True)
            surface, frame = stored_mesh(variables, key), stated_frame(variables, key)
        else:
            raise InputError(
                "it is not a mesh. Give .pts with .fac, .tri, .mat, .npz, .vtk, .vtp, .ply, "
                ".stl or .obj."
            )
        if surface is None:
            raise InputError("it has points but no faces; give it with --electrodes instead.")
        return surface_to_lps(surface, choose_frame(frame, axes, []))


def read_mesh_file(file: Path, request: Request) -> tuple[np.ndarray, Surface | None, str | None]:
    """The points, their surface, and the frame if a comment states it, as 3D Slicer's do."""
    if file.suffix.lower() == ".tri":
        return *read_tri(file, request), None
    points, surface = read_vtk(file, request)
    return points, surface, frame_in(formats.first_bytes(file)[:400].decode("latin-1"))
