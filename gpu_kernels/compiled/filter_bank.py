"""The sine series of each lead under many filters, written straight into the result.

A narrow filter's series is made at a quarter of the rate and filled in by a B-spline, whose own
response is first divided out. That is done only where its aliases stay under rounding.
"""

from __future__ import annotations

import math

import numpy as np

from gpu_kernels.compiled.library import Rows, call
from gpu_kernels.compiled.products import used_widths
from gpu_kernels.compiled.transforms import can_transform, synthesis

# As in transforms.c: samples to each coarse one, and coarse samples that each is made of.
STEP, TAPS = 4, 8


class FilterBank:
    """``(filters, terms)`` gains, the narrowest last, for tiles of ``n`` samples."""

    def __init__(self, gains: np.ndarray, n: int) -> None:
        self.n, self.gains, self.widths = n, np.array(gains, np.float32), used_widths(gains)
        self.first_coarse, coarse = len(gains), n // STEP
        if n % STEP == 0 and coarse >= TAPS and can_transform(coarse):
            cycles, size = np.arange(min(coarse, gains.shape[1])) / (2 * coarse), np.abs(gains)
            aliases = (size[:, : len(cycles)] * (cycles / (1 - cycles)) ** TAPS).max(axis=1)
            fine = (self.widths > coarse) | (aliases > np.finfo("f4").eps * size.max(axis=1))
            self.first_coarse = int(np.flatnonzero(fine).max(initial=-1)) + 1
            self.gains[self.first_coarse :, : len(cycles)] /= STEP * np.sinc(cycles) ** TAPS
        self.taps = _spline_taps()

    def fill(self, out: np.ndarray, terms: np.ndarray, spans: np.ndarray) -> None:
        """``(leads, filters, samples)`` from ``(leads, tiles, terms)``, by `Tiling`'s spans."""
        (leads, tiles, count), (filters, samples) = terms.shape, out.shape[1:]
        assert (filters, count) == self.gains.shape and len(out) == leads
        assert spans.shape == (tiles, 3) and spans[-1, 2] == samples
        coarse = synthesis(self.n // STEP, True) if self.first_coarse < filters else None
        plans = synthesis(self.n, True), coarse, self.first_coarse, self.taps
        bank = self.gains, filters, count, self.widths
        rows = Rows(terms.reshape(leads, -1))
        call("filtered_series", *plans, rows, tiles, spans, *bank, samples, out)


def _spline_taps() -> np.ndarray:
    """The B-spline's even and odd halves, for the earlier samples between two coarse ones."""
    at = (np.arange(STEP // 2)[:, None] + 0.5) / STEP + np.arange(TAPS)[::-1]
    pieces = (
        (-1) ** k * math.comb(TAPS, k) * np.maximum(at - k, 0) ** (TAPS - 1) for k in range(TAPS)
    )
    taps = np.sum(list(pieces), axis=0) / math.factorial(TAPS - 1)
    early, late = taps[:, : TAPS // 2], taps[:, ::-1][:, : TAPS // 2]
    return (np.hstack([early + late, early - late]) / 2).astype(np.float32)
