"""Corrections as the user gives them: a table, lists of leads and spans, or a file of beats."""

from __future__ import annotations

import dataclasses
import itertools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bspm.core.atomic import PathLike
from bspm.core.corrections import (
    BAD_LEAD,
    COLUMNS,
    EXCLUDE,
    GOOD_LEAD,
    NONE,
    Correction,
    Corrections,
)
from bspm.core.errors import InputError, listed, warn
from bspm.core.recording import lead_index
from bspm.io.channels import picked_leads
from bspm.io.numbers import is_missing, is_number, parse_number
from bspm.io.sidecars import sidecar
from bspm.io.source import Request

BESIDE, SUFFIX = "beside", ".corrections.csv"
SPAN = re.compile(r"(?:(?P<lead>.+):)?\s*(?P<start>[\d.]+)\s*(?:-|–|to)\s*(?P<stop>[\d.]+)\s*s?")
_WFDB_BEATS = set("NLRBAaJSVrFejnE/fQ?")


@dataclass(frozen=True)
class Extent:
    """What a correction may name: all of the file's leads and seconds, whichever are read.

    If it is ``partial``, the file has other leads too.
    """

    names: Sequence[str]
    seconds: float
    partial: bool = False

    def checked(self, row: Correction | Sequence[Any]) -> Correction:
        row = row if isinstance(row, Correction) else Correction(*row)
        if row.start_s is not None and row.start_s >= self.seconds:
            raise InputError(
                f"{row.start_s:g} s is past the end of the recording, at {self.seconds:g} s; "
                "give seconds from the start of the file."
            )
        if row.lead is None or (
            self.partial and row.lead.casefold() not in map(str.casefold, self.names)
        ):
            return row
        return dataclasses.replace(row, lead=self.names[lead_index(row.lead, self.names)])


def told_apart(names: Sequence[str]) -> list[str]:
    """Corrections go by name, so leads that share one become ECG#1, ECG#2 and so on."""
    counts, numbers = Counter(names), defaultdict[str, Iterator[int]](lambda: itertools.count(1))
    return [f"{name}#{next(numbers[name])}" if counts[name] > 1 else name for name in names]


def table_beside(file: Path, variable: str | None = None) -> Path:
    """Where `bspm review` keeps a recording's corrections, unless it is told otherwise."""
    part = "." + re.sub(r"[^\w.]", "_", variable) if variable else ""
    return file.with_name(file.stem + part + SUFFIX)


def given_corrections(request: Request, file: Path | None, extent: Extent) -> Corrections:
    """Those of all the options. Where they disagree, the table holds, as it does in a review."""
    table, beside = request.corrections, file and table_beside(file, request.variable)
    exists = beside is not None and beside.is_file()
    if table is None and exists:
        warn(f"{beside} is not used; to follow it, give --corrections {BESIDE}.")
    if is_keyword("corrections", table):
        table = beside if exists else None
    if isinstance(table, str | os.PathLike):
        table = read_corrections(table, extent)
    elif table is not None:
        table = Corrections.of(map(extent.checked, table))
    rows = [extent.checked(row) for row in _spans(request.exclude)]
    for action, leads in ((BAD_LEAD, request.bad_leads), (GOOD_LEAD, request.good_leads)):
        if leads is not None and np.size(leads) and np.any(leads != ""):
            picked = picked_leads(leads, list(extent.names))
            rows += [extent.checked((action, extent.names[lead])) for lead in picked]
    beats = None if request.beats is None else _beats(request.beats, file, extent)
    return Corrections(Corrections.of(rows).rows, beats) + (table or NONE)


def read_corrections(path: PathLike, extent: Extent) -> Corrections:
    from bspm.io.text_records import read_table

    rows = []
    table = read_table(path, is_key=lambda heading: heading.lower() == COLUMNS[0])
    for number, cells in enumerate(table, 1):
        cells = {
            re.sub(r"^(start|stop)\W*s?\W*$", r"\1_s", key): cell for key, cell in cells.items()
        }
        if COLUMNS[0] not in cells:
            raise InputError(f"{path} is no table of corrections: head it {','.join(COLUMNS)}.")
        action, lead, *times = (cells.get(column, "") for column in COLUMNS)
        # A name that a spreadsheet would take for a formula is saved after an apostrophe.
        name = lead if lead in extent.names else lead.removeprefix("'")
        try:
            seconds = (None if is_missing(time) else _number(time) for time in times)
            rows.append(
                extent.checked((re.sub("[ -]", "_", action.lower()), name or None, *seconds))
            )
        except InputError as error:
            text = ",".join([action, lead, *times])[:80]
            raise InputError(f"row {number} of {path} ({text}): {error}") from None
    return Corrections.of(rows)


def _number(text: str) -> float | str:
    """Text that is no number is left for `Correction` to refuse."""
    return parse_number(text) if is_number(text) else text


def _spans(given: str | Iterable[Sequence[Any]] | None) -> Iterator[Sequence[Any]]:
    if not isinstance(given, str):
        for span in () if given is None else given:
            if isinstance(span, str) or np.ndim(span) != 1 or len(span) not in (2, 3):
                raise InputError("exclude takes a list of (start, stop) or (lead, start, stop).")
            yield (EXCLUDE, *([None] * (3 - len(span))), *span)
        return
    for word in filter(None, map(str.strip, re.split("[,;\n]", given))):
        if not (found := SPAN.fullmatch(word)):
            raise InputError(
                f"{word[:40]!r} is no span to exclude; give seconds such as 10-16.5, or E3:41-44 "
                "for one lead."
            )
        yield EXCLUDE, found["lead"], found["start"], found["stop"]


def is_keyword(option: str, value: object) -> bool:
    """Whether it stands for a file beside each input, as "beside" and an ending like "atr" do."""
    pattern = {"corrections": BESIDE, "beats": r"\.?[a-zA-Z][a-zA-Z0-9]{1,5}"}.get(option)
    return bool(pattern and isinstance(value, str) and re.fullmatch(pattern, value))


def beats_file(given: PathLike, file: Path | None) -> Path:
    if file is None or not is_keyword("beats", given):
        return Path(given).expanduser()
    suffix = "." + str(given).lstrip(".")
    return sidecar(file, suffix) or file.with_suffix(suffix)


def _beats(given: Any, file: Path | None, extent: Extent) -> np.ndarray:
    what = "beats"
    if isinstance(given, str | os.PathLike):
        what, given = str(path := beats_file(given, file)), _read_beats(path)
    times = np.unique(np.asarray(given, float))
    # A record's last mark may lie just beyond its last sample.
    wrong = times[~((times >= 0) & (times < extent.seconds + 1))]
    if wrong.size or not times.size:
        held = (
            f"has beats at {listed((f'{time:g}' for time in wrong), 3)}"
            if wrong.size
            else "has no beat"
        )
        raise InputError(f"{what} {held}; give seconds from 0 to {extent.seconds:g}, not samples.")
    return times


def _read_beats(path: Path) -> Iterable[float]:
    from bspm.io.text.decoding import is_text, read_text

    with path.open("rb") as stream:
        if not is_text(stream.read(4096)):
            return _annotated_beats(path)
    rows = [[cell.strip() for cell in cells] for _, cells in read_text(path, Request()).rows()]
    header = [] if not rows or all(map(is_number, rows[0])) else [*map(str.lower, rows.pop(0))]
    column = next(
        (header.index(h) for h in ("input_time_s", "time_s", "time") if h in header), None
    )
    if column is None and any(len(row) > 1 for row in rows):
        raise InputError(f"{path} has several columns; head that of the beats' seconds time_s.")
    cells = ["".join(row[column or 0 :][:1]) for row in rows]
    if wrong := [cell for cell in cells if not is_number(cell)]:
        raise InputError(f"{path} gives a beat as {wrong[0][:40]!r}; give seconds.")
    return [parse_number(cell) for cell in cells]


def _annotated_beats(path: Path) -> Iterable[float]:
    from bspm.io.signals.wfdb_records import import_wfdb

    wfdb = import_wfdb()
    try:
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    except Exception:  # whatever its parser meets in another kind of file
        raise InputError(f"{path} is neither WFDB annotations nor a list of seconds.") from None
    if not marks.fs:
        raise InputError(f"{path} counts samples at no stated rate; put its .hea file beside it.")
    return marks.sample[np.isin(marks.symbol, list(_WFDB_BEATS))] / marks.fs
