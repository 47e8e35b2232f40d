"""Tell a file's format from its content, and hand it to that format's reader."""

from __future__ import annotations

import errno
import os
import re
import struct
from pathlib import Path

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.io import bard, edf, mat5, mat73, matrices, numpy_files, prucka, text, wfdb_records
from bspm.io.electrode_tables import is_electrode_table
from bspm.io.sidecars import sidecar
from bspm.io.source import GeometryFileError, Request, Source
from bspm.io.text_signals import open_text
from bspm.io.variables import Variables

SUFFIXES = {
    "NumPy": (".npz", ".npy"),
    "MATLAB": (".mat",),
    "EDF": (".edf", ".bdf"),
    "text": (".csv", ".tsv", ".txt", ".asc", ".hea"),
}
GEOMETRY_SUFFIXES = (".pts", ".fac", ".leadlinks", ".channels")
VTK_SUFFIXES = (".vtk", ".vtp", ".vtu", ".ply", ".stl", ".obj")
_HEAD_BYTES = 4096
_UNREAD = {
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded; save the arrays with numpy.savez",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"(?s)PK\x03\x04.*(\[Content_Types\]\.xml|xl/|opendocument)|\xd0\xcf\x11\xe0": (
        "a spreadsheet or office document; save it as CSV"
    ),
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch it with `git lfs pull`",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the data; download the file again",
    rb"# Created by Octave": "in Octave's text format; save it again with save('-v7', ...)",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a picture or a PDF; export the samples themselves",
}


def main_file(path: PathLike) -> Path:
    """The file that a recording is opened by, given any of its files or a WFDB record's name."""
    file = Path(path).expanduser()
    if not file.is_file() and Path(f"{file}.hea").is_file():
        return Path(f"{file}.hea")
    if file.suffix.lower() == ".inf" and file.is_file():
        samples = sidecar(file, ".txt")
        if samples is None:
            raise InputError(f"its samples, {file.stem}.txt, are missing; put them beside it.")
        return samples
    header = sidecar(file, ".hea")
    if header is not None and file in wfdb_records.record_files(header):
        return header
    return file


def content_kind(file: Path) -> str:
    """A key of `SUFFIXES`. A file that is none of them, or not what its name says, is refused."""
    if file.is_dir():
        raise InputError("it is a folder; give a file in it.")
    if not file.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(file))
    if not file.is_file():
        raise InputError("it is a pipe or a device; save the data to a file first.")
    with file.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if not head:
        raise InputError("the file is empty. Copy or export it again.")
    for pattern, what in _UNREAD.items():
        if re.match(pattern, head):
            raise InputError(f"it is {what}.")
    suffix = file.suffix.lower()
    kind = _kind(head, suffix)
    named = next((name for name, suffixes in SUFFIXES.items() if suffix in suffixes), None)
    if kind is None and named is None:
        raise InputError(
            "its format is unknown. bspm reads MATLAB, WFDB (with the .hea file beside it), EDF, "
            "BDF, NumPy and text files."
        )
    if kind is None:
        raise InputError(f"it is not a {suffix} file, or its start is damaged. Export it again.")
    if named not in (None, kind):
        raise InputError(
            f"it is named {suffix} but holds {kind} data. If it is the right file, "
            f"rename it to end in {SUFFIXES[kind][0]}."
        )
    return kind


def open_source(file: Path, request: Request) -> Source:
    """Describe the recording whose `main_file` this is."""
    suffix = file.suffix.lower()
    if suffix in GEOMETRY_SUFFIXES + VTK_SUFFIXES:
        raise GeometryFileError
    kind = content_kind(file)
    if kind in ("NumPy", "MATLAB"):
        return matrices.open_matrix(open_variables(file, kind, request), request)
    if request.variable is not None:
        raise InputError("--variable is for MATLAB and .npz files; choose channels with --leads.")
    if kind == "EDF":
        return edf.open_edf(file)
    if suffix == ".hea":
        return wfdb_records.open_wfdb(file)
    content = text.read_text(file, request)
    if bard.is_bard(content):
        return bard.open_bard(content)
    header = sidecar(file, ".inf")
    if header is not None and suffix == ".txt":
        return prucka.open_prucka(content, text.read_text(header, request))
    if is_electrode_table(content):
        raise GeometryFileError
    return open_text(content, request)


def open_variables(file: Path, kind: str, request: Request) -> Variables:
    """The named arrays of a NumPy or MATLAB file."""
    if kind == "NumPy":
        return numpy_files.open_numpy(file, request)
    with file.open("rb") as stream:
        head = stream.read(520)
    if mat73.SIGNATURE in (head[:8], head[512:]) or head.startswith(b"MATLAB 7.3"):
        return mat73.open_mat73(file, request)
    if head.startswith(b"MATLAB") or head[124:128] in mat5.BYTE_ORDERS:
        return mat5.open_mat5(file, request)
    return mat5.open_mat4(file, request)


def _kind(head: bytes, suffix: str) -> str | None:
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x93NUMPY")):
        return "NumPy"
    if re.match(rb"MATLAB \d\.\d MAT", head) or head[124:128] in mat5.BYTE_ORDERS:
        return "MATLAB"
    if head.startswith(mat73.SIGNATURE) or (suffix == ".mat" and _is_mat4(head)):
        return "MATLAB"
    if head.startswith(b"\xffBIOSEMI") or (head[:8] == b"0       " and b"\n" not in head[:256]):
        # A wide line of aligned numbers can start like an EDF header, but it has no date.
        dated = re.match(rb"\d\d\D\d\d\D..\d\d\D\d\d", head[168:184])
        if dated or head[0] == 0xFF or suffix in SUFFIXES["EDF"]:
            return "EDF"
    return "text" if text.is_text(head) else None


def _is_mat4(head: bytes) -> bool:
    """Version 4 has no signature: it starts with a type code, a shape and a name's length."""
    fields = [struct.unpack(f"{order}5i", head[:20].ljust(20, b"\xff")) for order in "<>"]
    return any(0 <= code < 1053 and imag in (0, 1) and 0 < n < 256 for code, *_, imag, n in fields)
