"""Threads that wait for a kernel's chunks. One caller at a time may use them.

A kernel takes a few ms. A new or woken thread often spends those on its caller's core, so these
are kept, and kept off it.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

_helpers: list[tuple[threading.Thread, SimpleQueue]] = []
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_helpers.clear)
if sys.platform == "linux":
    _current_core = ctypes.CDLL(None).sched_getcpu


def count() -> int:
    return len(_helpers)


def beside_caller(work: Callable[[], None], helpers: int) -> None:
    """Run ``work``, which must not raise, in this thread and in so many others at once."""
    while len(_helpers) < helpers:
        inbox: SimpleQueue = SimpleQueue()
        thread = threading.Thread(target=_serve, args=(inbox,), name="bspm", daemon=True)
        thread.start()
        _helpers.append((thread, inbox))
    done: SimpleQueue = SimpleQueue()
    for thread, inbox in _helpers[:helpers]:
        if sys.platform == "linux" and thread.native_id:
            with suppress(OSError):  # there is no other core
                os.sched_setaffinity(thread.native_id, os.sched_getaffinity(0) - {_current_core()})
        inbox.put((work, done))
    work()
    for _ in range(helpers):
        done.get()


def _serve(inbox: SimpleQueue) -> None:
    while True:
        work, done = inbox.get()
        work()
        del work  # it holds the caller's arrays
        done.put(None)
