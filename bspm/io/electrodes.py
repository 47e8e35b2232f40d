"""Electrode positions from any of the geometry formats."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError, warn
from bspm.io import formats
from bspm.io.containers.variables import LABEL_NAMES, Variables, parent, plain_name
from bspm.io.geometry import map3d, slicer
from bspm.io.geometry.electrode_tables import FLAT, has_electrode_header, read_electrode_table
from bspm.io.geometry.frames import choose_frame, surface_to_lps
from bspm.io.geometry.stored_geometry import points_key, stated_frame, stored_mesh
from bspm.io.meshes import is_mesh_file, read_mesh_file
from bspm.io.sidecars import sidecar, split_variable
from bspm.io.source import Request, naming
from bspm.io.text_records import open_table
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
    axes : the frame that the file was taken to be in, if it was not that given
    """

    positions: np.ndarray
    names: list[str] | None = None
    mesh: Surface | None = None
    notes: list[str] = field(default_factory=list)
    numbers_channels: bool = False
    axes: str | None = None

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
    path : a table of name, x, y, z or of name, row, column, as text or ``.xlsx``; 3D Slicer's
        ``.fcsv`` or ``.mrk.json``; ``.pts``, with the ``.leadlinks`` and ``.fac`` of the same
        name; ``.mat``, ``.npz`` or ``.npy``; ``.tri``; or VTK, VTP, PLY, STL or OBJ
    axes : where the file's x, y and z point; a frame that the file states wins over "LPS", and
        rows and columns need none

    Returns
    -------
    Electrodes
        Its ``positions`` are (electrodes, 3), in the file's own unit.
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
            if str(request.mesh).lower().endswith(".stl"):
                raise InputError(
                    "it numbers the nodes of the mesh, and STL keeps no node numbers. Give the "
                    "mesh that the STL file was saved from, or the electrodes' positions."
                )
            return [_linked(map3d.linked_points(file, mesh.vertices), None, file.name)]
        frame = None
        if suffix in formats.MAP3D_SUFFIXES and not is_mesh_file(file):
            layouts = _map3d_layouts(file)
        elif is_mesh_file(file):
            points, surface, frame = read_mesh_file(file, request)
            if suffix == ".stl":
                warn(f"{file.name}: STL keeps no order of points; check that it is the leads'.")
            layouts = [Electrodes(points, mesh=surface)]
        elif (kind := _kind(file)) in formats.CONTAINERS:
            variables = formats.open_variables(file, kind, request)
            key = points_key(variables, within, mesh=False)
            layouts, frame = _stored_layouts(variables, key), stated_frame(variables, key)
        else:
            text = open_table(file, within, has_electrode_header)
            if suffix == ".json":
                points, names, frame = slicer.read_markups(text)
            elif slicer.is_fcsv(text):
                points, names, frame = slicer.read_fcsv(text)
            else:
                points, names, frame = read_electrode_table(text, text.notes)
            layouts = [Electrodes(points, names, notes=text.notes)]
            if frame == FLAT:
                return layouts
        notes: list[str] = []
        axes = choose_frame(frame, request.axes, notes)
        return [
            replace(
                layout,
                positions=to_lps(layout.positions, axes),
                mesh=layout.mesh and surface_to_lps(layout.mesh, axes),
                notes=layout.notes + notes,
                axes=None if axes == request.axes.upper() else axes,
            )
            for layout in layouts
        ]


def _kind(file: Path) -> str:
    table = file.suffix.lower() in (".json", *formats.WORKBOOK_SUFFIXES)
    return "table" if table else formats.content_kind(file)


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


def _stored_layouts(variables: Variables, key: str) -> list[Electrodes]:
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
