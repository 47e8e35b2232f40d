"""The records of the other commands that write to the same folder."""

from __future__ import annotations

from bspm.core.errors import warn
from bspm.core.tables import as_columns, write_csv
from bspm.runs.folder import TABLES, OutputFolder
from bspm.runs.ledger import Ledger
from bspm.runs.records import Identity
from bspm.runs.summary import LAST_COLUMNS, summary_rows
from bspm.runs.tasks import Task


def retire_outdated(own: OutputFolder, remade: list[Identity]) -> None:
    """Set aside what other commands made of these inputs before they changed.

    The caller must not hold its own folder, or two runs could wait for each other.
    """
    for folder in own.neighbours():
        with folder.held():
            ledger = Ledger(folder, Task(), overwrite=False)
            stale = [
                entry
                for entry in ledger.entries.values()
                if entry.is_present(folder)
                and any(map(entry.identity.is_same_file, remade))
                and entry.identity.has_changed(folder)
            ]
            if not stale:
                continue
            files, table = [name for entry in stale for name in entry.files], TABLES[folder.kind]
            if note := folder.set_aside({*files, *folder.published()} - {table}):
                warn(note)
            if not folder.is_foreign(table):
                rows = (row.cells() for row in summary_rows(ledger))
                write_csv(staged := folder.new_staging() / table, as_columns(rows, LAST_COLUMNS))
                folder.publish_staged(staged)
