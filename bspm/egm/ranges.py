"""The papers search the rates of fibrillation. Their ranges are widened for what lies outside."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from bspm.core.errors import collected_warnings
from bspm.egm.cycles import RANGE_MS, CycleLengths, cycle_lengths, warn_of_range
from bspm.egm.dominant import DominantFrequency
from bspm.egm.options import BAND_LIMITS
from gpu_kernels.egm.cycles import dominant_cycles

PAPER_BANDS = {"df": (3.0, 15.0), "characteristic": (4.0, 10.0), "profile": (3.0, 12.0)}
FOLLOWED_HZ = (2.0, 15.0)
# A rate this near an end of a range, or past it, gets the room of the second share.
MARGIN, ROOM = 0.05, 0.3


def guiding_rates(dominant: DominantFrequency, atrial: np.ndarray) -> np.ndarray:
    """Each clear atrial lead's rate, and their median for the others; NaN if none is clear."""
    rates = dominant.rate
    clear = dominant.trusted & atrial & (rates >= FOLLOWED_HZ[0]) & (rates <= FOLLOWED_HZ[1])
    ordered = np.sort(rates[clear])
    return np.where(clear, rates, ordered[len(ordered) // 2] if ordered.size else math.nan)


def wider_band(method: str, rates: np.ndarray) -> tuple[float, float] | None:
    """The band that holds these rates, or None if the paper's does."""
    (low, high), (least, most) = PAPER_BANDS[method], BAND_LIMITS[method]
    if rates.min() < (1 + MARGIN) * low:
        low = max(least, math.floor(10 * (1 - ROOM / 2) * rates.min()) / 10)
    if rates.max() > (1 - MARGIN) * high:
        high = min(most, math.ceil(10 * (1 + ROOM / 2) * rates.max()) / 10)
    return None if (low, high) == PAPER_BANDS[method] else (float(low), float(high))


def followed_cycles(
    signals: np.ndarray, fs: float, rates: np.ndarray, atrial: np.ndarray, **options: Any
) -> CycleLengths:
    """`cycle_lengths`, with each lead searched in the paper's range or else about its own rate.

    One wide range for all would count a fast lead's double cycles, and a slow one's halves.
    """
    cycle = 1e3 / rates[:, None]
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
