"""What `bspm info` says of a file."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np

from bspm.cleaning.api import find_bad_leads
from bspm.io import formats
from bspm.io.electrodes import read_electrodes
from bspm.io.folders import source_files
from bspm.io.geometry.stored_geometry import point_sets
from bspm.io.meshes import is_mesh_file
from bspm.io.options import ReadOptions
from bspm.io.placement import check_upright
from bspm.io.reading import read_request
from bspm.io.sidecars import split_variable
from bspm.io.source import GeometryFileError, Request
from bspm.io.units import typical_amplitude
from geometry.surface import Surface


@dataclass(frozen=True)
class RecordingFacts:
    format: str
    files: list[str]
    fs: float
    n_leads: int
    n_samples: int
    duration: float
    names: list[str]
    amplitude_mv: float
    n_positions: int
    mesh: dict[str, int] | None
    true_hdf: float | None
    bad_leads: list[dict[str, int | str]]
    notes: list[str]


@dataclass(frozen=True)
class PointSetFacts:
    path: str
    n_positions: int
    mesh: dict[str, int] | None


@dataclass(frozen=True)
class GeometryFacts:
    format: str
    parts: list[PointSetFacts]
    notes: list[str]


def describe(path: str, **options: Unpack[ReadOptions]) -> RecordingFacts | GeometryFacts:
    request = Request(**options, stream=True)
    file, part = Path(path).expanduser(), None
    with suppress(OSError):
        file, part = split_variable(path)
    if part is not None:
        return _describe_geometry(path, None, request)
    try:
        recording, format_name = read_request(path, request)
    except GeometryFileError:
        return _describe_geometry(path, file, request)
    notes, bad = list(recording.notes), recording.bad_leads
    try:
        bad = find_bad_leads(recording)
    except ValueError as error:
        notes.append(f"The leads' quality was not checked: {error}")
    positions = recording.positions
    return RecordingFacts(
        format=format_name,
        files=[str(file) for file in source_files(path)],
        fs=recording.fs,
        n_leads=recording.n_leads,
        n_samples=recording.n_samples,
        duration=recording.duration,
        names=recording.names,
        amplitude_mv=typical_amplitude(recording.spans, recording.fs, bad),
        n_positions=0 if positions is None else int(np.isfinite(positions[:, 0]).sum()),
        mesh=_mesh(recording.mesh),
        true_hdf=recording.true_hdf,
        bad_leads=[
            {"index": lead, "name": recording.names[lead], "reason": reason}
            for lead, reason in sorted(bad.items())
        ],
        notes=notes,
    )


def _describe_geometry(path: str, file: Path | None, request: Request) -> GeometryFacts:
    """``file`` is None if ``path`` names a part of one."""
    keys = []
    if file and file.suffix.lower() in {
        s for kind in formats.CONTAINERS for s in formats.SUFFIXES[kind]
    }:
        variables = formats.open_variables(file, formats.content_kind(file), request)
        keys = point_sets(variables, None, mesh=False)
    parts, notes = [], []
    for name in [f"{path}:{key}" for key in keys] if len(keys) > 1 else [path]:
        electrodes = read_electrodes(name, request.axes)
        # A mesh's own file is as likely of the atria as of a torso.
        if not (electrodes.mesh and file and is_mesh_file(file)):
            check_upright(electrodes.positions, electrodes.axes or request.axes)
        parts.append(PointSetFacts(name, len(electrodes), _mesh(electrodes.mesh)))
        notes += electrodes.notes
    return GeometryFacts("geometry", parts, notes)


def _mesh(mesh: Surface | None) -> dict[str, int] | None:
    if mesh is None:
        return None
    return {"n_vertices": len(mesh.vertices), "n_faces": len(mesh.faces)}
