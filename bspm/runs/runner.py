"""The one runner: inputs to workers, and their results to the output folder."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from bspm.core.atomic import PathLike
from bspm.runs.folder import OutputFolder
from bspm.runs.inputs import Sources, gather_inputs
from bspm.runs.ledger import Ledger
from bspm.runs.names import output_names
from bspm.runs.parallel import WorkerDied, Workers, in_order
from bspm.runs.processes import automatic_jobs
from bspm.runs.records import Identity
from bspm.runs.tasks import Done, Job, Task, Work, failed
from gpu_kernels.backend import BackendChoice, select_backend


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
        inputs: Sources,
        output: PathLike | None,
        reading: Mapping[str, Any],
        options: RunOptions,
    ) -> None:
        jobs, executor, scheduler = options.jobs, options.executor, options.scheduler
        self.options, self.workers = (
            options,
            Workers(1 if jobs is None else jobs, executor, scheduler),
        )
        self.folder = None if output is None else OutputFolder.at(output, kind)
        path = None if self.folder is None else self.folder.path
        self.items = gather_inputs(inputs, reading, path, options.recursive)
        if jobs is None and executor is None and scheduler is None:
            backend = select_backend("auto").name if options.backend == "auto" else options.backend
            self.workers = Workers(automatic_jobs(self.items, backend))
        self.jobs = [
            Job(item, name, Identity(item.label, columns=item.columns))
            for item, name in zip(self.items, output_names(self.items), strict=True)
        ]
        self.finished: dict[int, Done] = {}

    @contextmanager
    def holding(self, task: Task) -> Iterator[Ledger]:
        """Hold the output folder, and read its records."""
        assert self.folder is not None
        with self.folder.held():
            yield Ledger(self.folder, task, self.options.overwrite)

    def results(self, task: Task, ledger: Ledger | None) -> Iterator[Done]:
        """In the inputs' order. Each is in the folder as soon as it is made."""
        work = Work(task, self.folder, self.options.overwrite)

        def committed(results: Iterator[tuple[int, Any]]) -> Iterator[tuple[int, Done]]:
            for index, done in results:
                if isinstance(done, WorkerDied):
                    done = failed(self.jobs[index], done.message)
                self.finished[index] = done if ledger is None else ledger.commit(done)
                yield index, self.finished[index]

        with closing(self.workers.run(work, self.jobs, self.options.progress, task.unit)) as made:
            yield from in_order(committed(made))
