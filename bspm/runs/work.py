"""The part of a run that a worker does."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bspm._version import __version__
from bspm.core.errors import collected_warnings
from bspm.core.recording import Recording, held
from bspm.core.tables import json_line
from bspm.runs.folder import OVERWRITE_CURE, OutputFolder, checksum
from bspm.runs.inputs import corrections_hash, fingerprint
from bspm.runs.records import Entry
from bspm.runs.tasks import Done, Hashed, Job, Task, check_free, failed
from gpu_kernels.backend import BackendError, select_backend


class _Read(NamedTuple):
    data: Hashed
    input_hash: str
    warnings: list[str]


@dataclass(frozen=True)
class Work:
    """Called with a few jobs, on any worker. It changes nothing but its own staging folders.

    ``fell_back`` says that the user has been told already why "auto" takes the CPU.
    """

    task: Task
    folder: OutputFolder | None
    overwrite: bool
    fell_back: bool = False

    def __call__(self, jobs: Sequence[Job]) -> list[Done | Exception]:
        """An error that ends the run is returned, so that what was done before it is kept."""
        if self.fell_back:
            with collected_warnings():
                select_backend("auto")
        results: list[Done | Exception] = []
        try:
            read = [self._read(job) for job in jobs]
            data = (each.data for each in read if isinstance(each, _Read))
            together = iter(held(*(each for each in data if isinstance(each, Recording))))
            for job, each in zip(jobs, read, strict=True):
                if isinstance(each, _Read) and isinstance(each.data, Recording):
                    each = each._replace(data=next(together))
                results.append(self._do(job, each) if isinstance(each, _Read) else each)
        except (BackendError, OSError) as error:
            results.append(error)
        return results

    def _read(self, job: Job) -> _Read | Done:
        try:
            if self.folder is not None:
                self.folder.check_shared()
            with collected_warnings() as warnings:
                data = self.task.read(job.item)
            return _Read(data, data.content_hash(), warnings)
        except Exception as error:
            return failed(job, error)

    def _do(self, job: Job, read: _Read) -> Done:
        same_data = job.earlier is not None and job.earlier.input_hash == read.input_hash
        try:
            done = self._finished(job, read.data, read.input_hash) or self._make(job, *read)
            return dataclasses.replace(done, same_data=same_data)
        except Exception as error:
            if isinstance(error, OSError) and self.folder is not None:
                return failed(job, self.folder.as_seen(error), same_data)
            return failed(job, error, same_data)

    def _finished(self, job: Job, data: Hashed, input_hash: str) -> Done | None:
        """The earlier results, if they are those asked for. Raises if others are in the way."""
        earlier, folder, planned = job.earlier, self.folder, self.task.planned(job.name)
        if folder is None:
            return None
        for other in () if self.overwrite else job.namesakes:
            if not other.is_of(job.identity, input_hash):
                raise FileExistsError(
                    f"Another command's results called {job.name} already exist, and are of "
                    f"another recording, from {other.identity.label}. {OVERWRITE_CURE}"
                )
        own: set[str] = set()
        if earlier is not None and not self.overwrite:
            settings = self.task.settings(earlier.version)
            if earlier.fingerprint == fingerprint(data, input_hash, settings):
                intact = earlier.intact(folder)
                if intact >= planned.difference(earlier.impossible) | earlier.files.keys():
                    columns = job.identity.columns or earlier.identity.columns
                    identity = dataclasses.replace(job.identity, columns=columns)
                    return Done(job, "skipped", dataclasses.replace(earlier, identity=identity))
                own = intact if earlier.version == __version__ else own
            elif earlier.corrections != corrections_hash(data) and (
                earlier.uncorrected or earlier.fingerprint
            ) == fingerprint(data, input_hash, settings, marks=False):
                own = set(earlier.files)  # they will be set aside
            elif earlier.is_present(folder):
                # Its row is a result too, whether or not any of its files is in the way.
                check_free(folder, job, planned, overwrite=False)
                raise FileExistsError(
                    f"Results called {job.name} already exist, and were made from other data or "
                    f"with other parameters. {OVERWRITE_CURE}"
                )
        check_free(folder, job, planned - own, self.overwrite)
        return None

    def _make(self, job: Job, data: Hashed, input_hash: str, read: list[str]) -> Done:
        staging = None if self.folder is None else self.folder.new_staging()
        with collected_warnings() as warnings:
            made = self.task.make(data, job.name, staging or Path())
        files = {path.name: checksum(path) for path in made.files}
        entry = Entry(
            job.identity,
            made.version,
            input_hash,
            fingerprint(data, input_hash, self.task.settings(made.version)),
            files,
            sorted(self.task.planned(job.name) - files.keys()),  # such as a .vtp with no positions
            # As they will read back, so that a skipped input gives the same.
            json.loads(json_line(made.summary)),
            json.loads(json_line(made.row)),
            list(dict.fromkeys(job.item.relabel(text) for text in (*read, *warnings))),
            corrections_hash(data),
            fingerprint(data, input_hash, self.task.settings(made.version), marks=False),
        )
        return Done(job, "mapped", entry, staging)
