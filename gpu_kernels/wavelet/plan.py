"""The wavelet method without building its scales.

For a mirrored signal, Parseval's identity gives the energy of each scale from the DCT by one
matrix product, and only the winner is transformed back.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gpu_kernels.backend import Array, Backend
from gpu_kernels.batch import Estimator
from gpu_kernels.filters import butterworth_gain, butterworth_reach, without_negligible
from gpu_kernels.peaks import local_maxima
from gpu_kernels.primitives import dct, sine_series, to_backend
from gpu_kernels.tiling import Tiling, pieces
from gpu_kernels.wavelet.gaussian import (
    CENTRE_FREQUENCY,
    passed_terms,
    wavelet_gains,
    wavelet_reach,
    wavelet_scales,
)

LOWPASS_ORDER = 4
MIN_ACTIVATIONS = 3
# Where a lead is silent, rounding alone makes maxima. They lie under this share of its RMS.
ROUNDING_FLOOR = 1e-5


class _Pieces(NamedTuple):
    """Stretches of one length, with the ``(terms, scales)`` weights of their squared DCT terms."""

    starts: list[int]
    length: int
    energy_weights: Array


class WaveletPlan(Estimator):
    """The method's tables for one length, rate and device."""

    def __init__(
        self,
        n: int,
        fs: float,
        band: tuple[float, float],
        n_scales: int,
        lowpass: float,
        dtype: str,
        backend: Backend,
    ) -> None:
        self.n, self.fs, self.xp = n, fs, backend.xp
        scales = wavelet_scales(fs, band, n_scales)
        reach = wavelet_reach(scales[-1], dtype)
        self.tiling = Tiling(n, reach + butterworth_reach(lowpass, LOWPASS_ORDER, fs, dtype))
        self.values_per_lead = (6 if backend.is_numpy else 14) * self.tiling.n_values
        self.scales = to_backend(scales, backend)

        def gains(length: int) -> np.ndarray:
            terms = _terms_that_count(length, fs, scales[0], lowpass, dtype)
            return wavelet_gains(scales, np.pi * np.arange(terms) / length)

        def group(starts: list[int], length: int, gain: np.ndarray, sign: int) -> _Pieces:
            weights = without_negligible(sign * gain**2 / (2 * length * n), dtype)
            return _Pieces(starts, length, to_backend(weights.T.copy(), backend))

        length = self.tiling.length
        gain = gains(length)
        self.groups = [group(self.tiling.starts, length, gain, 1)]
        self.groups += [
            group(at, size, gains(size), -1) for size, at in self.tiling.overlaps().items()
        ]
        frequencies = np.arange(gain.shape[1]) * fs / (2 * length)
        smooth = gain * butterworth_gain(frequencies, lowpass, LOWPASS_ORDER, fs)
        self.smooth_gains = to_backend(without_negligible(smooth, dtype), backend)

    def transform(self, signals: Array) -> Array:
        parts = []
        for starts, length, weights in self.groups:
            terms = dct(pieces(signals, starts, length), overwrite=True)[..., : weights.shape[0]]
            parts.append(self.xp.reshape(terms, (signals.shape[0], -1)))
        return parts[0] if len(parts) == 1 else self.xp.concat(parts, axis=1)

    def estimate(self, features: Array) -> tuple[Array, ...]:
        xp, terms = self.xp, self.by_group(features)
        mean_squares = self.mean_squares(terms)
        best, largest = xp.argmax(mean_squares, axis=1), xp.max(mean_squares, axis=1)
        gains = xp.take(self.smooth_gains, best, axis=0)[:, None, :]
        tiles = sine_series(terms[0], self.tiling.length, gains)
        positions, counts = local_maxima(self.tiling.join(tiles), ROUNDING_FLOOR * xp.sqrt(largest))
        last = xp.max(xp.where(xp.isnan(positions), 0.0, positions), axis=1)
        return self.results(positions, counts, last, best, largest)

    def results(
        self, positions: Array, counts: Array, last: Array, best: Array, largest: Array
    ) -> tuple[Array, ...]:
        """The results, from the maxima of the best scale and the position of the last."""
        xp, times = self.xp, positions / self.fs
        span = last / self.fs - times[:, 0]
        df = xp.where(counts >= MIN_ACTIVATIONS, xp.astype(counts - 1, xp.float64) / span, math.nan)
        scale = xp.where((largest > 0) & xp.isfinite(largest), xp.take(self.scales, best), math.nan)
        return df, scale, CENTRE_FREQUENCY * self.fs / scale, times, counts

    def by_group(self, features: Array) -> list[Array]:
        """Each group's ``(leads, pieces, terms)``."""
        terms, at = [], 0
        for starts, _, weights in self.groups:
            width = len(starts) * weights.shape[0]
            terms.append(
                self.xp.reshape(features[:, at : at + width], (-1, len(starts), weights.shape[0]))
            )
            at += width
        return terms

    def mean_squares(self, terms: list[Array]) -> Array:
        """``(leads, scales)``: the mean square of each scale's coefficients."""
        total: Array = 0
        for part, group in zip(terms, self.groups, strict=True):
            squares = part * part
            power = squares[:, 0, :] if len(group.starts) == 1 else self.xp.sum(squares, axis=1)
            total = total + power @ group.energy_weights[: power.shape[1], :]
        return total


def _terms_that_count(n: int, fs: float, finest_scale: float, lowpass: float, dtype: str) -> int:
    """How many DCT terms reach a scale's energy, or the low-passed scale, above rounding."""
    most = passed_terms(n, finest_scale, dtype)
    terms = np.linspace(0, most, 257)
    gain = np.abs(wavelet_gains(np.array([finest_scale]), np.pi * terms / n)[0])
    smooth = gain * butterworth_gain(terms * fs / (2 * n), lowpass, LOWPASS_ORDER, fs)
    eps = np.finfo(dtype).eps
    counts = (gain**2 >= eps * gain.max() ** 2) | (smooth >= eps * smooth.max())
    return min(most, math.ceil(terms[counts][-1] + terms[1]) + 1)
