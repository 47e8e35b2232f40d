"""Cosine and sine transforms of a signal's low band, made at a fraction of its rate. NumPy only.

A matrix product changes the rate for less than the FFT that it saves. The filter is symmetric,
so it only scales each term, and that is divided out; what it lets alias is 125 dB down.
"""

from __future__ import annotations

import numpy as np

from gpu_kernels.primitives import dct, sine_series

REACH = 8  # of the filter each way, in coarse samples
KAISER_BETA = 13.0
CUTOFF = 0.41  # of the coarse rate; the stop band starts at 0.67
CLEAN_SHARE = 0.66  # of the coarse terms
MIN_FACTOR = 3
# Coarse samples to a frame: longer ones multiply more zeros, shorter ones make thin products.
FRAMES = sorted(range(2 * REACH, 51), key=lambda frame: abs(frame - 20))


class CoarseTransforms:
    """The first ``n_terms`` terms of float32 signals of ``n`` samples."""

    def __init__(self, n: int, factor: int, frame: int) -> None:
        self.n, self.n_coarse, self.frame = n, n // factor, frame
        self.n_frames = self.n_coarse // frame
        self.n_terms = int(CLEAN_SHARE * self.n_coarse)
        centres = np.arange(-REACH, frame + REACH) * factor + (factor - 1) / 2
        lags = np.arange(frame * factor)[:, None] - centres
        self._down = _taps(lags / factor).astype(np.float32)
        self._up = self._down.T.copy()
        lags = np.arange(-REACH * factor, (REACH + 1) * factor) - (factor - 1) / 2
        waves = np.cos(np.outer(np.pi * np.arange(self.n_terms) / n, lags))
        self._inverse = (1 / (waves @ _taps(lags / factor))).astype(np.float32)
        self._analysis = factor * self._inverse

    def dct(self, signals: np.ndarray) -> np.ndarray:
        """``primitives.dct(signals)[..., :n_terms]``."""
        # One small product per signal stays in the cache, and is quicker than a tall one.
        spread = signals.reshape(-1, self.n_frames, len(self._down)) @ self._down
        coarse = spread[..., REACH:-REACH].copy()
        # Copies with short rows are quick, but sums are not, so the spills are laid out first.
        spill = np.zeros_like(coarse)
        spill[:, 1:, :REACH] = spread[:, :-1, -REACH:]
        spill[:, :-1, -REACH:] = spread[:, 1:, :REACH]
        # What spills past an end is what the mirror image would spill in.
        spill[:, 0, :REACH] = spread[:, 0, REACH - 1 :: -1]
        spill[:, -1, -REACH:] = spread[:, -1, : -REACH - 1 : -1]
        coarse += spill
        terms = dct(coarse.reshape(*signals.shape[:-1], -1), overwrite=True)
        return terms[..., : self.n_terms] * self._analysis

    def sine_series(self, terms: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """``primitives.sine_series(terms, n, gains)`` for ``n_terms`` terms."""
        coarse = sine_series(terms, self.n_coarse, gains * self._inverse)
        coarse = coarse.reshape(-1, self.n_frames, self.frame)
        frames = np.empty((*coarse.shape[:2], len(self._up)), np.float32)
        frames[..., REACH:-REACH] = coarse
        frames[:, 1:, :REACH] = coarse[:, :-1, -REACH:]
        frames[:, :-1, -REACH:] = coarse[:, 1:, :REACH]
        frames[:, 0, :REACH] = -coarse[:, 0, REACH - 1 :: -1]
        frames[:, -1, -REACH:] = -coarse[:, -1, : -REACH - 1 : -1]
        return (frames @ self._up).reshape(*terms.shape[:-1], self.n)


def coarse_transforms(n: int, largest_factor: int) -> CoarseTransforms | None:
    """The coarsest that divides ``n`` samples into whole frames, if any is worth while."""
    for factor in range(largest_factor, MIN_FACTOR - 1, -1):
        for frame in FRAMES:
            if n % (factor * frame) == 0:
                return CoarseTransforms(n, factor, frame)
    return None


def _taps(lags: np.ndarray) -> np.ndarray:
    """A Kaiser-windowed sinc that ends at zero, at lags in coarse samples."""
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (lags / REACH) ** 2, 0))) - 1
    return np.sinc(2 * CUTOFF * lags) * window / np.i0(KAISER_BETA)
