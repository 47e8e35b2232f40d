"""A map as VTK PolyData: the torso's triangles, and a vertex for each electrode.

The XML is written here, so that a machine without VTK can prepare files for ParaView.
"""

from __future__ import annotations

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from bspm.core.errors import InputError, warn
from bspm.core.methods import LeadValues
from geometry.cylinder import GRID_SHAPE, LayoutError, fit_cylinder
from geometry.spline import grid_operator
from geometry.surface import Surface

_DETAIL = 4
_TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "b": ("UInt8", "u1")}


def map_as_vtp(result: Any, lead_maps: Mapping[str, LeadValues]) -> bytes:
    """A DF map has its own grid; of any other result, the ``lead_maps`` are interpolated."""
    is_df = hasattr(result, "lead_df") and hasattr(result, "grid")
    if not (is_df or lead_maps):
        raise InputError(f"A {type(result).__name__} is not a map; export it as .mat instead.")
    if result.positions is None:
        raise InputError("A .vtp file needs electrode positions; map again with --electrodes.")
    leads = np.flatnonzero(np.isfinite(result.positions).all(axis=1))
    vertices, faces = np.zeros((0, 3)), np.zeros((0, 3), dtype=int)
    if is_df:
        no_leads = np.zeros(len(result.names), dtype=bool)
        maps = {"df_hz": (result.grid, result.lead_df), "hdf_region": (result.hdf_region, no_leads)}
    else:
        maps = {k: (_grid(result.positions, m.values), m.values) for k, m in lead_maps.items()}
    if any(grid is not None for grid, _ in maps.values()):
        skin, cells, on_vest = skin_of(result.positions, result.mesh)
        vertices, faces = skin.vertices, skin.faces
        # The nearest node, since a DF between two others may occur nowhere.
        rows, columns = np.rint(cells).astype(int).T
        nodes = rows.clip(0, GRID_SHAPE[0] - 1), columns % GRID_SHAPE[1]
    point_data = {}
    for name, (grid, values) in maps.items():
        on_skin = np.full(len(vertices), False if values.dtype == bool else np.nan)
        if grid is not None:
            on_skin[on_vest] = grid[nodes][on_vest]
        point_data[name] = np.concatenate([on_skin, values[leads]])
    point_data["lead"] = np.concatenate([np.full(len(vertices), -1), leads])
    points, electrodes = np.vstack([vertices, result.positions[leads]]), np.arange(len(leads))
    parts = [
        '<?xml version="1.0"?>',
        '<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        "<PolyData><FieldData>",
        *([_numbers("hdf_hz", np.array([result.hdf], dtype=float))] if is_df else []),
        _strings("method", [result.method]),
        _strings("lead_names", result.names),
        f'</FieldData><Piece NumberOfPoints="{len(points)}" NumberOfVerts="{len(leads)}" '
        f'NumberOfPolys="{len(faces)}"><PointData Scalars="{next(iter(maps))}">',
        *(_numbers(name, values) for name, values in point_data.items()),
        f"</PointData><Points>{_numbers('points', points)}</Points><Verts>",
        _numbers("connectivity", len(vertices) + electrodes),
        _numbers("offsets", electrodes + 1),
        "</Verts><Polys>",
        _numbers("connectivity", faces.ravel()),
        _numbers("offsets", 3 * np.arange(1, len(faces) + 1)),
        "</Polys></Piece></PolyData></VTKFile>\n",
    ]
    return "\n".join(parts).encode("ascii")


def _grid(positions: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    try:
        operator = grid_operator(positions, np.isfinite(values))
    except LayoutError:
        return None
    nodes = operator.matrix @ np.where(np.isfinite(values), values, 0)
    return operator.to_grid(nodes.clip(np.nanmin(values), np.nanmax(values)))


def skin_of(positions: np.ndarray, mesh: Surface | None) -> tuple[Surface, np.ndarray, np.ndarray]:
    """A surface in the electrodes' frame, its vertices' cells, and where the map applies."""
    from scipy.spatial import KDTree

    from geometry.scene import MeshMismatchError, torso_scene

    try:
        scene = torso_scene(positions, mesh, _DETAIL)
    except (MeshMismatchError, LayoutError):
        if mesh is None:
            raise
        warn("The electrodes are not on the mesh, so the file has the generic torso.")
        return skin_of(positions, None)
    # The scene is centred and one unit high; the electrodes say how to undo that.
    placed = np.isfinite(positions).all(axis=1)
    drawn, given = scene.electrodes[placed], positions[placed]
    scale = np.sqrt(given.var(axis=0).sum() / drawn.var(axis=0).sum())
    vertices = (scene.skin.vertices - drawn.mean(axis=0)) * scale + given.mean(axis=0)
    if mesh is None:
        return Surface(vertices, scene.skin.faces), scene.cells, scene.on_vest >= 0.5
    nearest = KDTree(vertices).query(mesh.vertices)[1]
    return mesh, fit_cylinder(positions).cells(mesh.vertices), scene.on_vest[nearest] >= 0.5


def _numbers(name: str, values: np.ndarray) -> str:
    kind, dtype = _TYPES[values.dtype.kind]
    content = values.astype(dtype).tobytes()
    packed = base64.b64encode(len(content).to_bytes(8, "little") + content).decode()
    shape = f'NumberOfTuples="{len(values)}" NumberOfComponents="{3 if values.ndim == 2 else 1}"'
    return f'<DataArray type="{kind}" Name="{name}" {shape} format="binary">{packed}</DataArray>'


def _strings(name: str, values: list[str]) -> str:
    content = b"".join(value.replace("\0", "").encode(errors="replace") + b"\0" for value in values)
    packed = base64.b64encode(len(content).to_bytes(8, "little") + content).decode()
    count = f'NumberOfTuples="{len(values)}"'
    return f'<Array type="String" Name="{name}" {count} format="binary">{packed}</Array>'
