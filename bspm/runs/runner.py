"""The one runner: inputs to workers, and their results to the output folder."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from bspm.core.atomic import PathLike
from bspm.core.blockwise import bars_within_recordings
from bspm.core.errors import progress
from bspm.runs.folder import OutputFolder
from bspm.runs.inputs import Input, Sources, gather_inputs
from bspm.runs.ledger import Ledger
from bspm.runs.names import output_names
from bspm.runs.neighbours import review_neighbours
from bspm.runs.parallel import WorkerDied, Workers, in_order
from bspm.runs.processes import automatic_jobs, groups
from bspm.runs.records import Identity
from bspm.runs.tasks import Done, Job, Task, failed
from bspm.runs.work import Work
from gpu_kernels.backend import NUMPY, BackendChoice, select_backend
from gpu_kernels.threads import thread_count


@dataclass(frozen=True)
class RunOptions:
    """See `bspm.map_files`."""

    recursive: bool = False
    overwrite: bool = False
    jobs: int | None = None
    executor: Any = None
    scheduler: str | None = None
    progress: bool = False
    backend: BackendChoice = None


class Run:
    """A run of some inputs; ``output`` may be None if its task writes no files.

    Attributes
    ----------
    items, jobs : the inputs; and, once `results` has begun, each with its name
    finished : what has come of the jobs so far, by index
    """

    def __init__(
        self,
        kind: str,
        inputs: Sources | list[Input],
        output: PathLike | None,
        reading: Mapping[str, object],
        options: RunOptions,
    ) -> None:
        jobs, executor, scheduler = options.jobs, options.executor, options.scheduler
        self.options = options
        self.workers = Workers(1 if jobs is None else jobs, executor, scheduler)
        self.folder = None if output is None else OutputFolder.at(output, kind)
        path = None if self.folder is None else self.folder.path
        self.items = gather_inputs(inputs, reading, path, options.recursive)
        # A remote worker picks its own back end, so this machine needs no GPU.
        local = executor is None and scheduler is None
        self.backend = select_backend(options.backend) if local else NUMPY
        self._fell_back = local and options.backend == "auto" and self.backend.is_numpy
        if local and jobs is None:
            self.workers = Workers(automatic_jobs(self.items, self.backend))
        self.jobs = [
            Job(item, name, Identity(item.label, columns=item.columns))
            for item, name in zip(self.items, output_names(self.items), strict=True)
        ]
        self.finished: dict[int, Done] = {}

    @contextmanager
    def holding(self, task: Task) -> Iterator[Ledger]:
        """Hold the output folder and read its records; then see to other commands' results."""
        assert self.folder is not None
        try:
            with self.folder.held():
                yield Ledger(self.folder, task, self.options.overwrite)
        finally:
            if self.finished:
                review_neighbours(self.folder, self.finished.values(), self.options.overwrite)

    def results(self, task: Task, ledger: Ledger | None) -> Iterator[Done]:
        """In the inputs' order. Each is in the folder as soon as it is made."""
        with closing(self._made(task)) as made, bars_within_recordings(self.options.progress):
            counted = made
            if self.options.progress:
                counted = progress(made, total=len(self.jobs), unit=task.unit)
            yield from in_order(self._committed(index, done, ledger) for index, done in counted)

    def _committed(self, index: int, done: Done, ledger: Ledger | None) -> tuple[int, Done]:
        self.finished[index] = done if ledger is None else ledger.commit(done)
        return index, self.finished[index]

    def _made(self, task: Task) -> Generator[tuple[int, Done], None, None]:
        work = Work(task, self.folder, self.options.overwrite, self._fell_back)
        processes = thread_count() if self.workers.jobs == -1 else self.workers.jobs
        due = groups(self.items, self.backend, processes)
        while due:
            started, due = due, []
            jobs = [[self.jobs[index] for index in group] for group in started]
            with closing(self.workers.run(work, jobs)) as results:
                for number, outcomes in results:
                    group = started[number]
                    if not isinstance(outcomes, WorkerDied):
                        for index, outcome in zip(group, outcomes, strict=False):
                            if isinstance(outcome, Exception):
                                raise outcome
                            yield index, outcome
                    elif len(group) > 1:
                        due += [range(index, index + 1) for index in group]
                    else:
                        yield group[0], failed(self.jobs[group[0]], outcomes.message)
