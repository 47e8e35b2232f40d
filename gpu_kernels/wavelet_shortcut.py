"""The wavelet method from the low band alone, where that provably gives the same scale.

The scales that atrial rhythms choose pass nothing above about 40 Hz. What a lead holds above that
can add only so much to the finer scales. If none of them could then win, the high band is never
transformed; other leads take the full route. Sorting leads suits a CPU, so a GPU does without.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gpu_kernels.batch import Estimator
from gpu_kernels.coarse_transforms import CoarseTransforms, coarse_transforms
from gpu_kernels.primitives import dct
from gpu_kernels.tiling import pieces
from gpu_kernels.wavelet_plan import WaveletPlan

COARSE_RATE = 120.0  # Hz, at least
# A scale lies in the low band if its gain above it is under this share of its peak.
LEAK = 1e-6
# The high band's energy is a difference of float32 sums, so this share of the whole is added.
SLACK = 1e-5

Results = tuple[np.ndarray, ...]


class WaveletShortcut(Estimator):
    """The results of ``plan``, for NumPy and float32."""

    def __init__(self, plan: WaveletPlan, coarse: CoarseTransforms, first_low: int) -> None:
        self.plan, self.coarse, self.first_low = plan, coarse, first_low
        self.values_per_lead = plan.values_per_lead
        self.n_low = [math.ceil(coarse.n_terms * g.length / coarse.n) for g in plan.groups]
        self.low_gains = plan.smooth_gains[:, None, : coarse.n_terms].copy()
        # Overlaps only take energy away, so the tiles' weights bound it.
        self.high_weights = plan.groups[0].energy_weights[coarse.n_terms :].max(axis=0)

    def transform(self, signals: np.ndarray) -> np.ndarray:
        return self.plan.transform(signals)

    def estimate_signals(self, signals: np.ndarray) -> Results:
        tiles, *overlaps = (pieces(signals, g.starts, g.length) for g in self.plan.groups)
        low = [self.coarse.dct(tiles)]
        low += [dct(part)[..., :n] for part, n in zip(overlaps, self.n_low[1:], strict=True)]
        whole = 2 * self.coarse.n * _sum_of_squares(tiles)
        high = (1 + SLACK) * whole - _sum_of_squares(low[0]) + _sum_of_squares(low[0][..., :1]) / 2
        return self._from_low_band(low, high, lambda rows: self.transform(signals[rows]))

    def estimate_mixed(self, weights: np.ndarray, features: np.ndarray) -> Results:
        terms = self.plan.by_group(features)
        low = [
            np.tensordot(weights, part[..., :n], axes=1)
            for part, n in zip(terms, self.n_low, strict=True)
        ]
        high = (np.abs(weights) @ np.sqrt(_sum_of_squares(terms[0][..., self.n_low[0] :]))) ** 2
        return self._from_low_band(low, high, lambda rows: weights[rows] @ features)

    def estimate(self, features: np.ndarray) -> Results:
        terms = self.plan.by_group(features)
        energies = self.plan.mean_squares(terms)
        return self._by_scale(
            terms[0], energies, lambda rows: self.plan.from_scales(terms[0][rows], energies[rows])
        )

    def _from_low_band(
        self, low: list[np.ndarray], high: np.ndarray, features: Callable[..., np.ndarray]
    ) -> Results:
        at_most = self.plan.mean_squares(low) + high[:, None] * self.high_weights
        return self._by_scale(low[0], at_most, lambda rows: self.estimate(features(rows)))

    def _by_scale(
        self, terms: np.ndarray, energies: np.ndarray, otherwise: Callable[..., Results]
    ) -> Results:
        best = energies.argmax(axis=1)
        is_low = best >= self.first_low
        if not is_low.any():
            return otherwise(slice(None))
        rows = slice(None) if is_low.all() else is_low
        tiles = self.coarse.sine_series(terms[rows, :, : self.n_low[0]], self.low_gains[best[rows]])
        results = self.plan.activations(tiles, best[rows], energies[rows].max(axis=1))
        return results if is_low.all() else _merged(is_low, results, otherwise(~is_low))


def with_shortcut(plan: WaveletPlan) -> Estimator:
    """``plan``, made quicker if its length, rate and scales allow."""
    coarse = coarse_transforms(plan.tiling.length, int(plan.fs / COARSE_RATE))
    if coarse is None or coarse.n_terms >= plan.smooth_gains.shape[1]:
        return plan
    gains, weights = np.abs(plan.smooth_gains), plan.groups[0].energy_weights.T
    leaks = np.zeros(len(gains), dtype=bool)
    for table in (gains, weights):
        leaks |= table[:, coarse.n_terms :].max(axis=1) > LEAK * table.max(axis=1)
    # Scale 0 always takes the full route, which is where NaN and flat leads end up.
    first_low = int(np.flatnonzero(leaks).max(initial=0)) + 1
    return WaveletShortcut(plan, coarse, first_low) if 2 * first_low <= len(gains) else plan


def _sum_of_squares(values: np.ndarray) -> np.ndarray:
    """``(leads, pieces, n)`` to ``(leads,)``."""
    return np.vecdot(values, values).sum(axis=1)


def _merged(in_first: np.ndarray, first: Results, second: Results) -> Results:
    merged = []
    for ours, others in zip(first, second, strict=True):
        if ours.ndim == 1:
            both = np.empty(len(in_first), ours.dtype)
            both[in_first], both[~in_first] = ours, others
        else:
            both = np.full((len(in_first), max(ours.shape[1], others.shape[1])), np.nan)
            both[in_first, : ours.shape[1]], both[~in_first, : others.shape[1]] = ours, others
        merged.append(both)
    return tuple(merged)
