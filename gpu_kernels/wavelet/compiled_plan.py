"""`WaveletPlan`'s steps by the compiled loops, which never hold the chosen scale as an array."""

from __future__ import annotations

import numpy as np

from gpu_kernels.batch import Estimator, Kernel
from gpu_kernels.compiled import transforms
from gpu_kernels.compiled.library import Rows
from gpu_kernels.compiled.products import SquareWeights, used_widths
from gpu_kernels.primitives import dct
from gpu_kernels.tiling import pieces
from gpu_kernels.wavelet.low_band import LowBand, Results, merged
from gpu_kernels.wavelet.plan import ROUNDING_FLOOR, WaveletPlan


class CompiledWavelet(Estimator):
    """The results of ``plan``, for NumPy and float32."""

    levels = True

    def __init__(self, plan: WaveletPlan) -> None:
        self.plan, self.spans = plan, plan.tiling.spans()
        self.values_per_lead = 2 * plan.tiling.n_values
        self.weights = [SquareWeights(group.energy_weights) for group in plan.groups]
        self.widths = used_widths(plan.smooth_gains)
        self.low_band = LowBand.of(plan)

    def transform(self, signals: np.ndarray) -> np.ndarray:
        parts = []
        for starts, length, weights in self.plan.groups:
            if transforms.can_transform(length):
                rows = Rows(signals, starts=starts, level=True)
                terms = transforms.dct(rows, length, len(weights))
            else:
                levelled = pieces(signals, starts, length).astype(np.float64)
                levelled -= signals[:, None, self.plan.n // 2, None]
                terms = dct(levelled.astype(np.float32))[..., : len(weights)]
            parts.append(terms.reshape(len(signals), -1))
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def estimate(self, features: np.ndarray) -> Results:
        terms = self.plan.by_group(features)
        return self._from_scales(terms[0], self._mean_squares(terms))

    def mixer(self, features: np.ndarray) -> Kernel:
        """Mixing is the largest cost, so the high band is mixed only where it could matter."""
        band, in_full = self.low_band, super().mixer(features)
        if band is None:
            return in_full
        in_band = band.mixer(features)

        def mixed(weights: np.ndarray) -> Results:
            low, high = in_band(weights)
            at_most = self._mean_squares(low) + high[:, None] * band.high_weights
            is_low = at_most.argmax(axis=1) >= band.first_scale
            if not is_low.any():
                return in_full(weights)
            if is_low.all():
                return self._from_scales(low[0], at_most)
            quick = self._from_scales(low[0][is_low], at_most[is_low])
            return merged(is_low, quick, in_full(weights[~is_low]))

        return mixed

    def _mean_squares(self, terms: list[np.ndarray]) -> np.ndarray:
        each = (weigh(part).sum(axis=1) for weigh, part in zip(self.weights, terms, strict=True))
        return sum(each, np.zeros(1, np.float32))

    def _from_scales(self, terms: np.ndarray, mean_squares: np.ndarray) -> Results:
        plan, best = self.plan, mean_squares.argmax(axis=1)
        largest = mean_squares[np.arange(len(best)), best]
        floor = ROUNDING_FLOOR * np.sqrt(largest)
        positions, counts = transforms.sine_series_maxima(
            terms, plan.tiling.length, plan.smooth_gains, self.widths, best, floor, self.spans
        )
        last = positions[np.arange(len(best)), counts - 1]
        return plan.results(positions, counts, last, best, largest)
