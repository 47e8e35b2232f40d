"""Output folders of format 1, which only bspm 0.1.0 wrote."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from bspm.core.errors import InputError
from bspm.core.storage import load_result
from bspm.core.tables import read_csv
from bspm.runs.folder import OutputFolder
from bspm.runs.records import Entry, Failure, Identity

FIRST_VERSION = "0.1.0"
_NAMED = "named "


def first_entry(record: dict[str, Any], folder: OutputFolder) -> Entry:
    """A map's record. It held neither the version nor the hash of the signals."""
    origin = record["origin"][0]
    named = origin.startswith(_NAMED)
    identity = Identity(
        record["input"],
        place=None if named else origin,
        name=origin.removeprefix(_NAMED) if named else None,
        columns=record["columns"],
    )
    input_hash = None
    for name in (name for name in record["files"] if name.endswith(".npz")):
        with suppress(InputError, OSError, AttributeError):
            input_hash = input_hash or load_result(folder.path / name).input_hash
    kept = ("fingerprint", "files", "impossible", "summary", "row", "warnings")
    return Entry(identity, FIRST_VERSION, input_hash, **{key: record[key] for key in kept})


def first_failures(folder: OutputFolder, table: str) -> list[Failure]:
    """Failures were kept in the table alone, which had no column of versions."""
    if folder.is_foreign(table) or not (folder.path / table).exists():
        return []
    ours = ("input", "name", "status", "error")
    return [
        Failure(
            Identity(row["input"], columns={k: v for k, v in row.items() if v and k not in ours}),
            row["name"],
            row["error"],
            FIRST_VERSION,
            outdates=True,
        )
        for row in read_csv(folder.path / table)
        if "version" not in row and row["status"] == "failed"
    ]
