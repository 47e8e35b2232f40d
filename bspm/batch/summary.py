"""``summary.csv``: a row for each input of this run, and for what earlier runs left."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bspm.batch.ledger import Ledger
from bspm.batch.map_task import Job
from bspm.batch.outcomes import FileOutcome
from bspm.tables import write_csv

SUMMARY_FILE = "summary.csv"
_LAST = ("warnings", "error")


def as_columns(rows: Iterable[Mapping[str, Any]], last: Sequence[str] = ()) -> dict[str, list[Any]]:
    """Rows as columns, None where a row has no such cell. Those named in ``last`` go last."""
    table = list(rows)
    headings = dict.fromkeys(heading for row in table for heading in row if heading not in last)
    return {heading: [row.get(heading) for row in table] for heading in (*headings, *last)}


def with_own_columns(row: Mapping[str, Any], columns: Mapping[str, str]) -> dict[str, Any]:
    """``row`` and a manifest's own columns, which never take the place of ours."""
    ours = {*row, *_LAST}
    return {**row, **{f"manifest_{k}" if k in ours else k: text for k, text in columns.items()}}


def write_summary(
    ledger: Ledger, jobs: Sequence[Job], outcomes: Mapping[int, FileOutcome]
) -> dict[str, list[Any]]:
    """Write the table and return its columns. A job with no outcome was not reached."""
    key = f"{SUMMARY_FILE}.{secrets.token_hex(6)}"
    try:
        with ledger.staging(key) as staging:
            names = None
            # Another run into this folder may have finished an input meanwhile.
            while names != (names := ledger.keys()):
                table = as_columns(_rows(ledger, names, jobs, outcomes), _LAST)
                write_csv(staging / SUMMARY_FILE, table, overwrite=True)
                ledger.publish(staging / SUMMARY_FILE)
    finally:
        ledger.tidy([key])
    return table


def _rows(
    ledger: Ledger, names: list[str], jobs: Sequence[Job], outcomes: Mapping[int, FileOutcome]
) -> Iterator[dict[str, Any]]:
    for name in sorted(set(names) - {job.name for job in jobs}):
        if record := _record(ledger, name):
            yield _mapped(record["input"], name, record, record["columns"])
    for index, job in enumerate(jobs):
        outcome, record = outcomes.get(index), _record(ledger, job.name)
        # A refused input changed nothing, so its row still describes the files in the folder.
        if record and (outcome is None or outcome.status != "failed"):
            yield _mapped(job.item.label, job.name, record, job.item.columns)
        else:
            status = "pending" if outcome is None else "failed"
            row = {"input": job.item.label, "name": job.name, "status": status}
            yield {**with_own_columns(row, job.item.columns), "error": outcome and outcome.error}


def _record(ledger: Ledger, name: str) -> dict[str, Any] | None:
    record = ledger.load(name)
    present = record and any((ledger.folder / file).exists() for file in record["files"])
    return record if present else None


def _mapped(
    label: str, name: str, record: dict[str, Any], columns: Mapping[str, str]
) -> dict[str, Any]:
    row = {"input": label, "name": name, "status": "ok", **record["row"]}
    return {**with_own_columns(row, columns), "warnings": " ".join(record["warnings"])}
