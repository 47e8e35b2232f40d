"""Wavefront's OBJ. VTK's reader copies a vertex for each normal, which loses their numbers."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from bspm.io.source import Request, damaged
from bspm.io.text.decoding import read_text
from geometry.surface import Surface

_KEYWORD = re.compile(r"[A-Za-z_]+2?")


def read_obj(file: Path, request: Request) -> tuple[np.ndarray, Surface | None]:
    """The points in the order of the ``v`` lines, and the surface if it has faces."""
    points: list[tuple[float, float, float]] = []
    faces: list[tuple[int, int, int]] = []
    continued = ""
    for number, line in enumerate(read_text(file, request).lines, 1):
        line = continued + line.partition("#")[0].strip()
        continued = f"{line[:-1]} " if line.endswith("\\") else ""
        kind, *words = [""] if continued or not line else line.split()
        try:
            if kind == "v":
                x, y, z = map(float, words[:3])
                points.append((x, y, z))
            elif kind == "f":
                # Corners count from 1, or back from the latest vertex.
                corners = [int(word.partition("/")[0]) for word in words]
                hub, *rim = [at + len(points) if at < 0 else at - 1 for at in corners]
                faces += [(hub, rim[at], rim[at + 1]) for at in range(max(1, len(rim) - 1))]
            elif kind and not _KEYWORD.fullmatch(kind):
                raise ValueError
        except (ValueError, IndexError):
            raise damaged(f"line {number} is no whole vertex or face") from None
    if not points:
        raise damaged("it has no vertices")
    if not all(0 <= corner < len(points) for face in faces for corner in face):
        raise damaged("its faces refer to points that it does not have")
    return np.array(points), Surface(np.array(points), np.array(faces)) if faces else None
