"""Electrograms as the methods get them, with the rates that widen the papers' ranges."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from bspm.core.errors import InputError, collected_warnings
from bspm.egm.cycles import RANGE_MS, CycleLengths, cycle_lengths, warn_of_range
from bspm.egm.dominant import SEGMENT, SHORTEST, DominantFrequency, dominant_frequency
from gpu_kernels.backend import BackendChoice
from gpu_kernels.egm.cycles import dominant_cycles

FOLLOWED_HZ = (2.0, 15.0)
# A rate this near an end of a range, or past it, gets the room of the second share.
MARGIN, ROOM = 0.05, 0.3


@dataclasses.dataclass
class ElectrogramSubject:
    """What every method's ``run`` is given. Where it ``adapts``, they may leave their papers."""

    signals: np.ndarray
    fs: float
    atrial: np.ndarray
    kind: str = "bipolar"
    adapts: bool = True
    backend: BackendChoice = None
    SEGMENT, SHORTEST = SEGMENT, SHORTEST  # of the DF's periodogram, in s

    @property
    def duration(self) -> float:
        return self.signals.shape[1] / self.fs

    @cached_property
    def first_look(self) -> DominantFrequency | None:
        """The DF, which names a fundamental under its band too; None if there can be none."""
        look = partial(dominant_frequency, kind=self.kind, must_repeat=True, backend=self.backend)
        try:
            return look(self.signals, self.fs, segment=min(self.SEGMENT, self.duration))
        except InputError:
            return None

    @cached_property
    def rates(self) -> np.ndarray:
        """Each clear atrial lead's rate, and their median for the others; NaN if none is clear."""
        if (dominant := self.first_look) is None:
            return np.full(len(self.signals), np.nan)
        rates, (low, high) = dominant.rate, FOLLOWED_HZ
        clear = dominant.trusted & self.atrial & (rates >= low) & (rates <= high)
        ordered = np.sort(rates[clear])
        return np.where(clear, rates, ordered[len(ordered) // 2] if ordered.size else math.nan)

    def wider_band(self, bands: Sequence[tuple[float, float]] | None) -> tuple[float, float] | None:
        """The band that holds the leads' rates, within the second band; None if the first does."""
        if not self.adapts or bands is None:
            return None
        ((low, high), (least, most)), rates = bands, self.rates
        if rates.min() < (1 + MARGIN) * low:
            low = max(least, math.floor(10 * (1 - ROOM / 2) * rates.min()) / 10)
        if rates.max() > (1 - MARGIN) * high:
            high = min(most, math.ceil(10 * (1 + ROOM / 2) * rates.max()) / 10)
        return None if (low, high) == bands[0] else (float(low), float(high))

    def followed_cycles(self, **options: Any) -> CycleLengths:
        """`cycle_lengths`, with each lead searched in the paper's range or else about its own rate.

        One wide range for all would count a fast lead's double cycles, and a slow one's halves.
        """
        signals, fs, atrial = self.signals, self.fs, self.atrial
        cycle = 1e3 / self.rates[:, None]
        outside = (cycle < (1 + MARGIN) * RANGE_MS[0]) | (cycle > (1 - MARGIN) * RANGE_MS[1])
        ranges = np.where(outside, 10 * np.round(cycle * [1 - ROOM, 1 + ROOM] / 10), RANGE_MS)
        with collected_warnings():
            found = cycle_lengths(signals, fs, range_ms=(ranges.min(), ranges.max()), **options)
        lengths = range(int(ranges.min()), int(ranges.max()) + 1)
        warn_of_range(found.rhythm_ms[found.out_of_range & atrial], lengths, len(signals))
        if (ranges == ranges[0]).all():
            return found
        own = (found.lengths_ms >= ranges[:, :1]) & (found.lengths_ms <= ranges[:, 1:])
        peaks = found.peaks & own[:, None, :]
        histogram = peaks.sum(axis=1, dtype=np.int32)
        counted = np.pad(histogram * ~found.out_of_range[:, None], ((0, 0), (1, 1)))
        with np.errstate(invalid="ignore"):
            modes, share = dominant_cycles(counted, range(lengths.start - 1, lengths.stop + 1))
        tallest = found.lengths_ms[np.argmax(found.curves * peaks, axis=2)]
        return dataclasses.replace(
            found,
            dominant_ms=modes,
            share=share,
            track_ms=np.where(peaks.any(axis=2), tallest, np.nan),
            histogram=histogram,
            peaks=peaks,
        )
