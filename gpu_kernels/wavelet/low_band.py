"""Mixed leads from their low band alone, where that provably gives the same scale.

The scales that atrial rhythms choose pass nothing above about 40 Hz. What a lead holds above that
can add only so much to the finer scales. If none of them could then win, the high band is never
mixed; other leads take the full route. Sorting leads suits a CPU, so a GPU does without.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gpu_kernels.mixing import weighted_sums
from gpu_kernels.wavelet.plan import WaveletPlan

LOW_BAND_HZ = 41.0
# A scale lies in the low band if its gain above it is under this share of its peak.
LEAK = 1e-6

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
    def of(cls, plan: WaveletPlan) -> LowBand | None:
        """None if it would leave nothing out, or hold under half of the scales."""
        n_terms = math.ceil(2 * LOW_BAND_HZ * plan.tiling.length / plan.fs)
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
        sums = [weighted_sums(part.reshape(len(part), -1)) for part in low]
        high = terms[0][..., self.n_terms[0] :]
        left_out = np.sqrt(np.vecdot(high, high).sum(axis=1))

        def mixed(weights: np.ndarray) -> tuple[Terms, np.ndarray]:
            pairs = zip(sums, low, strict=True)
            parts = [each(weights).reshape(-1, *part.shape[1:]) for each, part in pairs]
            return parts, (np.abs(weights) @ left_out) ** 2

        return mixed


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
