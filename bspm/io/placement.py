"""Give each lead its electrode's position, and check the geometry."""

from __future__ import annotations

import dataclasses
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

import numpy as np

from bspm.core.errors import InputError, listed, warn
from bspm.io.channels import signal_channels
from bspm.io.electrodes import Electrodes, read_layouts
from bspm.io.meshes import surface_to_lps
from bspm.io.source import Request, Source, naming
from bspm.io.text import recoded
from geometry.axes import to_lps
from geometry.surface import Surface
from geometry.upright import upright_problem

# How far electrodes may lie outside the mesh's bounding box, as a share of its size.
_MESH_MARGIN = 0.15
_CODE_PAGES = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
)


def given_layouts(request: Request, mesh: Surface | None) -> list[Electrodes]:
    """The ``electrodes`` argument in LPS; see `read_layouts`."""
    electrodes = request.electrodes
    if electrodes is None or isinstance(electrodes, Electrodes):
        return [] if electrodes is None else [electrodes]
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
    positions, own_mesh = None, source.mesh and surface_to_lps(source.mesh, own_axes)
    if layouts:
        channels = signal_channels(source)
        layout = next((x for x in layouts if len(x) in (len(channels), len(rows))), layouts[0])
        if layout.numbers_channels and len(layout) < len(channels):
            rest = np.full((len(channels) - len(layout), 3), np.nan)
            layout = dataclasses.replace(layout, positions=np.vstack([layout.positions, rest]))
        notes += layout.notes
        every, own_mesh = layout.positions, layout.mesh or own_mesh
        positions = _matched(source, channels, rows, layout, notes)
    elif source.positions is not None:
        every = to_lps(source.positions, axes)
        positions = every[rows]
    if positions is None:
        return None, mesh or own_mesh
    check_upright(every, axes)
    if mesh is not None or (layouts and own_mesh is not None):
        return positions, _in_unit_of(every, mesh or own_mesh, notes)
    return positions, own_mesh


def check_upright(positions: np.ndarray, axes: str) -> None:
    if problem := upright_problem(positions):
        warn(
            f"The electrodes do not look like an upright torso in the axes {axes.upper()}: "
            f"{problem}. Say where x, y and z point with --axes (axes= in Python)."
        )


def _matched(
    source: Source, channels: list[int], rows: list[int], layout: Electrodes, notes: list[str]
) -> np.ndarray:
    names, electrode_of = source.names, None
    if names is not None and layout.names is not None:
        electrode_of = _by_name({row: names[row] for row in channels}, layout.names, notes)
    if electrode_of is None:
        electrode_of = _by_order(channels, rows, len(layout), notes)
        if names is None and layout.names is not None:
            _warn_if_shuffled(layout.names)
    positions = np.full((len(rows), 3), np.nan)
    for lead, row in enumerate(rows):
        if row in electrode_of:
            positions[lead] = layout.positions[electrode_of[row]]
    unplaced = [row for row, point in zip(rows, positions, strict=True) if np.isnan(point).all()]
    if unplaced:
        labels = listed((names[row] if names else row for row in unplaced), 10)
        notes.append(f"{len(unplaced)} leads have no position: {labels}.")
    return positions


def _by_name(
    leads: dict[int, str], electrodes: list[str], notes: list[str]
) -> dict[int, int] | None:
    """Each channel's electrode; None if the two sets of names are unrelated."""
    best: dict[int, int] = {}
    for lead_keys, keys in _spellings(list(leads.values()), electrodes):
        wanted = dict(zip(leads, lead_keys, strict=True))
        index = {key: at for at, key in enumerate(keys) if key}
        found = {row: index[key] for row, key in wanted.items() if key in index}
        counts = Counter(keys) + Counter(wanted[row] for row in found)
        twice = [leads[row] for row in found if counts[wanted[row]] > 2]
        if twice and not best:
            raise InputError(
                f"the name {twice[0]!r} stands for more than one lead or electrode; rename one."
            )
        if not twice and len(found) > len(best):
            best = found
    used = set(best.values())
    spare = [name for at, name in enumerate(electrodes) if at not in used]
    lost = [name for row, name in leads.items() if row not in best]
    if spare and lost:
        mismatch = f"leads {listed(lost, 5)} match none of the electrodes {listed(spare, 5)}"
        # Such as 0 to 63 against 1 to 64: by name, every lead would be off by one.
        renumbered = _counts_up(list(leads.values())) and _counts_up(electrodes)
        if len(leads) == len(electrodes) and (not best or renumbered):
            warn(f"The names of {mismatch}, so they are matched by order.")
            return None
        if 2 * len(best) < min(len(leads), len(electrodes)):
            raise InputError(
                f"the names of {mismatch}. Use the same names, or remove the electrodes' "
                "names to match them by order."
            )
        warn(f"The names of {mismatch}; those leads have no position.")
    notes.append("Electrodes are matched to leads by name.")
    if spare:
        notes.append(f"{len(spare)} electrodes have no lead: {listed(spare, 10)}.")
    return best


def _by_order(channels: list[int], rows: list[int], count: int, notes: list[str]) -> dict[int, int]:
    if count in (len(channels), len(rows)):
        notes.append("Electrodes are matched to leads by order.")
        return {row: at for at, row in enumerate(channels if count == len(channels) else rows)}
    # Which leads have no electrode cannot be guessed: limb leads come first as often as last.
    cure = "Give one position per lead."
    if count < len(channels):
        cure = f"Say which leads they belong to, such as --leads 0-{count - 1} (leads= in Python)."
    raise InputError(
        f"there are {count} electrode positions for {len(rows)} leads, and no names in both to "
        f"match them by. {cure}"
    )


def _warn_if_shuffled(electrodes: list[str]) -> None:
    """Electrodes 3, 1, 2 are probably not in the order of the leads."""
    parts = [re.fullmatch(r"(\D*)(\d+)", name) for name in electrodes]
    numbers = [int(part[2]) for part in parts if part]
    one_series = len({part and part[1] for part in parts}) == 1
    if one_series and numbers != sorted(numbers):
        warn(
            f"The leads have no names, so the electrodes are matched in the order of their file: "
            f"{listed(electrodes, 5)}. Sort them if their numbers are those of the leads."
        )


def _spellings(leads: list[str], electrodes: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """Both lists of names, strictest spelling first. Either file may be in another code page."""
    pairs = [(leads, electrodes)]
    for page in () if "".join(leads + electrodes).isascii() else _CODE_PAGES:
        pairs.append(([recoded(name, page) for name in leads], electrodes))
        pairs.append((leads, [recoded(name, page) for name in electrodes]))
    for ours, theirs in pairs:
        for spelling in (str.strip, _folded, _loose):
            yield [*map(spelling, ours)], [*map(spelling, theirs)]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _loose(name: str) -> str:
    """``A1`` for ``ECG A-01``: no signal type, separators or leading zeros."""
    bare = re.sub(r"^(ecg|eeg|ekg) +|(?<=^\d)\.0$|(?<=\d\d)\.0$", "", _folded(name))
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+|[+']", bare))


def _counts_up(names: list[str]) -> bool:
    parts = [re.fullmatch(r"\D*(\d+)", name) for name in names]
    numbers = [int(part[1]) for part in parts if part]
    return any(numbers == list(range(first, first + len(names))) for first in (0, 1))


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
