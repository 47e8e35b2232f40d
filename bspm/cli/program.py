"""The ``bspm`` program: the command line, with what suits only a process of its own."""

from __future__ import annotations

import gc
import os
import sys

# Imports make many objects and no garbage; by default the collector would sift them every 700.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes.
_ALLOCATOR = {-1: 2**26, -3: 2**24}


def _keep_freed_memory() -> None:
    """Else glibc returns each recording's arrays to the system, which clears them for the next."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for setting in _ALLOCATOR.items():
                mallopt(*setting)


def run() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 2, 2)
    _keep_freed_memory()
    # A forked worker starts with the library imported. A user's script is never forked.
    os.environ.setdefault("BSPM_FORK", "1")
    from bspm.cli import main

    try:
        main(prog_name="bspm")
    finally:
        gc.freeze()  # the collections at exit would only free what the system is about to
