"""Notches at the mains frequencies, for those leads only that hold a line there.

A notch makes every deflection ring. Notches at both 50 and 60 Hz ring with a beat of 10 Hz,
which a rectifier turns into a rate, so none is applied without cause.
"""

from __future__ import annotations

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.filters import without_negligible
from gpu_kernels.primitives import to_backend

LINES = (50.0, 60.0, 100.0, 120.0, 150.0, 180.0)
HALF_WIDTH, SURROUND = 1.0, 9.0
# Power density in a notch over that around it. A regular train's own harmonics stay under this.
CONTRAST = 10.0


class HumNotches:
    """Works on cosine coefficients ``(leads, bins)`` at the given ``frequencies``."""

    def __init__(self, frequencies: np.ndarray, dtype: str, backend: Backend) -> None:
        self.xp = backend.xp
        self.bins = int(np.searchsorted(frequencies, LINES[-1] + SURROUND))
        distance = np.abs(frequencies[: self.bins] - np.array(LINES)[:, None])
        inside, around = distance < HALF_WIDTH, (distance > 2 * HALF_WIDTH) & (distance < SURROUND)
        inside_mean, around_mean = (
            band / np.maximum(band.sum(axis=1, keepdims=True), 1) for band in (inside, around)
        )
        excess = np.ascontiguousarray((inside_mean - CONTRAST * around_mean).T, dtype)
        notches = without_negligible(np.exp(-((distance / HALF_WIDTH) ** 4)), dtype)
        self.excess, self.notches = to_backend(excess, backend), to_backend(notches, backend)

    def remove(self, coefficients: Array) -> None:
        """In place."""
        low = coefficients[:, : self.bins]
        hums = self.xp.astype((low * low) @ self.excess > 0, low.dtype)
        coefficients[:, : self.bins] = low * (1 - hums @ self.notches)
