"""Cut signals of a long or awkward length into overlapping tiles that transform quickly.

A filter of finite reach, run on each tile mirrored at its ends, is wrong only near the cuts.
So the tiles' middles join into the exact result. Its energy is exact too: that of the tiles less
that of their overlaps, since each wrong end of a tile is also the end of one overlap.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gpu_kernels.backend import Array, backend_of

# A tile is at most this many overlaps long: more would leave the cache, fewer repeat work.
OVERLAPS_PER_TILE = 20


class Tiling:
    """Tiles of one ``length`` over ``n`` samples, for a filter that reaches ``reach`` each way."""

    def __init__(self, n: int, reach: int) -> None:
        self.n, self.length, self.starts = n, n, [0]
        overlap = quick_length(2 * reach)
        longest = OVERLAPS_PER_TILE * overlap
        if n < 2 * overlap or (n <= longest and _is_quick(n, 31)):
            return
        count = max(2, math.ceil(n / longest))
        shortest = math.ceil((n - overlap) / count) + overlap

        def last_overlap(length: int) -> int:
            return overlap + (length - n) % (length - overlap)

        # The last overlap is transformed too, so a slightly longer tile may be quicker.
        lengths = range(shortest + shortest % 2, min(n, shortest + overlap // 2), 2)
        both = (k for k in lengths if _is_quick(k, 13) and _is_quick(last_overlap(k), 31))
        self.length = next(both, None) or quick_length(shortest)
        last = n - self.length
        self.starts = [*range(0, last, self.length - overlap), last]

    @property
    def n_values(self) -> int:
        """Samples in all the tiles."""
        return self.length * len(self.starts)

    def overlaps(self) -> dict[int, list[int]]:
        """Where neighbouring tiles overlap: starts, by length."""
        starts = defaultdict(list)
        for earlier, later in itertools.pairwise(self.starts):
            starts[earlier + self.length - later].append(later)
        return dict(starts)

    def spans(self) -> np.ndarray:
        """``(tiles, 3)``: each one's start, and the samples from and before which it counts."""
        cuts = [(a + self.length + b) // 2 for a, b in itertools.pairwise(self.starts)]
        return np.column_stack([self.starts, [0, *cuts], [*cuts, self.n]]).astype(np.int64)

    def join(self, tiles: Array) -> Array:
        """``(..., tiles, length)`` to ``(..., n)``."""
        if len(self.starts) == 1:
            return tiles[..., 0, :]
        spans = self.spans().tolist()
        middles = [tiles[..., i, begin - at : end - at] for i, (at, begin, end) in enumerate(spans)]
        return backend_of(tiles).xp.concat(middles, axis=-1)


def pieces(signals: Array, starts: Sequence[int], length: int) -> Array:
    """``(leads, pieces, length)``: a copy, unless the one piece is the whole signal."""
    if length == signals.shape[1]:
        return signals[:, None, :]
    return backend_of(signals).xp.stack([signals[:, at : at + length] for at in starts], axis=1)


def quick_length(n: int) -> int:
    """The first length from ``n`` with no prime factor over 5."""
    powers = range(int(n).bit_length() + 1)
    odd = (3**a * 5**b for a in powers for b in powers if 3**a * 5**b < 2 * n)
    return min((factor << (-(-int(n) // factor) - 1).bit_length() for factor in odd), default=n)


def _is_quick(n: int, largest_prime: int) -> bool:
    """An FFT slows with the largest prime factor of its length."""
    for prime in range(2, largest_prime + 1):
        while n % prime == 0:
            n //= prime
    return n == 1
