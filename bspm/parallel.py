"""Run one task per input: here, on local processes, on Dask, or on the caller's executor."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bspm.errors import InputError, progress, warn

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
CONNECT_SECONDS = 10
# Enough queued work for a large cluster to scale up to, and few enough futures to wait on.
MAX_QUEUED = 2000

Results = Generator[tuple[int, Any], None, None]

# Warning filters, Matplotlib's settings and BLAS's threads belong to the whole process. So
# tasks that share a process take turns, and each gives the process's threads to its kernels.
_turn = threading.RLock()


@dataclass(frozen=True)
class WorkerDied:
    """Stands for the result of a task that took its worker down with it."""

    message: str = (
        "The worker process died on this input, most often from lack of memory. "
        "Use fewer jobs, or analyse fewer leads or a shorter part."
    )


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

    def run(
        self, task: Callable[[Any], Any], items: Sequence[Any], bar: bool = False, unit: str = ""
    ) -> Results:
        """``(index, task(item))`` as each ends. Closing the generator cancels the rest."""
        with closing(self._results(task, items)) as results:
            yield from progress(results, total=len(items), unit=unit) if bar else results

    def _results(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
        if self.scheduler is not None:
            with _connect(self.scheduler) as client:
                yield from _on_dask(client, task, items)
        elif hasattr(self.executor, "scheduler_info"):
            yield from _on_dask(self.executor, task, items)
        elif self.executor is not None:
            yield from _on_executor(self.executor, task, items)
        elif self.jobs != 1 and len(items) > 1:
            yield from _on_processes(self.jobs, task, items)
        else:
            yield from enumerate(_in_turn(task, None, item) for item in items)


def in_order(results: Iterable[tuple[int, Any]]) -> Iterator[Any]:
    """The results in the items' order, each as soon as those before it are in."""
    early: dict[int, Any] = {}
    due = 0
    for index, result in results:
        early[index] = result
        while due in early:
            yield early.pop(due)
            due += 1


def _in_turn(task: Callable[[Any], Any], threads: int | None, item: Any) -> Any:
    with _turn:
        if threads is None:
            return task(item)
        # A limit reaches only the libraries that are loaded, and SciPy brings its own BLAS.
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_limits

        with threadpool_limits(threads):
            return task(item)


def _on_executor(executor: Any, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
    if isinstance(executor, futures.ThreadPoolExecutor):
        call = partial(_in_turn, task, None)
    else:
        import cloudpickle

        # The standard pickle would refuse a lambda, or a function from a notebook.
        call = partial(_unpickle_and_run, cloudpickle.dumps(task))
    running: dict[futures.Future[Any], int] = {}
    try:
        yield from _drain(
            lambda index: executor.submit(call, items[index]),
            deque(range(len(items))),
            running,
            MAX_QUEUED,
        )
    finally:
        for future in running:
            future.cancel()


def _unpickle_and_run(task: bytes, item: Any) -> Any:
    import cloudpickle

    return _in_turn(cloudpickle.loads(task), 1, item)


def _drain(
    submit: Callable[[int], futures.Future[Any]],
    waiting: deque[int],
    running: dict[futures.Future[Any], int],
    most_running: int,
) -> Results:
    """If this fails, every unfinished index is still in ``waiting`` or ``running``."""
    while waiting or running:
        while waiting and len(running) < most_running:
            future = submit(waiting[0])
            running[future] = waiting.popleft()
        for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
            result = future.result()
            yield running.pop(future), result


def _on_processes(jobs: int, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
    from loky import BrokenProcessPool, cpu_count

    from gpu_kernels.threads import thread_count

    jobs = min(cpu_count() if jobs == -1 else jobs, len(items))
    threads = max(1, min(cpu_count(), thread_count()) // jobs)
    call = partial(_in_turn, task, threads)
    waiting: deque[int] = deque(range(len(items)))
    # One death fails all that was running. Run alone, only the culprit dies again.
    suspects: deque[int] = deque()
    while waiting or suspects:
        alone = bool(suspects)
        queue, running = suspects or waiting, dict[futures.Future[Any], int]()
        try:
            with _local_pool(1 if alone else jobs, threads) as submit:
                most = 1 if alone else 2 * jobs
                yield from _drain(lambda i: submit(call, items[i]), queue, running, most)
        except BrokenProcessPool:
            if alone:
                yield from ((index, WorkerDied()) for index in running.values())
            else:
                suspects.extend(running.values())


@contextmanager
def _local_pool(jobs: int, threads: int) -> Iterator[Callable[..., futures.Future[Any]]]:
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        jobs,
        initializer=_start_worker,
        initargs=(os.getpid(),),
        env=dict.fromkeys(THREAD_VARIABLES, str(threads)),
    )

    def submit(*call: Any) -> futures.Future[Any]:
        with _interrupts_held():
            return pool.submit(*call)

    try:
        yield submit
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker started in this block never sees Ctrl-C, even while it is still importing."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    # On Windows a launcher stands between the two, and the parent's id says nothing.
    if sys.platform != "win32":
        threading.Thread(target=end_with_parent, daemon=True).start()


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask; in the bspm folder, run pip install ".[cluster]".'
        ) from None
    is_file = str(scheduler).endswith(".json")
    # Dask would start a cluster of its own for no address, and wait for ever for no file.
    if not str(scheduler).strip() or (is_file and not Path(scheduler).is_file()):
        raise InputError(f"There is no scheduler {scheduler!r}; give its address or its file.")
    where = {"scheduler_file" if is_file else "address": str(scheduler)}
    try:
        return Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None


def _on_dask(client: Any, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
    from distributed import KilledWorker, as_completed

    if not client.nthreads():
        warn("The Dask scheduler has no workers yet; the work starts when one joins.")
    waiting, running = deque(range(len(items))), {}
    finished = as_completed(loop=client.loop)
    try:
        while waiting or running:
            while waiting and len(running) < MAX_QUEUED:
                index = waiting.popleft()
                # Bound first, or Dask would search the item for tasks of its own.
                call = partial(_on_dask_worker, task, items[index])
                future = client.submit(call, pure=False)
                running[future] = index
                finished.add(future)
            future = next(finished)
            try:
                result = future.result()
            except KilledWorker:
                result = WorkerDied()
            yield running.pop(future), result
    except futures.CancelledError:
        raise ConnectionError(
            "The Dask scheduler went away or cancelled the work. What is finished is kept; "
            "run the same command again to go on."
        ) from None
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def _on_dask_worker(task: Callable[[Any], Any], item: Any) -> Any:
    from distributed import get_worker

    return _in_turn(task, get_worker().state.nthreads, item)
