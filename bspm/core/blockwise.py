"""Work through the blocks of one long recording: in order, on every core, with a progress bar.

A block's time goes on many small arrays, for which threads would wait on each other. So the
blocks go to forks of this process, which see its signals and plans without a copy.
"""

from __future__ import annotations

import gc
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NoReturn, TypeVar

from bspm.core.errors import progress
from bspm.core.spans import release_pages
from gpu_kernels.threads import fixed_rounding, thread_count, threads_safe_in_a_fork

Item = TypeVar("Item")
Value = TypeVar("Value")

# Fewer blocks than this repay no fork, and need no bar.
MANY_BLOCKS = 8
# Each process holds a block.
MOST_PROCESSES = 8

_process_with_bars: ContextVar[int | None] = ContextVar("process_with_bars", default=None)


def each_block(
    work: Callable[[Item], Value], blocks: Iterable[Item], stage: str
) -> Iterator[Value]:
    """``work(block)`` for each, in order. ``stage`` names the bar.

    ``work`` may run ahead in another process, so it must return all that it finds, change
    nothing, and read nothing that the caller changes for an earlier block.
    """
    items = list(blocks)
    many = len(items) >= MANY_BLOCKS
    on_main_thread = threading.current_thread() is threading.main_thread()
    forks = many and on_main_thread and thread_count() > 1 and can_fork()
    with closing((_on_forks if forks else _in_turn)(work, items)) as results:
        if many and _process_with_bars.get() == os.getpid():
            yield from progress(results, total=len(items), desc=stage, unit="block")
        else:
            yield from results


@contextmanager
def bars_within_recordings(shown: bool) -> Iterator[None]:
    """Only this process draws them, as those of its workers would overwrite each other."""
    before = _process_with_bars.get()
    _process_with_bars.set(os.getpid() if shown else None)
    try:
        yield
    finally:
        _process_with_bars.set(before)


def can_fork() -> bool:
    """A fork skips the imports, but must not copy another thread's locks or a GPU's context."""
    if os.environ.get("BSPM_FORK") != "1" or sys.platform != "linux" or "cupy" in sys.modules:
        return False
    tasks = Path("/proc/self/task")
    return tasks.is_dir() and len(list(tasks.iterdir())) <= 1 + threads_safe_in_a_fork()


def _in_turn(work: Callable[[Item], Value], items: Sequence[Item]) -> Generator[Value, None, None]:
    for item in items:
        yield work(item)
        release_pages()


def _on_forks(work: Callable[[Item], Value], items: Sequence[Item]) -> Generator[Value, None, None]:
    with ExitStack() as stack:
        with fixed_rounding() as threads:
            # The first block loads the libraries and makes the plans, once for all.
            first, rest = work(items[0]), items[1:]
            count = min(threads, MOST_PROCESSES, len(rest))
            pipes: list[BinaryIO] = []
            with _ctrl_c_deferred():
                for share in range(count):
                    pipes.append(stack.enter_context(_fork(work, rest[share::count], pipes)))
        yield first
        for index in range(len(rest)):
            try:
                value, error = pickle.load(pipes[index % count])
            except (EOFError, pickle.UnpicklingError):
                raise ChildProcessError(
                    "A process that worked on part of the recording was ended, as happens when "
                    "memory runs out. Set OMP_NUM_THREADS=1 to use a single process."
                ) from None
            if error is not None:
                raise error
            yield value
            release_pages()


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """In the midst of a fork, it would be lost or would leave the new process behind."""
    pressed: list[bool] = []
    before = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _fork(
    work: Callable[[Item], Value], items: Sequence[Item], others: Sequence[BinaryIO]
) -> Iterator[BinaryIO]:
    """The pipe from which the results come. A full one holds the fork back."""
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as results, os.fdopen(writing, "wb") as sink:
        # Python warns of the idle threads that `can_fork` has counted.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if not child:
            _serve(work, items, sink, [results, *others])
        try:
            sink.close()
            yield results
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _serve(
    work: Callable[[Item], Value], items: Sequence[Item], sink: BinaryIO, unread: list[BinaryIO]
) -> NoReturn:
    try:
        gc.freeze()  # a collection would copy the pages shared with the parent
        for pipe in unread:  # with no reader left, the next result ends an orphan
            pipe.close()
        try:
            for value in _in_turn(work, items):
                pickle.dump((value, None), sink, pickle.HIGHEST_PROTOCOL)
                sink.flush()
        except Exception as error:
            pickle.dump((None, error), sink)
            sink.flush()
    finally:
        os._exit(0)
