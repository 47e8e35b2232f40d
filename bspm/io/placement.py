"""Give each lead its electrode's position, and check the geometry."""

from __future__ import annotations

import dataclasses
import functools
import os
from typing import TYPE_CHECKING

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.io.channels import signal_channels
from bspm.io.geometry.frames import choose_frame, surface_to_lps
from bspm.io.source import Request, Source, naming
from geometry.axes import to_lps
from geometry.surface import Surface
from geometry.upright import is_closed, upright_problem

if TYPE_CHECKING:
    from bspm.io.electrodes import Electrodes

# How far electrodes may lie outside the mesh's bounding box, as a share of its size.
_MESH_MARGIN = 0.15


def given_layouts(request: Request, mesh: Surface | None) -> list[Electrodes]:
    """The ``electrodes`` argument in LPS; see `read_layouts`."""
    electrodes = request.electrodes
    if electrodes is None:
        return []
    from bspm.io.electrodes import Electrodes, read_layouts

    if isinstance(electrodes, Electrodes):
        return [electrodes]
    if isinstance(electrodes, str | os.PathLike):
        return read_layouts(electrodes, request, mesh)
    with naming("electrodes"):
        if np.asarray(electrodes).dtype.kind not in "iuf":
            raise InputError("give a file's path, or numbers: one row of x, y, z per lead.")
        return [Electrodes(to_lps(electrodes, request.axes))]


def place(
    source: Source,
    rows: list[int],
    layouts: list[Electrodes],
    mesh: Surface | None,
    axes: str,
    notes: list[str],
) -> tuple[np.ndarray | None, Surface | None]:
    """The positions of the channels ``rows``, and the mesh, both in LPS and one unit."""
    # A saved recording's mesh is in LPS, whatever the axes of the electrodes given with it.
    own_axes = "LPS" if layouts and source.saved_by_bspm else axes
    if source.axes is not None:
        own_axes = source.axes if layouts else choose_frame(source.axes, axes, notes)
    positions, own_mesh = None, source.mesh and surface_to_lps(source.mesh, own_axes)
    if layouts:
        channels = signal_channels(source)
        layout = next((x for x in layouts if len(x) in (len(channels), len(rows))), layouts[0])
        if layout.numbers_channels and len(layout) < len(channels):
            rest = np.full((len(channels) - len(layout), 3), np.nan)
            layout = dataclasses.replace(layout, positions=np.vstack([layout.positions, rest]))
        notes += layout.notes
        every, own_mesh, axes = layout.positions, layout.mesh or own_mesh, layout.axes or axes
        positions = _matched(source, channels, rows, layout, notes)
    elif source.positions is not None:
        every, axes = to_lps(source.positions, own_axes), own_axes
        positions = every[rows]
    mesh, own_mesh = _skin(mesh), _skin(own_mesh)
    if positions is None:
        return None, mesh or own_mesh
    check_upright(every, axes)
    if mesh is not None or (layouts and own_mesh is not None):
        return positions, _in_unit_of(every, mesh or own_mesh, notes)
    return positions, own_mesh


def _skin(mesh: Surface | None) -> Surface | None:
    """The inner nodes of a volume mesh were kept only for their numbers."""
    if mesh is None or mesh.tetrahedra is None:
        return mesh and Surface(mesh.vertices, mesh.faces)
    from geometry.triangles import without_unused_vertices

    return without_unused_vertices(mesh.vertices, mesh.faces)


def check_upright(positions: np.ndarray, axes: str) -> None:
    closed, problem = _shape(np.asarray(positions, float).tobytes())
    if closed:
        warn(
            "The electrodes are no torso: they close in at every side, as those of a basket "
            "catheter do. A torso map of them means nothing; for electrograms, use `bspm egm`."
        )
    elif problem:
        warn(
            f"The electrodes do not look like an upright torso in the axes {axes.upper()}: "
            f"{problem}. Say where x, y and z point with --axes (axes= in Python)."
        )


@functools.lru_cache(maxsize=8)  # the files of a study share their vest
def _shape(positions: bytes) -> tuple[bool, str | None]:
    points = np.frombuffer(positions).reshape(-1, 3)
    return is_closed(points), upright_problem(points)


def _matched(
    source: Source, channels: list[int], rows: list[int], layout: Electrodes, notes: list[str]
) -> np.ndarray:
    from bspm.io.geometry import matching

    names, electrode_of = source.names, None
    if names is not None and layout.names is not None:
        electrode_of = matching.by_name({row: names[row] for row in channels}, layout.names, notes)
    if electrode_of is None:
        electrode_of = matching.by_order(channels, rows, len(layout), notes)
        if names is None and layout.names is not None:
            matching.warn_if_shuffled(layout.names)
    positions = np.full((len(rows), 3), np.nan)
    for lead, row in enumerate(rows):
        if row in electrode_of:
            positions[lead] = layout.positions[electrode_of[row]]
    unplaced = [row for row, point in zip(rows, positions, strict=True) if np.isnan(point).all()]
    if unplaced:
        labels = listed((names[row] if names else row for row in unplaced), 10)
        notes.append(f"{len(unplaced)} leads have no position: {labels}.")
    return positions


def _in_unit_of(positions: np.ndarray, mesh: Surface | None, notes: list[str]) -> Surface | None:
    """The mesh, scaled by a power of ten if it is in metres and the electrodes in mm, say."""
    points = positions[np.isfinite(positions).all(axis=1)]
    if mesh is None or len(points) < 2:
        return mesh
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    size, spread = np.linalg.norm(high - low), np.linalg.norm(np.ptp(points, axis=0))
    # Electrodes span from a sixth of the mesh to a little more than all of it.
    scale = 10.0 ** np.ceil(np.log10(spread / size / 1.6)) if size and spread else 1.0
    margin = _MESH_MARGIN * size * scale
    if ((points < low * scale - margin) | (points > high * scale + margin)).any():
        warn("The electrodes do not lie on the mesh. Give both in the same axes and origin.")
    if scale == 1:
        return mesh
    notes.append(f"The mesh is scaled by {scale:g} to the unit of the electrodes.")
    return Surface(mesh.vertices * scale, mesh.faces)
