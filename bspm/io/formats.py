"""Tell a file's format from its content, and hand it to that format's reader.

A reader is imported only when a file needs it.
"""

from __future__ import annotations

import errno
import os
import re
import struct
from pathlib import Path

from bspm.core.atomic import PathLike
from bspm.core.errors import InputError
from bspm.io.containers.variables import Variables
from bspm.io.sidecars import sidecar
from bspm.io.source import GeometryFileError, Request, Source

SUFFIXES = {
    "NumPy": (".npz", ".npy"),
    "MATLAB": (".mat",),
    "HDF5": (".h5", ".hdf5"),
    "IGB": (".igb",),
    "ECGSIM": (".refecg", ".adaptecg", ".simecg"),
    "EDF": (".edf", ".bdf"),
    "text": (".csv", ".tsv", ".txt", ".asc", ".hea"),
}
CONTAINERS = ("NumPy", "MATLAB", "HDF5")
MAP3D_SUFFIXES = (".pts", ".fac", ".leadlinks", ".channels")
VTK_SUFFIXES = (".vtk", ".vtp", ".vtu")
MESH_SUFFIXES = (*VTK_SUFFIXES, ".ply", ".stl", ".obj", ".tri", ".elem", ".mesh")
SLICER_ENDINGS = (".fcsv", ".mrk.json")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
MNE_FORMATS = {
    **dict.fromkeys((".vhdr", ".ahdr"), "BrainVision"),
    **dict.fromkeys((".fif", ".fif.gz"), "FIF"),
    **dict.fromkeys((".cdt", ".dap"), "Curry"),
    **dict.fromkeys((".sqd", ".con"), "KIT"),
    **{".set": "EEGLAB", ".gdf": "GDF", ".cnt": "Neuroscan or ANT", ".eeg": "Nihon Kohden"},
    **{".nedf": "NEDF", ".nxe": "eXimia", ".ns3": "Blackrock", ".lay": "Persyst"},
    **{".mff": "EGI", ".ds": "CTF", ".mefd": "MEF"},
}
# Files of samples or markers, and the headers that they are opened by.
MNE_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".dat": (".vhdr", ".dap", ".lay"),
}
MAT5_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HEAD_BYTES = 4096


def main_file(path: PathLike) -> Path:
    """The file that a recording is opened by, given any of its files or a WFDB record's name."""
    file = Path(path).expanduser()
    if not file.is_file():
        return Path(f"{file}.hea") if Path(f"{file}.hea").is_file() else file
    if file.suffix.lower() == ".inf":
        samples = sidecar(file, ".txt")
        if samples is None:
            raise InputError(f"its samples, {file.stem}.txt, are missing; put them beside it.")
        return samples
    if (header := sidecar(file, ".hea")) is not None:
        from bspm.io.signals.wfdb_headers import record_files

        if file in record_files(header):
            return header
    headers = (sidecar(file, suffix) for suffix in MNE_HEADERS.get(file.suffix.lower(), ()))
    return next(filter(None, headers), file)


def mne_format(file: Path) -> str | None:
    """The format's name, if the file is one that MNE reads for us."""
    if file.suffix.lower() == ".data" and sidecar(file, ".head"):
        return "Nicolet"
    name = file.name.lower()
    return next((MNE_FORMATS[ending] for ending in MNE_FORMATS if name.endswith(ending)), None)


def is_folder_of_files(path: Path) -> bool:
    """False for a folder that is one recording, as EGI's are."""
    return path.is_dir() and path.suffix.lower() not in (".mff", ".ds", ".mefd")


def first_bytes(file: Path) -> bytes:
    """The start of a file; what is no file, or is empty, is refused."""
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
    return head


def content_kind(file: Path) -> str:
    """A key of `SUFFIXES`. A file that is none of them, or not what its name says, is refused."""
    head, suffix = first_bytes(file), file.suffix.lower()
    kind = _binary_kind(head, suffix)
    if kind is None:
        from bspm.io import unread
        from bspm.io.text import decoding as text

        kind = "text" if text.is_text(head) else None
        unread.refuse_known(file, head, by_name=kind is None or head.lstrip()[:1] in b"<{[")
    named = next((name for name, suffixes in SUFFIXES.items() if suffix in suffixes), None)
    if kind is None and named is None:
        from bspm.io.signals.ecgsim_matrix import is_ecgsim_matrix

        if is_ecgsim_matrix(file, head):
            return "ECGSIM"
        raise InputError(
            "its format is unknown. bspm reads MATLAB, WFDB (with the .hea file beside it), EDF, "
            "BDF, NumPy, HDF5, IGB, VTK and text files, and EEG formats through MNE."
        )
    if named == "ECGSIM" and kind in (None, "text"):
        return named
    if kind is None and named == "text":
        raise InputError(f"it is named {suffix} but holds control codes. Save it as plain text.")
    if kind is None:
        raise InputError(f"it is not a {suffix} file, or its start is damaged. Export it again.")
    if named not in (None, kind) and {named, kind} != {"MATLAB", "HDF5"}:
        raise InputError(
            f"it is named {suffix} but holds {kind} data. If it is the right file, "
            f"rename it to end in {SUFFIXES[kind][0]}."
        )
    return kind


def open_source(file: Path, request: Request) -> Source:
    """Describe the recording whose `main_file` this is."""
    suffix = file.suffix.lower()
    if suffix in (*VTK_SUFFIXES, ".pvd"):
        from bspm.io.signals.point_data import open_point_data, open_pvd

        first_bytes(file)
        return (open_pvd if suffix == ".pvd" else open_point_data)(file, request)
    if file.name.lower().endswith((*MAP3D_SUFFIXES, *MESH_SUFFIXES, *SLICER_ENDINGS)):
        raise GeometryFileError
    if suffix in WORKBOOK_SUFFIXES:
        raise GeometryFileError(
            "a workbook may list electrodes or recordings, not signals; save this one as CSV."
        )
    # An EEGLAB file is a MATLAB file too, and --variable asks for it as one.
    as_matlab = suffix == ".set" and request.variable is not None
    kind = "MNE" if _is_for_mne(file) and not as_matlab else content_kind(file)
    if kind in CONTAINERS:
        from bspm.io.signals import chaste, labchart, matrices

        variables = open_variables(file, kind, request)
        if chaste.is_chaste(variables):
            return chaste.open_chaste(variables, request)
        if labchart.is_labchart(variables):
            return labchart.open_labchart(variables, request)
        return matrices.open_matrix(labchart.with_usual_names(variables), request)
    if kind == "text" and suffix != ".hea":
        return _open_text(file, request)
    _refuse_variable(request)
    if kind == "IGB":
        from bspm.io.signals.igb import open_igb

        return open_igb(file, request)
    if kind == "ECGSIM":
        from bspm.io.signals.ecgsim_matrix import open_ecgsim_matrix

        return open_ecgsim_matrix(file, first_bytes(file), request)
    if kind == "MNE":
        from bspm.io.signals.mne_raw import open_with_mne

        return open_with_mne(file, str(mne_format(file)), request)
    if kind == "EDF":
        from bspm.io.signals.edf import open_edf

        return open_edf(file, request)
    from bspm.io.signals.wfdb_records import open_wfdb

    return open_wfdb(file)


def _refuse_variable(request: Request) -> None:
    if request.variable is not None:
        raise InputError("--variable is for files of several arrays; choose channels with --leads.")


def open_variables(file: Path, kind: str, request: Request) -> Variables:
    """The named arrays of a NumPy, MATLAB or HDF5 file."""
    if kind == "NumPy":
        from bspm.io.containers.numpy_files import open_numpy

        return open_numpy(file, request)
    from bspm.io.containers import hdf5, mat5

    head = first_bytes(file)
    if _HDF5 in (head[:8], head[512:520]) or head.startswith(b"MATLAB 7.3"):
        return hdf5.open_hdf5(file, request)
    if head.startswith(b"MATLAB") or head[124:128] in MAT5_BYTE_ORDERS:
        return mat5.open_mat5(file, MAT5_BYTE_ORDERS.get(head[124:128]), request)
    return mat5.open_mat4(file, request)


def _is_for_mne(file: Path) -> bool:
    if mne_format(file) is None or is_folder_of_files(file):
        return False
    if file.is_dir():
        return True
    from bspm.io.text.decoding import is_text

    # Labs also give these endings to EDF files, and to tables of their own.
    head, headed = first_bytes(file), file.suffix.lower() in (".vhdr", ".ahdr", ".dap", ".lay")
    return headed or not (_binary_kind(head, "") == "EDF" or is_text(head))


def _open_text(file: Path, request: Request) -> Source:
    from bspm.io.geometry import electrode_tables
    from bspm.io.signals import bard, carto, ensite, labchart_text, prucka, text_signals
    from bspm.io.text import decoding as text

    content = text.read_text(file, request)
    if labchart_text.is_labchart_text(content):
        return labchart_text.open_labchart_text(content, request)
    _refuse_variable(request)
    if bard.is_bard(content):
        return bard.open_bard(content)
    if carto.is_carto(content):
        return carto.open_carto(content)
    if ensite.is_ensite(content):
        return ensite.open_ensite(content, request)
    header = sidecar(file, ".inf")
    if header is not None and file.suffix.lower() == ".txt":
        return prucka.open_prucka(content, text.read_text(header, request))
    text_signals.check_width(content, request)
    if electrode_tables.is_electrode_table(content):
        raise GeometryFileError
    return text_signals.open_text(content, request)


def _binary_kind(head: bytes, suffix: str) -> str | None:
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        first_name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
        office = (b"[Content_Types].xml", b"xl/", b"opendocument")
        return "NumPy" if first_name.endswith(b".npy") or not any(map(head.count, office)) else None
    if head.startswith(b"\x93NUMPY"):
        return "NumPy"
    if re.match(rb"MATLAB \d\.\d MAT", head) or head[124:128] in MAT5_BYTE_ORDERS:
        return "MATLAB"
    if _HDF5 in (head[:8], head[512:520]):
        return "HDF5"
    if suffix == ".mat" and _is_mat4(head):
        return "MATLAB"
    if re.match(rb"(?s)\s*\w+:.{0,1000}\b(systeme|type):\w", head) and re.search(rb"\bx:\d", head):
        return "IGB" if suffix == ".igb" or b"\f" in head else None
    if head.startswith(b"\xffBIOSEMI") or (head[:8] == b"0       " and b"\n" not in head[:256]):
        # A wide line of aligned numbers can start like an EDF header, but it has no date.
        dated = re.match(rb"\d\d\D\d\d\D..\d\d\D\d\d", head[168:184])
        if dated or head[0] == 0xFF or suffix in SUFFIXES["EDF"]:
            return "EDF"
    return None


def _is_mat4(head: bytes) -> bool:
    """Version 4 has no signature: it starts with a type code, a shape and a name's length."""
    fields = [struct.unpack(f"{order}5i", head[:20].ljust(20, b"\xff")) for order in "<>"]
    return any(0 <= code < 1053 and imag in (0, 1) and 0 < n < 256 for code, *_, imag, n in fields)
