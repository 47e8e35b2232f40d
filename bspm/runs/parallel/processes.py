"""Tasks on local processes, which end with their parent and may die on an input."""

from __future__ import annotations

import gc
import os
import pickle
import shutil
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent import futures
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from bspm.core.blockwise import can_fork
from bspm.core.errors import collected_warnings, warn
from bspm.runs.parallel.executors import drain
from bspm.runs.parallel.tasks import Results, WorkerDied, in_turn, unloadable
from gpu_kernels.threads import (
    THREAD_VARIABLES,
    limit_threads,
    thread_count,
)

T = TypeVar("T")


def on_processes(jobs: int, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
    from loky import BrokenProcessPool, cpu_count
    from loky.process_executor import TerminatedWorkerError

    jobs = min(cpu_count() if jobs == -1 else jobs, len(items))
    threads = max(1, min(cpu_count(), thread_count()) // jobs)
    call = partial(in_turn, task, None)  # each limits its threads as it starts
    waiting: deque[int] = deque(range(len(items)))
    # One death fails all that was running. Run alone, only the culprit dies again.
    suspects: deque[int] = deque()
    while waiting or suspects:
        alone = bool(suspects)
        queue, running = suspects or waiting, dict[futures.Future[Any], int]()
        try:
            with _local_pool(1 if alone else jobs, threads) as submit:
                most = 1 if alone else 2 * jobs
                yield from drain(lambda i: submit(call, items[i]), queue, running, most)
        except (BrokenProcessPool, pickle.PicklingError) as error:
            if not isinstance(error, TerminatedWorkerError):
                raise unloadable("A worker process", error, "Or use one job.") from error
            if alone:
                yield from ((index, WorkerDied()) for index in running.values())
            else:
                suspects.extend(running.values())


def side_by_side(jobs: Mapping[str, Callable[[], T]], allowed: bool) -> dict[str, T]:
    """Each job's result, by its key; from forks of this process if that is quick and safe."""
    if not (allowed and len(jobs) > 1 and thread_count() > 1 and can_fork()):
        return {key: job() for key, job in jobs.items()}
    keys, results = list(jobs), {}
    for index, done in on_processes(thread_count(), _with_warnings, list(jobs.values())):
        results[index] = _with_warnings(jobs[keys[index]]) if isinstance(done, WorkerDied) else done
    for message in (text for index in sorted(results) for text in results[index][1]):
        warn(message)
    return {key: results[index][0] for index, key in enumerate(keys)}


def _with_warnings(job: Callable[[], Any]) -> tuple[Any, list[str]]:
    with collected_warnings() as messages:
        return job(), messages


@contextmanager
def _local_pool(jobs: int, threads: int) -> Iterator[Callable[..., futures.Future[Any]]]:
    import multiprocessing

    from loky import ProcessPoolExecutor

    _let_loky_kill_without_pgrep()
    context = multiprocessing.get_context("fork") if can_fork() else None
    env = None if context else dict.fromkeys(THREAD_VARIABLES, str(threads))
    pool = ProcessPoolExecutor(
        jobs, context=context, env=env, initializer=_start_worker, initargs=(os.getpid(), threads)
    )

    def submit(*call: Any) -> futures.Future[Any]:
        with _interrupts_held():
            return pool.submit(*call)

    try:
        yield submit
    finally:
        pool.shutdown(kill_workers=True)


def _let_loky_kill_without_pgrep() -> None:
    """With neither psutil nor pgrep, loky fails to end a worker and then waits for it for ever."""
    from loky import process_executor
    from loky.backend import utils

    def kill(process: Any) -> None:
        if process.exitcode is None:
            with suppress(ProcessLookupError):
                os.kill(process.pid, signal.SIGKILL)
        process.join()

    if sys.platform != "win32" and not (getattr(utils, "psutil", None) or shutil.which("pgrep")):
        process_executor.kill_process_tree = kill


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


def _start_worker(parent: int, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # For the libraries yet to load, and for those that a fork has brought along.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    limit_threads(threads)
    gc.freeze()  # loky collects every second, which would copy the pages shared with the parent

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    # On Windows a launcher stands between the two, and the parent's id says nothing.
    if sys.platform != "win32":
        threading.Thread(target=end_with_parent, daemon=True).start()
