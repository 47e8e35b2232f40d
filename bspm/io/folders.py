"""Which files of a folder are recordings, and which files make up one."""

from __future__ import annotations

import itertools
import re
import warnings
from contextlib import suppress
from pathlib import Path

from bspm.core.atomic import PathLike
from bspm.io import formats
from bspm.io.sidecars import sidecar
from bspm.io.signals import matrices
from bspm.io.signals.matrix_facts import tells_rate
from bspm.io.signals.wfdb_headers import record_files
from bspm.io.source import Request, naming

_SUFFIXES = {suffix for suffixes in formats.SUFFIXES.values() for suffix in suffixes}
# MNE's other endings are also those of files that are no recordings.
_MNE_ENDINGS = (".vhdr", ".fif", ".fif.gz", ".set", ".gdf", ".cnt", ".cdt", ".nedf", ".mff")
_OWN_TABLES = re.compile(
    r"(?i)summary\.csv|.*\.(leads|windows|trend|quality|beats|cycles|tracks)\.csv"
)
_HEAD_BYTES = 256_000
# Larger MATLAB files are taken as recordings unseen: looking inside means unpacking them.
_LARGEST_GEOMETRY_BYTES = 2_000_000
_FEWEST_SAMPLES = 100
_MOST_ELECTRODES = 1000


def source_files(path: PathLike) -> list[Path]:
    """Every file that the recording at ``path`` is read from, its main file first."""
    with naming(path):
        file = formats.main_file(path)
    if file.suffix.lower() == ".hea" and file.is_file():
        return record_files(file)
    if file.is_dir() and formats.mne_format(file):
        return sorted(part for part in file.rglob("*") if part.is_file()) or [file]
    suffix = file.suffix.lower()
    if suffix == ".pvd":
        from bspm.io.signals.point_data import pvd_steps

        with suppress(ValueError, OSError):  # reading it reports what is wrong
            return [file, *filter(Path.is_file, pvd_steps(file)[1])]
    if parts := [part for part, headers in formats.MNE_HEADERS.items() if suffix in headers]:
        return [file, *filter(None, (sidecar(file, part) for part in parts))]
    header = sidecar(file, ".inf") if suffix == ".txt" else None
    return [file] if header is None else [file, header]


def find_recordings(folder: PathLike, *, recursive: bool = False) -> list[Path]:
    """One path per recording in a folder, sorted; no results, geometry, tables or sidecars.

    A damaged file of a recording's kind is included, so that reading it reports it.
    """
    root = Path(folder).expanduser()
    files = sorted(
        file
        for file in (root.rglob("*") if recursive else root.iterdir())
        if (file.suffix.lower() in _SUFFIXES or file.name.lower().endswith(_MNE_ENDINGS))
        and not any(part.startswith((".", "~$")) for part in file.relative_to(root).parts)
        and (file.is_file() or file.suffix.lower() == ".mff")
        and file.parent.suffix.lower() != ".mff"
    )
    headers = [file for file in files if file.suffix.lower() == ".hea"]
    parts = {part for header in headers for part in record_files(header)[1:]}
    return [file for file in files if file not in parts and _may_be_recording(file)]


def is_result_file(file: Path) -> bool:
    """Whether it is a result that bspm stored, and so no recording."""
    if file.suffix.lower() != ".npz":
        return False
    with naming(file):
        return matrices.is_result(
            formats.open_variables(file, formats.content_kind(file), Request())
        )


def _may_be_recording(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix in (".hea", ".edf", ".bdf") or (suffix == ".txt" and sidecar(file, ".inf")):
        return True
    if formats.mne_format(file):
        return True
    try:
        with naming(file), warnings.catch_warnings(action="ignore"):
            if suffix in formats.SUFFIXES["text"]:
                return not _OWN_TABLES.fullmatch(file.name) and _text_holds_signals(file)
            return _variables_hold_signals(file)
    except (ValueError, OSError):
        return True


def _variables_hold_signals(file: Path) -> bool:
    kind = formats.content_kind(file)
    if kind not in formats.CONTAINERS:
        return True
    if kind == "MATLAB" and file.stat().st_size > _LARGEST_GEOMETRY_BYTES:
        with file.open("rb") as stream:
            return b"bspm result" not in stream.read(116)
    variables = formats.open_variables(file, kind, Request())
    # HDF5 holds all kinds of things, so only a rate or times mark a recording.
    timeless = variables.format == "HDF5" and not any(map(tells_rate, variables.entries))
    if (timeless and file.suffix.lower() != ".mat") or matrices.is_result(variables):
        return False
    candidates = matrices.signal_candidates(variables)
    found = [variables.entries[key] for key in candidates]
    if "signals" in variables.entries or variables.unreadable:
        return True
    if matrices.is_geometry(variables, candidates) and all(
        e.size < 3 * _MOST_ELECTRODES for e in found
    ):
        return False
    if not found:
        return not any(entry.is_triples for entry in variables.entries.values())
    return not all(entry.is_triples and entry.size < 3 * _MOST_ELECTRODES for entry in found)


def _text_holds_signals(file: Path) -> bool:
    from bspm.io.corrections import SUFFIX
    from bspm.io.geometry.electrode_tables import find_header
    from bspm.io.numbers import is_number
    from bspm.io.signals import bard, carto, ensite, labchart_text
    from bspm.io.text.decoding import read_text, usual_width
    from bspm.io.text.layout import first_data_row

    if file.name.endswith(SUFFIX):
        return False
    text = read_text(file, Request(), head_bytes=_HEAD_BYTES)
    if bard.is_bard(text) or carto.is_carto(text) or labchart_text.is_labchart_text(text):
        return True
    if ensite.is_ensite(text):
        return ensite.holds_waves(text)
    rows = list(itertools.islice(text.rows(), _MOST_ELECTRODES))
    first = first_data_row(rows[:200])
    first = first_data_row(rows) if first is None else first
    if first is None:
        return False
    body, width = rows[first:], usual_width(rows[first:])
    if width >= _FEWEST_SAMPLES:
        return True
    named_rows = re.search(r"[^\W\d]", body[-1][1][0]) and ":" not in body[-1][1][0]
    if named_rows and not is_number(body[-1][1][0]):
        return False
    if len(rows) == _MOST_ELECTRODES or file.stat().st_size > _HEAD_BYTES:
        return True
    positions = find_header(rows) is not None or (first == 0 and width in (3, 4))
    return len(body) >= _FEWEST_SAMPLES and not positions
