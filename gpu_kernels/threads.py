"""Spread chunks of work over the CPU's cores."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from gpu_kernels import helpers

Item = TypeVar("Item")

# BLAS's thread count belongs to the whole process, so one caller at a time may lower it.
_blas_limit = threading.Lock()
# The last is read by Apple's Accelerate, which threadpoolctl can neither see nor limit.
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# The limits in force, the latest last, for where there is no BLAS to remember them.
_limits: dict[object, int] = {}


def _blas() -> Any:
    """Finding the libraries is slow, so it is done again only when SciPy has brought its own."""
    return _loaded_blas("scipy.linalg" in sys.modules)


@cache
def _loaded_blas(with_scipy: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """As many threads as BLAS may use, so OMP_NUM_THREADS and threadpoolctl govern both."""
    counts = [library.num_threads for library in _blas().lib_controllers]
    return max(1, min(counts or list(_limits.values())[-1:] or _allowed_threads()))


def _allowed_threads() -> list[int]:
    cores = os.sched_getaffinity(0) if sys.platform == "linux" else range(os.cpu_count() or 1)
    given = (os.environ.get(name, "").split(",")[0].strip() for name in THREAD_VARIABLES)
    return [len(cores), *(int(text) for text in given if text.isdecimal() and int(text))]


def limit_threads(threads: int) -> None:
    """For the rest of the process."""
    _blas().limit(limits=threads)
    _limits[object()] = threads


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    _limits[key := object()] = threads
    try:
        with _blas().limit(limits=threads):
            yield
    finally:
        del _limits[key]


def threads_safe_in_a_fork() -> int:
    """How many of the process's threads are idle helpers, or OpenBLAS's, which it ends first."""
    pools = (each for each in _blas().lib_controllers if each.internal_api == "openblas")
    blas = sum(pool.num_threads - 1 for pool in pools if pool.threading_layer == "pthreads")
    return blas + (0 if _blas_limit.locked() else helpers.count())


@contextmanager
def fixed_rounding() -> Iterator[int]:
    """Hold the kernels to one thread, and give the number that the caller may use instead."""
    threads = thread_count()
    with limited_threads(1):
        yield threads


@contextmanager
def one_blas_thread() -> Iterator[bool]:
    """Hold BLAS to one thread. Gives False if another caller already does."""
    if not _blas_limit.acquire(blocking=False):
        yield False
        return
    try:
        with limited_threads(1):
            yield True
    finally:
        _blas_limit.release()


def for_each(work: Callable[[Item], None], items: Sequence[Item], threads: int) -> None:
    """Call ``work`` on every item, on up to ``threads`` threads; raise the first failure.

    BLAS has one thread meanwhile, even for a lone item, as it rounds by their number.
    """
    threads = min(threads, len(items))
    pending = iter(items)
    failures: list[BaseException] = []

    def drain() -> None:
        try:
            for item in pending:
                if failures:
                    return
                work(item)
        except BaseException as error:
            failures.append(error)

    with one_blas_thread() as outermost:
        helpers.beside_caller(drain, threads - 1 if outermost else 0)
    if failures:
        raise failures[0]
