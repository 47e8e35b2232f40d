"""ECGSIM's ``.tri``: a count and the numbered points, then a count and the numbered triangles."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bspm.core.errors import InputError
from bspm.io.geometry.stored_geometry import surface_from
from bspm.io.numbers import parse_number
from bspm.io.source import Request, damaged
from bspm.io.text.decoding import Row, filled_width, read_columns
from geometry.surface import Surface


def read_tri(file: Path, request: Request) -> tuple[np.ndarray, Surface | None]:
    """The points, and the surface if triangles follow them."""
    filled = (
        (line, cells[: filled_width(cells)]) for line, cells in read_columns(file, request).rows()
    )
    rows = [row for row in filled if not row[1][0].startswith(("#", "%"))]
    points = _section(rows, "points")
    rest = rows[len(points) + 1 :]
    if not len(points):
        raise InputError("it lists no points.")
    faces = _section(rest, "triangles") if rest else np.empty((0, 3))
    return points, surface_from(points, faces, usual_base=1) if len(faces) else None


def _section(rows: list[Row], what: str) -> np.ndarray:
    line, cells = rows[0] if rows else (1, [""])
    if not cells[0].strip().isdecimal() or len(cells) > 2:
        raise InputError(f"it is not an ECGSIM .tri file: line {line} should count its {what}.")
    count = int(cells[0])
    body = rows[1 : count + 1]
    if len(body) < count or (body and len(body[-1][1]) < len(body[0][1])):
        raise damaged(f"line {line} promises {count} {what}, and fewer follow")
    if (
        len(rows) > count + 1
        and rows[count + 1][1][0].strip() == str(count + 1)
        and len(rows[count + 1][1]) == 4
    ):
        raise damaged(f"line {line} promises {count} {what}, and more follow")
    for number, (line, cells) in enumerate(body, 1):
        if len(cells) != 4 or parse_number(cells[0]) != number:
            raise InputError(
                f"it is not an ECGSIM .tri file: line {line} should hold {number} and three values."
            )
    return np.array([[*map(parse_number, cells[1:])] for _, cells in body]).reshape(-1, 3)
