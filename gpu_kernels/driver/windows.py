"""Cut a recording into windows, and keep of each only the cosine terms of the atrial band."""

from __future__ import annotations

import math

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.primitives import low_terms, to_backend

WINDOW_SECONDS = 4.0
SHORTEST_SECONDS = 2.0
# The gain rises from 0 to 1 between these, which removes baseline wander.
HIGHPASS_HZ = (1.5, 2.5)
TOP_HZ = 30.0
CPU_RUN, GPU_RUN = 32, 512


class DriverWindows:
    """Equal windows that cover ``n`` samples, overlapping as little as they can."""

    def __init__(self, n: int, fs: float, dtype: str, backend: Backend) -> None:
        if n < round(SHORTEST_SECONDS * fs):
            raise ValueError(
                f"The recording is too short to find a driver: {n / fs:.4g} s ({n} samples at "
                f"{fs:g} Hz). Give at least {SHORTEST_SECONDS:g} s, as (leads, samples)."
            )
        self.backend, self._dtype = backend, dtype
        self.length = n if n < 1.25 * WINDOW_SECONDS * fs else round(WINDOW_SECONDS * fs)
        self.seconds = self.length / fs
        starts = np.linspace(0, n - self.length, math.ceil(n / self.length)).round().astype(int)
        self._starts, self.centres = starts, (starts + self.length / 2) / fs
        self.n_terms = round(2 * TOP_HZ * self.seconds)
        gain = np.interp(np.arange(self.n_terms) / (2 * self.seconds), HIGHPASS_HZ, (0, 1))
        self._gain = to_backend(gain.astype(dtype), backend)

    def runs(self) -> list[np.ndarray]:
        """The windows' first samples, in runs that bound the memory."""
        most = CPU_RUN if self.backend.is_numpy else GPU_RUN
        return np.array_split(self._starts, math.ceil(len(self._starts) / most))

    def terms(self, signals: Array, starts: np.ndarray | None = None) -> Array:
        """``(leads, windows, terms)`` of unit norm; zero where a lead is flat or not finite."""
        xp, starts = self.backend.xp, self._starts if starts is None else starts
        if len(starts) > 1:
            samples = (starts[:, None] + np.arange(self.length)).ravel()
            signals = xp.take(signals, to_backend(samples, self.backend), axis=1)
        cut = xp.reshape(signals, (signals.shape[0], -1, self.length))
        # Levelled window by window, a flat one is exactly zero and a gap stays out of the others.
        terms = low_terms(cut, self.n_terms, self._dtype) * self._gain
        # Squares of very small or large units would leave float32's range.
        terms = terms / xp.max(xp.abs(terms), axis=-1, keepdims=True)
        norm = xp.sqrt(xp.sum(terms * terms, axis=-1, keepdims=True))
        return xp.where(xp.isfinite(norm), terms / norm, 0.0)
