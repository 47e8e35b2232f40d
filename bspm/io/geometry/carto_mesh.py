"""CARTO's ``.mesh``: sections of numbered vertices and triangles, in mm."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bspm.core.errors import InputError
from bspm.io.geometry.stored_geometry import surface_from
from bspm.io.source import Request, damaged
from bspm.io.text.decoding import read_text, setting
from geometry.surface import Surface

# A row is its number, three values, a normal and a group. Triangles of this group were cut away.
_WIDTH, _REMOVED = 8, -1_000_000


def read_carto_mesh(file: Path, request: Request) -> Surface:
    sections: dict[str, list[str]] = {}
    rows: list[str] = []
    for line in map(str.strip, read_text(file, request).lines):
        if line.startswith("["):
            rows = sections.setdefault(line.strip("[]"), [])
        elif line and line[0] not in ";#":
            rows.append(line)
    if "GeneralAttributes" not in sections:
        raise InputError("it is not CARTO's .mesh, the only .mesh that bspm reads; save it as VTK.")
    vertices = _table(sections, "VerticesSection", "NumVertex")
    triangles = _table(sections, "TrianglesSection", "NumTriangle")
    shown = triangles[triangles[:, -1] != _REMOVED, 1:4]
    if not len(shown) or shown.max() >= len(vertices):
        raise damaged("its triangles are all removed, or refer to vertices that it does not have")
    return surface_from(vertices[:, 1:4], shown, usual_base=0)


def _table(sections: dict[str, list[str]], name: str, counted_by: str) -> np.ndarray:
    rows = [row.replace("=", " ").replace(",", ".").split() for row in sections.get(name, ())]
    count = setting(sections["GeneralAttributes"], counted_by)
    if not rows or count != str(len(rows)):
        raise damaged(f"{counted_by} is {count}, and {len(rows)} rows follow")
    for number, cells in enumerate(rows):
        if len(cells) != _WIDTH or cells[0] != str(number):
            raise damaged(f"row {number} of its {name} should hold its number and seven values")
    try:
        return np.array(rows, float)
    except ValueError as error:
        raise damaged(error) from None
