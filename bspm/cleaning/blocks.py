"""Cut long recordings into overlapping blocks, so that memory and time per second stay fixed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

BLOCK_SECONDS = 60.0
MARGIN_SECONDS = 3.0
JOIN_SECONDS = 0.25


def blocks(n: int, fs: float, seconds: float = BLOCK_SECONDS) -> Iterator[tuple[slice, slice]]:
    """Each block's samples with their margins, and those that it alone answers for."""
    edges = np.linspace(0, n, max(1, round(n / (seconds * fs))) + 1).astype(int).tolist()
    margin = round(MARGIN_SECONDS * fs)
    for start, stop in pairwise(edges):
        yield slice(max(0, start - margin), min(n, stop + margin)), slice(start, stop)


def by_blocks(
    signals: np.ndarray,
    fs: float,
    work: Callable[[np.ndarray, float], np.ndarray],
    overwrite: bool = False,
) -> np.ndarray:
    """``work(block, its start in seconds)`` for every block, each faded into the one before.

    With ``overwrite`` the result takes the place of ``signals``.
    """
    result = signals if overwrite else np.empty(signals.shape, np.float32)
    join = round(JOIN_SECONDS * fs)
    fade = np.linspace(0, 1, join, dtype=np.float32)
    # A block's end is written only once the next has been read, whose margin lies in it.
    margin, waiting = round(MARGIN_SECONDS * fs), result[:, :0]
    for wide, own in blocks(signals.shape[1], fs):
        done = work(signals[:, wide], wide.start / fs)
        start = own.start - wide.start
        if own.start:
            waiting[:, -join:] += fade * (done[:, start - join : start] - waiting[:, -join:])
            result[:, wide.start : own.start] = waiting
        ready = own.stop - margin * (own.stop < signals.shape[1])
        result[:, own.start : ready] = done[:, start : ready - wide.start]
        waiting = done[:, ready - wide.start : own.stop - wide.start].copy()
        del done
    return result


def spread(rows: np.ndarray, most: int) -> np.ndarray:
    """At most ``most`` of ``rows``, evenly spaced. What all leads share shows in a few."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]
