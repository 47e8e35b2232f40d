"""Tasks on a `concurrent.futures` executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from concurrent import futures
from functools import partial
from typing import Any

from bspm.runs.parallel.tasks import MAX_QUEUED, Results, in_turn


def on_executor(executor: Any, task: Callable[[Any], Any], items: Sequence[Any]) -> Results:
    if isinstance(executor, futures.ThreadPoolExecutor):
        call = partial(in_turn, task, None)
    else:
        import cloudpickle

        # The standard pickle would refuse a lambda, or a function from a notebook.
        call = partial(_unpickle_and_run, cloudpickle.dumps(task))
    running: dict[futures.Future[Any], int] = {}
    try:
        yield from drain(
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

    return in_turn(cloudpickle.loads(task), 1, item)


def drain(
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
