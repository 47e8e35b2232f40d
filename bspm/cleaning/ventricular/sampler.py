"""Read signals between their samples, by cubic splines with mirrored ends."""

from __future__ import annotations

import numpy as np

from gpu_kernels.compiled import library

# The taps of the B-spline's prefilter die away by this pole, to rounding within the margin.
POLE, MARGIN = 3**0.5 - 2, 33


class Sampler:
    """Gives ``(times, signals, offsets)`` values; zero outside the signals."""

    def __init__(self, signals: np.ndarray, fs: float) -> None:
        self.fs, self.n = fs, signals.shape[1]
        splines = np.pad(signals, [(0, 0), (MARGIN, MARGIN)], "reflect").astype(float, order="C")
        if library.available():
            library.call("spline_prefilter", splines, *splines.shape)
        else:
            for lag in (1, 2, 4, 8, 16):  # each round doubles the reach
                splines[:, lag:] += POLE**lag * splines[:, :-lag]
                splines[:, :-lag] += POLE**lag * splines[:, lag:]
            splines *= -6 * POLE
        self.splines = splines

    def __call__(self, times: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        at, rows = np.add.outer(times, offsets, dtype=float) * self.fs, len(self.splines)
        if library.available():
            values = np.empty((len(times), rows, len(offsets)))
            library.call("spline_values", self.splines, rows, self.n, MARGIN, at, *at.shape, values)
            return values
        inside = (at >= 0) & (at <= self.n - 1)
        whole = np.where(inside, at, 0).astype(int)
        u, v = at - whole, 1 - (at - whole)
        first, last = v * v * v / 6, u * u * u / 6
        weights = first, 2 / 3 - u * u + 3 * last, 2 / 3 - v * v + 3 * first, last
        sums = sum(w * self.splines.take(whole + k, 1) for k, w in enumerate(weights, MARGIN - 1))
        return np.swapaxes(np.where(inside, sums, 0), 0, 1)
