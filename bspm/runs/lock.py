"""The lock that keeps a second run out of an output folder."""

from __future__ import annotations

import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bspm.core.errors import InputError


@contextmanager
def locked(path: Path, before_waiting: Callable[[], None]) -> Iterator[None]:
    """Hold the file's lock, which the system frees if the run is killed; or else a marker."""
    from filelock import FileLock, Timeout

    if problem := _flock_problem(path):
        with _marked(path.with_suffix(".held"), problem):
            yield
        return
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        before_waiting()
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _flock_problem(path: Path) -> str | None:
    """Some versions of filelock take a failing flock for another run's lock, and wait for ever."""
    if sys.platform == "win32":
        return None
    import fcntl

    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return None if isinstance(error, BlockingIOError) else error.strerror
    return None


@contextmanager
def _marked(marker: Path, problem: str) -> Iterator[None]:
    """Nothing tells whether a run on another node still lives, so its marker is not waited for."""
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        holder = marker.read_text("utf-8", "replace")[:200] or "another run"
        raise InputError(
            f"The output folder is held by {holder}. This file system has no working flock "
            f"({problem}), so a killed run leaves its lock behind. If that run has ended, delete "
            f"{marker} and run again; if not, wait for it or choose another folder."
        ) from None
    try:
        since = time.strftime("%Y-%m-%d %H:%M")
        marker.write_text(f"process {os.getpid()} on {platform.node()}, since {since}", "utf-8")
        yield
    finally:
        marker.unlink(missing_ok=True)
