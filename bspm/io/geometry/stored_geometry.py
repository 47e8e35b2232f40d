"""Points and triangles among the variables of a MATLAB or NumPy file."""

from __future__ import annotations

import numpy as np

from bspm.core.errors import InputError, listed
from bspm.io.containers.variables import (
    FACE_NAMES,
    POSITION_NAMES,
    VERTEX_NAMES,
    Variables,
    parent,
    plain_name,
)
from bspm.io.geometry.frames import axis_code
from geometry.surface import Surface


def surface_from(vertices: np.ndarray, faces: np.ndarray, usual_base: int) -> Surface:
    """A surface from faces that count from 0 or 1; ``usual_base`` decides if both would do."""
    base = 0 if faces.min() == 0 else 1 if faces.max() == len(vertices) else usual_base
    if not np.isfinite(faces).all() or faces.min() < base or faces.max() - base >= len(vertices):
        raise InputError(
            f"its faces refer to points {faces.min():g} to {faces.max():g}, but it has "
            f"{len(vertices)} points. Check that the points and the faces belong together."
        )
    return Surface(vertices, faces - base)


def stored_mesh(variables: Variables, beside: str) -> Surface | None:
    """The mesh in the same struct as the variable ``beside``, if there is one."""

    def first(names: tuple[str, ...]) -> str | None:
        keys = (key for key in variables.near(beside, names) if parent(key) == parent(beside))
        return next((key for key in keys if variables.entries[key].is_triples), None)

    vertices, faces = first(VERTEX_NAMES), first(FACE_NAMES)
    if beside.endswith("_vertices") and (own := f"{beside[:-9]}_faces") in variables.entries:
        vertices, faces = beside, own  # such as the atria of a case
    if vertices is None or faces is None:
        return None
    return surface_from(variables.triples(vertices), variables.triples(faces), variables.index_base)


def stated_frame(variables: Variables, beside: str) -> str | None:
    """The axis code in a variable such as FieldTrip's ``coordsys``."""
    keys = variables.near(beside, ("coordsys", "coordinatesystem", "axes", "frame", "space"))
    texts = [k for k in keys if variables.entries[k].is_text and variables.entries[k].size == 1]
    return next(filter(None, (axis_code(variables.strings(key)[0]) for key in texts)), None)


def point_sets(variables: Variables, within: str | None, *, mesh: bool) -> list[str]:
    """The variables that could be the mesh's vertices, or else the electrodes."""
    triples = [key for key, entry in variables.entries.items() if entry.is_triples]
    if named := [key for key in triples if key in (within, f"{within}_vertices")]:
        return named[:1]
    inside = tuple(within + mark for mark in ".({") if within else ""
    usable = [k for k in triples if k.startswith(inside) and plain_name(k) not in FACE_NAMES]
    vertices = [key for key in usable if plain_name(key) in VERTEX_NAMES]
    positions = [key for key in usable if plain_name(key) in POSITION_NAMES]
    return vertices if mesh else positions or vertices or usable


def points_key(variables: Variables, within: str | None, *, mesh: bool) -> str:
    """The only one of `point_sets`."""
    keys = point_sets(variables, within, mesh=mesh)
    if len(keys) > 1:
        raise InputError(
            f"it holds several sets of points: {listed(variables.describe(keys))}. "
            f"Name one after the file and a colon, as in FILE:{keys[0]}."
        )
    if not keys:
        wanted = "node and face, pts and fac, or vertices and faces" if mesh else "an n × 3 matrix"
        named = f" in {within}" if within else ""
        found = listed(variables.describe(variables.entries)) or "nothing"
        raise InputError(f"it has no geometry{named}, such as {wanted}. It holds {found}.")
    return keys[0]
