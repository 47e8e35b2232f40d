"""A manifest: a CSV file or a workbook with one recording per row, and how to read each."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from bspm import io
from bspm.core.errors import InputError, warn
from bspm.io.corrections import SPAN, beats_file, is_keyword
from bspm.io.formats import WORKBOOK_SUFFIXES
from bspm.io.numbers import is_missing, is_number
from bspm.io.sidecars import split_variable

PATH_OPTIONS = ("electrodes", "mesh", "corrections", "beats")
_LEAD_LISTS = ("leads", "bad_leads", "good_leads")
_NOTHING = ("no", "none", "false")
# What these columns hold if they are corrections. A study may use the same headings for its notes.
_CORRECTIONS = {
    "corrections": "a table's file, or beside",
    "bad_leads": "leads such as E17;E40, or 3-3 for one index",
    "good_leads": "leads such as E17;E40, or 3-3 for one index",
    "exclude": "seconds such as 10-16.5",
    "beats": "a file of beats, or its ending such as atr",
}
_NO_LEADS = re.compile(r"\d+|(?i:y|n|yes|true)|.*\b[A-Za-z][a-z]{3,}\b(?![ _-]?\d).*", re.DOTALL)
_HEADINGS = {
    "file": ("path", "filename", "file_name", "file_path", "filepath", "recording"),
    "name": (),
    "true_hdf": ("reference_hdf", "reference", "hdf"),
    "fs": ("rate", "sampling_rate", "sample_rate", "sampling_frequency"),
    "electrodes": ("positions",),
    "mesh": (),
    "axes": (),
    "variable": (),
    "units": ("unit",),
    "leads": (),
    "start": (),
    "stop": (),
    "time_axis": (),
    "corrections": (),
    "bad_leads": ("bad_lead", "bad_channels", "bad_electrodes", "bads"),
    "good_leads": ("good_lead",),
    "exclude": (),
    "beats": (),
}
_MEANING = {heading: key for key, others in _HEADINGS.items() for heading in (key, *others)}
_NUMBERS = ("true_hdf", "fs", "start", "stop")
# With another word, these give a count or some other leads, which must not be renamed so.
_COUNTED = ("leads", "beats")
_HEAD_BYTES = 64_000
_UNIT = re.compile(r"(?i)[(\[]?(k?hz|m?s|sec|[muµ]?v|[mc]m|units?|-)[)\]]?")
_TITLE_ROWS = 10
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
# Above any atrial rate, and below any cycle length in ms or rate per minute.
_MAX_HDF = 50


class ManifestRow(NamedTuple):
    """A ``file``, and the fields of its `Input`."""

    file: str
    name: str | None
    true_hdf: float | None
    reading: dict[str, object]
    columns: dict[str, str]
    problem: str | None


def is_manifest(path: Path) -> bool:
    """Whether this is a table with a column of files, and not one of signals."""
    if manifest_file(path).suffix.lower() in WORKBOOK_SUFFIXES:
        return manifest_file(path).is_file()  # signals are never read from one
    if path.suffix.lower() not in (".csv", ".tsv") or not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_HEAD_BYTES)
    # Without its zeros, UTF-16 or UTF-32 spells the headings as UTF-8 does.
    lines = start.replace(b"\0", b"").decode(errors="ignore").splitlines()
    rows = [re.split("[,;\t|]", line) for line in lines if line.strip(",;\t ")]
    if not any(_names_files(cell) for row in rows[:_TITLE_ROWS] for cell in row[:1000]):
        return False
    # Signals may come under a line such as "File, patient 3" too.
    return sum(len(row) for row in rows if all(map(is_number, filter(None, row)))) < 250


def read_manifest(path: Path) -> list[ManifestRow]:
    table = [row for row in io.read_table(path, is_key=_names_files) if any(row.values())]
    meanings = _meanings(list(table[0]), path) if table else {}
    if "beats" in meanings and any(is_number(row[meanings["beats"]]) for row in table):
        del meanings["beats"]  # a count, not a file
    table = [row for row in table if not _is_remark(row, meanings, path)]
    _drop_notes(meanings, table, path)
    if not table:
        raise InputError(f"{path} lists no recordings; give one per row, under the heading 'file'.")
    numbers = [row[meanings[key]] for row in table for key in _NUMBERS if key in meanings]
    commas = any("," in n and is_number(n) and not _THOUSANDS.fullmatch(n) for n in numbers)
    decimal = "," if commas else "."
    return [_row(row, meanings, path, number, decimal) for number, row in enumerate(table, 1)]


def manifest_file(path: Path) -> Path:
    """The workbook of ``study.xlsx:Sheet``; any other path as it is."""
    try:
        return split_variable(path)[0]
    except OSError:
        return path


def _names_files(heading: str) -> bool:
    return _MEANING.get(_plain(heading)) == "file"


def _plain(heading: str) -> str:
    """A heading without its unit: ``Sampling rate (Hz)`` is ``sampling_rate``."""
    return re.sub("_(hz|s)$", "", "_".join(re.findall(r"[^\W_]+", heading.lower())))


def _meanings(headings: list[str], path: Path) -> dict[str, str]:
    """The heading that stands for each known column."""
    import difflib

    meanings: dict[str, str] = {}
    for heading in headings:
        plain = _plain(heading)
        if plain in _MEANING:
            other = meanings.setdefault(_MEANING[plain], heading)
            if other != heading:
                raise InputError(
                    f"{path}: the columns {other!r} and {heading!r} both give "
                    f"{_MEANING[plain]}; rename one."
                )
        elif near := [
            *difflib.get_close_matches(plain, _MEANING, cutoff=0.8),
            *(key for key in _LEAD_LISTS[1:] if key in plain),
            *(word for word in plain.split("_") if word in _MEANING and word not in _COUNTED),
        ]:
            warn(
                f"{path}: the column {heading[:60]!r} is copied to the tables but not used. "
                f"If it gives {_MEANING[near[0]]}, call it so."
            )
    if "file" not in meanings:
        raise InputError(f"{path} has no column 'file'; put the headings on its first line.")
    return meanings


def _drop_notes(meanings: dict[str, str], table: list[dict[str, str]], path: Path) -> None:
    """A column in which no cell is a correction is the user's own."""
    for key in [key for key in _CORRECTIONS if key in meanings]:
        cells = [(row[meanings[key]].strip(), row[meanings["file"]]) for row in table]
        filled = [(c, file) for c, file in cells if not (is_missing(c) or c.lower() in _NOTHING)]
        if not filled or any(_is_correction(key, *pair, path.parent) for pair in filled):
            continue
        heading = meanings.pop(key)
        if shown := next((cell for cell, _ in filled if cell != "0"), None):
            warn(
                f"{path}: the column {heading!r}, with cells such as {shown[:40]!r}, is copied to "
                f"the tables but not used. As a correction it takes {_CORRECTIONS[key]}."
            )


def _is_correction(key: str, cell: str, file: str, folder: Path) -> bool:
    if key == "exclude":
        return any(SPAN.fullmatch(word.strip()) for word in re.split("[,;\n]", cell))
    if key in _LEAD_LISTS:
        return not _NO_LEADS.fullmatch(cell)
    if key == "beats" and is_keyword(key, cell):
        recording = manifest_file(_located(file, folder))
        return cell.lstrip(".") in ("atr", "qrs") or beats_file(cell, recording).is_file()
    return bool(re.search(r"\.[a-zA-Z]\w{1,5}$", cell)) or is_keyword(key, cell)


def _is_remark(row: dict[str, str], meanings: dict[str, str], path: Path) -> bool:
    """Whether a row gives the columns' units, or a spreadsheet's totals."""
    from bspm.io.text.matrix import is_total

    file = row[meanings["file"]]
    units = all(is_missing(cell) or _UNIT.fullmatch(cell) for cell in row.values())
    return units or (is_total([file]) and not (path.parent / file).exists())


def _row(
    row: dict[str, str], meanings: dict[str, str], path: Path, number: int, decimal: str
) -> ManifestRow:
    cells = {key: row[heading].strip() for key, heading in meanings.items()}
    values: dict[str, Any] = {
        key: text
        for key, text in cells.items()
        if text and (key in ("file", "name") or not is_missing(text))
    }
    for key in values.keys() & {"corrections", "bad_leads", "good_leads", "exclude"}:
        if values[key].lower() in _NOTHING or (key, values[key]) == ("exclude", "0"):
            del values[key]
    for key in values.keys() & {"file", *PATH_OPTIONS}:
        if not is_keyword(key, values[key]):
            values[key] = str(_located(values[key], path.parent))
    problem = None if "file" in values else "The row names no file."
    for key in (key for key in _NUMBERS if key in values):
        values[key] = _number(values[key])
        if not 0 <= values[key] < math.inf or (values[key] == 0 and key != "start"):
            unit = "seconds" if key in ("start", "stop") else "Hz"
            problem = f"{path} gives {meanings[key]} as {cells[key]!r}; give a number of {unit}."
        elif _is_ambiguous(key, cells[key], decimal):
            problem = (
                f"{path} gives {meanings[key]} as {cells[key]!r}, which is ambiguous: write "
                f"{1000 * values[key]:.0f} for thousands, or {cells[key]}0 for decimals."
            )
    if problem is None and values.get("true_hdf", 0) > _MAX_HDF:
        problem = f"{path} gives {meanings['true_hdf']} as {cells['true_hdf']}; give the HDF in Hz."
    for key in (key for key in _LEAD_LISTS if key in values):
        if (one := values[key]).isdecimal():
            problem = (
                f"{path} gives {meanings[key]} as {one}. For that one lead write {one}-{one}; "
                "if the column counts the leads, rename it."
            )
        values[key] = lead_text(values[key])
    if values.get("time_axis") in ("0", "1"):
        values["time_axis"] = int(values["time_axis"])
    file, name = values.pop("file", f"{path} row {number}"), values.pop("name", None)
    used = [heading for key, heading in meanings.items() if key not in _CORRECTIONS]
    own = {key: text for key, text in row.items() if key and key not in used}
    return ManifestRow(file, name, values.pop("true_hdf", None), values, own, problem)


def _is_ambiguous(key: str, text: str, decimal: str) -> bool:
    """Whether a number such as ``2,048`` is believable both with decimals and with thousands."""
    match = _THOUSANDS.fullmatch(text)
    if match is None or key == "true_hdf":
        return False
    return _number(text) < 100 if key == "fs" else match[1] != decimal


def lead_text(text: str) -> str:
    """Leads as `bspm.read` takes them, from a list with commas, semicolons, lines or spaces."""
    parts = re.split("[,;\n]", text.strip())
    return ",".join(filter(None, map(str.strip, parts if len(parts) > 1 else text.split())))


def _located(text: str, folder: Path) -> Path:
    """Paths count from the manifest's folder, and may have been typed on Windows."""
    path = folder / Path(text).expanduser()
    return path if "\\" not in text or path.exists() else folder / text.replace("\\", "/")


def _number(text: str) -> float:
    try:
        return float(io.parse_number(text))
    except ValueError:
        return math.nan
