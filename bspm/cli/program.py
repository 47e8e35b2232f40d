"""The ``bspm`` program: the command line, with what suits only a process of its own."""

from __future__ import annotations

import gc
import os

# Imports make many objects and no garbage; by default the collector would sift them every 700.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 2, 2)
    # A forked worker starts with the library imported. A user's script is never forked.
    os.environ.setdefault("BSPM_FORK", "1")
    from bspm.cli import main

    try:
        main(prog_name="bspm")
    finally:
        gc.freeze()  # the collections at exit would only free what the system is about to
