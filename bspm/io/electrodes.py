"""Electrode positions from any of the geometry formats."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, warn
from bspm.io import formats, map3d
from bspm.io.electrode_tables import read_electrode_table
from bspm.io.meshes import split_variable, surface_to_lps
from bspm.io.sidecars import sidecar
from bspm.io.source import Request, naming
from bspm.io.stored_geometry import points_key, stored_mesh
from bspm.io.variables import LABEL_NAMES, Variables, parent, plain_name
from bspm.io.vtk_files import read_vtk
from geometry.axes import to_lps
from geometry.surface import Surface

_LINK_SUFFIXES = (".leadlinks", ".channels")


@dataclass(frozen=True, eq=False, repr=False)
class Electrodes:
    """Result of `read_electrodes`. NumPy takes it as its ``positions``.

    Attributes
    ----------
    positions : (electrodes, 3) in LPS and the file's own unit; NaN for one with no place
    names : one per electrode, or None
    mesh : the surface that came with them, or None
    notes : what was assumed
    numbers_channels : whether the file says which of a recording's channels each row is
    """

    positions: np.ndarray
    names: list[str] | None = None
    mesh: Surface | None = None
    notes: list[str] = field(default_factory=list)
    numbers_channels: bool = False

    def __len__(self) -> int:
        return len(self.positions)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.positions, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Electrodes: {len(self)}, {'unnamed' if self.names is None else 'named'}>"


def read_electrodes(path: PathLike, axes: str = "LPS") -> Electrodes:
    """Electrode positions in LPS, with their names and mesh if the file has them.

    Parameters
    ----------
    path : a table of name, x, y, z or of name, row, column; ``.pts``, with the ``.leadlinks`` and
        ``.fac`` of the same name; ``.mat``, ``.npz`` or ``.npy``; or VTK, VTP, PLY, STL or OBJ
    axes : where the file's x, y and z point; rows and columns need none
    """
    return read_layouts(path, Request(axes=axes))[0]


def read_layouts(path: PathLike, request: Request, mesh: Surface | None = None) -> list[Electrodes]:
    """The ways to take the file, likeliest first: its linked leads, and then all its points."""
    with naming(path):
        file, within = split_variable(path)
        suffix = file.suffix.lower()
        if suffix in _LINK_SUFFIXES and sidecar(file, ".pts") is None:
            if mesh is None:
                raise InputError(f"it needs {file.stem}.pts beside it, or the nodes from --mesh.")
            return [_linked(map3d.linked_points(file, mesh.vertices), None, file.name)]
        if suffix in formats.GEOMETRY_SUFFIXES:
            layouts = _map3d_layouts(file)
        elif suffix in formats.VTK_SUFFIXES:
            points, surface = read_vtk(file, request)
            if suffix == ".stl":
                warn(f"{file.name}: STL keeps no order of points; check that it is the leads'.")
            layouts = [Electrodes(points, mesh=surface)]
        elif (kind := formats.content_kind(file)) in ("NumPy", "MATLAB"):
            layouts = _stored_layouts(formats.open_variables(file, kind, request), within)
        else:
            notes: list[str] = []
            return [Electrodes(*read_electrode_table(file, request, notes), notes=notes)]
        return [
            replace(
                layout,
                positions=to_lps(layout.positions, request.axes),
                mesh=layout.mesh and surface_to_lps(layout.mesh, request.axes),
            )
            for layout in layouts
        ]


def _map3d_layouts(file: Path) -> list[Electrodes]:
    points_file = sidecar(file, ".pts")
    if points_file is None:
        raise InputError(f"it needs {file.stem}.pts beside it.")
    points = map3d.read_points(points_file)
    mesh = map3d.read_surface(file) if sidecar(file, ".fac") else None
    named = file.suffix.lower() in _LINK_SUFFIXES
    links = [file] if named else [sidecar(file, suffix) for suffix in _LINK_SUFFIXES]
    linked = [
        _linked(map3d.linked_points(link, points), mesh, link.name)
        for link in links
        if link is not None
    ]
    return linked if named else [*linked, Electrodes(points, mesh=mesh)]


def _stored_layouts(variables: Variables, within: str | None) -> list[Electrodes]:
    key = points_key(variables, within, mesh=False)
    points, mesh = variables.triples(key), stored_mesh(variables, key)
    layouts, names, counted = [], None, np.arange(1, len(points) + 1)
    for name in variables.near(key, ("leadlinks", *LABEL_NAMES)):
        entry = variables.entries[name]
        if parent(name) != parent(key):
            continue
        if entry.is_text and entry.size == len(points):
            names = names or variables.strings(name)
        elif entry.is_numeric and len(entry.long_axes) == 1 and variables.index_base == 1:
            values = variables.value(name).ravel().astype(float)
            if plain_name(name) == "leadlinks":
                linked = map3d.points_by_lead(points, values, np.arange(1, len(values) + 1))
            elif plain_name(name) == "channels" and len(values) == len(points):
                if not values.any() or (values == counted).all():
                    continue
                linked = map3d.points_by_lead(points, counted, values)
            else:
                continue
            layouts.append(_linked(linked, mesh, name))
    return [*layouts, Electrodes(points, names, mesh)]


def _linked(positions: np.ndarray, mesh: Surface | None, name: str) -> Electrodes:
    note = f"Leads are linked to the geometry's nodes by {name}."
    return Electrodes(positions, None, mesh, [note], name.lower().endswith("channels"))
