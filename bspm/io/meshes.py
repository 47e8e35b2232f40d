"""Torso surfaces from map3d, MATLAB, NumPy and PyVista's formats."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.io import formats, map3d
from bspm.io.source import MAX_SIZE_MB, Request, naming
from bspm.io.stored_geometry import points_key, stored_mesh
from bspm.io.vtk_files import read_vtk
from geometry.axes import lps_matrix, to_lps
from geometry.surface import Surface


def read_mesh(path: PathLike, axes: str = "LPS", *, max_size_mb: float = MAX_SIZE_MB) -> Surface:
    """A triangulated surface in LPS and the file's own unit.

    Parameters
    ----------
    path : ``.pts`` with ``.fac``, ``.mat``, ``.npz``, or, with PyVista, VTK, VTP, PLY, STL or OBJ;
        ``file.mat:torso`` names one of several structs
    axes : where the file's x, y and z point
    max_size_mb : a larger file is refused
    """
    request = Request(max_size_mb=max_size_mb)
    with naming(path):
        file, within = split_variable(path)
        suffix = file.suffix.lower()
        if suffix in (".pts", ".fac"):
            surface: Surface | None = map3d.read_surface(file)
        elif suffix in formats.VTK_SUFFIXES:
            surface = read_vtk(file, request)[1]
        elif (kind := formats.content_kind(file)) in ("NumPy", "MATLAB"):
            variables = formats.open_variables(file, kind, request)
            surface = stored_mesh(variables, points_key(variables, within, mesh=True))
        else:
            raise InputError(
                "it is not a mesh. Give .pts with .fac, .mat, .npz, .vtk, .vtp, .ply, .stl or .obj."
            )
        if surface is None:
            raise InputError("it has points but no faces; give it with --electrodes instead.")
        return surface_to_lps(surface, axes)


def surface_to_lps(surface: Surface, axes: str) -> Surface:
    """The surface in LPS. A mirrored frame would turn its faces inside out, so they are flipped."""
    mirrored = np.linalg.det(lps_matrix(axes)) < 0
    return Surface(to_lps(surface.vertices, axes), surface.faces[:, :: -1 if mirrored else 1])


def split_variable(path: PathLike) -> tuple[Path, str | None]:
    """The file and the variable of ``file.mat:torso``. The file must exist."""
    whole = Path(path).expanduser()
    file, _, variable = os.fspath(whole).rpartition(":")
    if not whole.exists() and Path(file).is_file():
        return Path(file), variable
    whole.stat()
    return whole, None
