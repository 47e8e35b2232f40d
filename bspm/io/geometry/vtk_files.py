"""VTK, VTP, VTU, PLY and STL, through PyVista.

VTK trusts a file's counts: it crashes on a PLY file that is cut short, and allocates whatever a
header claims. So the counts are checked here first.
"""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np

from bspm.core.errors import InputError
from bspm.io.geometry.frames import axis_code, frame_in_head
from bspm.io.source import Request, damaged
from geometry.surface import Surface
from geometry.volume import mesh_of, vertex_regions

_BYTES_PER_ITEM = 24
_CLAIMS = {
    ".vtk": rb"(?m)^(?:POINTS|POLYGONS|CELLS|VERTICES) (\d+)",
    ".vtp": rb'NumberOf(?:Points|Polys|Verts)="\s*(\d+)',
    ".vtu": rb'NumberOf(?:Points|Cells)="\s*(\d+)',
    ".ply": rb"(?m)^element \w+ +(\d+)",
}
_PLY_WIDTHS = {"char": 1, "int8": 1, "short": 2, "int16": 2, "double": 8, "float64": 8}
_REGIONS = re.compile(r"(?i)(elem(ent)?_?)?(tag|region|label|material|class)s?(_?ids?)?")
_TRIANGLE, _TETRAHEDRON = 5, 10


def read_dataset(file: Path, request: Request) -> Any:
    """PyVista's data set, with the file's own points in their order."""
    try:
        import pyvista
    except ImportError:
        raise InputError(
            f'reading {file.suffix} needs PyVista; in the bspm folder, run pip install ".[3d]". '
            "Or give the geometry as CSV, .pts with .fac, or .mat."
        ) from None
    _check_whole(file, request)
    with (
        _unlogged(),
        warnings.catch_warnings(action="ignore"),
        pyvista.vtk_verbosity("off"),
        pyvista.VtkErrorCatcher(send_to_logging=False) as caught,
    ):
        try:
            reader = pyvista.get_reader(file)
            if file.suffix.lower() == ".ply":
                reader.reader.SetDuplicatePointsForFaceTexture(False)
            data = reader.read()
        except (OSError, RuntimeError, ValueError):
            data = None
    if data is None or caught.events or not getattr(data, "n_points", 0):
        raise damaged(f"VTK cannot read it as {file.suffix}")
    return data


def geometry_of(data: Any) -> tuple[np.ndarray, Surface | None]:
    """The points, and the mesh on them if there are faces or solid cells."""
    import pyvista

    points, flat = np.array(data.points, dtype=float), isinstance(data, pyvista.PolyData)
    data = data if flat else data.cast_to_unstructured_grid()
    for cells in (data.GetPolys(), data.GetStrips()) if flat else (data.GetCells(),):
        corners = pyvista.convert_array(cells.GetConnectivityArray()) if cells else np.zeros(0)
        if not ((corners >= 0) & (corners < len(points))).all():
            raise damaged("its faces refer to points that it does not have")
    if not data.n_cells or (flat and not data.faces.size and not data.n_strips):
        return points, None
    simple = data.triangulate().cast_to_unstructured_grid()
    solid = _TETRAHEDRON in simple.celltypes
    kept = simple.celltypes == (_TETRAHEDRON if solid else _TRIANGLE)
    if not kept.any():
        return points, None
    starts = pyvista.convert_array(simple.GetCells().GetOffsetsArray())[:-1][kept]
    nodes = np.array(simple.cell_connectivity)[starts[:, None] + np.arange(3 + solid)]
    regions = _labels(simple.point_data)
    if (labels := _labels(simple.cell_data)) is not None:
        regions = vertex_regions(len(points), [nodes], [labels[kept]])
    return points, mesh_of(points, [nodes], [nodes] if solid else [], regions)


def stated_space(file: Path, data: Any) -> str | None:
    """The frame, which 3D Slicer writes to the field data of XML files and the title of others."""
    spaces = np.ravel(data.field_data["SPACE"]) if "SPACE" in data.field_data else ()
    return next(filter(None, map(axis_code, map(str, spaces))), None) or frame_in_head(file)


def _labels(arrays: Any) -> np.ndarray | None:
    for name in filter(_REGIONS.fullmatch, arrays.keys()):
        values = np.asarray(arrays[name])
        numbers = values.ndim == 1 and values.dtype.kind in "iuf" and np.isfinite(values).all()
        if numbers and not (values % 1).any():
            return values.astype(np.int64)
    return None


@contextmanager
def _unlogged() -> Iterator[None]:
    """PyVista logs VTK's errors, many lines each, on the root logger."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(level)


def _check_whole(file: Path, request: Request) -> None:
    request.check_size(file.stat().st_size)
    content, suffix = file.read_bytes(), file.suffix.lower()
    if not content:
        raise InputError("the file is empty. Copy or export it again.")
    if suffix in _CLAIMS:
        request.check_size(_BYTES_PER_ITEM * sum(map(int, re.findall(_CLAIMS[suffix], content))))
    if suffix == ".ply":
        whole = _is_whole_ply(content)
    elif suffix == ".stl":
        binary_size = 84 + 50 * int.from_bytes(content[80:84], "little")
        whole = len(content) >= binary_size or b"endsolid" in content[-1000:].lower()
    else:
        whole = suffix not in (".vtp", ".vtu") or b"</VTKFile>" in content[-1000:]
    if not whole:
        raise damaged(f"it is not a whole {suffix} file")


def _is_whole_ply(content: bytes) -> bool:
    end = re.search(rb"end_header\r?\n", content)
    if end is None or not content.startswith(b"ply"):
        return False
    header, body = content[: end.start()].decode("latin-1"), content[end.end() :]
    words = body.split() if "format ascii" in header else None
    order: Literal["big", "little"] = "big" if "binary_big_endian" in header else "little"

    def width(kind: str) -> int:
        return 1 if words is not None else _PLY_WIDTHS.get(kind.removeprefix("u"), 4)

    at, size = 0, len(body if words is None else words)
    for count, lines in re.findall(r"(?ms)^element \w+ +(\d+)(.*?)(?=^element|\Z)", header):
        properties = [
            (width(length) if length else 0, width(kind))
            for length, kind in re.findall(r"(?m)^property +(?:list +(\w+) +)?(\w+)", lines)
        ]
        if not any(prefix for prefix, _ in properties):
            at += int(count) * sum(item for _, item in properties)
            continue
        for _ in range(int(count)):
            for prefix, item in properties:
                if at >= size or (prefix and words is not None and not words[at].isdigit()):
                    return False
                if not prefix:
                    at += item
                elif words is not None:
                    at += 1 + int(words[at])
                else:
                    at += prefix + item * int.from_bytes(body[at : at + prefix], order)
    return at <= size
