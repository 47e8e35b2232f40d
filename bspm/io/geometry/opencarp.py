"""openCARP's ``.elem``: a count, then each element's kind, nodes from 0 and perhaps region."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.io.geometry.map3d import read_points
from bspm.io.sidecars import sidecar
from bspm.io.source import Request, damaged, naming
from bspm.io.text.decoding import read_text
from geometry.surface import Surface
from geometry.volume import mesh_of, vertex_regions

_LINES, _POLYGONS = {"Ln": 2, "cH": 2}, {"Tr": 3, "Qd": 4}
_SOLIDS = {"Tt": 4, "Py": 5, "Pr": 6, "Hx": 8}
_NODES = _LINES | _POLYGONS | _SOLIDS
# Larger than a body in mm. A smaller mesh is not in the format's micrometres, or is no organ.
_LEAST_MICROMETRES = 2500


def read_opencarp(file: Path, request: Request) -> Surface:
    """The mesh in mm, given either of its files. Line elements, which join layers, are left out."""
    points_file, elements_file = sidecar(file, ".pts"), sidecar(file, ".elem")
    if points_file is None or elements_file is None:
        raise InputError(f"a mesh needs {file.stem}.pts too; put it beside this file.")
    points = read_points(points_file)
    if np.ptp(points, axis=0).max() > _LEAST_MICROMETRES:
        points = points / 1000
    with naming(elements_file):
        tables = _elements(elements_file, request)
        cells = {kind: table[:, : _NODES[kind]] for kind, table in tables.items()}
        if any(nodes.min() < 0 or nodes.max() >= len(points) for nodes in cells.values()):
            raise InputError(
                f"its elements refer to nodes that {points_file.name}, with {len(points)}, does "
                "not have. Check that the two files belong together."
            )
        kinds = [kind for kind in _POLYGONS | _SOLIDS if kind in cells]
        if not kinds:
            raise InputError("it has only line elements; give a mesh of a surface or a volume.")
    regions = None
    if all(tables[kind].shape[1] > _NODES[kind] for kind in kinds):
        labels = [tables[kind][:, -1] for kind in kinds]
        regions = vertex_regions(len(points), [cells[kind] for kind in kinds], labels)
    polygons = [cells[kind] for kind in kinds if kind in _POLYGONS]
    return mesh_of(points, polygons, [cells[kind] for kind in kinds if kind in _SOLIDS], regions)


def _elements(file: Path, request: Request) -> dict[str, np.ndarray]:
    stripped = map(str.strip, read_text(file, request).lines)
    count, *lines = [line for line in stripped if line and line[0] != "#"] or [""]
    if not count.isdecimal():
        raise InputError("it is not openCARP's .elem: its first line should count the elements.")
    if len(lines) != int(count):
        raise damaged(f"its first line promises {count} elements, and {len(lines)} follow")
    by_kind = defaultdict(list)
    for line in lines:
        by_kind[line[:2]].append(line[2:] or "?")
    tables = {}
    for kind, rows in by_kind.items():
        if kind not in _NODES:
            raise InputError(f"it has elements of the kind {kind!r}; bspm reads {listed(_NODES)}.")
        try:
            tables[kind] = np.loadtxt(rows, np.int64, comments=None, ndmin=2)
        except ValueError:
            tables[kind] = np.empty((0, 0), np.int64)
        if tables[kind].shape[1] - _NODES[kind] not in (0, 1):
            raise damaged(f"each {kind} needs {_NODES[kind]} nodes, and all or none a region")
    return tables
