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

from gpu_kernels.backend import Array, backend_of

# A tile is at most this many overlaps long: more would leave the cache, fewer repeat work.
OVERLAPS_PER_TILE = 20
# An FFT slows with the largest prime factor of its length.
QUICK_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)


class Tiling:
    """Tiles of one ``length`` over ``n`` samples, for a filter that reaches ``reach`` each way."""

    def __init__(self, n: int, reach: int) -> None:
        from scipy.fft import next_fast_len

        self.n, self.length, self.starts = n, n, [0]
        overlap = next_fast_len(2 * reach, real=True)
        longest = OVERLAPS_PER_TILE * overlap
        if n < 2 * overlap or (n <= longest and _is_quick(n)):
            return
        count = max(2, math.ceil(n / longest))
        self.length = next_fast_len(math.ceil((n - overlap) / count) + overlap, real=True)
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

    def join(self, tiles: Array) -> Array:
        """``(..., tiles, length)`` to ``(..., n)``."""
        if len(self.starts) == 1:
            return tiles[..., 0, :]
        cuts = [(a + self.length + b) // 2 for a, b in itertools.pairwise(self.starts)]
        spans = zip(self.starts, [0, *cuts], [*cuts, self.n], strict=True)
        middles = [tiles[..., i, begin - at : end - at] for i, (at, begin, end) in enumerate(spans)]
        return backend_of(tiles).xp.concat(middles, axis=-1)


def pieces(signals: Array, starts: Sequence[int], length: int) -> Array:
    """``(leads, pieces, length)``: a copy, unless the one piece is the whole signal."""
    if length == signals.shape[1]:
        return signals[:, None, :]
    return backend_of(signals).xp.stack([signals[:, at : at + length] for at in starts], axis=1)


def _is_quick(n: int) -> bool:
    for prime in QUICK_PRIMES:
        while n % prime == 0:
            n //= prime
    return n == 1
