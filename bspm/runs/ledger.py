"""The records of a folder that this run holds, and the only code that changes its results."""

from __future__ import annotations

import dataclasses
import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bspm._version import __version__
from bspm.core.errors import InputError
from bspm.runs.claims import claim_entries, claim_failures
from bspm.runs.first_format import first_entry
from bspm.runs.folder import TABLES, OutputFolder
from bspm.runs.inputs import Input
from bspm.runs.names import folded, output_names
from bspm.runs.records import (
    RECORD_FORMAT,
    Entry,
    Failure,
    Identity,
    Record,
    as_record,
    from_record,
)
from bspm.runs.tasks import Done, Job, Task, check_free, failed, is_input


class Ledger:
    """``entries`` are by the outputs' name. A failure holds no name, so they have keys.

    Only the run that holds ``folder`` may ``convert`` its records of the first format.
    """

    def __init__(
        self, folder: OutputFolder, task: Task, overwrite: bool = False, convert: bool = True
    ) -> None:
        self.folder, self.task, self.overwrite = folder, task, overwrite
        self.entries = _load(folder, "", Entry, convert)
        self.failures = _load(folder, "failures/", Failure, convert)
        self.names: list[str] = []  # of this run's jobs
        self.failure_keys: dict[str, str] = {}  # of this run's jobs, by their names
        self._owners = {file: name for name, entry in self.entries.items() for file in entry.files}

    def jobs(self, items: Sequence[Input]) -> list[Job]:
        """Each input keeps the name that it has in the folder, and takes none that another has."""
        inputs = [Identity.of(item, self.folder) for item in items]
        kept = claim_entries(items, inputs, self.entries, self.folder)
        taken = [name for name, entry in self.entries.items() if entry.is_present(self.folder)]
        shared = {
            other: {n: e for n, e in _load(other, "", Entry).items() if e.is_present(other)}
            for other in self.folder.neighbours(TABLES if self.folder.kind in TABLES else ())
        }
        # A name whose files were deleted may have gone to another input since.
        lost = {folded(name) for theirs in shared.values() for name in theirs}
        lost -= {folded(name) for name in taken}
        wanted = {index: name for index, name in kept.items() if folded(name) not in lost}
        own_names = [*taken]
        # Another command's files for the same input have the same name, and no others have.
        for other, theirs in shared.items():
            used = {folded(name) for name in (*own_names, *wanted.values())}
            for index, name in claim_entries(items, inputs, theirs, other).items():
                if folded(name) not in used and index not in wanted:
                    wanted[index] = name
            taken += theirs
        self.names = names = output_names(items, wanted, taken)
        claimed = claim_failures(inputs, self.failures)
        self.failure_keys = {names[index]: key for index, key in claimed.items()}
        self._forget_mended_lists(items)
        jobs = []
        for index, (item, name, identity) in enumerate(zip(items, names, inputs, strict=True)):
            earlier = self.entries[name] if kept.get(index) == name else None
            namesakes = tuple(theirs[name] for theirs in shared.values() if name in theirs)
            jobs.append(Job(item, name, identity, earlier, namesakes))
        return jobs

    def commit(self, done: Done) -> Done:
        """Put a job's outcome in place. What is returned may have failed on the way."""
        if done.entry is not None:
            try:
                return self._keep(done, done.entry)
            except (OSError, InputError) as error:
                done = failed(done.job, error, done.same_data)
            finally:
                if done.staging is not None:
                    shutil.rmtree(done.staging, ignore_errors=True)
        return self._note_failure(done)

    def add_failure(self, key: str, failure: Failure) -> None:
        self.folder.store(f"failures/{key}.json", as_record(failure))
        self.failures[key] = failure

    def forget_failure(self, key: str) -> None:
        (self.folder.root / "failures" / f"{key}.json").unlink(missing_ok=True)
        self.failures.pop(key, None)

    def _keep(self, done: Done, entry: Entry) -> Done:
        job, new, note = done.job, set[str](), None
        if done.staging is not None:
            new = set(entry.files)
            kept, note = self._make_room(done, entry)
            entry = dataclasses.replace(entry, files=entry.files | kept)
        # Old files out, then the record, then new files in. Wherever a kill falls, each file
        # in the folder is one that the record vouches for.
        if entry != self.entries.get(job.name):
            self.folder.store(f"{job.name}.json", as_record(entry))
            self.entries[job.name] = entry
            self._owners |= dict.fromkeys(entry.files, job.name)
        if done.staging is not None:
            for name in sorted(new):
                self.folder.move_in(done.staging / name)
        if key := self.failure_keys.get(job.name):
            self.forget_failure(key)
        told = dataclasses.replace(entry, warnings=[*entry.warnings, note]) if note else entry
        return dataclasses.replace(done, entry=told)

    def _make_room(self, done: Done, entry: Entry) -> tuple[dict[str, str | None], str | None]:
        """Clear away what the new results outdate. Returns the files that stay, and a note."""
        job, folder, new = done.job, self.folder, set(entry.files)
        recorded = job.earlier.files if job.earlier else {}
        intact = job.earlier.intact(folder) if job.earlier else set()
        same = job.earlier is not None and job.earlier.fingerprint == entry.fingerprint
        present = {n for n in new | self.task.possible(job.name) if (folder.path / n).exists()}
        others = {name for name in present if self._owners.get(name, job.name) != job.name}
        if clash := sorted(new & others):
            raise InputError(f"The output {clash[0]} is another input's; rename one of the two.")
        if job.earlier is not None and job.earlier.corrections != entry.corrections:
            check_free(folder, job, new - recorded.keys(), self.overwrite)
            moved = folder.set_aside(recorded.keys() | (present & new))
            return {}, moved and f"The corrections have changed. {moved}"
        check_free(folder, job, new - intact if same else new, self.overwrite)
        lasting = self.task.lasting(job.name) if done.same_data else set()
        kept = (intact if same else intact & lasting) - new
        note = None
        if self.overwrite and not same:
            unsure = present - new - intact - others
            if not present & (new | recorded.keys()):
                # Nothing is replaced, so only what would pass for one of the new files goes.
                unsure = {n for n in unsure if n.endswith(tuple(Path(f).suffix for f in new))}
            note = folder.set_aside(n for n in unsure if not is_input(folder.path / n, job))
        for name in (intact - kept) | new:
            (folder.path / name).unlink(missing_ok=True)
        return {name: recorded[name] for name in sorted(kept)}, note

    def _note_failure(self, done: Done) -> Done:
        job, earlier = done.job, done.job.earlier
        own = earlier is not None and earlier.identity.is_same_file(job.identity)
        if own and done.same_data and done.status == "refused":
            assert earlier is not None
            if earlier.is_present(self.folder):
                return done  # nothing has changed, so its row is still true
        error = str(done.error)
        key = self.failure_keys.setdefault(job.name, secrets.token_hex(8))
        self.add_failure(key, Failure(job.identity, job.name, error, __version__, own))
        # A file that is only missing, or only read with a wrong option, says nothing of its data.
        changed = earlier is not None and earlier.identity.has_changed(self.folder)
        if earlier and own and changed and self.overwrite:
            note = self.folder.set_aside(earlier.files)
            return dataclasses.replace(done, error=f"{error} {note}" if note else error)
        return done

    def _forget_mended_lists(self, items: Sequence[Input]) -> None:
        """A manifest or folder that now gives inputs, and a manifest's path that is corrected."""
        lists = {self.folder.place_of(path) for path in {item.listed_by for item in items} if path}
        for key in self.failures.keys() - self.failure_keys.values():
            who = self.failures[key].identity
            if who.place in lists or (who.manifest in lists and who.is_gone(self.folder)):
                self.forget_failure(key)


def _load(
    folder: OutputFolder, prefix: str, kind: type[Record], convert: bool = False
) -> dict[str, Record]:
    found = {}
    for path in sorted((folder.root / prefix).glob("*.json")):
        record = folder.load(prefix + path.name) or {}
        if record.get("format", 1) > RECORD_FORMAT:
            raise InputError(f"{folder.path} was written by a later bspm; upgrade it.")
        with suppress(KeyError, TypeError):  # a damaged record vouches for nothing
            if "origin" in record:
                record = as_record(first_entry(record, folder))
                if convert:
                    folder.store(path.name, record)
            found[path.stem] = from_record(kind, record)
    return found
