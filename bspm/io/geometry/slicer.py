"""Point lists of 3D Slicer: ``.mrk.json``, and the older ``.fcsv``."""

from __future__ import annotations

import json
import re
from typing import TypedDict

import numpy as np

from bspm.core.errors import InputError
from bspm.io import limits
from bspm.io.geometry.frames import axis_code
from bspm.io.numbers import parse_number
from bspm.io.source import damaged
from bspm.io.text.decoding import Text, clean, setting

Points = tuple[np.ndarray, list[str] | None, str]
_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_FRAME_NUMBERS = {"0": "RAS", "1": "LPS", "2": "IJK"}
# Since version 5, a row ends with two more cells; the first is 2 once the point has been placed.
_UNPLACED = ("0", "1", "3")
_NOWHERE = [np.nan] * 3


def is_fcsv(text: Text) -> bool:
    return re.match(r'(?i)"?#\s*(markups fiducial|fiducial list) file', text.lines[0]) is not None


def read_fcsv(text: Text) -> Points:
    """The positions, their labels and their frame, which is RAS in files too old to state it."""
    title = [line for line in text.lines[:50] if line.lstrip('"').startswith("#")]
    written = setting(title, "coordinatesystem") or "RAS"
    listing = next((line.partition("=")[2] for line in title if "columns" in line[:12]), _COLUMNS)
    columns = re.findall(r"\w+", listing)
    if not {"x", "y", "z", "label"} <= set(columns):
        raise InputError("its line of columns lacks x, y, z or label. Save it again from Slicer.")
    positions, names = [], []
    for line, cells in Text(text.lines, delimiter=text.delimiter or ",").rows():
        if cells[0].startswith("#"):
            continue
        row, extra = dict(zip(columns, cells, strict=False)), cells[len(columns) :]
        if len(cells) < min(len(columns), columns.index("label") + 2):
            raise damaged(f"line {line} has {len(cells)} of its {len(columns)} values")
        unplaced = len(extra) == 2 and extra[0].strip() in _UNPLACED
        positions.append(_NOWHERE if unplaced else [parse_number(row[axis]) for axis in "xyz"])
        names.append(clean(row["label"]))
    return _points(positions, names, _FRAME_NUMBERS.get(written, written))


def read_markups(text: Text) -> Points:
    """The same, from all the point lists of a JSON file."""
    try:
        markups = json.loads("\n".join(text.lines))["markups"]
        lists = [m for m in markups if m.get("type", "Fiducial") == "Fiducial"] or markups
        frames = {str(markup.get("coordinateSystem", "LPS")) for markup in lists}
        points = [point for markup in lists for point in markup.get("controlPoints", ())]
        positions = [_position(point) for point in points]
        names = [clean(str(point.get("label") or "")) for point in points]
    except json.JSONDecodeError as error:
        raise InputError(f"it is not valid JSON ({error}). Save it again from Slicer.") from None
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError, RecursionError):
        raise InputError("it is not a point list of 3D Slicer; save one as .mrk.json.") from None
    if len(frames) > 1:
        raise InputError("its point lists are in different frames; save them as one list.")
    return _points(positions, names, frames.pop() if frames else "LPS")


class _ControlPoint(TypedDict, total=False):
    position: list[float]
    positionStatus: str


def _position(point: _ControlPoint) -> list[float]:
    if point.get("positionStatus", "defined") != "defined":
        return _NOWHERE
    x, y, z = point["position"]
    return [float(x), float(y), float(z)]


def _points(positions: list[list[float]], names: list[str], frame: str) -> Points:
    limits.TABLE_ROWS.check(len(positions), f"it has {len(positions)} points")
    code = axis_code(frame)
    if code is None:
        raise InputError(f"its coordinate system, {frame[:40]!r}, is unknown; save it in LPS.")
    if not positions:
        raise InputError("it lists no points.")
    values = np.array(positions)
    if not (np.isfinite(values).all(axis=1) | np.isnan(values).all(axis=1)).all():
        raise InputError("a point lacks a coordinate. Save it again from Slicer.")
    return values, names if any(names) else None, code
