"""Running statistics along the last axis. SciPy has them, but takes a second to import."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SORTED_AT_ONCE = 2048


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    half = size // 2
    if not 0 < half < values.shape[-1]:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half, half)], "symmetric")
    # On a few seconds, np.pad spends most of its time on its arguments.
    return np.concatenate([values[..., half - 1 :: -1], values, values[..., : -half - 1 : -1]], -1)


def running_mean(values: np.ndarray, size: int) -> np.ndarray:
    """Over an odd ``size``, in float64, with the ends mirrored; as are the others."""
    sums = np.cumsum(_padded(values, size), axis=-1, dtype=float)
    means = sums[..., size - 1 :].copy()
    means[..., 1:] -= sums[..., :-size]
    return means / size


def running_max(values: np.ndarray, size: int) -> np.ndarray:
    highest, span = _padded(values, size), 1
    while span < size:
        step = min(span, size - span)
        highest, span = np.maximum(highest[..., :-step], highest[..., step:]), span + step
    return highest


def running_quantile(values: np.ndarray, size: int, share: float) -> np.ndarray:
    around = sliding_window_view(_padded(values, size), size, axis=-1)
    quantiles = np.empty(around.shape[:-1], values.dtype)
    for first in range(0, quantiles.shape[-1], SORTED_AT_ONCE):
        some = slice(first, first + SORTED_AT_ONCE)
        quantiles[..., some] = np.sort(around[..., some, :], axis=-1)[..., int(share * size)]
    return quantiles
