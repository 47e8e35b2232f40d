"""What a run means for the results of the other commands that write to the same folder."""

from __future__ import annotations

from collections.abc import Collection

from bspm.core.errors import listed, warn
from bspm.core.tables import write_csv
from bspm.runs.folder import STUDY_RECORD, TABLES, OutputFolder
from bspm.runs.ledger import Ledger
from bspm.runs.names import folded
from bspm.runs.summary import summary_rows, summary_table
from bspm.runs.tasks import Done, Task


def review_neighbours(own: OutputFolder, finished: Collection[Done], overwrite: bool) -> None:
    """Point out what others made of these inputs' older data, or of another input by their name.

    With ``overwrite`` it is set aside. The caller must not hold its own folder, or two runs could
    wait for each other.
    """
    for folder in own.neighbours((*TABLES, "sweep")):
        # Without the lock first, so that a busy neighbour is waited for only if need be.
        if not _outdated(Ledger(folder, Task(), convert=False), own, finished):
            continue
        with folder.held():
            ledger, table = Ledger(folder, Task()), TABLES.get(folder.kind)
            names = _outdated(ledger, own, finished)
            files = {file for name in names for file in ledger.entries[name].files}
            if names and not overwrite:
                warn(
                    f"The results of bspm {folder.kind} for {listed(names)} are of older data; "
                    "run it again with --overwrite."
                )
            elif names:
                if note := folder.set_aside(files | folder.published().difference([table])):
                    warn(note)
                for name in (name for name in names if not ledger.entries[name].files):
                    (folder.root / f"{name}.json").unlink()
                    del ledger.entries[name]
            if table and not folder.is_foreign(table):
                staged = folder.new_staging() / table
                write_csv(staged, summary_table(summary_rows(ledger), folder.kind))
                folder.publish_staged(staged)


def _outdated(ledger: Ledger, own: OutputFolder, finished: Collection[Done]) -> list[str]:
    folder, names = ledger.folder, []
    made = {folded(done.job.name): done.entry for done in finished}
    places = {done.job.identity.place for done in finished}
    swept = (folder.load(STUDY_RECORD) or {}).get("cases", ()) if folder.published() else ()
    for name, entry in ledger.entries.items():
        if not (entry.is_present(folder) or entry.fingerprint in swept):
            continue
        # A sweep names its cases by itself, unless a manifest does.
        shares_name = entry.identity.name or {own.kind, folder.kind} <= TABLES.keys()
        new = made.get(folded(name)) if shares_name else None
        replaced = new is not None and not entry.is_of(new.identity, new.input_hash)
        if replaced or (entry.identity.place in places and entry.identity.has_changed(folder)):
            names.append(name)
    return names
