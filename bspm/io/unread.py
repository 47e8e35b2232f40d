"""Formats that are recognised but not read, each with a way out."""

from __future__ import annotations

import re
from pathlib import Path

from bspm.core.errors import InputError

_IN_PYTHON = "pass the array to bspm.Recording and save that"
_NO_DATA = {
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded; save the arrays with numpy.savez",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ": "a compressed archive; unpack it first",
    rb"PK\x03\x04.*(\[Content_Types\]\.xml|xl/|opendocument)|\xd0\xcf\x11\xe0": (
        "a spreadsheet or office document; save it as CSV (electrodes and manifests may be .xlsx)"
    ),
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch it with `git lfs pull`",
    rb"(?i:\s*<(!doctype html|html))": "a web page, not the data; download the file again",
    rb"#TriangulatedMeshVersion": "a CARTO mesh; name it .mesh, and give it with --atria or --mesh",
    rb"# Created by Octave": "in Octave's text format; save it again with save('-v7', ...)",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a picture or a PDF; export the samples themselves",
}
# The start of the content or else the end of the name, what it is, and a package that loads it.
_FORMATS = (
    (rb"\W*<.*<RestingECG\b|\W*<RestingECG\b", (), "a GE MUSE XML file", ""),
    (rb"\W*<.*\bAnnotatedECG\b", (), "an HL7 aECG XML file", ""),
    (rb"\W*<.*\brestingecgdata\b", (), "a Philips Sierra XML file", "sierraecg"),
    (rb".{128}DICM", (".dcm",), "a DICOM file", "pydicom"),
    (rb"POLY SAMPLE FILE", (".poly5",), "a TMSi Poly5 file", "TMSi's Python interface"),
    (
        rb"header\.format = 'Open Ephys",
        (".continuous", ".oebin", ".openephys"),
        "an Open Ephys recording",
        "neo",
    ),
    (rb".{16}SCPECG", (".scp",), "an SCP-ECG file", "BioSig"),
    (rb"ISHNE1\.0", (), "an ISHNE Holter file", ""),
    (rb"XDF:", (".xdf",), "an XDF file", "pyxdf"),
    (rb"TDSm.\0", (".tdms",), "a LabVIEW TDMS file", "npTDMS"),
    (rb"PAR1\x15", (".parquet",), "a Parquet file", "pandas"),
    (rb"RIFF.{4}WAVE", (), "a WAV file", "SciPy"),
    (None, (".adicht", ".adidat"), "a LabChart document", ""),
    (None, (".acq",), "an AcqKnowledge file", "bioread"),
    (None, (".rhd", ".rhs"), "an Intan file", "neo"),
    (None, (".smr", ".smrx"), "a Spike2 file", "neo"),
    (rb"\W*<\?xml", (".xml",), "an XML file", ""),
    (None, (".json",), "a JSON file", ""),
)


def refuse_known(file: Path, head: bytes, *, by_name: bool) -> None:
    """Raise if the file's first bytes, or ``by_name`` its name, are those of a format not read."""
    for pattern, what in _NO_DATA.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"it is {what}.")
    if head.startswith((b"\xff\xfe<\0", b"\xfe\xff\0<")):
        head = head.replace(b"\0", b"")  # XML in UTF-16
    # Open Ephys's binary format has no header, only this name.
    suffix = ".continuous" if file.name == "continuous.dat" else file.suffix.lower()
    for start, suffixes, what, package in _FORMATS:
        if (start and re.match(start, head, re.DOTALL)) or (by_name and suffix in suffixes):
            other = f", or load it with {package}, {_IN_PYTHON}" if package else ""
            raise InputError(
                f"it is {what}, a format that bspm does not read. "
                f"Export it as EDF, MATLAB or CSV{other}."
            )
