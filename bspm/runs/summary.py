"""A folder's table: a row for each input of this run, and for what earlier runs left."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bspm.runs.ledger import Ledger
from bspm.runs.records import Entry, Failure, Identity
from bspm.runs.tasks import Done, Job

LAST_COLUMNS = ("version", "warnings", "error")
_CHANGED = "The input has changed since these numbers were made; run it again."


@dataclass(frozen=True)
class Row:
    """``status`` is "ok", "failed", "outdated" or "pending"."""

    identity: Identity
    name: str
    status: str
    entry: Entry | None = None
    version: str | None = None
    error: str | None = None

    def cells(self) -> dict[str, Any]:
        row = {"input": self.identity.label, "name": self.name, "status": self.status}
        row = with_own_columns(row | (self.entry.row if self.entry else {}), self.identity.columns)
        warnings = self.entry and " ".join(self.entry.warnings)
        return row | {"version": self.version, "warnings": warnings, "error": self.error}


def with_own_columns(row: Mapping[str, Any], columns: Mapping[str, str]) -> dict[str, Any]:
    """``row`` and a manifest's own columns, which never take the place of ours."""
    ours = {*row, *LAST_COLUMNS}
    return {**row, **{f"manifest_{k}" if k in ours else k: text for k, text in columns.items()}}


def summary_rows(
    ledger: Ledger, jobs: Sequence[Job] = (), finished: Iterable[Done] = ()
) -> list[Row]:
    """Earlier runs' rows by name, then this run's in the inputs' order."""
    places = {job.name: index for index, job in enumerate(jobs)}
    rows = list(_stored_rows(ledger, jobs, finished))
    listed = {name for name, _ in rows}
    rows += [
        (job.name, Row(job.identity, job.name, "pending")) for job in jobs if job.name not in listed
    ]
    rows.sort(
        key=lambda pair: (places.get(pair[0] or "", -1), pair[1].name, pair[1].identity.label)
    )
    return [row for _, row in rows]


def _stored_rows(
    ledger: Ledger, jobs: Sequence[Job], finished: Iterable[Done]
) -> Iterator[tuple[str | None, Row]]:
    """Each row, after the name of the job of this run that it stands for."""
    status = {done.job.name: done.status for done in finished}
    entries = {name: e for name, e in ledger.entries.items() if e.is_present(ledger.folder)}
    for job in jobs:
        if ledger.overwrite and job.name not in status and job.earlier is not None:
            entries.pop(job.name, None)
    for failure in ledger.failures.values():
        if _outdates(failure, entries.get(failure.name)):
            del entries[failure.name]
    for name, entry in entries.items():
        fresh = status.get(name) in ("mapped", "skipped")
        changed = not fresh and entry.identity.has_changed(ledger.folder)
        state, error = ("outdated", _CHANGED) if changed else ("ok", None)
        yield name, Row(entry.identity, name, state, entry, entry.version, error)
    owners = {key: name for name, key in ledger.failure_keys.items()}
    for key, failure in ledger.failures.items():
        # The name leads a reader to files, so it is not given if they are another input's.
        name = "" if failure.name in entries else failure.name
        yield (
            owners.get(key),
            Row(failure.identity, name, "failed", None, failure.version, failure.error),
        )


def _outdates(failure: Failure, entry: Entry | None) -> bool:
    return failure.outdates and entry is not None and entry.identity.is_same_file(failure.identity)
