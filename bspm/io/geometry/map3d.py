"""The text geometry of SCI's map3d: ``.pts``, ``.fac``, ``.leadlinks`` and ``.channels``."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bspm.core.errors import InputError
from bspm.io.geometry.stored_geometry import surface_from
from bspm.io.numbers import is_number
from bspm.io.sidecars import sidecar
from bspm.io.source import Request, damaged, naming
from bspm.io.text.decoding import filled_width, read_columns
from bspm.io.text.matrix import read_matrix
from geometry.surface import Surface


def read_points(file: Path) -> np.ndarray:
    return _columns(file, 3)


def read_surface(file: Path) -> Surface:
    """The surface of a ``.pts`` and the ``.fac`` of the same name, given either."""
    points, faces = sidecar(file, ".pts"), sidecar(file, ".fac")
    if points is None or faces is None:
        missing = f"{file.stem}.pts" if points is None else f"{file.stem}.fac or {file.stem}.elem"
        raise InputError(f"a mesh needs {missing} too; put it beside this file.")
    return surface_from(_columns(points, 3), _columns(faces, 3), usual_base=1)


def linked_points(file: Path, points: np.ndarray) -> np.ndarray:
    """Each lead's point, from lines of lead and node (leadlinks) or node and lead (channels)."""
    pairs = _columns(file, 2)
    leads, nodes = pairs.T if file.suffix.lower() == ".leadlinks" else pairs.T[::-1]
    with naming(file):
        return points_by_lead(points, nodes, leads)


def points_by_lead(points: np.ndarray, nodes: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """A row per lead, NaN if it has no node. Both count from 1; a lead below 1 is none."""
    nodes, leads = nodes[leads > 0], leads[leads > 0]
    if not len(leads) or not np.isin(nodes, np.arange(1, len(points) + 1)).all():
        raise InputError(
            f"its leads must be linked to nodes from 1 to {len(points)}; some are not."
        )
    if (leads % 1).any() or len(set(leads)) < len(leads) or leads.max() > 100_000:
        raise InputError("its leads must be whole numbers from 1, each linked to one node.")
    positions = np.full((int(leads.max()), 3), np.nan)
    positions[leads.astype(int) - 1] = points[nodes.astype(int) - 1]
    return positions


def _columns(file: Path, count: int) -> np.ndarray:
    """The first columns. A line such as ``117 leads`` may precede them, and a group may follow."""
    with naming(file):
        text = read_columns(file, Request())
        rows = text.rows()
        line, cells = next(rows, (1, [""]))
        promised = None
        if cells[0].strip().isdecimal() and not any(map(is_number, cells[1:])):
            promised, (line, cells) = int(cells[0]), next(rows, (line, cells))
        if len(cells) < count:
            raise InputError(f"line {line} has {len(cells)} values; each line needs {count}.")
        values = read_matrix(text, line, max(count, filled_width(cells)), [])[0][:, :count]
        if promised is not None and len(values) != promised:
            raise damaged(f"its first line promises {promised} rows, and {len(values)} follow")
        return values
