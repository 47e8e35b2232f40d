"""From the rows of a folder's tables to who is compared, in which level, and who is left out."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bspm.comparison.columns import WITHOUT_A_RATE, manifest_columns
from bspm.comparison.stored import Stored, stored_results
from bspm.core.errors import InputError, listed
from bspm.plotting.sources import read_summary
from bspm.runs.folder import TABLES

MOST_LEVELS = 8
NO_RATE, UNMATCHED = "no atrial rate", "unmatched"
# By command, the columns of which a recording with an atrial rate fills one.
_RATES = {
    "map": ("rate_hz",),
    "locate": ("frequency_hz",),
    "egm": ("hdf", "rate_mean", "cycle_median_ms"),
}


@dataclass(eq=False)
class CohortRow:
    """One command's row for a recording. ``reason`` says why it is left out, if it is."""

    command: str
    name: str
    cells: dict[str, str]
    level: str = ""
    patient: str = ""
    reason: str = ""
    stored: Stored | None = None

    def cell(self, column: str) -> str:
        """A manifest's own cell comes before ours of that name. Case does not matter."""
        cells = {heading.strip().casefold(): text for heading, text in self.cells.items()}
        key = column.strip().casefold()
        return cells.get(f"manifest_{key}", cells.get(key, "")).strip()

    def number(self, column: str) -> float | None:
        """NaN for an empty cell; None for text."""
        try:
            value = float(self.cells.get(column) or "nan")
        except ValueError:
            return None
        return value if math.isfinite(value) else math.nan


@dataclass(frozen=True)
class Cohort:
    """``rows`` are those selected, whether they count or are left out."""

    rows: list[CohortRow]
    levels: list[str]
    paired: bool
    warnings: list[str]

    @property
    def counted(self) -> list[CohortRow]:
        return [row for row in self.rows if not row.reason]

    def numeric_columns(self) -> list[str]:
        rows = self.counted
        columns = dict.fromkeys(column for row in rows for column in row.cells)
        filled = {c: [row.number(c) for row in rows if row.cells.get(c)] for c in columns}
        return [c for c, cells in filled.items() if cells and None not in cells and c != "name"]

    def values(self, column: str) -> list[dict[str, float]]:
        """For each level, each patient's mean. If paired, only of those who have all levels."""
        allowed = ("", NO_RATE, UNMATCHED) if WITHOUT_A_RATE.fullmatch(column) else ("",)
        rows = [row for row in self.rows if row.reason in allowed and row.cells.get(column)]
        known: list[dict[str, list[float]]] = [{} for _ in self.levels]
        for row in rows:
            value = row.number(column)
            # Two commands may have a column of one name.
            if row.command == rows[0].command and value is not None and not math.isnan(value):
                known[self.levels.index(row.level)].setdefault(row.patient, []).append(value)
        complete = [who for who in known[0] if all(who in level for level in known)]
        return [
            {who: float(np.mean(level[who])) for who in (complete if self.paired else level)}
            for level in known
        ]


def read_cohort(
    folder: Path,
    by: str,
    patient: str | None,
    levels: Sequence[str] | None,
    where: Mapping[str, str],
    quantity: str | None,
    needs_rate: bool,
) -> Cohort:
    rows = list(_rows(folder))
    for column in filter(None, (by, patient, *where)):
        if not any(row.cell(column) for row in rows):
            own = manifest_columns(heading for row in rows for heading in row.cells)
            cure = f"the manifest's are {listed(own)}" if own else "add it to a manifest"
            raise InputError(
                f"The tables in {folder} have no filled column {column!r}; {cure}. After a change "
                "to the manifest, run its command again, which repeats no finished work."
            )
    for column, wanted in where.items():
        found = dict.fromkeys(row.cell(column) for row in rows)
        if not (rows := [row for row in rows if row.cell(column) == wanted]):
            raise InputError(f"No row has {column} = {wanted!r}; there are {listed(found)}.")
    names = _levels([row.cell(by) for row in rows], levels, by)
    rows = [row for row in rows if row.cell(by) in ("", *names)]
    for row in rows:
        row.level, row.patient = row.cell(by), row.cell(patient) if patient else row.name
        row.reason = _fault(row, by, patient)
        row.reason = row.reason or (NO_RATE if needs_rate and not _has_rate(row) else "")
        if not row.reason:
            row.stored = stored_results(folder, row.command, row.name, row.cells, quantity)
    warnings = _repeats(rows, patient)
    places = {(row.patient, row.level) for row in rows if row.level and row.patient}
    paired = patient is not None and len(places) > len({who for who, _ in places})
    usable = {(row.command, row.patient, row.level) for row in rows if not row.reason}
    for row in rows if paired else ():
        if not row.reason and any((row.command, row.patient, n) not in usable for n in names):
            row.reason = UNMATCHED
    _check_sizes(rows, names, paired)
    return Cohort(rows, names, paired, warnings)


def _rows(folder: Path) -> Iterator[CohortRow]:
    tables = {
        command: read_summary(folder, table)
        for command, table in TABLES.items()
        if command in _RATES
    }
    if not any(tables.values()):
        raise InputError(
            f"{folder} has no table to compare; give the output folder of bspm map, locate or egm."
        )
    # One command may have been given the manifest, and another the files alone.
    labels: dict[str, dict[str, str]] = {}
    for table in filter(None, tables.values()):
        own = manifest_columns(table[0])
        for cells in (cells for cells in table if cells["name"]):
            known = labels.setdefault(cells["name"], {})
            known |= {k: cells[k] for k in own if cells[k] and k not in known}
    for command, table in tables.items():
        for cells in table:
            cells = cells | {
                k: v for k, v in labels.get(cells["name"], {}).items() if not cells.get(k)
            }
            if (chamber := cells.get("chamber")) and command == "locate":
                named = float(cells["chamber_probability"])
                cells["left_atrium_probability"] = (
                    f"{named if chamber == 'left' else 1 - named:.8g}"
                )
            yield CohortRow(command, cells["name"] or cells.get("input", ""), cells)


def _levels(cells: list[str], wanted: Sequence[str] | None, by: str) -> list[str]:
    found = list(dict.fromkeys(filter(None, cells)))
    if unknown := [level for level in wanted or () if level not in found]:
        raise InputError(f"The column {by!r} has no level {unknown[0]!r}, only {listed(found)}.")
    levels = list(dict.fromkeys(wanted or found))
    if not 2 <= len(levels) <= MOST_LEVELS:
        raise InputError(
            f"A comparison takes 2 to {MOST_LEVELS} levels, and {by!r} has {len(levels)}: "
            f"{listed(levels)}. Give a column that names the groups, or choose with --levels."
        )
    if not wanted and len({level.casefold() for level in levels}) < len(levels):
        raise InputError(
            f"Some levels of {by!r} differ only in case: {listed(levels)}. Spell them alike in "
            "the manifest, or name them with --levels."
        )
    return levels


def _fault(row: CohortRow, by: str, patient: str | None) -> str:
    if row.cells["status"] != "ok":
        return row.cells["status"]
    if not row.level or not row.patient:
        return f"no {patient if row.level else by}"
    return ""


def _has_rate(row: CohortRow) -> bool:
    # A folder from before the verdict has no such column.
    rates = [row.cells[column] for column in _RATES[row.command] if column in row.cells]
    return any(rates) or not (rates or row.command == "egm")


def _repeats(rows: Sequence[CohortRow], patient: str | None) -> list[str]:
    """Leaves out the same signals under a second name. Returns warnings of other repeats."""
    first, shared = dict[tuple[str, str], CohortRow](), []
    for row in rows:
        if row.stored and row.stored.input_hash:
            earlier = first.setdefault((row.command, row.stored.input_hash), row)
            if earlier is not row and earlier.level == row.level and not patient:
                row.reason = f"the signals of {earlier.name}"
            elif earlier.patient != row.patient:
                shared.append(f"{earlier.name} and {row.name}")
    said = [f"These have the same signals, yet count as two patients: {listed(shared)}."] * bool(
        shared
    )
    labels = Counter((r.command, r.cell("patient")) for r in rows if r.cell("patient"))
    if not patient and max(labels.values(), default=0) > 1:
        said.append(
            "The column 'patient' repeats, but every recording counts as a patient of its own; "
            "give --patient patient."
        )
    return said


def _check_sizes(rows: Sequence[CohortRow], levels: Sequence[str], paired: bool) -> None:
    for level in levels:
        if len({row.patient for row in rows if row.level == level and not row.reason}) < 2:
            out = listed(dict.fromkeys(f"{row.name} ({row.reason})" for row in rows if row.reason))
            who = "with all the levels" if paired else f"in {level!r}"
            cure = " Choose levels with --levels, or rows with --where." * paired
            raise InputError(
                f"A comparison needs 2 or more patients {who}.{cure}"
                + f" Left out: {out}." * bool(out)
            )
