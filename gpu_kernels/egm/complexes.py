"""The wavelet search of Křemen and Lhotská for signal complexes, at 1 kHz and in mV."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gpu_kernels.backend import Array, Backend, backend_of
from gpu_kernels.egm.fir import BlockFilter
from gpu_kernels.egm.rows import packed

RATE = 1000.0
WAVELET = "coif4"
DEFLECTION_SHARE = 0.1
# Two intervals are alike within this ratio. Random events that cannot overlap reach this share.
ALIKE, ALIKE_BY_CHANCE = 1.3, 0.3


class Wavelets:
    """PyWavelets' transform with symmetric ends, as block filters."""

    def __init__(self, level: int, dtype: str, backend: Backend) -> None:
        import pywt

        self.xp, self.level = backend.xp, level
        low, high, rise_low, rise_high = map(np.array, pywt.Wavelet(WAVELET).filter_bank)
        self.taps = len(low)
        self.low, self.high = (
            BlockFilter(taps, 1, dtype, backend, down=2, block=16) for taps in (low, high)
        )
        self.rise_low, self.rise_high = (
            BlockFilter(taps, self.taps - 2, dtype, backend, up=2, mirror=False)
            for taps in (rise_low, rise_high)
        )
        # Rebuilding from one level alone has no edge cases, so its steps fold into one filter.
        taps = rise_high
        for _ in range(level - 1):
            taps = np.convolve(np.kron(taps, [1, 0])[:-1], rise_low)
        shift = (self.taps - 2) * (2**level - 1)
        self.rise_detail = BlockFilter(
            taps, shift, dtype, backend, up=2**level, block=2 ** (level + 3), mirror=False
        )

    def denoised(self, signals: Array, thresholds: Sequence[Any]) -> Array:
        """Soft-thresholded details take from the signal what clipped details would rebuild."""
        xp, approximation, removed, lengths = self.xp, signals, [], []
        for level, threshold in enumerate(thresholds, 1):
            lengths.append(approximation.shape[1])
            count = self._coarser(lengths[-1])
            detail = self.high(approximation, count)
            removed.append(xp.minimum(xp.maximum(detail, -threshold), threshold))
            if level < len(thresholds):
                approximation = self.low(approximation, count)
        noise = self.rise_high(removed.pop(), lengths.pop())
        while removed:
            count = lengths.pop()
            noise = self.rise_low(noise, count)
            noise += self.rise_high(removed.pop(), count)
        return signals - noise

    def detail(self, signals: Array) -> Array:
        """The signal rebuilt from the details of one level."""
        coarse = signals
        for step in [self.low] * (self.level - 1) + [self.high]:
            coarse = step(coarse, self._coarser(coarse.shape[1]))
        return self.rise_detail(coarse, signals.shape[1])

    def _coarser(self, n: int) -> int:
        return (n + self.taps - 1) // 2


wavelet_plan = lru_cache(maxsize=8)(Wavelets)


def find_complexes(active: Array, onsets: Array, join: float) -> tuple[Array, ...]:
    """First and last sample of each run of ``active``, and how many ``onsets`` fall in it.

    Runs fewer than ``join`` samples apart are one. Each result is ``(leads, most)``, NaN-padded.
    """
    backend = backend_of(active)
    xp, (leads, n) = backend.xp, active.shape
    gap = xp.zeros((leads, 1), dtype=xp.bool, device=backend.device)

    def flat(marks: Array) -> Array:
        return xp.reshape(xp.concat([gap, marks, gap], axis=1), (-1,))

    marks = flat(active)
    edges = xp.reshape(xp.nonzero(marks[1:] != marks[:-1])[0], (-1, 2))
    first, last = edges[:, 0] + 1, edges[:, 1]
    lead = first // (n + 2)
    if lead.shape[0] > 1:
        apart = (xp.astype(first[1:] - last[:-1], xp.float64) >= join) | (lead[1:] != lead[:-1])
        opens, closes = xp.concat([~gap[0, :], apart]), xp.concat([apart, ~gap[0, :]])
        first, last, lead = first[opens], last[closes], lead[opens]
    places = xp.nonzero(flat(onsets))[0]
    inside = xp.searchsorted(places, last + 1) - xp.searchsorted(places, first)
    origin = lead * (n + 2) + 1
    return packed(lead, leads, first - origin, last - origin, inside)


def largest(sizes: Array, segment: int | None) -> Array:
    """Each lead's maximum as ``(leads, 1)``, or at each sample that of the segment it is in.

    What is left over at the end belongs to the last segment.
    """
    backend = backend_of(sizes)
    xp, (leads, n) = backend.xp, sizes.shape
    if segment is None or n < 2 * segment:
        return xp.max(sizes, axis=1, keepdims=True)
    last = n // segment - 1
    early = xp.max(xp.reshape(sizes[:, : last * segment], (leads, last, segment)), axis=2)
    maxima = xp.concat([early, xp.max(sizes[:, last * segment :], axis=1, keepdims=True)], axis=1)
    index = xp.minimum(xp.arange(n, device=backend.device) // segment, last)
    return xp.take(maxima, index, axis=1)


def deflection_onsets(signals: Array, segment: int | None) -> Array:
    """True where the signal moves out, up or down, past a tenth of its largest excursion."""
    xp = backend_of(signals).xp
    centred = signals - xp.mean(signals, axis=1, keepdims=True)
    margin = DEFLECTION_SHARE * largest(xp.abs(centred), segment)
    up, down = centred > margin, centred < -margin
    moved = (up[:, 1:] & ~up[:, :-1]) | (down[:, 1:] & ~down[:, :-1])
    return xp.concat([up[:, :1] | down[:, :1], moved], axis=1)


def regularity(starts: Array) -> Array:
    """How often a complex comes about as late as the one before: 0 by chance, 1 always."""
    xp = backend_of(starts).xp
    starts = xp.concat([starts, starts[:, :1] * math.nan, starts[:, :1] * math.nan], axis=1)
    steps = starts[:, 1:] - starts[:, :-1]
    change = xp.abs(xp.log(steps[:, 1:] / steps[:, :-1]))
    alike, known = (
        xp.sum(xp.astype(marks, xp.float64), axis=1)
        for marks in (change < math.log(ALIKE), xp.isfinite(change))
    )
    return xp.maximum(alike / xp.maximum(known, 1.0) - ALIKE_BY_CHANCE, 0.0) / (1 - ALIKE_BY_CHANCE)
