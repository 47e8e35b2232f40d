"""The wavelet method from the low band alone, where that provably gives the same scale.

The scales that atrial rhythms choose pass nothing above about 40 Hz. What a lead holds above that
can add only so much to the finer scales. If none of them could then win, the high band is never
transformed; other leads take the full route. Sorting leads suits a CPU, so a GPU does without.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gpu_kernels.batch import Estimator, Kernel
from gpu_kernels.primitives import dct
from gpu_kernels.tiling import pieces
from gpu_kernels.wavelet.coarse_transforms import CoarseTransforms, coarse_transforms
from gpu_kernels.wavelet.plan import WaveletPlan

COARSE_RATE = 120.0  # Hz, at least
# A scale lies in the low band if its gain above it is under this share of its peak.
LEAK = 1e-6
# The high band's energy is a difference of float32 sums, so this share of the whole is added.
SLACK = 1e-5

Terms = list[np.ndarray]
Results = tuple[np.ndarray, ...]


class LowBand:
    """The tiles' first ``n_terms`` terms, which are all that the scales from `first_scale` pass."""

    def __init__(self, plan: WaveletPlan, n_terms: int, first_scale: int) -> None:
        self.plan, self.first_scale = plan, first_scale
        self.n_terms = [math.ceil(n_terms * g.length / plan.tiling.length) for g in plan.groups]
        # Overlaps only take energy away, so the tiles' weights bound it.
        self.high_weights = plan.groups[0].energy_weights[n_terms:].max(axis=0)

    @classmethod
    def of(cls, plan: WaveletPlan, n_terms: int) -> LowBand | None:
        """None if it would leave nothing out, or hold under half of the scales."""
        if n_terms >= plan.smooth_gains.shape[1]:
            return None
        gains, weights = np.abs(plan.smooth_gains), plan.groups[0].energy_weights.T
        leaks = np.zeros(len(gains), dtype=bool)
        for table in (gains, weights):
            leaks |= table[:, n_terms:].max(axis=1) > LEAK * table.max(axis=1)
        # Scale 0 always takes the full route, which is where NaN and flat leads end up.
        first_scale = int(np.flatnonzero(leaks).max(initial=0)) + 1
        return cls(plan, n_terms, first_scale) if 2 * first_scale <= len(gains) else None

    def mixer(self, features: np.ndarray) -> Callable[[np.ndarray], tuple[Terms, np.ndarray]]:
        """From weights to each group's mixed terms, and a bound on the squares of the others."""
        terms = self.plan.by_group(features)
        low = [part[..., :n] for part, n in zip(terms, self.n_terms, strict=True)]
        flat = [part.reshape(len(part), -1) for part in low]
        left_out = np.sqrt(_sum_of_squares(terms[0][..., self.n_terms[0] :]))

        def mixed(weights: np.ndarray) -> tuple[Terms, np.ndarray]:
            pairs = zip(flat, low, strict=True)
            parts = [(weights @ rows).reshape(-1, *part.shape[1:]) for rows, part in pairs]
            return parts, (np.abs(weights) @ left_out) ** 2

        return mixed


class WaveletShortcut(Estimator):
    """The results of ``plan``, for NumPy and float32 where the compiled loops are missing."""

    def __init__(self, plan: WaveletPlan, coarse: CoarseTransforms, band: LowBand) -> None:
        self.plan, self.coarse, self.band, self.n_low = plan, coarse, band, band.n_terms
        self.values_per_lead = plan.values_per_lead
        self.low_gains = plan.smooth_gains[:, None, : coarse.n_terms].copy()

    def transform(self, signals: np.ndarray) -> np.ndarray:
        return self.plan.transform(signals)

    def estimate_signals(self, signals: np.ndarray) -> Results:
        tiles, *overlaps = (pieces(signals, g.starts, g.length) for g in self.plan.groups)
        low = [self.coarse.dct(tiles)]
        low += [dct(part)[..., :n] for part, n in zip(overlaps, self.n_low[1:], strict=True)]
        whole = 2 * self.coarse.n * _sum_of_squares(tiles)
        high = (1 + SLACK) * whole - _sum_of_squares(low[0]) + _sum_of_squares(low[0][..., :1]) / 2
        return self._from_low_band(low, high, lambda rows: self.transform(signals[rows]))

    def mixer(self, features: np.ndarray) -> Kernel:
        low_band = self.band.mixer(features)
        return lambda weights: self._from_low_band(
            *low_band(weights), lambda rows: weights[rows] @ features
        )

    def estimate(self, features: np.ndarray) -> Results:
        terms = self.plan.by_group(features)
        energies = self.plan.mean_squares(terms)
        return self._by_scale(
            terms[0], energies, lambda rows: self.plan.from_scales(terms[0][rows], energies[rows])
        )

    def _from_low_band(
        self, low: list[np.ndarray], high: np.ndarray, features: Callable[..., np.ndarray]
    ) -> Results:
        at_most = self.plan.mean_squares(low) + high[:, None] * self.band.high_weights
        return self._by_scale(low[0], at_most, lambda rows: self.estimate(features(rows)))

    def _by_scale(
        self, terms: np.ndarray, energies: np.ndarray, otherwise: Callable[..., Results]
    ) -> Results:
        best = energies.argmax(axis=1)
        is_low = best >= self.band.first_scale
        if not is_low.any():
            return otherwise(slice(None))
        rows = slice(None) if is_low.all() else is_low
        tiles = self.coarse.sine_series(terms[rows, :, : self.n_low[0]], self.low_gains[best[rows]])
        results = self.plan.activations(tiles, best[rows], energies[rows].max(axis=1))
        return results if is_low.all() else merged(is_low, results, otherwise(~is_low))


def with_shortcut(plan: WaveletPlan) -> Estimator:
    """``plan``, made quicker if its length, rate and scales allow."""
    coarse = coarse_transforms(plan.tiling.length, int(plan.fs / COARSE_RATE))
    band = None if coarse is None else LowBand.of(plan, coarse.n_terms)
    return plan if coarse is None or band is None else WaveletShortcut(plan, coarse, band)


def _sum_of_squares(values: np.ndarray) -> np.ndarray:
    """``(leads, pieces, n)`` to ``(leads,)``."""
    return np.vecdot(values, values).sum(axis=1)


def merged(in_first: np.ndarray, first: Results, second: Results) -> Results:
    """The results of two sets of rows, back in the rows' order."""
    results = []
    for ours, others in zip(first, second, strict=True):
        if ours.ndim == 1:
            both = np.empty(len(in_first), ours.dtype)
            both[in_first], both[~in_first] = ours, others
        else:
            both = np.full((len(in_first), max(ours.shape[1], others.shape[1])), np.nan)
            both[in_first, : ours.shape[1]], both[~in_first, : others.shape[1]] = ours, others
        results.append(both)
    return tuple(results)
