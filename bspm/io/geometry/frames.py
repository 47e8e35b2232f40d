"""The frame of a file's positions: the one that it states, or the one that the user gives."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bspm.core.errors import InputError, listed, warn
from geometry.axes import lps_matrix, to_lps
from geometry.surface import Surface

_STATEMENT = re.compile(
    r"(?i)\b(?:coord(?:inate)?[ _]?(?:sys(?:tem)?|frame)|coordinates|axes|frame|space|orientation)"
    r"""[\s"]*[:=,;\s][\s:=,;"(]*([LRAPSI]{3}|IJK)\b"""
)
# As NRRD spells a frame, and as 3D Slicer once numbered them.
_SPELT = re.compile(r"(?i)\b(left|right)[-_ ,]+(anterior|posterior)[-_ ,]+(superior|inferior)\b")
_NUMBERED = re.compile(r"(?i)\bcoordinatesystem\s*=\s*([012])\b")


def axis_code(text: str) -> str | None:
    """``text`` in capitals if it is a code such as RAS."""
    code = text.strip().upper()
    if code == "IJK":
        raise InputError("its positions are voxel indices (IJK); save them in LPS or RAS.")
    try:
        lps_matrix(code)
    except ValueError:
        return None
    return code


def frame_in(title: str) -> str | None:
    """The frame in a title such as ``# CoordinateSystem = RAS`` or ``Electrodes (LPS, mm)``."""
    words = [*_STATEMENT.findall(title), *re.findall(r"\b(?:RAS|LPS)\b", title)]
    words += ["".join(side[0] for side in sides) for sides in _SPELT.findall(title)]
    words += [("RAS", "LPS", "IJK")[int(number)] for number in _NUMBERED.findall(title)]
    codes = sorted(set(filter(None, map(axis_code, words))))
    if len(codes) > 1:
        warn(
            f"The positions' file speaks of the frames {listed(codes)}, so neither is taken from "
            "it. Say where x, y and z point with --axes (axes= in Python)."
        )
    return codes[0] if len(codes) == 1 else None


def frame_in_head(file: Path) -> str | None:
    with file.open("rb") as stream:
        return frame_in(stream.read(400).decode("latin-1"))


def choose_frame(stated: str | None, given: str, notes: list[str]) -> str:
    """The file's own frame, unless the user asks for another than the default."""
    given = given.upper()
    if stated is None or stated == given:
        return given
    if given == "LPS":
        notes.append(f"The positions are in {stated}, as their file states, and are turned to LPS.")
        return stated
    notes.append(f"The positions are taken to be in {given}, as given; their file states {stated}.")
    warn(notes[-1])
    return given


def surface_to_lps(surface: Surface, axes: str) -> Surface:
    """The surface in LPS. A mirrored frame would turn its faces inside out, so they are flipped."""
    mirrored = np.linalg.det(lps_matrix(axes)) < 0
    faces = surface.faces[:, :: -1 if mirrored else 1]
    return replace(surface, vertices=to_lps(surface.vertices, axes), faces=faces)
