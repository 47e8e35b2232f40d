"""Cut long recordings into overlapping blocks, so that memory and time per second stay fixed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from bspm.core.blockwise import each_block
from bspm.core.spans import Spans, pieces, working_array

BLOCK_SECONDS = 60.0
MARGIN_SECONDS = 3.0
JOIN_SECONDS = 0.25
# A longer recording is never analysed in one piece, nor by one pause, unless that is asked for.
LONGEST_AT_ONCE_SECONDS = 600.0


def blocks(n: int, fs: float, seconds: float = BLOCK_SECONDS) -> Iterator[tuple[slice, slice]]:
    """Each block's samples with their margins, and those that it alone answers for."""
    edges = np.linspace(0, n, max(1, round(n / (seconds * fs))) + 1).astype(int).tolist()
    margin = round(MARGIN_SECONDS * fs)
    for start, stop in pairwise(edges):
        yield slice(max(0, start - margin), min(n, stop + margin)), slice(start, stop)


def sampled_blocks(n: int, fs: float, most: int) -> list[slice]:
    """At most so many blocks, evenly spaced, to stand for all of a recording."""
    own = [own for _, own in blocks(n, fs)]
    return [own[index] for index in spread(np.arange(len(own)), most)]


def by_blocks(
    signals: np.ndarray,
    fs: float,
    work: Callable[[np.ndarray, float], np.ndarray],
    overwrite: bool = False,
) -> np.ndarray:
    """``work(block, its start in seconds)`` for every block, each faded into the one before.

    With ``overwrite`` the result takes the place of ``signals``.
    """
    spans = (wide for wide, _ in blocks(signals.shape[1], fs))
    done = each_block(lambda wide: work(signals[:, wide], wide.start / fs), spans, "Filtering")
    return joined(done, signals if overwrite else working_array(signals.shape), fs)


def joined(finished: Iterable[np.ndarray], result: np.ndarray, fs: float) -> np.ndarray:
    """Write the ``finished`` blocks, which have their margins, to ``result``."""
    join = round(JOIN_SECONDS * fs)
    fade = np.linspace(0, 1, join, dtype=np.float32)
    # A block's end is written only once the next has been read, whose margin lies in it.
    margin, waiting = round(MARGIN_SECONDS * fs), result[:, :0]
    for done, (wide, own) in zip(finished, blocks(result.shape[1], fs), strict=True):
        start = own.start - wide.start
        if own.start:
            waiting[:, -join:] += fade * (done[:, start - join : start] - waiting[:, -join:])
            result[:, wide.start : own.start] = waiting
        ready = own.stop - margin * (own.stop < result.shape[1])
        result[:, own.start : ready] = done[:, start : ready - wide.start]
        waiting = done[:, ready - wide.start : own.stop - wide.start].copy()
    return result


def levelled_copy(signals: Spans) -> np.ndarray:
    """In float32, less each lead's first sample."""
    result, first = working_array(signals.shape), signals[:, :1]
    for span in pieces(signals.shape):
        np.subtract(signals[:, span], first, out=result[:, span], casting="same_kind")
    return result


def spread(rows: np.ndarray, most: int) -> np.ndarray:
    """At most ``most`` of ``rows``, evenly spaced. What all leads share shows in a few."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]
