"""Choose where tasks run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bspm.core.errors import InputError
from bspm.runs.parallel.cluster import connect, on_dask
from bspm.runs.parallel.executors import on_executor
from bspm.runs.parallel.processes import on_processes
from bspm.runs.parallel.tasks import Results, in_turn


@dataclass(frozen=True)
class Workers:
    """Where tasks run. At most one of the three is given; with none they run in this process.

    Attributes
    ----------
    jobs : number of local processes; -1 is one per core
    executor : a `concurrent.futures.Executor` or a Dask client, which stays open
    scheduler : address of a Dask scheduler, or the path of its scheduler file
    """

    jobs: int = 1
    executor: Any = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or (self.jobs < 1 and self.jobs != -1):
            raise InputError(f"jobs={self.jobs!r} is not allowed; give 1 or more, or -1 for all.")
        if (self.jobs != 1) + (self.executor is not None) + (self.scheduler is not None) > 1:
            raise InputError("Give only one of jobs, executor and scheduler.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(
                f"executor={self.executor!r} cannot take tasks; give a Dask client or a "
                "concurrent.futures executor. A Dask address goes in scheduler=."
            )

    def run(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
        """``(index, task(item))`` as each ends. Closing the generator cancels the rest."""
        if self.scheduler is not None:
            with connect(self.scheduler) as client:
                yield from on_dask(client, task, items)
        elif hasattr(self.executor, "scheduler_info"):
            yield from on_dask(self.executor, task, items)
        elif self.executor is not None:
            yield from on_executor(self.executor, task, items)
        elif self.jobs != 1 and len(items) > 1:
            yield from on_processes(self.jobs, task, items)
        else:
            yield from enumerate(in_turn(task, None, item) for item in items)


def in_order(results: Iterable[tuple[int, Any]]) -> Iterator[Any]:
    """The results in the items' order, each as soon as those before it are in."""
    early: dict[int, Any] = {}
    due = 0
    for index, result in results:
        early[index] = result
        while due in early:
            yield early.pop(due)
            due += 1
