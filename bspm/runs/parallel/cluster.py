"""Tasks on Dask distributed."""

from __future__ import annotations

import logging
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from bspm.core.errors import InputError, warn
from bspm.runs.parallel.tasks import MAX_QUEUED, Results, WorkerDied, in_turn, unloadable
from gpu_kernels.backend import BackendError

CONNECT_SECONDS = 10


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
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
        client = Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    # The client logs a traceback when it loses the scheduler, which `_submitted` explains.
    log = logging.getLogger("distributed.client")
    log.addFilter(_no_traceback)
    try:
        with client:
            yield client
    finally:
        log.removeFilter(_no_traceback)


def _no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def on_dask(client: Any, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
    if not client.nthreads():
        warn("The Dask scheduler has no workers yet; the work starts when one joins.")
    suspects = []
    with closing(_submitted(client, task, items, range(len(items)))) as results:
        for index, result in results:
            if isinstance(result, WorkerDied):
                suspects.append(index)
            else:
                yield index, result
    # Dask blames every task that a dying worker held. Run alone, only a culprit dies again.
    for index in suspects:
        if len(suspects) == 1:
            yield index, WorkerDied()
        else:
            yield from _submitted(client, task, items, [index])


def _submitted(
    client: Any, task: Callable[[Any], Any], items: Sequence[Any], indices: Iterable[int]
) -> Results:
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

    waiting = deque(indices)
    running: dict[Any, int] = {}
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
            except BackendError:
                raise
            except (ImportError, RuntimeError, pickle.UnpicklingError) as error:
                cure = "The scheduler and every worker need this version of bspm too."
                raise unloadable("The Dask cluster", error, cure) from error
            yield running.pop(future), result
    except (futures.CancelledError, CommClosedError):
        raise ConnectionError(
            "The Dask scheduler went away or cancelled the work. What is finished is kept; "
            "run the same command again to go on."
        ) from None
    finally:
        if running and client.status == "running":
            with suppress(OSError):
                client.cancel(list(running))


def _on_dask_worker(task: Callable[[Any], Any], item: Any) -> Any:
    from distributed import get_worker

    return in_turn(task, get_worker().state.nthreads, item)
