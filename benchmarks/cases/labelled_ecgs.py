"""The public ECGs, with the rhythm that their databases give them."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import bspm

DATABASES = ("chapman", "not-af", "ludb", "cinc2017", "mitdb", "cpsc2021", "aftdb", "iafdb")
ATRIAL = ("fibrillation", "flutter")
_MARKED = {"(AFIB": "fibrillation", "(AFL": "flutter", "(N": "sinus", "(P": "paced"}
_MARKED |= dict.fromkeys(("(B", "(T", "(AB"), "premature beats")
_LISTED = {"sinus rhythm": "sinus", "sinus bradycardia": "sinus", "normal": "sinus"}
_LISTED |= {"tachycardia": "sinus tachycardia", "ectopy": "premature beats"}


@dataclass(frozen=True)
class Labelled:
    """``changes`` holds each rhythm's start in seconds; None stands for any other rhythm."""

    database: str
    name: str
    patient: str
    recording: bspm.Recording
    changes: list[tuple[float, str | None]]

    def rhythm(self, start: float, stop: float) -> str | None:
        """The one rhythm of those seconds, if they have one."""
        first, last = np.searchsorted([at for at, _ in self.changes], (start, stop), "right") - 1
        found = {rhythm for _, rhythm in self.changes[first : last + 1]}
        return found.pop() if len(found) == 1 else None


def labelled(data: Path, database: str) -> Iterator[Labelled]:
    headers = sorted((data / database).glob("*.hea"))
    if not headers:
        raise SystemExit(f"{data / database} holds no .hea file.")
    for header in headers:
        patient = re.sub(r"_[a-z\d]+$", "", header.stem)
        recording = bspm.read(header)
        changes = _changes(header, database, recording.fs)
        yield Labelled(database, header.stem, f"{database}/{patient}", recording, changes)


def annotations(header: Path, extension: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # wfdb's, about its use of pandas
        import wfdb

        return wfdb.rdann(str(header.with_suffix("")), extension)


def _changes(header: Path, database: str, fs: float) -> list[tuple[float, str | None]]:
    if database in ("mitdb", "cpsc2021"):
        marks = annotations(header, "atr")
        notes = zip(marks.sample / fs, marks.aux_note, strict=True)
        found = [(at, _MARKED.get(note.strip("\0"))) for at, note in notes if note.startswith("(")]
        return [(0.0, "sinus"), *found]
    if (table := header.with_name("labels.csv")).exists():
        with table.open() as file:
            _, label, *more = next(row for row in csv.reader(file) if row[0] == header.stem)
        premature = more == ["1"] and label not in ATRIAL
        return [(0.0, "premature beats" if premature else _LISTED.get(label, label))]
    text = "fibrillation" if database == "aftdb" else header.read_text().casefold()
    return [(0.0, next(word for word in ("flutter", "fibrillation", "sinus") if word in text))]
